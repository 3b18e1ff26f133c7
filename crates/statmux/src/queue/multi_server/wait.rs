//! The distribution of the wait, from the number of requests that an arrival finds ahead of it.
//!
//! The *offered wait* is the time until a server is free for a request, whether or not it stays that long. Later
//! arrivals cannot change it. A request with an exponential patience stays for an offered wait V with the probability
//! e^(-leaving · V).

use super::LOOP_SPEED;
use super::service_states::AllBusy;
use crate::error::Result;
use crate::numeric::discrete::ln_poisson;
use crate::numeric::{exp_slope, largest};
use crate::study::Context;

/// A term below this share of its sum changes no digit of it.
const NEGLIGIBLE: f64 = 1e-18;

/// A function of time.
pub type Tail = Box<dyn Fn(f64) -> f64>;

/// Everything is a share of all arrivals, or a mean over all of them. One that finds no place counts as 0.
pub struct Wait {
    /// Those that are still in the queue after a time.
    pub queued_beyond: Tail,
    /// Those that wait for longer than a time, and are then served.
    pub served_beyond: Tail,
    /// Those that leave before they are served.
    pub abandoned: f64,
    /// The time in the queue, until service begins or the request leaves.
    pub mean_queued: f64,
    /// The same, where only those that are served count.
    pub mean_served: f64,
}

/// The time that a random number of steps take. The first step has the rate `rate`, and each further one `growth` more.
/// The number of steps that end within a given time is then negative binomial, or Poisson with no growth.
struct Steps {
    /// For each count from 0, the share of arrivals that need more steps than that.
    more_than: Vec<f64>,
    rate: f64,
    growth: f64,
    /// For each count, the logarithm of the product of that many steps' rates, each over the first.
    ln_speedup: Vec<f64>,
}

impl Steps {
    /// `shares` holds the share of arrivals that need one step, two steps, and so on.
    fn tail(mut shares: Vec<f64>, rate: f64, growth: f64) -> Tail {
        (1..shares.len()).rev().for_each(|count| shares[count - 1] += shares[count]);
        shares.truncate(shares.partition_point(|share| *share > 0.0));
        let speedups = (0..shares.len()).scan(0.0, |sum: &mut f64, step| {
            Some(std::mem::replace(sum, *sum + (step as f64 * growth / rate).ln_1p()))
        });
        let steps = Self { ln_speedup: speedups.collect(), more_than: shares, rate, growth };
        Box::new(move |time| steps.longer_than(time))
    }

    /// Sums over the number of steps that end in this time, outward from its likeliest value.
    fn longer_than(&self, time: f64) -> f64 {
        let (Self { more_than, rate, growth, .. }, span) = (self, time * exp_slope(-self.growth * time));
        if time == 0.0 || more_than.is_empty() {
            return more_than.first().copied().unwrap_or(0.0);
        }
        let ratio = |count: usize| (rate + count as f64 * growth) * span / (count + 1) as f64;
        let likeliest =
            (((rate - growth).max(0.0) * time * exp_slope(growth * time)) as usize).min(more_than.len() - 1);
        let peak =
            (ln_poisson(likeliest as u64, rate * span) + rate * (span - time) + self.ln_speedup[likeliest]).exp();
        let (mut sum, mut probability) = (0.0, peak);
        for (count, share) in more_than.iter().enumerate().skip(likeliest) {
            sum += probability * share;
            probability *= ratio(count);
            if probability * share <= NEGLIGIBLE * sum {
                break;
            }
        }
        probability = peak;
        for count in (0..likeliest).rev() {
            probability /= ratio(count);
            sum += probability * more_than[count];
            if probability * more_than[0] <= NEGLIGIBLE * sum {
                break;
            }
        }
        sum
    }
}

impl Wait {
    /// For offered waits that are such [`Steps`]. The request's own patience adds `leaving` to the rate of each.
    fn of_steps(shares: Vec<f64>, rate: f64, growth: f64, leaving: f64) -> Self {
        let (mut served, mut staying, mut queued, mut if_served) = (Vec::new(), 1.0, 0.0, 0.0);
        let (mut mean_queued, mut mean_served) = (0.0, 0.0);
        for (step, share) in shares.iter().enumerate() {
            let own = rate + step as f64 * growth;
            (queued, if_served) = (queued + staying / (own + leaving), if_served + 1.0 / (own + leaving));
            staying *= own / (own + leaving);
            served.push(share * staying);
            (mean_queued, mean_served) = (mean_queued + share * queued, mean_served + share * staying * if_served);
        }
        let offered_beyond = Steps::tail(shares, rate, growth);
        Self {
            queued_beyond: Box::new(move |time| offered_beyond(time) * (-leaving * time).exp()),
            served_beyond: Steps::tail(served, rate + leaving, growth),
            abandoned: leaving * mean_queued,
            mean_queued,
            mean_served,
        }
    }

    /// `ahead` holds the shares that find every server busy, by the number who wait. The servers together end requests
    /// at this rate, and each request ahead may also leave.
    pub fn behind_exponential(ahead: &[f64], rate: f64, leaving: f64) -> Self {
        Self::of_steps(ahead.to_vec(), rate, leaving, leaving)
    }

    /// The same for phase-type service, where `ahead` is by the state of the servers too. Uniformisation turns the
    /// request's advance through the queue into steps that all have one rate.
    pub fn behind_phases(ahead: &[f64], servers: &AllBusy, leaving: f64, context: &Context) -> Result<Self> {
        let (width, mut outflow) = (servers.states, vec![0.0; servers.states]);
        servers.advances.iter().chain(&servers.handovers).for_each(|&(from, _, rate)| outflow[from] += rate);
        let rate = largest(outflow.iter().copied()) + (ahead.len() / width) as f64 * leaving;
        let work_of_one = (servers.advances.len() + servers.handovers.len() + 2 * width) as f64;
        let (negligible, mut work) = (NEGLIGIBLE * ahead.iter().sum::<f64>(), 0.0);
        context.afford(0.5 * ((ahead.len() / width) as f64).powi(2) * work_of_one / LOOP_SPEED)?;
        let (mut left, mut shares) = (ahead.to_vec(), Vec::new());
        while !left.is_empty() {
            // The first place of `next` is for the requests whose turn comes in this step.
            let mut next = vec![0.0; width + left.len()];
            for (position, here) in left.chunks(width).enumerate() {
                let (closer, same) = next[position * width..].split_at_mut(width);
                let gone = position as f64 * leaving / rate;
                for (state, share) in here.iter().enumerate() {
                    same[state] += share * (1.0 - outflow[state] / rate - gone).max(0.0);
                    closer[state] += share * gone;
                }
                servers.advances.iter().for_each(|&(from, to, own)| same[to] += here[from] * (own / rate));
                servers.handovers.iter().for_each(|&(from, to, own)| closer[to] += here[from] * (own / rate));
            }
            shares.push(next.drain(..width).sum());
            let longest = next.chunks(width).rposition(|here| here.iter().sum::<f64>() > negligible);
            next.truncate(longest.map_or(0, |position| (position + 1) * width));
            (left, work) = (next, work + (left.len() / width) as f64 * work_of_one);
            context.afford(work / LOOP_SPEED)?;
        }
        Ok(Self::of_steps(shares, rate, 0.0, leaving))
    }

    /// For requests that never leave, from the tail of their wait and its mean.
    pub fn of_patient_requests(beyond: impl Fn(f64) -> f64 + 'static, mean: f64) -> Self {
        let beyond = std::rc::Rc::new(beyond);
        let again = std::rc::Rc::clone(&beyond);
        Self {
            queued_beyond: Box::new(move |time| beyond(time)),
            served_beyond: Box::new(move |time| again(time)),
            abandoned: 0.0,
            mean_queued: mean,
            mean_served: mean,
        }
    }
}
