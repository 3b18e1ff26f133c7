//! The states of like servers with phase-type service, as the number of them in each phase.

use std::collections::HashMap;

use crate::error::{Error, Result};
use crate::traffic::holding::Phase;

/// A solver holds dense matrices over the states, so more would take minutes.
const MOST_STATES: f64 = 3000.0;

/// Transitions as (from, to, rate or probability).
pub type Moves = Vec<(usize, usize, f64)>;

pub struct ServiceStates<'a> {
    phases: &'a [Phase],
    servers: u64,
}

/// How the states change while every server is busy and requests wait.
pub struct AllBusy {
    pub states: usize,
    /// The moves in which a request goes on to its next phase.
    pub advances: Moves,
    /// The moves in which one ends, and the next in line takes its server.
    pub handovers: Moves,
}

impl<'a> ServiceStates<'a> {
    pub fn new(phases: &'a [Phase], servers: u64) -> Result<Self> {
        let states = Self { phases, servers };
        let too_many = || format!("{servers} servers with {} phases of service have too many states", phases.len());
        if states.count(servers) > MOST_STATES { Err(Error::past_limit(too_many())) } else { Ok(states) }
    }

    /// The number of states with so many servers busy.
    pub fn count(&self, busy: u64) -> f64 {
        (1..self.phases.len()).map(|phase| (busy as f64 + phase as f64) / phase as f64).product::<f64>().round()
    }

    /// Lists those states, always in the same order.
    fn listed(&self, busy: u64) -> Vec<Vec<u64>> {
        let mut states = vec![vec![busy]];
        for last in 0..self.phases.len() - 1 {
            let splits = |state: Vec<u64>| {
                (0..=state[last]).map(move |moved| [&state[..last], &[state[last] - moved, moved]].concat())
            };
            states = states.into_iter().flat_map(splits).collect();
        }
        states
    }

    /// The moves from the states with `busy` servers. `step` gives, for a phase and its count, the phase that loses a
    /// server, the one that gains it, and the rate.
    fn moves(&self, busy: u64, after: u64, step: impl Fn(usize, f64) -> (Option<usize>, Option<usize>, f64)) -> Moves {
        if let [_] = self.phases {
            return Vec::from_iter(Some((0, 0, step(0, busy as f64).2)).filter(|only| only.2 > 0.0));
        }
        let places: HashMap<Vec<u64>, usize> = self.listed(after).into_iter().zip(0..).collect();
        let mut moves = Vec::new();
        for (from, state) in self.listed(busy).into_iter().enumerate() {
            let steps = state.iter().enumerate().map(|(phase, &count)| step(phase, count as f64));
            for (loser, gainer, rate) in steps.filter(|it| it.2 > 0.0) {
                let mut next = state.clone();
                loser.into_iter().for_each(|phase| next[phase] -= 1);
                gainer.into_iter().for_each(|phase| next[phase] += 1);
                moves.push((from, places[&next], rate));
            }
        }
        moves
    }

    /// A request goes on to its next phase.
    pub fn advances(&self, busy: u64) -> Moves {
        let rate = |phase: &Phase| if phase.continues { phase.rate } else { 0.0 };
        self.moves(busy, busy, |phase, count| (Some(phase), Some(phase + 1), count * rate(&self.phases[phase])))
    }

    /// A request ends, and frees its server.
    pub fn endings(&self, busy: u64) -> Moves {
        let rate = |phase: &Phase| if phase.continues { 0.0 } else { phase.rate };
        self.moves(busy, busy.saturating_sub(1), |phase, count| (Some(phase), None, count * rate(&self.phases[phase])))
    }

    /// A request takes a free server. These are probabilities.
    pub fn starts(&self, busy: u64) -> Moves {
        self.moves(busy, busy + 1, |phase, _| (None, Some(phase), self.phases[phase].start))
    }

    pub fn all_busy(&self) -> AllBusy {
        let starts = self.starts(self.servers - 1);
        let with_start = |(from, freed, rate): (usize, usize, f64)| {
            let own = &starts[starts.partition_point(|it| it.0 < freed)..starts.partition_point(|it| it.0 <= freed)];
            own.iter().map(move |&(_, to, probability)| (from, to, rate * probability))
        };
        AllBusy {
            states: self.count(self.servers) as usize,
            advances: self.advances(self.servers),
            handovers: self.endings(self.servers).into_iter().flat_map(with_start).collect(),
        }
    }
}
