//! Reads access logs in the common and combined log formats.

use super::requests::{Requests, without_port};
use crate::error::{Error, Result, quoted};
use crate::trace::clients::{CLIENT, canonical_key};
use crate::trace::flags::Flags;
use crate::trace::notes::{Notes, SMALL_SHARE};
use crate::trace::options::Key;
use crate::trace::samples::Readings;
use crate::trace::table::address;
use crate::trace::times::stamp::Stamp;
use crate::trace::times::{Calendar, TimeKind};
use crate::units::Units;

/// This many lines are tried to recognise a log, since a rotated log may begin in mid-line.
const OPENING_LINES: usize = 3;

/// A line like `host ident user [time] "request" status size "referer" "agent"`. A virtual host may come first.
pub struct Line<'a> {
    virtual_host: &'a str,
    client: &'a str,
    who: &'a str,
    time: &'a str,
    request: &'a str,
    status: &'a str,
    size: &'a str,
    /// The rest of the line, from the status on.
    pub rest: &'a str,
}

pub type Field = for<'a> fn(&Line<'a>) -> &'a str;

/// The fields that `--per` can name.
const FIELDS: [(&str, Field); 9] = [
    (CLIENT, |line| line.client),
    ("path", |line| line.request.split(' ').nth(1).and_then(|target| target.split('?').next()).unwrap_or("")),
    ("user", |line| line.who.rsplit(' ').next().unwrap_or("")),
    ("agent", |line| line.rest.split('"').nth(3).unwrap_or("")),
    ("referer", |line| line.rest.split('"').nth(1).unwrap_or("")),
    ("forwarded", |line| line.rest.split('"').nth(5).unwrap_or("")),
    ("host", |line| line.virtual_host),
    ("method", |line| line.request.split(' ').next().unwrap_or("")),
    ("status", |line| line.status),
];

/// Splits the text at the first occurrence of two consecutive bytes.
#[inline]
fn split_at_pair(text: &str, [first, second]: [u8; 2]) -> Option<(&str, &str)> {
    let index = memchr::memchr_iter(first, text.as_bytes()).find(|&at| text.as_bytes().get(at + 1) == Some(&second))?;
    Some((&text[..index], &text[index + 2..]))
}

impl<'a> Line<'a> {
    pub fn parse(line: &'a str) -> Option<Self> {
        let (who, rest) = split_at_pair(line, *b" [")?;
        let (time, rest) = split_at_pair(rest, *b"] ")?;
        let mut rest = rest.split_once('"')?.1;
        let request = split_at_pair(rest, *b"\" ")?.0;
        let (status, size) = loop {
            rest = split_at_pair(rest, *b"\" ")?.1;
            let mut words = rest.split(' ');
            let (status, size) = (words.next()?, words.next()?);
            // The request may contain a quotation mark, so its end is the one that a status follows.
            if status.len() == 3 && status.bytes().all(|byte| byte.is_ascii_digit()) {
                break (status, size);
            }
        };
        let mut names = who.split(' ');
        let first = names.next()?;
        let has_virtual_host = who.bytes().filter(|byte| *byte == b' ').count() > 2;
        let second = names.next().filter(|second| has_virtual_host && address(second).is_some());
        let (virtual_host, client) =
            second.filter(|_| !first.ends_with(',')).map_or(("", second.unwrap_or(first)), |it| (first, it));
        Some(Self {
            virtual_host,
            client: without_port(client.trim_end_matches(',')),
            who,
            time,
            request,
            status,
            size,
            rest,
        })
    }
}

fn stamp(time: &str) -> Option<Stamp> {
    Stamp::parse(time).filter(|stamp| stamp.day.is_some_and(|day| day.has_year()))
}

/// The field that `--per` names, or else the client's address.
pub fn field_named(key: Option<&str>) -> Result<Field> {
    let key = canonical_key(key.unwrap_or(CLIENT));
    let unknown =
        || Error::new(format!("--per is {}, but this log has only {}", quoted(key), FIELDS.map(|it| it.0).join(", ")));
    Ok(FIELDS.iter().find(|field| field.0 == key).ok_or_else(unknown)?.1)
}

/// Goes through the lines of such a log, and keeps count of those that are no requests.
pub struct Lines {
    calendar: Calendar,
    seen: usize,
    /// The number of lines that are not requests, and the line number of the first.
    bad_lines: (usize, usize),
}

impl Lines {
    /// Returns `None` unless the text begins like such a log.
    pub fn recognise(text: &str, flags: &Flags) -> Option<Self> {
        let first = text.lines().take(OPENING_LINES).find_map(|line| stamp(Line::parse(line)?.time))?;
        // With `--column`, the user wants the file read as a table.
        (!flags.has(Key::Column)).then_some(())?;
        let calendar = Calendar {
            offset: first.offset.unwrap_or(0),
            may_have_dst: first.offset.is_none(),
            ..Calendar::of(TimeKind::Dates)
        };
        Some(Self { calendar, seen: 0, bad_lines: (0, 0) })
    }

    /// Calls `visit` with each request and its time.
    #[inline]
    pub fn each(
        &mut self,
        text: &str,
        lines_before: usize,
        mut visit: impl FnMut(i64, &Line) -> Result<()>,
    ) -> Result<()> {
        let mut last = ("", None);
        for (index, line) in text.lines().enumerate().filter(|line| !line.1.trim_start().is_empty()) {
            let found = Line::parse(line);
            if let Some(time) = found.as_ref().map(|line| line.time).filter(|time| *time != last.0) {
                last = (time, stamp(time).and_then(|stamp| stamp.instant(None)));
            }
            match found.zip(last.1) {
                Some((line, time)) => {
                    self.seen += 1;
                    visit(time, &line).map_err(|it| it.on_line(index + 1))?
                }
                None => {
                    self.bad_lines = (
                        self.bad_lines.0 + 1,
                        if self.bad_lines.0 == 0 { lines_before + index + 1 } else { self.bad_lines.1 },
                    )
                }
            }
        }
        Ok(())
    }

    pub fn finish(self, notes: &mut Notes) -> Result<Calendar> {
        let ((bad_lines, line), seen) = (self.bad_lines, self.seen);
        if bad_lines > 1 && bad_lines as f64 > SMALL_SHARE * seen as f64 {
            let message =
                format!("{bad_lines} lines are not in the common or the combined log format, as this one is not");
            return Err(Error::new(message).on_line(line));
        }
        if bad_lines > 0 {
            notes.report_flaw(
                bad_lines,
                seen,
                format!("skipped {bad_lines} line(s) that are no requests, from line {line}"),
            );
        }
        Ok(self.calendar)
    }
}

pub struct Reader<'a> {
    lines: Lines,
    requests: Requests<'a>,
    field: Field,
}

impl<'a> Reader<'a> {
    /// Returns `None` unless the text begins like such a log.
    pub fn recognise(text: &str, flags: &'a Flags, units: &mut Units) -> Option<Result<Self>> {
        let lines = Lines::recognise(text, flags)?;
        Some(
            Requests::new(flags, units)
                .and_then(|requests| Ok(Self { lines, field: field_named(requests.key)?, requests })),
        )
    }

    pub fn add(&mut self, text: &str, lines_before: usize) -> Result<()> {
        self.lines
            .each(text, lines_before, |time, line| self.requests.add(time, line.client, (self.field)(line), line.size))
    }

    pub fn finish(self, notes: &mut Notes) -> Result<Readings> {
        self.requests.finish(self.lines.finish(notes)?, notes)
    }
}
