//! One random path of a pool, event by event.
//!
//! Everything that is memoryless runs on one exponential clock: Poisson arrivals, the changes of Markov clients, and
//! abandonment. Such a path can be copied at any moment, and the copies go their own ways.

use std::collections::VecDeque;

use rand::RngExt;
use rand_distr::{Binomial, Exp1, Poisson};

use super::counts::Counts;
use crate::error::Result;
use crate::pool::model::Pool;
use crate::sim::arrivals::individuals::pick;
use crate::sim::arrivals::packets::{PacketPath, PacketSources};
use crate::sim::holding::Sampler;
use crate::sim::{Arrivals, EventQueue, PacketSink, Random, Worker, holding};
use crate::traffic::mmpp::Mmpp;
use crate::traffic::{Class, Source};

/// A server that is free within this share of a service time counts as free now, as the times are sums that round.
const ROUNDING: f64 = 1e-9;
/// A copy draws each service in progress anew, given its age, by rejection. After so many tries it keeps the old one.
const MOST_REDRAWS: usize = 8;

/// A pool as the simulation needs it.
pub struct System<'a> {
    pub pool: &'a Pool,
    servers: usize,
    places: usize,
    leaving: f64,
    slack: f64,
    /// The requests that the servers end in a unit of time while all are busy.
    draining: f64,
    services: Vec<Sampler>,
    ranks: Vec<usize>,
    /// The classes that are an MMPP. Any other has a place in it too, with no arrivals.
    markov: Mmpp,
    /// For each of its phases, about how many more requests a client is still going to send for being in that phase.
    outlooks: Vec<f64>,
    /// The other classes, whose clients are followed one by one, with their places.
    others: Option<(PacketSources<'a>, Vec<usize>)>,
}

#[derive(Clone, Default)]
pub struct State {
    pub now: f64,
    /// What is left of the exponential clock, at a rate of 1.
    clock: f64,
    counts: Vec<u64>,
    arrival_rate: f64,
    move_rate: f64,
    outlook: f64,
    /// The end of each service, with the bits of its start and its class.
    busy: EventQueue<(u64, usize)>,
    /// For each priority, the arrival and the class of each waiting request.
    lines: Vec<VecDeque<(f64, usize)>>,
    waiting: usize,
}

/// The clients that are followed one by one, and the time and the class of their next request.
pub struct Others<'a> {
    path: Option<PacketPath<'a>>,
    next: (f64, usize),
}

impl PacketSink for (f64, usize) {
    fn packet(&mut self, time: f64, _: f64, class: usize) -> bool {
        *self = (time, class);
        false
    }
}

impl Others<'_> {
    fn draw_next(&mut self, end: f64, worker: &mut Worker) -> Option<()> {
        self.next.0 = f64::INFINITY;
        self.path.iter_mut().try_for_each(|path| path.advance(end, &mut self.next, worker))
    }
}

impl<'a> System<'a> {
    pub fn new(pool: &'a Pool, servers: u64) -> Result<Self> {
        let (mut markov, mut others) = (Mmpp::default(), (Vec::new(), Vec::new()));
        for (place, class) in pool.classes().iter().map(|it| &it.class).enumerate() {
            if markov.add(class).is_err() {
                markov.add(&Class::uncounted("", Source::constant(0.0)?))?;
                others.extend([(class, place)]);
            }
        }
        let memory = |class: usize| pool.classes()[class].class.source.memory();
        Ok(Self {
            pool,
            servers: servers as usize,
            places: pool.places.map_or(usize::MAX, |places| places as usize),
            leaving: pool.leaving(),
            slack: ROUNDING * pool.mean_service(),
            draining: servers as f64 / pool.mean_service(),
            services: pool.classes().iter().map(|class| Sampler::new(class.service)).collect(),
            ranks: (0..pool.classes().len()).map(|class| pool.rank(class)).collect(),
            outlooks: markov.phases.iter().map(|phase| phase.rate * memory(phase.class)).collect(),
            markov,
            others: if others.0.is_empty() { None } else { Some((PacketSources::new(&others.0, true)?, others.1)) },
        })
    }

    /// Whether a path can be copied.
    pub fn is_memoryless(&self) -> bool {
        self.others.is_none()
    }

    /// Starts with the clients in their steady state, as many servers busy as usual, and no queue.
    pub fn start(&self, end: f64, worker: &mut Worker) -> Option<(State, Others<'_>)> {
        let (mut state, random) = (State::default(), &mut worker.random);
        let mut left = Vec::from_iter(self.markov.populations.iter().map(|it| it.map(|count| (count, count as f64))));
        for phase in &self.markov.phases {
            state.counts.push(match &mut left[phase.class] {
                None => Poisson::new(phase.mean_count).map_or(0, |count| random.sample::<f64, _>(count) as u64),
                Some((count, mean)) => {
                    let share =
                        if phase.mean_count < *mean * (1.0 - ROUNDING) { phase.mean_count / *mean } else { 1.0 };
                    let drawn = Binomial::new(*count, share).map_or(0, |count| random.sample(count));
                    (*count, *mean) = (*count - drawn, *mean - phase.mean_count);
                    drawn
                }
            });
        }
        let usual_share = (self.servers as f64 / self.pool.offered_load()).min(1.0);
        for (place, class) in self.pool.sending(None) {
            for _ in 0..(usual_share * class.arrival_rate() * class.service.mean) as usize {
                state.busy.push(holding::rest(&class.service, random), (0, place));
            }
        }
        (state.clock, state.lines) = (random.sample(Exp1), vec![VecDeque::new(); self.pool.last_rank() + 1]);
        self.update_rates(&mut state);
        let mut others = Others { path: self.others.as_ref().map(|it| it.0.start(random)), next: (f64::INFINITY, 0) };
        others.draw_next(end, worker).map(|()| (state, others))
    }

    fn move_rates(&self, state: &State) -> impl Iterator<Item = f64> {
        self.markov.moves.iter().map(|it| it.rate * it.from.map_or(1.0, |phase| state.counts[phase] as f64))
    }

    fn arrival_rates(&self, state: &State) -> impl Iterator<Item = f64> {
        let of_phases = self.markov.phases.iter().zip(&state.counts).map(|(phase, &count)| phase.rate * count as f64);
        self.markov.steady.iter().copied().chain(of_phases)
    }

    fn update_rates(&self, state: &mut State) {
        (state.arrival_rate, state.move_rate) = (self.arrival_rates(state).sum(), self.move_rates(state).sum());
        state.outlook = self.outlooks.iter().zip(&state.counts).map(|(each, &count)| each * count as f64).sum();
    }

    #[inline]
    fn serve(&self, state: &mut State, class: usize, random: &mut Random) {
        state.busy.push(state.now + self.services[class].draw(random), (state.now.to_bits(), class));
    }

    #[inline]
    fn arrive(&self, state: &mut State, class: usize, counts: &mut Counts, random: &mut Random) {
        counts.arrival(state.busy.len() + state.waiting);
        if state.busy.len() < self.servers {
            counts.served_at_once(class);
            self.serve(state, class, random);
        } else if state.waiting < self.places {
            state.lines[self.ranks[class]].push_back((state.now, class));
            state.waiting += 1;
        } else {
            counts.lost(class);
        }
    }

    fn abandon(&self, state: &mut State, counts: &mut Counts, random: &mut Random) {
        let mut place = random.random_range(0..state.waiting);
        for line in &mut state.lines {
            if let Some((arrival, class)) = line.remove(place) {
                state.waiting -= 1;
                return counts.abandoned(class, state.now - arrival);
            }
            place -= line.len();
        }
    }

    #[inline]
    fn clock_event(&self, state: &mut State, rate: f64, counts: &mut Counts, random: &mut Random) {
        state.clock = random.sample(Exp1);
        let (drawn, classes) =
            (if rate > state.arrival_rate { rate * random.random::<f64>() } else { 0.0 }, self.ranks.len());
        if drawn < state.arrival_rate {
            let place = match classes {
                1 => 0,
                _ => pick(self.arrival_rates(state).map(|own| own / state.arrival_rate), random),
            };
            let class = place.checked_sub(classes).map_or(place, |phase| self.markov.phases[phase].class);
            self.arrive(state, class, counts, random);
        } else if drawn < state.arrival_rate + state.move_rate || state.waiting == 0 || self.leaving == 0.0 {
            let one = self.markov.moves[pick(self.move_rates(state).map(|own| own / state.move_rate), random)];
            one.from.into_iter().for_each(|phase| state.counts[phase] -= 1);
            one.to.into_iter().for_each(|phase| state.counts[phase] += 1);
            self.update_rates(state);
        } else {
            self.abandon(state, counts, random);
        }
    }

    /// Makes the next event happen, or stops at `until` if that comes first. `end` is the end of the whole run.
    #[inline]
    pub fn step(
        &self,
        state: &mut State,
        others: &mut Others,
        (until, end): (f64, f64),
        counts: &mut Counts,
        worker: &mut Worker,
    ) -> Option<()> {
        let rate = state.arrival_rate + state.move_rate + self.leaving * state.waiting as f64;
        let by_clock = if rate > 0.0 { state.now + state.clock / rate } else { f64::INFINITY };
        let (departure, other) = (state.busy.next_time(), others.next.0);
        let is_departure = departure <= by_clock.min(other + self.slack);
        let next = departure.min(by_clock).min(other).min(until);
        (state.clock, state.now) = ((state.clock - rate * (next - state.now)).max(0.0), next);
        let random = &mut worker.random;
        if next == until {
            return Some(());
        } else if is_departure {
            state.busy.pop();
            if let Some((arrival, class)) = state.lines.iter_mut().find_map(VecDeque::pop_front) {
                state.waiting -= 1;
                counts.served_after(class, next - arrival);
                self.serve(state, class, random);
            }
        } else if next == by_clock {
            self.clock_event(state, rate, counts, random);
        } else {
            let class = self.others.as_ref().map_or(0, |it| it.1[others.next.1]);
            self.arrive(state, class, counts, random);
            others.draw_next(end, worker)?;
        }
        worker.count_event()
    }

    /// How close the state is to a long wait or a refusal of the requests of this rank, as a number of requests. It
    /// counts those that hold them up and those that the clients' bursts will bring. A request that has waited for long
    /// counts as the queue that would have caused that.
    #[inline]
    pub fn importance(&self, state: &State, rank: usize) -> f64 {
        let present = state.busy.len() as f64 + state.outlook;
        if state.waiting == 0 {
            return present;
        }
        let ahead: usize = state.lines[..=rank].iter().map(VecDeque::len).sum();
        let waited = state.lines[rank].front().map_or(0.0, |first| state.now - first.0);
        present + (ahead as f64).max(waited * self.draining)
    }

    /// A copy of a state that shares its past, and as little as possible of its future.
    pub fn copy(&self, state: &State, random: &mut Random) -> State {
        let mut copy = State { clock: random.sample(Exp1), ..state.clone() };
        copy.busy.reschedule(|end, &(start, class)| {
            let (start, service) = (f64::from_bits(start), &self.services[class]);
            match service {
                Sampler::Constant(_) => end,
                Sampler::Exponential(_) => state.now + service.draw(random),
                _ => {
                    (0..MOST_REDRAWS).map(|_| start + service.draw(random)).find(|end| *end > state.now).unwrap_or(end)
                }
            }
        });
        copy
    }
}
