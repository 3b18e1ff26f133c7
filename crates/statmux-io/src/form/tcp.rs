//! Reads the fields about TCP: the senders' transport and connections, and the targets for downloads.

use statmux::network::Network;
use statmux::request::{Ask, Request};
use statmux::{Target, TcpSettings, Transport};

use super::read::Form;
use crate::error::{Error, Result};
use crate::options::flag;
use crate::scenario::{DEFAULT_DOWNLOAD_QUANTILE, Field, Reader, Scenario, tcp};
use crate::units::{Expected, Units};

/// With no traffic given, the one long download comes from a server that is so many times as fast as the limit or the link.
const SERVER_SPEED: f64 = 10.0;

impl Form {
    fn transport(&self) -> Result<Option<Transport>> {
        self.one("transport")?.map(|text| text.parse().map_err(Error::from_model)).transpose()
    }

    /// In a recovery, `within` is the time to drain in, and says nothing of downloads.
    pub(super) fn without_a_time_to_drain(&self) -> Self {
        self.without(if self.question == Ask::Recover { &["within"] } else { &[] })
    }

    /// The settings that the form gives with one value each. A list of round trips goes into the request.
    fn tcp_settings(&self, keys: &[&'static str], units: &mut Units) -> Result<TcpSettings> {
        let (mut reader, flags) = (Reader::with_units(units), Field::from_flags(&self.each_one(keys)?));
        let settings = reader.tcp(&flags)?;
        *units = reader.units;
        match self
            .without_a_time_to_drain()
            .first_given(&[&tcp::KEYS[..], &["within", "test_connections"]].concat())
            .filter(|_| !units.suit_tcp())
        {
            Some(key) => Err(Error::new(format!("{} {}", flag(key), tcp::NEEDS_BITS))),
            None => Ok(settings),
        }
    }

    /// Refuses settings that would change nothing, as the question takes the senders to keep their pace.
    fn require_a_use_for_tcp(&self, has_tcp: bool, has_a_target_for_downloads: bool) -> Result<()> {
        let is_of_downloads = matches!(self.question, Ask::Speed | Ask::Describe)
            || has_a_target_for_downloads
            || self.without_a_time_to_drain().first_given(&["slow", "within"]).is_some();
        if let Some(key) = self.first_given(&tcp::KEYS).filter(|_| self.question == Ask::Blocking) {
            return Err(Error::new(format!("{} is for TCP, and changes nothing for calls", flag(key))));
        }
        match self.first_given(&tcp::KEYS).filter(|_| !has_tcp && !is_of_downloads) {
            Some(key) => Err(Error::new(format!(
                "{} is for TCP, but in this question the senders keep their pace; add --transport tcp, or leave it out",
                flag(key)
            ))),
            None => Ok(()),
        }
    }

    /// Applies the fields to one link.
    pub(super) fn change_transport(&self, scenario: &mut Scenario) -> Result<()> {
        let (settings, mut link) =
            (self.tcp_settings(&tcp::KEYS[1..], &mut scenario.units)?, scenario.multiplexer.clone());
        if scenario.units.suit_tcp() {
            link = link.clone().with_tcp(settings.or(link.tcp().unwrap_or_default()));
        }
        if let Some(transport) = self.transport()? {
            link = link.with_usual_transport(transport).map_err(Error::from_model)?;
            if link.classes().iter().all(|class| class.transport() != Some(transport)) {
                return Err(Error::new(format!(
                    "--transport is for classes with bursts that have none of their own, and no class takes {transport}"
                )));
            }
        }
        let has_targets = link.classes().iter().flat_map(|class| class.targets()).any(|it| it.is_of_downloads());
        self.require_a_use_for_tcp(link.has_tcp(), has_targets).map(|()| scenario.multiplexer = link)
    }

    /// Applies them to a network.
    pub(super) fn with_transport(&self, mut network: Network, units: &mut Units) -> Result<Network> {
        let settings = self.tcp_settings(&tcp::KEYS, units)?;
        network = self.transport()?.into_iter().fold(network, Network::with_usual_transport);
        self.require_a_use_for_tcp(
            network.has_tcp(),
            self.first_given(&["loss", "delay", "blocking"]).is_none()
                && !matches!(self.question, Ask::Loss | Ask::Delay | Ask::Blocking),
        )?;
        Ok(if self.first_given(&tcp::KEYS).is_some() { network.with_tcp(settings) } else { network })
    }

    /// The same form with one long download as its traffic, if it asks about TCP at a link or a policer and has none.
    pub(super) fn with_a_long_download(&self) -> Result<Option<Self>> {
        let traffic = ["count", "peak", "mean", "mean_on", "plan", "constant", "erlangs"];
        let is_of_tcp = self.transport()? == Some(Transport::Tcp)
            || self.transport()?.is_none() && self.first_given(&[&tcp::KEYS[..], &["throughput"]].concat()).is_some();
        let key = match self.question {
            Ask::Limit | Ask::SizeBurst => "rate",
            Ask::Delay | Ask::Loss | Ask::SizeBuffer => "capacity",
            _ => return Ok(None),
        };
        if !is_of_tcp || self.first_given(&traffic).is_some() {
            return Ok(None);
        }
        let fastest = self.quantities(key, Expected::Rate, &mut Units::default())?.into_iter().reduce(f64::max);
        let fastest = fastest.ok_or_else(|| Error::new(format!("input is missing: give {}", flag(key))))?;
        let mut form = self.without(&["transport"]);
        form.set("constant", [format!("{} bit/s", SERVER_SPEED * fastest)])?.set("transport", ["tcp"])?;
        Ok(Some(form))
    }

    /// Reads the round trips, the test's connections, the throughput, and the deadline or the targets for downloads.
    pub(super) fn add_tcp_fields(&self, request: &mut Request, units: &mut Units) -> Result<()> {
        request.rtt = self.quantities("rtt", Expected::Time, units)?;
        (request.test_connections, request.throughput) = (self.whole("test_connections")?, self.number("throughput")?);
        let (times, volumes) =
            (self.quantities("within", Expected::Time, units)?, self.quantities("volume", Expected::Amount, units)?);
        let volume = match (&times[..], &volumes[..]) {
            ([], []) => return Ok(()),
            ([_, ..], &[volume]) => volume,
            _ => return Err(Error::new("--within and one --volume go together, like --within 1s --volume 2MB")),
        };
        if let Some(other) = self.first_given(&["loss", "overflow", "delay", "slow", "blocking", "share", "test"]) {
            return Err(Error::new(format!(
                "--within does not go with {}; for several targets, give them to the classes of a scenario",
                flag(other)
            )));
        }
        let quantiles = std::mem::take(&mut request.quantile);
        match (self.question, &times[..]) {
            (Ask::Speed, _) if quantiles.iter().any(|&quantile| quantile > 0.5) => {
                return Err(Error::new("with --within, speed gives the share that is late, so leave out --quantile"));
            }
            (Ask::Speed, &[time]) => request.deadline = Some((volume, time)),
            (Ask::Speed, _) => return Err(Error::new("--within takes one value here")),
            _ => {
                let quantiles = if quantiles.is_empty() { vec![DEFAULT_DOWNLOAD_QUANTILE] } else { quantiles };
                if times.len().saturating_mul(quantiles.len()) > statmux::request::MOST_CASES {
                    return Err(Error::past_limit("the lists of --within and --quantile cross to too many cases"));
                }
                let targets =
                    |&time: &f64| quantiles.iter().map(move |&quantile| Target::Download { volume, time, quantile });
                request.target = times.iter().flat_map(targets).collect();
            }
        }
        Ok(())
    }
}
