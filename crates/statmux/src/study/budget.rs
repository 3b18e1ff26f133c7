//! The time for one question, and how its parts share it.
//!
//! A question ends within 1.5 budgets. Simulation should end at the budget itself. Each later deadline below stops more
//! of the work, which leaves the rest of the time to the quick methods.

use std::time::{Duration, Instant};

/// Until this many budgets, a simulation that has too few replications for an interval goes on.
const SAMPLING_LIMIT: f64 = 1.1;
/// From here on a solution in progress is abandoned, and a search ends with what it has.
const CUTOFF: f64 = 1.25;
/// From here on no further case of a list is begun.
const LAST_START: f64 = 1.35;
/// However small the budget, the quick methods may improve on each other for this long. On most links they need less.
const GRACE: Duration = Duration::from_millis(250);
/// About 30 years. A longer time might overflow the clock.
const LONGEST: Duration = Duration::from_secs(1_000_000_000);
/// A search solves the queue about this many times over, as its later steps start from the earlier ones.
const SOLUTIONS_IN_A_SEARCH: f64 = 8.0;
/// However long the list, a case may be predicted to take this many seconds. Simulation would not be quicker.
const LEAST_CASE_ALLOWANCE: f64 = 0.05;
/// A case may take this many times its share to get a first interval, before it makes do with a bound.
const CASE_OVERRUN: f64 = 3.0;
/// Planning a simulation may take this share of the time that is left for sampling.
const PLANNING_SHARE: f64 = 0.4;
/// At most this share of the time is kept back for the quick methods, so that the better ones still get most of it.
const MOST_RESERVED: f64 = 0.4;

/// What one part of a question may spend.
#[derive(Debug, Clone, Copy)]
pub struct Budget {
    /// The seconds that one solution may be predicted to take. It does not depend on the clock, so that every
    /// machine chooses the same method.
    allowance: f64,
    /// The moment at which a simulation that runs under this budget should stop.
    deadline: Instant,
    /// When it must end, even with no result.
    limit: Instant,
    cutoff: Instant,
    last_start: Instant,
    /// Whether methods that do not simulate are held to it too.
    limits_solvers: bool,
}

impl Budget {
    pub fn starting_now(length: Duration) -> Self {
        let (now, length) = (Instant::now(), length.min(LONGEST));
        let after = |budgets: f64| now + length.mul_f64(budgets);
        Self {
            allowance: length.as_secs_f64(),
            deadline: after(1.0),
            limit: after(SAMPLING_LIMIT),
            cutoff: after(CUTOFF),
            last_start: after(LAST_START),
            limits_solvers: true,
        }
    }

    pub fn unlimited() -> Self {
        Self::starting_now(LONGEST).for_simulation_alone()
    }

    /// For methods that were asked for by name, or are the last resort: they take the time that they need.
    pub fn for_simulation_alone(self) -> Self {
        Self { limits_solvers: false, ..self }
    }

    /// Holds every method to this budget again. It is for a last resort that hands its work to a slower method.
    pub fn for_all_methods(self) -> Self {
        Self { limits_solvers: true, ..self }
    }

    /// For a part that may simulate for this share of the time that is left.
    pub fn share(self, share: f64) -> Self {
        Self { deadline: Instant::now() + self.left().mul_f64(share.min(1.0)), ..self }
    }

    /// For a part that can be done without, and so may not run past its deadline to get a first result.
    pub fn ending_on_time(self) -> Self {
        Self { limit: self.limit.min(self.deadline), ..self }
    }

    /// For the planning of a simulation, which may take a share of all the time that sampling has left. A step of a search has far
    /// less than that for its runs, but cannot do without its plan.
    pub fn for_planning(self) -> Self {
        let now = Instant::now();
        Self { deadline: now + self.limit.saturating_duration_since(now).mul_f64(PLANNING_SHARE), ..self }
    }

    /// Ends everything but the quick methods earlier, to leave those so many seconds.
    pub fn reserving(self, seconds: f64) -> Self {
        let early = Duration::from_secs_f64(seconds).min(self.left().mul_f64(MOST_RESERVED));
        Self { deadline: self.deadline - early, limit: self.limit - early, cutoff: self.cutoff - early, ..self }
    }

    /// Divides the allowance among this many solutions of equal size.
    pub fn for_solutions(self, count: f64) -> Self {
        Self { allowance: self.allowance / count, ..self }
    }

    /// For a search that solves the queue anew at each step.
    pub fn for_search(self) -> Self {
        self.for_solutions(SOLUTIONS_IN_A_SEARCH)
    }

    /// The budget of one case in a list, when `rounds_left` rounds of parallel cases are still to run. What a case
    /// leaves unused goes to the later ones.
    pub fn for_case(self, cases: usize, rounds_left: usize) -> Self {
        let allowance = (self.allowance / cases as f64).max(self.allowance.min(LEAST_CASE_ALLOWANCE));
        let own = self.share(1.0 / rounds_left as f64);
        let overrun = Instant::now() + own.left().mul_f64(CASE_OVERRUN);
        Self { allowance, limit: if self.limits_solvers { overrun.min(self.limit) } else { self.limit }, ..own }
    }

    /// For work that is done once and serves every case, so that it may take all the time there is.
    pub fn for_all_cases(self) -> Self {
        Self { allowance: f64::INFINITY, ..self }
    }

    pub fn allowance(&self) -> f64 {
        if self.limits_solvers { self.allowance } else { f64::INFINITY }
    }

    /// The allowance, even for a method that is not held to it, which may use it to choose its effort.
    pub fn nominal_allowance(&self) -> f64 {
        self.allowance
    }

    /// The time that this part still has for simulation.
    pub fn left(&self) -> Duration {
        self.deadline.saturating_duration_since(Instant::now())
    }

    pub fn sampling_limit(&self) -> Instant {
        self.limit
    }

    /// When to stop refining, for a part that may have this share of all the time there is. `None` is never.
    pub fn end_of_refining(&self, share: f64) -> Option<Instant> {
        let now = Instant::now();
        self.limits_solvers.then(|| now + self.limit.saturating_duration_since(now).mul_f64(share))
    }

    pub fn is_cut_off(&self) -> bool {
        self.limits_solvers && Instant::now() > self.cutoff
    }

    /// Whether even a quick method should no longer be started, just to improve an answer.
    pub fn is_long_past(&self) -> bool {
        Instant::now() > self.last_start + GRACE
    }

    pub fn may_start_a_case(&self) -> bool {
        Instant::now() <= self.last_start
    }
}
