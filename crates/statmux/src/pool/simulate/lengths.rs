//! The warm-up and the observed length of one replication.

use crate::answer::Cause;
use crate::error::{Error, Result};
use crate::numeric::largest;
use crate::pool::model::{Pool, RequestClass};
use crate::sim::run_length::WARM_UP;
use crate::study::Context;

/// A run is observed for so many warm-ups, so that they cost little.
const OBSERVED_PER_WARM_UP: f64 = 10.0;
/// It is also long enough for so many requests, which outweigh the cost of its histograms, and for so many requests and
/// changes of rate in every class.
const LEAST_REQUESTS: f64 = 2e4;
const LEAST_IN_A_CLASS: f64 = 20.0;
/// With heavy tails a queue forgets its start only slowly, so its relaxation time is taken to be this many times longer.
const HEAVY_FACTOR: f64 = 4.0;

/// The time in which the pool forgets its start. The clients and the services in progress have their own memories, and
/// the queue relaxes like a reflected Brownian motion, unless its room or the requests' patience is shorter.
fn relaxation(pool: &Pool, servers: u64) -> f64 {
    let classes = || pool.sending(None).map(|it| it.1);
    let variance_of_work = |it: &RequestClass| {
        let (source, count) = (&it.class.source, it.class.count as f64);
        let of_rate = source.asymptotic_variance().filter(|it| it.is_finite()).unwrap_or(0.0);
        let of_requests = count * of_rate.max(2.0 * source.variance() * source.memory()) / it.request_size().powi(2);
        it.service.mean.powi(2) * (of_requests + it.arrival_rate() * it.service.scv)
    };
    let (variance, slack) = (classes().map(variance_of_work).sum::<f64>(), servers as f64 - pool.offered_load());
    let room = pool.places.map_or(f64::INFINITY, |places| (places + 1) as f64 * pool.mean_service());
    let by_drift = 2.0 * variance / slack.powi(2) + if slack > 0.0 { 0.0 } else { room / -slack };
    let of_queue = by_drift.min(room * room / variance).min(pool.patience.unwrap_or(f64::INFINITY));
    let of_service = largest(classes().map(|it| it.service.mean * (1.0 + it.service.scv)));
    largest(classes().map(|it| it.class.source.memory()))
        + of_service
        + if of_queue.is_finite() { of_queue } else { room }
}

pub fn lengths(pool: &Pool, servers: u64, context: &Context) -> Result<(f64, f64)> {
    let classes = || pool.sending(None).map(|it| it.1);
    if classes().any(|it| it.service.scv.is_infinite()) {
        let message =
            "with a Pareto shape up to 2 the service time has no variance, and no simulation settles; replay a log";
        return Err(Error::not_applicable(message));
    }
    let is_heavy = classes().any(|it| it.service.has_heavy_tail() || it.class.source.has_heavy_tail());
    if is_heavy {
        let advice = "the service times or the bursts have heavy tails, so rare long episodes may be missing from the run \
                      and the interval may be too narrow; compare with a longer --duration";
        context.warn(Cause::HeavyTails, advice);
    }
    let warm_up = WARM_UP * relaxation(pool, servers) * if is_heavy { HEAVY_FACTOR } else { 1.0 };
    let changes = classes().map(|it| it.class.count as f64 * it.class.source.event_rate()).filter(|rate| *rate > 0.0);
    let for_each_class =
        largest(changes.chain(classes().map(RequestClass::arrival_rate)).map(|rate| LEAST_IN_A_CLASS / rate));
    let usual = (OBSERVED_PER_WARM_UP * warm_up).max(LEAST_REQUESTS / pool.arrival_rate()).max(for_each_class);
    let duration = context.options.duration.unwrap_or(usual);
    Ok((warm_up.max(duration / OBSERVED_PER_WARM_UP), duration))
}
