//! Which columns hold the times and the values, and in what unit.

use super::clock::Clock;
use super::header::{is_packet_length, is_sample_path};
use super::labels::{self, MOST_SHOWN};
use super::notes::Notes;
use super::options::TraceOptions;
use super::readings::{Kind, NO_TIMES, Readings};
use super::table::Table;
use super::time::looks_like_time;
use super::values::Values;
use crate::error::{Error, Result, quoted};
use crate::units::Units;
use crate::units::spelling::{Base, Unit};

fn named_column(table: &Table, flag: &str, choice: &str) -> Result<usize> {
    let width = table.numeric.len();
    let by_name = (0..width)
        .find(|&c| table.name(c) == choice)
        .or((0..width).find(|&c| table.name(c).eq_ignore_ascii_case(choice)));
    let by_number = choice.parse::<usize>().ok().filter(|number| (1..=width).contains(number)).map(|number| number - 1);
    by_name.or(by_number).ok_or_else(|| {
        Error::new(format!(
            "{flag} is {}, but there is no such column; the choices are {}",
            quoted(choice),
            listed(table, 0..width)
        ))
    })
}

fn listed(table: &Table, columns: impl IntoIterator<Item = usize>) -> String {
    columns.into_iter().take(MOST_SHOWN).map(|column| table.label(column)).collect::<Vec<_>>().join(", ")
}

fn time_column(table: &Table, value: Option<usize>, are_events: bool, options: &TraceOptions) -> Result<Option<usize>> {
    if let Some(choice) = &options.time_column {
        return named_column(table, "--time-column", choice).map(Some);
    }
    let candidates: Vec<usize> = (0..table.numeric.len()).filter(|&c| table.numeric[c] && Some(c) != value).collect();
    let dated = |&c: &usize| table.cells(c).next().is_some_and(looks_like_time);
    let named = |&c: &usize| {
        let name = table.name(c).to_lowercase();
        let mut words = name.split(|c: char| !c.is_alphabetic());
        words.any(|word| ["time", "timestamp", "date", "datetime", "epoch", "t", "ts", "seconds"].contains(&word))
    };
    let evident = candidates.iter().copied().find(dated).or(candidates.iter().copied().find(named));
    let first_of_two = candidates.len() + usize::from(value.is_some()) == 2 && options.interval.is_none()
        || are_events && candidates.len() + usize::from(value.is_some()) <= 2;
    Ok(evident.or(candidates.first().copied().filter(|_| first_of_two)))
}

/// The column of values, if the user named it or the header shows it.
fn chosen_column(table: &Table, options: &TraceOptions) -> Result<Option<usize>> {
    if let Some(choice) = &options.column {
        return named_column(table, "--column", choice).map(Some);
    }
    let numeric = || (0..table.numeric.len()).filter(|&column| table.numeric[column]);
    let by_series = numeric().find(|&column| Some(table.name(column)) == options.series.as_deref());
    Ok(by_series.or(numeric().find(|&column| is_packet_length(table, column))).or(is_sample_path(table).then_some(1)))
}

pub fn read(table: &Table, options: &TraceOptions, units: &mut Units, notes: &mut Notes) -> Result<Readings> {
    let chosen = chosen_column(table, options)?;
    let kind = Kind::given(options).or(chosen.filter(|&column| is_packet_length(table, column)).map(|_| Kind::Packets));
    let are_events = matches!(kind, Some(Kind::Packets | Kind::Gaps));
    let mut clock = time_column(table, chosen, are_events, options)?
        .map(|column| Clock::detect(table, column, options, notes))
        .transpose()?;
    let is_time = |column: usize| clock.as_ref().is_some_and(|clock| clock.columns.contains(&column));
    let series = options.series.as_deref().filter(|&name| chosen.is_none_or(|column| table.name(column) != name));
    let label = labels::find(
        table,
        clock
            .as_ref()
            .map(|clock| clock.columns.end - 1)
            .filter(|_| clock.as_ref().is_some_and(|clock| clock.columns.len() == 1)),
        series,
        !are_events,
    )?;
    let others: Vec<usize> = (0..table.numeric.len()).filter(|&c| table.numeric[c] && !is_time(c)).collect();
    let column = match (chosen, &others[..]) {
        (Some(column), _) | (None, &[column]) => Some(column),
        (None, []) if are_events => None,
        (None, []) => {
            return Err(Error::new(
                "found times, but no column of values; if each row is one packet, give --kind packets",
            ));
        }
        (None, _) => {
            let one_number = table.separator == Some(b',') && table.names.is_empty();
            let or_commas = if one_number { ", or --decimal comma if each line is one number" } else { "" };
            return Err(Error::new(format!(
                "several columns hold numbers: {}; give --column{or_commas}",
                listed(table, others)
            )));
        }
    };
    if clock.is_none() && (options.interval.is_none() || are_events) {
        return Err(Error::new(match are_events {
            true => "packets need their times; give --time-column",
            false => NO_TIMES,
        }));
    }
    let interval = options.interval(units)?;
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
