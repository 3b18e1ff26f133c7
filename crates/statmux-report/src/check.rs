//! Decides whether an answer shows that a target is met.

use statmux::{Answer, Caveat, Kind, Metric, Multiplexer, Target};

/// A link that was sized for a target meets it only to this relative accuracy, which is that of the search.
const SEARCH_ACCURACY: f64 = 1e-6;

/// The variants run from best to worst, so the status of several targets is their maximum.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Met,
    LikelyMet,
    Unsettled,
    LikelyMissed,
    Missed,
}

/// Whether an answer's caveat means that the truth may be worse than its kind says.
pub fn may_be_worse(answer: &Answer) -> bool {
    match answer.caveat {
        Some(Caveat::Fluid | Caveat::CoarseData(_)) => true,
        Some(Caveat::CoarseTimes(_)) => answer.kind == Kind::Approximation,
        Some(Caveat::ShortTrace) => answer.kind != Kind::Approximation,
        _ => false,
    }
}

impl Status {
    /// Compares an answer with the most that is allowed, minding its kind, its interval and its caveat.
    pub fn of(answer: &Answer, allowed: f64) -> Self {
        let keeps = |value: f64| value <= allowed * (1.0 + SEARCH_ACCURACY);
        // The spread between a trace's quarters casts no doubt on what the whole trace measured.
        let is_in_doubt = answer.kind != Kind::Measured || matches!(answer.caveat, Some(Caveat::CoarseTimes(_)));
        let straddles = is_in_doubt && answer.interval.is_some_and(|(low, high)| keeps(low) != keeps(high));
        match (answer.kind, keeps(answer.value)) {
            (Kind::UpperBound, false) | (Kind::LowerBound, true) => Self::Unsettled,
            (_, true) if may_be_worse(answer) => Self::Unsettled,
            (Kind::UpperBound, true) => Self::Met,
            (Kind::LowerBound, false) => Self::Missed,
            _ if straddles => Self::Unsettled,
            (Kind::Approximation, true) => Self::LikelyMet,
            (Kind::Approximation, false) => Self::LikelyMissed,
            (_, true) => Self::Met,
            (_, false) => Self::Missed,
        }
    }

    pub fn is_good(self) -> bool {
        self <= Self::LikelyMet
    }
}

/// The traffic that a target applies to.
#[derive(Clone, PartialEq)]
pub enum Scope {
    AllTraffic,
    EachClass,
    Class(String),
}

/// A target, with the traffic that it applies to.
#[derive(Clone, PartialEq)]
pub struct Goal {
    pub scope: Scope,
    pub target: Target,
    /// An overflow target with this set limits the probability of a longer wait, and not that of a full buffer.
    pub wait: Option<f64>,
}

/// Whether a target is for a link that is shared with no queue, by downloads or by calls.
pub fn is_for_sharing(target: Target) -> bool {
    target.is_of_downloads() || matches!(target, Target::Blocking(_))
}

impl Goal {
    pub fn new(scope: Scope, target: Target) -> Self {
        Self { scope, target, wait: None }
    }

    /// A target for the whole link. As in sizing, it applies to each class unless they all share one queue.
    pub fn of_link(link: &Multiplexer, target: Target) -> Self {
        let is_for_each = is_for_sharing(target) || link.has_several_queues();
        Self::new(if is_for_each { Scope::EachClass } else { Scope::AllTraffic }, target)
    }

    /// The targets that the classes themselves have in the scenario.
    pub fn of_classes(link: &Multiplexer) -> Vec<Self> {
        let classes = link.classes().iter().filter(|class| class.count() > 0);
        classes
            .flat_map(|class| class.targets().iter().map(|&it| Self::new(Scope::Class(class.name().into()), it)))
            .collect()
    }

    /// The goal for a single moment. Delay quantiles exist only in steady state, so a delay becomes an overflow.
    pub fn transient(&self) -> Self {
        let Target::Delay { time, .. } = self.target else { return self.clone() };
        Self { target: Target::Overflow(self.target.probability()), wait: Some(time), ..self.clone() }
    }

    /// The metric that the target limits.
    pub fn metric(&self) -> Metric {
        if matches!(self.target, Target::Delay { .. }) { Metric::DelayQuantile } else { self.target.metric() }
    }

    /// The highest value of that metric that meets the target.
    pub fn allowed(&self) -> f64 {
        if let Target::Delay { time, .. } = self.target { time } else { self.target.probability() }
    }

    /// Whether a row is about the traffic that this goal applies to.
    pub fn covers(&self, answer: &Answer) -> bool {
        answer.class.is_some() == (self.scope != Scope::AllTraffic)
    }

    /// Compares each row of the goal's metric with the goal.
    pub fn check(&self, answers: &[Answer]) -> Vec<Check> {
        let rows = answers.iter().filter(|row| row.metric == self.metric() && self.covers(row));
        rows.map(|row| Check::new(self, Some(row), Status::of(row, self.allowed()))).collect()
    }
}

/// An answer as a multiple of what its target allows.
pub fn usage(answer: Option<&Answer>, allowed: f64) -> f64 {
    answer.map_or(0.0, |it| it.value / allowed.max(f64::MIN_POSITIVE))
}

/// The result of comparing one answer with one goal.
#[derive(Clone)]
pub struct Check {
    pub goal: Goal,
    /// This is `None` if the question had no answer.
    pub answer: Option<Answer>,
    pub status: Status,
}

impl Check {
    pub fn new(goal: &Goal, answer: Option<&Answer>, status: Status) -> Self {
        Self { goal: goal.clone(), answer: answer.cloned(), status }
    }

    pub fn usage(&self) -> f64 {
        usage(self.answer.as_ref(), self.goal.allowed())
    }

    pub fn worst(checks: &[Self]) -> Option<&Self> {
        checks.iter().max_by(|a, b| a.status.cmp(&b.status).then(a.usage().total_cmp(&b.usage())))
    }
}

#[cfg(test)]
mod tests {
    use statmux::{Class, Question, Source};

    use super::*;

    #[test]
    fn a_number_settles_only_what_its_kind_can_show() {
        use {Kind::*, Status::*};
        let link = Multiplexer::new([Class::new("a", 1, Source::constant(1.0).unwrap()).unwrap()]).unwrap();
        let mut answer = link.answer(&Question::describe()).unwrap().answers.remove(0);
        for (kind, interval, caveat, below, above) in [
            (Exact, None, None, Met, Missed),
            (UpperBound, Some((0.0, 1.0)), None, Met, Unsettled),
            (LowerBound, None, None, Unsettled, Missed),
            (Approximation, None, None, LikelyMet, LikelyMissed),
            (Estimate, Some((0.9, 1.1)), None, Met, Missed),
            (Estimate, Some((0.4, 2.1)), None, Unsettled, Unsettled),
            (Measured, Some((0.4, 2.1)), None, Met, Missed),
            (Measured, Some((0.4, 2.1)), Some(Caveat::CoarseTimes(1.0)), Unsettled, Unsettled),
            (Measured, None, Some(Caveat::ShortTrace), Unsettled, Missed),
            (Exact, None, Some(Caveat::Fluid), Unsettled, Missed),
        ] {
            (answer.kind, answer.interval, answer.caveat) = (kind, interval, caveat);
            assert_eq!([2.0, 0.5].map(|allowed| Status::of(&answer, allowed)), [below, above], "{kind} {caveat:?}");
        }
    }
}
