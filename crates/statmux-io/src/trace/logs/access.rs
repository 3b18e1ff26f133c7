//! Web access logs: the common and combined formats, and records with a status and a request, as in JSON lines.

use std::collections::HashMap;

use crate::error::{Error, Result, quoted};
use crate::trace::flags::Flags;
use crate::trace::needs::Needs;
use crate::trace::notes::{Notes, SMALL_SHARE};
use crate::trace::options::Key;
use crate::trace::samples::{Kind, Readings};
use crate::trace::selection::{Ends, Selection};
use crate::trace::table::{Clock, Table, address, as_traffic, is_missing, named_column, time_column};
use crate::trace::times::stamp::Stamp;
use crate::trace::times::{Calendar, Dating};
use crate::units::Units;
use crate::units::spelling::Unit;

/// The fields of nginx, Apache, Caddy, Traefik, Envoy and IIS.
const STATUSES: &[&str] =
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
const CLIENTS: &[&str] = &[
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
/// The finest first.
const TIMES: &[&str] = &["msec", "StartUTC", "start_time"];
/// A log is known by one of its first so many lines, as a rotated one may begin in mid-line.
const OPENING_LINES: usize = 3;
/// Of those that are counted for the note.
const MOST_CLIENTS: usize = 1_000_000;

/// The requests as they are gathered.
struct Requests<'a> {
    selection: Selection,
    client: Option<&'a str>,
    counts_bytes: bool,
    clients: HashMap<String, usize>,
    seen: usize,
    readings: Readings,
}

impl<'a> Requests<'a> {
    fn new(flags: &'a Flags, units: &mut Units) -> Result<Self> {
        flags.is(Key::Kind, "packets");
        let counted = if flags.has(Key::Unit) { flags.counted_unit("an access log")? } else { Some(Unit::ITEMS) };
        let field = if counted.is_some() { "the log, which without --unit B" } else { "the log" };
        let (unit, interval) = (units.factor(field, counted.unwrap_or(Unit::BYTES))?, flags.interval(units)?);
        Ok(Self {
            selection: Selection::given(flags, &[Key::Host, Key::Net])?,
            client: flags.get(Key::Series),
            counts_bytes: counted.is_none(),
            clients: HashMap::new(),
            seen: 0,
            readings: Readings { kind: Some(Kind::Packets), interval, unit, ..Readings::default() },
        })
    }

    fn add(&mut self, time: i64, client: &str, size: &str) -> Result<()> {
        self.seen += 1;
        self.readings.was_recorded_at(time);
        let is_chosen = || self.selection.admits(&Ends { addresses: [address(client), None], ..Ends::default() });
        if self.selection.reads_headers() && !is_chosen() || self.client.is_some_and(|wanted| wanted != client) {
            return Ok(());
        }
        let has_room = self.clients.len() < MOST_CLIENTS && !client.is_empty();
        match self.clients.get_mut(client) {
            Some(count) => *count += 1,
            None => self.clients.extend(has_room.then(|| (client.to_string(), 1))),
        }
        let amount = match size.parse::<f64>() {
            _ if !self.counts_bytes => 1.0,
            _ if is_missing(size) => 0.0,
            Ok(bytes) if bytes.is_finite() => bytes,
            _ => return Err(Error::new(format!("{} is not a size in bytes", quoted(size)))),
        };
        self.readings.times.push(time);
        self.readings.values.push(as_traffic(amount * self.readings.unit, || size.into())?);
        Ok(())
    }

    fn finish(self, calendar: Calendar, notes: &mut Notes) -> Result<Readings> {
        let count = self.readings.times.len();
        if count == 0 {
            return Err(Error::new(format!("none of the {} requests is from the client that was chosen", self.seen)));
        }
        if self.readings.values.iter().all(|size| *size == 0.0) {
            return Err(Error::new("no line has a size after its status; leave out --unit to count the requests"));
        }
        let busiest = self.clients.iter().max_by_key(|(client, count)| (**count, std::cmp::Reverse(*client)));
        let clients = busiest.map_or(String::new(), |(client, most)| {
            format!(" from {} client(s), of which {} made the most, {most}", self.clients.len(), quoted(client))
        });
        let what =
            if self.counts_bytes { "each response's bytes count at its time" } else { "give --unit B for their bytes" };
        notes.note(format!("read an access log of {count} requests{clients}; {what}"));
        Ok(Readings { calendar, ..self.readings })
    }
}

/// The client, the time and the size in a line like `host ident user [time] "request" status size`. A virtual host may
/// come first.
fn fields(line: &str) -> Option<[&str; 3]> {
    let (who, rest) = line.split_once(" [")?;
    let (time, rest) = rest.split_once("] ")?;
    let mut rest = rest.trim_start_matches(|it: char| it != '"').strip_prefix('"')?;
    let size = loop {
        rest = rest.split_once("\" ")?.1;
        let mut words = rest.split(' ');
        let (status, size) = (words.next()?, words.next()?);
        // A request may hold a quotation mark of its own.
        if status.len() == 3 && status.bytes().all(|byte| byte.is_ascii_digit()) {
            break size;
        }
    };
    let mut names = who.split(' ');
    let first = names.next()?;
    let has_virtual_host = who.bytes().filter(|byte| *byte == b' ').count() > 2;
    let client = names.next().filter(|second| has_virtual_host && address(second).is_some()).unwrap_or(first);
    Some([client.trim_end_matches(','), time, size])
}

pub fn from_text(text: &str, flags: &Flags, units: &mut Units, notes: &mut Notes) -> Option<Result<Readings>> {
    let stamp = |time: &str| Stamp::parse(time).filter(|stamp| stamp.day.is_some_and(|day| day.has_year()));
    let first = text.lines().take(OPENING_LINES).find_map(|line| stamp(fields(line)?[1]))?;
    // Whoever names a column reads it as a table.
    (!flags.has(Key::Column)).then_some(())?;
    let mut read = || {
        let (mut requests, mut last, mut odd) = (Requests::new(flags, units)?, ("", None), Vec::new());
        for (index, line) in text.lines().enumerate().filter(|line| !line.1.trim().is_empty()) {
            let found = fields(line);
            if let Some([_, time, _]) = found.filter(|found| found[1] != last.0) {
                last = (time, stamp(time).and_then(|stamp| stamp.instant(None)));
            }
            match found.zip(last.1) {
                Some(([client, _, size], time)) => {
                    requests.add(time, client, size).map_err(|it| it.on_line(index + 1))?
                }
                None => odd.push(index + 1),
            }
        }
        if odd.len() > 1 && odd.len() as f64 > SMALL_SHARE * requests.seen as f64 {
            let message =
                format!("{} lines are not in the common or the combined log format, as this one is not", odd.len());
            return Err(Error::new(message).on_line(odd[0]));
        }
        if let Some(line) = odd.first() {
            notes.flaw(
                odd.len(),
                requests.seen,
                format!("skipped {} line(s) that are no requests, from line {line}", odd.len()),
            );
        }
        let calendar = Calendar {
            offset: first.offset.unwrap_or(0),
            may_jump: first.offset.is_none(),
            ..Calendar::of(Dating::Dates)
        };
        requests.finish(calendar, notes)
    };
    Some(read())
}

/// `None` unless the table has a status and a request, and the user has not said that it is something else.
pub fn from_table(table: &Table, flags: &Flags, units: &mut Units, notes: &mut Notes) -> Option<Result<Readings>> {
    let (status, _) = table.column_named(STATUSES).zip(table.column_named(REQUESTS))?;
    let are_rates = flags.peek(Key::Unit).and_then(Unit::recognise).is_some_and(Unit::is_rate);
    (table.numeric.get(status) == Some(&true) && !are_rates).then_some(())?;
    (!flags.has(Key::Column) && flags.peek(Key::Kind).is_none_or(|kind| kind == "packets")).then_some(())?;
    // A series of counts may be split by status and path as well.
    table.column_named(&["value", "_value", "count", "requests"]).is_none().then_some(())?;
    let mut read = || {
        let given =
            flags.get(Key::TimeColumn).map(|choice| named_column(table, "--time-column", choice)).transpose()?;
        let time = given
            .or(table.column_named(TIMES))
            .map_or_else(|| time_column(table, None, None, flags), |it| Ok(Some(it)))?;
        let time = time.ok_or_else(|| Error::new("the requests need their times; give --time-column"))?;
        let (mut needs, mut requests) = (Needs::default(), Requests::new(flags, units)?);
        let mut clock = Clock::detect(table, time, flags, &mut needs, notes)?;
        let (client, size) = (table.column_named(CLIENTS), table.column_named(SIZES));
        if size.is_none() && requests.counts_bytes {
            needs.add("no field is known to hold the responses' bytes; give --column and --kind packets");
        }
        if !needs.is_empty() {
            return Err(needs.into_error());
        }
        table.each_row(|record| {
            let cell = |column: Option<usize>| column.and_then(|column| record.get(column)).unwrap_or("");
            let host = cell(client).parse::<std::net::SocketAddr>().map(|socket| socket.ip().to_string());
            requests.add(clock.read(record)?, host.as_deref().unwrap_or(cell(client)), cell(size))
        })?;
        requests.finish(clock.calendar, notes)
    };
    Some(read())
}
