//! Collects the requests of an access log, from lines or from records.

use super::period;
use crate::error::{Error, Result, quoted};
use crate::trace::clients::{CLIENT, ClientIndex, FORWARDED, canonical_key};
use crate::trace::flags::Flags;
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::trace::samples::{Kind, Readings};
use crate::trace::selection::{Endpoints, Selection};
use crate::trace::table::{address, as_traffic, is_missing};
use crate::trace::times::dst::{Rows, TimedRows};
use crate::trace::times::{Calendar, SECOND, nanoseconds};
use crate::units::Units;
use crate::units::spelling::Unit;

/// The requests are limited because each takes up to about 40 bytes of memory.
const MAX_REQUESTS: usize = 200_000_000;

pub struct Request<'a> {
    pub time: i64,
    /// Its duration in seconds, if that is needed and known.
    pub duration: Option<f64>,
    pub client: &'a str,
    /// Its value for the key of `--per`.
    pub key: &'a str,
    pub size: &'a str,
}

pub struct Requests<'a> {
    flags: &'a Flags,
    selection: Selection,
    client: Option<&'a str>,
    /// The key that `--per` names. Without it the addresses are still kept, for a later question about clients.
    pub key: Option<&'a str>,
    pub counts_bytes: bool,
    /// The name of the lines' format.
    pub format: Option<&'static str>,
    /// If the times mark the requests' ends, how long before them each arrived, in nanoseconds.
    leads: Option<Vec<i64>>,
    seen: usize,
    readings: Readings,
}

impl<'a> Requests<'a> {
    /// `is_proxied` says that the clients are those that a proxy forwarded, which a limiter must look for in a header.
    pub fn new(flags: &'a Flags, units: &mut Units, is_proxied: bool) -> Result<Self> {
        flags.is(Key::Kind, "packets");
        let counted = if flags.has(Key::Unit) { flags.counted_unit("an access log")? } else { Some(Unit::ITEMS) };
        let field = if counted.is_some() { "the log (without --unit B)" } else { "the log" };
        let (unit, interval) = (units.factor(field, counted.unwrap_or(Unit::BYTES))?, flags.interval(units)?);
        if counted.is_some() {
            units.name_items("the log", "requests");
        }
        let key = flags.get(Key::Per);
        let own = key.filter(|key| canonical_key(key) != CLIENT);
        let client_index = Some(ClientIndex::by(own.unwrap_or(if is_proxied { FORWARDED } else { CLIENT })));
        Ok(Self {
            flags,
            format: None,
            leads: None,
            selection: Selection::given(flags, &[Key::Host, Key::Net])?,
            client: flags.get(Key::Series),
            key,
            counts_bytes: counted.is_none(),
            seen: 0,
            readings: Readings { kind: Some(Kind::Packets), interval, unit, client_index, ..Readings::default() },
        })
    }

    /// Whether each request is to be moved back from its end to its arrival. The bytes of a response are not, as they
    /// are sent towards its end.
    pub fn needs_durations(&mut self, format_marks_ends: bool, has_durations: bool) -> Result<bool> {
        let given = if self.counts_bytes { None } else { self.flags.marks_ends() };
        if given == Some(true) && !has_durations {
            return Err(Error::new(
                "--time-marks end needs each request's duration with its unit, and the log has none",
            ));
        }
        self.leads = (!self.counts_bytes && has_durations && given.unwrap_or(format_marks_ends)).then(Vec::new);
        Ok(self.leads.is_some())
    }

    #[inline]
    pub fn add(&mut self, Request { time, duration, client, key: client_key, size }: Request) -> Result<()> {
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
            Some(Ok(bytes)) if bytes.fract() == 0.0 => bytes,
            _ => return Err(Error::new(format!("{} is not a size in bytes", quoted(size)))),
        };
        self.readings.times.push(time);
        self.leads.iter_mut().for_each(|leads| leads.push(duration.map_or(0, nanoseconds)));
        self.readings.values.push(as_traffic(amount * self.readings.unit, || size.into())?);
        Ok(())
    }

    /// Moves each time back to its request's arrival, unless that was long before the log began.
    fn move_to_arrivals(&mut self, mut leads: Vec<i64>) {
        let times = &mut self.readings.times;
        // Whole seconds stay whole, since an answer's range depends on seeing that the times were rounded.
        if times.iter().all(|time| time % SECOND == 0) {
            leads.iter_mut().for_each(|lead| *lead = lead.saturating_add(SECOND / 2) / SECOND * SECOND);
        }
        let begins = period::covered(times.iter().zip(&leads).map(|(&end, &lead)| end.saturating_sub(lead)..end)).start;
        for (time, lead) in times.iter_mut().zip(leads) {
            *time = Some(time.saturating_sub(lead)).filter(|arrival| *arrival >= begins).unwrap_or(*time);
        }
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
                "all requests come from one address; if that is a proxy's, log X-Forwarded-For, or give as --per the field \
                 that names the real client",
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
        let format = self.format.map_or(String::new(), |name| format!(", in the {name} format"));
        notes.note(format!("read an access log of {count} requests{}{format}; {what}", clients.unwrap_or_default()));
        let mut calendar = calendar;
        if let Some(leads) = self.leads.take() {
            // A change of the clock shows only in the order in which the times were logged.
            if std::mem::take(&mut calendar.may_have_dst) {
                let Readings { times, values, .. } = &mut self.readings;
                TimedRows { times, values, rows: Rows::Events }.correct(&mut calendar, notes);
            }
            self.move_to_arrivals(leads);
            notes.note("each request arrived its duration before its time, which marks its end; --time-marks start changes that");
        }
        Ok(Readings { calendar, ..self.readings })
    }
}

/// The path in a request's target, which is what `--per path` groups by.
pub fn without_query(target: &str) -> &str {
    target.split('?').next().unwrap_or("")
}
