//! Poisson arrivals and exponential service, where the number in the system is a birth-death chain. This covers
//! Erlang's formulas B and C, a limited room, and abandonment (Erlang A).
//!
//! Each state's weight is taken relative to the state in which the servers are just full. The cost then grows with the
//! root of the number of servers.

use super::{Found, MultiServer};
use crate::error::{Error, Result};
use crate::numeric::largest;

/// A queue is followed until its length is less likely than the likeliest by e to this power. That is below the
/// smallest probability that is ever reported.
const LN_DEPTH: f64 = 660.0;
/// Each length takes some tens of bytes.
const MOST_LENGTHS: usize = 20_000_000;

/// The weight of all states with a free server. The terms either overflow or become negligible within some tens of
/// standard deviations.
fn weight_of_free(erlangs: f64, servers: u64) -> f64 {
    let (mut term, mut sum) = (1.0, 0.0);
    for busy in (1..=servers).rev() {
        term *= busy as f64 / erlangs;
        sum += term;
        if term <= f64::EPSILON.powi(2) * sum {
            break;
        }
    }
    sum
}

pub fn solve(queue: &MultiServer, arrival_rate: f64, service_rate: f64) -> Result<Found> {
    let (mut ln_weights, mut last, mut highest) = (vec![0.0], 0.0, 0.0);
    let is_at_the_limit = |lengths: usize| queue.places == Some(lengths as u64 - 1);
    while !is_at_the_limit(ln_weights.len()) && last > highest - LN_DEPTH {
        if ln_weights.len() == MOST_LENGTHS {
            return Err(Error::past_limit("the queue can grow beyond the limit of 20 million requests"));
        }
        let departures = queue.servers as f64 * service_rate + ln_weights.len() as f64 * queue.leaving;
        last += (arrival_rate / departures).ln();
        highest = last.max(highest);
        ln_weights.push(last);
    }
    let ln_free = weight_of_free(arrival_rate / service_rate, queue.servers).min(f64::MAX).ln();
    let scale = largest([highest, ln_free]);
    let mut busy = Vec::from_iter(ln_weights.iter().map(|ln_weight| (ln_weight - scale).exp()));
    let full = if is_at_the_limit(busy.len()) { busy.pop().unwrap_or(0.0) } else { 0.0 };
    Ok(Found { free: (ln_free - scale).exp(), busy, full, left_out: 0.0 }.normalised())
}
