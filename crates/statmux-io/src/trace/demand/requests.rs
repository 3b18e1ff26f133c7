//! Collects the requests of a log, from rows or from lines, and makes a [`RequestLog`] of them.

use std::collections::HashMap;

use statmux::pool::RequestLog;

use super::{Demand, DemandOptions, InputClock, Recorded, mean_in_words};
use crate::error::{Error, Result};
use crate::trace::flags::Flags;
use crate::trace::logs::period;
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::trace::times::dst::{Rows, TimedRows};
use crate::trace::times::window::Span;
use crate::trace::times::{Calendar, SECOND, nanoseconds, seconds};

/// The requests are limited because each takes up to about 70 bytes of memory while it is replayed.
const MOST_REQUESTS: usize = 100_000_000;

/// One request. Each number is `None` if its cell is empty, and 0 if the log has no such column.
pub struct Logged<'a> {
    pub time: i64,
    pub duration: Option<f64>,
    /// The service time by the user's formula.
    pub service: Option<f64>,
    pub tokens: Option<f64>,
    pub client: &'a str,
}

/// What a log's reader has found out about its columns.
pub struct Layout {
    /// What the logged durations are called, if there are any.
    pub durations: Option<String>,
    /// Whether the user's formula is more than the unit of those.
    pub has_formula: bool,
    pub has_tokens: bool,
    /// Whether the format's times mark the ends of the requests.
    pub marks_ends: bool,
    pub counts_calls: bool,
}

pub struct Requests<'a> {
    pub layout: Layout,
    options: &'a DemandOptions,
    flags: &'a Flags,
    times: Vec<i64>,
    /// The durations, the services and the tokens. Each is empty if the log has none.
    columns: [Vec<f64>; 3],
    clients: Option<(HashMap<String, u32>, Vec<u32>)>,
    incomplete: usize,
}

impl<'a> Requests<'a> {
    pub fn new(layout: Layout, options: &'a DemandOptions, flags: &'a Flags) -> Self {
        let clients = flags.get(Key::Per).map(|_| Default::default());
        Self { layout, options, flags, times: Vec::new(), columns: Default::default(), clients, incomplete: 0 }
    }

    #[inline]
    pub fn add(&mut self, request: Logged) -> Result<()> {
        // A request with no duration still has its place, unless that is its service time.
        let needs_duration =
            !(self.layout.has_formula || self.options.has_own_service || self.options.is_for_a_gateway);
        let duration = request.duration.or((!needs_duration).then_some(0.0));
        let (Some(duration), Some(service), Some(tokens)) = (duration, request.service, request.tokens) else {
            self.incomplete += 1;
            return Ok(());
        };
        if self.times.len() == MOST_REQUESTS {
            return Err(Error::past_limit("the log has more than the limit of 100 million requests; cut it"));
        }
        self.times.push(request.time);
        let Layout { durations, has_formula, has_tokens, .. } = &self.layout;
        let values =
            [durations.is_some().then_some(duration), has_formula.then_some(service), has_tokens.then_some(tokens)];
        self.columns.iter_mut().zip(values).for_each(|(column, value)| column.extend(value));
        if let Some((numbers, of_requests)) = &mut self.clients {
            let next = numbers.len() as u32;
            of_requests.push(
                numbers
                    .get(request.client)
                    .copied()
                    .unwrap_or_else(|| *numbers.entry(request.client.into()).or_insert(next)),
            );
        }
        Ok(())
    }

    /// Whether the times ever go back.
    pub fn is_out_of_order(&self) -> bool {
        !self.times.is_sorted()
    }

    /// Keeps the requests between `--from` and `--to`.
    fn cut(&mut self, calendar: &Calendar, notes: &mut Notes) -> Result<()> {
        let (first, last) =
            self.times.iter().fold((i64::MAX, i64::MIN), |ends, &time| (ends.0.min(time), ends.1.max(time)));
        let span = Span { calendar, first, last };
        let Some(window) = span.window(self.flags, notes)? else { return Ok(()) };
        fn keep<T>(values: &mut Vec<T>, is_kept: &[bool]) {
            let mut each = is_kept.iter();
            values.retain(|_| each.next() == Some(&true));
        }
        let is_kept = Vec::from_iter(self.times.iter().map(|time| window.contains(time)));
        keep(&mut self.times, &is_kept);
        self.columns.iter_mut().for_each(|column| keep(column, &is_kept));
        self.clients.iter_mut().for_each(|clients| keep(&mut clients.1, &is_kept));
        if self.times.len() < 2 { Err(span.empty_window_error()) } else { Ok(()) }
    }

    /// Shortens each request that began long before the log to the part within the log. Its start would otherwise
    /// stretch the period, and lower the mean rate.
    fn shorten_earlier_sessions(&mut self, marks_ends: bool, notes: &mut Notes) {
        let (times, durations) = (&mut self.times, &mut self.columns[0]);
        let session = |time: i64, duration: f64| match marks_ends {
            true => time.saturating_sub(nanoseconds(duration))..time,
            false => time..time.saturating_add(nanoseconds(duration)),
        };
        let begins =
            period::covered(times.iter().zip(&*durations).map(|(&time, &duration)| session(time, duration))).start;
        let mut count = 0;
        for (time, duration) in times.iter_mut().zip(durations).filter(|it| session(*it.0, *it.1).start < begins) {
            let end = session(*time, *duration).end;
            (*time, *duration, count) = (if marks_ends { end } else { begins }, seconds(end, begins), count + 1);
        }
        if count > 0 {
            notes.note(format!("{count} request(s) began long before the log, and count only from its start"));
        }
    }

    fn how_read(&self, marks_ends: bool) -> String {
        let uses_durations =
            !(self.layout.has_formula || self.options.has_own_service || self.options.is_for_a_gateway);
        let durations = self.layout.durations.as_ref().filter(|_| uses_durations || marks_ends);
        let (is, other) = if marks_ends { ("end", "start") } else { ("arrival", "end") };
        format!(
            "read a log of {} requests{}; took each time as the request's {is}, which --time-marks {other} changes",
            self.times.len(),
            durations.map_or(String::new(), |name| format!(
                ", with durations of {} on average from {name}",
                mean_in_words(self.columns[0].iter().sum(), self.times.len() as f64)
            ))
        )
    }

    pub fn finish(mut self, mut calendar: Calendar, notes: &mut Notes) -> Result<Demand> {
        let (count, incomplete) = (self.times.len(), self.incomplete);
        if count == 0 {
            return Err(Error::new(format!(
                "none of the {incomplete} requests has a value in the columns that are needed"
            )));
        }
        if incomplete > 0 {
            notes.report_flaw(
                incomplete,
                count + incomplete,
                format!("left out {incomplete} request(s) whose duration or tokens are missing"),
            );
        }
        if calendar.may_have_dst {
            TimedRows { times: &mut self.times, values: &mut vec![0.0; count], rows: Rows::Events }
                .correct(&mut calendar, notes);
        }
        self.cut(&calendar, notes)?;
        let marks_ends = self.flags.marks_ends().unwrap_or(self.layout.marks_ends && self.layout.durations.is_some());
        self.shorten_earlier_sessions(marks_ends, notes);
        notes.note(self.how_read(marks_ends));
        // The times count from a whole second, which a double holds exactly.
        let (first, [durations, services, tokens]) = (self.times[0] - self.times[0].rem_euclid(SECOND), self.columns);
        let leads = if durations.is_empty() { &services } else { &durations };
        if marks_ends && leads.is_empty() {
            return Err(Error::new("--time-marks end needs each request's duration, and the log has none"));
        }
        let build = || {
            let mut log = RequestLog::new(self.times.iter().map(|&time| seconds(time, first)).collect())?;
            log = if marks_ends { log.ending_after(leads.clone())? } else { log };
            log = match (
                services.is_empty(),
                durations.is_empty() || self.options.has_own_service || self.options.is_for_a_gateway,
            ) {
                (false, _) => log.with_services(services.clone())?,
                (true, false) => log.with_logged_services(durations.clone())?,
                (true, true) => log,
            };
            log = if tokens.is_empty() { log } else { log.with_tokens(tokens)? };
            let clients = self.flags.peek(Key::Per).zip(self.clients);
            clients.into_iter().try_fold(log, |log, (key, clients)| log.with_clients(key, clients.1))
        };
        let log = build().map_err(Error::from_model)?.starting_at(seconds(first, 0), seconds(calendar.offset, 0));
        Ok(Demand {
            recorded: Recorded::Log(log),
            clock: InputClock { calendar, first },
            counts_calls: self.layout.counts_calls,
        })
    }
}
