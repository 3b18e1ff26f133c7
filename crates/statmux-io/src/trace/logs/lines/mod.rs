//! Reads access logs that have a line of text for each request.

mod combined;
mod custom;
mod fields;
mod formats;
mod template;
pub mod wrappers;

pub use combined::Style;
use fields::Part;
use formats::{COMBINED, Format, Marks};
use template::Line;

use super::requests::Request;
use crate::error::{Error, Result};
use crate::interrupt;
use crate::trace::client_address::{behind_proxy, is_proxied, report_proxy};
use crate::trace::clients::{CLIENT, canonical_key};
use crate::trace::flags::Flags;
use crate::trace::notes::{Notes, SMALL_SHARE};
use crate::trace::options::Key;
use crate::trace::times::stamp::Stamp;
use crate::trace::times::{Calendar, TimeKind, nanoseconds};

/// A log is recognised by this many lines, which is more than a container prints as it starts.
const SAMPLE: usize = 300;
/// A format suits a log if this many lines fit it, or one of this many at the start. A rotated log may begin in mid-line.
const FEWEST_FITTING: usize = 3;
/// The fields that hold a time, the finest first. Those that are Unix times have the seconds in their unit.
const TIMES: [(&str, Option<f64>); 5] = [
    ("unix_us", Some(1e-6)),
    ("unix_ms", Some(1e-3)),
    ("msec", Some(1.0)),
    ("time_iso8601", None),
    ("time_local", None),
];
/// A line with one of these is a request, unless it also has one of the marks of an error log, which quotes requests.
const MARKS_OF_A_REQUEST: [&str; 5] = [" HTTP/", "GET /", " GET ", "POST /", " POST "];
const MARKS_OF_AN_ERROR: [&str; 6] = ["error]", "warn]", "notice]", "crit]", "info]", "alert]"];
const OWN_FORMAT: &str = "give its format as --log-format, in the notation of nginx or of Apache";

/// Where the durations are.
#[derive(Clone, PartialEq)]
pub enum Durations {
    /// In the fields at these places, with so many seconds in their unit.
    Fields(Vec<usize>, f64),
    /// After the combined format.
    Trailing(Style),
}

/// A count of lines, and the number of the first.
#[derive(Default)]
struct Tally(usize, usize);

pub struct Lines {
    format: Format,
    /// The place of the time, and the seconds in its unit if it is a Unix time.
    time: (usize, Option<f64>),
    /// Whether nginx's `$msec` follows the combined format.
    has_finer_time: bool,
    calendar: Calendar,
    client: Option<Part>,
    /// X-Forwarded-For, if the clients are taken from it.
    forwarded: Option<Part>,
    key: Option<Part>,
    size: Option<usize>,
    /// The durations that the log seems to have, or why they are in doubt.
    pub found_durations: Result<Option<Durations>>,
    /// The durations to read, which a reader sets if it needs them.
    pub durations: Option<Durations>,
    seen: usize,
    /// The lines that do not fit the format: requests, and any others.
    misfits: [Tally; 2],
}

fn stamp(time: &str) -> Option<Stamp> {
    Stamp::parse(time).filter(|stamp| stamp.day.is_some_and(|day| day.has_year()))
}

/// A double holds a Unix time only to a fraction of a microsecond.
fn of_unix_time(seconds: f64) -> Option<i64> {
    nanoseconds(1e-6).checked_mul((1e6 * seconds).round() as i64).filter(|time| time.unsigned_abs() < 1 << 62)
}

fn time_in(format: &Format) -> Option<(usize, Option<f64>)> {
    TIMES.into_iter().find_map(|(name, unit)| Some((format.template.place(&[name])?, unit)))
}

fn instant(text: &str, unit: Option<f64>) -> Option<i64> {
    match unit {
        Some(seconds) => of_unix_time(text.parse::<f64>().ok()? * seconds),
        None => stamp(text)?.instant(None),
    }
}

/// The lines at the start of the text that fit a format, or none if they are too few.
fn fitting<'a>(format: &Format, text: &'a str) -> Vec<Line<'a>> {
    let (mut line, mut found, mut is_early) = (Line::default(), Vec::new(), false);
    let Some((place, unit)) = time_in(format) else { return found };
    for (index, text) in text.lines().take(SAMPLE).enumerate() {
        if format.template.split(text, &mut line) && instant(line.fields[place], unit).is_some() {
            found.push(line.clone());
            is_early |= index < FEWEST_FITTING;
        }
    }
    if is_early || found.len() >= FEWEST_FITTING { found } else { Vec::new() }
}

/// The format of a log, with its first lines. The user's format is taken even if none fits it.
fn format_of<'a>(text: &'a str, flags: &Flags) -> Result<Option<(Format, Vec<Line<'a>>)>> {
    if let Some(given) = flags.get(Key::LogFormat) {
        return custom::format(given).map(|format| (fitting(&format, text), format)).map(|it| Some((it.1, it.0)));
    }
    // With `--column` the user wants a table, and a line of the combined format inside JSON is one of its fields.
    if flags.has(Key::Column) || text.trim_start().trim_start_matches('[').trim_start().starts_with('{') {
        return Ok(None);
    }
    let tried = Vec::from_iter(formats::known().map(|format| (fitting(&format, text), format)));
    let most = tried.iter().map(|it| it.0.len()).max().unwrap_or(0);
    Ok(tried.into_iter().find(|it| 2 * it.0.len() > most).map(|it| (it.1, it.0)))
}

/// Whether the text seems to be an access log, of whatever format.
pub fn has_requests(text: &str) -> bool {
    text.lines().take(SAMPLE).map(|line| if is_a_request(line) { 1 } else { -1 }).sum::<i32>() > 0
}

fn is_a_request(line: &str) -> bool {
    let has = |marks: &[&str]| marks.iter().any(|mark| line.contains(mark));
    has(&MARKS_OF_A_REQUEST) && !has(&MARKS_OF_AN_ERROR)
}

pub fn unknown_format() -> Error {
    Error::new(format!("this seems to be an access log, but in no format that statmux knows; {OWN_FORMAT}"))
}

impl Lines {
    /// Returns `None` unless the text begins like such a log.
    pub fn recognise(text: &str, flags: &Flags) -> Result<Option<Self>> {
        let Some((format, sample)) = format_of(text, flags)? else { return Ok(None) };
        let no_time = || Error::new("--log-format has no time, such as nginx's $time_local or $msec, or Apache's %t");
        let (time, template) = (time_in(&format).ok_or_else(no_time)?, &format.template);
        let no_fit = || {
            Error::new(
                "no line fits --log-format; check it against this line, and that it has only nginx's or Apache's notation",
            )
        };
        let first = sample.first().ok_or_else(|| no_fit().on_line(1))?.fields[time.0];
        let calendar = match stamp(first).filter(|_| time.1.is_none()) {
            Some(Stamp { offset, .. }) => Calendar {
                offset: offset.unwrap_or(0),
                may_have_dst: offset.is_none(),
                ..Calendar::of(TimeKind::Dates)
            },
            None => Calendar::default(),
        };
        let (client, key) = (fields::find(template, CLIENT), flags.peek(Key::Per));
        let has_a_proxy = |list: &Part| {
            client.is_some_and(|peer| is_proxied(sample.iter().map(|line| (peer.of(line), list.of(line)))))
        };
        let ends = Vec::from_iter(sample.iter().map(|line| line.rest).filter(|_| format.name == COMBINED));
        let in_fields = fields::durations(template).map(|(places, unit)| Durations::Fields(places, unit));
        Ok(Some(Self {
            has_finer_time: !ends.is_empty() && ends.iter().all(|rest| combined::finer_time(rest).is_some()),
            forwarded: fields::forwarded_list(template).filter(has_a_proxy),
            key: (key.map(|key| fields::require(template, key)).transpose()?)
                .filter(|_| key.map(canonical_key) != Some(CLIENT)),
            size: fields::size(template),
            found_durations: Style::detect(&ends).map(|style| style.map(Durations::Trailing).or(in_fields)),
            durations: None,
            seen: 0,
            misfits: Default::default(),
            format,
            time,
            calendar,
            client,
        }))
    }

    pub fn name(&self) -> &'static str {
        self.format.name
    }

    pub fn is_combined(&self) -> bool {
        self.format.name == COMBINED
    }

    pub fn is_proxied(&self) -> bool {
        self.forwarded.is_some()
    }

    /// Whether the times are those of the requests' ends. Traefik, which adds a duration with a unit, logs their starts.
    pub fn marks_ends(&self) -> bool {
        self.format.marks == Marks::End && self.found_durations != Ok(Some(Durations::Trailing(Style::WithUnit)))
    }

    #[inline]
    fn duration(&self, line: &Line) -> Option<f64> {
        match self.durations.as_ref()? {
            Durations::Trailing(style) => style.duration(line.rest),
            Durations::Fields(places, unit) => {
                // nginx lists the time of each upstream that it tried, and load balancers write -1 for no answer.
                let parts = places.iter().flat_map(|&place| line.fields[place].split([',', ':']));
                let seconds = |part: &str| Some(part.trim().parse::<f64>().ok()? * unit);
                parts.map(|part| seconds(part).filter(|it| it.is_finite() && *it >= 0.0)).sum()
            }
        }
    }

    /// Calls `visit` with each request.
    #[inline]
    pub fn each(
        &mut self,
        text: &str,
        lines_before: usize,
        mut visit: impl FnMut(Request) -> Result<()>,
    ) -> Result<()> {
        let (mut line, mut last) = (Line::default(), ("", None));
        for (index, text) in text.lines().enumerate().filter(|line| !line.1.trim_start().is_empty()) {
            interrupt::check_at_row(index)?;
            let fits = self.format.template.split(text, &mut line);
            if fits && line.fields[self.time.0] != last.0 {
                last = (line.fields[self.time.0], instant(line.fields[self.time.0], self.time.1));
            }
            let Some(time) = last.1.filter(|_| fits) else {
                let tally = &mut self.misfits[usize::from(!is_a_request(text))];
                *tally = Tally(tally.0 + 1, if tally.0 == 0 { lines_before + index + 1 } else { tally.1 });
                continue;
            };
            self.seen += 1;
            let finer = self.has_finer_time.then(|| of_unix_time(combined::finer_time(line.rest)?)).flatten();
            let peer = self.client.map_or("", |part| part.of(&line));
            let client = self.forwarded.map_or(peer, |list| behind_proxy(peer, list.of(&line)));
            let request = Request {
                time: finer.unwrap_or(time),
                duration: self.duration(&line),
                client,
                key: self.key.map_or(client, |part| part.of(&line)),
                size: self.size.map_or("", |place| line.fields[place]),
            };
            visit(request).map_err(|error| error.on_line(index + 1))?;
        }
        Ok(())
    }

    pub fn finish(self, notes: &mut Notes) -> Result<Calendar> {
        let [Tally(requests, line), Tally(others, first_other)] = self.misfits;
        if requests > 1 && requests as f64 > SMALL_SHARE * self.seen as f64 {
            let name = self.format.name;
            let message =
                format!("{requests} requests are not in the {name} format, which the others have; keep one log");
            return Err(Error::new(message).on_line(line));
        }
        if requests > 0 {
            let message =
                format!("skipped {requests} request(s) that are cut short or in another format, from line {line}");
            notes.report_flaw(requests, self.seen, message);
        }
        if others > 0 {
            let message = format!("skipped {others} line(s) that are no requests, from line {first_other}");
            notes.report_flaw(others, self.seen, message);
        }
        if self.is_proxied() && self.key.is_none() {
            report_proxy(notes);
        }
        Ok(self.calendar)
    }
}
