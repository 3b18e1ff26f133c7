//! What-ifs: the other direction, growth, other counts, plans and capacities, and failures.

use super::topology::{Network, Routed};
use crate::answer::Size;
use crate::error::{Error, Result, positive};
use crate::traffic::growth::growth_factor;
use crate::traffic::{Change, Class, PlanMove};

/// How a link fails.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Failure {
    /// One of its members is down. If that was the only one, links behind it take their backups, or are cut off.
    OneMember,
    /// It keeps this share of its capacity, as a radio does in rain.
    Leaving(f64),
}

impl Network {
    /// The same network in its other direction.
    pub fn reversed(mut self) -> Result<Self> {
        for routed in &mut self.classes {
            let Some(reverse) = &mut routed.reverse else {
                let message = format!("the direction up needs mean_up, which class {:?} lacks", routed.class.name);
                return Err(Error::invalid("mean_up", message));
            };
            std::mem::swap(&mut routed.class, reverse);
        }
        self.capacities.iter_mut().for_each(|both| both.reverse());
        Ok(Self { is_up: !self.is_up, ..self })
    }

    /// The network after every class's mean has grown for so many seconds: by this share a year, or with `None` as
    /// its links' [history](super::NetworkLink::growth) shows.
    pub fn grown(mut self, growth: Option<f64>, time: f64) -> Result<Self> {
        for routed in &mut self.classes {
            let unknown = || {
                let whose = &routed.class.name;
                Error::invalid(
                    "growth",
                    format!("give growth, like 30%: no link of {whose:?} has a history that shows it"),
                )
            };
            let factor = growth_factor(growth.or(routed.growth).ok_or_else(unknown)?, time)?;
            routed.class = routed.class.with_mean_scaled(factor)?;
            routed.reverse = routed.reverse.as_ref().map(|class| class.with_mean_scaled(factor)).transpose()?;
        }
        Ok(Self { date: self.date.map(|date| date + time), ..self })
    }

    /// The network after some subscribers have changed their plan in the present direction. In the other they keep
    /// their rates.
    pub fn after_move(mut self, change: &PlanMove) -> Result<Self> {
        let movers = change.movers(self.classes())?;
        for (mut routed, movers) in std::mem::take(&mut self.classes).into_iter().zip(movers) {
            let moved = movers.map(|class| {
                let name = class.name.clone();
                let reverse = routed.reverse.clone().map(|it| Class { name, count: class.count, ..it });
                routed.recount(routed.class.count - class.count);
                Routed { class, reverse, ..routed.clone() }
            });
            self.classes.extend([routed].into_iter().chain(moved));
        }
        self.check_class_names().map(|()| self)
    }

    /// Sets the number of sources in one class.
    pub fn with_count(mut self, class: &str, count: u64) -> Result<Self> {
        let index = self.class_index(class)?;
        self.classes[index].class.clone().with_count(count)?;
        self.classes[index].recount(count);
        Ok(self)
    }

    /// Gives this mean burst, as a time or a volume, to each class that has none.
    pub fn with_usual_burst(mut self, burst: Size) -> Result<Self> {
        let classes = self.classes.iter_mut().flat_map(|it| [&mut it.class].into_iter().chain(&mut it.reverse));
        for class in classes.filter(|class| class.source.lacks_burst_length()) {
            *class = class.changed(&Change { burst: Some(burst), ..Change::default() })?;
        }
        Ok(self)
    }

    /// Sets one link's installed capacity. If the link has partly failed, it keeps the same share of the new capacity.
    /// A link that has the same capacity in both directions keeps them equal.
    pub fn with_capacity(mut self, link: &str, capacity: f64) -> Result<Self> {
        self.set_capacity(self.link_index(link)?, positive("capacity", capacity)?);
        Ok(self)
    }

    pub(super) fn is_symmetric(&self, link: usize) -> bool {
        self.capacities[link][0] == self.capacities[link][1]
    }

    pub(super) fn set_capacity(&mut self, link: usize, capacity: f64) {
        self.capacities[link] = [capacity, if self.is_symmetric(link) { capacity } else { self.capacities[link][1] }];
    }

    /// The network with this link failed.
    pub fn failing(mut self, link: &str, failure: Failure) -> Result<Self> {
        if let Failure::Leaving(share) = failure
            && !(0.0..=1.0).contains(&share)
        {
            return Err(Error::invalid(
                "fail",
                format!("a failed link keeps a share of its rate, like 50%, not {share}"),
            ));
        }
        self.fail(self.link_index(link)?, failure);
        Ok(self)
    }

    pub(super) fn fail(&mut self, link: usize, failure: Failure) {
        let condition = &mut self.conditions[link];
        match failure {
            Failure::OneMember => condition.members = condition.members.saturating_sub(1),
            Failure::Leaving(share) => condition.share *= share,
        }
        if self.working_share(link) > 0.0 {
            return;
        }
        self.take_backups();
        for index in 0..self.classes.len() {
            let routed = &self.classes[index];
            let path = routed.at.map_or_else(|| routed.path.clone(), |at| self.path_to(at));
            (self.classes[index].cut_off_by, self.classes[index].path) = (self.first_down(&path), path);
        }
    }

    /// Each link that has lost its way to the root takes its backup, if that still has one. The link nearest to the
    /// failure does so first, which restores the way for those behind it.
    fn take_backups(&mut self) {
        let is_lost = |network: &Self, link: usize| network.first_down(&network.path_to(link)).is_some();
        let backup_of = |link: usize| Some((link, self.link_index(self.links[link].backup.as_ref()?).ok()?));
        let may_move =
            |&link: &usize| self.links[link].backup.is_some() && self.working_share(link) > 0.0 && is_lost(self, link);
        let mut waiting = Vec::from_iter((0..self.links.len()).filter(may_move).filter_map(backup_of));
        waiting.sort_by_key(|&(link, _)| self.path_to(link).len());
        while let Some(&(link, backup)) = waiting.iter().find(|it| is_lost(self, it.0) && !is_lost(self, it.1)) {
            self.parents[link] = Some(backup);
        }
    }
}

impl Routed {
    pub fn recount(&mut self, count: u64) {
        [&mut self.class].into_iter().chain(&mut self.reverse).for_each(|class| class.resize(count));
    }
}
