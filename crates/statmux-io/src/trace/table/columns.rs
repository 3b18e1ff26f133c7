//! Decides which columns hold the times and the values, and what the user must still specify.

use super::client_key::{self, ClientKey};
use super::clock::Clock;
use super::labels::{self, Label, SeriesChoice};
use super::layout::Table;
use super::lookup::{column_labels, named_column};
use super::name_hints::{is_gap_name, is_packet_length, is_sample_path};
use super::values::{NO_UNIT, lacks_unit};
use crate::error::{Result, quoted};
use crate::trace::flags::Flags;
use crate::trace::missing_options::MissingOptions;
use crate::trace::names::{direction_of, has_word, matching, pick_statistic, repeated};
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::trace::samples::{Kind, NO_TIMES};
use crate::trace::selection::Direction;
use crate::trace::times::stamp::looks_like_time;
use crate::units::Units;
use crate::units::spelling::Unit;

pub const WORDS_FOR_TIME: [&str; 14] = [
    "time",
    "times",
    "timestamp",
    "timestamps",
    "date",
    "datetime",
    "epoch",
    "t",
    "ts",
    "seconds",
    "clock",
    "zeit",
    "datum",
    "unixtime",
];
/// A name with one of these words is a duration, even if it also has a word for time.
const WORDS_FOR_LENGTH: [&str; 9] =
    ["over", "duration", "taken", "response", "request", "upstream", "latency", "rtt", "live"];
const NAMES_FOR_ROW_NUMBERS: [&str; 6] = ["no.", "no", "#", "frame.number", "row", "nr"];
const NAMES_FOR_VALUES: [&str; 4] = ["value", "_value", "values", "value_avg"];

fn is_dated(table: &Table, column: usize) -> bool {
    table.cells(column).next().is_some_and(looks_like_time)
}

fn is_named_as_time(table: &Table, column: usize) -> bool {
    // pandas gives this name to an index that has none.
    let is_an_index_of_durations =
        table.name(column) == "__index_level_0__" && table.cells(column).all(|cell| cell.ends_with(" s"));
    is_an_index_of_durations
        || has_word(table.name(column), &WORDS_FOR_TIME) && !has_word(table.name(column), &WORDS_FOR_LENGTH)
}

fn is_row_number(table: &Table, column: usize) -> bool {
    NAMES_FOR_ROW_NUMBERS.contains(&table.name(column).to_lowercase().as_str())
}

/// Finds the time column. A constant column, or a column of gaps, is used only if no better one exists.
pub fn time_column(table: &Table, value: Option<usize>, kind: Option<Kind>, flags: &Flags) -> Result<Option<usize>> {
    if let Some(choice) = flags.get(Key::TimeColumn) {
        return named_column(table, "--time-column", choice).map(Some);
    }
    let all = Vec::from_iter((0..table.numeric.len()).filter(|&it| table.numeric[it] && Some(it) != value));
    let is_gaps = |column: &usize| is_gap_name(table.name(*column));
    let moving = || all.iter().copied().filter(|&it| table.varies(it) && !is_gaps(&it));
    let evident = |columns: &[usize]| {
        let named = |it: &usize| is_named_as_time(table, *it);
        let dated = || columns.iter().copied().filter(|&it| is_dated(table, it));
        // The field `timestamp` is the clock, and not one like `receiveTimestamp`, which a collector added.
        let plain = table.column_named(&["timestamp", "@timestamp"]).filter(|it| dated().any(|column| column == *it));
        plain.or(dated().find(named)).or(dated().next()).or(columns.iter().copied().find(named))
    };
    let of_gaps = all.iter().copied().find(is_gaps).filter(|_| kind.is_some_and(Kind::is_events));
    let not_gaps = Vec::from_iter(all.iter().copied().filter(|it| !is_gaps(it)));
    let evident = match kind {
        Some(Kind::Gaps) => of_gaps.or(evident(&all)),
        _ => evident(&Vec::from_iter(moving())).or(of_gaps).or(evident(&not_gaps)),
    };
    let others =
        Vec::from_iter(all.iter().copied().filter(|&it| !labels::is_id(table, it) && !is_row_number(table, it)));
    let count = others.len() + usize::from(value.is_some());
    let first_of_two = count == 2 && !flags.has(Key::Interval) || kind.is_some_and(Kind::is_events) && count <= 2;
    Ok(evident.or(others.first().copied().filter(|_| first_of_two)))
}

/// Returns the value column, if the user named it or the header identifies it.
fn chosen_column(table: &Table, flags: &Flags) -> Result<Option<usize>> {
    if let Some(choice) = flags.get(Key::Column) {
        return named_column(table, "--column", choice).map(Some);
    }
    let numeric = || (0..table.numeric.len()).filter(|&column| table.numeric[column]);
    let by_series =
        numeric().find(|&column| !table.name(column).is_empty() && flags.is(Key::Series, table.name(column)));
    let of_packets = || numeric().find(|&column| is_packet_length(table, column));
    let by_name = || {
        table
            .column_named(&NAMES_FOR_VALUES)
            .filter(|&column| table.numeric[column] && !table.names.contains(&repeated(table.name(column), 2)))
    };
    Ok(by_series.or_else(of_packets).or(is_sample_path(table).then_some(1)).or_else(by_name))
}

/// Keeps the columns that `--direction` and `--series` match, if they match any.
fn narrow(table: &Table, values: &mut Vec<usize>, flags: &Flags) {
    let wanted = Direction::given(flags);
    if wanted.is_some() && values.iter().any(|&column| direction_of(table.name(column)) == wanted) {
        flags.get(Key::Direction);
        values.retain(|&column| direction_of(table.name(column)) == wanted);
    }
    let has_names = (0..table.numeric.len()).any(|it| !table.numeric[it] && table.cells(it).next().is_some());
    if let Some(choice) =
        flags.take(Key::Series).filter(|it| values.len() > 1 && !has_names && it.parse::<u64>().is_err())
    {
        let found = matching(choice, &Vec::from_iter(values.iter().map(|&column| table.name(column))));
        if !found.is_empty() {
            flags.get(Key::Series);
            *values = found.into_iter().map(|index| values[index]).collect();
        }
    }
}

/// The columns that hold a table's times and values.
pub struct Columns {
    pub kind: Option<Kind>,
    pub clock: Option<Clock>,
    /// The rows to keep, if the table stacks several series.
    pub label: Option<Label>,
    /// The source of each row's client, if `--per` was given.
    pub client_key: Option<ClientKey>,
    /// The value column. There is none if each row is one packet, and several if the user has yet to choose.
    pub values: Vec<usize>,
    pub interval: Option<f64>,
}

impl Columns {
    /// Finds the columns. If this adds anything to `missing`, they must not be read.
    pub fn find(
        table: &Table,
        flags: &Flags,
        may_have_bare_ids: bool,
        units: &mut Units,
        missing: &mut MissingOptions,
        notes: &mut Notes,
    ) -> Result<Self> {
        let chosen = chosen_column(table, flags)?;
        let has_lengths = chosen.is_some_and(|column| is_packet_length(table, column));
        // Rows that have clients are packets or requests.
        let kind = Kind::given(flags).or((has_lengths || flags.has(Key::Per)).then_some(Kind::Packets));
        let are_events = kind.is_some_and(Kind::is_events);
        let client_key =
            are_events.then(|| flags.get(Key::Per)).flatten().map(|key| ClientKey::find(table, key)).transpose()?;
        let key_column = client_key.as_ref().and_then(ClientKey::column);
        let clock = time_column(table, chosen.or(key_column), kind, flags)?
            .map(|it| Clock::detect(table, it, flags, missing, notes))
            .transpose()?;
        let times = clock.as_ref().map_or(0..0, |clock| clock.columns.clone());
        let is_value = |&it: &usize| {
            let is_another_clock = is_dated(table, it) || !times.is_empty() && is_named_as_time(table, it);
            table.numeric[it]
                && !times.contains(&it)
                && !is_another_clock
                && Some(it) != key_column
                && !is_row_number(table, it)
                && !labels::is_id(table, it)
        };
        let mut values =
            chosen.map_or_else(|| (0..table.numeric.len()).filter(is_value).collect(), |column| vec![column]);
        narrow(table, &mut values, flags);
        if flags.is_for_a_forecast() {
            let names = Vec::from_iter(values.iter().map(|&column| table.name(column)));
            values = pick_statistic(&names, flags.prefers_maxima()).map_or(values.clone(), |index| vec![values[index]]);
        }
        let direction = flags.take(Key::Direction).and(Direction::given(flags));
        let wanted =
            SeriesChoice { name: flags.take(Key::Series), direction, may_stack: !are_events, may_have_bare_ids };
        let label = missing.unless_ambiguous(labels::find(table, times, &values, wanted))?.flatten();
        if let Some(label) = &label {
            flags.get(Key::Series);
            direction.into_iter().for_each(|_| _ = flags.get(Key::Direction));
            notes.note(format!("took the rows of {}", quoted(&label.name())));
        }
        let are_rows_requests = client_key.is_some() && chosen.is_none();
        if are_rows_requests {
            client_key::refuse_totals(table, &values)?;
        }
        let are_counted = are_events && !flags.has(Key::Column) && client_key::counts_rows(table, &values, flags);
        if (are_rows_requests || are_counted || has_lengths && kind != Some(Kind::Series))
            && matches!(flags.unit()?, Some(Unit::PACKETS | Unit::ITEMS))
        {
            values.clear();
        }
        if values.is_empty() && !are_events {
            missing.add("found times, but no column of values; if each row is one packet, give --kind packets");
        } else if values.len() > 1 {
            let one_number = table.separator == Some(b',') && table.names.is_empty();
            let or_commas = if one_number { ", or --decimal comma if each line is one number" } else { "" };
            let or_rows =
                if are_events && !flags.has(Key::Unit) { ", or --unit requests to count the rows" } else { "" };
            missing.add(format!(
                "several columns hold numbers: {}; give --column{or_commas}{or_rows}",
                column_labels(table, values.clone())
            ));
        }
        if clock.is_none() && (!flags.has(Key::Interval) || are_events) {
            missing.add(if are_events { "packets need their times; give --time-column" } else { NO_TIMES });
        }
        let interval = flags.interval(units)?;
        if !values.is_empty() && values.iter().all(|&column| lacks_unit(table, column, flags, units)) {
            missing.add(NO_UNIT);
        }
        Ok(Self { kind, clock, label, client_key, values, interval })
    }
}
