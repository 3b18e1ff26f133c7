//! The M/D/c queue: Poisson requests that all take the same time.
//!
//! Seen once in each service time, the number who wait is a random walk that is held at zero. Each step is a Poisson
//! number of arrivals less the number of servers. Its distribution comes from the Wiener-Hopf factorisation of the
//! step's generating function, by FFT on a circle through the saddle point, which keeps the digits of the tail. The wait
//! follows by G. J. Franx, "A simple solution for the M/D/c waiting time distribution", 2001.

use std::f64::consts::TAU;

use faer::c64;
use rustfft::FftPlanner;

use crate::error::{Error, Result};
use crate::numeric::discrete::ln_poisson;
use crate::queue::multi_server::{Found, Wait};

/// The coefficients fall at least by the radius of the circle from one to the next. The transform is long enough for
/// them to fall by e to this power, and for so many standard deviations of the arrivals.
const LN_DEPTH: f64 = 60.0;
const DEVIATIONS: f64 = 20.0;
/// A transform of this length takes a quarter of a gigabyte.
const MOST_POINTS: f64 = 16_777_216.0;
/// The rounding of the transforms, as a share of the probability of waiting.
const ROUNDING: f64 = 1e-14;
/// Below this size, the first terms of a series give ln(1 + z) and e^z - 1 better than the functions do.
const SERIES_UP_TO: f64 = 1e-4;

fn ln_1p(z: c64) -> c64 {
    if z.norm() < SERIES_UP_TO { z * (1.0 - z * (0.5 - z * (1.0 / 3.0 - z / 4.0))) } else { (1.0 + z).ln() }
}

fn exp_m1(z: c64) -> c64 {
    if z.norm() < SERIES_UP_TO { z * (1.0 + z * (0.5 + z * (1.0 / 6.0 + z / 24.0))) } else { z.exp() - 1.0 }
}

/// For each number from 0, the probability that at least so many wait.
fn queue_tail(erlangs: f64, servers: f64) -> Result<Vec<f64>> {
    let ln_radius = (servers / erlangs).ln();
    let points = 2.0 * (LN_DEPTH / ln_radius.min(1.0) + DEVIATIONS * servers.sqrt());
    if points > MOST_POINTS {
        return Err(Error::past_limit("the load is too close to 1"));
    }
    let (length, mut planner) = ((points as usize).next_power_of_two(), FftPlanner::new());
    let on_the_circle = |point: usize| {
        let angle = TAU * (point as f64 / length as f64 - f64::from(2 * point > length));
        let at_the_saddle = servers - erlangs - servers * ln_radius;
        let turned = c64::new(-2.0 * (0.5 * angle).sin().powi(2), angle.sin() - angle) * servers;
        -ln_1p(-(turned + at_the_saddle).exp()) / length as f64
    };
    let mut values = Vec::from_iter((0..length).map(on_the_circle));
    planner.plan_fft_forward(length).process(&mut values);
    // The positive powers are the logarithm of the queue's generating function, by Spitzer's identity.
    values[0] = c64::ZERO;
    values[length / 2..].fill(c64::ZERO);
    let untilted = |(count, value): (usize, &c64)| value.re * (-ln_radius * count as f64).exp();
    let empty = (-values.iter().enumerate().map(untilted).sum::<f64>()).exp();
    planner.plan_fft_inverse(length).process(&mut values);
    values.iter_mut().for_each(|value| *value = exp_m1(*value) * empty / length as f64);
    planner.plan_fft_forward(length).process(&mut values);
    let mut tail = Vec::from_iter(values[..length / 2].iter().enumerate().map(|it| untilted(it).max(0.0)));
    (1..tail.len()).rev().for_each(|count| tail[count - 1] += tail[count]);
    tail[0] = 1.0;
    Ok(tail)
}

/// The probability that the number who wait, and a Poisson number with this mean, together reach `level`.
fn reaches(tail: &[f64], mean: f64, level: f64) -> f64 {
    let spread = DEVIATIONS * mean.sqrt() + LN_DEPTH;
    let (first, last) = ((mean - spread).max(level - tail.len() as f64 + 1.0).max(0.0), mean.max(level) + spread);
    let term = |arrivals: u64| ln_poisson(arrivals, mean).exp() * tail[(level - arrivals as f64).max(0.0) as usize];
    (first as u64..=last.min(mean + 2.0 * spread) as u64).map(term).sum()
}

pub fn solve(arrival_rate: f64, service: f64, servers: u64) -> Result<(Found, Wait)> {
    let tail = queue_tail(arrival_rate * service, servers as f64)?;
    let mean_wait = tail[1..].iter().sum::<f64>() / arrival_rate;
    let beyond = move |time: f64| {
        let rounds = (time / service).floor() + 1.0;
        reaches(&tail, arrival_rate * (rounds * service - time).max(f64::MIN_POSITIVE), rounds * servers as f64)
            .min(1.0)
    };
    let delayed = beyond(0.0);
    let found = Found { free: 1.0 - delayed, busy: vec![delayed], full: 0.0, left_out: ROUNDING * delayed };
    Ok((found, Wait::of_patient_requests(beyond, mean_wait)))
}
