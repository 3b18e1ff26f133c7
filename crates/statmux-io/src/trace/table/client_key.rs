//! Finds the client of each row, for `--per`.

use super::endpoints::EndpointColumns;
use super::layout::Table;
use super::lookup::named_column;
use super::rows::Row;
use crate::error::{Error, Result, quoted};
use crate::trace::client_address::{client_address, names_an_address};
use crate::trace::clients::{ClientIndex, EndpointKey};
use crate::trace::flags::Flags;
use crate::trace::names::has_word;
use crate::trace::options::Key;

/// Columns with these names probably hold a total for an interval, and not the size of one request.
const TOTALS: &[&str] = &["requests", "count", "hits", "events", "messages", "tokens", "packets", "value", "total"];

/// Refuses totals per client and interval, which a limiter would treat as one request that passes or fails whole.
pub fn refuse_totals(table: &Table, values: &[usize]) -> Result<()> {
    let Some(column) = table.column_named(TOTALS).filter(|column| values.contains(column)) else { return Ok(()) };
    Err(Error::new(format!(
        "--per needs a row for each request or packet, but {} looks like a total for an interval; pick one client's \
         series with --series, or give it as --column if it is what a single request costs",
        quoted(table.name(column))
    )))
}

/// Whether `--unit requests` or `--unit packets` counts the rows, because none of these columns is a number of those.
pub fn counts_rows(table: &Table, values: &[usize], flags: &Flags) -> bool {
    let may_count = |&column: &usize| {
        let name = table.name(column);
        let is_of_tokens = has_word(name, &["token", "tokens"]);
        name.is_empty() || !is_of_tokens && (has_word(name, TOTALS) || has_word(name, &["n", "num", "pkts", "calls"]))
    };
    flags.peek(Key::Unit).is_some_and(|unit| ["requests", "request", "packets", "events"].contains(&unit))
        && !values.iter().any(may_count)
}

pub enum ClientKey {
    Column(usize),
    /// A column of the clients' addresses, which may have ports.
    Addresses(usize),
    Endpoints(EndpointColumns, EndpointKey),
}

impl ClientKey {
    /// Resolves the key as an exact column name, then as an endpoint, and then as a partial name or a column number.
    pub fn find(table: &Table, key: &str) -> Result<Self> {
        let of =
            |column| if names_an_address(table.name(column)) { Self::Addresses(column) } else { Self::Column(column) };
        match (table.column_named(&[key]), EndpointColumns::find(table).zip(EndpointKey::named(key))) {
            (Some(column), _) => Ok(of(column)),
            (None, Some((columns, key))) => Ok(Self::Endpoints(columns, key)),
            (None, None) => named_column(table, "--per", key).map(of),
        }
    }

    pub fn column(&self) -> Option<usize> {
        if let Self::Column(column) | Self::Addresses(column) = self { Some(*column) } else { None }
    }

    pub fn add(&self, record: &Row, client_index: &mut ClientIndex) -> Result<()> {
        match self {
            Self::Column(column) => client_index.add(record.get(*column).unwrap_or("")),
            Self::Addresses(column) => client_index.add(client_address(record.get(*column).unwrap_or(""))),
            Self::Endpoints(columns, key) => client_index.add_endpoints(*key, &columns.read(record)),
        }
    }
}
