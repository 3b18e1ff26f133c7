//! The options for reading a trace.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::content::open_file;
use crate::error::{Error, Result, quoted, suggestion};
use crate::fetched::Fetched;
use crate::interrupt::Interrupt;
use crate::options::Declaration;
use crate::shelf::Shelf;

/// The options, in the order of [`TraceOptions::KEYS`].
#[derive(Clone, Copy, PartialEq)]
pub enum Key {
    Kind,
    Unit,
    Column,
    TimeColumn,
    TimeUnit,
    Interval,
    Series,
    Decimal,
    DateOrder,
    Missing,
    From,
    To,
    Direction,
    Host,
    Net,
    Port,
    Vlan,
    Mtu,
    Sheet,
    LogFormat,
    TimeMarks,
    Per,
}

const KEY_COUNT: usize = Key::Per as usize + 1;

/// Options that say what a trace's content does not, and which part of it to take.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TraceOptions {
    pub(super) given: [Option<String>; KEY_COUNT],
    pub(super) whole_history: bool,
    /// Whether the trace is read for a rate limit. Long idle periods do not change a limit, so they get no warning.
    pub(super) is_for_a_limit: bool,
    /// Whether the trace is read for a forecast, which takes both directions of a link unless one is chosen.
    pub(super) is_for_a_forecast: bool,
    /// Whether a scenario names the trace. Some errors are then warnings, because existing scenario files must keep
    /// working.
    pub(super) is_in_a_scenario: bool,
    /// The link's capacity as the user wrote it, of which values in percent are a share.
    pub(super) capacity: Option<String>,
    shelf: Option<Shelf>,
    fetched: Option<Fetched>,
    pub(crate) interrupt: Interrupt,
}

impl TraceOptions {
    pub(crate) const KEYS: &'static [&'static str; KEY_COUNT] = &[
        "kind",
        "unit",
        "column",
        "time_column",
        "time_unit",
        "interval",
        "series",
        "decimal",
        "date_order",
        "missing",
        "from",
        "to",
        "direction",
        "host",
        "net",
        "port",
        "vlan",
        "mtu",
        "sheet",
        "log_format",
        "time_marks",
        "per",
    ];

    /// Returns the allowed values of a key, or nothing if it takes free text.
    fn choices(key: &str) -> Vec<&'static str> {
        Declaration::find(key).map(Declaration::choices).unwrap_or_default()
    }

    /// Sets an option, named as in a scenario's `trace` class. The keys for reading are `kind`, `unit`, `column`,
    /// `time_column`, `time_unit`, `interval`, `series`, `decimal`, `date_order`, `missing`, `mtu`, `sheet`, `log_format`
    /// and `time_marks`. The keys that select traffic are `from`, `to`, `direction`, `host`, `net`, `port` and `vlan`, and `per` identifies the
    /// clients.
    pub fn set(&mut self, key: &str, value: &str) -> Result<&mut Self> {
        let unknown = || Error::new(format!("unknown option {}; {}", quoted(key), suggestion(key, Self::KEYS)));
        let (index, choices) =
            (Self::KEYS.iter().position(|known| *known == key).ok_or_else(unknown)?, Self::choices(key));
        if !choices.is_empty() && !choices.contains(&value) {
            return Err(Error::new(format!(
                "{key} cannot be {}; the choices are {}",
                quoted(value),
                choices.join(", ")
            )));
        }
        self.given[index] = Some(value.to_string());
        Ok(self)
    }

    pub(crate) fn get(&self, key: Key) -> Option<&str> {
        self.given[key as usize].as_deref()
    }

    pub(crate) fn without(&self, key: Key) -> Self {
        let mut options = self.clone();
        options.given[key as usize] = None;
        options
    }

    /// Whether this is a folder whose files may be read. A [`Shelf`] has no folders.
    pub(crate) fn may_list(&self, path: &Path) -> bool {
        self.shelf.is_none() && path.is_dir()
    }

    /// Yields the options that are set, with their values.
    pub(crate) fn keys(&self) -> impl Iterator<Item = (&str, &str)> {
        Self::KEYS.iter().zip(&self.given).filter_map(|(key, value)| Some((*key, value.as_deref()?)))
    }

    /// Returns the options for a question about a rate limit, whose clients `key` may identify.
    pub(crate) fn for_a_limit(&self, key: Option<&str>) -> Self {
        let mut options = Self { is_for_a_limit: true, ..self.clone() };
        options.given[Key::Per as usize] = key.map(str::to_string).or(options.given[Key::Per as usize].take());
        options
    }

    pub(crate) fn for_a_forecast(&self) -> Self {
        Self { is_for_a_forecast: true, ..self.clone().with_whole_history() }
    }

    /// Returns the options that carry over to the traces that a scenario names.
    pub(crate) fn for_a_scenario(&self) -> Self {
        let options = self.for_another_file();
        if self.is_for_a_forecast { options.for_a_forecast() } else { options }
    }

    /// Returns the options that hold for any file, such as a forecast's capture.
    pub(crate) fn for_another_file(&self) -> Self {
        Self { shelf: self.shelf.clone(), interrupt: self.interrupt.clone(), ..Self::default() }
    }

    /// Restricts `open`, and the `file` keys of a scenario, to the files in this [`Shelf`].
    pub fn confined_to(self, shelf: Shelf) -> Self {
        Self { shelf: Some(shelf), ..self }
    }

    /// Ends the reading with an error soon after this flag is set, as [`statmux::Options::interrupt`] ends a question.
    pub fn interrupted_by(self, flag: Arc<AtomicBool>) -> Self {
        Self { interrupt: Interrupt(Some(flag)), ..self }
    }

    pub(crate) fn on_a_link_of(self, capacity: Option<&str>) -> Self {
        Self { capacity: capacity.map(str::to_string), ..self }
    }

    /// The sheets that the option `sheet` names. A name with a comma stands for itself, if `exists` says so.
    pub(crate) fn sheets(&self, exists: impl Fn(&str) -> bool) -> Vec<String> {
        match self.get(Key::Sheet) {
            Some(name) if exists(name) => vec![name.into()],
            list => list.into_iter().flat_map(|it| it.split(',')).map(|name| name.trim().into()).collect(),
        }
    }

    /// Adds series from Prometheus. Their name then opens them, and they measure the links of a network or of a list.
    pub fn with_fetched(self, series: Fetched) -> Self {
        Self { fetched: Some(series), ..self }
    }

    pub(crate) fn fetched(&self) -> Option<&Fetched> {
        self.fetched.as_ref()
    }

    pub(crate) fn without_fetched(self) -> Self {
        Self { fetched: None, ..self }
    }

    pub(crate) fn wants_whole_history(&self) -> bool {
        self.whole_history
    }

    pub(crate) fn open(&self, path: &Path) -> Result<Box<dyn Read>> {
        if let Some(series) = self.fetched.as_ref().and_then(|fetched| fetched.open(path)) {
            return Ok(series);
        }
        self.shelf.as_ref().map_or_else(|| Ok(Box::new(open_file(path)?) as _), |shelf| shelf.open(path))
    }

    /// Keeps the coarser, older data of a log that consolidates its history, as MRTG and rrdtool do. They suit totals
    /// and forecasts. A queue needs only the finest data, which is the default.
    pub fn with_whole_history(self) -> Self {
        Self { whole_history: true, ..self }
    }

    pub(crate) fn require_none(&self) -> Result<()> {
        let stray = || Error::new("this is a scenario, and options for reading a trace do not apply to it");
        // `per` is allowed, because it also belongs to the question.
        self.given[..Key::Per as usize].iter().all(Option::is_none).then_some(()).ok_or_else(stray)
    }
}

/// Rewrites the flags in a message as a scenario's keys, such as `time_unit` for `--time-unit`.
pub fn flags_as_keys(message: &str) -> String {
    let mut words = message.split(' ').peekable();
    let mut changed = Vec::new();
    while let Some(word) = words.next() {
        let Some(flag) = word.strip_prefix("--").filter(|flag| flag.starts_with(char::is_alphabetic)) else {
            changed.push(word.to_string());
            continue;
        };
        let (key, takes_value) = (flag.replace('-', "_"), flag.ends_with(char::is_alphabetic));
        let is_value = |next: &&str| {
            let value = next.trim_end_matches([',', ';']);
            takes_value && TraceOptions::choices(&key).contains(&value)
        };
        changed.push(match words.next_if(is_value) {
            Some(next) => {
                let value = next.trim_end_matches([',', ';']);
                format!("{key} = \"{value}\"{}", &next[value.len()..])
            }
            None => format!("the key {key}"),
        });
    }
    changed.join(" ")
}
