//! The least capacity or the most sources that meet several targets.
//!
//! More capacity, or fewer sources, harm no class. So each target is checked at the answer so far, and only one that is
//! missed there is searched for, by its own best method. The last to move the answer is the one that binds.

use std::cmp::{Ordering, Reverse};

use super::asking::Asking;
use super::demand::Demand;
use crate::answer::{Answer, Cause, Figure, Kind, Metric, Outcome, Warning};
use crate::error::{Error, Result};
use crate::link::Multiplexer;
use crate::queue::ask::sizing::usage;
use crate::study::Context;
use crate::traffic::Class;

/// The searches have this share of the time, and the last checks the rest.
const SEARCHES_SHARE: f64 = 0.9;
/// Putting weighted queues in order may take this share of that.
const RANKING_SHARE: f64 = 0.1;
/// A check may take this share of what the searches have left.
const CHECK_SHARE: f64 = 0.25;
/// A search may take this share of it, unless it is for the last target. Few targets need one.
const SEARCH_SHARE: f64 = 0.7;
/// A simulation whose interval lies below the target by this factor leaves an exact size exact.
const CLEAR_OF_TARGET: f64 = 1.5;

struct Sizing<'a> {
    asking: Asking<'a>,
    /// The place of the class that is admitted. `None` if the capacity is sought.
    admitted: Option<usize>,
}

/// One target's outcome at the capacity or count `at`.
struct Checked {
    demand: Demand,
    at: f64,
    outcome: Outcome,
    /// The row of that size, if the target's own search found it.
    size: Option<Answer>,
}

impl Sizing<'_> {
    fn class(&self, place: usize) -> &Class {
        &self.asking.link.classes()[place]
    }

    fn link_at(&self, size: f64) -> Result<Multiplexer> {
        let link = self.asking.link.clone();
        match self.admitted {
            Some(place) => link.with_count(&self.class(place).name, size as u64),
            None => link.with_capacity(size),
        }
    }

    fn must_limit(&self, demand: &Demand) -> bool {
        self.admitted.is_none_or(|place| demand.is_limiting(self.asking.link, self.class(place)))
    }

    /// The likeliest to bind comes first, as it may be the only one to need a search: the last served, and there the
    /// shortest delay.
    fn order_of(&self, demand: &Demand) -> impl PartialOrd {
        let (rank, target) = (demand.class.map(|place| self.class(place).rank()), demand.target);
        (!self.must_limit(demand), Reverse(rank), target.wait().unwrap_or(f64::INFINITY), target.probability())
    }

    /// Among weighted queues no rule tells which binds. So the first ones are tried briefly at a likely size, and put
    /// in the order of how far they miss there.
    fn rank_peers(&self, demands: &mut [Demand], context: &Context) {
        let Some(first) = demands.first().and_then(|demand| Some(self.class(demand.class?))) else { return };
        let class_of = |demand: &Demand| demand.class.map_or(first, |place| self.class(place));
        let count = demands.iter().take_while(|demand| class_of(demand).rank() == first.rank()).count();
        if demands[..count].iter().all(|demand| class_of(demand).shares_a_queue_with(first)) {
            return;
        }
        let traffic = &self.asking.link.traffic;
        let usual = traffic.mean_rate() + traffic.rate_variance().sqrt();
        let at = self.admitted.map_or(usual, |place| self.class(place).count.max(1) as f64);
        let miss = |demand: &Demand| {
            let brief = context.part(context.budget.for_search().share(RANKING_SHARE / count as f64));
            let row = self.check(*demand, at, &brief).ok().and_then(|known| known.row().cloned());
            row.map_or(0.0, |row| row.value / demand.target.probability())
        };
        let mut ranked = Vec::from_iter(demands[..count].iter().map(|demand| (*demand, miss(demand))));
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        demands.iter_mut().zip(ranked).for_each(|(demand, (first, _))| *demand = first);
    }

    /// The fewest of the admitted class that fill the link by themselves.
    fn filling_count(&self) -> Option<f64> {
        Some((self.asking.link.capacity()? / self.class(self.admitted?).source.mean()).ceil())
    }

    fn check(&self, demand: Demand, at: f64, context: &Context) -> Result<Checked> {
        let link = self.link_at(at)?;
        let is_silent = demand.class.map_or(link.traffic.mean_rate(), |own| link.classes()[own].mean_rate()) == 0.0;
        let asking = Asking { link: &link, ..self.asking };
        let outcome = if is_silent { Outcome::default() } else { demand.check(asking, true, context)? };
        Ok(Checked { demand, at, outcome, size: None })
    }

    fn search(&self, demand: Demand, context: &Context) -> Result<Checked> {
        let (target, link) = (demand.target, self.asking.link);
        // A fluid is not affected by a class that is served after it, so one check with none of that class decides.
        let is_ahead = |(admitted, own)| self.class(own).rank() < self.class(admitted).rank();
        let is_fluid_queue = !link.traffic.holds_packets() && !target.is_of_sharing();
        if is_fluid_queue && self.admitted.zip(demand.class).is_some_and(is_ahead) {
            let known = self.check(demand, 0.0, context)?;
            return match known.row().map(Answer::figure) {
                _ if known.is_met() => Ok(known),
                Some(figure) if figure.refutes(target.probability()) => {
                    Err(Error::no_answer("it is missed even with none of this class; raise the capacity"))
                }
                _ => Err(Error::past_limit(
                    "it cannot be confirmed even with none of this class; raise the budget or the capacity",
                )),
            };
        }
        let mut outcome = demand.search(self.asking, self.admitted.map(|place| &self.class(place).name), context)?;
        let mut sizes = outcome.answers.iter().filter(|answer| answer.metric == outcome.answers[0].metric);
        let size = sizes.find(|size| size.ratio == Some(1.0)).unwrap_or(&outcome.answers[0]).clone();
        outcome.answers.retain(|it| it.metric == target.metric() && (size.ratio.is_none() || it.method == size.method));
        for row in &mut outcome.answers {
            row.class = demand.name(link).or(row.class.as_ref().filter(|_| target.is_of_sharing())).cloned();
            row.ratio = None;
        }
        Ok(Checked { demand, at: size.value, outcome, size: Some(Answer { ratio: None, ..size }) })
    }

    /// The target that asks for the most, among those that were searched for.
    fn binding(&self, known: &[Checked]) -> Option<usize> {
        let need = |place: &usize| if self.admitted.is_some() { -known[*place].at } else { known[*place].at };
        (0..known.len()).filter(|&place| known[place].size.is_some()).max_by(|a, b| need(a).total_cmp(&need(b)))
    }

    /// Checks a target again at the final size. If that fails to confirm it, the earlier value, for a more heavily
    /// loaded link, is given as an upper bound.
    fn checked_again(&self, mut known: Checked, at: f64, context: &Context) -> Checked {
        let again = self.check(known.demand, at, context).ok();
        let is_measured = |again: &Checked| again.row().is_some_and(|row| row.kind == Kind::Measured);
        if let Some(again) = again.filter(|again| again.is_met() || is_measured(again) || !known.is_met()) {
            return Checked { size: known.size, ..again };
        }
        let can_bound = |row: &&mut Answer| !matches!(row.kind, Kind::Approximation | Kind::LowerBound);
        for row in known.outcome.answers.iter_mut().filter(can_bound) {
            (row.value, row.kind, row.interval, row.error) = (row.figure().reach().1, Kind::UpperBound, None, None);
            row.capacity = if self.admitted.is_none() { Some(at) } else { row.capacity };
        }
        known
    }

    /// The size is no surer than the targets that do not bind it.
    fn as_sure_as(&self, mut size: Answer, other: &Checked) -> Answer {
        let Some(row) = other.row() else { return size };
        let is_close = row.figure().ends().1 * CLEAR_OF_TARGET > other.demand.target.probability();

        match row.kind {
            Kind::Approximation => (size.kind, size.interval, size.method) = (Kind::Approximation, None, row.method),
            _ if size.kind == Kind::Exact && row.sampling.is_some() && is_close => {
                let kind = if self.admitted.is_some() { Kind::LowerBound } else { Kind::Estimate };
                let interval = (kind == Kind::Estimate).then_some((size.value, size.value));
                size = Answer { kind, interval, error: None, sampling: row.sampling, method: row.method, ..size };
            }
            _ => {}
        }
        Answer { caveat: size.caveat.or(row.caveat), ..size }
    }

    /// The rows that follow a size and say how well the whole link is used.
    fn usage(&self, size: &Answer) -> Result<Vec<Answer>> {
        let (link, figure) = (self.link_at(size.value)?.on_the_line()?, size.figure());
        let load = |capacity: f64| Figure { value: link.traffic.mean_rate() / capacity, interval: None, ..figure };
        let figures = match self.admitted {
            Some(_) => vec![(Metric::Load, load(link.queue()?.capacity))],
            None => usage(&link.traffic, figure),
        };
        let of_all = Answer { class: None, with_one: None, target: None, delay: None, ..size.clone() };
        let of_all = Answer { buffer: None, buffer_packets: None, ..of_all };
        let row = |(metric, figure)| {
            let Figure { value, kind, interval, error, .. } = figure;
            Answer { metric, value, kind, interval, error, ..of_all.clone() }
        };
        Ok(figures.into_iter().map(row).collect())
    }
}

impl Checked {
    fn row(&self) -> Option<&Answer> {
        self.demand.verdict(&self.outcome)
    }

    /// A class that has no sources misses nothing.
    fn is_met(&self) -> bool {
        self.row().map_or(self.size.is_none(), |row| self.demand.is_met_by(row))
    }
}

pub fn meeting_all(asking: Asking, admitted: Option<&String>, given: &[Demand], context: &Context) -> Result<Outcome> {
    let (link, mut demands) = (asking.link, given.to_vec());
    let admitted = admitted.map(|class| link.traffic.index_of(class)).transpose()?;
    let (sizing, searching) = (Sizing { asking, admitted }, context.budget.share(SEARCHES_SHARE));
    demands.sort_by(|a, b| sizing.order_of(a).partial_cmp(&sizing.order_of(b)).unwrap_or(Ordering::Equal));
    sizing.rank_peers(&mut demands, &context.part(searching));
    let mut known: Vec<Checked> = Vec::new();
    for (done, &demand) in demands.iter().enumerate() {
        let so_far = sizing.binding(&known).map(|place| known[place].at);
        let at = so_far.or_else(|| sizing.filling_count().filter(|_| !sizing.must_limit(&demand)));
        let checked = at.and_then(|at| sizing.check(demand, at, &context.part(searching.share(CHECK_SHARE))).ok());
        let share = if done + 1 == demands.len() { 1.0 } else { SEARCH_SHARE };
        let search =
            || sizing.search(demand, &context.part(searching.share(share))).map_err(|it| demand.blame(it, link));
        known.push(checked.filter(Checked::is_met).map_or_else(search, Ok)?);
    }
    let unlimited = "the targets hold even where this class fills the link, as it cannot push the others aside; \
                     give it a target of its own";
    let binding = sizing.binding(&known).ok_or_else(|| Error::no_answer(unlimited))?;
    let (at, all) = (known[binding].at, known.len());
    let at_the_end = |(done, known): (usize, Checked)| match known.at == at {
        true => known,
        false => sizing.checked_again(known, at, &context.for_step(done, all)),
    };
    let mut known: Vec<Checked> = known.into_iter().enumerate().map(at_the_end).collect();

    let size = known[binding].size.take().ok_or_else(Error::lost_all_digits)?;
    let others = (0..all).filter(|&place| place != binding);
    let mut size = others.fold(size, |size, other| sizing.as_sure_as(size, &known[other]));
    size.class = admitted.or(known[binding].demand.class).map(|place| link.traffic.classes[place].name.clone());
    let (usage, mut outcome) = (sizing.usage(&size)?, Outcome { answers: vec![size], warnings: Vec::new() });
    let mut known = Vec::from_iter(known.into_iter().enumerate());
    known.sort_by_key(|(_, Checked { demand, .. })| {
        given.iter().position(|it| (it.class, it.target) == (demand.class, demand.target))
    });
    for (place, mut known) in known {
        if place != binding && !known.is_met() {
            let message = format!("{} is not shown to hold at this size", known.demand.in_words(link));
            outcome.warnings.push(Warning::of(Cause::Missed, message));
        } else if place != binding {
            // Warnings about precision do not matter for a target that is met with room to spare.
            let of_precision = [Cause::Unseen, Cause::CutShort, Cause::ShortTrace, Cause::Fallback];
            known.outcome.warnings.retain(|warning| !of_precision.contains(&warning.cause));
        }
        known.outcome.answers.iter_mut().for_each(|row| row.binds = Some(place == binding));
        outcome.append(known.outcome);
    }
    let has_a_target = |place: usize| demands.iter().any(|demand| demand.class.is_none_or(|own| own == place));
    if usage[0].value >= 1.0 && usage[0].kind != Kind::UpperBound && !(0..link.classes().len()).all(has_a_target) {
        let advice = "the link is then overloaded: the targets hold, but a class that has none is left with too little";
        outcome.warnings.push(Warning::of(Cause::Missed, advice));
    }
    outcome.answers.extend(usage);
    Ok(outcome)
}
