//! All Markov sources as one list of phases, and their exponential tilts. Its size does not depend
//! on the number of sources.

use std::ops::Range;

use faer::Mat;

use crate::error::Result;
use crate::model::class::Class;
use crate::model::phased::Phased;
use crate::numeric::dense::{apply, product};
use crate::numeric::roots::positive_root_within;
use crate::numeric::{dot, largest, smallest};

/// Poisson bursts are this many sources for each burst that the link could carry, nearly all idle.
/// That changes a probability's logarithm by about one part in as many.
const IDLE_PER_BURST: f64 = 1e7;

#[derive(Debug, Clone, Copy)]
pub struct Move {
    pub from: usize,
    pub to: usize,
    pub rate: f64,
}

/// Sources of one class that start alike.
#[derive(Debug, Clone)]
pub struct Cohort {
    /// The mean number of them, if the initial state is random.
    pub count: f64,
    /// Their law over the class's phases.
    pub law: Vec<f64>,
}

#[derive(Debug, Clone)]
pub struct Group {
    pub phases: Range<usize>,
    pub cohorts: Vec<Cohort>,
    /// Each possible size of the cohorts, with its chance.
    pub starts: Vec<(f64, Vec<u64>)>,
    /// The time over which the class's rate stays correlated.
    pub memory: f64,
    generator: Mat<f64>,
}

#[derive(Debug, Clone, Default)]
pub struct PhaseSpace {
    pub groups: Vec<Group>,
    pub rates: Vec<f64>,
    /// Ordered by the phase that they leave.
    pub moves: Vec<Move>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Start {
    Initial,
    Stationary,
    /// Stationary, and running backward in time.
    Reversed,
}

impl PhaseSpace {
    pub fn new<'a>(classes: impl IntoIterator<Item = &'a Class>, capacity: f64, start: Start) -> Result<Self> {
        let mut space = Self::default();
        for class in classes {
            space.add(class, capacity, start)?;
        }
        space.moves.sort_by_key(|one| one.from);
        Ok(space)
    }

    fn add(&mut self, class: &Class, capacity: f64, start: Start) -> Result<()> {
        let phased = Phased::of(&class.source)?;
        let (mut rates, mut law, mut jumps, mut count) =
            (phased.rates.clone(), phased.law.clone(), phased.jumps.clone(), class.count);
        let mut starts = if start == Start::Initial { class.initial.clone() } else { Vec::new() };
        let mut within: Vec<Vec<f64>> =
            (0..starts.first().map_or(0, |first| first.1.len())).map(|state| phased.given_state(state)).collect();
        if phased.is_burst() {
            let (idle, active) = (rates.len(), class.count as f64 * class.source.mean() / rates[0]);
            let at_start = largest(starts.iter().map(|start| start.1[0] as f64)).max(0.0);
            count = (IDLE_PER_BURST * (1.0 + active + at_start + (capacity / rates[0]).min(10.0 * active + 1e3)))
                .min(4e15) as u64;
            let idle_count = count as f64 - active;
            jumps.extend(phased.endings.iter().enumerate().map(|(phase, &rate)| (phase, idle, rate)));
            jumps.extend(
                phased
                    .arrivals
                    .iter()
                    .enumerate()
                    .map(|(phase, &rate)| (idle, phase, class.count as f64 * rate / idle_count)),
            );
            law = law.iter().map(|share| share * active).chain([idle_count]).map(|mean| mean / count as f64).collect();
            rates.push(0.0);
            starts.iter_mut().for_each(|start| start.1.push(count.saturating_sub(start.1[0])));
            within.iter_mut().for_each(|law| law.push(0.0));
            within.push((0..=idle).map(|phase| f64::from(phase == idle)).collect());
        }
        if starts.is_empty() {
            (starts, within) = (vec![(1.0, vec![count])], vec![law.clone()]);
        }
        let offset = self.rates.len();
        let mut generator = Mat::zeros(rates.len(), rates.len());
        for (from, to, rate) in jumps.into_iter().filter(|jump| jump.2 > 0.0) {
            let (from, to, rate) =
                if start == Start::Reversed { (to, from, rate * law[from] / law[to]) } else { (from, to, rate) };
            generator[(from, to)] += rate;
            generator[(from, from)] -= rate;
            self.moves.push(Move { from: offset + from, to: offset + to, rate });
        }
        let cohort = |(i, law): (usize, Vec<f64>)| Cohort {
            count: starts.iter().map(|start| start.0 * start.1[i] as f64).sum(),
            law,
        };
        self.groups.push(Group {
            phases: offset..offset + rates.len(),
            cohorts: within.into_iter().enumerate().map(cohort).collect(),
            memory: class.source.memory(),
            starts,
            generator,
        });
        self.rates.extend(rates);
        Ok(())
    }

    /// The logarithm of e^((Q + tilt · R) · time) applied to e^`later`, for each phase: the worth of
    /// one source in that phase, if what it sends is rewarded by the tilt.
    pub fn worth(&self, tilt: f64, time: f64, later: &[f64]) -> Vec<f64> {
        let of_group = |group: &Group| {
            let (rates, later) = (&self.rates[group.phases.clone()], &later[group.phases.clone()]);
            let (flow, ln_scale) = exponential(&group.generator, rates, tilt, time);
            let top = largest(later.iter().copied());
            let worth = apply(flow.as_ref(), &later.iter().map(|ln| (ln - top).exp()).collect::<Vec<_>>());
            worth.into_iter().map(move |worth| worth.max(1e-300).ln() + ln_scale + top)
        };
        self.groups.iter().flat_map(of_group).collect()
    }

    /// The mean number of moves in a unit of time, at the start.
    pub fn event_rate(&self) -> f64 {
        let of_cohort = |group: &Group, cohort: &Cohort| {
            -cohort.count * cohort.law.iter().enumerate().map(|(i, p)| p * group.generator[(i, i)]).sum::<f64>()
        };
        self.groups.iter().flat_map(|group| group.cohorts.iter().map(move |cohort| of_cohort(group, cohort))).sum()
    }

    pub fn shortest_memory(&self) -> f64 {
        smallest(self.groups.iter().map(|group| group.memory))
    }

    pub fn longest_memory(&self) -> f64 {
        largest(self.groups.iter().map(|group| group.memory))
    }

    pub fn no_worth(&self) -> Vec<f64> {
        vec![0.0; self.rates.len()]
    }

    /// The logarithm of the dominant right eigenvector of Q + tilt · R. Each class's largest entry is 1.
    pub fn eigenvector(&self, tilt: f64) -> Vec<f64> {
        let of_group = |group: &Group| {
            let (flow, _) = exponential(&group.generator, &self.rates[group.phases.clone()], tilt, f64::INFINITY);
            let sums = apply(flow.as_ref(), &vec![1.0; flow.ncols()]);
            let top = largest(sums.iter().copied());
            sums.into_iter().map(move |sum| (sum / top).max(1e-300).ln())
        };
        self.groups.iter().flat_map(of_group).collect()
    }

    /// For each cohort, ln E e^worth of one of its sources at time 0.
    pub fn cohort_worths<'a>(&'a self, worth: &'a [f64]) -> impl Iterator<Item = (&'a Cohort, f64)> {
        self.groups.iter().flat_map(move |group| {
            let own = &worth[group.phases.clone()];
            group.cohorts.iter().map(move |cohort| {
                let top = largest(own.iter().zip(&cohort.law).filter(|(_, p)| **p > 0.0).map(|(ln, _)| *ln));
                (
                    cohort,
                    top + dot(&cohort.law, &own.iter().map(|ln| (ln - top).min(0.0).exp()).collect::<Vec<_>>()).ln(),
                )
            })
        })
    }

    /// ln E e^(total worth) at time 0.
    pub fn total_worth(&self, worth: &[f64]) -> f64 {
        self.cohort_worths(worth).map(|(cohort, ln)| cohort.count * ln).sum()
    }

    /// The mean and variance of the total rate at time 0, in the law reweighted by e^worth.
    pub fn rate_moments(&self, worth: &[f64]) -> (f64, f64) {
        self.moments_under(worth, &self.rates)
    }

    /// The mean and variance of the sum over all sources of a value that each phase has.
    pub fn moments_under(&self, worth: &[f64], values: &[f64]) -> (f64, f64) {
        let phases = self.groups.iter().flat_map(|group| group.cohorts.iter().map(|_| group.phases.clone()));
        phases.zip(self.cohort_worths(worth)).fold((0.0, 0.0), |sum, (phases, (cohort, normaliser))| {
            let law: Vec<f64> =
                phases.clone().zip(&cohort.law).map(|(i, p)| p * (worth[i] - normaliser).exp()).collect();
            let mean = dot(&law, &values[phases.clone()]);
            let variance: f64 = law.iter().zip(&values[phases]).map(|(p, value)| p * (value - mean).powi(2)).sum();
            (sum.0 + cohort.count * mean, sum.1 + cohort.count * variance)
        })
    }

    /// The tilt times the standard deviation of what arrives by a time, under that tilt.
    pub fn tilted_spread(&self, time: f64, tilt: f64) -> f64 {
        let cumulant = |factor: f64| self.total_worth(&self.worth(factor * tilt, time, &self.no_worth()));
        (cumulant(1.02) + cumulant(0.98) - 2.0 * cumulant(1.0)).max(0.0).sqrt() / 0.02
    }

    /// The Chernoff bound on the chance that what arrives during `window` exceeds `amount`.
    /// `None` if the sources cannot send so much.
    pub fn chernoff(&self, window: Range<f64>, amount: f64, guess: f64) -> Option<Chernoff> {
        let cumulant = |tilt: f64| {
            self.total_worth(&self.worth(
                0.0,
                window.start,
                &self.worth(tilt, window.end - window.start, &self.no_worth()),
            ))
        };
        let exponent = |tilt: f64| tilt * amount - cumulant(tilt);
        let most = largest(self.rates.iter().copied()) * (window.end - window.start);
        // The slope is by differences. A rough tilt only loosens the bound.
        let surplus = |tilt: f64| match tilt * most {
            reward if reward > 1e9 => 1.0,
            reward if reward < 1e-12 => -1.0,
            _ => (exponent(0.999 * tilt) - exponent(1.001 * tilt)) / (0.002 * tilt * amount),
        };
        let tilt = positive_root_within(surplus, guess, 1e-4)?;
        let found = Chernoff { tilt, exponent: exponent(tilt).max(0.0) };
        (tilt * most < 1e8).then_some(if tilt * most < 1e-11 { Chernoff::default() } else { found })
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Chernoff {
    pub tilt: f64,
    /// The chance is at most e^-exponent.
    pub exponent: f64,
}

/// e^((Q + tilt · R) · time), as a matrix whose largest entry is 1 and the logarithm of its scale.
fn exponential(generator: &Mat<f64>, rates: &[f64], tilt: f64, time: f64) -> (Mat<f64>, f64) {
    let n = rates.len();
    if time == 0.0 {
        return (Mat::identity(n, n), 0.0);
    }
    // Shifted to have no negative entry, so that the series does not cancel.
    let shift = largest((0..n).map(|i| -generator[(i, i)]));
    let size = shift + tilt * largest(rates.iter().copied());
    let doublings = (8.0 * size * time).log2().ceil().clamp(0.0, 90.0);
    let step = (time / doublings.exp2()).min(0.125 / size);
    let scaled = Mat::from_fn(n, n, |i, j| step * (generator[(i, j)] + f64::from(i == j) * (shift + tilt * rates[i])));
    let mut flow = Mat::<f64>::identity(n, n);
    for k in (1..=10).rev() {
        flow = product(scaled.as_ref(), flow.as_ref());
        flow *= 1.0 / f64::from(k);
        (0..n).for_each(|i| flow[(i, i)] += 1.0);
    }
    let mut ln_scale = -shift * step;
    for _ in 0..doublings as usize {
        flow = product(flow.as_ref(), flow.as_ref());
        let top = flow.norm_max();
        flow *= 1.0 / top;
        ln_scale = 2.0 * ln_scale + top.ln();
    }
    (flow, ln_scale)
}
