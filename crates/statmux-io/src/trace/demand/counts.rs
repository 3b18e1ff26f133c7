//! Reads a table with the number of calls or requests in each interval, and perhaps their mean handling time.

use statmux::pool::DemandTable;

use super::rows::{clock_of, column_of_times, usual_token_columns};
use super::{Demand, DemandOptions, InputClock, Recorded, mean_in_words};
use crate::content::Records;
use crate::error::{Error, Result, quoted};
use crate::trace::flags::Flags;
use crate::trace::logs::access::STATUSES;
use crate::trace::logs::durations::{self, NumberColumn, speaks_of_calls};
use crate::trace::names::has_word;
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::trace::table::{Clock, Table, column_labels, named_column};
use crate::trace::times::dst::{Rows, TimedRows};
use crate::trace::times::window::Span;
use crate::trace::times::{SECOND, nanoseconds, seconds};
use crate::units::spelling::Unit;
use crate::units::{Units, significant};

const COUNTS: [&str; 14] = [
    "calls offered",
    "offered calls",
    "calls",
    "call volume",
    "call count",
    "number of calls",
    "incoming calls",
    "offered",
    "contacts",
    "requests",
    "request count",
    "arrivals",
    "volume",
    "count",
];
const WORDS_FOR_RATES: [&str; 6] = ["rate", "irate", "rps", "qps", "rpm", "per"];
/// A column of times with one of these words holds the ends of the intervals.
const WORDS_FOR_END: [&str; 3] = ["end", "ending", "until"];
/// A duration with one of these words is that of all requests in its interval.
const WORDS_FOR_SUMS: [&str; 2] = ["total", "sum"];
/// Rows are intervals and not single requests if at least this share of them are one step of a second or more apart.
const SHARE_IN_STEP: f64 = 0.8;
/// A year of minutes has about half as many.
pub const MOST_INTERVALS: i64 = 1_000_000;

/// The start and the end of an interval that is written like `08:00-08:30`.
fn range(cell: &str) -> Option<[&str; 2]> {
    let is_a_time = |text: &&str| text.contains(':') && text.len() <= "12:00:00 AM".len() && !text.contains(['-', '/']);
    let (start, end) = cell.split_once(['-', '–']).or(cell.split_once(" to "))?;
    Some([start.trim(), end.trim()]).filter(|ends| ends.iter().all(is_a_time))
}

fn start_of_range(cell: &str) -> Option<&str> {
    range(cell).map(|ends| ends[0])
}

/// The minutes that such an interval lasts, on a clock of twelve hours.
fn minutes_of_range(cell: &str) -> Option<i64> {
    let [start, end] = range(cell)?.map(|time| {
        let (hours, rest) = time.split_once(':')?;
        Some(60 * hours.parse::<i64>().ok()? + rest.get(..2)?.parse::<i64>().ok()?)
    });
    Some((end? - start?).rem_euclid(12 * 60))
}

/// Whether the rows of the sample come at even steps, as single requests do not.
fn is_evenly_spaced(table: &Table, flags: &Flags) -> Option<bool> {
    let flags = flags.clone();
    let column = column_of_times(table, None, &flags).ok()?;
    let mut clock = clock_of(table, column, &flags, &mut Notes::default()).ok()?;
    let times: Vec<i64> = table.sample.iter().filter_map(|row| clock.read(row).ok()).collect();
    let mut steps = Vec::from_iter(times.windows(2).map(|pair| pair[1].abs_diff(pair[0])));
    steps.sort_unstable();
    let usual = *steps.get(steps.len() / 2).filter(|step| **step >= SECOND.unsigned_abs() && steps.len() > 2)?;
    Some(steps.iter().filter(|step| **step == usual).count() as f64 >= SHARE_IN_STEP * steps.len() as f64)
}

/// The column of the counts, or `None` if each row is one request.
pub fn column_of_counts(table: &Table, flags: &Flags) -> Result<Option<usize>> {
    if let Some(choice) = flags.get(Key::Column) {
        return named_column(table, "--column", choice).map(Some);
    }
    let is_a_log = table.column_named(STATUSES).is_some() || !usual_token_columns(table).is_empty();
    let named = table.column_named(&COUNTS).filter(|&column| table.numeric.get(column) == Some(&true));
    if named.is_some() || is_a_log || flags.is(Key::Kind, "packets") {
        return Ok(named.filter(|_| !flags.is(Key::Kind, "packets")));
    }
    let (time, durations) = (column_of_times(table, None, &flags.clone()).ok(), durations::candidates(table));
    let is_other = |column: &usize| table.numeric[*column] && Some(*column) != time && !durations.contains(column);
    let others = Vec::from_iter((0..table.numeric.len()).filter(is_other));
    let has_ranges = time.and_then(|time| table.cells(time).next()).and_then(start_of_range).is_some();
    match others.is_empty() || !(has_ranges || is_evenly_spaced(table, flags) == Some(true)) {
        true => Ok(None),
        false => Err(Error::new(format!(
            "the rows come at even steps, so they seem to be intervals; give the column of their requests with --column, one \
             of {}; or if each row is one request, give --kind packets",
            column_labels(table, others)
        ))),
    }
}

/// A copy of a table in which each interval that is written with its end has only its start.
fn with_starts_alone(table: &Table, time: usize) -> Result<Records> {
    let mut records = Records::default();
    for column in 0..table.numeric.len() {
        let is_unique = table.names.iter().position(|name| name == table.name(column)) == Some(column);
        records
            .index_of(&if is_unique { table.name(column).into() } else { format!("column {}", column + 1) }, column)?;
    }
    let usual = table.cells(time).next().and_then(minutes_of_range);
    table.each_row(|row| {
        let cell = row.get(time).unwrap_or("");
        if usual.zip(minutes_of_range(cell)).is_some_and(|(usual, own)| own.abs_diff(usual) > 1) {
            let message = format!("the interval {} is not as long as the first; make all equally long", quoted(cell));
            return Err(Error::new(message));
        }
        for (column, cell) in (0..table.numeric.len()).map_while(|column| Some((column, row.get(column)?))) {
            records.set(column, start_of_range(cell).filter(|_| column == time).unwrap_or(cell));
        }
        records.end_record()
    })?;
    Ok(records)
}

/// The requests that one unit of the column stands for in a second, if it holds rates.
fn rate_unit(table: &Table, column: usize, flags: &Flags) -> Result<Option<f64>> {
    let name = table.name(column);
    match flags.unit()? {
        Some(Unit::Rate(base, each)) if Unit::Amount(base, 1.0) == Unit::ITEMS => Ok(Some(each)),
        Some(Unit::ITEMS) => Ok(None),
        Some(_) => Err(Error::new("for a pool, --unit is requests, or a rate of them like r/s")),
        None if has_word(name, &WORDS_FOR_RATES) || name.contains('/') => Err(Error::new(format!(
            "the column {} may hold rates; give --unit, like r/s or r/m, or --unit requests if it counts those of each interval",
            quoted(name)
        ))),
        None => Ok(None),
    }
}

/// The length of an interval in nanoseconds, from the times in order.
fn step_of(times: &[i64], span: &Span, flags: &Flags) -> Result<i64> {
    if let Some(pair) = times.windows(2).find(|pair| pair[0] == pair[1]) {
        let advice = "keep one queue's rows, and give each its date if there are several days";
        return Err(Error::new(format!("there are several rows for {}; {advice}", span.shown(pair[0]))));
    }
    let shortest = times.windows(2).map(|pair| pair[1] - pair[0]).min();
    let step = flags.interval(&mut Units::default())?.map(nanoseconds).or(shortest).filter(|step| *step > 0);
    let step = step
        .ok_or_else(|| Error::new("one row does not show how long it lasts; give --interval, like --interval 30min"))?;
    match times.iter().find(|time| (**time - times[0]) % step != 0) {
        Some(&odd) => Err(Error::new(format!(
            "the rows must be whole intervals of {} s apart, but that of {} is not; if each row is one request, give --kind packets",
            significant(seconds(step, 0), 6),
            span.shown(odd)
        ))),
        None if (span.last - span.first) / step >= MOST_INTERVALS => {
            Err(Error::past_limit("the table has more than a million intervals"))
        }
        None => Ok(step),
    }
}

/// The columns whose sum is an interval's mean service time. There are none if it is the same in all.
fn services(table: &Table, clock: &Clock, options: &DemandOptions, flags: &Flags) -> Result<Vec<NumberColumn>> {
    match &options.formula {
        Some(formula) => formula.columns(table, flags),
        None if options.has_own_service => Ok(Vec::new()),
        None => match durations::find(table, None, flags)?.transpose()? {
            Some(found) if has_word(table.name(found.column), &WORDS_FOR_SUMS) => Err(Error::new(format!(
                "column {} seems to be the sum for each interval; give the mean time of one request with --service",
                table.label(found.column)
            ))),
            found => Ok(Vec::from_iter(found.filter(|it| !clock.columns.contains(&it.column)))),
        },
    }
}

pub fn read(table: &Table, column: usize, options: &DemandOptions, flags: &Flags, notes: &mut Notes) -> Result<Demand> {
    let time = column_of_times(table, Some(column), flags)?;
    if table.cells(time).next().and_then(start_of_range).is_some() {
        let mut of_starts = flags.clone();
        of_starts.set(Key::TimeMarks, "start");
        let demand = read(&Table::from_records(&with_starts_alone(table, time)?)?, column, options, &of_starts, notes);
        flags.count_uses_of(&of_starts);
        return demand.map_err(Error::in_record);
    }
    let (mut clock, counts, per_second) = (
        clock_of(table, time, flags, notes)?,
        NumberColumn::new(table, column, 1.0, flags),
        rate_unit(table, column, flags)?,
    );
    let (fixed, services) =
        (options.formula.as_ref().map_or(0.0, |it| it.fixed), services(table, &clock, options, flags)?);
    let (mut times, mut counted, mut means) = (Vec::new(), Vec::new(), Vec::new());
    table.each_row(|row| {
        let count = counts
            .read(row)?
            .ok_or_else(|| Error::new("this interval has no count; write 0 if nothing comes in it"))?;
        let mean = durations::sum(&services, row)?.map(|mean| mean + fixed).filter(|mean| *mean > 0.0);
        means.push(mean.or((count == 0.0 || services.is_empty()).then_some(0.0)).ok_or_else(|| {
            Error::new(
                "this interval has requests, but no service time; if each row is one request, give --kind packets",
            )
        })?);
        counted.push(count);
        clock.read(row).map(|time| times.push(time))
    })?;
    let mut calendar = clock.calendar;
    if calendar.may_have_dst {
        let mut places = Vec::from_iter((0..times.len()).map(|place| place as f64));
        TimedRows { times: &mut times, values: &mut places, rows: Rows::Series }.correct(&mut calendar, notes);
        [counted, means] = [counted, means].map(|values| places.iter().map(|&place| values[place as usize]).collect());
    }
    let mut rows = Vec::from_iter(times.into_iter().zip(counted.into_iter().zip(means)));
    rows.sort_by_key(|row| row.0);
    let [(first, _), (last, _)] = [rows.first(), rows.last()].map(|row| row.copied().unwrap_or_default());
    let times = Vec::from_iter(rows.iter().map(|row| row.0));
    let step = step_of(&times, &Span { calendar: &calendar, first, last }, flags)?;
    let marks_ends = flags.marks_ends().unwrap_or(has_word(table.name(time), &WORDS_FOR_END));
    let shift = if marks_ends { step } else { 0 };
    rows.iter_mut().for_each(|row| row.0 -= shift);
    let span = Span { calendar: &calendar, first: first - shift, last: last - shift };
    if let Some(window) = (Span { last: span.last + step, ..span }).window(flags, notes)? {
        rows.retain(|row| window.contains(&row.0));
    }
    let (first, last) =
        rows.first().zip(rows.last()).map(|ends| (ends.0.0, ends.1.0)).ok_or_else(|| span.empty_window_error())?;
    let (mut counts, length) = (vec![0.0; ((last - first) / step) as usize + 1], seconds(step, 0));
    let mut means = counts.clone();
    for &(time, (count, mean)) in &rows {
        let place = ((time - first) / step) as usize;
        (counts[place], means[place]) = (count * per_second.map_or(1.0, |each| each * length), mean);
    }
    let served = if services.is_empty() {
        String::new()
    } else {
        let work = counts.iter().zip(&means).map(|(count, mean)| count * mean).sum();
        let labels = Vec::from_iter(services.iter().map(|it| table.label(it.column))).join(" and ");
        format!(
            ", which take {} on average by column {labels}",
            mean_in_words(work, counts.iter().sum::<f64>().max(1.0))
        )
    };
    let gaps = counts.len() - rows.len();
    notes.note(format!(
        "read column {} as the requests in {} intervals of {} s, each {} its row's time{served}{}",
        table.label(column),
        rows.len(),
        significant(length, 6),
        if marks_ends { "up to" } else { "from" },
        if gaps > 0 { format!("; {gaps} more have no row, and are taken as idle") } else { String::new() }
    ));
    let demand = DemandTable::new(seconds(first, 0), length, counts);
    let demand = demand
        .and_then(|it| if !services.is_empty() { it.with_services(means) } else { Ok(it) })
        .map_err(Error::from_model)?;
    Ok(Demand {
        recorded: Recorded::Table(demand),
        clock: InputClock { calendar, first },
        counts_calls: speaks_of_calls(table),
    })
}
