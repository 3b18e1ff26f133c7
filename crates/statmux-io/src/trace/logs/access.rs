//! Reads access logs with named fields, such as JSON lines, that include a status and a request.

use super::durations::{self, NumberColumn};
use super::requests::{Request, Requests, without_query};
use crate::error::{Error, Result};
use crate::trace::client_address::{behind_proxy, client_address, is_proxied, names_an_address, report_proxy};
use crate::trace::clients::{CLIENT, FORWARDED, canonical_key};
use crate::trace::flags::Flags;
use crate::trace::missing_options::MissingOptions;
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::trace::samples::Readings;
use crate::trace::table::{Clock, Row, Table, named_column, time_column};
use crate::units::Units;
use crate::units::spelling::Unit;

/// The lists below hold the field names of nginx, Apache, Caddy, Traefik, Envoy, IIS, CloudFront, Cloudflare and Google
/// Cloud.
pub const STATUSES: &[&str] = &[
    "status",
    "status_code",
    "response_code",
    "response_status",
    "DownstreamStatus",
    "sc-status",
    "http.status_code",
    "EdgeResponseStatus",
    "httpRequest.status",
];
const REQUESTS: &[&str] =
    &["request", "method", "request_method", "request.method", "ClientRequestMethod", "httpRequest.requestMethod"];
const PATHS: &[&str] = &[
    "uri",
    "path",
    "request.uri",
    "request_uri",
    "url",
    "RequestPath",
    "cs-uri-stem",
    "ClientRequestPath",
    "ClientRequestURI",
    "httpRequest.requestUrl",
];
const CLIENTS: &[&str] = &[
    "request.client_ip",
    "request.remote_ip",
    "client_ip",
    "remote_addr",
    "remote_ip",
    "client",
    "ip",
    "ClientHost",
    "ClientAddr",
    "downstream_remote_address",
    "c-ip",
    "httpRequest.remoteIp",
    "request.remote_addr",
];
const FORWARDED_LISTS: &[&str] = &[
    "http_cf_connecting_ip",
    "cf_connecting_ip",
    "request.headers.Cf-Connecting-Ip",
    "http_true_client_ip",
    "http_x_forwarded_for",
    "x_forwarded_for",
    "forwarded_for",
    "xff",
    "request.headers.X-Forwarded-For",
    "request_X-Forwarded-For",
    "http_x_real_ip",
    "x_real_ip",
];
const SIZES: &[&str] = &[
    "bytes_sent",
    "body_bytes_sent",
    "bytes",
    "size",
    "response_size",
    "DownstreamContentSize",
    "sc-bytes",
    "EdgeResponseBytes",
    "httpRequest.responseSize",
];
/// The time fields, the most precise first.
pub const TIMES: &[&str] = &["msec", "StartUTC", "start_time", "EdgeStartTimestamp"];

/// Takes the part of a cell that is wanted.
type Cut = fn(&str) -> &str;

/// The columns that say who sent each request.
pub struct ClientColumns {
    peer: Option<usize>,
    /// X-Forwarded-For, if the clients are taken from it.
    forwarded: Option<usize>,
    /// The column that `--per` names, unless that is the client, and how the key is cut out of its cells.
    key: Option<(usize, Cut)>,
}

impl ClientColumns {
    pub fn find(table: &Table, key: Option<&str>, notes: &mut Notes) -> Result<Self> {
        let mut lists = FORWARDED_LISTS.iter().filter_map(|name| table.column_named(&[name]));
        let list = lists.clone().find(|&column| table.cells(column).next().is_some()).or(lists.next());
        let peer = table.column_named(CLIENTS).or(list);
        let has_a_proxy = |list: &usize| {
            is_proxied(table.sample.iter().map(|row| (client_address(cell(row, peer)), cell(row, Some(*list)))))
        };
        let column_of = |key: &str| match (table.column_named(&[key]), canonical_key(key)) {
            (column, CLIENT) if peer.is_some() && column.is_none_or(|it| Some(it) == peer) => Ok(None),
            (None, "path") if let Some(path) = table.column_named(PATHS) => Ok(Some(path)),
            (None, FORWARDED) if list.is_some() => Ok(list),
            (None, _) => named_column(table, "--per", key).map(Some),
            (column, _) => Ok(column),
        };
        let cut = |column: usize| -> Cut {
            match key.map(canonical_key) {
                Some("path") => without_query,
                _ if names_an_address(table.name(column)) => client_address,
                _ => |text| text,
            }
        };
        let key = key.map_or(Ok(None), column_of)?.map(|column| (column, cut(column)));
        let forwarded = list.filter(has_a_proxy);
        if forwarded.is_some() && key.is_none() {
            report_proxy(notes);
        }
        Ok(Self { peer, forwarded, key })
    }

    /// A request's client, and its value for the key of `--per`.
    #[inline]
    pub fn client_and_key<'r>(&self, row: &'r Row) -> (&'r str, &'r str) {
        let peer = client_address(cell(row, self.peer));
        let client = if self.forwarded.is_some() { behind_proxy(peer, cell(row, self.forwarded)) } else { peer };
        (client, self.key.map_or(client, |(column, cut)| cut(cell(row, Some(column)))))
    }
}

#[inline]
fn cell<'r>(row: &'r Row, column: Option<usize>) -> &'r str {
    column.and_then(|column| row.get(column)).unwrap_or("")
}

pub struct Reader<'a> {
    requests: Requests<'a>,
    clock: Clock,
    clients: ClientColumns,
    size: Option<usize>,
    durations: Option<NumberColumn>,
    /// The columns of the status and the request. A row with neither is a message of the server, such as its greeting.
    signs: Vec<usize>,
    messages: usize,
}

impl<'a> Reader<'a> {
    /// Returns `None` unless the table has a status and a request, or nginx's own fields, and no flag says that it is
    /// not a log.
    pub fn recognise(table: &Table, flags: &'a Flags, units: &mut Units, notes: &mut Notes) -> Option<Result<Self>> {
        let has = |names: &[&str]| table.column_named(names).is_some();
        let has_status = table.column_named(STATUSES).is_some_and(|status| table.numeric.get(status) == Some(&true));
        let is_of_nginx = has(&["remote_addr"]) && (has(&["msec"]) || flags.has(Key::Per));
        let are_rates = flags.peek(Key::Unit).and_then(Unit::recognise).is_some_and(Unit::is_rate);
        ((has_status && (has(REQUESTS) || has(PATHS)) || is_of_nginx) && !are_rates).then_some(())?;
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
        let (mut missing, clients) =
            (MissingOptions::default(), ClientColumns::find(table, flags.peek(Key::Per), notes)?);
        let mut requests = Requests::new(flags, units, clients.forwarded.is_some())?;
        let (clock, size) = (Clock::detect(table, time, flags, &mut missing, notes)?, table.column_named(SIZES));
        if size.is_none() && requests.counts_bytes {
            missing.add("no field is known to hold the responses' bytes; give --column and --kind packets");
        }
        let durations = durations::find(table, None, &flags.clone())?.and_then(Result::ok);
        let durations = durations.filter(|it| it.column != time && !durations::is_of_a_part(table.name(it.column)));
        let needs_durations = requests
            .needs_durations(!durations::marks_starts(table, time, durations.as_ref(), flags), durations.is_some())?;
        let signs = [STATUSES, REQUESTS, PATHS].into_iter().filter_map(|names| table.column_named(names)).collect();
        let durations = durations.filter(|_| needs_durations);
        if missing.is_empty() {
            Ok(Self { requests, clock, clients, size, durations, signs, messages: 0 })
        } else {
            Err(missing.into_error())
        }
    }

    pub fn add(&mut self, table: &Table) -> Result<()> {
        let read = table.each_row(|row| {
            if !self.signs.is_empty() && self.signs.iter().all(|&column| cell(row, Some(column)).is_empty()) {
                self.messages += 1;
                return Ok(());
            }
            let ((client, key), time) = (self.clients.client_and_key(row), self.clock.read(row)?);
            // Servers write -1 for a request that they did not finish.
            let duration = self.durations.as_ref().and_then(|column| column.read(row).ok().flatten());
            self.requests.add(Request { time, duration, client, key, size: cell(row, self.size) })
        });
        read.map(drop)
    }

    pub fn finish(self, notes: &mut Notes) -> Result<Readings> {
        if self.messages > 0 {
            notes.note(format!("skipped {} record(s) that have no status and no request", self.messages));
        }
        self.requests.finish(self.clock.calendar, notes)
    }
}
