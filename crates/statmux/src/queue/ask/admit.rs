//! The most sources of one class that a queue can take.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use super::horizon::TransientProfile;
use super::question::Admission;
use super::sizing::in_a_search;
use crate::answer::{Answer, Figure, Method, Metric, Target};
use crate::error::Result;
use crate::link::{Link, Multiplexer, Queue};
use crate::queue::methods;
use crate::queue::offer::{Offer, Profile};
use crate::study::Context;
use crate::study::search::count::{CountSearch, OverHorizon, normal_guess};

/// Where the target is missed with none of a class, these shares of the count that would fill the link are tried.
const SHARES_OF_ROOM: [f64; 4] = [0.9, 0.7, 0.4, 0.1];

struct Admitting<'a> {
    /// It has the class at the count that was given, since the initial state is stated for that count.
    queue: Queue<'a>,
    link: Link,
    class: usize,
    admission: &'a Admission,
    method: Method,
    /// With a horizon, each count's profile over time is kept here until it has been refined.
    profiles: RefCell<BTreeMap<u64, TransientProfile>>,
}

/// The count, the target's probability with it, and the load.
pub fn most_sources(
    link: &Multiplexer,
    admission: &Admission,
    known_miss: &Cell<Option<u64>>,
    method: Method,
    context: &Context,
) -> Result<Vec<Answer>> {
    let (class, target) = (link.traffic.index_of(&admission.class)?, admission.target);
    let given = link.carrying(link.traffic.resized(class, link.classes()[class].count));
    let queue = given.queue()?;
    let admitting = Admitting { queue, link: link.link, class, admission, method, profiles: RefCell::default() };
    let search = CountSearch {
        target,
        first_guess: admission.most.map_or_else(|| normal_guess(queue.traffic, class, queue.capacity, target), Ok)?,
        larger_counts: admitting.counts_that_dilute_the_loss(),
        horizon: admission.horizon.map(|_| &admitting as &dyn OverHorizon),
        known_miss,
    };
    let found = search.run(context, |count, context| admitting.probability(count, context))?;
    let row = |metric, figure| Answer {
        class: Some(admission.class.clone()),
        time: admission.horizon,
        ..Answer::new(metric, method, figure).of(queue).for_target(target)
    };
    let load = queue.traffic.resized(class, found.count.value as u64).mean_rate() / queue.capacity;
    let load = row(Metric::Load, Figure { value: load, ..found.count });
    Ok(vec![found.to_row(target, row), row(target.metric(), found.achieved), load])
}

impl Admitting<'_> {
    /// Smooth sources can lower the loss ratio of bursty ones, so many of them may meet a target that none does.
    fn counts_that_dilute_the_loss(&self) -> Vec<u64> {
        let Queue { traffic, capacity, .. } = self.queue;
        let room = (capacity - traffic.resized(self.class, 0).mean_rate()) / traffic.classes[self.class].source.mean();
        let can_dilute = matches!(self.admission.target, Target::Loss(_)) && !traffic.is_tagged();
        SHARES_OF_ROOM.iter().filter(|_| can_dilute).map(|share| (share * room) as u64).collect()
    }

    /// One copy of a trace has nothing random in it, so there the best method for a lone trace stands in for one
    /// that takes copies.
    fn method_for(&self, queue: Queue) -> Method {
        let profile = Profile::of(queue);
        let takes_copies_alone = |offer: Offer| offer.kind_for(profile).is_err() && offer.takes_copies();
        let is_refused = || methods::offer(self.method, profile).is_ok_and(takes_copies_alone);
        let needs_stand_in = queue.traffic.is_one_trace() && is_refused();
        methods::ranked(profile).first().filter(|_| needs_stand_in).map_or(self.method, |best| best.0)
    }

    fn probability(&self, count: u64, context: &Context) -> Result<Figure> {
        let (traffic, target) = (self.queue.traffic.resized(self.class, count), self.admission.target);
        let queue = self.link.queue_at(&traffic, self.queue.capacity);
        let (method, load) = (self.method_for(queue), traffic.tagged_rate() / queue.capacity);
        // So far above load 1 the target fails, whatever the method. The figure for one source is worked out even so,
        // as it is the reason that is given if none fits.
        let is_hopeless = load * (1.0 - target.probability()) > 1.0 && !queue.never_fills() && count != 1;
        let figure = match self.admission.horizon {
            _ if self.admission.most.is_some_and(|most| count > most) => Figure::sure_miss(),
            Some(horizon) => {
                let profile = TransientProfile::check(queue, target, horizon, method, context)?;
                self.profiles.borrow_mut().entry(count).insert_entry(profile).get().worst()
            }
            None if load == 0.0 => Figure::evident(0.0),
            None if is_hopeless => Figure::sure_miss(),
            None => in_a_search(queue, target, method, context)?,
        };
        Ok(if method == self.method { figure } else { figure.by(method) })
    }
}

impl OverHorizon for Admitting<'_> {
    /// Sources that are added to an initial state all start at their peak. Many more than fill the link are hopeless,
    /// and slow to solve.
    fn most_beyond(&self, count: u64) -> u64 {
        let class = &self.queue.traffic.classes[self.class];
        let peak = class.source.range().1;
        let half_filling = (0.5 * self.queue.capacity / peak) as u64;
        let start_at_once = !class.initial.is_empty() && peak.is_finite();
        if start_at_once { count.max(class.count).saturating_add(half_filling.max(1)) } else { u64::MAX }
    }

    fn refine(&self, count: u64, context: &Context) -> Option<Figure> {
        let mut profile = self.profiles.borrow_mut().remove(&count)?;
        let traffic = self.queue.traffic.resized(self.class, count);
        profile.refine(self.link.queue_at(&traffic, self.queue.capacity), self.admission.target, self.method, context);
        Some(profile.worst())
    }
}
