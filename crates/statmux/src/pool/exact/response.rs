//! The distribution of the response time, which is the wait and an independent service time added together.

use crate::numeric::quadrature::{adaptive, gauss};
use crate::traffic::Holding;

/// The relative accuracy of the convolution, and the most times that a piece of it is halved.
const TOLERANCE: f64 = 1e-9;
const MOST_HALVINGS: u32 = 24;
/// The pieces of the convolution grow by this factor, from each end.
const GROWTH: f64 = 4.0;

/// The integral over the service times up to `time`, of their density times the share that then waits too long.
fn convolved(time: f64, service: &Holding, waits_beyond: &dyn Fn(f64) -> f64, usual_wait: f64) -> f64 {
    // The wait and the service may differ in scale by orders of magnitude, so each end gets pieces of its own size.
    let outward = |first: f64| std::iter::successors(Some(first), |it| Some(GROWTH * it)).take_while(|it| *it < time);
    let shortest_service = service.mean * service.scv.sqrt().min(0.5);
    let from_the_end = outward(shortest_service).map(|length| time - length);
    let mut cuts = Vec::from_iter([0.0, time].into_iter().chain(outward(usual_wait)).chain(from_the_end));
    cuts.sort_by(f64::total_cmp);
    let integrand = |wait: f64| match service.density(time - wait) {
        0.0 => 0.0,
        density => density * waits_beyond(wait),
    };
    let rough: f64 = cuts.windows(2).map(|ends| gauss(integrand, ends[0], ends[1])).sum();
    let tolerance = TOLERANCE * (rough + service.exceeds(time)).max(f64::MIN_POSITIVE);
    cuts.windows(2).map(|ends| adaptive(&integrand, ends[0], ends[1], tolerance, MOST_HALVINGS).0).sum()
}

/// The share of all requests that are served, and whose response takes longer than `time`. `served` is the share that is
/// served at all, and `waits_beyond` gives the share that is served after waiting for longer than a time.
pub fn beyond(
    time: f64,
    services: &[(f64, Holding)],
    served: f64,
    waits_beyond: &dyn Fn(f64) -> f64,
    usual_wait: f64,
) -> f64 {
    let of_service = |service: &Holding| match service.outlasts_whole(time) {
        slow if slow == 1.0 || waits_beyond(0.0) == 0.0 => served * slow,
        _ if service.is_deterministic() => waits_beyond((time - service.mean).max(0.0)),
        slow => served * slow + convolved(time, service, waits_beyond, usual_wait),
    };
    services.iter().map(|(share, service)| share * of_service(service)).sum()
}
