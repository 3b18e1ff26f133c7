//! Infers units and other hints from the name of a column or a series.

use super::hints::{NameHints, Period};
use super::layout::Table;
use super::promql;
use super::unit_names::{AMBIGUOUS_WORDS, stated_unit, unit_in_name};
use crate::trace::names::has_word;
use crate::units::spelling::Unit;

pub fn duration_column(table: &Table) -> Option<usize> {
    let is_duration =
        |name: &String| name.eq_ignore_ascii_case("td") || has_word(name, &["duration", "dur", "elapsed"]);
    table.names.iter().position(is_duration)
}

/// Whether the header is that of a sample path from `statmux simulate`.
pub fn is_sample_path(table: &Table) -> bool {
    let words: Vec<&str> = table.names.iter().map(|name| name.split(" (").next().unwrap_or("")).collect();
    words == ["time", "rate", "content"] || words == ["time", "rate"]
}

/// Whether this is the packet length column of Wireshark or tshark.
pub fn is_packet_length(table: &Table, column: usize) -> bool {
    let name = table.name(column).to_lowercase();
    ["length", "len"].contains(&name.as_str()) || name.ends_with("frame.len")
}

/// Whether a column with this name holds inter-arrival times.
pub fn is_gap_name(name: &str) -> bool {
    has_word(name, &["delta", "deltatime", "gap", "iat", "interarrival", "inter"])
}

/// The column that gives each row's unit, and the first unit in it.
pub fn unit_column<'t>(table: &'t Table) -> Option<(usize, &'t str, Unit)> {
    let column = table.column_named(&["unit", "units"])?;
    table.cells(column).find_map(|cell| Some((column, cell, stated_unit(cell)?)))
}

/// Whether this is one of Azure's metrics of a virtual machine, whose samples are each the bytes of one minute.
pub fn is_counted_by_the_minute(name: &str) -> bool {
    ["Network In Total", "Network Out Total", "Network In Billable", "Network Out Billable"]
        .iter()
        .any(|it| name.contains(it))
        || ["Network In", "Network Out"].contains(&name)
}

impl NameHints {
    pub fn of(name: &str) -> Self {
        if promql::is_a_query(name) {
            return promql::hints(name);
        }
        let bare = promql::without_selectors(name);
        let unit =
            unit_in_name(&bare).filter(|it| it.1.is_amount_or_rate()).map(|(word, unit)| (word.to_string(), unit));
        Self { unit, counter_hint: Self::counter_in(&bare), ..Self::default() }
    }

    /// Interprets a column's name. PRTG's raw columns are in bytes, whatever unit its other columns show.
    pub fn of_column(table: &Table, column: usize) -> Self {
        let (name, raw) = (table.name(column).to_lowercase(), |unit| Some(("bytes".to_string(), unit)));
        match name.strip_suffix("(raw)").map(str::trim_end) {
            Some(channel) if channel.ends_with("(speed)") => {
                Self { unit: Some(("B/s".into(), Unit::BYTES.over(1.0))), period: Period::Second, ..Self::default() }
            }
            Some(channel) if channel.ends_with("(volume)") => Self { unit: raw(Unit::BYTES), ..Self::default() },
            _ if is_counted_by_the_minute(table.name(column)) && has_word(&name, &["avg", "average", "max", "min"]) => {
                Self { unit: raw(Unit::BYTES), period: Period::Window(Some(60.0)), ..Self::default() }
            }
            _ => {
                let hints = Self::of(table.name(column));
                // An average of amounts may be of samples that are shorter than its row.
                let is_clear = |unit: &Unit| unit.is_rate() || !has_word(&name, &AMBIGUOUS_WORDS);
                match unit_column(table).filter(|found| hints.unit.is_none() && is_clear(&found.2)) {
                    Some((column, text, unit)) => {
                        Self { unit: Some((text.into(), unit)), unit_column: Some(column), ..hints }
                    }
                    None => hints,
                }
            }
        }
    }
}

/// Whether these are PRTG's volumes, whose KB and MB are powers of 1,024.
pub fn has_binary_prefixes(table: &Table, column: usize) -> bool {
    let is_of_json =
        table.column_named(&["datetime_raw"]).is_some() && table.cells(column).any(|cell| cell.ends_with("Byte"));
    is_of_json || table.name(0) == "Date Time" && table.name(column).to_lowercase().ends_with("(volume)")
}
