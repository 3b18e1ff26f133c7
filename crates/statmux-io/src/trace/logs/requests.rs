//! Collects the requests of an access log, from lines or from records.

use crate::error::{Error, Result, quoted};
use crate::trace::clients::{CLIENT, ClientIndex, canonical_key};
use crate::trace::flags::Flags;
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::trace::samples::{Kind, Readings};
use crate::trace::selection::{Endpoints, Selection};
use crate::trace::table::{address, as_traffic, is_missing};
use crate::trace::times::Calendar;
use crate::units::Units;
use crate::units::spelling::Unit;

/// The requests are limited because each takes up to about 40 bytes of memory.
const MAX_REQUESTS: usize = 200_000_000;

/// Strips the port from an address, since a client has a new port for each connection.
#[inline]
pub fn without_port(client: &str) -> &str {
    let is_socket = || client.parse::<std::net::SocketAddr>().is_ok();
    client.rsplit_once(':').filter(|_| is_socket()).map_or(client, |socket| socket.0.trim_matches(['[', ']']))
}

pub struct Requests<'a> {
    selection: Selection,
    client: Option<&'a str>,
    /// The key that `--per` names. Without it the addresses are still kept, for a later question about clients.
    pub key: Option<&'a str>,
    pub counts_bytes: bool,
    seen: usize,
    readings: Readings,
}

impl<'a> Requests<'a> {
    pub fn new(flags: &'a Flags, units: &mut Units) -> Result<Self> {
        flags.is(Key::Kind, "packets");
        let counted = if flags.has(Key::Unit) { flags.counted_unit("an access log")? } else { Some(Unit::ITEMS) };
        let field = if counted.is_some() { "the log (without --unit B)" } else { "the log" };
        let (unit, interval) = (units.factor(field, counted.unwrap_or(Unit::BYTES))?, flags.interval(units)?);
        if counted.is_some() {
            units.name_items("the log", "requests");
        }
        let key = flags.get(Key::Per);
        let client_index = Some(ClientIndex::by(key.unwrap_or(CLIENT)));
        Ok(Self {
            selection: Selection::given(flags, &[Key::Host, Key::Net])?,
            client: flags.get(Key::Series),
            key,
            counts_bytes: counted.is_none(),
            seen: 0,
            readings: Readings { kind: Some(Kind::Packets), interval, unit, client_index, ..Readings::default() },
        })
    }

    /// Adds a request, where `client_key` is its value for the `--per` key.
    pub fn add(&mut self, time: i64, client: &str, client_key: &str, size: &str) -> Result<()> {
        self.seen += 1;
        self.readings.extend_recorded(time);
        let is_chosen =
            || self.selection.admits(&Endpoints { addresses: [address(client), None], ..Endpoints::default() });
        if self.selection.reads_headers() && !is_chosen() || self.client.is_some_and(|wanted| wanted != client) {
            return Ok(());
        }
        if self.readings.times.len() == MAX_REQUESTS {
            return Err(Error::past_limit("the log has more than the limit of 200 million requests; cut it"));
        }
        if let Some(Err(too_many)) =
            self.readings.client_index.as_mut().map(|client_index| client_index.add(client_key))
        {
            self.readings.client_index = self.key.map_or(Ok(None), |_| Err(too_many))?;
        }
        let amount = match self.counts_bytes.then(|| size.parse::<f64>()) {
            None => 1.0,
            _ if is_missing(size) => 0.0,
            Some(Ok(bytes)) if bytes.is_finite() => bytes,
            _ => return Err(Error::new(format!("{} is not a size in bytes", quoted(size)))),
        };
        self.readings.times.push(time);
        self.readings.values.push(as_traffic(amount * self.readings.unit, || size.into())?);
        Ok(())
    }

    pub fn finish(mut self, calendar: Calendar, notes: &mut Notes) -> Result<Readings> {
        let count = self.readings.times.len();
        if count == 0 {
            return Err(Error::new(format!("none of the {} requests is from the client that was chosen", self.seen)));
        }
        if self.readings.values.iter().all(|size| *size == 0.0) {
            return Err(Error::new("no line has a size after its status; leave out --unit to count the requests"));
        }
        let busiest = self.readings.client_index.as_ref().and_then(ClientIndex::busiest);
        if busiest.is_some_and(|it| it.0 == 1) && self.key.map(canonical_key) == Some(CLIENT) && self.client.is_none() {
            notes.warn(
                "all requests come from one address; if that is a proxy's, give --per forwarded, or the field that names \
                 the real client",
            );
        }
        let clients = busiest.map(|(count, name, most)| {
            format!(" from {count} client(s), of which {} made the most, {most}", quoted(name))
        });
        if clients.is_none() && self.key.is_none() {
            self.readings.client_index = None;
        }
        let what =
            if self.counts_bytes { "each response's bytes count at its time" } else { "give --unit B for their bytes" };
        notes.note(format!("read an access log of {count} requests{}; {what}", clients.unwrap_or_default()));
        Ok(Readings { calendar, ..self.readings })
    }
}
