//! Finds the column of a table that holds each request's duration, and reads numbers and durations from cells.

use crate::content::columns::Cell;
use crate::error::{Error, Result, quoted};
use crate::trace::flags::Flags;
use crate::trace::missing_options::MissingOptions;
use crate::trace::names::{has_word, words};
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::trace::table::{Clock, Notation, Row, Table, is_missing, named_column, seconds_in_name};
use crate::trace::times::stamp::looks_like_time;
use crate::trace::times::{SECOND, nanoseconds};
use crate::units::spelling::Unit;

/// A field whose unit its server's documents fix: its name, other fields that must be there too, and the seconds in
/// its unit. The first that a log has is taken.
const KNOWN: [(&str, &[&str], f64); 10] = [
    // nginx.
    ("request_time", &[], 1.0),
    ("upstream_response_time", &[], 1.0),
    // Traefik, Envoy and Caddy.
    ("Duration", &["StartUTC"], 1e-9),
    ("duration", &["response_flags"], 1e-3),
    ("duration", &["response_code", "start_time"], 1e-3),
    ("duration", &["request.uri"], 1.0),
    // CloudFront, and then IIS.
    ("time-taken", &["x-edge-location"], 1.0),
    ("time-taken", &["cs-uri-stem"], 1e-3),
    // The Elastic Common Schema, and pino-http.
    ("event.duration", &[], 1e-9),
    ("responseTime", &["res.statusCode"], 1e-3),
];
/// A time column with one of these words in its name marks when each request began, and not when it ended.
const WORDS_FOR_START: [&str; 9] =
    ["start", "started", "begin", "arrival", "arrivals", "arrived", "received", "submitted", "created"];
/// Fields of Google Cloud's load balancers and of Envoy, which stamp a request when they receive it.
const STAMPED_ON_ARRIVAL: [&str; 2] = ["httpRequest.latency", "response_flags"];
/// Workers that share a log write their lines out of order by up to about this many nanoseconds.
const JITTER: i64 = 10_000_000;
/// A heading with one of these words names a duration, and so does one with "time" after one of the others.
const WORDS_FOR_DURATION: [&str; 8] = ["duration", "latency", "elapsed", "took", "taken", "aht", "runtime", "service"];
const WORDS_BEFORE_TIME: [&str; 6] = ["response", "request", "handle", "handling", "processing", "talk"];
/// These make a heading one of something else, like a service level or the duration of a wait.
const WORDS_AGAINST: [&str; 8] = ["level", "id", "name", "wait", "queue", "ring", "hold", "port"];
/// A table with one of these words in a heading is taken to be a call centre's.
const WORDS_FOR_CALLS: [&str; 5] = ["call", "calls", "contacts", "aht", "agents"];
/// In a call centre's export, these are about the wait for an agent.
const WORDS_FOR_ANSWERING: [&str; 2] = ["response", "answer"];
/// A call's handling time is its talk and these parts together.
const WORDS_FOR_HANDLING: [&str; 3] = ["aht", "handle", "handling"];
const PARTS_BESIDE_TALK: [&str; 3] = ["hold", "wrap", "acw"];
/// A column with one of these words is no time, even if a formula gives it just a unit of time.
const WORDS_FOR_AMOUNTS: [&str; 6] = ["token", "tokens", "bytes", "size", "rows", "count"];
/// The seconds in each unit of time. A formula like `1ms*rt`, with one of these as its factor, gives a column's unit.
const UNITS: [f64; 5] = [1e-9, 1e-6, 1e-3, 1.0, 60.0];
/// nginx prints seconds with so many decimals. Other numbers under its names are another program's, in another unit.
const DECIMALS_OF_NGINX: usize = 3;

/// A column of numbers that are not negative.
pub struct NumberColumn {
    pub column: usize,
    notation: Notation,
    /// What a cell with no unit is multiplied by, if that is known.
    factor: Option<f64>,
    holds_times: bool,
}

impl NumberColumn {
    /// A column of plain numbers, each of which counts this much.
    pub fn new(table: &Table, column: usize, factor: f64, flags: &Flags) -> Self {
        let notation = Notation::detect(table.cells(column), flags.get(Key::Decimal), table.separator);
        Self { column, notation, factor: Some(factor), holds_times: false }
    }

    /// A column of durations, whose cells may have their own units or be written like 3:20.
    pub fn of_durations(table: &Table, column: usize, seconds: Option<f64>, flags: &Flags) -> Self {
        Self { factor: seconds, holds_times: true, ..Self::new(table, column, 1.0, flags) }
    }

    fn value(&self, cell: &str) -> Result<f64> {
        if self.holds_times && cell.contains(':') && !cell.contains(' ') {
            return cell.split(':').try_fold(0.0, |sum, part| Ok(60.0 * sum + self.notation.parse(part)?.0));
        }
        match self.notation.parse(cell)? {
            (number, "") if let Some(factor) = self.factor => Ok(number * factor),
            (number, unit) if let Some(Unit::Time(seconds)) = Unit::recognise(unit).filter(|_| self.holds_times) => {
                Ok(number * seconds)
            }
            _ => Err(Error::new(format!(
                "{} is not a {}",
                quoted(cell),
                if self.holds_times { "duration" } else { "plain number" }
            ))),
        }
    }

    /// Gives `None` for an empty cell.
    #[inline]
    pub fn read(&self, row: &Row) -> Result<Option<f64>> {
        let stored =
            row.stored(self.column).and_then(Cell::number).filter(|number| (0.0..f64::INFINITY).contains(number));
        if let Some((number, factor)) = stored.zip(self.factor) {
            return Ok(Some(number * factor));
        }
        let cell = row.get(self.column).unwrap_or("");
        if let Some((number, factor)) = self.notation.plain(cell).zip(self.factor) {
            return Ok(Some(number * factor));
        }
        // nginx lists the time of each upstream that it tried.
        let tries = cell.split(", ").flat_map(|part| part.split(" : ")).filter(|part| !is_missing(part));
        let values: Vec<f64> = tries.map(|part| self.value(part)).collect::<Result<_>>()?;
        match values.iter().any(|value| *value < 0.0) {
            true => Err(Error::new(format!("{} is negative", quoted(cell)))),
            false => Ok((!values.is_empty()).then(|| values.iter().sum())),
        }
    }
}

pub fn speaks_of_calls(table: &Table) -> bool {
    table.names.iter().any(|name| has_word(name, &WORDS_FOR_CALLS) && !has_word(name, &["user", "http"]))
}

pub fn is_named_as_duration(name: &str) -> bool {
    let is_a_pair = |pair: &[String]| WORDS_BEFORE_TIME.contains(&pair[0].as_str()) && pair[1] == "time";
    (has_word(name, &WORDS_FOR_DURATION) || words(name).windows(2).any(is_a_pair)) && !has_word(name, &WORDS_AGAINST)
}

/// Whether the rows are in the order of their times plus their durations, and not of their times. A server writes a
/// request when it ends, so its times are then the starts.
fn are_written_later(table: &Table, time: usize, durations: &NumberColumn, flags: &Flags) -> Option<bool> {
    let mut clock =
        Clock::detect(table, time, &flags.clone(), &mut MissingOptions::default(), &mut Notes::default()).ok()?;
    let read = |row: &Row| Some((clock.read(row).ok()?, nanoseconds(durations.read(row).ok()??)));
    let rows = Vec::from_iter(table.sample.iter().filter_map(read));
    let slack = if rows.iter().all(|row| row.0 % SECOND == 0) { SECOND } else { JITTER };
    let falls = |by: i64, at: fn(&(i64, i64)) -> i64| {
        rows.windows(2).filter(|it| at(&it[0]).saturating_sub(at(&it[1])) > by).count()
    };
    Some(falls(JITTER, |row| row.0) > 2 * falls(slack, |row| row.0.saturating_add(row.1)))
}

/// Whether the times in this column are those of the requests' arrivals. Any others are taken as their ends, as servers
/// log a request when it is done.
pub fn marks_starts(table: &Table, time: usize, durations: Option<&NumberColumn>, flags: &Flags) -> bool {
    has_word(table.name(time), &WORDS_FOR_START)
        || table.column_named(&STAMPED_ON_ARRIVAL).is_some()
        || durations.and_then(|durations| are_written_later(table, time, durations, flags)) == Some(true)
}

/// The sum of a row's cells in these columns, or `None` if one is empty.
#[inline]
pub fn sum(columns: &[NumberColumn], row: &Row) -> Result<Option<f64>> {
    columns.iter().try_fold(Some(0.0), |sum, column| Ok(sum.zip(column.read(row)?).map(|it| it.0 + it.1)))
}

/// The columns that may hold durations, by their headings.
pub fn candidates(table: &Table) -> Vec<usize> {
    let is_dated =
        |column: usize| table.cells(column).next().is_some_and(|it| looks_like_time(it) && it.contains(['-', '/']));
    let is_a_wait = |name: &str| speaks_of_calls(table) && has_word(name, &WORDS_FOR_ANSWERING);
    let is_one = |column: &usize| {
        let name = table.name(*column);
        table.numeric[*column] && is_named_as_duration(name) && !is_a_wait(name) && !is_dated(*column)
    };
    let all = Vec::from_iter((0..table.numeric.len()).filter(is_one));
    let of_handling = Vec::from_iter(all.iter().copied().filter(|it| has_word(table.name(*it), &WORDS_FOR_HANDLING)));
    if of_handling.is_empty() || !speaks_of_calls(table) { all } else { of_handling }
}

/// Whether a heading says whose duration it is, as `db_duration` does, so that it may be only a part of the request's.
pub fn is_of_a_part(name: &str) -> bool {
    let is_general = |word: &str| {
        [&WORDS_FOR_DURATION[..], &WORDS_BEFORE_TIME, &["time", "total", "call", "job"]].concat().contains(&word)
            || matches!(Unit::recognise(word), Some(Unit::Time(_)))
    };
    !words(name).iter().all(|word| is_general(word))
}

/// A column as the term of a formula, for advice. It has the unit in its heading, or else so many seconds.
fn as_a_term(table: &Table, column: usize, seconds: f64) -> String {
    format!("{}s*{}", seconds_in_name(table.name(column)).unwrap_or(seconds), table.name(column))
}

/// Refuses the time of the talk alone, where the table has other parts of the handling time.
fn require_whole(table: &Table, column: usize) -> Result<()> {
    let is_a_part = |it: &usize| table.numeric[*it] && has_word(table.name(*it), &PARTS_BESIDE_TALK);
    let parts = Vec::from_iter((0..table.numeric.len()).filter(is_a_part));
    if parts.is_empty() || !has_word(table.name(column), &["talk"]) {
        return Ok(());
    }
    let term = |it: usize| as_a_term(table, it, seconds_in_name(table.name(column)).unwrap_or(1.0));
    let shown = format!("{:?}", Vec::from_iter([column].into_iter().chain(parts).map(term)).join("+"));
    Err(Error::new(format!(
        "an agent is busy for more than the talk; add up the columns that count, like --service {shown}"
    )))
}

/// Finds the logged durations. The inner error says why a column that seems to hold them cannot be read, which matters
/// only if they are needed. `given` is the seconds in a column's unit and its name, if `--service` says just that.
pub fn find(table: &Table, given: Option<(f64, &str)>, flags: &Flags) -> Result<Option<Result<NumberColumn>>> {
    let all = candidates(table);
    if let Some((seconds, name)) = given {
        let column = named_column(table, "the column in --service", name)?;
        let is_a_unit = UNITS.iter().any(|unit| (seconds / unit - 1.0).abs() < f64::EPSILON.sqrt());
        if all.contains(&column) || is_a_unit && all.is_empty() && !has_word(name, &WORDS_FOR_AMOUNTS) {
            return Ok(Some(Ok(NumberColumn::of_durations(table, column, Some(seconds), flags))));
        }
    }
    let decimals = |cell: &str| cell.rsplit_once('.').map(|it| it.1.len());
    let is_of_nginx = |column: usize| table.cells(column).filter_map(decimals).max() == Some(DECIMALS_OF_NGINX);
    let known = KNOWN.iter().find_map(|&(name, beside, seconds)| {
        let column = table.column_named(&[name]).filter(|column| all.contains(column))?;
        let is_meant = if beside.is_empty() {
            seconds < 1.0 || is_of_nginx(column)
        } else {
            beside.iter().all(|it| table.column_named(&[it]).is_some())
        };
        is_meant.then_some((column, Some(seconds)))
    });
    let (column, seconds) = match (known, &all[..]) {
        (Some(known), _) => known,
        (None, []) => return Ok(None),
        (None, &[only]) => (only, seconds_in_name(table.name(only))),
        (None, several) => {
            let labels = Vec::from_iter(several.iter().map(|&column| table.label(column))).join(", ");
            let advice = format!("name one with its unit, like --service {:?}", as_a_term(table, several[0], 1e-3));
            return Ok(Some(Err(Error::new(format!("the columns {labels} may each hold the durations; {advice}")))));
        }
    };
    let durations = NumberColumn::of_durations(table, column, seconds, flags);
    let lacks_a_unit =
        |cell: &str| seconds.is_none() && !cell.contains(|it: char| it == ':' || it.is_alphabetic() && it != 'e');
    Ok(Some(match table.cells(column).any(lacks_a_unit) {
        true => Err(Error::new(format!(
            "the durations in column {} have no unit; give it, like --service \"1ms*{1}\" or --service \"1s*{1}\"",
            table.label(column),
            table.name(column)
        ))),
        false => require_whole(table, column).map(|()| durations),
    }))
}
