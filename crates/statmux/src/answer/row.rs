//! One row of output. Every kind of system turns its results into these, so that tables, JSON and CSV have one form.

use super::figure::Figure;
use super::kind::{Caveat, Kind, Sampling};
use super::method::Method;
use super::metric::Metric;
use super::queue_kind::QueueKind;
use super::setting::Setting;
use super::target::Target;

/// One number, with what it measures, how it was found and how far it can be trusted.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// What it measures.
    pub metric: Metric,
    /// The method that made it, which may be another than the one that was asked.
    pub method: Method,
    /// Its kind.
    pub kind: Kind,
    /// The number, in the model's own units. Never NaN or infinite.
    pub value: f64,
    /// The low and the high end of an estimate's interval, of a trace's size for the next stretch of the same length,
    /// of what its quarters give for anything else or its
    /// [coarse times](Caveat::CoarseTimes) leave open, or of what other burst lengths give where none were known.
    pub interval: Option<(f64, f64)>,
    /// An estimate of the absolute numerical error, from methods that measure theirs.
    pub error: Option<f64>,
    /// The simulation behind it, if there was one.
    pub sampling: Option<Sampling>,
    /// Among several methods, this value over the most trustworthy one's.
    pub ratio: Option<f64>,
    /// The time that it holds at, or for an admission up to. `None` is the steady state. A forecast's times count
    /// from the end of the data, and a percentile's is the start of its samples.
    pub time: Option<f64>,
    /// The capacity that it holds for.
    pub capacity: Option<f64>,
    /// The buffer that it holds for, as an amount. `None` is unbounded.
    pub buffer: Option<f64>,
    /// The level of an overflow probability, as an amount.
    pub level: Option<f64>,
    /// The share that a quantile leaves below it.
    pub quantile: Option<f64>,
    /// The probability that a sizing had to meet.
    pub target: Option<f64>,
    /// The class that it concerns.
    pub class: Option<String>,
    /// The number of active sources that it is the probability of.
    pub active: Option<u64>,
    /// The total rate that it is the probability of, or the rate of the token bucket that it is about.
    pub rate: Option<f64>,
    /// The time scale or the lag that it holds for, the interval of a schedule, or the window of a gateway.
    pub scale: Option<f64>,
    /// Why the input cannot fully support it.
    pub caveat: Option<Caveat>,
    /// Where a request lists counts for a class, the one that it holds for.
    pub source_count: Option<u64>,
    /// The same for a source's peak rate.
    pub source_peak: Option<f64>,
    /// The same for its mean rate, however that was given.
    pub source_mean: Option<f64>,
    /// The same for its mean burst, as a time.
    pub source_mean_on: Option<f64>,
    /// The same for its senders that burst at once.
    pub source_senders: Option<u64>,
    /// The kind of queue that it is about.
    pub queue: QueueKind,
    /// The buffer as a number of packets, if it was given so. [`buffer`](Self::buffer) is then so many mean packets.
    pub buffer_packets: Option<f64>,
    /// The same for the level.
    pub level_packets: Option<f64>,
    /// The share of its plan below which a download counts as slow.
    pub share: Option<f64>,
    /// The length of the speed tests that it is about.
    pub test: Option<f64>,
    /// For a rule of thumb, how many times the top plan it adds to the mean rate.
    pub headroom: Option<f64>,
    /// For a target for the delay, the wait that it allows. For one for downloads, the time that it allows.
    pub delay: Option<f64>,
    /// For what one of several targets speaks of, whether that target is the one that sets the size.
    pub binds: Option<bool>,
    /// The depth of the token bucket that it is about.
    pub burst: Option<f64>,
    /// Where each client has a bucket, what tells them apart. The [`quantile`](Self::quantile) of a size is then the
    /// share of them that it spares.
    pub per: Option<String>,
    /// The one client that it is about.
    pub client: Option<String>,
    /// The length of the one outage that it is about.
    pub outage: Option<f64>,
    /// The limit in the words of a tool, if one was named. It takes units, so `statmux_io` fills it in.
    pub config: Option<String>,
    /// The probability that its interval holds the truth, where that does not come from a [simulation](Self::sampling).
    pub confidence: Option<f64>,
    /// In a forecast from data with dates, when it is, in seconds since 1970.
    pub date: Option<f64>,
    /// The hour of the day from 0, or the day of the week from 0 for Monday. With no dates, both count from the start.
    pub slot: Option<u32>,
    /// The direction of the link that it is about, where the traffic was measured in both.
    pub direction: Option<String>,
    /// In a network, the link that it is about. A class's rows have the link that the class is attached to.
    pub link: Option<String>,
    /// In a network, the link that most often slows this class, or that leaves no room for more at this place.
    pub limited_by: Option<String>,
    /// For an upgrade in a network, the link's capacity before it. [`capacity`](Self::capacity) is the new one.
    pub upgraded_from: Option<f64>,
    /// For a target for downloads, their volume.
    pub volume: Option<f64>,
    /// Where a request lists round trips, the one that it holds for.
    pub rtt: Option<f64>,
    /// The servers of the pool that it is about.
    pub servers: Option<u64>,
    /// That pool's room to wait, if it is limited.
    pub places: Option<u64>,
    /// The mean patience of that pool's requests, if they leave.
    pub patience: Option<f64>,
    /// For a count of 0, what the target's metric would be with one source, which is the reason that none fits.
    pub with_one: Option<Box<Answer>>,
    /// In the first answer of one case of a request's lists, what sets that case apart from the others.
    pub case: Vec<Setting>,
}

impl Answer {
    pub(crate) fn new(metric: Metric, method: Method, figure: Figure) -> Self {
        let Figure { value, kind, interval, error, sampling, made_by } = figure;
        Self {
            metric,
            method: made_by.unwrap_or(method),
            kind,
            value,
            interval,
            error,
            sampling,
            ratio: None,
            time: None,
            capacity: None,
            buffer: None,
            level: None,
            quantile: None,
            target: None,
            class: None,
            active: None,
            rate: None,
            scale: None,
            caveat: None,
            source_count: None,
            source_peak: None,
            source_mean: None,
            source_mean_on: None,
            source_senders: None,
            queue: QueueKind::Fluid,
            buffer_packets: None,
            level_packets: None,
            share: None,
            test: None,
            headroom: None,
            delay: None,
            binds: None,
            burst: None,
            per: None,
            client: None,
            outage: None,
            config: None,
            confidence: None,
            date: None,
            slot: None,
            direction: None,
            link: None,
            limited_by: None,
            upgraded_from: None,
            volume: None,
            rtt: None,
            servers: None,
            places: None,
            patience: None,
            with_one: None,
            case: Vec::new(),
        }
    }

    pub(crate) fn for_target(self, target: Target) -> Self {
        let (delay, volume) = match target {
            Target::Download { volume, time, .. } => (Some(time), Some(volume)),
            _ => (target.wait(), None),
        };
        Self { target: Some(target.probability()), delay, volume, ..self }
    }

    pub(crate) fn figure(&self) -> Figure {
        let Self { value, kind, interval, error, sampling, .. } = *self;
        Figure { value, kind, interval, error, sampling, made_by: Some(self.method) }
    }

    /// For a model that only approximates the scenario: whatever the method found for it is an approximation. A load
    /// follows from the input alone, unless a size was sought.
    pub(crate) fn approximate(rows: &mut [Self]) {
        let has_a_size = rows.iter().any(|row| matches!(row.metric, Metric::Capacity | Metric::Count));
        for row in
            rows.iter_mut().filter(|row| !matches!(row.kind, Kind::Assumed | Kind::Measured | Kind::Approximation))
        {
            if has_a_size || !matches!(row.metric, Metric::Load | Metric::Oversubscription | Metric::Subscribers) {
                row.interval = row.interval.filter(|_| row.caveat.is_some() || row.is_unseen());
                (row.kind, row.error, row.sampling) = (Kind::Approximation, None, None);
            }
        }
    }

    /// Whether it is only the limit that a simulation gives when it never saw the event.
    pub(crate) fn is_unseen(&self) -> bool {
        self.figure().is_unseen()
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.value.is_finite() && self.interval.is_none_or(|(low, high)| (low + high).is_finite())
    }

    pub(crate) fn asks_the_same_as(&self, other: &Self) -> bool {
        let asked =
            |answer: &Self| (answer.metric, answer.time, answer.level, answer.quantile, answer.active, answer.rate);
        asked(self) == asked(other)
            && self.class == other.class
            && self.headroom == other.headroom
            && self.link == other.link
            && (self.servers == other.servers || self.metric == Metric::Servers)
    }
}
