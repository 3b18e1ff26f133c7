//! The product form of a loss network, summed by variable elimination.
//!
//! The plans are added one at a time to the joint distribution of the links' occupancies, and a link is summed out once
//! its last plan is in. By the arrival theorem, a call sees the network as it would be without its own source.

use crate::answer::Figure;
use crate::error::{Error, Result};
use crate::flow::blocking::of_each_plan;
use crate::flow::shared_link::SAME_SPEED;
use crate::network::parts::Part;
use crate::numeric::common_step::common_step;
use crate::numeric::largest;
use crate::study::Context;

/// The occupancies of the links that are not yet summed out, in fields of so many bits.
type State = u128;
const BITS: u32 = 16;
/// The rounding error of millions of products stays below this.
const RELATIVE_ERROR: f64 = 1e-9;
/// So many products take about 600 MB, and one ordinary core forms and sorts the second number in a second.
const MOST_PRODUCTS: usize = 20_000_000;
const PRODUCTS_A_SECOND: f64 = 2e7;

/// A state's weight, and the part of it in which the call in question is refused.
type Weighted = (State, f64, f64);

struct LossNetwork<'a> {
    part: &'a Part,
    /// The steps of capacity in each link, and in each plan's calls.
    steps: Vec<State>,
    widths: Vec<State>,
    /// The plans in the order in which they are added.
    order: Vec<usize>,
}

fn too_large() -> Error {
    Error::past_limit("the routes have too many combinations of calls")
}

fn merged(mut states: Vec<Weighted>) -> Vec<Weighted> {
    states.sort_by_key(|state| state.0);
    let sum =
        |same: &[Weighted]| same.iter().fold((same[0].0, 0.0, 0.0), |sum, it| (sum.0, sum.1 + it.1, sum.2 + it.2));
    let states = Vec::from_iter(states.chunk_by(|a, b| a.0 == b.0).map(sum));
    let top = largest(states.iter().map(|state| state.1));
    states.into_iter().map(|(state, all, refused)| (state, all / top, refused / top)).collect()
}

impl LossNetwork<'_> {
    /// The weights of a plan's numbers of calls, as far as they fit its route.
    fn weights(&self, index: usize, is_asking: bool) -> Vec<f64> {
        let (plan, own) = (&self.part.plans[index], f64::from(is_asking));
        let fitting =
            self.part.paths[index].iter().map(|&link| self.steps[link] / self.widths[index]).min().unwrap_or(0);
        let mut logarithms = vec![0.0];
        for count in (0..(fitting as f64).min(plan.most_active() - own) as u32).map(f64::from) {
            logarithms.push(logarithms[logarithms.len() - 1] + (plan.starts(count + own) / (count + 1.0)).ln());
        }
        let top = largest(logarithms.iter().copied());
        logarithms.into_iter().map(|it| (it - top).exp()).collect()
    }

    /// The blocking of one plan. `work` counts the products that have been formed for all plans.
    fn blocking(&self, asking: usize, work: &mut f64, context: &Context) -> Result<f64> {
        let part = self.part;
        let (mut states, mut fields) = (vec![(0, 1.0, 0.0)], [None; (State::BITS / BITS) as usize]);
        let mut plans_left = Vec::from_iter(part.crossing.iter().map(Vec::len));
        let used = |state: State, shift: u32| state >> shift & ((1 << BITS) - 1);
        for &plan in &self.order {
            let mut route = Vec::new();
            for &link in &part.paths[plan] {
                let field =
                    fields.iter().position(|it| *it == Some(link)).or_else(|| fields.iter().position(Option::is_none));
                fields[field.ok_or_else(too_large)?] = Some(link);
                route.extend(field.map(|field| (link, field as u32 * BITS)));
            }
            let (weights, width) = (self.weights(plan, plan == asking), self.widths[plan]);
            let one_call: State = route.iter().map(|&(_, shift)| width << shift).sum();
            let fitting = |state: State| {
                let room = route.iter().map(|&(link, shift)| (self.steps[link] - used(state, shift)) / width);
                weights.len().min(room.min().unwrap_or(0) as usize + 1)
            };
            let products: usize = states.iter().map(|state| fitting(state.0)).sum();
            *work += products as f64;
            (products <= MOST_PRODUCTS).then_some(()).ok_or_else(too_large)?;
            context.afford(*work / (asking + 1) as f64 * part.plans.len() as f64 / PRODUCTS_A_SECOND)?;
            let with_calls = |&(state, all, refused): &Weighted| {
                (0..)
                    .zip(&weights[..fitting(state)])
                    .map(move |(count, it)| (state + count * one_call, all * it, refused * it))
            };
            let mut next = Vec::from_iter(states.iter().flat_map(with_calls));
            for (link, shift) in route {
                plans_left[link] -= 1;
                if plans_left[link] == 0 {
                    let needed = if part.paths[asking].contains(&link) { self.widths[asking] } else { 0 };
                    for (state, all, refused) in &mut next {
                        *refused = if used(*state, shift) + needed > self.steps[link] { *all } else { *refused };
                        *state -= used(*state, shift) << shift;
                    }
                    fields[(shift / BITS) as usize] = None;
                }
            }
            states = merged(next);
        }
        Ok(states[0].2 / states[0].1)
    }
}

/// The blocking of each of a part's plans.
pub fn blocking(part: &Part, context: &Context) -> Result<Vec<Figure>> {
    if part.links.len() == 1 {
        let link = part.link_alone(0);
        let mut found = Vec::from_iter(link.plans.iter().map(|plan| plan.class).zip(of_each_plan(&link, context)?));
        found.sort_by_key(|plan| plan.0);
        return Ok(found.into_iter().map(|plan| plan.1).collect());
    }
    let step = common_step(&Vec::from_iter(part.plans.iter().map(|plan| plan.peak))).ok_or_else(too_large)?;
    let steps_in = |rate: f64| (rate / step * (1.0 + SAME_SPEED)) as State;
    let steps = Vec::from_iter(part.capacities.iter().map(|&capacity| steps_in(capacity)));
    steps.iter().all(|&steps| steps < 1 << BITS).then_some(()).ok_or_else(too_large)?;
    let mut order = Vec::from_iter(0..part.plans.len());
    order.sort_by_key(|&plan| &part.paths[plan]);
    let network =
        LossNetwork { part, steps, widths: part.plans.iter().map(|plan| steps_in(plan.peak)).collect(), order };
    let mut work = 0.0;
    let of_plan = |plan: usize| {
        let blocking = network.blocking(plan, &mut work, context)?;
        Figure::checked(blocking, RELATIVE_ERROR * blocking, 1.0).if_sound()
    };
    (0..part.plans.len()).map(of_plan).collect()
}
