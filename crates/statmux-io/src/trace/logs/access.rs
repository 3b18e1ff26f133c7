//! Reads access logs with named fields, such as JSON lines, that include a status and a request.

use super::requests::{Requests, without_port};
use crate::error::{Error, Result};
use crate::trace::clients::{CLIENT, canonical_key};
use crate::trace::flags::Flags;
use crate::trace::missing_options::MissingOptions;
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::trace::samples::Readings;
use crate::trace::table::{Clock, Table, named_column, time_column};
use crate::units::Units;
use crate::units::spelling::Unit;

/// The lists below hold the field names of nginx, Apache, Caddy, Traefik, Envoy and IIS.
pub const STATUSES: &[&str] =
    &["status", "status_code", "response_code", "response_status", "DownstreamStatus", "sc-status", "http.status_code"];
const REQUESTS: &[&str] = &[
    "request",
    "request_uri",
    "uri",
    "url",
    "path",
    "method",
    "request_method",
    "request.uri",
    "request.method",
    "RequestPath",
    "cs-uri-stem",
];
pub const CLIENTS: &[&str] = &[
    "request.client_ip",
    "request.remote_ip",
    "client_ip",
    "remote_addr",
    "remote_ip",
    "client",
    "clientip",
    "ip",
    "ClientHost",
    "downstream_remote_address",
    "c-ip",
];
const SIZES: &[&str] =
    &["bytes_sent", "body_bytes_sent", "bytes", "size", "response_size", "DownstreamContentSize", "sc-bytes"];
/// The time fields, the most precise first.
pub const TIMES: &[&str] = &["msec", "StartUTC", "start_time"];
const PATHS: &[&str] = &["uri", "path", "request.uri", "request_uri", "url", "RequestPath", "cs-uri-stem"];

pub struct Reader<'a> {
    requests: Requests<'a>,
    clock: Clock,
    client: Option<usize>,
    size: Option<usize>,
    /// The column that identifies the client, if it is not the address column.
    client_key: Option<usize>,
}

impl<'a> Reader<'a> {
    /// Returns `None` unless the table has a status and a request, or nginx's own fields, and no flag says that it is
    /// not a log.
    pub fn recognise(table: &Table, flags: &'a Flags, units: &mut Units, notes: &mut Notes) -> Option<Result<Self>> {
        let has = |names: &[&str]| table.column_named(names).is_some();
        let has_status = table.column_named(STATUSES).is_some_and(|status| table.numeric.get(status) == Some(&true));
        let is_of_nginx = has(&["remote_addr"]) && (has(&["msec"]) || flags.has(Key::Per));
        let are_rates = flags.peek(Key::Unit).and_then(Unit::recognise).is_some_and(Unit::is_rate);
        ((has_status && has(REQUESTS) || is_of_nginx) && !are_rates).then_some(())?;
        (!flags.has(Key::Column) && flags.peek(Key::Kind).is_none_or(|kind| kind == "packets")).then_some(())?;
        // A table of counts may also have a status and a path, but its rows are not requests.
        (!has(&["value", "_value", "count", "requests"])).then_some(())?;
        Some(Self::begin(table, flags, units, notes))
    }

    fn begin(table: &Table, flags: &'a Flags, units: &mut Units, notes: &mut Notes) -> Result<Self> {
        let given =
            flags.get(Key::TimeColumn).map(|choice| named_column(table, "--time-column", choice)).transpose()?;
        let time = given
            .or(table.column_named(TIMES))
            .map_or_else(|| time_column(table, None, None, flags), |it| Ok(Some(it)))?;
        let time = time.ok_or_else(|| Error::new("the requests need their times; give --time-column"))?;
        let (mut missing, requests) = (MissingOptions::default(), Requests::new(flags, units)?);
        let clock = Clock::detect(table, time, flags, &mut missing, notes)?;
        let (client, size) = (table.column_named(CLIENTS), table.column_named(SIZES));
        if size.is_none() && requests.counts_bytes {
            missing.add("no field is known to hold the responses' bytes; give --column and --kind packets");
        }
        let column_of = |key: &str| match (table.column_named(&[key]), canonical_key(key)) {
            (None, CLIENT) if client.is_some() => Ok(client),
            (None, "path") if table.column_named(PATHS).is_some() => Ok(table.column_named(PATHS)),
            (None, _) => named_column(table, "--per", key).map(Some),
            (column, _) => Ok(column),
        };
        let client_key = requests.key.map_or(Ok(None), column_of)?.filter(|&column| Some(column) != client);
        if missing.is_empty() {
            Ok(Self { requests, clock, client, size, client_key })
        } else {
            Err(missing.into_error())
        }
    }

    pub fn add(&mut self, table: &Table) -> Result<()> {
        let is_path = self.requests.key.map(canonical_key) == Some("path");
        let read = table.each_row(|record| {
            let cell = |column: Option<usize>| column.and_then(|column| record.get(column)).unwrap_or("");
            let client = without_port(cell(self.client));
            let client_key = if self.client_key.is_some() { cell(self.client_key) } else { client };
            let client_key = client_key.split_once('?').filter(|_| is_path).map_or(client_key, |target| target.0);
            self.requests.add(self.clock.read(record)?, client, client_key, cell(self.size))
        });
        read.map(drop)
    }

    pub fn finish(self, notes: &mut Notes) -> Result<Readings> {
        self.requests.finish(self.clock.calendar, notes)
    }
}
