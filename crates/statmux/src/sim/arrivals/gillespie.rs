//! The event loop for Markov sources. It keeps only the number in each phase, so an event costs
//! the same for ten sources as for ten million.
//!
//! It is the direct method of D. Gillespie, "Exact stochastic simulation of coupled chemical reactions", 1977.

use rand::{Rng, RngExt};
use rand_distr::{Binomial, Distribution};

use super::individuals::choose_start;
use crate::numeric::dot;
use crate::sim::runner::{Random, Worker};
use crate::traffic::{Move, PhaseSpace};

/// A long path asks whether it may go on once its stretches times its phases reach this, as an event's cost grows with
/// the phases. Reading the clock at every stretch would slow a small model.
const WORK_PER_CHECK: usize = 256;
/// A move's rate is changed by at most e^200 either way, so that sums of rates stay finite and above zero.
/// The likelihood uses the same limited value, so this adds no bias.
const MOST_LN_TILT: f64 = 200.0;

/// The rates of the moves under one change of measure.
#[derive(Debug, Clone)]
pub struct Dynamics {
    phases: Vec<PhaseDynamics>,
    moves: Vec<MoveDynamics>,
    /// The log likelihood ratio for each unit of a path's statistics.
    pub score: Vec<f64>,
}

#[derive(Debug, Clone, Copy, Default)]
struct PhaseDynamics {
    /// The rate at which one source leaves it.
    leaving: f64,
    first_move: usize,
    other_moves: usize,
}

/// With up to this many phases, the running sums stay in registers.
const FEW: usize = 4;

#[derive(Debug, Clone, Copy)]
struct MoveDynamics {
    /// The probability of this move or an earlier one, among those from its phase.
    threshold: f64,
    to: usize,
    rate_change: f64,
    /// What it adds to the first running sums.
    changes: [f64; FEW],
}

impl Dynamics {
    /// Tilts the chain exponentially: each move's rate is multiplied by the weight of the phase that it enters, over
    /// that of the phase that it leaves. Equal weights give the original chain.
    pub fn new(space: &PhaseSpace, ln_weights: &[f64]) -> Self {
        let ln_tilt = |one: &Move| (ln_weights[one.to] - ln_weights[one.from]).clamp(-MOST_LN_TILT, MOST_LN_TILT);
        let mut score: Vec<f64> = space.moves.iter().map(ln_tilt).collect();
        let (mut phases, mut thresholds) = (vec![PhaseDynamics::default(); ln_weights.len()], Vec::new());
        let mut unchanged = vec![0.0; ln_weights.len()];
        for (i, one) in space.moves.iter().enumerate() {
            let phase = &mut phases[one.from];
            if phase.leaving == 0.0 {
                phase.first_move = i;
            }
            phase.other_moves = i - phase.first_move;
            phase.leaving += one.rate * score[i].exp();
            unchanged[one.from] += one.rate;
            thresholds.push(phase.leaving);
        }
        let describe = |(one, reach): (&Move, f64)| MoveDynamics {
            threshold: reach / phases[one.from].leaving,
            to: one.to,
            rate_change: space.rates[one.to] - space.rates[one.from],
            changes: std::array::from_fn(|i| {
                f64::from(i >= one.to) * phases[one.to].leaving - f64::from(i >= one.from) * phases[one.from].leaving
            }),
        };
        let moves = space.moves.iter().zip(thresholds).map(describe).collect();
        score.extend(unchanged.iter().zip(&phases).map(|(unchanged, phase)| unchanged - phase.leaving));
        Self { phases, moves, score }
    }
}

/// Takes a path piece by piece.
pub trait Observer {
    /// Takes a stretch of constant total rate. It returns the time into that stretch at which to stop the path, if any.
    fn piece(&mut self, rate: f64, length: f64) -> Option<f64>;

    /// A source has moved from one phase to another, at the end of the last piece.
    #[inline(always)]
    fn moved(&mut self, _from: usize, _to: usize) {}
}

/// One sample path of the number of sources in each phase.
pub struct Jumps<'a> {
    space: &'a PhaseSpace,
    pub time: f64,
    pub counts: Vec<f64>,
    /// The size of each cohort at the start.
    pub cohorts: Vec<f64>,
    /// For each move: how often it was made, and the sum of the times.
    made: Vec<[f64; 2]>,
}

/// Uniform on [0, 1), from 52 random bits as the mantissa of a number between 1 and 2.
#[inline(always)]
fn uniform(random: &mut Random) -> f64 {
    f64::from_bits(1f64.to_bits() | random.next_u64() >> 12) - 1.0
}

impl<'a> Jumps<'a> {
    /// Draws the initial state, with each phase's probability tilted by its weight.
    pub fn start(space: &'a PhaseSpace, ln_weights: &[f64], random: &mut Random) -> Self {
        let (mut counts, mut cohorts) = (vec![0.0; ln_weights.len()], Vec::new());
        let mut normalisers = space.cohort_ln_mgfs(ln_weights);
        for group in &space.groups {
            for (&size, (cohort, normaliser)) in choose_start(&group.starts, random).iter().zip(normalisers.by_ref()) {
                let tilted = |(phase, &p): (usize, &f64)| {
                    (phase, if p > 0.0 { p * (ln_weights[phase] - normaliser).exp() } else { 0.0 })
                };
                let mut probabilities = Vec::from_iter(group.phases.clone().zip(&cohort.distribution).map(tilted));
                // The multinomial is drawn as binomials from the rarest phase up, so that the mass left never cancels.
                probabilities.sort_by(|a, b| a.1.total_cmp(&b.1));
                let (mut left, mut mass) = (size, 1.0);
                for (i, &(phase, probability)) in probabilities.iter().enumerate() {
                    let share = if i + 1 == probabilities.len() { 1.0 } else { (probability / mass).min(1.0) };
                    let here = Binomial::new(left, share).map_or(0, |distribution| distribution.sample(random));
                    (counts[phase], left, mass) = (counts[phase] + here as f64, left - here, mass - probability);
                }
                cohorts.push(size as f64);
            }
        }

        Self { space, time: 0.0, counts, cohorts, made: vec![[0.0; 2]; space.moves.len()] }
    }

    pub fn rate(&self) -> f64 {
        dot(&self.counts, &self.space.rates)
    }

    /// Appends how often each move was made so far, and the time that sources spent in each phase.
    pub fn push_statistics(&self, out: &mut Vec<f64>) {
        out.extend(self.made.iter().map(|made| made[0]));
        let start = out.len();
        out.extend(self.counts.iter().map(|count| count * self.time));
        for (one, made) in self.space.moves.iter().zip(&self.made) {
            out[start + one.from] += made[1];
            out[start + one.to] -= made[1];
        }
    }

    /// Runs until a time, or until the observer stops it, and says whether the observer did.
    /// `None` if the run has to end.
    pub fn advance(
        &mut self,
        dynamics: &Dynamics,
        until: f64,
        observer: &mut impl Observer,
        worker: &mut Worker,
    ) -> Option<bool> {
        for stretch in 1.. {
            worker.refill_waits();
            let ended = match self.counts.len() {
                0..=FEW => self.stretch([0.0; FEW], dynamics, until, observer, worker),
                phases => self.stretch(vec![0.0; phases], dynamics, until, observer, worker),
            };
            if ended.is_some() {
                return ended;
            }
            if stretch % WORK_PER_CHECK.div_ceil(self.counts.len().max(FEW)) == 0 {
                worker.may_continue()?;
            }
        }
        None
    }

    /// Runs while the drawn waits last. The running sums start afresh, so that rounding cannot build up.
    /// `sums[i]` is the rate of all moves out of the phases up to i. This is one function so that its
    /// state stays in registers.
    #[inline(never)]
    fn stretch(
        &mut self,
        mut sums: impl AsMut<[f64]>,
        dynamics: &Dynamics,
        until: f64,
        observer: &mut impl Observer,
        worker: &mut Worker,
    ) -> Option<bool> {
        let (sums, counts, made) = (sums.as_mut(), &mut self.counts[..], &mut self.made[..]);
        let (phases, moves, last) = (&dynamics.phases[..], &dynamics.moves[..], sums.len() - 1);
        let mut total = 0.0;
        for (i, sum) in sums.iter_mut().enumerate() {
            total += counts.get(i).map_or(0.0, |count| count * phases[i].leaving);
            *sum = total;
        }
        let (mut time, mut rate, mut random) = (self.time, dot(counts, &self.space.rates), worker.random.clone());
        let (mut events, mut ended) = (0, None);
        let mut waits = worker.waits.iter().rev();
        for wait in waits.by_ref() {
            let wait = wait / sums[last].abs();
            let in_time = time + wait < until;
            if let Some(part) = observer.piece(rate, if in_time { wait } else { until - time }) {
                (time, ended) = (time + part, Some(true));
                break;
            }
            if !in_time {
                (time, ended) = (until, Some(false));
                break;
            }
            (time, events) = (time + wait, events + 1);
            let pick = uniform(&mut random) * sums[last];
            let from: usize = sums[..last].iter().map(|&sum| usize::from(sum <= pick)).sum();
            // Rounding can leave an empty phase a sliver of the total.
            if counts.get(from).is_none_or(|&count| count < 0.5) {
                continue;
            }
            let PhaseDynamics { leaving, mut first_move, other_moves } = phases[from];
            if other_moves > 0 {
                let pick: f64 = random.random();
                let earlier = moves[first_move..][..other_moves].iter().map(|one| usize::from(one.threshold <= pick));
                first_move += earlier.sum::<usize>();
            }
            let one = &moves[first_move];
            if sums.len() == FEW {
                sums.iter_mut().zip(one.changes).for_each(|(sum, change)| *sum += change);
            } else {
                let entering = phases[one.to].leaving;
                let (first, second) = (from.min(one.to), from.max(one.to));
                let between = if from < one.to { -leaving } else { entering };
                sums[first..second].iter_mut().for_each(|sum| *sum += between);
                sums[second..].iter_mut().for_each(|sum| *sum += entering - leaving);
            }
            counts[from] -= 1.0;
            counts[one.to] += 1.0;
            rate += one.rate_change;
            observer.moved(from, one.to);
            made[first_move] = [made[first_move][0] + 1.0, made[first_move][1] + time];
        }
        let unused = waits.len();
        worker.waits.truncate(unused);
        (self.time, worker.random) = (time, random);
        worker.transitions += events;
        ended
    }
}
