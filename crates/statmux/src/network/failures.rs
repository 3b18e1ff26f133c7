//! Fails each link in turn, and counts the subscribers that it hurts.

use rayon::prelude::*;

use super::changes::Failure;
use super::downloads::ByClass;
use super::end_to_end::Judge;
use super::topology::Network;
use crate::answer::{Cause, Figure, Kind, Method};
use crate::error::{ErrorKind, Result};
use crate::study::Context;

/// Up to so many classes, each failure is solved with the whole network. Beyond, only the links are solved whose
/// classes are all touched by it, and the others are taken to slow them as they do today.
const MOST_SOLVED_WHOLE: usize = 100;

pub struct Harm {
    pub link: usize,
    /// The subscribers that are cut off, or that miss a target which they met before.
    pub hurt: Figure,
    pub cut_off: u64,
}

struct Failures<'a> {
    network: &'a Network,
    crossing: Vec<Vec<usize>>,
    today: ByClass,
    judge: Judge,
}

impl Failures<'_> {
    /// The classes that a failure can slow: those on a link that has lost capacity, or that has gained traffic.
    fn touched(&self, failed: &Network, link: usize) -> Vec<bool> {
        let mut links = Vec::from_iter((self.network.conditions[link].members > 1).then_some(link));
        for &class in self.crossing[link].iter().filter(|&&class| failed.classes[class].sends()) {
            links.extend(failed.classes[class].path.iter().filter(|it| !self.network.classes[class].path.contains(it)));
        }
        links.sort_unstable();
        links.dedup();
        let mut touched = failed.crossing_any(&links);
        self.crossing[link].iter().for_each(|&class| touched[class] = true);
        touched.iter().zip(&failed.classes).map(|(is_touched, routed)| *is_touched && routed.sends()).collect()
    }

    fn harm(&self, link: usize, context: &Context) -> Result<Harm> {
        let (network, crossing) = (self.network, &self.crossing[link]);
        let has_backup =
            |&class: &usize| network.classes[class].path.iter().any(|&it| network.links[it].backup.is_some());
        if network.conditions[link].members <= 1 && !crossing.iter().any(has_backup) {
            let cut_off = network.subscribers_of(crossing);
            return Ok(Harm { link, hurt: Figure::evident(cut_off as f64), cut_off });
        }
        let mut failed = network.clone();
        failed.fail(link, Failure::OneMember);
        let cut_off = crossing
            .iter()
            .filter(|&&it| !failed.classes[it].sends())
            .map(|&it| failed.classes[it].subscribers())
            .sum();
        let (mut wanted, mut is_left_out) = (self.touched(&failed, link), vec![false; network.links.len()]);
        if !wanted.contains(&true) {
            return Ok(Harm { link, hurt: Figure::evident(cut_off as f64), cut_off });
        }
        if network.classes.len() > MOST_SOLVED_WHOLE && self.judge.method != Method::Exact {
            for (other, classes) in failed.crossing().into_iter().enumerate() {
                is_left_out[other] = classes.iter().any(|&class| !wanted[class]);
                if is_left_out[other] {
                    failed.capacities[other][0] = f64::INFINITY;
                }
            }
        } else {
            wanted = failed.classes.iter().map(|routed| routed.sends()).collect();
        }
        let after = match self.judge.speeds(&failed, Some(&wanted), context) {
            Err(error) if error.kind() == ErrorKind::NoAnswer => None,
            speeds => Some(speeds?),
        };
        let (mut hurt, mut is_exact) = (cut_off, after.is_some());
        let touched = self.touched(&failed, link);
        for class in (0..wanted.len()).filter(|&class| wanted[class]) {
            let Some(today) = self.today[class].as_ref().filter(|today| !self.judge.misses(today)) else { continue };
            let is_still_crossed =
                |cause: &&(usize, f64)| is_left_out[cause.0] && failed.classes[class].path.contains(&cause.0);
            let elsewhere: f64 = today.causes.iter().filter(is_still_crossed).map(|cause| cause.1).sum();
            let slow = after.as_ref().and_then(|all| Some(all[class].as_ref()?.own.slow));
            is_exact &= slow.is_some_and(|slow| slow.kind != Kind::Approximation);
            let is_missed =
                slow.map_or(touched[class], |slow| slow.value + elsewhere > self.judge.target.probability());
            hurt += if is_missed { failed.classes[class].subscribers() } else { 0 };
        }
        Ok(Harm {
            link,
            hurt: Figure::new(if is_exact { Kind::Exact } else { Kind::Approximation }, hurt as f64),
            cut_off,
        })
    }
}

/// The harm of each link's failure, the worst first.
pub fn each(network: &Network, judge: Judge, context: &Context) -> Result<Vec<Harm>> {
    let deciding = context.with_threshold(Some(judge.target.probability()));
    let may_slow = network.links.iter().filter(|link| link.members > 1 || link.backup.is_some()).count();
    let solutions = 1.0 + may_slow as f64;
    let each = || deciding.part(deciding.budget.for_solutions(solutions).share(solutions.recip()));
    let failures =
        Failures { network, crossing: network.crossing(), today: judge.speeds(network, None, &each())?, judge };
    let harm = |link: usize| (!context.budget.is_long_past()).then(|| failures.harm(link, &each())).transpose();
    let mut links = Vec::from_iter(0..network.links.len());
    // If time runs out, those that are left are the links with the fewest subscribers.
    links.sort_by_key(|&link| u64::MAX - network.subscribers_of(&failures.crossing[link]));
    let found: Vec<Option<Harm>> = links.into_iter().par_bridge().map(harm).collect::<Result<_>>()?;
    let mut harms = Vec::from_iter(found.into_iter().flatten());
    if harms.len() < network.links.len() {
        let left = network.links.len() - harms.len();
        context
            .warn(Cause::CutShort, format!("the budget ran out before the {left} smallest links; give a larger one"));
    }
    harms.sort_by(|a, b| {
        b.hurt.value.total_cmp(&a.hurt.value).then(b.cut_off.cmp(&a.cut_off)).then(a.link.cmp(&b.link))
    });
    Ok(harms)
}
