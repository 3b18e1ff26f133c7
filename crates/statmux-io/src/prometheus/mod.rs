//! Reads series from Prometheus, or from any server with its HTTP API. See docs/prometheus.md.

mod access;
mod client;
mod grid;
mod pages;

use std::path::Path;
use std::time::Duration;

use access::{Access, Address, Credentials};
use client::{Client, Reply};
use grid::Grid;
use pages::Pages;

use crate::error::{Error, Result, quoted};
use crate::fetched::Fetched;
use crate::trace::TraceOptions;
use crate::units::Units;

/// Prometheus gives up a query after two minutes by default. Waiting a little longer lets its own message arrive.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(130);
/// Prometheus refuses a query for more points in a series than this.
const MOST_POINTS_IN_A_PAGE: i64 = 11_000;
/// A page that is too much for the server is asked for in quarters, down to this many points.
const FEWEST_POINTS_IN_A_PAGE: i64 = 100;

/// A server with the HTTP API of Prometheus. No other address is ever contacted, whether by a redirect or a proxy.
///
/// ```no_run
/// use statmux_io::{Prometheus, Scenario, TraceOptions};
///
/// let mut period = TraceOptions::default();
/// period.set("from", "-30d")?;
/// let server = Prometheus::at("http://localhost:9090")?;
/// let series = server.fetch(&["rate(node_network_receive_bytes_total{device='eth0'}[5m])"], &period, |_| {})?;
/// let scenario = Scenario::open(series.name(), &TraceOptions::default().with_fetched(series.clone()))?;
/// # Ok::<(), statmux_io::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Prometheus(Access);

impl Prometheus {
    /// Takes the URL below which `api/v1` lies. Nothing is sent yet.
    pub fn at(url: &str) -> Result<Self> {
        Ok(Self(Access { address: Address::parse(url)?, credentials: None, timeout: DEFAULT_TIMEOUT }))
    }

    /// Takes a bearer token, or `user:password`, from this file, or else from `STATMUX_PROMETHEUS_TOKEN` if that is set.
    /// The variable may have been meant for another server, so it is never sent unencrypted to another machine.
    pub fn with_token(self, file: Option<&Path>) -> Result<Self> {
        let of_file = file.map(Credentials::in_file).transpose()?;
        let credentials = of_file.map_or_else(|| Credentials::in_environment(&self.0.address), |it| Ok(Some(it)))?;
        Ok(Self(Access { credentials, ..self.0 }))
    }

    /// Sets the longest wait for one reply, written like `30s`.
    pub fn with_timeout(self, time: &str) -> Result<Self> {
        let timeout = Units::wall_time("--timeout", time)?;
        let is_usable = !timeout.is_zero() && timeout <= Duration::from_secs(86_400);
        is_usable
            .then_some(Self(Access { timeout, ..self.0 }))
            .ok_or_else(|| Error::new("--timeout must be above zero, and at most a day"))
    }

    /// Fetches all series of these PromQL queries, and calls `progress` with the share that is done.
    ///
    /// Of the options it takes `from`, `to`, `interval`, and the flag that interrupts. The period is by default the last
    /// week, or with [`with_whole_history`](TraceOptions::with_whole_history) the last two years.
    pub fn fetch(
        &self,
        queries: &[impl AsRef<str>],
        options: &TraceOptions,
        progress: impl Fn(f64),
    ) -> Result<Fetched> {
        let queries = Vec::from_iter(queries.iter().map(|query| query.as_ref().trim()));
        if queries.is_empty() || queries.contains(&"") {
            return Err(Error::new("--prometheus needs a --query, like 'rate(node_network_receive_bytes_total[5m])'"));
        }
        let grid = Grid::of(&queries, options, jiff::Timestamp::now().as_second())?;
        let (client, mut pages) = (Client::new(&self.0, options.interrupt.clone()), Pages::default());
        for (index, query) in queries.iter().enumerate() {
            let (query, before) = (grid.filled_in(query), pages.series());
            let (mut done, mut page) = (0, MOST_POINTS_IN_A_PAGE);
            while done < grid.points {
                let points = page.min(grid.points - done);
                match client.range(&query, &grid.part(done, points))? {
                    Reply::Data(data) => pages.add(&query, data).map(|()| done += points)?,
                    Reply::TooMuch(_) if points > FEWEST_POINTS_IN_A_PAGE => page = points / 4,
                    Reply::TooMuch(error) => return Err(error),
                }
                progress((index as f64 + done as f64 / grid.points as f64) / queries.len() as f64);
            }
            if pages.series() == before {
                let or_window =
                    if query.contains('[') { ", and that its window holds two scrapes, as [15m] does" } else { "" };
                let (query, period, said) = (quoted(&query), grid.in_words(), pages.warnings_in_words());
                return Err(Error::new(format!(
                    "Prometheus has no series for {query} {period}{said}; check the query and the period{or_window}"
                )));
            }
        }
        pages.into_fetched(&queries.join(", "), &grid)
    }
}
