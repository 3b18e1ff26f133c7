//! The admissible region for the classes' own targets, or for whole packets.
//!
//! No class fares better as sources are added, so a bound that holds at some counts also holds at all smaller ones. The
//! table's cells are filled from coarse to fine, and a cell that the budget does not reach takes the result of one with
//! larger counts.

use std::cmp::Reverse;

use super::table::{Layout, Table};
use crate::answer::{Answer, Cause, Kind, Method, Target, Warning};
use crate::error::Result;
use crate::link::Multiplexer;
use crate::per_class::asking::Asking;
use crate::per_class::demand::Demand;
use crate::queue::methods;
use crate::queue::offer::Profile;
use crate::study::batch::batch;
use crate::study::{Budget, Choice, Context, Options};

/// The budget is planned for so many solutions, as even the coarsest table takes some dozens.
const SOLUTIONS: f64 = 16.0;
/// One simulation of packets may take this share of the time that is left, as a search takes about ten.
const SIMULATION_SHARE: f64 = 0.1;

pub struct Builder<'a> {
    /// A link with none of the controlled classes, which are at `indices` in it.
    pub link: &'a Multiplexer,
    pub indices: &'a [usize],
    pub demands: &'a [Demand],
    pub options: &'a Options,
}

/// The method that can prove a target without simulating.
fn proving_method(link: &Multiplexer, demand: &Demand) -> Option<Method> {
    if demand.target.is_of_sharing() {
        return Some(Method::Exact);
    }
    let profile = Profile::new(&link.tagging(&[demand.class.unwrap_or(0)]).traffic, None);
    let mut bounds = methods::ranked(profile).into_iter().filter(|it| it.1 == Kind::UpperBound).map(|it| it.0);
    bounds.find(|&method| methods::offer(method, profile).is_ok_and(|offer| offer.shows_zero))
}

/// Replaces a target for the loss of all traffic by the same for each class. The former can be missed as smooth sources
/// leave, which the table has no way to say.
pub fn loss_by_class(demands: Vec<Demand>, link: &Multiplexer) -> Vec<Demand> {
    let classes = link.classes().len();
    let by_class = |demand: Demand| match (demand.class, demand.target) {
        (None, Target::Loss(_)) if classes > 1 => {
            Vec::from_iter((0..classes).map(|class| Demand::new(Some(class), demand.target)))
        }
        _ => vec![demand],
    };
    demands.into_iter().flat_map(by_class).collect()
}

impl Builder<'_> {
    fn holds(&self, counts: &[u64], context: &Context) -> bool {
        let mut link = self.link.clone();
        self.indices.iter().zip(counts).for_each(|(&index, &count)| link.traffic.classes[index].resize(count));
        // This gives `None` where the method shows nothing either way.
        let shows = |demand: &Demand, choice: Choice, may_simulate: bool| {
            let own = context.with_share(SIMULATION_SHARE);
            let outcome = demand.check(Asking { link: &link, choice: &choice }, true, &own).ok()?;
            let is_sound = |row: &&Answer| row.kind != Kind::Approximation && (may_simulate || row.sampling.is_none());
            demand.verdict(&outcome).filter(is_sound).map(|row| demand.is_met_by(row))
        };
        let is_met = |demand: &Demand| match link.traffic.holds_packets() && !demand.target.is_of_sharing() {
            true => shows(demand, Choice::Auto, true).or_else(|| shows(demand, Method::FluidBracket.into(), true)),
            false => shows(demand, proving_method(&link, demand)?.into(), false),
        };
        let is_silent = |demand: &Demand| {
            demand.class.map_or(link.traffic.mean_rate(), |own| link.traffic.classes[own].mean_rate()) == 0.0
        };
        link.capacity().is_some_and(|capacity| link.traffic.mean_rate() < capacity)
            && self.demands.iter().all(|demand| is_silent(demand) || is_met(demand) == Some(true))
    }

    /// Bisects for the least count of one class that fails beside these counts of the others. It must lie between `low`
    /// and `high`. If the budget runs out first, the result is lower, which is safe.
    fn edge(&self, mut counts: Vec<u64>, class: usize, (mut low, mut high): (u64, u64), context: &Context) -> u64 {
        while low < high && (!context.budget.left().is_zero() || low == 0 && context.check_time().is_ok()) {
            counts[class] = low.midpoint(high);
            if self.holds(&counts, context) { low = counts[class] + 1 } else { high = counts[class] }
        }
        low
    }

    /// The table, and a warning if the budget left it coarse.
    pub fn table(&self) -> Result<(Table, Option<Warning>)> {
        let (quiet, budget) =
            (self.options.quiet(), Budget::starting_now(self.options.budget).for_solutions(SOLUTIONS));
        let (context, classes) = (|| Context::new(&quiet, budget), self.indices.len());
        let capacity = self.link.capacity().unwrap_or(0.0);
        let filling =
            |class: usize| (capacity / self.link.traffic.classes[self.indices[class]].source.mean()) as u64 + 1;
        let alone = batch(&Vec::from_iter(0..classes), |&class| {
            self.edge(vec![0; classes], class, (0, filling(class)), &context())
        });
        let layout = Layout::new(&Vec::from_iter(alone.iter().map(|edge| edge.saturating_sub(1))));
        let corners: Vec<Vec<u64>> = (0..layout.cells).map(|cell| layout.top_corner(cell, classes)).collect();
        let mut edges: Vec<Option<u64>> = vec![None; corners.len()];
        edges[0] = Some(alone[layout.searched]);
        // By monotonicity, the cells that are known bracket the edge in any other.
        let ends = |edges: &[Option<u64>], cell: usize| {
            let known = || corners.iter().zip(edges).filter_map(|(corner, edge)| Some((corner, (*edge)?)));
            let is_within = |small: &[u64], large: &[u64]| small.iter().zip(large).all(|(small, large)| small <= large);
            let low = known().filter(|it| is_within(&corners[cell], it.0)).map(|it| it.1).max().unwrap_or(0);
            (low, known().filter(|it| is_within(it.0, &corners[cell])).map(|it| it.1).min().unwrap_or(0))
        };
        let mut cells: Vec<usize> = (1..corners.len()).collect();
        cells.sort_by_key(|&cell| Reverse(layout.coarseness(cell as u64)));
        for round in cells.chunk_by(|a, b| layout.coarseness(*a as u64) == layout.coarseness(*b as u64)) {
            let found =
                batch(round, |&cell| self.edge(corners[cell].clone(), layout.searched, ends(&edges, cell), &context()));
            round.iter().zip(found).for_each(|(&cell, edge)| edges[cell] = Some(edge));
            self.options.report(edges.iter().flatten().count() as f64 / edges.len() as f64);
        }
        self.options.check_not_interrupted()?;
        let advice = "the budget ran out before the whole region was worked out; what the controller admits is safe, and \
                      with a larger budget it admits more";
        let most = (0..corners.len()).map(|cell| ends(&edges, cell).0.checked_sub(1)).collect();
        Ok((Table::up_to(layout, most), budget.left().is_zero().then(|| Warning::of(Cause::CutShort, advice))))
    }
}
