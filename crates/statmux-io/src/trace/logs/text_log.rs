//! Reads the requests in the lines of an access log as traffic.

use super::lines::{Durations, Lines, Style};
use super::requests::Requests;
use crate::error::Result;
use crate::trace::flags::Flags;
use crate::trace::notes::Notes;
use crate::trace::samples::Readings;
use crate::units::Units;

pub struct Reader<'a> {
    lines: Lines,
    requests: Requests<'a>,
}

impl<'a> Reader<'a> {
    /// Returns `None` unless the text begins like such a log.
    pub fn recognise(text: &str, flags: &'a Flags, units: &mut Units) -> Result<Option<Self>> {
        let Some(mut lines) = Lines::recognise(text, flags)? else { return Ok(None) };
        let mut requests = Requests::new(flags, units, lines.is_proxied())?;
        requests.format = Some(lines.name());
        let found = lines.found_durations.clone().unwrap_or(None);
        // A plain number at the end of a line is most often Apache's, which logs the start.
        let marks_ends = lines.marks_ends() && !matches!(found, Some(Durations::Trailing(Style::Last(_))));
        if requests.needs_durations(marks_ends, found.is_some())? {
            lines.durations = found;
        }
        Ok(Some(Self { lines, requests }))
    }

    pub fn add(&mut self, text: &str, lines_before: usize) -> Result<()> {
        self.lines.each(text, lines_before, |request| self.requests.add(request))
    }

    pub fn finish(self, notes: &mut Notes) -> Result<Readings> {
        self.requests.finish(self.lines.finish(notes)?, notes)
    }
}
