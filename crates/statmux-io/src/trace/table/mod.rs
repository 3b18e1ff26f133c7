//! Reads a table's rows into readings.

mod client_key;
mod clock;
mod columns;
mod endpoints;
mod headings;
mod hints;
mod labels;
mod layout;
mod lookup;
mod name_hints;
mod number;
mod percent;
pub mod promql;
mod row_filter;
mod rows;
mod sampling;
mod unit_names;
mod values;

pub use clock::{Clock, unix_time_unit, within_range};
pub use columns::{WORDS_FOR_TIME, time_column};
pub use endpoints::{EndpointColumns, address};
pub use hints::{NameHints, Period};
pub use layout::Table;
pub use lookup::{column_labels, named_column};
pub use name_hints::{duration_column, is_counted_by_the_minute};
pub use number::{Notation, is_missing};
pub use row_filter::RowFilter;
pub use rows::Row;
pub use sampling::Sampling;
pub use unit_names::{seconds_in_name, stated_unit, unit_in_name};
pub use values::{NO_UNIT, as_traffic, row_size};

use super::clients::ClientIndex;
use super::flags::Flags;
use super::missing_options::MissingOptions;
use super::names::is_maximum_name;
use super::notes::Notes;
use super::options::Key;
use super::samples::{Kind, Readings, StatedTotal};
use super::times::{seconds, step_quantile};
use crate::error::Result;
use crate::units::Units;
use columns::Columns;
use layout::Footer;
use values::{Values, lacks_unit};

pub fn read(table: &Table, flags: &Flags, units: &mut Units, notes: &mut Notes) -> Result<Readings> {
    // These options only resolve ambiguities, so they are accepted for any table.
    _ = (flags.get(Key::Decimal), flags.get(Key::DateOrder));
    let (mut missing, fresh) = (MissingOptions::default(), flags.clone());
    let (earlier_notes, mut columns) = (notes.0.len(), Columns::find(table, flags, false, units, &mut missing, notes)?);
    if missing.is_empty() {
        let readings = read_rows(table, columns, flags, units, notes)?;
        let is_strictly = |order: fn(&i64, &i64) -> bool| readings.times.is_sorted_by(order);
        if readings.kind.is_some_and(|kind| kind != Kind::Counter)
            || is_strictly(i64::lt)
            || is_strictly(i64::gt)
            || !labels::may_have_bare_ids(table)
        {
            return Ok(readings);
        }
        // Finding ids takes another pass, so it is done only when the times repeat or are out of order.
        notes.0.truncate(earlier_notes);
        columns = Columns::find(table, &fresh.clone(), true, units, &mut missing, notes)?;
        if missing.is_empty() {
            return read_rows(table, columns, flags, units, notes);
        }
    }
    // These ambiguities would otherwise appear only on the next run, so they are added to the same error.
    let ambiguities: Option<Vec<String>> = columns.values.iter().map(|&c| decimal_ambiguity(table, c, flags)).collect();
    ambiguities.into_iter().flatten().take(1).for_each(|ambiguity| missing.add(ambiguity));
    missing.add_if_common(
        columns.values.iter().map(|&c| kind_ambiguity(table, &columns, c, fresh.clone(), units.clone())),
    );
    Err(missing.into_error())
}

fn decimal_ambiguity(table: &Table, column: usize, flags: &Flags) -> Option<String> {
    let notation = Notation::detect(table.cells(column), flags.get(Key::Decimal), table.separator);
    table.cells(column).find_map(|cell| notation.ambiguity(cell))
}

/// Reads one column on trial to see if it needs `--kind`. Any missing unit or interval is made up, since neither
/// affects that.
fn kind_ambiguity(
    table: &Table,
    found: &Columns,
    column: usize,
    mut trial: Flags,
    mut units: Units,
) -> Option<&'static str> {
    if lacks_unit(table, column, &trial, &units) {
        trial.set(Key::Unit, "bit");
    }
    if found.values.len() > 1 {
        trial.set(Key::Column, (column + 1).to_string());
    }
    if found.clock.is_none() && !trial.has(Key::Interval) {
        trial.set(Key::Interval, "1 s");
    }
    let (mut missing, mut notes) = (MissingOptions::default(), Notes::default());
    let columns = Columns::find(table, &trial, false, &mut units, &mut missing, &mut notes)
        .ok()
        .filter(|_| missing.is_empty())?;
    read_rows(table, columns, &trial, &mut units, &mut notes).ok()?.kind_ambiguity()
}

/// The times and the values of a table that is stored by column, unless some row needs more than a change of unit.
fn whole_columns(table: &Table, clock: &mut Clock, column: usize, values: &Values) -> Option<(Vec<i64>, Vec<f64>)> {
    let (stored_times, stored_values) = (table.stored.get(clock.columns.start)?, table.stored.get(column)?);
    Some((stored_times.converted(|cell| clock.of_stored(cell?))?, values.of_stored(stored_values)?))
}

fn read_rows(table: &Table, columns: Columns, flags: &Flags, units: &mut Units, notes: &mut Notes) -> Result<Readings> {
    let Columns { kind, mut clock, label, client_key, values, interval } = columns;
    let column = values.first().copied();
    let one_row = if column.is_none() { row_size(flags, units)? } else { 0.0 };
    let hints = column.map_or_else(NameHints::default, |column| NameHints::of_column(table, column));
    let mut values =
        column.map(|it| Values::new(table, it, flags, units, notes).map(|values| (it, values))).transpose()?;
    let (are_rates, unit) = values.as_ref().map_or((false, 1.0), |it| (it.1.are_rates(), it.1.bare.unwrap_or(1.0)));
    let mut readings =
        Readings { kind, interval, are_rates, unit, counter_hint: hints.counter_hint, ..Readings::default() };
    readings.are_named_maxima = column.is_some_and(|column| is_maximum_name(table.name(column)))
        || label.as_ref().is_some_and(|label| is_maximum_name(&label.name()));
    readings.client_index = client_key.as_ref().and(flags.peek(Key::Per)).map(ClientIndex::by);
    let endpoints = if kind == Some(Kind::Packets) { EndpointColumns::find(table) } else { None };
    let mut filter = endpoints.as_ref().map(|columns| RowFilter::new(columns, flags)).transpose()?;
    let mut sampling = Sampling::of_rows(table, column);
    let adds_gaps = kind == Some(Kind::Packets)
        && clock.as_ref().is_some_and(|it| name_hints::is_gap_name(table.name(it.columns.start)));
    let mut now = 0i64;
    let is_one_series = label.is_none() && filter.is_none() && client_key.is_none() && sampling.is_none() && !adds_gaps;
    let whole = match (&mut clock, &values) {
        (Some(clock), Some((column, values))) if is_one_series => whole_columns(table, clock, *column, values),
        _ => None,
    };
    let is_read = whole.map(|whole| (readings.times, readings.values) = whole).is_some();
    let add = |record: &Row| {
        let is_labelled = label.as_ref().is_none_or(|label| label.is_on(record));
        if !is_labelled && kind != Some(Kind::Packets) {
            return Ok(());
        }
        if let Some(clock) = &mut clock {
            now = clock.read(record)?.saturating_add(if adds_gaps { now } else { 0 });
        }
        let mut value = values.as_mut().map_or(Ok(one_row), |(column, values)| values.read_in(record, *column))?;
        if let Some(sampling) = &mut sampling {
            value *= sampling.read(record)?;
        }
        if label.is_some() || filter.is_some() {
            readings.extend_recorded(now);
        }
        if is_labelled
            && filter.as_mut().zip(endpoints.as_ref()).is_none_or(|(it, ends)| it.takes(&ends.read(record), value))
        {
            readings.times.extend(clock.is_some().then_some(now));
            readings.values.push(value);
            client_key
                .iter()
                .zip(&mut readings.client_index)
                .try_for_each(|(client_key, client_index)| client_key.add(record, client_index))?;
        }
        Ok(())
    };
    let footer = if is_read { Footer::default() } else { table.each_row(add)? };
    let split = filter.map_or(Ok(None), |filter| filter.finish("packets", flags, notes))?;
    sampling.into_iter().for_each(|sampling| sampling.finish(notes));
    if footer.rows > 0 {
        notes.note(format!("skipped {} row(s) that sum up the others", footer.rows));
    }
    if let Some((column, mut values)) = values {
        let sum = footer.sums.and_then(|row| values.read(row.get(column)?).ok());
        readings.total = sum.filter(|_| footer.rows <= 2 && label.is_none() && !are_rates).map(StatedTotal::Volume);
        values.finish(notes);
        report_columns(table, column, clock.as_ref(), kind, notes);
    }
    if let Some(clock) = clock {
        if adds_gaps {
            notes.note("took the times as gaps, each since the packet before");
        } else if kind == Some(Kind::Gaps) && table.name(clock.columns.start).starts_with("frame.time_delta") {
            readings.times.rotate_left(1);
        }
        readings.calendar = clock.calendar;
    }
    let step = || (readings.times.len() > 1).then(|| seconds(step_quantile(&readings.times, 0.5), 0).abs());
    hints.smoothing.and_then(|_| hints.smoothed_at(step()?)).into_iter().for_each(|warning| notes.warn(warning));
    let Some((each, labels)) = split else { return Ok(readings) };
    Ok(Readings::from_directions(each.map(|side| (side.name.clone(), readings.packets_in_direction(&side, &labels)))))
}

fn report_columns(table: &Table, column: usize, clock: Option<&Clock>, kind: Option<Kind>, notes: &mut Notes) {
    if let Some(durations) =
        duration_column(table).filter(|_| kind == Some(Kind::Packets) && EndpointColumns::find(table).is_some())
    {
        notes.warn(format!(
            "each row arrives at once, though column {} has durations, so bursts are far too large; if these are flows, name \
             their columns start, duration, src_ip and bytes, and leave out --kind",
            table.label(durations)
        ));
    }
    if table.name(column).ends_with("cap_len") {
        notes.warn("cap_len is only what was captured of each packet; for its length on the line, export frame.len");
    }
    if table.numeric.len() > 1 {
        let what = if kind == Some(Kind::Packets) { "the sizes of packets" } else { "values" };
        let times =
            clock.map_or(String::new(), |it| format!(", and times from column {}", table.label(it.columns.start)));
        notes.note(format!("took {what} from column {}{times}", table.label(column)));
    }
}
