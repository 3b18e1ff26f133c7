//! Multilevel splitting, which makes rare waits common. It is RESTART with prolonged retrials: M. and J.
//! Villén-Altamirano, "RESTART: a method for accelerating rare event simulations", 1991.
//!
//! A path whose importance rises past a threshold is split into several, which share its weight. When one of them has
//! fallen well below that threshold again it ends, unless it is the original, which takes the whole weight back. Any
//! thresholds give unbiased estimates, and good ones give small variances.

use super::counts::Counts;
use super::path::{State, System};
use crate::sim::Worker;

/// A path is split into so many, and each threshold is reached so many times less often than the one before.
const SPLIT: usize = 4;
/// The share of the events that are above the first threshold.
const FIRST_SHARE: f64 = 0.05;
/// A pilot run places at most so many thresholds beyond those that it ran with, as it sees no further.
const NEW_IN_A_ROUND: usize = 2;

#[derive(Clone, Copy)]
struct Threshold {
    /// A path splits when its importance reaches this.
    split: f64,
    /// The copies end when theirs is below this.
    end: f64,
}

#[derive(Clone, Default)]
pub struct Splitting {
    thresholds: Vec<Threshold>,
    /// The priority whose long waits the importance leads to.
    rank: usize,
}

impl Splitting {
    /// Plain simulation, which later thresholds will tune to the requests of this rank.
    pub fn none(rank: usize) -> Self {
        Self { thresholds: Vec::new(), rank }
    }

    pub fn levels(&self) -> usize {
        self.thresholds.len()
    }

    /// The share of the events that are above the highest threshold.
    pub fn depth(&self) -> f64 {
        FIRST_SHARE * (SPLIT as f64).powi(1 - self.levels() as i32)
    }

    /// Places the thresholds anew, from weighted samples of the importance. It adds some only if it may go `deeper`.
    pub fn tuned(&self, samples: &mut [(f64, f64)], deeper: bool) -> Self {
        samples.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let (total, mut above) = (samples.iter().map(|sample| sample.1).sum::<f64>(), 0.0);
        let tail = Vec::from_iter(samples.chunk_by(|a, b| a.0 == b.0).map(|equal| {
            above += equal.iter().map(|sample| sample.1).sum::<f64>() / total;
            (equal[0].0, above)
        }));
        let reached_by = |share: f64| Some(tail[..tail.partition_point(|it| it.1 <= share)].last()?.0);
        let threshold = |level: usize| {
            let share = FIRST_SHARE * (SPLIT as f64).powi(-(level as i32));
            Some(Threshold { split: reached_by(share)?, end: reached_by(share * (SPLIT as f64).sqrt())? })
        };
        let most = self.levels() + usize::from(deeper) * NEW_IN_A_ROUND;
        Self { thresholds: (0..most).map_while(threshold).collect(), rank: self.rank }
    }

    /// Runs one replication, which counts from the end of the warm-up. `observe` gets the importance and the weight
    /// after each event, and may end the run by giving `None`.
    #[inline]
    pub fn run(
        &self,
        system: &System,
        (warm_up, duration): (f64, f64),
        counts: &mut Counts,
        worker: &mut Worker,
        mut observe: impl FnMut(f64, f64) -> Option<()>,
    ) -> Option<()> {
        let end = warm_up + duration;
        let (mut first, mut others) = system.start(end, worker)?;
        counts.weight = 0.0;
        while first.now < warm_up {
            system.step(&mut first, &mut others, (warm_up, end), counts, worker)?;
        }
        // Each path that is still to run, with the level at which it was copied.
        let mut paths: Vec<(State, usize)> = vec![(first, 0)];
        while let Some((mut state, born)) = paths.pop() {
            let mut level = born;
            counts.weight = (SPLIT as f64).powi(-(level as i32));
            while state.now < end {
                let importance = system.importance(&state, self.rank);
                while level > 0 && importance < self.thresholds[level - 1].end {
                    (level, counts.weight) = (level - 1, counts.weight * SPLIT as f64);
                }
                if level < born {
                    break;
                }
                while self.thresholds.get(level).is_some_and(|next| importance >= next.split) {
                    (level, counts.weight) = (level + 1, counts.weight / SPLIT as f64);
                    paths.extend((1..SPLIT).map(|_| (system.copy(&state, &mut worker.random), level)));
                }
                observe(importance, counts.weight)?;
                system.step(&mut state, &mut others, (end, end), counts, worker)?;
            }
        }
        Some(())
    }
}
