//! Turns a form's texts into a request.

use std::sync::Arc;

use statmux::request::{Ask, Beside, MOST_CASES, Request, SourceLists};
use statmux::{Choice, Class, Options, Target};

use super::explain::{ask_for, flag_for};
use super::lists;
use crate::error::{Error, Result, quoted};
use crate::options::{Arity, Declaration, Group, OPTIONS, flag};
use crate::scenario::{DEFAULT_QUANTILE, Scenario, missing_flags, written_keys};
use crate::units::{Expected, Units, spelling};

/// A [`Request`] as a user types it. Each field is a list of texts, with units and ranges. Messages name the fields as
/// the command's flags.
///
/// ```
/// use statmux::request::Ask;
/// use statmux_io::Form;
///
/// let mut form = Form::new(Ask::Loss);
/// form.set("count", ["200:300:50"])?.set("peak", ["100 Mbit/s"])?.set("mean", ["3 Mbit/s"])?;
/// form.set("capacity", ["1.5 Gbit/s", "2 Gbit/s"])?.set("buffer", ["0"])?;
/// let (scenario, request) = form.on_its_own()?;
/// assert_eq!(scenario.multiplexer.respond(&request)?.answers.len(), 6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Form {
    pub(super) question: Ask,
    fields: Vec<(String, Vec<String>)>,
    pub(super) capture: Option<Arc<Scenario>>,
}

impl Form {
    /// Creates a form for this question, with no fields yet.
    pub fn new(question: Ask) -> Self {
        Self { question, fields: Vec::new(), capture: None }
    }

    /// Adds values to a field, which is the key of one of the [`OPTIONS`]. Any value turns a switch on. The classes of
    /// `--beside CLASS=` and `--count CLASS=` are the fields `beside_class` and `source_class`.
    pub fn set(&mut self, key: &str, texts: impl IntoIterator<Item = impl Into<String>>) -> Result<&mut Self> {
        let names_a_class = OPTIONS.iter().any(|option| matches!(option.arity, Arity::ListOfClass(it) if it == key));
        if !names_a_class && key != "direction" && Declaration::find(key)?.group == Group::Trace {
            return Err(Error::new(format!("{key} is an option for reading a trace, and no field of a question")));
        }
        let texts = texts.into_iter().map(Into::into);
        match self.fields.iter_mut().find(|field| field.0 == key) {
            Some(field) => field.1.extend(texts),
            None => self.fields.push((key.to_string(), texts.collect())),
        }
        Ok(self)
    }

    /// Adds what was typed after an option's flag, which is a list with commas if the option takes one.
    pub fn set_typed(&mut self, option: &Declaration, text: &str) -> Result<&mut Self> {
        match (option.arity, text.rsplit_once('=')) {
            (Arity::ListOfClass(key), Some((class, list))) => self.set(key, [class])?.set(option.key, list.split(',')),
            (Arity::ListOfClass(_) | Arity::List, _) => self.set(option.key, text.split(',')),
            _ => self.set(option.key, [text]),
        }
    }

    /// Returns the request about a scenario. Its quantities must agree with the scenario's units, or set them if they
    /// are still open. The fields `queue`, `one_queue`, `overhead` and those of recurring outages change the scenario
    /// itself.
    pub fn about(&self, scenario: &mut Scenario) -> Result<Request> {
        self.refuse_keys_of_a_network()?;
        self.refuse_keys_of_a_pool()?;
        let in_place_of_a_file = [Group::SingleClass.keys(), Group::Classes.keys()].concat();
        if let Some(key) = self.without(&["plan"]).first_given(&in_place_of_a_file) {
            let cause = "describes a class in place of a file; give the flags or an INPUT, not both";
            return Err(Error::new(format!("{} {cause}", flag(key))));
        }
        self.change_link(scenario)?;
        if self.question == Ask::Forecast {
            return self.about_a_forecast(scenario);
        }
        let mut request = self.request(&mut scenario.units)?;
        self.change_outage(scenario, &mut request)?;
        self.check_key(scenario)?;
        // As in a scenario file, the unit `packets` means the packets of the class that is changed.
        let own = self.changed_class(scenario).and_then(|index| scenario.multiplexer.classes()[index].packet());
        let (form, of_link) = (self.with_keys_of(scenario), scenario.units.swap_packet_size(own));
        let sources = form.sources(&mut scenario.units);
        scenario.units.packet = of_link;
        request.sources = sources?;
        self.change_traffic(scenario, &mut request)?;
        self.change_transport(scenario)?;
        let names: Vec<&str> = scenario.multiplexer.classes().iter().map(Class::name).collect();
        match self.first_given(&Group::Sources.keys()) {
            Some(key) if names.len() > 1 && request.sources.class.is_none() => Err(Error::new(format!(
                "{} is for one class, not both or all; name it, like {0} {}={}, from {names:?}",
                flag(key),
                names[0],
                self.items(key)[0]
            ))),
            _ => Ok(request),
        }
    }

    fn changed_class(&self, scenario: &Scenario) -> Option<usize> {
        let is_changed = |class: &Class| self.items("source_class").first().is_none_or(|name| name == class.name());
        scenario.multiplexer.classes().iter().position(is_changed)
    }

    /// Adds the changed class's other rates and lengths as the scenario wrote them, so that a flag acts like an edit of
    /// the file. For example, a burst that is given as a volume keeps its volume at another peak.
    fn with_keys_of(&self, scenario: &Scenario) -> Self {
        let is_given = |key: &&str| !self.items(key).is_empty();
        let index = self.changed_class(scenario);
        let changes_a_source = ["peak", "mean", "activity", "mean_off", "mean_on"].iter().any(is_given);
        let alternatives = [&["mean_on"][..], &["mean", "activity", "mean_off"]];
        let kept: Vec<&str> =
            alternatives.into_iter().filter(|keys| !keys.iter().any(is_given)).flatten().copied().collect();
        let written = scenario.text.as_deref().zip(index).filter(|_| changes_a_source);
        let written = written.and_then(|(text, index)| written_keys(text, index, &kept)).unwrap_or_default();
        let mut form = self.clone();
        form.fields.retain(|field| !field.1.is_empty());
        form.fields.extend(written.into_iter().map(|(key, text)| (key.to_string(), vec![text])));
        form
    }

    /// Picks the value of a list that is valid with most values of the others, which is the highest peak or the lowest
    /// mean.
    fn most_suitable(&self, key: &str) -> Option<&str> {
        let ends = self.items(key).iter().flat_map(|item| item.split(':').take(2));
        let rate = |text: &&str| Units::default().rate(key, text).unwrap_or(f64::NAN);
        match key {
            "peak" => ends.max_by(|a, b| rate(a).total_cmp(&rate(b))),
            "mean" => ends.min_by(|a, b| rate(a).total_cmp(&rate(b))),
            _ => ends.into_iter().next(),
        }
    }

    /// Returns the scenario that the form's own fields describe, as plans or as one on-off class, and the request about
    /// it.
    pub fn on_its_own(&self) -> Result<(Scenario, Request)> {
        self.refuse_a_forecast()?;
        self.refuse_keys_of_a_network()?;
        self.refuse_keys_of_a_pool()?;
        if let Some(form) = self.with_a_long_download()? {
            return form.of_plans();
        }
        if let Some(key) = self.first_given(&Group::Classes.keys()) {
            let Some(other) = self.first_given(&Group::SingleClass.keys()) else { return self.of_plans() };
            return Err(Error::new(format!("{} does not go with {}; write a scenario file", flag(other), flag(key))));
        }
        if self.one("source_class")?.is_some() {
            return Err(Error::new("CLASS= names a class of a scenario, but there is no INPUT"));
        }
        let counts = lists::counts("--count", self.items("count"))?;
        let is_one_source =
            self.question == Ask::FitBurst || self.question != Ask::Admit && !self.items("senders").is_empty();
        let most = counts.iter().max().or(is_one_source.then_some(&1)).map(u64::to_string);
        let mut flags: Vec<(&str, &str)> = most.iter().map(|count| ("count", count.as_str())).collect();
        // The class is built from one value of each list, and the request then varies them.
        for key in Group::Sources.keys().into_iter().filter(|key| *key != "count") {
            flags.extend(self.most_suitable(key).map(|text| (key, text)));
        }
        flags.extend(self.each_one(&Group::SingleClass.keys())?);
        // The burst is to be fitted, but its distribution needs some mean length to start from.
        if self.question == Ask::FitBurst && self.items("mean_on").is_empty() {
            let has_units = self.items("peak").iter().any(|peak| !spelling::split(peak).1.is_empty());
            flags.push(("mean_on", if has_units { "1 s" } else { "1" }));
        }
        self.require_all(&flags)?;
        let mut scenario = Scenario::on_off_with(&flags, &self.link_flags()?)?;
        self.change_link(&mut scenario)?;
        let mut request = self.request(&mut scenario.units)?;
        self.change_outage(&mut scenario, &mut request)?;
        if Group::Sources
            .keys()
            .iter()
            .any(|key| self.items(key).len() > 1 || self.items(key).iter().any(|it| it.contains(':')))
        {
            request.sources = self.sources(&mut scenario.units)?;
            // A single count belongs to the class and not to the request, so that an admission can have one too.
            request.sources.count.retain(|_| counts.len() > 1);
        }
        self.change_traffic(&mut scenario, &mut request)?;
        self.change_transport(&mut scenario).map(|()| (scenario, request))
    }

    /// Names everything that the class and the question lack in one error.
    fn require_all(&self, class: &[(&str, &str)]) -> Result<()> {
        let needs_count = self.question != Ask::Admit && class.iter().all(|flag| flag.0 != "count");
        let mut missing: Vec<String> = needs_count.then(|| flag("count")).into_iter().collect();
        missing.extend(missing_flags(class).into_iter().filter(|key| !needs_count || *key != flag("count")));
        if missing.is_empty() {
            return Ok(());
        }
        missing.extend(self.request(&mut Units::default())?.missing(None).iter().map(flag_for));
        let or_a_file = if class.is_empty() { "; or, for the traffic, --plan, a scenario file or a trace" } else { "" };
        Err(Error::new(ask_for(&missing) + or_a_file))
    }

    pub(super) fn first_given(&self, keys: &[&'static str]) -> Option<&'static str> {
        keys.iter().copied().find(|key| !self.items(key).is_empty())
    }

    /// The keys of the fields that are given.
    pub(super) fn keys(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().filter(|field| !field.1.is_empty()).map(|field| field.0.as_str())
    }

    pub(super) fn without(&self, keys: &[&str]) -> Self {
        let fields = self.fields.iter().filter(|field| !keys.contains(&field.0.as_str())).cloned().collect();
        Self { question: self.question, fields, capture: self.capture.clone() }
    }

    pub(super) fn items(&self, key: &str) -> &[String] {
        self.fields.iter().find(|field| field.0 == key).map_or(&[], |field| &field.1)
    }

    pub(super) fn one(&self, key: &str) -> Result<Option<&str>> {
        match self.items(key) {
            [first, rest @ ..] if rest.iter().any(|other| other != first) => {
                Err(Error::new(format!("{} takes one value", flag(key))))
            }
            items => Ok(items.first().map(String::as_str)),
        }
    }

    /// Returns the one value of each of these fields that is given.
    pub(super) fn each_one(&self, keys: &[&'static str]) -> Result<Vec<(&'static str, &str)>> {
        keys.iter().filter_map(|&key| self.one(key).map(|text| Some((key, text?))).transpose()).collect()
    }

    pub(super) fn quantities(&self, key: &str, wanted: Expected, units: &mut Units) -> Result<Vec<f64>> {
        lists::quantities(&flag(key), self.items(key), wanted, units)
    }

    pub(super) fn numbers(&self, key: &str) -> Result<Vec<f64>> {
        lists::numbers(&flag(key), self.items(key))
    }

    pub(super) fn whole(&self, key: &str) -> Result<Option<u64>> {
        let fault = |_| Error::new(format!("{} must be a whole number that is not negative, and no list", flag(key)));
        self.one(key)?.map(|text| text.trim().parse().map_err(fault)).transpose()
    }

    fn time(&self, key: &str, units: &mut Units) -> Result<Option<f64>> {
        self.one(key)?.map(|text| units.time(&flag(key), text)).transpose()
    }

    /// Builds the request, except for its lists of source parameters.
    pub(super) fn request(&self, units: &mut Units) -> Result<Request> {
        let mut request = Request::new(self.question);
        request.capacity = self.quantities("capacity", Expected::Rate, units)?;
        request.buffer = lists::buffers("--buffer", self.items("buffer"), units)?;
        let content = self.one("initial_content")?;
        request.initial_content = content.map(|text| units.size("--initial-content", text)).transpose()?;
        request.level = lists::sizes("--level", self.items("level"), units)?;
        request.time = self.quantities("time", Expected::Time, units)?;
        request.quantile = self.numbers("quantile")?;
        request.target = self.targets()?;
        if self.question == Ask::Recover {
            request.drain_within = self.time("within", units)?;
        }
        self.without_a_time_to_drain().add_tcp_fields(&mut request, units)?;
        self.add_limits_and_delays(&mut request, units)?;
        request.by_class = !self.items("by_class").is_empty();
        request.share = self.numbers("share")?;
        request.limit = self.numbers("limit")?;
        request.test = self.time("test", units)?;
        request.target_class = self.one("target_class")?.map(str::to_string);
        request.class = self.one("class")?.map(str::to_string);
        request.horizon = self.time("horizon", units)?;
        let counts = lists::counts("--beside", self.items("beside"))?;
        request.beside = match self.one("beside_class")? {
            None if counts.is_empty() => None,
            Some(class) if !counts.is_empty() => Some(Beside::new(class, counts)),
            _ => return Err(Error::new("--beside takes a class and whole numbers, like --beside video=0:50:5")),
        };
        request.in_packets = match self.one("in")? {
            None => (units.item_sizes_vary && self.question == Ask::SizeBuffer).then_some(true),
            Some(unit @ ("packets" | "bytes")) => Some(unit == "packets"),
            Some(other) => return Err(Error::new(format!("--in is packets or bytes, not {}", quoted(other)))),
        };
        request.law = !self.items("law").is_empty();
        request.method = Choice::from_names(self.items("method")).map_err(|error| Error::new(error.to_string()))?;
        request.options = self.options(units)?;
        units.require_same_items().map(|()| request)
    }

    pub(super) fn targets(&self) -> Result<Vec<Target>> {
        let kinds = [Target::Loss, Target::Overflow, Target::Slow, Target::Blocking];
        let key = |kind: fn(f64) -> Target| kind(0.0).metric().name();
        match kinds.into_iter().filter(|&kind| !self.items(key(kind)).is_empty()).collect::<Vec<_>>()[..] {
            [] => Ok(Vec::new()),
            [kind] => Ok(self.numbers(key(kind))?.into_iter().map(kind).collect()),
            [one, other, ..] => {
                Err(Error::new(format!("give a target: {} or {}, not both", flag(key(one)), flag(key(other)))))
            }
        }
    }

    /// Adds a target for each delay and quantile. If there is a loss or overflow target too, both must hold.
    pub(super) fn add_delays(&self, request: &mut Request, units: &mut Units) -> Result<()> {
        let times = self.quantities("delay", Expected::Time, units)?;
        if times.is_empty() {
            let is_stray = !request.quantile.is_empty()
                && !matches!(self.question, Ask::Delay | Ask::Speed | Ask::Recover)
                && !request.shaper;
            let advice = match self.question {
                Ask::Limit => "--quantile goes with --shaper here",
                Ask::SizeBurst | Ask::SizeRate => {
                    "--quantile goes with --per or --delay here, like --per client --quantile 0.99"
                }
                _ => "--quantile goes with --delay here, like --delay 20ms --quantile 0.99",
            };
            return (!is_stray).then_some(()).ok_or_else(|| Error::new(advice));
        }
        let quantiles = Some(std::mem::take(&mut request.quantile))
            .filter(|given| !given.is_empty())
            .unwrap_or(vec![DEFAULT_QUANTILE]);
        if times.len().saturating_mul(quantiles.len()) > MOST_CASES {
            return Err(Error::past_limit(format!("the lists cross to more than the limit of {MOST_CASES} cases")));
        }
        request.also = times
            .iter()
            .flat_map(|&time| quantiles.iter().map(move |&quantile| Target::Delay { time, quantile }))
            .collect();
        if request.target.is_empty() || request.also.len() > 1 {
            std::mem::swap(&mut request.target, &mut request.also);
        }
        (request.also.len() <= 1)
            .then_some(())
            .ok_or_else(|| Error::new("of two targets that must both hold, only one can be a list"))
    }

    fn sources(&self, units: &mut Units) -> Result<SourceLists> {
        let mut sources = SourceLists::default();
        if self.one("source_class").is_err() {
            return Err(Error::new("the sources of only one class can be changed at a time"));
        }
        sources.class = self.one("source_class")?.map(str::to_string);
        sources.count = lists::counts("--count", self.items("count"))?;
        sources.senders = lists::counts("--senders", self.items("senders"))?;
        sources.peak = self.quantities("peak", Expected::Rate, units)?;
        sources.mean = self.quantities("mean", Expected::Rate, units)?;
        sources.activity = self.numbers("activity")?;
        sources.mean_off = self.quantities("mean_off", Expected::Time, units)?;
        sources.mean_on = lists::bursts("--mean-on", self.items("mean_on"), units)?;
        units.require_same_items().map(|()| sources)
    }

    /// The one number in a field, if it is given.
    pub(super) fn number(&self, key: &str) -> Result<Option<f64>> {
        match self.numbers(key)?[..] {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            _ => Err(Error::new(format!("{} takes one value here", flag(key)))),
        }
    }

    pub(super) fn options(&self, units: &mut Units) -> Result<Options> {
        let mut options = Options::default();
        options.seed = self.whole("seed")?.unwrap_or(options.seed);
        options.precision = self.number("precision")?.unwrap_or(options.precision);
        options.confidence = self.number("confidence")?.unwrap_or(options.confidence);
        options.replications = self.whole("replications")?;
        options.duration = self.time("duration", units)?;
        options.budget = self.one("budget")?.map_or(Ok(options.budget), |text| Units::wall_time("--budget", text))?;
        Ok(options)
    }
}
