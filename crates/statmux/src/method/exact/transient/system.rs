//! The joint chain with its initial law: what both routes to the transform start from.

use faer::Mat;

use crate::error::Result;
use crate::method::exact::general::lumped::{Joint, Lumping, check_size, lumpings};
use crate::method::exact::kronecker::TwoState;
use crate::model::queue::Queue;
use crate::numeric::discrete::ln_poisson;
use crate::numeric::semigroup::Semigroup;

/// For two-state sources with an unbounded and with a finite buffer, and for any others. Each point of
/// the transform takes dense solves, whose time grows as the cube of the states.
const MOST_STATES: [usize; 2] = [6000, 2000];
pub const MOST_GENERAL_STATES: usize = 1000;
/// Bursts are cut off at a number that is reached with less than this chance, which is added to the error.
/// A smaller chance needs more states.
const CUT_CHANCE: f64 = 1e-14;
/// The search for that number starts so many standard deviations above the mean, where the chance is still
/// larger. It gives up after more steps than the limits above allow states.
const FIRST_CUT_IN_SDS: f64 = 6.0;
const MOST_CUTS_TRIED: u64 = 10_000;

pub struct System<'a> {
    pub queue: Queue<'a>,
    pub classes: Vec<Lumping<'a>>,
    /// Each class's initial law over its own states.
    pub initial_by_class: Vec<Vec<f64>>,
    pub chain: Joint,
    pub drifts: Vec<f64>,
    pub initial: Vec<f64>,
    /// A bound on the chance that, by the horizon, more bursts overlap than the chain holds.
    pub cut_error: f64,
}

/// A number of bursts that is almost never reached by the horizon, and the chance that it is.
fn burst_cut(class: &Lumping, horizon: f64) -> (u64, f64) {
    let (copies, peak) = (class.class.count as f64, class.phased.rates[0]);
    let mean = copies * class.class.source.mean() / peak;
    let arrivals = 1.0 + copies * class.phased.arrivals.iter().sum::<f64>() * horizon;
    // Those that began after time 0 number at most a Poisson variable with the stationary mean.
    let reached = |k: u64| arrivals * ln_poisson(k, mean).exp() / (1.0 - mean / (k as f64 + 1.0));
    let first = (mean + FIRST_CUT_IN_SDS * mean.sqrt()) as u64 + 1;
    let last = first + MOST_CUTS_TRIED;
    let extra = (first..last).find(|&k| reached(k) < CUT_CHANCE).unwrap_or(last);
    (extra + class.class.initial.iter().map(|start| start.1[0]).max().unwrap_or(0), reached(extra))
}

impl<'a> System<'a> {
    pub fn new(queue: Queue<'a>, horizon: f64) -> Result<Self> {
        let (mut classes, mut cut_error) = (lumpings(queue.traffic)?, 0.0);
        for class in classes.iter_mut().filter(|class| class.phased.is_burst()) {
            let (cut, error) = burst_cut(class, horizon);
            (class.population, cut_error) = (cut, cut_error + error);
        }
        match classes.iter().all(|class| TwoState::of(class.class).is_some()) {
            true => check_size(&classes, MOST_STATES[usize::from(queue.buffer.is_finite())], "over time")?,
            false => check_size(&classes, MOST_GENERAL_STATES, "over time for such sources")?,
        }
        let chain = Joint::new(queue.traffic, &classes);
        let initial_by_class: Vec<Vec<f64>> = classes.iter().map(Lumping::initial_law).collect();
        let beside =
            |joint: Vec<f64>, own: &Vec<f64>| joint.iter().flat_map(|p| own.iter().map(move |q| p * q)).collect();
        let initial = initial_by_class.iter().fold(vec![1.0], beside);
        let drifts = chain.rates.iter().map(|&rate| queue.drift(rate)).collect();
        Ok(Self { queue, classes, initial_by_class, chain, drifts, initial, cut_error })
    }

    /// For each joint state, its number among each class's own states.
    pub fn class_states(&self, mut state: usize) -> Vec<usize> {
        let mut own = vec![0; self.classes.len()];
        for (own, law) in own.iter_mut().zip(&self.initial_by_class).rev() {
            (*own, state) = (state % law.len(), state / law.len());
        }
        own
    }

    /// The paths whose drift has never changed, one group for each drift other than zero.
    pub fn straight_paths(&self) -> Vec<StraightPaths> {
        let mut order: Vec<usize> = (0..self.drifts.len()).filter(|&state| self.drifts[state] != 0.0).collect();
        order.sort_by(|&a, &b| self.drifts[a].total_cmp(&self.drifts[b]));
        let alike =
            |&a: &usize, &b: &usize| self.queue.drift(self.queue.capacity + self.drifts[a] - self.drifts[b]) == 0.0;
        let group = |states: &[usize]| {
            let mut place = vec![None; self.drifts.len()];
            states.iter().enumerate().for_each(|(i, &state)| place[state] = Some(i));
            let (mut flows, mut leaks) = (Mat::zeros(states.len(), states.len()), vec![0.0; states.len()]);
            for &(from, to, rate) in &self.chain.jumps {
                match (place[from], place[to]) {
                    (Some(from), Some(to)) => flows[(from, to)] += rate,
                    (Some(from), None) => leaks[from] += rate,
                    _ => {}
                }
            }
            StraightPaths {
                drift: self.drifts[states[0]],
                states: states.to_vec(),
                initial: states.iter().map(|&state| self.initial[state]).collect(),
                mixing: (flows.norm_max() > 0.0).then(|| Semigroup::new(flows.as_ref(), &leaks)),
                leaks,
            }
        };
        order
            .chunk_by(alike)
            .filter(|states| states.iter().any(|&state| self.initial[state] > 0.0))
            .map(group)
            .collect()
    }
}

/// These paths are an atom in the content's law, which moves at their drift. Where it crosses a
/// level, the answer jumps.
pub struct StraightPaths {
    pub drift: f64,
    pub states: Vec<usize>,
    initial: Vec<f64>,
    leaks: Vec<f64>,
    mixing: Option<Semigroup>,
}

impl StraightPaths {
    /// The chance of being on such a path at this time, in each of the states.
    pub fn masses(&self, time: f64) -> Vec<f64> {
        match &self.mixing {
            Some(semigroup) => semigroup.advance(time, &self.initial),
            None => self.initial.iter().zip(&self.leaks).map(|(p, leak)| p * (-leak * time).exp()).collect(),
        }
    }
}
