//! From a table's rows to readings.

use super::columns::Columns;
use super::needs::Needs;
use super::notes::Notes;
use super::number::Notation;
use super::options::TraceOptions;
use super::readings::{Kind, Readings};
use super::table::Table;
use super::values::{Values, lacks_unit};
use crate::error::Result;
use crate::units::Units;
use crate::units::spelling::{Base, Unit};

pub fn read(table: &Table, options: &TraceOptions, units: &mut Units, notes: &mut Notes) -> Result<Readings> {
    let mut needs = Needs::default();
    let columns = Columns::find(table, options, units, &mut needs, notes)?;
    if needs.is_empty() {
        return read_rows(table, columns, options, units, notes);
    }
    // These would show only as the rows are read.
    let doubts: Option<Vec<String>> = columns.values.iter().map(|&c| doubt_of_decimal(table, c, options)).collect();
    doubts.into_iter().flatten().take(1).for_each(|doubt| needs.add(doubt));
    needs.add_if_common(columns.values.iter().map(|&c| doubt_of_kind(table, &columns, c, options, units.clone())));
    Err(needs.into_error())
}

fn doubt_of_decimal(table: &Table, column: usize, options: &TraceOptions) -> Option<String> {
    let notation = Notation::detect(table.cells(column), options.decimal.as_deref(), table.separator);
    table.cells(column).find_map(|cell| notation.doubt(cell))
}

/// Reads one column on trial, with any unit and interval for those that are lacking, as the doubt hangs on neither.
fn doubt_of_kind(
    table: &Table,
    found: &Columns,
    column: usize,
    options: &TraceOptions,
    mut units: Units,
) -> Option<&'static str> {
    let mut trial = options.clone();
    if found.values.len() > 1 {
        trial.column = Some((column + 1).to_string());
    }
    if found.clock.is_none() {
        trial.interval.get_or_insert_with(|| "1 s".into());
    }
    if lacks_unit(table, column, options, &units) {
        trial.unit = Some("bit".into());
    }
    let (mut needs, mut notes) = (Needs::default(), Notes::default());
    let columns = Columns::find(table, &trial, &mut units, &mut needs, &mut notes).ok().filter(|_| needs.is_empty())?;
    read_rows(table, columns, &trial, &mut units, &mut notes).ok()?.doubt_of_kind()
}

fn read_rows(
    table: &Table,
    Columns { kind, mut clock, label, values, interval }: Columns,
    options: &TraceOptions,
    units: &mut Units,
    notes: &mut Notes,
) -> Result<Readings> {
    let column = values.first().copied();
    // With no sizes, each row is one packet.
    let one_packet = if column.is_none() { units.factor("the trace", Unit::Amount(Base::Packets, 1.0))? } else { 0.0 };
    let mut values = column
        .map(|column| Values::new(table, column, options, units, notes).map(|values| (column, values)))
        .transpose()?;
    let (are_rates, unit) =
        values.as_ref().map_or((false, 1.0), |(_, values)| (values.are_rates, values.bare.unwrap_or(1.0)));
    let mut readings = Readings { kind, interval, are_rates, unit, ..Readings::default() };
    table.each_row(|record| {
        if label.as_ref().is_some_and(|(column, name)| record.get(*column) != Some(name)) {
            return Ok(());
        }
        if let Some(clock) = &mut clock {
            readings.times.push(clock.read(record)?);
        }
        readings.values.push(
            values
                .as_mut()
                .map_or(Ok(one_packet), |(column, values)| values.read(record.get(*column).unwrap_or("")))?,
        );
        Ok(())
    })?;
    if let Some(column) = column.filter(|_| table.numeric.len() > 1) {
        let what = if kind == Some(Kind::Packets) { "the sizes of packets" } else { "values" };
        let times = clock
            .as_ref()
            .map_or(String::new(), |clock| format!(", and times from column {}", table.label(clock.columns.start)));
        notes.note(format!("took {what} from column {}{times}", table.label(column)));
    }
    clock.into_iter().for_each(|clock| clock.finish(notes));
    Ok(readings)
}
