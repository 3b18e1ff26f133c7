//! Moves a share of one plan's subscribers to another plan.

use super::change::{Change, Duty};
use super::class::Class;
use crate::answer::Size;
use crate::error::{Error, Result, positive};

/// Rates that agree to this relative accuracy are the same plan, whatever units they were typed in.
const SAME_PLAN: f64 = 1e-9;

/// A share of the subscribers of one plan, who change to another. Their downloads keep their volume.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct PlanMove {
    /// The share that moves.
    pub share: f64,
    /// The rate of their present plan.
    pub from: f64,
    /// The rate of their new one.
    pub to: f64,
    /// The mean rate of each on the new plan. By default it stays as it is.
    pub mean: Option<f64>,
    /// What is added to a class's name, for those of its subscribers that have moved.
    pub suffix: String,
}

impl PlanMove {
    /// This share moves from the plan of one rate to that of another.
    pub fn new(share: f64, from: f64, to: f64) -> Result<Self> {
        if !(share > 0.0 && share <= 1.0) {
            return Err(Error::invalid("move", format!("the share that moves is like 0.2 or 20%, not {share}")));
        }
        Ok(Self { share, from: positive("move", from)?, to: positive("move", to)?, mean: None, suffix: "moved".into() })
    }

    /// For each class, its subscribers that move, as a class on the new plan. Roundings are carried from class to
    /// class, so that the total is right even if each class has one subscriber.
    pub(crate) fn movers<'a>(&self, classes: impl Iterator<Item = &'a Class>) -> Result<Vec<Option<Class>>> {
        let (mut seen, mut moved) = (0, 0);
        let mut of_class = |class: &Class| {
            let is_on_the_plan = |(peak, _): &(f64, _)| (peak / self.from - 1.0).abs() < SAME_PLAN;
            let Some((peak, length)) = class.source.bursts().filter(is_on_the_plan) else { return Ok(None) };
            if class.source.range().1.is_infinite() {
                return Err(Error::invalid("move", format!("{:?} has no count of subscribers to move", class.name)));
            }
            seen += class.count;
            let count = (self.share * seen as f64).round() as u64 - moved;
            moved += count;
            let burst = length.map(|length| Size::Amount(length * peak));
            let change = Change { peak: Some(self.to), duty: self.mean.map(Duty::Mean), burst };
            let name = format!("{} {}", class.name, self.suffix);
            Ok(Some(Class { name, ..class.changed(&change)?.with_count(count)? }).filter(|_| count > 0))
        };
        let movers = classes.map(&mut of_class).collect::<Result<_>>()?;
        (seen > 0).then_some(movers).ok_or_else(|| Error::invalid("move", "no subscriber is on the plan to move from"))
    }
}
