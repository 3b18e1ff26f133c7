//! Blocking on routes: a call is taken only if every link of its route has room for its whole rate.

mod exact;
mod simulate;

use super::parts::Flows;
use super::topology::{Network, Routed};
use crate::answer::{Figure, Method};
use crate::error::{Error, Result};
use crate::study::Context;

/// The share of each class's attempts that are refused. It is `None` for a class that makes no calls or is not wanted.
pub fn blocking(network: &Network, wanted: &[bool], method: Method, context: &Context) -> Result<Vec<Option<Figure>>> {
    if network.links.iter().any(|link| link.outage.is_some()) {
        return Err(Error::invalid("outage", "blocking in a network takes no outages; fail the link in their place"));
    }
    let mut parts = Flows::of(network)?.without_priorities().without_ample_links().parts();
    parts.retain(|part| part.classes.iter().flatten().any(|&class| wanted[class]));
    let found = match method {
        _ if parts.is_empty() => Vec::new(),
        Method::Exact => {
            let each = context.part(context.budget.for_solutions(parts.len() as f64));
            parts.iter().map(|part| exact::blocking(part, &each)).collect::<Result<Vec<_>>>()?.concat()
        }
        _ => simulate::blocking(&parts, wanted, context)?,
    };
    let unlimited = |routed: &Routed| {
        let makes_calls = routed.class.source.bursts().is_some() && routed.class.count > 0;
        makes_calls.then(|| Figure::evident(f64::from(routed.cut_off_by.is_some())))
    };
    let mut all = Vec::from_iter(network.classes.iter().map(unlimited));
    for (classes, figure) in parts.iter().flat_map(|part| &part.classes).zip(found) {
        classes.iter().for_each(|&class| all[class] = Some(figure));
    }
    Ok(all.into_iter().zip(wanted).map(|(figure, is_wanted)| figure.filter(|_| *is_wanted)).collect())
}
