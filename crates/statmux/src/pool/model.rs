//! A pool and the requests that it gets.

use std::sync::Arc;

use super::demand_table::DemandTable;
use super::log::RequestLog;
use super::question::PoolTarget;
use crate::error::{Error, Result, positive};
use crate::traffic::{Class, Holding, Model, Source};

/// Erlang's formulas take about a millisecond at this size.
pub(super) const MOST_SERVERS: u64 = 1_000_000_000;
/// A simulation keeps histograms for each class.
const MOST_CLASSES: usize = 100;
/// At a load this close to 1, the rounding of the inputs alone would move the wait by about a millionth.
const HIGHEST_LOAD: f64 = 1.0 - 1e-9;

/// A class of clients, with the time for which each of its requests holds a server.
#[derive(Debug, Clone, PartialEq)]
pub struct RequestClass {
    pub(super) class: Class,
    pub(super) service: Holding,
    pub(super) targets: Vec<PoolTarget>,
}

impl RequestClass {
    /// Each of the class's packets is a request, and with no packet size its rates are in requests. A class with a
    /// [priority](Class::with_priority) goes ahead in the queue, but takes no server from a request that has one.
    pub fn new(class: Class, service: Holding) -> Result<Self> {
        let of_a_link = [
            ("weight", class.weight().is_some()),
            ("buffer", class.buffer().is_some()),
            ("target", !class.targets().is_empty()),
            ("initial", !class.initial.is_empty()),
            ("transport", class.transport.is_some() || class.tcp != Default::default()),
        ];
        if let Some((key, _)) = of_a_link.into_iter().find(|it| it.1) {
            return Err(Error::invalid(
                key,
                format!("{key} is for a class on a link, not for one in a pool of servers"),
            ));
        }
        if matches!(class.source.0, Model::Gaussian(_) | Model::Regulated(_) | Model::Trace(_)) {
            let message =
                "a pool takes poisson, on-off, markov, poisson-bursts and constant classes, or else one log alone";
            return Err(Error::invalid("model", message));
        }
        Error::if_missing(Vec::from_iter(class.missing_burst_length()))?;
        let class = if class.packet_sizes().is_some() { class } else { class.with_packet(1.0)? };
        Ok(Self { class, service, targets: Vec::new() })
    }

    /// One class of Poisson requests at this rate.
    pub fn poisson(name: &str, arrival_rate: f64, service: Holding) -> Result<Self> {
        Self::new(Class::new(name, 1, Source::poisson(arrival_rate, 1.0, 0.0)?)?, service)
    }

    /// Adds a target of its own, which holds in any question that is given none.
    pub fn with_target(mut self, target: PoolTarget) -> Result<Self> {
        self.targets.push(target.checked()?);
        Ok(self)
    }

    /// Its clients.
    pub fn class(&self) -> &Class {
        &self.class
    }

    /// The time for which one request holds a server.
    pub fn service(&self) -> Holding {
        self.service
    }

    /// Its own targets.
    pub fn targets(&self) -> &[PoolTarget] {
        &self.targets
    }

    /// The size of one request, in the unit of the class's rates.
    pub(super) fn request_size(&self) -> f64 {
        self.class.packet_sizes().map_or(1.0, |sizes| sizes.mean)
    }

    /// The mean number of its requests in a unit of time.
    pub fn arrival_rate(&self) -> f64 {
        self.class.mean_rate() / self.request_size()
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Demand {
    Clients(Vec<RequestClass>),
    /// The service time is drawn at random if it is given here, and is otherwise each request's own.
    Log(Arc<RequestLog>, Option<Holding>),
    Table(Arc<DemandTable>, Holding),
}

/// Like servers, one queue, and the requests that come to it.
#[derive(Debug, Clone, PartialEq)]
pub struct Pool {
    pub(super) demand: Demand,
    pub(super) servers: Option<u64>,
    pub(super) places: Option<u64>,
    pub(super) patience: Option<f64>,
}

impl Pool {
    fn of(demand: Demand) -> Self {
        Self { demand, servers: None, places: None, patience: None }
    }

    /// A pool for modelled clients, in the steady state.
    pub fn new(classes: impl IntoIterator<Item = RequestClass>) -> Result<Self> {
        let classes = Vec::from_iter(classes);
        if classes.len() > MOST_CLASSES {
            return Err(Error::past_limit(format!("a pool has at most {MOST_CLASSES} classes, not {}", classes.len())));
        }
        crate::link::Multiplexer::new(classes.iter().map(|it| it.class.clone()))?;
        Ok(Self::of(Demand::Clients(classes)))
    }

    /// A pool that starts idle and gets the requests of a log. A `service` takes the place of their own times.
    pub fn of_log(log: impl Into<Arc<RequestLog>>, service: Option<Holding>) -> Self {
        Self::of(Demand::Log(log.into(), service))
    }

    /// A pool that starts idle and gets Poisson requests at the rates of a table. Where the table has its own mean
    /// service times, `service` gives only the shape of their distribution.
    pub fn of_table(table: impl Into<Arc<DemandTable>>, service: Holding) -> Self {
        Self::of(Demand::Table(table.into(), service))
    }

    /// Sets the number of servers.
    pub fn with_servers(self, servers: u64) -> Result<Self> {
        match servers {
            0 => Err(Error::invalid("servers", "servers must be at least 1")),
            1..=MOST_SERVERS => Ok(Self { servers: Some(servers), ..self }),
            _ => Err(Error::past_limit(format!("servers is past the limit of {MOST_SERVERS}"))),
        }
    }

    /// Limits the requests that can wait, beside those that have a server. One that finds no place is lost.
    pub fn with_places(self, places: u64) -> Result<Self> {
        let too_many = || Error::past_limit(format!("places is past the limit of {MOST_SERVERS}"));
        (places <= MOST_SERVERS).then_some(Self { places: Some(places), ..self }).ok_or_else(too_many)
    }

    /// Makes a waiting request leave after an exponential time with this mean.
    pub fn with_patience(self, patience: f64) -> Result<Self> {
        Ok(Self { patience: Some(positive("patience", patience)?), ..self })
    }

    /// The number of servers, if it is set.
    pub fn servers(&self) -> Option<u64> {
        self.servers
    }

    /// The room to wait, if it is limited.
    pub fn places(&self) -> Option<u64> {
        self.places
    }

    /// The mean patience, if requests leave.
    pub fn patience(&self) -> Option<f64> {
        self.patience
    }

    /// The modelled classes. A log or a table has none.
    pub fn classes(&self) -> &[RequestClass] {
        if let Demand::Clients(classes) = &self.demand { classes } else { &[] }
    }

    /// The time that its log or its table covers. Modelled clients have none.
    pub fn duration(&self) -> Option<f64> {
        match &self.demand {
            Demand::Clients(_) => None,
            Demand::Log(log, _) => Some(log.duration()),
            Demand::Table(table, _) => Some(table.duration()),
        }
    }

    /// The mean number of requests in a unit of time.
    pub fn arrival_rate(&self) -> f64 {
        match &self.demand {
            Demand::Clients(classes) => classes.iter().map(RequestClass::arrival_rate).sum(),
            Demand::Log(log, _) => log.times.len() as f64 / log.duration(),
            Demand::Table(table, _) => table.total() / table.duration(),
        }
    }

    /// The mean number of servers that the requests would keep busy if all were served, in erlangs.
    pub fn offered_load(&self) -> f64 {
        match &self.demand {
            Demand::Clients(classes) => classes.iter().map(|it| it.arrival_rate() * it.service.mean).sum(),
            Demand::Log(_, Some(service)) => self.arrival_rate() * service.mean,
            Demand::Log(log, None) => log.total_service / log.duration(),
            Demand::Table(table, service) => table.total_service(service) / table.duration(),
        }
    }

    /// The mean time for which a request holds a server.
    pub fn mean_service(&self) -> f64 {
        self.offered_load() / self.arrival_rate()
    }

    /// Whether some requests may be refused or may leave, so that the queue stays finite at any load.
    pub fn sheds_load(&self) -> bool {
        self.places.is_some() || self.patience.is_some()
    }

    /// The fewest servers with which the queue stays finite. A log or a table ends, so it does with any number.
    pub(super) fn fewest_stable(&self) -> u64 {
        if self.sheds_load() || self.duration().is_some() { 1 } else { (self.offered_load() / HIGHEST_LOAD) as u64 + 1 }
    }

    /// The rate at which one waiting request leaves.
    pub(super) fn leaving(&self) -> f64 {
        self.patience.map_or(0.0, f64::recip)
    }

    /// The classes that send, each with its place. With a `class`, that one alone.
    pub(super) fn sending(&self, class: Option<usize>) -> impl Iterator<Item = (usize, &RequestClass)> + Clone {
        let all = self.classes().iter().enumerate();
        all.filter(move |(place, it)| class.is_none_or(|class| class == *place) && it.arrival_rate() > 0.0)
    }

    /// The mean rate of one class's requests, or of all.
    pub(super) fn rate_of(&self, class: Option<usize>) -> f64 {
        self.sending(class).map(|it| it.1.arrival_rate()).sum()
    }

    /// A class's turn in the order of service, from 0. Classes of one priority have the same.
    pub(super) fn rank(&self, class: usize) -> usize {
        let order = |it: &RequestClass| it.class.priority().map_or(u64::MAX, u64::from);
        let ahead = self.sending(None).map(|it| order(it.1)).filter(|it| *it < order(&self.classes()[class]));
        std::collections::BTreeSet::from_iter(ahead).len()
    }

    /// The turn of the classes that are served last.
    pub(super) fn last_rank(&self) -> usize {
        self.sending(None).map(|(class, _)| self.rank(class)).max().unwrap_or(0)
    }

    pub(super) fn place_of(&self, name: &str) -> Result<usize> {
        let names = Vec::from_iter(self.classes().iter().map(|it| it.class.name()));
        names.iter().position(|known| *known == name).ok_or_else(|| match names.is_empty() {
            true => Error::invalid("class", "a log or a table has no classes; leave out class"),
            false => Error::invalid("class", format!("there is no class {name:?}; the classes are {names:?}")),
        })
    }

    /// The same pool with another number of clients in one class.
    pub fn with_count(&self, class: &str, count: u64) -> Result<Self> {
        let (place, mut classes) = (self.place_of(class)?, self.classes().to_vec());
        classes[place].class = classes[place].class.clone().with_count(count)?;
        Ok(Self { demand: Demand::Clients(classes), ..*self })
    }
}
