//! Judges statmux's answer by the plain simulator.

use std::fmt;

use statmux::{Answer, Kind};

use super::scenario::{Ask, Scenario};
use super::tally::Reading;

/// A difference of this many standard errors is a fault. Chance gives one in about a thousand comparisons.
pub const SIGNIFICANT: f64 = 3.5;

/// The standard errors in half of a 95% interval.
const INTERVAL: f64 = 1.96;

/// An answer is close if it is within this share of the truth.
const CLOSE: f64 = 0.25;

/// A plain result with a larger relative error rests on too few events to judge by.
const WIDEST: f64 = 0.1;

/// An exact value may have this relative numerical error.
const NUMERICAL: f64 = 1e-4;

/// Stretches smooth the peak loss within a horizon, so a count surely fits only this far below the target.
const SMOOTHING: f64 = 0.1;

/// No scenario admits nearly so many senders, and the plain simulator would take too long over them.
const MOST_SENDERS: f64 = 2000.0;

#[derive(Default)]
pub struct Verdict {
    /// The plain simulator's value, or for a size its loss at that size.
    pub plain: Option<Reading>,
    /// Whether the plain result is too uncertain for any verdict.
    pub is_skipped: bool,
    /// Whether a bound is broken or an exact value is wrong.
    pub is_false: bool,
    /// Whether a capacity or a count misses its target.
    pub misses_target: bool,
    pub interval_holds: Option<bool>,
    /// It is `None` for an exact value.
    pub is_close: Option<bool>,
}

impl Verdict {
    /// Whether it breaks a promise that holds for every answer, and not just for most.
    pub fn is_faulty(&self) -> bool {
        self.is_false || self.misses_target
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let findings = [
            (self.is_skipped, "skipped"),
            (self.is_false, "FALSE"),
            (self.misses_target, "MISSES ITS TARGET"),
            (self.interval_holds == Some(false), "outside its interval"),
            (self.is_close == Some(false), "over 25% off"),
        ];
        findings.iter().filter(|finding| finding.0).try_for_each(|finding| write!(f, "{}, ", finding.1))?;
        match self.plain {
            Some(plain) => write!(f, "plain {:.4e} ± {:.1e}", plain.value, plain.error),
            None => write!(f, "not simulated"),
        }
    }
}

pub fn describe(row: &Answer) -> String {
    let interval = row.interval.map_or(String::new(), |(low, high)| format!(" in [{low:.4e}, {high:.4e}]"));
    format!("{:.4e}{interval} ({}, {})", row.value, row.kind, row.method)
}

pub fn judge(scenario: &Scenario, row: &Answer, plain: &dyn Fn(&Scenario) -> Reading) -> Verdict {
    match scenario.ask {
        Ask::Admit { .. } if row.value > MOST_SENDERS => Verdict { misses_target: true, ..Verdict::default() },
        Ask::Capacity(loss) | Ask::Admit { loss, .. } => of_size(scenario, row, loss, plain),
        _ => of_value(row, plain(scenario)),
    }
}

/// Whether there is rightly no count, because the targets are missed with just one sender of the admitted class.
pub fn admits_none(scenario: &Scenario, plain: &dyn Fn(&Scenario) -> Reading) -> bool {
    let Ask::Admit { loss, .. } = scenario.ask else { return false };
    let with_one = plain(&scenario.sized(1.0));
    with_one.value - INTERVAL * with_one.error > loss
}

fn of_value(row: &Answer, plain: Reading) -> Verdict {
    if plain.value == 0.0 || plain.error > WIDEST * plain.value {
        return Verdict { plain: Some(plain), is_skipped: true, ..Verdict::default() };
    }
    let (excess, allowed) = (row.value - plain.value, SIGNIFICANT * plain.error + NUMERICAL * plain.value);
    let holds = |(low, high): (f64, f64)| {
        let reach = if excess > 0.0 { row.value - low } else { high - row.value };
        excess.abs() <= reach.hypot(INTERVAL * plain.error) + NUMERICAL * plain.value
    };
    Verdict {
        plain: Some(plain),
        is_false: match row.kind {
            Kind::Exact => excess.abs() > allowed,
            Kind::UpperBound => excess < -allowed,
            Kind::LowerBound => excess > allowed,
            _ => false,
        },
        interval_holds: row.interval.filter(|_| row.kind == Kind::Estimate).map(holds),
        is_close: (row.kind != Kind::Exact).then_some(excess.abs() <= CLOSE * plain.value),
        ..Verdict::default()
    }
}

/// The right size is never searched for. The loss at a size tells on which side of it the right one lies.
fn of_size(scenario: &Scenario, row: &Answer, target: f64, plain: &dyn Fn(&Scenario) -> Reading) -> Verdict {
    let is_count = matches!(scenario.ask, Ask::Admit { .. });
    let smoothing = if matches!(scenario.ask, Ask::Admit { horizon: Some(_), .. }) { SMOOTHING } else { 0.0 };
    // A count of 0 promises nothing, as the other classes may miss the target by themselves.
    let loss = |size: f64| (size > 0.0).then(|| plain(&scenario.sized(size)));
    let is_above = |loss: Option<Reading>, errors: f64| loss.is_some_and(|at| at.value - errors * at.error > target);
    // Whether the next bolder size surely meets the target too.
    let is_timid = |size: f64, errors: f64| {
        let bolder = loss(if is_count { size.floor() + 1.0 } else { size });
        bolder.is_some_and(|at| at.value + errors * at.error < target * (1.0 - smoothing))
    };
    let (size, at_size) = (row.value, loss(row.value));
    if at_size.is_some_and(|at| at.error > WIDEST * at.value.max(target)) {
        return Verdict { plain: at_size, is_skipped: true, ..Verdict::default() };
    }
    let misses_target = is_above(at_size, SIGNIFICANT);
    // This gives the safe end of a range of sizes and then its bold end.
    let ends = |low: f64, high: f64| if is_count { (low.ceil(), high) } else { (high, low) };
    let (safest, boldest) = ends(size / (1.0 + CLOSE), size / (1.0 - CLOSE));
    let is_close = || if misses_target { !is_above(loss(safest), 0.0) } else { !is_timid(boldest, 0.0) };
    let holds = |(low, high)| {
        let (safe, bold) = ends(low, high);
        !is_above(loss(safe), INTERVAL) && !is_timid(bold, INTERVAL)
    };
    Verdict {
        plain: at_size,
        is_skipped: false,
        is_false: match (row.kind, is_count) {
            (Kind::Exact, _) => misses_target || is_timid(size, SIGNIFICANT),
            (Kind::UpperBound, false) | (Kind::LowerBound, true) => misses_target,
            (Kind::UpperBound, true) | (Kind::LowerBound, false) => is_timid(size, SIGNIFICANT),
            _ => false,
        },
        misses_target,
        interval_holds: row.interval.filter(|_| row.kind == Kind::Estimate).map(holds),
        is_close: (row.kind != Kind::Exact).then(is_close),
    }
}
