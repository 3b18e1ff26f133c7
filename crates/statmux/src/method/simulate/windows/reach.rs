//! Which windows of time matter for a height, and how fast they cease to beyond the longest.

use std::iter::successors;

use super::aims::{Aim, Goal};
use super::reversed::{Cut, Reversed};
use crate::numeric::smallest;

/// Neighbouring windows differ by this share. A walk's time to the height varies by about as much under one aim.
const SPACING: f64 = 0.12;
/// Windows lie further apart where they would be more than this, as the tables grow with the square of their number.
const MOST_AIMS: f64 = 64.0;
/// The grid has so many equal steps before the first window ends.
pub const LEAD_IN_STEPS: usize = 8;
/// Within this share of the shortest holding time no rate changes by enough to matter, so no window is shorter.
const SHORTEST_WINDOW: f64 = 0.01;
/// The scan begins where the height is this small a part of what the link could send beyond the mean. Longer windows
/// then only grow less likely.
const FIRST_SCANNED: f64 = 0.125;
/// The horizon is where the chance has fallen to e^-8, or 3e-4, of the largest.
const LIKELY_WITHIN: f64 = 8.0;
/// It is at most so many times the likeliest window, or too few walks could go so far to show what lies there.
const FURTHEST: f64 = 128.0;
/// From this many times on, it also stops where a walk would have so many changes of state, some 20 ms of work.
const FAR_ENOUGH: f64 = 8.0;
const MOST_CHANGES: f64 = 2e5;
/// No scan doubles a window more often. That is twelve decades.
const MOST_DOUBLINGS: usize = 40;
/// Where one long burst is the cause, the chance at the furthest horizon falls as that burst's own tail does, and what
/// lies beyond is known to this share. Elsewhere the Chernoff bound falls too slowly, and all of it is in doubt.
const DOUBT_OF_ONE_BURST: f64 = 0.25;

pub struct Reach {
    pub likeliest: Aim,
    shortest: f64,
    pub horizon: f64,
    /// The chance of first reaching the height in the last half of the time falls by this factor with each doubling.
    pub decay: f64,
    /// The share of what follows from that which may be wrong.
    pub doubt: f64,
}

fn lead_in(window: f64) -> Vec<f64> {
    (0..=LEAD_IN_STEPS).map(|step| window * step as f64 / LEAD_IN_STEPS as f64).collect()
}

fn scanned(goal: &Goal, window: f64, near: Option<Aim>) -> Option<Aim> {
    let cuts: Vec<Cut> = goal.classes.iter().map(|class| class.cut(window, window)).collect();
    goal.aim(&cuts, &lead_in(window), near).map(|found| found.0)
}

/// Windows a factor 2 apart, from a long one down to where they cease to matter, and the likeliest of them.
fn scan_down(goal: &Goal) -> Option<(Vec<Aim>, Aim)> {
    let states = goal.classes.iter().flat_map(|class| &class.states);
    let briefest = smallest(states.map(|state| state.share / state.entries));
    let at_full_rate = goal.height / (goal.queue.traffic.peak_rate() - goal.queue.capacity);
    let shortest = (at_full_rate * (1.0 + 0.5 * SPACING)).max(SHORTEST_WINDOW * briefest);
    let first = (goal.height / goal.queue.slack() / FIRST_SCANNED).max(shortest);
    let start = scanned(goal, first, None).or_else(|| scanned(goal, shortest, None))?;
    let (mut aims, mut likeliest) = (vec![start], start);
    // Where a few long bursts are the cause, the bound is too high for long windows, and the short ones count for more
    // than they seem to.
    while aims[0].window > shortest && aims[0].exponent < 2.0 * likeliest.exponent + LIKELY_WITHIN {
        let Some(aim) = scanned(goal, (0.5 * aims[0].window).max(shortest), Some(aims[0])) else { break };
        likeliest = likeliest.or_likelier(aim);
        aims.insert(0, aim);
    }
    Some((aims, likeliest))
}

impl Reach {
    /// `None` if no tilt reaches the height.
    pub fn of(goal: &Goal) -> Option<Self> {
        let (aims, likeliest) = scan_down(goal)?;
        let mut reach = Self { likeliest, shortest: aims[0].window, horizon: likeliest.window, decay: 1.0, doubt: 1.0 };
        let mut last = likeliest;
        for window in successors(Some(2.0 * last.window), |window| Some(2.0 * window)).take(MOST_DOUBLINGS) {
            let known = aims.iter().find(|aim| aim.window == window).copied();
            let Some(aim) = known.or_else(|| scanned(goal, window, Some(last))) else {
                // Sources that repeat themselves cannot keep up a rise for so long.
                return Some(Self { horizon: window, decay: 0.0, ..reach });
            };
            reach.likeliest = reach.likeliest.or_likelier(aim);
            (reach.horizon, reach.decay, last) = (window, (last.exponent - aim.exponent).exp(), aim);
            let times = window / reach.likeliest.window;
            if times >= FURTHEST {
                return Some(Self { doubt: if aim.is_of_one_burst { DOUBT_OF_ONE_BURST } else { 1.0 }, ..reach });
            }
            let is_too_long = times >= FAR_ENOUGH && window * goal.change_rate() >= MOST_CHANGES;
            if is_too_long || aim.exponent > reach.likeliest.exponent + LIKELY_WITHIN {
                break;
            }
        }
        Some(reach)
    }

    /// Rising from 0 to the horizon. Each time after the lead-in ends a window.
    pub fn grid(&self) -> Vec<f64> {
        let range = self.horizon / self.shortest;
        let steps = (range.ln() / SPACING.ln_1p()).ceil().clamp(1.0, MOST_AIMS);
        let later = (1..=steps as usize).map(|step| self.shortest * range.powf(step as f64 / steps));
        lead_in(self.shortest).into_iter().chain(later).collect()
    }

    pub fn cut<'a>(&self, classes: &'a [Reversed]) -> Vec<Cut<'a>> {
        classes.iter().map(|class| class.cut(self.shortest, self.horizon)).collect()
    }

    /// How much more a walk that first reaches the height at this time stands for: the last doubling of the time stands
    /// for all the later ones too.
    pub fn beyond(&self, time: f64) -> f64 {
        if time > 0.5 * self.horizon { self.decay / (1.0 - self.decay) } else { 0.0 }
    }
}
