//! `exact` for a pool. It chooses among Erlang's C formula, the M/D/c queue and the MMPP/PH/c queue, and reads each
//! measure off the distribution of the wait. See docs/methods/pools.md.

mod constant_service;
mod response;

use super::measure::{Measure, Probe};
use super::model::{Pool, RequestClass};
use crate::answer::Figure;
use crate::error::{Error, Result};
use crate::numeric::roots::positive_root_within;
use crate::queue::multi_server::{Found, MultiServer, Wait};
use crate::study::Context;
use crate::traffic::Holding;
use crate::traffic::holding::Phase;
use crate::traffic::mmpp::Mmpp;

/// A quantile is found to this relative accuracy, and the errors of the tail leave it good to the next.
const QUANTILE_TOLERANCE: f64 = 1e-10;
const QUANTILE_ERROR: f64 = 1e-7;
/// A quantile needs the share beyond it to be so many times what a solution leaves out.
const CLEAR_OF_ERROR: f64 = 1e4;
/// Only waits of up to so many times their mean add to the error of a mean.
const LONG_WAIT: f64 = 1e3;

/// The phases of the service of any request. Classes may differ only if all are Poisson, as a request's class is then
/// independent of everything before it.
fn service_phases(pool: &Pool, is_poisson: bool) -> Result<Vec<Phase>> {
    let mut mixture: Vec<(Holding, f64)> = Vec::new();
    for (_, class) in pool.sending(None) {
        let share = class.arrival_rate() / pool.arrival_rate();
        match mixture.iter_mut().find(|known| known.0 == class.service) {
            Some(known) => known.1 += share,
            None => mixture.push((class.service, share)),
        }
    }
    if mixture.len() > 1 && !is_poisson {
        return Err(Error::not_applicable("with bursty clients it needs the same service time in all classes"));
    }
    let refusal = "it needs service times of phase type, or else constant ones with Poisson requests that all wait";
    let mut all = Vec::new();
    for (service, share) in mixture {
        let phases = service.phases().ok_or_else(|| Error::not_applicable(refusal))?;
        all.extend(phases.into_iter().map(|phase| Phase { start: phase.start * share, ..phase }));
    }
    Ok(all)
}

/// What the requests of each of these classes find, and how long they wait.
fn solve(pool: &Pool, servers: u64, scopes: &[Option<usize>], context: &Context) -> Result<Vec<(Found, Wait)>> {
    if pool.last_rank() > 0 {
        return Err(Error::not_applicable("it covers one queue in order of arrival, with no priorities"));
    }
    let arrivals = Mmpp::of(&Vec::from_iter(pool.classes().iter().map(RequestClass::class)))?.environment()?;
    let (rates, mean) = (arrivals.total_rates(), pool.mean_service());
    let is_poisson = rates.len() == 1;
    let services = Vec::from_iter(pool.sending(None).map(|it| it.1.service));
    let is_plain = is_poisson && !pool.sheds_load() && services.iter().all(|service| *service == services[0]);
    if is_plain && services[0].is_deterministic() {
        return scopes.iter().map(|_| constant_service::solve(rates[0], mean, servers)).collect();
    }
    // With no room to wait, Poisson requests are lost as Erlang's B formula says, whatever the service.
    let is_insensitive = is_poisson && pool.places == Some(0);
    let exponential = [Phase { start: 1.0, rate: 1.0 / mean, continues: false, share: 1.0 }];
    let service = if is_insensitive { exponential.to_vec() } else { service_phases(pool, is_poisson)? };
    let observers =
        Vec::from_iter(scopes.iter().map(|class| class.map_or(rates.clone(), |it| arrivals.rates[it].clone())));
    let queue =
        MultiServer { arrivals: &arrivals, service: &service, servers, places: pool.places, leaving: pool.leaving() };
    if is_plain && service.len() == 1 {
        let blocking = MultiServer { places: Some(0), ..queue }.solve(&observers, context)?;
        return Ok(blocking.iter().map(|it| erlang_c(it.0.full, rates[0] * mean, mean, servers as f64)).collect());
    }
    queue.solve(&observers, context)
}

/// The M/M/c queue, from Erlang's B formula. Its wait is zero or else exponential, at any load below 1.
fn erlang_c(blocking: f64, erlangs: f64, service: f64, servers: f64) -> (Found, Wait) {
    let delayed = blocking / (1.0 - erlangs / servers * (1.0 - blocking));
    let mean = service / (servers - erlangs);
    let wait = Wait::of_patient_requests(move |time| delayed * (-time / mean).exp(), delayed * mean);
    (Found { free: 1.0 - delayed, busy: vec![delayed], ..Found::default() }, wait)
}

/// The requests of one class, or of all, in a solved pool.
struct Solved<'a> {
    found: &'a Found,
    wait: &'a Wait,
    arrival_rate: f64,
    /// Each service time, with its share of the requests.
    services: Vec<(f64, Holding)>,
}

impl Solved<'_> {
    /// The time at which a falling tail reaches this share.
    fn quantile(&self, tail: impl Fn(f64) -> f64, share: f64, guess: f64) -> Result<Figure> {
        if share < CLEAR_OF_ERROR * self.found.left_out {
            return Err(Error::past_limit("the quantile is too close to 1 for it"));
        }
        if tail(0.0) <= share {
            return Ok(Figure::exact(0.0));
        }
        let excess = |time: f64| (share / tail(time).max(f64::MIN_POSITIVE)).ln();
        let time = positive_root_within(excess, guess, QUANTILE_TOLERANCE).ok_or_else(Error::lost_all_digits)?;
        Ok(Figure::checked(time, QUANTILE_ERROR * time, f64::INFINITY))
    }

    fn figure(&self, measure: Measure) -> Result<Figure> {
        let (Self { found, wait, arrival_rate, .. }, delayed) = (self, (self.wait.queued_beyond)(0.0));
        let (admitted, served) = (found.free + delayed, found.free + (wait.served_beyond)(0.0));
        let service: f64 = self.services.iter().map(|(share, service)| share * service.mean).sum();
        let usual_wait = if delayed > 0.0 { wait.mean_queued / delayed } else { service };
        let share = |value: f64| found.figure(value, 1.0).at_most(1.0);
        let time = |value: f64| found.figure(value, LONG_WAIT * usual_wait);
        let slow_responses = |time| response::beyond(time, &self.services, served, &wait.served_beyond, usual_wait);
        Ok(match measure {
            Measure::Loss => share(found.full),
            Measure::Abandoned => share(wait.abandoned),
            Measure::WaitProbability => share(delayed / admitted),
            Measure::MeanWait => time(wait.mean_queued / admitted),
            Measure::MeanResponse => time(wait.mean_served / served + service),
            Measure::MeanWaiting => time(wait.mean_queued).scaled(*arrival_rate),
            Measure::MeanInSystem => time(wait.mean_queued + served * service).scaled(*arrival_rate),
            Measure::Late(limit) => share(found.full + wait.abandoned + (wait.served_beyond)(limit)),
            Measure::LateResponse(limit) => match found.full + wait.abandoned + slow_responses(limit) {
                late if late >= 1.0 => Figure::exact(1.0),
                late => share(late),
            },
            Measure::WaitQuantile(within) => {
                self.quantile(&wait.queued_beyond, (1.0 - within) * admitted, usual_wait)?
            }
            // The tail of such a response jumps at the service time, where a search would stop just short.
            Measure::ResponseQuantile(within) if matches!(self.services[..], [(_, it)] if it.is_deterministic()) => {
                self.quantile(&wait.served_beyond, (1.0 - within) * served, usual_wait)?.plus(Figure::exact(service))
            }
            Measure::ResponseQuantile(within) => {
                self.quantile(slow_responses, (1.0 - within) * served, service + wait.mean_served / served)?
            }
        })
    }
}

pub fn figures(pool: &Pool, servers: u64, probes: &[Probe], context: &Context) -> Result<Vec<Figure>> {
    let scopes = Vec::from_iter(std::collections::BTreeSet::from_iter(probes.iter().map(|probe| probe.class)));
    let solutions = solve(pool, servers, &scopes, context)?;
    let of_probe = |probe: &Probe| {
        context.check_time()?;
        let ((found, wait), arrival_rate) =
            (&solutions[scopes.partition_point(|it| *it < probe.class)], pool.rate_of(probe.class));
        let services =
            pool.sending(probe.class).map(|(_, it)| (it.arrival_rate() / arrival_rate, it.service)).collect();
        Solved { found, wait, arrival_rate, services }.figure(probe.measure)
    };
    probes.iter().map(of_probe).collect()
}
