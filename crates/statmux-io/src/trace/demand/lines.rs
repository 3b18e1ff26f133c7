//! Reads the requests to a pool from the lines of an access log.

use super::requests::{Layout, Logged, Requests};
use super::{Demand, DemandOptions};
use crate::error::{Error, Result, quoted};
use crate::trace::flags::Flags;
use crate::trace::logs::lines::{Durations, Lines, Style};
use crate::trace::notes::Notes;

pub struct Reader<'a> {
    lines: Lines,
    requests: Requests<'a>,
}

fn durations(lines: &Lines, options: &DemandOptions) -> Result<Option<Durations>> {
    let found = lines.found_durations.clone();
    match (options.formula.as_ref().map(|formula| formula.as_a_unit()), &options.tokens[..]) {
        (_, [name, ..]) => Err(Error::new(format!("--tokens is {}, but this log has no named columns", quoted(name)))),
        (Some(_), _) if !lines.is_combined() => {
            Err(Error::new("this log has no named columns, so --service can only be a mean time, like 50ms"))
        }
        (Some(Some((1.0, "duration"))), _) if found == Ok(Some(Durations::Trailing(Style::Seconds))) => found,
        (Some(Some((seconds, "duration"))), _) => Ok(Some(Durations::Trailing(Style::Last(seconds)))),
        (Some(_), _) => Err(Error::new(
            "this log has no named columns, so --service can only give the unit of each line's last number, like \
             --service 1ms*duration",
        )),
        (None, _) if options.has_own_service || options.is_for_a_gateway => Ok(found.unwrap_or(None)),
        (None, _) => found,
    }
}

impl<'a> Reader<'a> {
    /// Returns `None` unless the text begins like such a log.
    pub fn recognise(
        text: &str,
        options: &'a DemandOptions,
        flags: &'a Flags,
        notes: &mut Notes,
    ) -> Result<Option<Self>> {
        let Some(mut lines) = Lines::recognise(text, flags)? else { return Ok(None) };
        lines.durations = durations(&lines, options)?;
        if lines.durations == Some(Durations::Trailing(Style::Last(1e-6))) && options.formula.is_none() {
            notes.note("took the last number of each line as microseconds, as Apache's %D is; --service 1ms*duration changes that");
        }
        let place =
            if lines.is_combined() { "the end of each line".into() } else { format!("the {} format", lines.name()) };
        let layout = Layout {
            durations: lines.durations.is_some().then_some(place),
            has_formula: false,
            has_tokens: false,
            marks_ends: lines.marks_ends(),
            counts_calls: false,
        };
        Ok(Some(Self { lines, requests: Requests::new(layout, options, flags) }))
    }

    pub fn add(&mut self, text: &str, lines_before: usize) -> Result<()> {
        let has_durations = self.lines.durations.is_some();
        self.lines.each(text, lines_before, |request| {
            let duration = if has_durations { request.duration } else { Some(0.0) };
            self.requests.add(Logged {
                time: request.time,
                duration,
                service: Some(0.0),
                tokens: Some(0.0),
                client: request.key,
            })
        })
    }

    pub fn finish(mut self, notes: &mut Notes) -> Result<Demand> {
        // Apache stamps a request when it arrives but writes it when it ends, so its lines are out of order. gunicorn,
        // whose durations look the same, stamps the end.
        if matches!(self.lines.durations, Some(Durations::Trailing(Style::Last(_)))) && self.requests.is_out_of_order()
        {
            self.requests.layout.marks_ends = false;
        }
        self.requests.finish(self.lines.finish(notes)?, notes)
    }
}
