//! What each replication reads for some probes, and the figures that come of those readings. Every reading is a sum
//! over the requests that it is about, divided by their expected number.

use super::counts::{ClassCounts, Counts, count_levels, wait_levels};
use super::histograms::{Served, limit_at, response_quantile, wait_quantile};
use crate::answer::{Figure, Kind};
use crate::error::Result;
use crate::numeric::smallest;
use crate::pool::measure::{Measure, Probe};
use crate::pool::model::Pool;
use crate::sim::{LEVELS, Levels, Quantity, Reading};

/// A share with no target is not followed below this, and one with a target not below this part of it.
const RAREST: f64 = 1e-10;
const PART_OF_TARGET: f64 = 0.05;
/// A share that is below this part of its target need not be precise.
const CLEARLY_WITHIN: f64 = 0.3;
/// A tail falls several times faster than its quantile rises, so it can be so many times less precise.
const TAIL_TOLERANCE: f64 = 4.0;
/// Each probe reads its own sum, the requests that are lost, and those that are not served.
const OF_A_PROBE: usize = 3;

/// A tail that is read.
#[derive(Clone, Copy, PartialEq)]
enum Tail {
    /// The requests that an arrival finds present, beyond the offered load.
    Found,
    /// The waits of one class or of all, until service or abandonment.
    Queued(Option<usize>),
    /// The waits of one class's requests that are served.
    Served(usize),
}

pub struct Readings<'a> {
    pool: &'a Pool,
    servers: u64,
    pub probes: &'a [Probe],
    tails: Vec<Tail>,
}

/// Turns a mean over all requests into one over those that are not `gone`.
fn among(figure: Figure, gone: Figure) -> Figure {
    let Some((low, high)) = figure.interval.filter(|_| gone.kind == Kind::Estimate) else { return figure };
    let kept = |gone: f64| (1.0 - gone).max(f64::EPSILON);
    Figure {
        value: figure.value / kept(gone.value),
        interval: Some((low / kept(gone.ends().0), high / kept(gone.ends().1))),
        ..figure
    }
}

/// Adds a part that is known. If it outweighs a bound, the sum is an estimate whose interval is that bound.
fn shifted(figure: Figure, known: f64) -> Figure {
    let interval = figure.interval.map(|(low, high)| (low + known, high + known));
    match figure.kind {
        Kind::UpperBound if known > figure.value => Figure { value: known, kind: Kind::Estimate, interval, ..figure },
        _ => Figure { value: figure.value + known, interval, ..figure },
    }
}

fn seen(figure: Figure) -> f64 {
    if figure.kind == Kind::Estimate { figure.value } else { 0.0 }
}

impl<'a> Readings<'a> {
    pub fn new(pool: &'a Pool, servers: u64, probes: &'a [Probe]) -> Self {
        let mut tails = vec![Tail::Found, Tail::Queued(None)];
        for probe in probes {
            let wanted = match probe.measure {
                Measure::WaitQuantile(_) => vec![Tail::Queued(probe.class)],
                Measure::ResponseQuantile(_) => pool.sending(probe.class).map(|it| Tail::Served(it.0)).collect(),
                _ => Vec::new(),
            };
            tails.extend(Vec::from_iter(wanted.into_iter().filter(|tail| !tails.contains(tail))));
        }
        Self { pool, servers, probes, tails }
    }

    /// A mean over the requests of a probe of something that depends on their service time.
    fn mean_over(&self, probe: Probe, of_service: impl Fn(&crate::traffic::Holding) -> f64) -> f64 {
        let weighted = self.pool.sending(probe.class).map(|(_, it)| it.arrival_rate() * of_service(&it.service));
        weighted.sum::<f64>() / self.pool.rate_of(probe.class)
    }

    /// The part of a probe's figure that needs no simulation. Leaving it out of the readings lowers their variance.
    fn known_part(&self, probe: Probe) -> f64 {
        match probe.measure {
            Measure::LateResponse(time) => self.mean_over(probe, |service| service.outlasts_whole(time)),
            Measure::MeanResponse | Measure::MeanInSystem if !self.pool.sheds_load() => {
                self.mean_over(probe, |it| it.mean)
            }
            Measure::MeanResponse => smallest(self.pool.sending(probe.class).map(|it| it.1.service.mean)),
            _ => 0.0,
        }
    }

    fn own_sum(&self, probe: Probe, counts: &Counts) -> f64 {
        let known = self.known_part(probe);
        let of_service = |it: &ClassCounts, mean: f64| f64::from(self.pool.sheds_load()) * it.served * (mean - known);
        let of_class = |it: &ClassCounts, service: f64| match probe.measure {
            Measure::Loss => it.lost,
            Measure::Abandoned => it.abandoned,
            Measure::MeanWait | Measure::MeanWaiting => it.time_of_served + it.time_of_abandoned,
            Measure::MeanResponse => it.time_of_served + of_service(it, service),
            Measure::MeanInSystem => it.time_of_served + it.time_of_abandoned + of_service(it, service),
            _ => it.delayed,
        };
        match probe.measure {
            Measure::Late(_) | Measure::LateResponse(_) => counts.late(probe),
            _ => counts.total(probe.class, of_class),
        }
    }

    /// The share below which a probe's own reading is of no interest.
    fn floor(&self, probe: Probe) -> f64 {
        probe.allowed().map_or(RAREST, |allowed| PART_OF_TARGET * allowed)
    }

    /// The least share that the probes need to see, as far as a pilot run of this length shows.
    pub fn rarest(&self, counts: &Counts, duration: f64) -> f64 {
        let of_probe = |&probe: &Probe| {
            let sum = if probe.measure.is_a_share() {
                self.own_sum(probe, counts)
            } else {
                counts.total(probe.class, |it, _| it.delayed)
            };
            let share = sum / (duration * self.pool.rate_of(probe.class));
            probe.measure.quantile().map_or(share.max(self.floor(probe)), |quantile| 1.0 - quantile)
        };
        smallest(self.probes.iter().map(of_probe))
    }

    /// What a probe's readings are multiplied by. To decide on targets, each is read as a multiple of what it allows.
    fn scale(&self, probe: Probe, is_deciding: bool) -> f64 {
        let room = probe.allowed().filter(|_| is_deciding).map(|allowed| allowed - self.known_part(probe));
        room.map_or(1.0, |room| room.max(RAREST * self.floor(probe)).recip())
    }

    pub fn quantities(&self, is_deciding: bool) -> Vec<Quantity> {
        let aside = Quantity { matters_from: f64::INFINITY, ..Quantity::up_to(1.0) };
        let of_probe = |&probe: &Probe| {
            let (unit, service) = (self.scale(probe, is_deciding), self.pool.mean_service());
            let own = match probe.measure {
                Measure::WaitQuantile(_) | Measure::ResponseQuantile(_) => aside,
                // The mean wait settles the rest of these, unless they are asked alone.
                Measure::MeanResponse | Measure::MeanInSystem => {
                    Quantity { matters_from: service, ..Quantity::up_to(f64::MAX) }
                }
                share if share.is_a_share() => Quantity {
                    unit,
                    matters_from: unit * probe.allowed().map_or(RAREST, |it| CLEARLY_WITHIN * it),
                    ..Quantity::up_to(unit)
                },
                _ => Quantity { matters_from: RAREST * service, ..Quantity::up_to(f64::MAX) },
            };
            [own, aside, aside]
        };
        let of_tail = |&tail: &Tail| {
            let beyond = |probe: &Probe| match probe.measure {
                // Beside a target's own share, the quantile is only an illustration.
                Measure::WaitQuantile(quantile) if tail == Tail::Queued(probe.class) && probe.target.is_none() => {
                    Some(1.0 - quantile)
                }
                _ => None,
            };
            [Quantity {
                matters_from: smallest(self.probes.iter().filter_map(beyond)),
                tolerance: TAIL_TOLERANCE,
                ..aside
            }; LEVELS]
        };
        self.probes.iter().flat_map(of_probe).chain(self.tails.iter().flat_map(of_tail)).collect()
    }

    pub fn fill(&self, counts: &Counts, duration: f64, readings: &mut [Reading]) {
        let (of_probes, of_tails) = readings.split_at_mut(OF_A_PROBE * self.probes.len());
        for (&probe, own) in self.probes.iter().zip(of_probes.chunks_mut(OF_A_PROBE)) {
            let lost = counts.total(probe.class, |it, _| it.lost);
            let sums = [self.own_sum(probe, counts), lost, lost + counts.total(probe.class, |it, _| it.abandoned)];
            own.copy_from_slice(&sums.map(|sum| Reading::from(sum / (duration * self.pool.rate_of(probe.class)))));
        }
        for (&tail, own) in self.tails.iter().zip(of_tails.chunks_mut(LEVELS)) {
            let class = match tail {
                Tail::Found => None,
                Tail::Queued(class) => class,
                Tail::Served(class) => Some(class),
            };
            let expected = duration * self.pool.rate_of(class);
            for (place, reading) in own.iter_mut().enumerate() {
                reading.value = match tail {
                    Tail::Found => counts.found[place],
                    Tail::Queued(_) => counts.total(class, |it, _| it.served_waits[place] + it.abandoned_waits[place]),
                    Tail::Served(_) => counts.total(class, |it, _| it.served_waits[place]),
                } / expected;
            }
            Levels::accumulate(own);
        }
    }

    fn tail<'f>(&self, tail: Tail, figures: &'f [Figure]) -> &'f [Figure] {
        let place = self.tails.iter().position(|known| *known == tail).unwrap_or(0);
        &figures[OF_A_PROBE * self.probes.len() + place * LEVELS..][..LEVELS]
    }

    /// An upper limit on a share that was seldom or never seen, from the commoner events that it cannot happen without.
    fn limit(&self, probe: Probe, figures: &[Figure]) -> f64 {
        let (pool, found) = (self.pool, self.tail(Tail::Found, figures));
        let finding = |present: u64| match present as f64 - pool.offered_load() {
            excess if excess > 0.0 => limit_at(found, count_levels(), excess),
            _ => 1.0,
        };
        let waiting = |time| limit_at(self.tail(Tail::Queued(None), figures), wait_levels(pool, self.servers), time);
        let lost = pool.places.map_or(0.0, |places| finding(self.servers + places));
        let of_all = match probe.measure {
            Measure::Loss => lost,
            Measure::Late(time) if pool.patience.is_none() => lost + waiting(time),
            _ => lost + waiting(0.0),
        };
        (of_all.min(finding(self.servers)) * pool.arrival_rate() / pool.rate_of(probe.class)).min(1.0)
    }

    /// The figure of each probe, from those of the quantities.
    pub fn figures(&self, figures: &[Figure], is_deciding: bool) -> Result<Vec<Figure>> {
        let (pool, levels) = (self.pool, wait_levels(self.pool, self.servers));
        let of_probe = |(&probe, read): (&Probe, &[Figure])| {
            let (own, lost, unserved) = (read[0].scaled(self.scale(probe, is_deciding).recip()), read[1], read[2]);
            let is_unseen = own.kind != Kind::Estimate;
            let own = match probe.measure.is_a_share() {
                true if is_unseen || own.is_thin() && own.value < self.floor(probe) => {
                    let limit = self.limit(probe, figures).max(seen(own));
                    Figure { value: limit, kind: Kind::UpperBound, interval: Some((0.0, limit)), ..own }
                }
                // Nothing limits the mean of waits that were never seen.
                false if is_unseen => Figure::new(Kind::Approximation, 0.0),
                _ => own,
            };
            let (known, sampled) = (self.known_part(probe), |figure| Figure { sampling: read[0].sampling, ..figure });
            Ok(match probe.measure {
                Measure::WaitProbability => among(own, lost).at_most(1.0),
                Measure::MeanWait => among(own, lost),
                Measure::MeanResponse => shifted(among(own, unserved), known),
                Measure::MeanWaiting | Measure::MeanInSystem => shifted(own, known).scaled(pool.rate_of(probe.class)),
                Measure::WaitQuantile(quantile) => {
                    let tail = self.tail(Tail::Queued(probe.class), figures);
                    sampled(wait_quantile(tail, levels, (1.0 - quantile) * (1.0 - seen(lost)))?)
                }
                Measure::ResponseQuantile(quantile) => {
                    let served = |(place, class): (usize, &crate::pool::RequestClass)| {
                        let waits = self.tail(Tail::Served(place), figures);
                        let (weight, share) = (class.arrival_rate() / pool.rate_of(probe.class), 1.0 - seen(unserved));
                        Served { weight, share, waits, service: class.service }
                    };
                    sampled(response_quantile(
                        &Vec::from_iter(pool.sending(probe.class).map(served)),
                        levels,
                        1.0 - quantile,
                    )?)
                }
                _ => shifted(own, known).at_most(1.0),
            })
        };
        self.probes.iter().zip(figures.chunks(OF_A_PROBE)).map(of_probe).collect()
    }
}
