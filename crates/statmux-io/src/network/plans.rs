//! Makes one class of the subscribers that have the same link and plan.

use std::collections::HashMap;

use statmux::network::{NetworkClass, NetworkLink};
use statmux::{Cause, Class, Holding, Size, Source, Warning};

use super::links::Links;
use super::model::DIGITS_IN_A_NAME;
use crate::error::{Error, Result, quoted};
use crate::units::Units;

/// A mean is kept between these shares of the plan, as an on-off source is neither always off nor always on.
const ACTIVITIES: (f64, f64) = (1e-9, 0.99);
/// Where measurements alone set the means, each subscriber starts from this share of the lowest plan.
const UNSCALED_ACTIVITY: f64 = 0.01;

/// One row's subscribers. Each pair is for the directions down and up.
pub struct Subscribers {
    /// This is `None` if no link limits them.
    link: Option<usize>,
    count: u64,
    plan: f64,
    plan_up: Option<f64>,
    means: [Option<f64>; 2],
    burst: Option<Size>,
}

impl Subscribers {
    pub fn new(
        link: Option<usize>,
        count: u64,
        [plan, plan_up]: [Option<f64>; 2],
        means: [Option<f64>; 2],
        burst: Option<Size>,
    ) -> Result<Self> {
        let is_a_plan = |rate: &f64| *rate > 0.0 && rate.is_finite();
        let plan = plan.filter(is_a_plan).ok_or_else(|| Error::new("the subscriber has no plan"))?;
        let own = Self { link, count, plan, plan_up: plan_up.filter(is_a_plan), means, burst };
        match (0..2).any(|way| means[way].is_some_and(|mean| mean > own.peak(way))) {
            true => Err(Error::new("the mean is above the plan; it is that of one subscriber")),
            false => Ok(own),
        }
    }

    fn peak(&self, way: usize) -> f64 {
        self.plan_up.filter(|_| way == 1).unwrap_or(self.plan)
    }
}

/// What holds for the subscribers that have no figures of their own.
#[derive(Default)]
pub struct UsualTraffic {
    /// The mean rate of one, down and up.
    pub means: [Option<f64>; 2],
    /// Or that mean as a share of the plan.
    pub activities: [Option<f64>; 2],
    pub burst: Option<Size>,
    /// Whether only the direction up is asked about, so that the means down need not be known.
    pub is_for_up_alone: bool,
}

/// Whether a measurement of this link, or of one above it, will scale its subscribers.
fn is_measured(links: &Links, link: Option<usize>, way: usize) -> bool {
    let parent = |link: &&NetworkLink| Some(&links.all[links.place_of(link.parent.as_ref()?)?]);
    let mut path = std::iter::successors(link.map(|link| &links.all[link]), parent);
    path.any(|link| [link.measured, link.measured_up][way].is_some())
}

impl UsualTraffic {
    /// Each group's mean in one direction. It is `None` if that is not known.
    fn means_of(&self, groups: &[Vec<&Subscribers>], links: &Links, way: usize) -> Vec<Option<f64>> {
        let rows = || groups.iter().flatten();
        let known = || rows().filter_map(|row| Some((row.count as f64, row.means[way]?)));
        let average = known().map(|(count, mean)| count * mean).sum::<f64>() / known().map(|it| it.0).sum::<f64>();
        let lowest = rows().map(|row| row.peak(way)).fold(f64::INFINITY, f64::min);
        let unscaled = if average > 0.0 { average } else { UNSCALED_ACTIVITY * lowest };
        let of_group = |group: &Vec<&Subscribers>| {
            let (peak, link) = (group[0].peak(way), group[0].link);
            let is_free = || way == 0 && self.is_for_up_alone || link.is_none() || is_measured(links, link, way);
            let usual = self.means[way].or(self.activities[way].map(|share| share * peak));
            let usual = usual.or_else(|| is_free().then_some(unscaled));
            let total: Option<f64> = group.iter().map(|row| Some(row.count as f64 * row.means[way].or(usual)?)).sum();
            let mean = total? / group.iter().map(|row| row.count as f64).sum::<f64>();
            Some(mean.clamp(ACTIVITIES.0 * peak, ACTIVITIES.1 * peak))
        };
        groups.iter().map(of_group).collect()
    }

    /// The time that a group's average burst takes at its plan's rate in one direction, if that is known.
    fn burst_of(&self, group: &[&Subscribers], way: usize) -> Option<f64> {
        let (peak, count) = (group[0].peak(way), group.iter().map(|row| row.count as f64).sum::<f64>());
        let length = |row: &&Subscribers| match row.burst.or(self.burst)? {
            Size::Amount(volume) => Some(row.count as f64 / count * volume / peak),
            Size::Time(time) => Some(row.count as f64 / count * time),
            _ => None,
        };
        group.iter().map(length).sum()
    }

    fn source(&self, group: &[&Subscribers], mean: f64) -> statmux::Result<Source> {
        let peak = group[0].plan;
        match self.burst_of(group, 0) {
            Some(on) => Source::on_off(peak, Holding::new(on, 1.0)?, Holding::new(on * (peak - mean) / mean, 1.0)?),
            None => Source::on_off_by_activity(peak, mean / peak),
        }
    }

    /// The classes, in the order in which their subscribers first appear. The links must have no faults.
    pub(super) fn classes(&self, rows: &[Subscribers], links: &Links, units: &Units) -> Result<Classes> {
        let (mut groups, mut places): (Vec<Vec<&Subscribers>>, HashMap<_, usize>) = Default::default();
        let mut twins: HashMap<_, usize> = HashMap::new();
        for row in rows.iter().filter(|row| row.count > 0) {
            let plan = (row.link, row.plan.to_bits());
            let place = *places.entry((plan, row.peak(1).to_bits())).or_insert(groups.len());
            if place == groups.len() {
                groups.push(Vec::new());
                *twins.entry(plan).or_default() += 1;
            }
            groups[place].push(row);
        }
        let [down, up] = [0, 1].map(|way| self.means_of(&groups, links, way));
        let (mut classes, knows_up) =
            (Vec::new(), up.iter().zip(&groups).any(|it| it.0.is_some() && it.1[0].link.is_some()));
        for ((group, mean), mean_up) in groups.iter().zip(down).zip(&up) {
            let (first, show) = (group[0], |rate| units.show(rate, (1, -1), DIGITS_IN_A_NAME));
            let link = first.link.map(|link| links.all[link].name.as_str());
            let has_a_twin = twins[&(first.link, first.plan.to_bits())] > 1;
            let upward = if has_a_twin { format!(" ({} up)", show(first.peak(1))) } else { String::new() };
            let name = format!("{}{upward} at {}", show(first.plan), link.unwrap_or("no link"));
            let mean = mean.ok_or_else(|| {
                let whose = quoted(link.unwrap_or_default());
                Error::new(format!(
                    "input is missing: give --mean, the busy-hour mean rate of one subscriber, like 3Mbps; those at \
                     {whose} have none of their own, and no link of theirs is measured"
                ))
            })?;
            let count = group.iter().map(|row| row.count).sum();
            let class =
                self.source(group, mean).and_then(|it| Class::new(name, count, it)).map_err(Error::from_model)?;
            let mut placed = link.map_or(NetworkClass::along([""; 0], class.clone()), |it| NetworkClass::at(it, class));
            (placed.peak_up, placed.mean_up) = (first.plan_up, mean_up.filter(|_| knows_up));
            placed.burst_up = self.burst_of(group, 1).map(Size::Time);
            classes.push(placed);
        }
        Ok(Classes { warnings: self.remarks(&groups, knows_up), all: classes })
    }

    fn remarks(&self, groups: &[Vec<&Subscribers>], knows_up: bool) -> Vec<Warning> {
        let rows = || groups.iter().flatten();
        let has_usual = self.means[0].or(self.activities[0]).is_some() || self.is_for_up_alone;
        let remarks = [
            (
                !has_usual && rows().any(|row| row.means[0].is_none()),
                Cause::Assumption,
                "each measured rate is shared equally among the subscribers that have no mean, whatever their plans",
            ),
            (
                groups
                    .iter()
                    .any(|group| group.iter().any(|it| (it.means, it.burst) != (group[0].means, group[0].burst))),
                Cause::Assumption,
                "the subscribers of one link and plan are all given their average mean and burst",
            ),
            (
                knows_up && rows().any(|row| row.plan_up.is_none()),
                Cause::Assumption,
                "a plan with no rate up is taken to be as fast up as down",
            ),
        ];
        remarks.into_iter().filter(|it| it.0).map(|(_, cause, message)| Warning::of(cause, message)).collect()
    }
}

pub(super) struct Classes {
    pub all: Vec<NetworkClass>,
    pub warnings: Vec<Warning>,
}
