//! The requests of an access log, one by one.

use crate::error::{Error, Result};
use crate::numeric::{largest, smallest};

/// Logs round their times to whole minutes or seconds. Rounding to milliseconds hardly changes a pool's waits.
const TICKS: [f64; 2] = [60.0, 1.0];
/// A list with fewer requests than this was probably typed by hand, and its round times are meant exactly.
const FEWEST_ROUNDED: usize = 50;

/// Logged requests, in any order. All times are in seconds.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct RequestLog {
    pub(super) times: Vec<f64>,
    /// How long before its time each request arrived. It is empty if the times are those of the arrivals.
    pub(super) leads: Vec<f64>,
    pub(super) services: Vec<f64>,
    pub(super) total_service: f64,
    /// Whether the services are the logged durations, which may include waits.
    pub(super) has_logged_services: bool,
    pub(super) tokens: Vec<f64>,
    /// What tells the clients apart, and each request's client.
    pub(super) clients: Option<(String, Vec<u32>)>,
    /// The unit that all times are whole multiples of, if it is coarse.
    pub(super) tick: Option<f64>,
    /// The first and the last arrival.
    pub(super) span: (f64, f64),
    /// The reading of the log's own clock at time 0, and how far local time is ahead of that clock.
    pub(super) origin: f64,
    pub(super) zone_offset: f64,
}

impl RequestLog {
    /// Requests that arrive at these times. To keep their digits, count them from about the first.
    pub fn new(times: Vec<f64>) -> Result<Self> {
        if times.iter().any(|time| !time.is_finite()) {
            return Err(Error::invalid("times", "every request needs a finite time"));
        }
        let is_rounded = |tick: &f64| times.len() >= FEWEST_ROUNDED && times.iter().all(|time| time % tick == 0.0);
        let tick = TICKS.into_iter().find(is_rounded);
        Self { tick, times, ..Self::default() }.with_span()
    }

    fn with_span(mut self) -> Result<Self> {
        let arrivals = || (0..self.times.len()).map(|request| self.arrival(request));
        self.span = (smallest(arrivals()), largest(arrivals()));
        let too_short = || Error::invalid("times", "a log needs requests at two different times at least");
        (self.span.0 < self.span.1).then_some(self).ok_or_else(too_short)
    }

    fn checked(&self, field: &'static str, values: Vec<f64>) -> Result<Vec<f64>> {
        let is_sound = values.len() == self.times.len() && values.iter().all(|it| it.is_finite() && *it >= 0.0);
        let fault = || Error::invalid(field, format!("{field} needs one number for each request, and none negative"));
        is_sound.then_some(values).ok_or_else(fault)
    }

    /// Says that each time marks the end of a request, which had arrived this long before.
    pub fn ending_after(mut self, durations: Vec<f64>) -> Result<Self> {
        self.leads = self.checked("durations", durations)?;
        self.with_span()
    }

    /// Gives each request the time for which it holds a server.
    pub fn with_services(mut self, services: Vec<f64>) -> Result<Self> {
        self.services = self.checked("services", services)?;
        (self.total_service, self.has_logged_services) = (self.services.iter().sum(), false);
        let all_zero = || Error::invalid("services", "every request takes no time, so there is no work for a server");
        (self.total_service > 0.0).then_some(self).ok_or_else(all_zero)
    }

    /// The same for response times as a server logged them. An answer warns if they seem to include waits.
    pub fn with_logged_services(self, durations: Vec<f64>) -> Result<Self> {
        Ok(Self { has_logged_services: true, ..self.with_services(durations)? })
    }

    /// Gives each request its tokens, for a [`Gateway`](super::Gateway).
    pub fn with_tokens(mut self, tokens: Vec<f64>) -> Result<Self> {
        self.tokens = self.checked("tokens", tokens)?;
        Ok(self)
    }

    /// Gives each request the number of its client, each of which then has a [`Gateway`](super::Gateway)'s limits to
    /// itself. `key` says what tells them apart.
    pub fn with_clients(self, key: &str, clients: Vec<u32>) -> Result<Self> {
        let fault = || Error::invalid("per", "every request needs its client");
        (clients.len() == self.times.len())
            .then_some(Self { clients: Some((key.into(), clients)), ..self })
            .ok_or_else(fault)
    }

    /// Sets the reading of the log's clock at time 0, which the rows of a schedule count from. Its intervals begin on
    /// round times of a local clock that is `zone_offset` ahead.
    pub fn starting_at(self, origin: f64, zone_offset: f64) -> Self {
        Self { origin, zone_offset, ..self }
    }

    /// Whether each request has its own service time.
    pub fn has_services(&self) -> bool {
        !self.services.is_empty()
    }

    pub(super) fn arrival(&self, request: usize) -> f64 {
        self.times[request] - self.leads.get(request).unwrap_or(&0.0)
    }

    pub(super) fn duration(&self) -> f64 {
        self.span.1 - self.span.0 + self.tick.unwrap_or(0.0)
    }
}
