//! Several classes' arrivals as one Markov modulated Poisson process (MMPP), whose state is the number of sources in
//! each phase.

use std::collections::HashMap;

use super::class::Class;
use super::phased::Phased;
use super::source::Model;
use crate::error::{Error, Result};

/// A state is left out of an [`Environment`] if it is less likely than the usual one by e to this power, which is 2e-22.
const LN_NEGLIGIBLE: f64 = -50.0;
/// A solver holds dense matrices over the states, so more would take minutes.
const MOST_STATES: usize = 3000;

/// One phase of one class's sources.
#[derive(Debug, Clone, Copy)]
pub struct SourcePhase {
    pub class: usize,
    /// The arrivals in a unit of time from one source in this phase.
    pub rate: f64,
    /// The mean number of sources in it.
    pub mean_count: f64,
}

/// A source's change of phase. A burst begins from no phase, and ends into none.
#[derive(Debug, Clone, Copy)]
pub struct PhaseMove {
    pub from: Option<usize>,
    pub to: Option<usize>,
    /// The rate for each source in the phase `from`, or in all if there is none.
    pub rate: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Mmpp {
    /// For each class, the rate of its arrivals that depend on no state.
    pub steady: Vec<f64>,
    pub phases: Vec<SourcePhase>,
    pub moves: Vec<PhaseMove>,
    /// For each class, its number of sources if that is fixed.
    pub populations: Vec<Option<u64>>,
}

/// The likely states of an [`Mmpp`], one by one.
pub struct Environment {
    /// For each class, its rate of arrivals in each state.
    pub rates: Vec<Vec<f64>>,
    /// Each transition, as (from, to, rate).
    pub moves: Vec<(usize, usize, f64)>,
    /// Whether any state was left out as too unlikely.
    pub is_truncated: bool,
}

impl Mmpp {
    /// The arrivals of classes of Poisson packets, and of Markov sources with Poisson spacing.
    pub fn of(classes: &[&Class]) -> Result<Self> {
        let mut all = Self::default();
        classes.iter().try_for_each(|class| all.add(class)).map(|()| all)
    }

    /// Adds a class. If it is of another kind, that is an error and nothing is added.
    pub fn add(&mut self, class: &Class) -> Result<()> {
        let (count, place, first) = (class.count as f64, self.steady.len(), self.phases.len());
        let (steady, modulated) = match &class.source.0 {
            _ if class.count == 0 => (0.0, None),
            Model::Poisson(poisson) => (count * poisson.arrival_rate, None),
            Model::Modulated(modulated) => (0.0, Some((modulated, Phased::of(&modulated.payload)?))),
            _ => {
                let message =
                    format!("it needs arrivals that come at random, and those of {:?} are evenly spaced", class.name);
                return Err(Error::not_applicable(message));
            }
        };
        self.steady.push(steady);
        self.populations.push(modulated.as_ref().filter(|it| !it.1.is_burst()).map(|_| class.count));
        let Some((modulated, phased)) = modulated else { return Ok(()) };
        let sources = count * if phased.is_burst() { modulated.payload.mean() / phased.rates[0] } else { 1.0 };
        for (phase, (rate, share)) in phased.rates.iter().zip(&phased.distribution).enumerate() {
            self.phases.push(SourcePhase {
                class: place,
                rate: rate / modulated.size.mean,
                mean_count: sources * share,
            });
            let here = Some(first + phase);
            self.moves.push(PhaseMove { from: None, to: here, rate: count * phased.arrivals[phase] });
            self.moves.push(PhaseMove { from: here, to: None, rate: phased.endings[phase] });
        }
        let jump = |&(from, to, rate): &(usize, usize, f64)| PhaseMove {
            from: Some(first + from),
            to: Some(first + to),
            rate,
        };
        self.moves.extend(phased.jumps.iter().map(jump));
        self.moves.retain(|it| it.rate > 0.0);
        Ok(())
    }

    /// Each phase's count at its mean, rounded so that a fixed number of sources keeps its sum.
    fn usual_counts(&self) -> Vec<u64> {
        let (mut sums, mut counts) = (vec![0.0; self.steady.len()], Vec::new());
        for phase in &self.phases {
            let before: f64 = sums[phase.class];
            sums[phase.class] += phase.mean_count;
            counts.push((sums[phase.class].round() - before.round()) as u64);
        }
        counts
    }

    /// Lists the states by a search outward from the usual one. The counts are multinomial or Poisson, so one move
    /// changes a state's probability by a factor that is known.
    pub fn environment(&self) -> Result<Environment> {
        let mut states = vec![(self.usual_counts(), 0.0)];
        let mut places = HashMap::from([(states[0].0.clone(), 0)]);
        let (mut moves, mut is_truncated, mut from) = (Vec::new(), false, 0);
        while let Some((counts, ln_weight)) = states.get(from).cloned() {
            for one in self.moves.iter().filter(|one| one.from.is_none_or(|phase| counts[phase] > 0)) {
                let (mut next, mut ln_next) = (counts.clone(), ln_weight);
                if let Some(phase) = one.from {
                    ln_next += (next[phase] as f64 / self.phases[phase].mean_count).ln();
                    next[phase] -= 1;
                }
                if let Some(phase) = one.to {
                    next[phase] += 1;
                    ln_next += (self.phases[phase].mean_count / next[phase] as f64).ln();
                }
                if ln_next < LN_NEGLIGIBLE {
                    is_truncated = true;
                    continue;
                }
                let to = *places.entry(next.clone()).or_insert_with(|| {
                    states.push((next, ln_next));
                    states.len() - 1
                });
                moves.push((from, to, one.rate * one.from.map_or(1.0, |phase| counts[phase] as f64)));
            }
            if states.len() > MOST_STATES {
                return Err(Error::past_limit(format!("the sources have more than {MOST_STATES} likely states")));
            }
            from += 1;
        }
        let kept = returning_states(states.len(), &moves);
        let rate = |class: usize, counts: &[u64]| {
            let own = self.phases.iter().zip(counts).filter(|it| it.0.class == class);
            self.steady[class] + own.map(|(phase, &count)| phase.rate * count as f64).sum::<f64>()
        };
        let kept_states = || states.iter().zip(&kept).filter(|it| it.1.is_some()).map(|it| &it.0.0);
        Ok(Environment {
            rates: (0..self.steady.len()).map(|class| kept_states().map(|it| rate(class, it)).collect()).collect(),
            moves: moves.iter().filter_map(|&(from, to, rate)| Some((kept[from]?, kept[to]?, rate))).collect(),
            is_truncated,
        })
    }
}

/// Numbers the states from which the first can be reached. Truncation can leave others, which would trap the chain.
fn returning_states(count: usize, moves: &[(usize, usize, f64)]) -> Vec<Option<usize>> {
    let (mut origins, mut returns, mut open) = (vec![Vec::new(); count], vec![false; count], vec![0]);
    moves.iter().for_each(|&(from, to, _)| origins[to].push(from));
    returns[0] = true;
    while let Some(state) = open.pop() {
        open.extend(origins[state].iter().filter(|&&from| !std::mem::replace(&mut returns[from], true)));
    }
    let mut numbers = 0..;
    returns.into_iter().map(|is_kept| is_kept.then(|| numbers.next()).flatten()).collect()
}

impl Environment {
    /// The rate of all arrivals in each state.
    pub fn total_rates(&self) -> Vec<f64> {
        (0..self.rates[0].len()).map(|state| self.rates.iter().map(|rates| rates[state]).sum()).collect()
    }
}
