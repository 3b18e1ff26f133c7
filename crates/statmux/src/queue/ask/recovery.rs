//! The backlog that one outage leaves, and the time that it takes to drain. See docs/methods/outages.md.

use crate::answer::{Answer, Cause, Caveat, Figure, Kind, Method, Metric, Outcome, Warning};
use crate::error::{Error, Result};
use crate::link::{Multiplexer, Probe, Queue, Remaining};
use crate::numeric::normal;
use crate::queue::methods::{self, by_the_best};
use crate::queue::outage::recovery::{Recovered, quantile, simulate};
use crate::queue::solver::Steady;
use crate::study::accuracy::of_accuracy;
use crate::study::{Choice, Context, Goal, Problem};
use crate::traffic::recording::with_recordings_in_step;
use crate::traffic::{Model, Source};

/// The normal approximation ignores both boundaries, so the backlog must be this many standard deviations from them.
const CLEAR_OF_BOUNDS: f64 = 3.0;

/// The question of what one outage of a given length leaves behind.
#[derive(Debug, Clone, PartialEq)]
pub struct Recovery {
    pub length: f64,
    /// What the link sends meanwhile. By default it is the same as in the link's own outages.
    pub remaining: Option<Remaining>,
    pub quantiles: Vec<f64>,
    /// The time in which the backlog must drain, if the capacity for that is sought.
    pub within: Option<f64>,
}

struct Recovering<'a> {
    queue: Queue<'a>,
    length: f64,
    remaining: f64,
    quantiles: &'a [f64],
}

/// The backlog, and the drain time.
type Pair = [Figure; 2];

struct Found {
    means: Pair,
    lost: Figure,
    /// There is one pair for each quantile that was asked, or none if nothing is random.
    quantiles: Vec<Pair>,
}

pub fn answer(link: &Multiplexer, asked: &Recovery, choice: &Choice, context: &Context) -> Result<Outcome> {
    let remaining = asked.remaining.or(link.outage().map(|outage| outage.remaining)).unwrap_or(Remaining::NOTHING);
    let in_step = with_recordings_in_step(&link.traffic, None)?.unwrap_or_else(|| link.traffic.clone());
    let one_queue = link.carrying(in_step.merged()).without_outage().on_the_line()?;
    let has_no_packets = one_queue.traffic.holds_packets() && one_queue.traffic.require_packets().is_err();
    let one_queue = if has_no_packets { one_queue.as_fluid()? } else { one_queue };
    let queue = one_queue.queue()?;
    if queue.drift(queue.traffic.mean_rate()) >= 0.0 {
        let message = format!("the load is {:.4}, so a backlog never drains; raise the capacity", queue.load());
        return Err(Error::no_answer(message));
    }
    let own = context.part(context.budget);
    let (length, remaining) = (asked.length, remaining.of(queue.capacity));
    let recovering = Recovering { queue, length, remaining, quantiles: &asked.quantiles };
    let mut outcome = choice.solve(&recovering, context)?;
    own.adopt(std::mem::take(&mut outcome.warnings));
    if link.outage().is_some() {
        own.warn(Cause::Assumption, "this is for one outage, with no other before the queue has drained");
    }
    if link.outage().is_some_and(|outage| !outage.lasts().is_deterministic() && outage.mean_length() == length) {
        let advice = "this is for an outage of the mean length, and many last longer; give --outage for a long one, or \
                      size the buffer for all of them";
        own.warn(Cause::Other, advice);
    }
    if link.has_several_queues() || link.traffic.classes.iter().any(|class| class.buffer().is_some()) {
        let advice = "all classes are taken as one queue, with the link's buffer; the last served drains last";
        own.warn(Cause::Other, advice);
    }
    let mut mark = |caveat, cause, advice: &str| {
        outcome.answers.iter_mut().for_each(|answer| answer.caveat = Some(caveat));
        own.warn(cause, advice);
    };
    if let Some(trace) = queue.traffic.trace().filter(|trace| !trace.is_packets() && trace.step > length) {
        let advice =
            "the outage is shorter than one sampling interval, so bursts that the averages hide could pile up more";
        mark(Caveat::CoarseData(trace.step), Cause::CoarseData, advice);
    }
    // A trace that loops has the same volume each time, so the backlog seems surer than it is.
    if queue.traffic.trace().is_some_and(|trace| trace.duration < length) {
        let advice = "the outage is longer than the trace, which is repeated to fill it, so real outages will differ \
                      far more; measure for several times as long as the outage";
        mark(Caveat::ShortTrace, Cause::ShortTrace, advice);
    }
    // That no loss was seen is the good news, and its row says so.
    let main = outcome.answers.iter().filter(|answer| answer.metric != Metric::LostVolume);
    own.adopt(main.filter_map(|answer| of_accuracy(answer, context.options)));
    Ok(Outcome { warnings: own.into_warnings(), ..outcome })
}

impl Problem for Recovering<'_> {
    fn goal(&self) -> Goal {
        Goal::Evaluate
    }

    fn methods(&self) -> Vec<Method> {
        vec![Method::Exact, Method::WorstCase, Method::Simulate, Method::Diffusion]
    }

    fn kind_by(&self, method: Method) -> Result<Kind> {
        let traffic = self.queue.traffic;
        let is_constant = traffic.varying().next().is_none() && !traffic.holds_packets();
        let is_bounded = traffic.has_contracts() && self.queue.drift(self.contracted_rate()) < 0.0;
        Err(Error::not_applicable(match method {
            Method::Exact if is_constant => return Ok(Kind::Exact),
            Method::WorstCase if is_bounded => return Ok(Kind::UpperBound),
            Method::Simulate => return Ok(Kind::Estimate),
            Method::Diffusion => return Ok(Kind::Approximation),
            Method::Exact => "it follows constant traffic alone through an outage",
            Method::WorstCase => "it needs contracts, and room for the peaks of any other traffic",
            _ => "a recovery is by exact, worst-case, simulate or diffusion",
        }))
    }

    fn require_offer(&self, method: Method) -> Result<()> {
        self.kind_by(method).map(drop)
    }

    fn answers(&self, method: Method, context: &Context) -> Result<Vec<Answer>> {
        let traffic = self.queue.traffic;
        let Found { means, lost, quantiles } = match method {
            Method::Exact => self.of_a_steady_rate(traffic.mean_rate(), 0.0, Kind::Exact),
            Method::WorstCase => {
                let bursts = traffic.total(|source| source.contract().map_or(0.0, |contract| contract.burst));
                self.of_a_steady_rate(self.contracted_rate(), bursts + traffic.one_packet_from_each(), Kind::UpperBound)
            }
            Method::Simulate => self.simulated(context)?,
            _ => self.as_normal(context)?,
        };
        let row = |metric, figure| Answer {
            outage: Some(self.length),
            queue: traffic.queue_kind(),
            ..Answer::new(metric, method, figure).of(self.queue)
        };
        let mut answers = vec![row(Metric::Backlog, means[0]), row(Metric::DrainTime, means[1])];
        answers.extend(self.queue.buffer.is_finite().then(|| row(Metric::LostVolume, lost)));
        for (&share, pair) in self.quantiles.iter().zip(quantiles) {
            let rows = [Metric::BacklogQuantile, Metric::DrainTimeQuantile].into_iter().zip(pair);
            answers.extend(rows.map(|(metric, figure)| Answer { quantile: Some(share), ..row(metric, figure) }));
        }
        Ok(answers)
    }

    /// A simulation that saw no loss says so, which is the good news, and an approximation would add nothing to it.
    fn has_close_bounds(&self) -> bool {
        true
    }
}

impl Recovering<'_> {
    /// The rates of the sources with contracts, and the peaks of all others.
    fn contracted_rate(&self) -> f64 {
        self.queue.traffic.total(|source| source.contract().map_or(source.range().1, |contract| contract.rate))
    }

    /// For traffic that is never more than `ahead` above a steady rate.
    fn of_a_steady_rate(&self, rate: f64, ahead: f64, kind: Kind) -> Found {
        let piled = ahead + (rate - self.remaining).max(0.0) * self.length;
        let backlog = piled.min(self.queue.buffer);
        // Tokens that a source has kept may be spent while the queue drains.
        let drain_time = piled.min(self.queue.buffer + ahead) / (self.queue.capacity - rate);
        let [backlog, drain_time, lost] = [backlog, drain_time, piled - backlog].map(|value| Figure::new(kind, value));
        Found { means: [backlog, drain_time], lost, quantiles: Vec::new() }
    }

    /// The exact mean backlog. If the buffer is unbounded and the link sends less than the traffic ever does, the
    /// outage simply adds the difference to the stationary mean content.
    fn mean_backlog(&self, context: &Context) -> Option<Figure> {
        let (queue, traffic) = (self.queue, self.queue.traffic);
        let lowest = if traffic.holds_packets() { 0.0 } else { traffic.lowest_rate() };
        (queue.buffer.is_infinite() && self.remaining <= lowest).then_some(())?;
        let added = Figure::exact((traffic.mean_rate() - self.remaining) * self.length);
        let context = context.with_share(0.2);
        let read = |solution: &dyn Steady, _: Queue, context: &Context| solution.probe(Probe::MeanContent, context);
        let before = by_the_best(queue, methods::steady, &read, |_, kind| kind == Kind::Exact, &context).ok()?;
        (before.kind == Kind::Exact).then(|| added.plus(before).by(Method::Exact))
    }

    /// Replaces the means by exact ones where possible. Poisson packets have independent increments, so by Wald's
    /// identity the mean drain time is the backlog over the spare capacity.
    fn with_exact_means(&self, means: Pair, context: &Context) -> Pair {
        let is_poisson = self.queue.traffic.active().all(|class| matches!(class.source.0, Model::Poisson(_)));
        self.mean_backlog(context).map_or(means, |backlog| {
            [backlog, if is_poisson { backlog.scaled(1.0 / self.queue.slack()) } else { means[1] }]
        })
    }

    fn simulated(&self, context: &Context) -> Result<Found> {
        Error::if_missing(self.queue.traffic.missing_burst_lengths())?;
        let Recovered { backlog, drain_time, lost, samples } =
            simulate(self.queue, self.length, self.remaining, context)?;
        let normal = self.as_normal(context).map_or(Vec::new(), |found| found.quantiles);
        let at = |place: usize, which: usize| {
            let (share, samples) = (self.quantiles[place], &samples[which]);
            let seen = quantile(samples, share, context.options.confidence);
            let seen = seen.map(|seen| Figure { sampling: backlog.sampling, ..seen });
            let by_diffusion = || normal.get(place).map(|pair| pair[which].by(Method::Diffusion));
            seen.or_else(by_diffusion).unwrap_or_else(|| self.extrapolated(samples, share, context))
        };
        let pair = |place| [at(place, 0).at_most(self.queue.most_content()), at(place, 1)];
        let quantiles = (0..self.quantiles.len()).map(pair).collect();
        Ok(Found { means: self.with_exact_means([backlog, drain_time], context), lost, quantiles })
    }

    /// A quantile beyond what the runs can show, from a normal distribution with their mean and spread.
    fn extrapolated(&self, samples: &[f64], share: f64, context: &Context) -> Figure {
        let advice = "there were too few runs to see a quantile, so it is from a normal distribution; a larger budget makes more";
        context.adopt([Warning::of(Cause::Fallback, advice).into_note()]);
        let (count, highest) = (samples.len() as f64, samples.last().copied().unwrap_or(0.0));
        let mean = samples.iter().sum::<f64>() / count;
        let spread = (samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt();
        let normal = (mean + spread * deviations(share)).max(0.0);
        Figure::new(Kind::Approximation, if count * (1.0 - share) < 1.0 { normal.max(highest) } else { normal })
    }

    /// By the central limit theorem, for an outage that is long beside the bursts.
    fn as_normal(&self, context: &Context) -> Result<Found> {
        let (queue, slack) = (self.queue, self.queue.slack());
        let variance = queue.traffic.total_if_known(Source::asymptotic_variance).filter(|it| it.is_finite());
        let variance = variance.ok_or_else(|| Error::not_applicable("it needs source models with short memory"))?;
        let piled = (queue.traffic.mean_rate() - self.remaining) * self.length;
        let spread = (variance * self.length).sqrt();
        if piled.min((queue.buffer - piled).abs()) < CLEAR_OF_BOUNDS * spread {
            return Err(Error::not_applicable("the backlog is too close to zero or to the buffer for it"));
        }
        let (backlog, spread) = if piled < queue.buffer { (piled, spread) } else { (queue.buffer, 0.0) };
        let of_drain = (spread * spread + variance * backlog / slack).sqrt() / slack;
        let rough = |value: f64| Figure::new(Kind::Approximation, value.max(0.0));
        let at = |z: f64| [rough(backlog + z * spread), rough(backlog / slack + z * of_drain)];
        let quantiles = self.quantiles.iter().map(|&share| at(deviations(share))).collect();
        Ok(Found { means: self.with_exact_means(at(0.0), context), lost: rough(piled - backlog), quantiles })
    }
}

/// The standard normal distribution's quantile.
fn deviations(share: f64) -> f64 {
    if share < 0.5 { -normal::quantile(share) } else { normal::quantile(1.0 - share) }
}
