//! Scales the classes' means to the links' measured rates.
//!
//! The links with the fewest classes come first, as their measurements say most about those. Each later link scales
//! only the classes that no earlier one has, to make up the rest of its rate.

use super::given::NetworkLink;
use super::topology::{Network, Routed};
use crate::answer::{Cause, Warning};
use crate::error::Result;
use crate::traffic::{Class, Source};

/// Measurements disagree if they differ by more than this share. Polling and headers explain less.
const DISAGREEMENT: f64 = 0.1;
/// The links behind may leave almost nothing of a link's rate for its other classes. If those would be scaled by less
/// than this share of the factor that the classes behind got, they get that factor instead.
const LEAST_SCALE: f64 = 0.1;
/// From this load on, a link holds its subscribers back so often that it carries less than they want.
const HIDES_DEMAND_FROM: f64 = 0.9;
/// A warning names this many links.
const NAMED: usize = 5;

/// The links that each warning is about, with the figure to show for each.
#[derive(Default)]
struct Findings {
    less: Vec<(usize, f64)>,
    more: Vec<(usize, f64)>,
    full: Vec<(usize, f64)>,
}

impl Network {
    pub(super) fn scaled_to_measurements(self) -> Result<Self> {
        let down = self.scaled(|link| link.measured)?;
        if down.has_both_directions() { down.reversed()?.scaled(|link| link.measured_up)?.reversed() } else { Ok(down) }
    }

    fn scaled(mut self, measured: fn(&NetworkLink) -> Option<f64>) -> Result<Self> {
        let mut crossing = self.crossing();
        let mut order = Vec::from_iter((0..).zip(self.links.iter()).filter_map(|it| Some((it.0, measured(it.1)?))));
        order.sort_by_key(|&(link, _)| (crossing[link].len(), usize::MAX - self.path_to(link).len()));
        // A class that has been scaled has its factor here.
        let (mut factors, mut found) = (vec![None; self.classes.len()], Findings::default());
        for (link, rate) in order {
            let (fixed, free): (Vec<usize>, Vec<usize>) = crossing[link].iter().partition(|&&it| factors[it].is_some());
            let known = self.mean_rate_of(&fixed);
            let unscaled = |&class: &usize| self.classes[class].class.mean_rate() / factors[class].unwrap_or(1.0);
            let usual = if fixed.is_empty() { 0.0 } else { known / fixed.iter().map(unscaled).sum::<f64>() };
            let needed = (rate - known) / self.mean_rate_of(&free);
            let factor = if needed > LEAST_SCALE * usual { needed } else { usual };
            for class in free {
                self.classes[class].class = self.classes[class].class.with_mean_scaled(factor)?;
                factors[class] = Some(factor);
            }
            let modelled = self.mean_rate_of(&crossing[link]);
            if rate > modelled * (1.0 + f64::EPSILON.sqrt()) {
                let other = self.other_traffic(link, rate - modelled)?;
                self.classes[other].path.iter().for_each(|&link| crossing[link].push(other));
                factors.resize(self.classes.len(), None);
                factors[other] = Some(1.0);
                found.more.extend((rate - modelled > DISAGREEMENT * rate).then_some((link, 1.0 - modelled / rate)));
            }
            found.less.extend((modelled > (1.0 + DISAGREEMENT) * rate).then_some((link, modelled / rate - 1.0)));
            found.full.extend(Some((link, rate / self.capacity(link))).filter(|it| it.1 >= HIDES_DEMAND_FROM));
        }
        self.warn_of(&found);
        Ok(self)
    }

    /// Adds constant traffic at a link, for what its measurement shows beyond its classes, and gives its place.
    fn other_traffic(&mut self, link: usize, rate: f64) -> Result<usize> {
        let name = format!("other traffic on {}", self.links[link].name);
        // Constant traffic must have the first priority, and needs a packet size if the other classes have one.
        let (priority, packet) =
            (self.classes().filter_map(Class::priority).min(), self.classes().find_map(|it| it.packet_sizes()));
        let at_rate = |rate| {
            let class = Class::new(name.clone(), 1, Source::constant(rate)?)?;
            let class = priority.into_iter().try_fold(class, Class::with_priority)?;
            packet.iter().try_fold(class, |class, sizes| class.with_packet(sizes.mean))
        };
        if let Some(known) = self.classes.iter().rposition(|it| it.at == Some(link) && it.class.name == name) {
            self.classes[known].class = at_rate(rate)?;
            return Ok(known);
        }
        let (class, reverse, path) = (at_rate(rate)?, Some(at_rate(0.0)?), self.path_to(link));
        let growth = path.iter().rev().find_map(|&link| self.links[link].growth);
        self.classes.push(Routed { class, reverse, at: Some(link), path, cut_off_by: None, growth });
        Ok(self.classes.len() - 1)
    }

    fn warn_of(&mut self, found: &Findings) {
        let less = "the measurements disagree, as the links behind these carry more than they do, by the share shown. \
                    The higher figures are kept, which is safe if their busy hours differ";
        let more = "the measurements disagree, as the subscribers behind these links do not explain the share shown \
                    of their traffic. It is added there as a constant rate";
        let full = "these links were measured at the load shown, so their subscribers probably want more than they got";
        let kinds = [
            (&found.less, Cause::FlawedData, less),
            (&found.more, Cause::FlawedData, more),
            (&found.full, Cause::HiddenDemand, full),
        ];
        for (links, cause, text) in kinds.into_iter().filter(|kind| !kind.0.is_empty()) {
            let named = |&(link, share): &(usize, f64)| format!("{:?} ({:.0}%)", self.links[link].name, 100.0 * share);
            let names = Vec::from_iter(links.iter().take(NAMED).map(named)).join(", ");
            let others = if links.len() > NAMED { format!(" and {} more", links.len() - NAMED) } else { String::new() };
            self.warnings.push((self.is_up, Warning::of(cause, format!("{text}: {names}{others}"))));
        }
    }
}
