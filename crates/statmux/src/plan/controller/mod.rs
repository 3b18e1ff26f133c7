//! Admission control for a real-time path. See docs/admission-control.md.

mod classes;
mod table;

use crate::error::{Error, Missing, Result};
use crate::method::linear_bound::{Designer, LinearBound};
use crate::model::class::Class;
use crate::model::multiplexer::Multiplexer;
use crate::model::options::Options;
use crate::model::question::{Question, Target};
use crate::model::queue::Queue;
use crate::model::warning::{Cause, Warning};
use crate::numeric::{dot, largest};
use crate::plan::classes::demand::{Demand, demands};
use table::Table;

/// Counts live in an array of this length on the stack, so that a decision allocates nothing.
const MOST_CLASSES: usize = 16;
/// Stands for an infinite peak, since infinity times a count of 0 is not a number.
const HIGHEST_PEAK: f64 = 1e200;
/// Halving the load so often finds the edge of a bound's region to one part in 1e9.
const HALVINGS: usize = 30;

/// Admits and releases sources one at a time, with no allocation and no solving.
///
/// It admits a source only where the exact solution or a true bound has shown the target to hold
/// in steady state. The queue is a fluid one.
///
/// ```
/// use statmux::{Class, Controller, Holding, Multiplexer, Options, Question, Size, Source, Target};
///
/// let call = Source::on_off(32e3, Holding::exponential(0.352)?, Holding::exponential(0.650)?)?;
/// let link = Multiplexer::new([Class::new("calls", 1, call)?])?.with_capacity(1472e3)?.with_buffer(Size::Time(0.05))?;
/// let mut controller = Controller::new(&link, &["calls"], Target::Loss(1e-4), &Options::default())?;
///
/// while controller.admit(0) {}
/// let most = link.answer(&Question::most_sources("calls", Target::Loss(1e-4), None)?)?;
/// assert_eq!(controller.counts(), [most.answers[0].value as u64]);
/// assert!(controller.release(0) && controller.admit(0));
/// # Ok::<(), statmux::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Controller {
    region: Region,
    counts: Vec<u64>,
    warnings: Vec<Warning>,
}

#[derive(Debug, Clone)]
struct Region {
    /// For each controlled class, its place among the link's classes.
    places: Vec<usize>,
    /// The counts of all classes, with none of the controlled ones.
    background: [f64; MOST_CLASSES],
    means: Vec<f64>,
    peaks: Vec<f64>,
    capacity: f64,
    table: Table,
    /// With one target for all traffic, bounds that reach beyond the table.
    target: Option<Target>,
    bounds: Vec<LinearBound>,
}

impl Controller {
    /// Works out what the link can carry of the named classes. They start with no sources, and are
    /// numbered from 0 as named here. The link's other classes stay as they are.
    ///
    /// The link needs a capacity, a buffer, and at most 16 classes, each Markov or constant. A
    /// larger [`budget`](Options::budget) lets more of the region be solved exactly. On a link with several queues,
    /// every class has to meet the target.
    pub fn new(link: &Multiplexer, classes: &[&str], target: Target, options: &Options) -> Result<Self> {
        let target = target.wait().map_or_else(|| target.of_a_queue("a controller"), |_| target.checked())?;
        Self::keeping(link, classes, &[target], options)
    }

    /// As [`new`](Self::new), but it keeps [every class's own targets](Class::with_target), and the load below 1.
    pub fn for_targets(link: &Multiplexer, classes: &[&str], options: &Options) -> Result<Self> {
        Self::keeping(link, classes, &[], options)
    }

    fn keeping(link: &Multiplexer, classes: &[&str], targets: &[Target], options: &Options) -> Result<Self> {
        options.check()?;
        let places: Vec<usize> = classes.iter().map(|name| link.index_of(name)).collect::<Result<_>>()?;
        if places.is_empty() || (1..places.len()).any(|i| places[..i].contains(&places[i])) {
            return Err(Error::invalid("class", "name each class that is to be controlled, once"));
        }
        if link.classes.len() > MOST_CLASSES {
            return Err(Error::past_limit(format!("a controller takes at most {MOST_CLASSES} classes")));
        }
        if let Some(&idle) = places.iter().find(|&&place| link.classes[place].source.mean() == 0.0) {
            let name = &link.classes[idle].name;
            return Err(Error::invalid("class", format!("{name:?} sends nothing, so it needs no control")));
        }
        link.classes.iter().try_for_each(Class::require_a_rate)?;
        link.require_no_outage("a controller")?;
        let mut typical = link.clone();
        places.iter().for_each(|&place| typical.classes[place].resize(1));
        let demands = demands(&typical, targets, None, &Question::loss())?;
        require_inputs(link, &demands)?;
        let advice = "the controller keeps its target for a fluid, and whole packets lose more in a buffer of a few; \
                      check the count that it reaches against admit";
        let mut warnings = Vec::from_iter(link.holds_packets().then(|| Warning::of(Cause::Fluid, advice)));
        let demands = demands.into_iter().map(|demand| after_a_packet(demand, &typical)).collect::<Result<Vec<_>>>()?;
        let mut empty = link.as_fluid()?;
        places.iter().for_each(|&place| empty.classes[place].resize(0));
        let region = match demands[..] {
            [Demand { class: None, target, .. }] if target.needs_buffer() => {
                Region::of_one_queue(&empty.watching(&[0]).merged(), places, target, options)?
            }
            _ => {
                let (table, warning) =
                    classes::Builder { link: &empty, places: &places, demands: &demands, options }.table()?;
                warnings.extend(warning);
                Region::new(empty.queue()?, places, table)
            }
        };
        Ok(Self { counts: vec![0; classes.len()], region, warnings })
    }

    /// What to know before relying on it.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Takes on one more source of a class if the target then holds, and says whether it did.
    #[must_use]
    pub fn admit(&mut self, class: usize) -> bool {
        let Some(count) = self.counts.get_mut(class) else { return false };
        *count += 1;
        let admitted = self.region.holds(&self.counts);
        self.counts[class] -= u64::from(!admitted);
        admitted
    }

    /// Lets one source of a class go. False if it has none.
    pub fn release(&mut self, class: usize) -> bool {
        self.counts.get_mut(class).filter(|count| **count > 0).map(|count| *count -= 1).is_some()
    }

    /// The sources that are admitted now, in each controlled class.
    pub fn counts(&self) -> &[u64] {
        &self.counts
    }

    /// Whether these counts, one for each controlled class, are known to meet the target.
    pub fn allows(&self, counts: &[u64]) -> bool {
        counts.len() == self.counts.len() && self.region.holds(counts)
    }
}

fn require_inputs(link: &Multiplexer, demands: &[Demand]) -> Result<()> {
    let lacks_buffer =
        |demand: &Demand| demand.target.needs_buffer() && link.watching(&[demand.class.unwrap_or(0)]).buffer.is_none();
    let of_link = [(link.capacity.is_none(), Missing::Capacity), (demands.iter().any(lacks_buffer), Missing::Buffer)];
    let of_link = of_link.into_iter().filter(|need| need.0).map(|need| need.1);
    Error::if_missing(of_link.chain(link.missing_burst_lengths()).collect())
}

/// A wait for a fluid has to leave time for the longest packet, which is never interrupted.
fn after_a_packet(mut demand: Demand, link: &Multiplexer) -> Result<Demand> {
    let (line, words) = (link.on_the_line()?, demand.in_words(link));
    if let (Target::Delay { time, .. }, true) = (&mut demand.target, line.holds_packets()) {
        *time -= largest(line.classes.iter().filter_map(Class::packet_sizes).map(|sizes| sizes.most))
            / line.queue()?.capacity;
        if *time < 0.0 {
            return Err(Error::no_answer(format!("{words} is shorter than the time to send one packet")));
        }
    }
    Ok(demand)
}

impl Region {
    /// `queue` holds none of the controlled classes.
    fn new(queue: Queue, places: Vec<usize>, table: Table) -> Self {
        let classes = &queue.traffic.classes;
        Self {
            background: std::array::from_fn(|c| classes.get(c).map_or(0.0, |class| class.count as f64)),
            means: classes.iter().map(|class| class.source.mean()).collect(),
            peaks: classes.iter().map(|class| class.source.range().1.min(HIGHEST_PEAK)).collect(),
            capacity: queue.capacity,
            target: None,
            bounds: Vec::new(),
            places,
            table,
        }
    }

    fn of_one_queue(empty: &Multiplexer, places: Vec<usize>, target: Target, options: &Options) -> Result<Self> {
        let queue = empty.queue()?;
        let designer = Designer::new(queue, target)
            .map_err(|cause| Error::not_applicable(format!("a controller does not apply: {cause}")))?;
        let table = Table::new(queue, &places, target, options)?;
        let region = Self { target: Some(target), ..Self::new(queue, places, table) };
        Ok(Self { bounds: region.design_bounds(queue, &designer), ..region })
    }

    fn with_background(&self, counts: impl Iterator<Item = f64>) -> [f64; MOST_CLASSES] {
        let mut all = self.background;
        self.places.iter().zip(counts).for_each(|(&place, count)| all[place] = count);
        all
    }

    fn holds(&self, counts: &[u64]) -> bool {
        let all = self.with_background(counts.iter().map(|&count| count as f64));
        let mean = dot(&self.means, &all);
        self.table.holds(counts, mean)
            || dot(&self.peaks, &all) <= self.capacity
            || self.any_shows(&self.bounds, &all, mean)
    }

    fn any_shows(&self, bounds: &[LinearBound], all: &[f64], mean: f64) -> bool {
        let Some(target) = self.target else { return false };
        let allowed = target.probability() * if matches!(target, Target::Loss(_)) { mean } else { 1.0 };
        let ln_allowed = allowed.ln();
        bounds.iter().any(|bound| bound.ln_bound(all).is_some_and(|ln| ln <= ln_allowed))
    }

    /// A bound for each class alone, for all at equal loads, and for halfway between.
    fn design_bounds(&self, queue: Queue, designer: &Designer) -> Vec<LinearBound> {
        let classes = self.places.len();
        let leaning = |toward: usize, lean: f64| -> Vec<f64> {
            (0..classes).map(|c| (1.0 - lean) / classes as f64 + lean * f64::from(c == toward)).collect()
        };
        let mixes = (0..classes).flat_map(|c| [leaning(c, 1.0), leaning(c, 0.5)]).chain([leaning(0, 0.0)]);
        let furthest = |mix: Vec<f64>| {
            let (mut low, mut high, mut best) = (0.0, queue.slack(), None);
            for _ in 0..HALVINGS {
                let load = f64::midpoint(low, high);
                let all =
                    self.with_background(mix.iter().zip(&self.places).map(|(share, &c)| share * load / self.means[c]));
                // A little beyond, so that the counts themselves pass the test on bandwidths.
                let shown = designer
                    .around(&all.map(|count| count * (1.0 + 1e-9)))
                    .filter(|bound| self.any_shows(std::slice::from_ref(bound), &all, dot(&self.means, &all)));
                if shown.is_some() || dot(&self.peaks, &all) <= self.capacity {
                    (low, best) = (load, shown.or(best));
                } else {
                    high = load;
                }
            }
            best
        };
        mixes.take(if classes == 1 { 1 } else { usize::MAX }).filter_map(furthest).collect()
    }
}
