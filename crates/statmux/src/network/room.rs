//! How many more subscribers fit at each link, in the present proportions of the plans that cross it.
//!
//! The new subscribers are attached to the link itself. A class that meets the target must go on meeting it. One that
//! already misses it counts only with the part of its slow downloads that the links which it shares with them cause,
//! or one crowded access point would leave no room anywhere.

use std::cell::Cell;
use std::collections::HashMap;

use super::alone::slow_alone;
use super::downloads::ByClass;
use super::end_to_end::{Excused, Judge};
use super::given::NetworkClass;
use super::sizing::first_guess;
use super::topology::Network;
use crate::answer::{Cause, Figure, Kind, Method};
use crate::error::{Error, Result};
use crate::numeric::largest;
use crate::study::Context;
use crate::study::search::count::CountSearch;
use crate::traffic::Class;

/// Up to so many places, each is searched with the whole network. Beyond, the links are taken one by one,
/// unless there are priorities or outages, which that would miss.
const MOST_SEARCHED: usize = 8;
/// What a place adds to a link above it is rounded up by at most this share, so that places can share that link's values.
const ROUNDING: f64 = 0.02;
/// No link is taken to have room for more than this.
const MOST_ROOM: u64 = 1 << 36;

pub struct Room {
    pub link: usize,
    pub more: Figure,
    pub limited_by: Option<usize>,
}

struct Places<'a> {
    network: &'a Network,
    judge: Judge,
    crossing: Vec<Vec<usize>>,
    today: ByClass,
    /// Whether each class misses the target today.
    missing: Vec<bool>,
    /// For each link, its classes merged by plan.
    mixes: Vec<Vec<Class>>,
    /// Each plan's `slow` on a link alone, by the link and the subscribers that are added.
    alone: HashMap<(usize, u64), Vec<(f64, f64)>>,
}

fn has_subscribers(class: &Class) -> bool {
    class.source.bursts().is_some() && class.source.range().1.is_finite()
}

/// Shares so many subscribers among the plans in proportion to their counts. By Sainte-Laguë's rule, no plan ever loses
/// one as the total grows.
fn apportioned(mix: &[Class], total: u64) -> Vec<u64> {
    let counts = Vec::from_iter(mix.iter().map(|class| if has_subscribers(class) { class.count as f64 } else { 0.0 }));
    let surely = (total as f64 - counts.len() as f64).max(0.0) / counts.iter().sum::<f64>();
    let mut shares = Vec::from_iter(counts.iter().map(|count| (count * surely).round() as u64));
    while shares.iter().sum::<u64>() < total {
        let claim = |plan: usize| counts[plan] / (shares[plan] as f64 + 0.5);
        let Some(next) = (0..counts.len()).max_by(|&a, &b| claim(a).total_cmp(&claim(b))) else { break };
        shares[next] += 1;
    }
    shares
}

impl Places<'_> {
    /// The mean rate of one subscriber in a link's mix.
    fn mean_of_one(&self, link: usize) -> f64 {
        let plans = || self.mixes[link].iter().filter(|class| has_subscribers(class));
        plans().map(Class::mean_rate).sum::<f64>() / plans().map(|class| class.count as f64).sum::<f64>()
    }

    /// The room at one link, by a search with the whole network.
    fn searched(&self, link: usize, context: &Context) -> Result<Figure> {
        let (path, mix) = (self.network.path_to(link), &self.mixes[link]);
        let excused = Excused { classes: &self.missing, path: &path };
        let probability = |more: u64, context: &Context| {
            let new = |(class, count): (&Class, u64)| {
                let mut new = NetworkClass::at(
                    &self.network.links[link].name,
                    Class { name: format!("{} (new)", class.name), count, ..class.clone() },
                );
                new.mean_up = self.network.is_up.then(|| class.source.mean());
                new
            };
            let network = self
                .network
                .clone()
                .with_classes(mix.iter().zip(apportioned(mix, more)).filter(|it| it.1 > 0).map(new))?;
            self.judge.worst_along(&network, &network.crossing_any(&path), &excused, context)
        };
        let today = excused.worst(&self.today, &self.network.crossing_any(&path));
        if today.value > self.judge.target.probability() {
            return Ok(Figure::new(today.kind, 0.0));
        }
        let first_guess = first_guess(self.network, &path, self.mean_of_one(link), 0.0);
        let search = CountSearch {
            target: self.judge.target,
            first_guess,
            larger_counts: Vec::new(),
            horizon: None,
            known_miss: &Cell::default(),
        };
        Ok(search.run(context, probability)?.count)
    }

    fn alone_with(&mut self, link: usize, more: u64, context: &Context) -> Result<Vec<(f64, f64)>> {
        if !self.alone.contains_key(&(link, more)) {
            let mix = self.mixes[link].iter().zip(apportioned(&self.mixes[link], more));
            let classes = mix.map(|(class, more)| Class { count: class.count + more, ..class.clone() }).collect();
            let capacity = self.network.capacity(link) * self.network.payload_share(link, &self.crossing[link])?;
            self.alone.insert((link, more), slow_alone(classes, capacity, self.judge.share, context)?);
        }
        Ok(self.alone[&(link, more)].clone())
    }

    /// What so many more subscribers at a place add to each plan's `slow` on one link of its path, taken alone.
    fn added(&mut self, place: usize, link: usize, more: u64, context: &Context) -> Result<Vec<(f64, f64)>> {
        let alike = more as f64 * self.mean_of_one(place) / self.mean_of_one(link);
        let rounded = (1.0 + ROUNDING).powf(alike.log(1.0 + ROUNDING).ceil()).ceil() as u64;
        let (before, after) = (
            self.alone_with(link, 0, context)?,
            self.alone_with(link, if link == place { more } else { rounded }, context)?,
        );
        Ok(after.into_iter().zip(before).map(|(after, before)| (after.0, (after.1 - before.1).max(0.0))).collect())
    }

    /// The links of a place's path, less those that a narrower one with the same classes stands for.
    fn deciding_links(&self, place: usize) -> Vec<usize> {
        let path = self.network.path_to(place);
        let order = |link: usize| (self.network.capacity(link), usize::MAX - link);
        let is_covered = |link: usize| {
            path.iter()
                .any(|&other| self.crossing[other].len() == self.crossing[link].len() && order(other) < order(link))
        };
        path.iter().copied().filter(|&link| !is_covered(link) && !self.crossing[link].is_empty()).collect()
    }

    /// For each plan that crosses a link, the most that counts against the target today.
    fn worst_today(&self, link: usize) -> Vec<(f64, f64)> {
        let path = self.network.path_to(link);
        let of_class = |&class: &usize| {
            Some((
                self.network.classes[class].class.source.bursts()?.0,
                Excused { classes: &self.missing, path: &path }.counted(class, self.today[class].as_ref()?).value,
            ))
        };
        let mut all = Vec::from_iter(self.crossing[link].iter().filter_map(of_class));
        all.sort_by(|a, b| a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1)));
        all.dedup_by_key(|plan| plan.0);
        all
    }

    /// The highest `slow` with so many more at a place, if each link adds to today's what it would add alone.
    fn link_by_link(&mut self, place: usize, more: u64, today: &[Vec<(f64, f64)>], context: &Context) -> Result<f64> {
        let (mut added, mut highest) = (Vec::new(), 0f64);
        for link in self.deciding_links(place) {
            added.push(self.added(place, link, more, context)?);
            for &(peak, slow) in &today[link] {
                let of_plan = |plans: &Vec<(f64, f64)>| {
                    plans.iter().find(|it| it.0 >= peak).or(plans.last()).map_or(0.0, |it| it.1)
                };
                highest = highest.max(slow + added.iter().map(of_plan).sum::<f64>());
            }
        }
        Ok(highest)
    }

    /// The link that the next subscriber beyond the room would strain most.
    fn limiting_link(&mut self, place: usize, room: u64, context: &Context) -> Result<Option<usize>> {
        let mut most = None;
        for link in self.deciding_links(place) {
            let alone =
                self.alone_with(link, 0, context)?.into_iter().zip(self.added(place, link, room + 1, context)?);
            let slow = largest(alone.map(|(today, added)| today.1 + added.1));
            most = most.filter(|&(_, known)| known > slow).or(Some((link, slow)));
        }
        Ok(most.map(|most| most.0))
    }
}

/// The room at one link, or at each that has subscribers.
pub fn rooms(network: &Network, only: Option<usize>, judge: Judge, context: &Context) -> Result<Vec<Room>> {
    let crossing = network.crossing();
    let is_a_place = |&link: &usize| only.is_none_or(|it| it == link) && network.subscribers_of(&crossing[link]) > 0;
    let links = Vec::from_iter((0..crossing.len()).filter(is_a_place));
    if links.is_empty() {
        return Err(Error::invalid(
            "link",
            "no subscribers cross it, so there is no mix of plans to add to; add a plan there, and admit that",
        ));
    }
    let has_priorities = network.classes().any(|class| class.priority().is_some());
    let is_searched =
        links.len() <= MOST_SEARCHED || has_priorities || network.links.iter().any(|it| it.outage.is_some());
    if links.len() > MOST_SEARCHED && judge.method == Method::Exact {
        return Err(Error::past_limit(format!("it searches at most {MOST_SEARCHED} links; name one")));
    }
    let each = context.part(context.budget.for_solutions(links.len() as f64));
    let mixes = crossing.iter().map(|classes| network.merged_by_plan(classes)).collect::<Result<_>>()?;
    let today = context
        .within(context.with_threshold(Some(judge.target.probability())), |it| judge.speeds(network, None, it))?;
    let missing = today.iter().map(|it| it.as_ref().is_some_and(|it| judge.misses(it))).collect();
    let mut places = Places { network, judge, crossing, today, missing, mixes, alone: HashMap::new() };
    let today = Vec::from_iter((0..network.links.len()).map(|link| places.worst_today(link)));
    let mut found = Vec::new();
    for (done, &link) in links.iter().enumerate() {
        if done > 0 && context.budget.is_long_past() {
            let left = links.len() - done;
            context
                .warn(Cause::CutShort, format!("the budget ran out before the last {left} links; give a larger one"));
            break;
        }
        let more = if is_searched {
            places.searched(link, &each.for_step(done, links.len()))?
        } else {
            let guess = network.subscribers_of(&places.crossing[link]);
            let mut fits =
                |more: u64| Ok(places.link_by_link(link, more, &today, context)? <= judge.target.probability());
            Figure::new(Kind::Approximation, last_that_fits(guess, &mut fits)? as f64)
        };
        found.push(Room { link, more, limited_by: places.limiting_link(link, more.value as u64, context)? });
    }
    let note = "each figure is for new subscribers at that link alone; links share the room of those above them";
    context.warn(Cause::Assumption, note);
    Ok(found)
}

/// The highest count that fits, or 0, by doubling from a guess and then halving.
fn last_that_fits(guess: u64, fits: &mut dyn FnMut(u64) -> Result<bool>) -> Result<u64> {
    let (mut low, mut high) = (0, guess.max(1));
    while high < MOST_ROOM && fits(high)? {
        (low, high) = (high, 2 * high);
    }
    while high - low > 1 {
        let middle = low.midpoint(high);
        *(if fits(middle)? { &mut low } else { &mut high }) = middle;
    }
    Ok(low)
}
