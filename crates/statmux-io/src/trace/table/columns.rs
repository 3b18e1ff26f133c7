//! Which columns hold the times and the values, and what is left open about them.

use super::clock::Clock;
use super::header::{is_packet_length, is_sample_path};
use super::labels::{self, MOST_SHOWN};
use super::needs::Needs;
use super::notes::Notes;
use super::options::TraceOptions;
use super::readings::{Kind, NO_TIMES};
use super::table::Table;
use super::time::looks_like_time;
use super::values::{NO_UNIT, lacks_unit};
use crate::error::{Error, Result, quoted};
use crate::units::Units;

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

/// Where a table has its times and its values.
pub struct Columns {
    pub kind: Option<Kind>,
    pub clock: Option<Clock>,
    /// The column of names and the name to keep, if series are stacked.
    pub label: Option<(usize, String)>,
    /// One column; none if each row is one packet; several while the choice is open.
    pub values: Vec<usize>,
    pub interval: Option<f64>,
}

impl Columns {
    /// They can be read only if nothing is added to `needs`.
    pub fn find(
        table: &Table,
        options: &TraceOptions,
        units: &mut Units,
        needs: &mut Needs,
        notes: &mut Notes,
    ) -> Result<Self> {
        let chosen = chosen_column(table, options)?;
        let kind =
            Kind::given(options).or(chosen.filter(|&column| is_packet_length(table, column)).map(|_| Kind::Packets));
        let are_events = matches!(kind, Some(Kind::Packets | Kind::Gaps));
        let clock = time_column(table, chosen, are_events, options)?
            .map(|column| Clock::detect(table, column, options, needs, notes))
            .transpose()?;
        let times = clock.as_ref().map_or(0..0, |clock| clock.columns.clone());
        let series = options.series.as_deref().filter(|&name| chosen.is_none_or(|column| table.name(column) != name));
        let whole_time = (times.len() == 1).then_some(times.start);
        let label = needs.unless_open(labels::find(table, whole_time, series, !are_events))?.flatten();
        let others = || (0..table.numeric.len()).filter(|c| table.numeric[*c] && !times.contains(c)).collect();
        let values: Vec<usize> = chosen.map_or_else(others, |column| vec![column]);
        if values.is_empty() && !are_events {
            needs.add("found times, but no column of values; if each row is one packet, give --kind packets");
        } else if values.len() > 1 {
            let one_number = table.separator == Some(b',') && table.names.is_empty();
            let or_commas = if one_number { ", or --decimal comma if each line is one number" } else { "" };
            needs.add(format!(
                "several columns hold numbers: {}; give --column{or_commas}",
                listed(table, values.clone())
            ));
        }
        if clock.is_none() && (options.interval.is_none() || are_events) {
            needs.add(if are_events { "packets need their times; give --time-column" } else { NO_TIMES });
        }
        let interval = options.interval(units)?;
        if !values.is_empty() && values.iter().all(|&column| lacks_unit(table, column, options, units)) {
            needs.add(NO_UNIT);
        }
        Ok(Self { kind, clock, label, values, interval })
    }
}
