//! What a request lacks, and what it must not have. All of this is found before any work is done.

use super::ask::Ask;
use super::fields::Request;
use crate::answer::{Method, Target};
use crate::error::{Error, Missing, Result};
use crate::link::Multiplexer;
use crate::study::Choice;
use crate::traffic::{Class, TcpSettings};

/// The most cases that a request's lists may cross to, counting its levels, times and quantiles.
pub const MOST_CASES: usize = 100_000;

impl Request {
    /// Lists every input that is needed and that neither the request nor the link, if there is one yet, gives.
    pub fn missing(&self, link: Option<&Multiplexer>) -> Vec<Missing> {
        let (ask, classes) = (self.question, link.map_or(&[][..], Multiplexer::classes));
        let is_named =
            |name: Option<&String>, class: &Class| name.map_or(classes.len() == 1, |name| *name == class.name);
        let gets_a_count = |class: &&Class| {
            ask == Ask::Admit && (self.class.is_none() || is_named(self.class.as_ref(), class))
                || !self.sources.count.is_empty() && is_named(self.sources.class.as_ref(), class)
                || self.beside.as_ref().is_some_and(|beside| beside.class == class.name)
        };
        let mut missing: Vec<Missing> =
            classes.iter().filter(|class| !gets_a_count(class)).filter_map(Class::missing_count).collect();
        let names = || Missing::Class(classes.iter().map(|class| class.name.clone()).collect());
        missing.extend((ask == Ask::Admit && self.class.is_none() && classes.len() > 1).then(names));
        // Which of its queues needs a buffer is found out class by class.
        let has_own = link.is_some_and(Multiplexer::tells_classes_apart);
        let is_for_buffer = self.target.is_empty() || self.target.iter().chain(&self.also).any(|it| it.needs_buffer());
        let needs_buffer = ask.needs_buffer() && is_for_buffer && !has_own || self.capture.is_some();
        let needs_capacity = ask.needs_capacity() && self.drain_within.is_none()
            || self.capture.is_some()
            || !self.limit.is_empty()
            || !self.plan.is_empty();
        let has_targets = ask != Ask::FitBurst && classes.iter().any(|class| !class.targets().is_empty());
        let lacks_a_target = ask.needs_target() && self.target.is_empty() && !self.is_for_throughput(link);
        let of_question = [
            (
                needs_capacity && self.capacity.is_empty() && link.and_then(|it| it.capacity()).is_none(),
                Missing::Capacity,
            ),
            (needs_buffer && self.buffer.is_empty() && link.and_then(|it| it.buffer()).is_none(), Missing::Buffer),
            (lacks_a_target && !has_targets && !ask.is_of_a_limit(), Missing::Target),
            (matches!(ask, Ask::SizeBurst | Ask::Limit) && self.rate.is_empty(), Missing::Rate),
            (matches!(ask, Ask::SizeRate | Ask::Limit) && self.burst.is_empty(), Missing::Burst),
            (lacks_a_target && ask.is_of_a_limit(), Missing::LimitTarget),
            (
                ask == Ask::Recover && self.outage.is_empty() && link.and_then(|it| it.outage()).is_none(),
                Missing::Outage,
            ),
            (ask == Ask::Overflow && self.level.is_empty(), Missing::Level),
            (ask == Ask::Sources && self.time.is_empty(), Missing::Time),
        ];
        missing.extend(of_question.into_iter().filter(|need| need.0).map(|need| need.1));
        // The bound that replaces an unknown burst length holds only in the steady state.
        let follows_the_queue = self.horizon.is_some() || !self.time.is_empty() && ask != Ask::Sources;
        let gets_a_length =
            |class: &&Class| !self.sources.mean_on.is_empty() && is_named(self.sources.class.as_ref(), class);
        let untimed = classes.iter().filter(|class| follows_the_queue && !gets_a_length(class));
        missing.extend(untimed.filter_map(Class::missing_burst_length));
        missing
    }

    /// Whether it seeks the buffer or the burst with which TCP gets a share of the rate.
    pub(crate) fn is_for_throughput(&self, link: Option<&Multiplexer>) -> bool {
        let sizes_buffers = |class: &Class| class.targets().iter().any(|target| target.needs_buffer());
        let has_no_other =
            |link: &Multiplexer| self.question == Ask::SizeBurst || !link.classes().iter().any(sizes_buffers);
        matches!(self.question, Ask::SizeBuffer | Ask::SizeBurst)
            && self.target.is_empty()
            && (self.throughput.is_some() || link.is_some_and(|link| link.has_tcp() && has_no_other(link)))
    }

    /// Whether it is about a shared link, with no queue.
    fn is_of_sharing(&self) -> bool {
        let has_such_targets =
            !self.target.is_empty() && self.target.iter().chain(&self.also).all(|target| target.is_of_sharing());
        matches!(self.question, Ask::Speed | Ask::Blocking) || has_such_targets
    }

    /// Refuses what the question does not take, so that nothing is ignored in silence.
    fn check_fields(&self, link: &Multiplexer) -> Result<()> {
        let (ask, sources) = (self.question, &self.sources);
        let sought = [
            ("capacity", Ask::SizeCapacity, self.capacity.len()),
            ("buffer", Ask::SizeBuffer, self.buffer.len()),
            ("rate", Ask::SizeRate, self.rate.len()),
            ("burst", Ask::SizeBurst, self.burst.len()),
        ];
        let finds = |finder: Ask| ask == finder || finder == Ask::SizeCapacity && self.drain_within.is_some();
        if let Some((field, ..)) = sought.into_iter().find(|&(_, finder, given)| finds(finder) && given > 0) {
            return Err(Error::invalid(field, format!("{field} is what this question finds; leave it out")));
        }
        if [&sources.mean, &sources.activity, &sources.mean_off].iter().filter(|list| !list.is_empty()).count() > 1 {
            return Err(Error::invalid("mean", "mean, activity and mean_off are alternatives; keep one"));
        }
        let of_queue = [("buffer", !self.buffer.is_empty()), ("initial_content", self.initial_content.is_some())];
        // The buffer decides how unlike connections share a link, and what losses cost a download.
        let follows_packets = matches!(&self.method, Choice::These(methods) if methods.contains(&Method::SimulateTcp));
        let has_a_path = !self.rtt.is_empty() || link.has_tcp() || link.tcp().is_some_and(|tcp| tcp.rtt().is_some());
        let uses_the_buffer =
            follows_packets || has_a_path || link.classes().iter().any(|class| class.tcp() != TcpSettings::default());
        let is_stray = |&(field, is_given): &(&str, bool)| {
            is_given && self.is_of_sharing() && !(field == "buffer" && uses_the_buffer)
        };
        if self.throughput.is_some() && !self.target.is_empty() {
            return Err(Error::invalid("throughput", "give a throughput or another target, not both"));
        }
        if let Some((field, _)) = of_queue.into_iter().find(is_stray) {
            return Err(Error::invalid(
                field,
                format!("speed and blocking do not depend on the {field}; leave it out"),
            ));
        }
        let of_link = [("capacity", !self.capacity.is_empty())].into_iter().chain(of_queue);
        if let Some((field, _)) = of_link.into_iter().find(|field| field.1 && ask.is_of_a_limit()) {
            let message = format!("a limit has a rate and a burst, and does not depend on the {field}; leave it out");
            return Err(Error::invalid(field, message));
        }
        if ask.is_of_a_limit() && !self.also.is_empty() {
            return Err(Error::invalid("target", "give a loss for a policer or a delay for a shaper, not both"));
        }
        if ask == Ask::Forecast && !self.buffer.is_empty() && self.capture.is_none() {
            let message = "averages say nothing of what a buffer holds, so a forecast takes one only with a capture";
            return Err(Error::invalid("buffer", message));
        }
        let is_wrong_target = ask == Ask::FitBurst && self.target.iter().any(|it| !matches!(it, Target::Loss(_)));
        let stray = self
            .stray_field()
            .or(is_wrong_target.then_some("overflow"))
            .or((ask == Ask::Limit && !self.shaper && !self.quantile.is_empty()).then_some("quantile"))
            .or((self.target.is_empty() && !self.also.is_empty()).then_some("also"));
        stray.map_or(Ok(()), |field| Err(Error::invalid(field, format!("the question {ask} takes no {field}"))))
    }

    /// Refuses a request that is wrong, incomplete or past a limit.
    pub(crate) fn check(&self, link: &Multiplexer) -> Result<()> {
        self.check_fields(link)?;
        Error::if_missing(self.missing(Some(link)))?;
        self.options.check()?;
        let quantiles = if self.time.is_empty() { self.quantile.len() } else { 0 };
        let lengths =
            self.lists().into_iter().map(|list| list.len()).chain([self.level.len(), self.time.len(), quantiles]);
        if lengths.map(|length| length.max(1) as f64).product::<f64>() > MOST_CASES as f64 {
            return Err(Error::past_limit(format!("the lists cross to more than the limit of {MOST_CASES} cases")));
        }
        let varied = self.sources.place_in(link)?.map(|place| &link.traffic.classes[place].name);
        let admitted = self.class.as_ref().or(link.traffic.classes.first().map(|only| &only.name));
        if self.question == Ask::Admit && !self.sources.count.is_empty() && varied == admitted {
            return Err(Error::invalid("count", "count is what this question finds; leave it out"));
        }
        let has_own_buffers = link.traffic.queues().iter().all(|class_queue| class_queue.buffer.is_some());
        if !self.buffer.is_empty() && has_own_buffers {
            return Err(Error::invalid(
                "buffer",
                "every queue has a buffer of its own, so the link's would change nothing; change the classes'",
            ));
        }
        if !self.rtt.is_empty() && link.classes().iter().all(|class| class.tcp().rtt().is_some() || class.is_udp()) {
            return Err(Error::invalid(
                "rtt",
                "every class is a udp stream or has an rtt of its own, so the link's would change nothing",
            ));
        }
        self.rtt.iter().try_for_each(|&rtt| TcpSettings::default().with_rtt(rtt).map(drop))?;
        let named = self.class.iter().chain(&self.target_class).chain(self.beside.as_ref().map(|beside| &beside.class));
        named.into_iter().try_for_each(|class| link.traffic.index_of(class).map(drop))?;
        self.capacity.iter().try_for_each(|&capacity| crate::error::positive("capacity", capacity).map(drop))?;
        self.buffer.iter().flatten().try_for_each(|buffer| buffer.checked("buffer").map(drop))?;
        self.target.iter().try_for_each(|target| target.checked().map(drop))
    }
}
