//! Reads the flow records of a table as traffic.

use std::collections::{BTreeSet, HashSet};
use std::net::IpAddr;
use std::ops::Range;

use super::flow_columns::{BINS, BYTES, ENDS, PACKETS, STARTS, TIMES_OF_SAMPLES};
use super::period;
use super::spread::{Flow, spread};
use crate::error::{Error, Result, quoted};
use crate::trace::directions::{DirectionFilter, PathId};
use crate::trace::flags::Flags;
use crate::trace::missing_options::MissingOptions;
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::trace::samples::Readings;
use crate::trace::table::{
    Clock, EndpointColumns, Notation, Row, RowFilter, Sampling, Table, as_traffic, duration_column, is_missing,
    named_column, seconds_in_name,
};
use crate::trace::times::{nanoseconds, seconds};
use crate::units::spelling::Unit;
use crate::units::{Units, significant};

enum Length {
    /// A column of durations, and the seconds in its unit.
    Duration(Number, f64),
    End(Clock),
    /// All have this many seconds, as bins do. Sampled packets have none.
    Fixed(f64),
}

#[derive(Clone, Copy)]
struct Number {
    column: usize,
    notation: Notation,
}

struct Layout {
    start: Clock,
    length: Length,
    /// The counts from the source and to it, and their sum if one of them is to be found from that.
    amounts: [Option<Number>; 2],
    sum: Option<Number>,
    sampling: Option<Sampling>,
    ends: EndpointColumns,
    /// The size of one byte or packet, in base units.
    factor: f64,
}

impl Number {
    fn parse(self, text: &str) -> Result<f64> {
        match self.notation.parse(text)? {
            (number, "") if number >= 0.0 => Ok(number),
            _ => Err(Error::new(format!("{} is not a plain number that is 0 or more", quoted(text)))),
        }
    }

    /// Reads the cell, taking a missing value as 0.
    fn read(self, record: &Row) -> Result<f64> {
        record.get(self.column).filter(|cell| !is_missing(cell)).map_or(Ok(0.0), |cell| self.parse(cell))
    }

    /// Reads a duration, which may also be in nfdump's form `1d02:03:04.500`.
    fn duration(self, record: &Row) -> Result<f64> {
        let Some(cell) = record.get(self.column).filter(|cell| cell.contains(':')) else { return self.read(record) };
        let (days, clock) = cell.split_once('d').unwrap_or(("0", cell));
        let part =
            |text: &str| text.trim().replace(',', ".").parse::<f64>().ok().filter(|it| it.is_finite() && *it >= 0.0);
        let seconds = clock.split(':').try_fold(0.0, |sum, text| Some(60.0 * sum + part(text)?));
        let found = seconds.zip(part(days)).map(|(seconds, days)| seconds + 86_400.0 * days);
        found.ok_or_else(|| Error::new(format!("{} is not a duration", quoted(cell))))
    }
}

/// Reads the table as flows. Returns `None` if `--kind` is given, or if it lacks a start, a length, a size or a source.
pub fn read(table: &Table, flags: &Flags, units: &mut Units, notes: &mut Notes) -> Option<Result<Readings>> {
    let (ends, sampling) =
        (BYTES.columns(table).and_then(|_| EndpointColumns::find(table))?, Sampling::of_flows(table));
    let of_samples = || sampling.as_ref().and_then(|_| table.column_named(TIMES_OF_SAMPLES));
    let (start, duration, end) =
        (table.column_named(STARTS).or_else(of_samples), duration_column(table), table.column_named(ENDS));
    let bin =
        table.column_named(BINS).filter(|_| start.is_none() && !flags.has(Key::Series) && !flags.has(Key::TimeColumn));
    let start = start.or(bin)?;
    ((duration.or(end).or(bin).is_some() || sampling.is_some()) && !flags.has(Key::Kind)).then_some(())?;
    let read = || {
        if flags.has(Key::Per) {
            return Err(Error::new("flow records hide the bursts within each flow, so --per needs a capture or a log"));
        }
        let counted = flags.counted_unit("flow records")?;
        let counts = if counted.is_some() { PACKETS } else { BYTES };
        let amounts = match flags.get(Key::Column) {
            Some(choice) => counts.chosen(table, named_column(table, "--column", choice)?)?,
            None => counts
                .columns(table)
                .ok_or_else(|| Error::new("these flow records have no counts of packets; leave out --unit"))?,
        };
        if let ([None, None], Some(sum), false) =
            (amounts.each_way, amounts.sum, flags.peek(Key::Direction) == Some("both"))
        {
            return Err(Error::new(format!(
                "{} is the sum of both directions, which have a queue each; export sbytes and dbytes too, or give --direction \
                 both if one queue carries it all",
                table.name(sum)
            )));
        }
        let number = |column| Number {
            column,
            notation: Notation::detect(table.cells(column), flags.get(Key::Decimal), table.separator),
        };
        let mut missing = MissingOptions::default();
        let mut clock = |column: usize| Clock::detect(table, column, flags, &mut missing, &mut Notes::default());
        let layout = Layout {
            start: clock(start)?,
            length: match (duration, end) {
                (Some(column), _) => {
                    Length::Duration(number(column), seconds_in_name(table.name(column)).unwrap_or(1.0))
                }
                (_, Some(column)) => Length::End(clock(column)?),
                _ if bin.is_some() => Length::Fixed(length_of_bins(table, clock(start)?)?),
                _ => Length::Fixed(0.0),
            },
            amounts: amounts.each_way.map(|column| column.map(number)),
            sum: amounts.sum.map(number),
            sampling,
            factor: units.factor("the flows", counted.unwrap_or(Unit::BYTES))?,
            ends,
        };
        if missing.is_empty() {
            layout.read(table, flags.interval(units)?, flags, notes)
        } else {
            Err(missing.into_error())
        }
    };
    Some(read())
}

/// The seconds in a bin, which is the least time between the starts of two.
fn length_of_bins(table: &Table, mut clock: Clock) -> Result<f64> {
    let mut starts = BTreeSet::new();
    table.each_row(|record| clock.read(record).map(|start| _ = starts.insert(start)))?;
    let shortest =
        starts.iter().zip(starts.iter().skip(1)).map(|(&start, &next)| seconds(next, start)).reduce(f64::min);
    shortest.ok_or_else(|| {
        Error::new("all records are of one bin, which does not show its length; join the files of several")
    })
}

/// pmacct writes the start of 1970, in some zone, or zeros as the end of a record that is one packet.
fn is_unset(end: &str) -> bool {
    ["0000-00-00", "1970-01-01", "1969-12-31"].iter().any(|date| end.starts_with(date)) || end == "0.000000"
}

/// Keeps the part of each flow that lies in the period that the records cover.
fn keep_within(flows: &mut [Flow], period: &Range<i64>, notes: &mut Notes) {
    let (volume, mut left_out, mut count) = (flows.iter().map(|flow| flow.amount).sum::<f64>(), 0.0, 0);
    for flow in flows.iter_mut().filter(|flow| flow.duration > 0.0) {
        let end = flow.start.saturating_add(nanoseconds(flow.duration));
        if flow.start < period.start || end > period.end {
            let (start, before) = (flow.start.max(period.start), flow.amount);
            let duration = seconds(end.min(period.end), start).max(0.0);
            *flow = Flow { start, duration, amount: before * duration / flow.duration };
            (left_out, count) = (left_out + before - flow.amount, count + 1);
        }
    }
    if count > 0 {
        let message = format!(
            "{count} long flow(s) reach beyond the {} s that the records cover, and count only within that time; that leaves \
             out {}% of the volume",
            significant(seconds(period.end, period.start), 6),
            significant(100.0 * left_out / volume, 2)
        );
        notes.report_flaw_share(left_out / volume, message);
    }
}

impl Layout {
    /// A flow's counts from its source and to it. A sum that has no part beside it counts as from the source.
    fn counts(&self, record: &Row) -> Result<[f64; 2]> {
        let read = |number: Option<Number>| number.map_or(Ok(0.0), |number| number.read(record));
        let (from, to, sum) = (read(self.amounts[0])?, read(self.amounts[1])?, read(self.sum)?);
        Ok(match (self.sum, self.amounts) {
            (None, _) => [from, to],
            (_, [Some(_), _]) => [from, sum - from],
            _ => [sum - to, to],
        })
    }

    /// Google Cloud logs a flow between two machines at both. This finds its column `reporter`, and the machines that
    /// log what they send, whose flows count only there.
    fn reporting_senders(&self, table: &Table) -> Result<Option<(usize, HashSet<Option<IpAddr>>)>> {
        let Some(column) = table.column_named(&["jsonPayload.reporter", "reporter"]) else { return Ok(None) };
        let mut senders = HashSet::new();
        table.each_row(|record| {
            senders.extend((record.get(column) == Some("SRC")).then(|| self.ends.read(record).addresses[0]));
            Ok(())
        })?;
        Ok(Some((column, senders)))
    }

    fn read(mut self, table: &Table, step: Option<f64>, flags: &Flags, notes: &mut Notes) -> Result<Readings> {
        let (mut filter, mut flows, mut all) = (RowFilter::new(&self.ends, flags)?, Vec::new(), Vec::new());
        // Suricata's alerts repeat their flow's counts, so only its flow events are read. pmacct has such a field too.
        let event = table.column_named(&["event_type"]).filter(|_| table.column_named(&["flow.start"]).is_some());
        let senders = self.reporting_senders(table)?;
        table.each_row(|record| {
            let is_repeated = senders.as_ref().is_some_and(|(column, all)| {
                record.get(*column) == Some("DEST") && all.contains(&self.ends.read(record).addresses[0])
            });
            if is_repeated || event.is_some_and(|column| record.get(column) != Some("flow")) {
                return Ok(());
            }
            let start = self.start.read(record)?;
            let duration = match &mut self.length {
                Length::End(end) if record.get(end.columns.start).is_some_and(is_unset) => 0.0,
                Length::End(end) => seconds(end.read(record)?, start),
                Length::Duration(number, unit) => number.duration(record)? * *unit,
                Length::Fixed(seconds) => *seconds,
            };
            if duration < 0.0 {
                return Err(Error::new("this flow ends before it begins"));
            }
            all.push(start..start.saturating_add(nanoseconds(duration)));
            let (ends, scale) = (self.ends.read(record), self.sampling.as_mut().map_or(Ok(1.0), |it| it.read(record))?);
            for (ends, count) in [ends, ends.reversed()].into_iter().zip(self.counts(record)?) {
                let amount = as_traffic(count * scale * self.factor, || count.to_string())?;
                if amount > 0.0 && filter.takes(&ends, amount) {
                    flows.push(Flow { start, duration, amount });
                }
            }
            Ok(())
        })?;
        let period = period::covered(all.iter().cloned());
        keep_within(&mut flows, &period, notes);
        let has_rates = self.sampling.is_some();
        self.sampling.take().into_iter().for_each(|sampling| sampling.finish(notes));
        let readings_of = |flows: &[Flow]| -> Result<Readings> {
            Ok(Readings { calendar: self.start.calendar.clone(), ..spread(flows, period.clone(), step)? })
        };
        let of_side = |side: DirectionFilter, paths: &[PathId]| -> Result<(String, Readings)> {
            let held = flows.iter().zip(paths).filter(|(_, path)| side.holds(**path)).map(|(flow, _)| *flow);
            let readings = readings_of(&Vec::from_iter(held))?;
            Ok((side.name, readings))
        };
        let (step, readings) = match filter.finish("flows", flags, notes)? {
            Some(([busier, other], paths)) => {
                let each = [of_side(busier, &paths)?, of_side(other, &paths)?];
                (each[0].1.lengths[0], Readings::from_directions(each))
            }
            None => readings_of(&flows).map(|readings| (readings.lengths[0], readings))?,
        };
        let volume: f64 = flows.iter().map(|flow| flow.amount).sum();
        let typical = flows.iter().map(|flow| flow.duration * flow.amount).sum::<f64>() / volume;
        let message = format!(
            "each of {} flows is spread evenly over its duration, {} s for the typical byte, so shorter bursts are \
             hidden{}; to size a short queue, capture packets",
            flows.len(),
            significant(typical, 3),
            if has_rates { "" } else { ", and sampled flows count as recorded" }
        );
        if typical > step {
            notes.warn(message)
        } else {
            notes.note(message)
        }
        Ok(readings)
    }
}
