//! Reads a log in the combined format, with the duration that servers are usually set to add at the end of each line.

use super::requests::{Layout, Logged, Requests};
use super::{Demand, DemandOptions};
use crate::error::{Error, Result, quoted};
use crate::trace::flags::Flags;
use crate::trace::logs::combined::{Field, Line, Lines, field_named};
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::trace::times::{RECENT_TIMES, nanoseconds};
use crate::units::spelling::{self, Unit};

/// So many lines are looked at to find the duration.
const SAMPLE: usize = 200;
/// The labels that a duration in seconds is usually logged with.
const LABELS: [&str; 3] = ["rt=", "request_time=", "duration="];
/// nginx prints its seconds with three decimals, and gunicorn with six.
const DECIMALS: [usize; 2] = [3, 6];
/// A whole number alone is Apache's %D, in microseconds, if it is usually at least this. As milliseconds that would be
/// ten seconds for most requests.
const LEAST_MICROSECONDS: f64 = 1e4;

/// How the duration is written.
#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// Seconds with decimals, as nginx's `$request_time` is. The longest such time is taken, as any others are its parts.
    Seconds,
    /// The last word has its own unit, as in Traefik's `12ms`.
    WithUnit,
    /// The last word is a plain number, with so many seconds in its unit.
    Last(f64),
}

/// The words after a line's size, referer and agent.
fn trailing<'a>(line: &Line<'a>) -> impl DoubleEndedIterator<Item = &'a str> {
    let after_size = line.rest.splitn(3, ' ').nth(2).unwrap_or("");
    let has_agent = after_size.starts_with('"');
    let after_agent = after_size.splitn(5, '"').nth(4).filter(|_| has_agent).unwrap_or(after_size);
    after_agent.split_ascii_whitespace().map(|word| word.trim_matches('"'))
}

fn with_decimals(word: &str) -> Option<f64> {
    let word = LABELS.iter().find_map(|label| word.strip_prefix(label)).unwrap_or(word).trim_matches('"');
    let (whole, decimals) = word.split_once('.')?;
    (DECIMALS.contains(&decimals.len()) && whole.bytes().all(|it| it.is_ascii_digit())).then(|| word.parse().ok())?
}

/// Whether a number of seconds is a time of day since 1970, as nginx's `$msec` is.
fn is_a_clock(seconds: &f64) -> bool {
    RECENT_TIMES.contains(&(seconds * 1e9))
}

impl Style {
    fn duration(self, line: &Line) -> Option<f64> {
        let mut words = trailing(line);
        match self {
            Self::Seconds => words.filter_map(with_decimals).filter(|seconds| !is_a_clock(seconds)).reduce(f64::max),
            Self::WithUnit => {
                let (digits, unit) = spelling::split(words.next_back()?);
                if let Unit::Time(seconds) = Unit::recognise(unit)? {
                    Some(digits.parse::<f64>().ok()? * seconds)
                } else {
                    None
                }
            }
            Self::Last(seconds) => Some(words.next_back()?.parse::<f64>().ok().filter(|it| it.is_finite())? * seconds),
        }
        .filter(|duration| *duration >= 0.0)
    }

    /// Finds the style that most lines have. The error is for a number whose unit is in doubt.
    fn detect(sample: &[Line]) -> Result<Option<Self>> {
        let durations = |style: Self| Vec::from_iter(sample.iter().filter_map(|line| style.duration(line)));
        let is_usual = |style: &Self| 2 * durations(*style).len() > sample.len();
        let Some(style) = [Self::WithUnit, Self::Seconds, Self::Last(1e-6)].into_iter().find(is_usual) else {
            return Ok(None);
        };
        let are_alone =
            sample.iter().all(|line| trailing(line).filter(|word| word.parse::<f64>().is_ok()).count() <= 1);
        let long = durations(style).into_iter().filter(|seconds| *seconds >= 1e-6 * LEAST_MICROSECONDS).count();
        match style {
            Self::Last(_) if !are_alone || 2 * long <= sample.len() => Err(Error::new(
                "each line ends in a number that has no unit; if it is the duration, give that, like --service 1us*duration \
                 for Apache's %D or --service 1ms*duration, and otherwise give the mean --service",
            )),
            style => Ok(Some(style)),
        }
    }
}

pub struct Reader<'a> {
    lines: Lines,
    requests: Requests<'a>,
    style: Option<Style>,
    /// Whether the lines have nginx's `$msec` too, which is finer than their bracketed time.
    has_clock: bool,
    client: Field,
}

impl<'a> Reader<'a> {
    /// Returns `None` unless the text begins like such a log.
    pub fn recognise(
        text: &str,
        options: &'a DemandOptions,
        flags: &'a Flags,
        notes: &mut Notes,
    ) -> Option<Result<Self>> {
        Lines::recognise(text, flags).map(|lines| Self::new(lines, text, options, flags, notes))
    }

    fn new(lines: Lines, text: &str, options: &'a DemandOptions, flags: &'a Flags, notes: &mut Notes) -> Result<Self> {
        let sample = Vec::from_iter(text.lines().take(SAMPLE).filter_map(Line::parse));
        let style = match (options.formula.as_ref().map(|formula| formula.as_a_unit()), &options.tokens[..]) {
            (_, [name, ..]) => {
                return Err(Error::new(format!("--tokens is {}, but this log has no named columns", quoted(name))));
            }
            (Some(Some((1.0, "duration"))), _) if let Ok(Some(Style::Seconds)) = Style::detect(&sample) => {
                Some(Style::Seconds)
            }
            (Some(Some((seconds, "duration"))), _) => Some(Style::Last(seconds)),
            (Some(_), _) => {
                let advice = "this log has no named columns, so --service can only give the unit of each line's last number, like \
                              --service 1ms*duration";
                return Err(Error::new(advice));
            }
            (None, _) if options.has_own_service || options.is_for_a_gateway => Style::detect(&sample).unwrap_or(None),
            (None, _) => Style::detect(&sample)?,
        };
        if style == Some(Style::Last(1e-6)) && options.formula.is_none() {
            notes.note("took the last number of each line as microseconds, as Apache's %D is; --service 1ms*duration changes that");
        }
        let layout = Layout {
            durations: style.map(|_| "the end of each line".into()),
            has_formula: false,
            has_tokens: false,
            marks_ends: style != Some(Style::WithUnit),
            counts_calls: false,
        };
        let has_clock = sample.iter().all(|line| trailing(line).filter_map(with_decimals).any(|it| is_a_clock(&it)));
        let client = field_named(flags.peek(Key::Per))?;
        Ok(Self { lines, requests: Requests::new(layout, options, flags), style, has_clock, client })
    }

    pub fn add(&mut self, text: &str, lines_before: usize) -> Result<()> {
        self.lines.each(text, lines_before, |time, line| {
            let finer = self.has_clock.then(|| trailing(line).filter_map(with_decimals).find(is_a_clock)).flatten();
            // A double holds such a time only to a fraction of a microsecond.
            let time = finer.map_or(time, |seconds| nanoseconds(1e-6) * (1e6 * seconds).round() as i64);
            let duration = self.style.map_or(Some(0.0), |style| style.duration(line));
            self.requests.add(Logged {
                time,
                duration,
                service: Some(0.0),
                tokens: Some(0.0),
                client: (self.client)(line),
            })
        })
    }

    pub fn finish(mut self, notes: &mut Notes) -> Result<Demand> {
        // Apache stamps a request when it arrives but writes it when it ends, so its lines are out of order. gunicorn,
        // whose durations look the same, stamps the end.
        if matches!(self.style, Some(Style::Last(_))) && self.requests.is_out_of_order() {
            self.requests.layout.marks_ends = false;
        }
        self.requests.finish(self.lines.finish(notes)?, notes)
    }
}
