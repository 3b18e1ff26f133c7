//! Runs requests through one queue in order of arrival. Each one's wait is known as it arrives, from the times at which
//! the servers become free (J. Kiefer and J. Wolfowitz, "On the theory of queues with many servers", 1955).

use super::days::{Day, Request};
use crate::pool::measure::Measure;
use crate::sim::EventQueue;

/// A server that is free within this many seconds counts as free now. No log has finer times, and sums of them round.
pub const SLACK: f64 = 1e-7;

/// The number of servers over time. One that is taken away first finishes its request.
#[derive(Clone, Copy)]
pub struct Staffing<'a> {
    /// The number in each step from `start`. The first also holds before that, and the last for ever after.
    pub counts: &'a [u32],
    pub start: f64,
    pub step: f64,
    /// So many more are always there.
    pub extra: usize,
}

impl Staffing<'_> {
    pub fn constant(servers: u64) -> Self {
        Self { counts: &[0], start: 0.0, step: f64::INFINITY, extra: servers as usize }
    }

    /// The number at a time, and when it next changes. The last number is at least 1, so that every request is served.
    #[inline]
    fn at(&self, time: f64) -> (usize, f64) {
        let last = self.counts.len() - 1;
        match if last == 0 { 0 } else { ((time + SLACK - self.start) / self.step) as usize } {
            place if place < last => {
                (self.counts[place] as usize + self.extra, self.start + (place + 1) as f64 * self.step)
            }
            _ => ((self.counts[last] as usize + self.extra).max(1), f64::INFINITY),
        }
    }
}

/// What became of a request, with the time that it waited.
#[derive(Clone, Copy)]
pub enum Fate {
    Served(f64),
    Left(f64),
    Lost,
}

impl Measure {
    /// A request's part in the numerator of this measure, and whether it counts in the denominator. For a quantile the
    /// first is its sample, and for a number of requests its time in the pool or the queue.
    #[inline]
    pub fn of_request(self, request: Request, fate: Fate) -> (f64, bool) {
        let (wait, is_served) = match fate {
            Fate::Served(wait) => (wait, true),
            Fate::Left(wait) => (wait, false),
            Fate::Lost => (0.0, false),
        };
        let (is_admitted, in_system) = (!matches!(fate, Fate::Lost), wait + f64::from(is_served) * request.service);
        match self {
            Self::Loss => (f64::from(!is_admitted), true),
            Self::Abandoned => (f64::from(is_admitted && !is_served), true),
            Self::WaitProbability => (f64::from(wait > 0.0), is_admitted),
            Self::MeanWait | Self::WaitQuantile(_) => (wait, is_admitted),
            Self::MeanResponse | Self::ResponseQuantile(_) => (f64::from(is_served) * in_system, is_served),
            Self::MeanInSystem => (in_system, true),
            Self::MeanWaiting => (wait, true),
            Self::Late(time) => (f64::from(!is_served || wait > time + SLACK), true),
            Self::LateResponse(time) => (f64::from(!is_served || in_system > time + SLACK), true),
        }
    }
}

/// The queue and the servers, part of the way through a day.
#[derive(Clone)]
pub struct Line {
    /// The place of the next request in its day.
    pub next: usize,
    places: Option<u64>,
    /// No later request can start before this, as the one before it could not.
    front: f64,
    /// Event times must not be negative, so they count from here.
    origin: f64,
    ends: EventQueue<()>,
    /// When each waiting request gives up its place. This is kept only if the places are limited.
    departures: EventQueue<()>,
}

impl Line {
    pub fn new(day: &Day, places: Option<u64>) -> Self {
        let origin = day.requests.first().map_or(0.0, |first| first.arrival.min(0.0));
        Self { next: 0, places, front: origin, origin, ends: EventQueue::default(), departures: EventQueue::default() }
    }

    /// The mean number of servers that the requests now in service keep busy, over this length of time from `start`.
    pub fn carried_load(&self, start: f64, length: f64) -> f64 {
        self.ends.times().map(|end| ((end + self.origin - start) / length).clamp(0.0, 1.0)).sum()
    }

    /// Takes the day's next request. This gives `None`, and leaves it, if no server is free for it before `limit`.
    #[inline]
    pub fn take(&mut self, day: &Day, staffing: &Staffing, limit: f64) -> Option<(Request, Fate)> {
        let (request, origin) = (*day.requests.get(self.next)?, self.origin);
        let mut turn = request.arrival.max(self.front);
        loop {
            (turn < limit - SLACK).then_some(())?;
            self.front = turn;
            while self.ends.next_time() + origin <= turn + SLACK {
                self.ends.pop();
            }
            let (servers, until) = staffing.at(turn);
            if self.ends.len() < servers {
                break;
            }
            turn = until.min(self.ends.next_time() + origin);
        }
        let offered = if turn - request.arrival > SLACK { turn - request.arrival } else { 0.0 };
        let patience = day.patience.get(self.next).map_or(f64::INFINITY, |it| f64::from(*it));
        self.next += 1;
        if let Some(places) = self.places.filter(|_| offered > 0.0) {
            while self.departures.next_time() + origin <= request.arrival + SLACK {
                self.departures.pop();
            }
            if self.departures.len() as u64 >= places {
                return Some((request, Fate::Lost));
            }
            self.departures.push(request.arrival - origin + offered.min(patience), ());
        }
        if offered > patience {
            return Some((request, Fate::Left(patience)));
        }
        self.ends.push(turn - origin + request.service, ());
        Some((request, Fate::Served(offered)))
    }
}
