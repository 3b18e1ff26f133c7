//! The main answers, and the link that the curves are drawn for.

use std::time::{Duration, Instant};

use statmux::request::{Ask, Request as Asking};
use statmux::{
    Answer, Cause, Choice, ErrorKind, Metric, Multiplexer, Options, Outcome, Question, QueueKind, Result, Size, Target,
    Trace, Warning,
};
use statmux_io::{Rounding, Scenario, Units};

use super::{Request, Section};
use crate::chart::Chart;
use crate::printing::{self, FEW_DIGITS, MANY_DIGITS};
use crate::results::Results;
use crate::sentence::{goal, uncapitalised};

/// The targets where none is given. A trace can seldom show a rarer one.
pub const USUAL_LOSS: f64 = 1e-4;
const USUAL_LOSS_OF_A_TRACE: f64 = 1e-3;
/// The buffer of a packet queue that has none, about that of a small port.
const ASSUMED_PACKETS: f64 = 50.0;
/// Each opening answer may take this share of the time that is left. They matter most, and seldom need it.
const OPENING_SHARE: f64 = 0.4;
/// The page is planned to take this many budgets, which leaves room for its last part to overrun.
const BUDGETS_PLANNED: f64 = 1.1;
/// After this many, nothing more is asked.
const LAST_START: f64 = 1.2;
/// A part whose time is gone still gets this long, in which the quick methods give its first points.
const LEAST_TIME: Duration = Duration::from_millis(1);

/// The one budget of a page.
pub struct Clock {
    start: Instant,
    budget: Duration,
}

impl Clock {
    pub fn start(options: &Options) -> Self {
        Self { start: Instant::now(), budget: options.budget }
    }

    fn is_over(&self) -> bool {
        self.start.elapsed().as_secs_f64() > LAST_START * self.budget.as_secs_f64()
    }

    /// This share of the time that is left.
    pub fn share(&self, share: f64) -> Duration {
        let left = BUDGETS_PLANNED * self.budget.as_secs_f64() - self.start.elapsed().as_secs_f64();
        Duration::try_from_secs_f64(left * share).unwrap_or_default().max(LEAST_TIME)
    }
}

/// What the page begins with.
pub struct Summary {
    pub sentences: Vec<String>,
    pub warnings: Vec<Warning>,
    pub description: Results,
}

impl Summary {
    /// With no sentences yet. The description comes beside it too.
    pub fn describing(scenario: &Scenario, options: &Options) -> Result<(Self, Outcome)> {
        let description = scenario.multiplexer.answer_with(&Question::describe(), Choice::Auto, options)?;
        let results = Results::of(&scenario.units, vec![description.answers.clone()]);
        Ok((Self { sentences: Vec::new(), warnings: scenario.warnings.clone(), description: results }, description))
    }

    /// Says of the last sentence that it holds at this capacity.
    pub fn put_last_at(&mut self, capacity: f64) {
        let capacity = self.description.units.show(capacity, (1, -1), MANY_DIGITS);
        if let Some(last) = self.sentences.last_mut() {
            *last = format!("At a capacity of {capacity}, {}", uncapitalised(last));
        }
    }
}

/// Asks the opening questions.
struct Opening<'a> {
    summary: Summary,
    options: Options,
    clock: &'a Clock,
}

pub struct Study<'a> {
    pub request: &'a Request,
    pub units: &'a Units,
    /// With a capacity and a finite buffer: the given ones, or else those that meet the target.
    pub link: Multiplexer,
    pub capacity: f64,
    pub buffer: Size,
    pub target: Target,
    pub description: Outcome,
    /// Of the link that the curves are drawn for.
    pub decay_rate: Option<f64>,
    pub clock: Clock,
    /// With no progress of their own.
    pub options: Options,
}

/// The least round number, 1, 2 or 5 times a power of ten, that is at least this.
pub fn round_up(value: f64) -> f64 {
    let exponent = value.log10().floor();
    let round = [1, 2, 5, 10].map(|digit| format!("{digit}e{exponent}").parse().unwrap_or(value));
    round.into_iter().find(|&round| round >= value * (1.0 - 1e-9)).unwrap_or(value)
}

/// The names of the classes whose rate varies.
pub fn varying(link: &Multiplexer) -> Vec<String> {
    link.classes().iter().filter(|class| !class.source().is_constant()).map(|class| class.name().to_string()).collect()
}

/// The class to admit more of.
fn admitted(link: &Multiplexer, request: &Request) -> Option<String> {
    request.class.clone().or(varying(link).pop().filter(|_| link.lone_trace().is_none()))
}

impl Opening<'_> {
    /// Says an answer, and gives its first value.
    fn say(&mut self, link: &Multiplexer, question: &Question) -> Result<f64> {
        self.options.budget = self.clock.share(OPENING_SHARE);
        let outcome = link.answer_with(question, Choice::Auto, &self.options)?;
        let value = outcome.answers[0].value;
        let results = Results::of(&self.summary.description.units, vec![outcome.answers]);
        self.summary.sentences.push(results.sentence().replace('\n', " "));
        self.warn(outcome.warnings);
        Ok(value)
    }

    /// As `say`, where the page can do without the answer.
    fn try_to_say(&mut self, what: &str, link: &Multiplexer, question: &Question) -> Result<Option<f64>> {
        match self.say(link, question) {
            Err(error)
                if !matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Interrupted)
                    || !error.missing().is_empty() =>
            {
                self.warn([Warning::of(Cause::Other, format!("{what} has no answer: {error}"))]);
                Ok(None)
            }
            result => result.map(Some),
        }
    }

    fn warn(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        warnings.into_iter().for_each(|warning| warning.add_to(&mut self.summary.warnings));
    }

    /// Says what a link of a given capacity achieves, or else the buffer that it needs, and gives that buffer.
    fn at_capacity(&mut self, link: &Multiplexer, capacity: f64, target: Target) -> Result<Option<Size>> {
        let size = match (link.buffer(), target) {
            (None, _) => self.try_to_say("the least buffer", link, &Question::least_buffer(target)?)?,
            (Some(buffer), Target::Overflow(_)) => {
                let unbounded = link.clone().with_unbounded_buffer();
                self.try_to_say("the overflow", &unbounded, &Question::overflow([buffer])?)?.and(None)
            }
            _ => self.try_to_say("the loss", link, &Question::loss())?.and(None),
        };
        self.summary.put_last_at(capacity);
        Ok(size.map(Size::Amount))
    }

    /// A small buffer, for a link that has none: one that the packets or the sources' memory can still speak of.
    fn assumed_buffer(&mut self, link: &Multiplexer, description: &Outcome) -> Size {
        if link.queue_kind() == QueueKind::Packets && description.get(Metric::Samples).is_none() {
            let message = format!("no buffer was given, so it is taken as {ASSUMED_PACKETS} packets");
            self.warn([Warning::of(Cause::Other, message)]);
            return Size::Packets(ASSUMED_PACKETS);
        }
        if link.lone_trace().is_some_and(|trace| !trace.is_packets()) {
            let message = "no buffer was given, so none is counted on, and the capacity is for the averages alone";
            self.warn([Warning::of(Cause::Other, message)]);
            return Size::Amount(0.0);
        }
        let time = round_up(description.get(Metric::Interval).map_or(link.typical_step(), |step| 2.0 * step.value));
        let shown = self.summary.description.units.show(time, (0, 1), FEW_DIGITS);
        let message = format!("no buffer was given, so it is taken as what the link sends in {shown}");
        self.warn([Warning::of(Cause::Other, message)]);
        Size::Time(time)
    }
}

impl<'a> Study<'a> {
    pub fn begin(scenario: &'a Scenario, request: &'a Request) -> Result<(Self, Summary)> {
        let (given, units, mut options) = (&scenario.multiplexer, &scenario.units, request.options.clone());
        let clock = Clock::start(&options);
        options.progress = None;
        let (summary, description) = Summary::describing(scenario, &options)?;
        let is_measured = description.get(Metric::Samples).is_some();
        let usual = if is_measured { USUAL_LOSS_OF_A_TRACE } else { USUAL_LOSS };
        let target = request.target.unwrap_or(Target::Loss(usual));
        // These are refused as any question about a queue refuses them.
        request.share.map(|share| Question::loss().with_share(share)).transpose()?;
        request.test.map(|length| Question::loss().with_test(length)).transpose()?;
        if let Some(class) = &request.class {
            given.clone().with_count(class, 0)?;
        }
        let mut opening = Opening { summary, options: options.clone(), clock: &clock };
        opening.warn(description.warnings.clone());

        // Whichever of the capacity and the buffer is not given is sized.
        let sized =
            given.capacity().map(|capacity| opening.at_capacity(given, capacity, target)).transpose()?.flatten();
        let buffer = given.buffer().or(sized).unwrap_or_else(|| opening.assumed_buffer(given, &description));
        let (link, sizing) = (given.clone().with_buffer(buffer)?, Question::least_capacity(target)?);
        let capacity = match given.capacity() {
            Some(capacity) if sized.is_some() => capacity,
            Some(capacity) => opening.try_to_say("the least capacity", &link, &sizing).map(|_| capacity)?,
            None => opening.say(&link, &sizing)?,
        };
        if let Some(class) = admitted(given, request).filter(|_| given.capacity().is_some() && given.buffer().is_some())
        {
            opening.try_to_say("the most sources", given, &Question::most_sources(&class, target, None)?)?;
        }
        if let Some(outage) = given.outage() {
            let recovery = Question::recovery(outage.mean_length(), [])?;
            opening.try_to_say("the recovery", &link.clone().with_capacity(capacity)?, &recovery)?;
        }
        let mut summary = opening.summary;
        if given.has_initial_state() {
            summary.sentences.push("These hold in the steady state, once the initial state is forgotten.".into());
        }
        let link = link.with_capacity(capacity)?;
        // Only a capacity that was sized makes the description any different, and a trace has no decay rate.
        let decay_rate_in = |outcome: &Outcome| outcome.get(Metric::DecayRate).map(|answer| answer.value);
        let decay_rate = match given.capacity().is_some() || is_measured {
            true => decay_rate_in(&description),
            false => decay_rate_in(&link.answer_with(&Question::describe(), Choice::Auto, &options)?),
        };
        Ok((Self { request, units, link, capacity, buffer, target, description, decay_rate, clock, options }, summary))
    }

    pub fn trace(&self) -> Option<&Trace> {
        self.link.lone_trace()
    }

    pub fn described(&self, metric: Metric) -> Option<f64> {
        self.description.get(metric).map(|answer| answer.value)
    }

    pub fn varying(&self) -> Vec<String> {
        varying(&self.link)
    }

    pub fn admitted(&self) -> Option<String> {
        admitted(&self.link, self.request)
    }

    pub fn amount(&self, size: Size) -> f64 {
        self.link.amount(size, self.capacity)
    }

    /// The buffer as a number of packets, if it is one.
    pub fn buffer_packets(&self) -> Option<f64> {
        if let Size::Packets(count) = self.buffer { Some(count) } else { None }
    }

    /// The mean packet, or 0 for a fluid.
    pub fn packet(&self) -> f64 {
        self.link.packet_unit().filter(|_| self.link.queue_kind() == QueueKind::Packets).unwrap_or(0.0)
    }

    /// Points out the link's own buffer, and on the y axis the target or the link's capacity.
    pub fn marked(&self, chart: Option<Chart>, metric: Metric) -> Option<Chart> {
        let (chart, amount) = (chart?, self.amount(self.buffer));
        let buffer =
            if chart.x.dimension == (0, 1) { amount / self.capacity } else { self.buffer_packets().unwrap_or(amount) };
        let height = match (metric, self.target) {
            (Metric::Capacity, _) => Some((self.capacity, "this link")),
            (Metric::Loss, Target::Loss(target)) | (Metric::Overflow, Target::Overflow(target)) => {
                Some((target, "target"))
            }
            _ => None,
        };
        Some(Chart { marks: [Some((buffer, "this buffer")), height], ..chart })
    }

    /// What stands in for a chart of the queue, if there never is one.
    pub fn if_never_queueing(&self, title: &str) -> Option<Section> {
        // Packets arrive at once, so they can queue whatever the peak over a step is.
        let fits = self.described(Metric::Samples).is_none()
            && self.packet() == 0.0
            && self.link.outage().is_none()
            && self.described(Metric::PeakRate)? <= self.capacity;
        let note = "The peak rates sum to no more than the capacity, so it is exactly 0 everywhere.";
        self.section(title, String::new(), None, vec![Warning::of(Cause::Other, note)]).filter(|_| fits)
    }

    pub fn shown_capacity(&self) -> String {
        format!("a capacity of {}", self.units.show_rounded(self.capacity, (1, -1), FEW_DIGITS, Rounding::Up))
    }

    pub fn shown_buffer(&self) -> String {
        printing::size(self.amount(self.buffer), self.buffer_packets(), Some(self.capacity), self.units)
    }

    pub fn shown_target(&self) -> String {
        goal(self.target.metric(), self.target.probability())
    }

    /// A request with the page's options and this much time. A size or an admission has the page's target.
    pub fn asking(&self, question: Ask, time: Duration) -> Asking {
        let mut request = Asking::new(question);
        request.options = self.options.clone();
        request.options.budget = time.max(LEAST_TIME);
        request.target.extend(matches!(question, Ask::SizeCapacity | Ask::Admit).then_some(self.target));
        request
    }

    /// The answers of each case. What went unanswered, and why, is among the notes.
    pub fn ask(&self, link: &Multiplexer, request: &Asking) -> (Vec<Vec<Answer>>, Vec<Warning>) {
        let left_out = |error: &statmux::Error| Warning::of(Cause::Other, format!("left out: {error}"));
        if self.clock.is_over() {
            return (
                Vec::new(),
                vec![Warning::of(Cause::CutShort, "left out, as the page's budget ran out; give a larger one")],
            );
        }
        match link.respond(request) {
            Ok(mut response) => {
                response.warnings.retain(|warning| warning.cause != Cause::OtherTraffic);
                // Neighbouring points fail for the same reason, with other figures.
                response.failures.dedup_by_key(|failure| (failure.error.kind(), failure.case.is_empty()));
                response.warnings.extend(response.failures.iter().map(|failure| left_out(&failure.error)));
                (response.answers, response.warnings)
            }
            Err(error) => (Vec::new(), vec![left_out(&error)]),
        }
    }

    pub fn results(&self, cases: Vec<Vec<Answer>>) -> [Results; 1] {
        [Results::of(self.units, cases)]
    }

    /// A section, which says why if it has no curve.
    pub fn section(&self, title: &str, caption: String, chart: Option<Chart>, said: Vec<Warning>) -> Option<Section> {
        let mut distinct = Vec::new();
        said.into_iter().for_each(|warning| warning.add_to(&mut distinct));
        let notes = distinct.into_iter().map(|warning| warning.message).collect();
        let none = crate::chart::Axis::linear("", (0, 0));
        let chart = chart.filter(Chart::has_a_curve).unwrap_or_else(|| Chart::new("", none.clone(), none, self.units));
        Some(Section { caption, chart: Chart { title: title.to_string(), ..chart }, notes, warning: None })
    }
}
