//! The most sources that keep a target up to a horizon, for one class or for every class of several queues.

use super::asking::Asking;
use super::demand::{Demand, demands};
use super::question::{Sought, Targets};
use crate::answer::{Metric, Outcome};
use crate::error::{Error, Result};
use crate::queue::ask::question::{Admission, QueueQuestion};
use crate::study::Context;

/// A search may take this share of the time that is left. Most later ones need only confirm its count.
const SEARCH_SHARE: f64 = 0.55;

/// Each class that the admitted one can harm is searched for on its own, and the least count holds for all.
pub fn most_sources(asking: Asking, admission: &Admission, class: Option<usize>, context: &Context) -> Result<Outcome> {
    let (link, traffic) = (asking.link, &asking.link.traffic);
    let admitted = &traffic.classes[traffic.index_of(&admission.class)?];
    let targets = Targets::new(Sought::Count(admission.class.clone()), vec![admission.target]);
    let is_limiting = |demand: &Demand| demand.is_limiting(link, admitted);
    let (limiting, others): (Vec<_>, Vec<_>) = demands(traffic, &targets, class)?.into_iter().partition(is_limiting);
    let (mut least, all) = (None::<Outcome>, limiting.len() + others.len());
    for (done, demand) in limiting.iter().rev().chain(&others).enumerate() {
        // A class that is served first, or has a share of its own, is searched for only up to the count so far.
        let most = least.as_ref().map(|least| least.answers[0].value as u64);
        let filling = link.capacity().map(|capacity| (capacity / admitted.source.mean()).ceil() as u64);
        let question = QueueQuestion::Admit(Admission {
            most: most.or(filling.filter(|_| !is_limiting(demand))),
            ..admission.clone()
        });
        let own = context.with_share(if done + 1 == all { 1.0 } else { SEARCH_SHARE });
        let mut found = asking.about(demand.class, &question, &own).map_err(|it| demand.blame(it, link))?;
        let count = found.answers[0].value as u64;
        if most.is_none() && !is_limiting(demand) && Some(count) == filling {
            let message = "the target holds even where this class fills the link, as it cannot push the other aside";
            return Err(Error::no_answer(message));
        }
        if most.is_none_or(|most| count < most) {
            let load =
                traffic.on_the_line(link.overhead())?.resized(traffic.index_of(&admission.class)?, count).mean_rate();
            for row in found.answers.iter_mut().filter(|row| row.metric != admission.target.metric()) {
                row.class = Some(admission.class.clone());
                row.value = if row.metric == Metric::Load { load / row.capacity.unwrap_or(load) } else { row.value };
            }
            least = Some(found);
        }
    }
    least.ok_or_else(Error::lost_all_digits)
}
