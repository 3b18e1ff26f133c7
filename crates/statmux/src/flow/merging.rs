//! Merges plans by matching moments, so that one plan's speeds can be found on a link with too many plans to solve.

use super::shared_link::{Plan, Population, SharedLink};

/// A link with more plans than this nearly always has too many states, so it is merged further without being tried.
pub const MOST_MERGED_PLANS: usize = 5;

/// A link in which the plan at index `kept` is as it was given, and the others may have been merged.
pub struct Merged {
    pub link: SharedLink,
    pub kept: usize,
}

/// One plan whose rate has the same mean and variance as these two. For finite populations, its arrivals also fall off
/// as theirs do when downloads pile up.
fn joined(one: &Plan, other: &Plan) -> Plan {
    let demand = one.demand() + other.demand();
    let peak = (one.demand() * one.peak + other.demand() * other.peak) / demand;
    let squares = |plan: &Plan| plan.demand().powi(2) / plan.most_active();
    let erlangs = demand / peak;
    let count = (demand.powi(2) / (squares(one) + squares(other))).round().max(erlangs.floor() + 1.0);
    let population = match one.is_finite() {
        true => Population::Finite { count, odds: erlangs / (count - erlangs) },
        false => Population::Poisson { erlangs },
    };
    Plan { peak, population, burst: None, pause: None, ..*one }
}

/// How much joining two plans changes the third cumulant of the rate.
fn merging_error(one: &Plan, other: &Plan) -> f64 {
    (one.peak - other.peak).powi(2) / (1.0 / one.demand() + 1.0 / other.demand())
}

impl Merged {
    pub fn keeping(link: &SharedLink, kept: usize) -> Self {
        Self { link: link.clone(), kept }
    }

    /// Merges the two most similar of the other plans. Returns `None` if no two have the same kind of population.
    pub fn further(&self) -> Option<Self> {
        let plans = &self.link.plans;
        let others = || (0..plans.len()).filter(|&index| index != self.kept);
        let next_alike =
            |one: usize| others().find(|&other| other > one && plans[other].is_finite() == plans[one].is_finite());
        let pairs = others().filter_map(|one| Some((one, next_alike(one)?)));
        let (one, other) = pairs.min_by(|a, b| {
            merging_error(&plans[a.0], &plans[a.1]).total_cmp(&merging_error(&plans[b.0], &plans[b.1]))
        })?;
        let rest = (0..plans.len()).filter(|&index| index != one && index != other).map(|index| plans[index]);
        let mut fewer: Vec<Plan> = rest.chain([joined(&plans[one], &plans[other])]).collect();
        fewer.sort_by(|a, b| a.peak.total_cmp(&b.peak));
        let kept = fewer.iter().position(|plan| plan.class == plans[self.kept].class)?;
        Some(Self { link: SharedLink { plans: fewer, ..self.link.clone() }, kept })
    }

    /// This link, followed by each further merging in turn.
    pub fn successive(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), Self::further)
    }
}
