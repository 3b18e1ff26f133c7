//! The requests of a log or a table, each with its arrival, its service and its patience.
//!
//! A *day* is one run through the whole log or table, however long that is. Where something is random there are several,
//! which serve for every number of servers that is tried.

use rand::RngExt;
use rand_distr::Exp1;
use rayon::prelude::*;

use crate::answer::{Caveat, Kind, Method, Sampling, Stop};
use crate::error::{Error, Result};
use crate::pool::demand_table::DemandTable;
use crate::pool::log::RequestLog;
use crate::pool::measure::Probe;
use crate::pool::model::{Demand, Pool};
use crate::sim::{Random, Worker, holding};
use crate::study::Options;
use crate::traffic::Holding;

/// Random days have about so many requests in all, which a search goes through in a second or so.
pub const USUAL_REQUESTS: f64 = 2e6;
/// Fewer days give no interval, and more would not be needed for any.
const FEWEST_DAYS: usize = 8;
const MOST_DAYS: usize = 1000;
/// The requests that are drawn are held in memory, at 20 bytes each.
const MOST_DRAWN: f64 = 5e7;
/// A log is too short for a target that allows fewer than this many of its requests to miss.
pub const FEWEST_EVENTS: f64 = 10.0;

/// An excerpt has one stretch of so many requests in every so many stretches. It is of use only with this many of them.
const STRETCH: usize = 4096;
const STRETCHES_APART: usize = 32;
const FEWEST_STRETCHES: usize = 8;

/// Where the requests that share a rounded time are put within its tick.
#[derive(Clone, Copy, PartialEq)]
pub enum Placement {
    AsLogged,
    Random,
    Even,
}

#[derive(Clone, Copy)]
pub struct Request {
    pub arrival: f64,
    pub service: f64,
}

pub struct Day {
    /// In order of arrival.
    pub requests: Vec<Request>,
    /// Each one's patience. It is empty if none leaves.
    pub patience: Vec<f32>,
}

pub struct Days {
    pub each: Vec<Day>,
    is_random: bool,
    is_logged: bool,
    confidence: f64,
}

/// Whether anything but the rounding of times is left to chance.
pub fn has_random_parts(pool: &Pool) -> bool {
    match &pool.demand {
        Demand::Log(_, service) => pool.patience.is_some() || service.is_some_and(|it| !it.is_deterministic()),
        _ => true,
    }
}

/// Each logged request's arrival, in the order of the log.
pub fn arrivals(log: &RequestLog, placement: Placement, random: &mut Random) -> Vec<f64> {
    let (mut arrivals, tick) =
        (Vec::from_iter((0..log.times.len()).map(|it| log.arrival(it))), log.tick.unwrap_or(0.0));
    match placement {
        Placement::AsLogged => {}
        Placement::Random => arrivals.iter_mut().for_each(|time| *time += tick * random.random::<f64>()),
        Placement::Even => {
            let mut order = Vec::from_iter(0..log.times.len());
            order.par_sort_by(|&a, &b| log.times[a].total_cmp(&log.times[b]));
            for together in order.chunk_by(|&a, &b| log.times[a] == log.times[b]) {
                let gap = tick / together.len() as f64;
                together.iter().enumerate().for_each(|(place, &request)| arrivals[request] += place as f64 * gap);
            }
        }
    }
    arrivals
}

fn of_log(log: &RequestLog, service: Option<Holding>, placement: Placement, random: &mut Random) -> Vec<Request> {
    let arrivals = arrivals(log, placement, random);
    let request = |(place, arrival): (usize, f64)| Request {
        arrival,
        service: service.map_or_else(|| log.services[place], |service| holding::whole(&service, random)),
    };
    let mut requests = Vec::from_iter(arrivals.into_iter().enumerate().map(request));
    requests.par_sort_by(|a, b| a.arrival.total_cmp(&b.arrival));
    requests
}

fn of_table(table: &DemandTable, service: &Holding, random: &mut Random) -> Vec<Request> {
    let mut requests = Vec::new();
    for (interval, count) in table.counts.iter().enumerate().filter(|it| *it.1 > 0.0) {
        let scale = table.mean_service(interval, service) / service.mean;
        let mut share = random.sample::<f64, _>(Exp1) / count;
        while share < 1.0 {
            requests.push(Request {
                arrival: (interval as f64 + share) * table.step,
                service: scale * holding::whole(service, random),
            });
            share += random.sample::<f64, _>(Exp1) / count;
        }
    }
    requests
}

impl Days {
    /// Random days get about `requests` in all, unless the options say how many days there are.
    pub fn new(pool: &Pool, placement: Placement, requests: f64, options: &Options) -> Result<Self> {
        let (size, is_logged) = match &pool.demand {
            Demand::Table(table, _) => (table.total(), false),
            Demand::Log(log, _) => (log.times.len() as f64, true),
            Demand::Clients(_) => return Err(Error::not_applicable("it needs a log or a table")),
        };
        let is_random = has_random_parts(pool);
        let usual = ((requests.min(MOST_DRAWN) / size) as usize).clamp(FEWEST_DAYS, MOST_DAYS);
        let count = match options.replications {
            _ if !is_random => 1,
            Some(count) => count as usize,
            None if usual as f64 * size > MOST_DRAWN => 1,
            None => usual,
        };
        if count as f64 * size.max(1.0) > MOST_DRAWN && (count > 1 || !is_logged) {
            let message = "it would draw more than the limit of 50 million requests; take a part of the day, or fewer replications";
            return Err(Error::past_limit(message));
        }
        let day = |number: usize| {
            let random = &mut Worker::new(options, number as u64, None).random;
            let requests = match &pool.demand {
                Demand::Log(log, service) => of_log(log, *service, placement, random),
                Demand::Table(table, service) => of_table(table, service, random),
                Demand::Clients(_) => Vec::new(),
            };
            let draw = |mean: f64| requests.iter().map(|_| (mean * random.sample::<f64, _>(Exp1)) as f32).collect();
            Day { patience: pool.patience.map(draw).unwrap_or_default(), requests }
        };
        Ok(Self {
            each: (0..count).into_par_iter().map(day).collect(),
            is_random,
            is_logged,
            confidence: options.confidence,
        })
    }

    /// Stretches from all over a long log, on which a search quickly finds about the same count.
    pub fn excerpt(&self) -> Option<Self> {
        let stretches = self.each[0].requests.chunks(STRETCH).step_by(STRETCHES_APART);
        (!self.is_random && stretches.len() >= FEWEST_STRETCHES).then(|| Self {
            each: vec![Day { requests: stretches.flatten().copied().collect(), patience: Vec::new() }],
            ..*self
        })
    }

    pub fn method(&self) -> Method {
        if self.is_random { Method::Simulate } else { Method::Replay }
    }

    /// A single random day has no interval.
    pub fn kind(&self) -> Kind {
        match (self.is_random, self.each.len()) {
            (false, _) => Kind::Measured,
            (true, 1) => Kind::Approximation,
            _ => Kind::Estimate,
        }
    }

    /// The number of requests in all days together.
    pub fn total(&self) -> usize {
        self.each.iter().map(|day| day.requests.len()).sum()
    }

    /// Whether a larger allowance of requests would give more random runs, and so narrower intervals.
    pub fn could_be_more(&self) -> bool {
        self.is_random && self.each.len() < MOST_DAYS
    }

    pub fn sampling(&self) -> Sampling {
        let (replications, transitions) = (self.each.len() as u64, self.total() as u64);
        Sampling { confidence: self.confidence, replications, transitions, stopped_by: Stop::Replications }
    }

    /// Gives the caveat `short-trace` if the share or quantile in question rests on too few of the log's requests.
    pub fn caveat(&self, probe: Probe) -> Option<Caveat> {
        let share = probe.measure.quantile().map(|quantile| 1.0 - quantile).or(probe.allowed())?;
        let events = share * self.each[0].requests.len() as f64;
        (self.is_logged && events > 0.0 && events < FEWEST_EVENTS * (1.0 - f64::EPSILON.sqrt()))
            .then_some(Caveat::ShortTrace)
    }

    /// The share of the requests whose service alone takes longer than this.
    pub fn share_longer_than(&self, time: f64) -> f64 {
        let requests = self.each.iter().flat_map(|day| &day.requests);
        requests.filter(|request| request.service > time + super::line::SLACK).count() as f64 / self.total() as f64
    }
}
