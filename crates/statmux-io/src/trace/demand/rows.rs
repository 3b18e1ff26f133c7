//! Reads a log that has named columns, such as JSON lines, CSV or Parquet.

use super::requests::{Layout, Logged, Requests};
use super::{Demand, DemandOptions};
use crate::error::{Error, Result};
use crate::trace::flags::Flags;
use crate::trace::logs::access::{ClientColumns, TIMES};
use crate::trace::logs::durations::{self, NumberColumn, sum};
use crate::trace::missing_options::MissingOptions;
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::trace::samples::Kind;
use crate::trace::table::{Clock, Table, is_missing, named_column, time_column};
use crate::trace::times::seconds;

const STARTS: [&str; 7] = ["start", "started", "started_at", "arrival", "arrival_time", "received_at", "call_start"];
const ENDS: [&str; 8] =
    ["end_time", "end", "ended", "ended_at", "finished", "finished_at", "call_end", "EdgeEndTimestamp"];
/// The names that the APIs of language models, and Azure's public traces, give to all tokens and to each kind.
const ALL_TOKENS: [&str; 3] = ["total_tokens", "usage.total_tokens", "tokens"];
const INPUT_TOKENS: [&str; 6] =
    ["prompt_tokens", "input_tokens", "usage.prompt_tokens", "usage.input_tokens", "ContextTokens", "tokens_in"];
const OUTPUT_TOKENS: [&str; 6] = [
    "completion_tokens",
    "output_tokens",
    "usage.completion_tokens",
    "usage.output_tokens",
    "GeneratedTokens",
    "tokens_out",
];

/// Where a request's logged duration is.
enum Durations {
    None,
    Column(NumberColumn),
    /// It lasts until the time in another column.
    Until(Clock),
}

pub struct Reader<'a> {
    requests: Requests<'a>,
    clock: Clock,
    durations: Durations,
    /// The fixed part and the terms of the formula for the service time.
    service: (f64, Vec<NumberColumn>),
    tokens: Vec<NumberColumn>,
    client: Option<ClientColumns>,
}

pub fn usual_token_columns(table: &Table) -> Vec<usize> {
    let of_each_kind =
        || table.column_named(&INPUT_TOKENS).zip(table.column_named(&OUTPUT_TOKENS)).map(|it| vec![it.0, it.1]);
    table.column_named(&ALL_TOKENS).map(|column| vec![column]).or_else(of_each_kind).unwrap_or_default()
}

/// The clock of a column of times, or an error that names all that it leaves open.
pub fn clock_of(table: &Table, column: usize, flags: &Flags, notes: &mut Notes) -> Result<Clock> {
    let mut missing = MissingOptions::default();
    let clock = Clock::detect(table, column, flags, &mut missing, notes)?;
    if missing.is_empty() { Ok(clock) } else { Err(missing.into_error()) }
}

/// The column of the times, which is not that of `other`.
pub fn column_of_times(table: &Table, other: Option<usize>, flags: &Flags) -> Result<usize> {
    let named = table.column_named(TIMES).or(table.column_named(&STARTS)).filter(|_| !flags.has(Key::TimeColumn));
    let found = named.map_or_else(|| time_column(table, other, Some(Kind::Packets), flags), |it| Ok(Some(it)))?;
    found.ok_or_else(|| Error::new("the requests need their times; give --time-column"))
}

impl<'a> Reader<'a> {
    pub fn new(table: &Table, options: &'a DemandOptions, flags: &'a Flags, notes: &mut Notes) -> Result<Self> {
        let time = column_of_times(table, durations::candidates(table).first().copied(), flags)?;
        let clock = clock_of(table, time, flags, notes)?;
        let found = durations::find(table, options.formula.as_ref().and_then(|it| it.as_a_unit()), flags)?;
        let marks_starts = durations::marks_starts(table, time, found.as_ref().and_then(|it| it.as_ref().ok()), flags);
        let needs_durations = options.formula.is_none() && !options.has_own_service && !options.is_for_a_gateway;
        let ends = table.column_named(&ENDS).filter(|_| marks_starts && needs_durations);
        let (durations, name) = match (found, ends) {
            (Some(Ok(it)), _) if ends.is_none() || !durations::is_of_a_part(table.name(it.column)) => {
                let name = table.label(it.column);
                (Durations::Column(it), Some(format!("column {name}")))
            }
            (_, Some(end)) => (
                Durations::Until(clock_of(table, end, flags, notes)?),
                Some(format!("the ends in column {}", table.label(end))),
            ),
            (Some(Err(error)), _) if needs_durations => return Err(error),
            _ => (Durations::None, None),
        };
        let mut terms = options.formula.as_ref().map_or(Ok(Vec::new()), |it| it.columns(table, flags))?;
        if let (Durations::Column(logged), Some(_)) =
            (&durations, options.formula.as_ref().and_then(|it| it.as_a_unit()))
        {
            terms.retain(|term| term.column != logged.column);
        }
        let tokens: Vec<NumberColumn> = match &options.tokens[..] {
            [] if options.is_for_a_gateway => {
                usual_token_columns(table).into_iter().map(|it| NumberColumn::new(table, it, 1.0, flags)).collect()
            }
            named => named
                .iter()
                .map(|name| Ok(NumberColumn::new(table, named_column(table, "--tokens", name)?, 1.0, flags)))
                .collect::<Result<_>>()?,
        };
        if !tokens.is_empty() && options.tokens.is_empty() {
            let labels = Vec::from_iter(tokens.iter().map(|it| table.label(it.column))).join(" and ");
            notes.note(format!("took each request's tokens from column {labels}; --tokens names others"));
        }
        let client = flags.get(Key::Per).map(|key| ClientColumns::find(table, Some(key), notes));
        let layout = Layout {
            durations: name,
            has_formula: !terms.is_empty(),
            has_tokens: !tokens.is_empty(),
            marks_ends: !marks_starts,
            counts_calls: durations::speaks_of_calls(table),
        };
        let service = (options.formula.as_ref().map_or(0.0, |formula| formula.fixed), terms);
        Ok(Self {
            requests: Requests::new(layout, options, flags),
            clock,
            durations,
            service,
            tokens,
            client: client.transpose()?,
        })
    }

    pub fn add(&mut self, table: &Table) -> Result<()> {
        let read = table.each_row(|row| {
            let time = self.clock.read(row)?;
            let duration = match &mut self.durations {
                Durations::None => Some(0.0),
                Durations::Column(column) => column.read(row)?,
                Durations::Until(clock) if row.get(clock.columns.start).is_none_or(is_missing) => None,
                Durations::Until(clock) => match seconds(clock.read(row)?, time) {
                    duration if duration < 0.0 => return Err(Error::new("this request ends before it starts")),
                    duration => Some(duration),
                },
            };
            let service = sum(&self.service.1, row)?.map(|time| time + self.service.0);
            let client = self.client.as_ref().map_or("", |columns| columns.client_and_key(row).1);
            self.requests.add(Logged { time, duration, service, tokens: sum(&self.tokens, row)?, client })
        });
        read.map(drop)
    }

    pub fn finish(self, notes: &mut Notes) -> Result<Demand> {
        self.requests.finish(self.clock.calendar, notes)
    }
}
