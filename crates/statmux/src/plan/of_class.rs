//! `auto` for one class's loss, which the loss of all traffic together says much about.

use super::outcome::{Answer, Outcome};
use crate::error::Result;
use crate::model::answer::Kind;
use crate::model::multiplexer::Multiplexer;

/// The class's share of the mean rate.
pub fn share_of(link: &Multiplexer, class: &str) -> Result<f64> {
    let class = &link.classes[link.index_of(class)?];
    Ok(class.count as f64 * class.source.mean() / link.mean_rate())
}

/// The loss of all traffic, which is this class's as there is no other.
pub fn as_its_own(mut total: Outcome, class: &str) -> Outcome {
    total.answers.iter_mut().for_each(|answer| answer.class = Some(class.to_string()));
    total
}

/// No class loses more than all do together, unless a rate can be negative. `None` if that gives no bound.
pub fn bound_from(mut total: Outcome, link: &Multiplexer, class: &str) -> Option<Outcome> {
    let (share, of_all) = (share_of(link, class).ok()?, total.answers.pop()?);
    let is_bounded = !matches!(of_all.kind, Kind::Approximation | Kind::LowerBound);
    (is_bounded && share > 0.0 && link.lowest_rate() >= 0.0).then_some(())?;
    let highest =
        if of_all.kind == Kind::Estimate { of_all.interval?.1 } else { of_all.value + of_all.error.unwrap_or(0.0) };
    let kind = if highest == 0.0 { of_all.kind } else { Kind::UpperBound };
    total.answers.push(Answer { value: (highest / share).min(1.0), kind, interval: None, error: None, ..of_all });
    Some(as_its_own(total, class))
}
