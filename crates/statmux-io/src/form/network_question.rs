//! Turns a form into a question about a network, and applies its what-ifs.

use statmux::network::{Failure, Network, NetworkClass, NetworkQuestion, Port};
use statmux::request::{Ask, Request};
use statmux::{Cause, Choice, Options, Target, Warning};

use super::lists;
use super::read::Form;
use crate::error::{Error, Result, quoted};
use crate::network::NetworkScenario;
use crate::options::{Group, flag};
use crate::scenario::Reader;
use crate::units::{Units, spelling};

const USUAL_SLOW: f64 = 0.01;
const USUAL_YEARS: f64 = 3.0;
/// The fields that any network takes, beside whole groups, and those that only one from tables takes.
const FIELDS: &str = "direction method class target_class by_class slow share blocking loss delay quantile years ports \
                      capacity plan count source_class mean_on packet cell within volume";
const FIELDS_OF_TABLES: [&str; 4] = ["mean", "mean_up", "activity", "columns"];

/// What a form asks of a network.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct NetworkRequest {
    /// The sort of question.
    pub ask: Ask,
    /// The question itself. For a report, it is the plan of upgrades if `years` is given, and otherwise the loads.
    pub question: NetworkQuestion,
    /// The methods that answer.
    pub method: Choice,
    /// The effort to spend.
    pub options: Options,
    /// The targets that were given, which must all hold.
    pub targets: Vec<Target>,
    /// The share of its plan below which a download is slow, if one was given.
    pub share: Option<f64>,
    /// The class that was named.
    pub class: Option<String>,
    /// The link that was named.
    pub link: Option<String>,
    /// Whether a direction was chosen. Otherwise a check takes both, if both are known.
    pub is_of_one_direction: bool,
    /// Whether the question is a plan of upgrades.
    pub is_a_plan: bool,
    /// Whether the named link is there for a new capacity or plan, and so does not narrow the question.
    pub changes_its_link: bool,
    /// The strictest of the classes' own targets for slow downloads.
    own_slow: Option<f64>,
}

impl NetworkRequest {
    /// The share of slow downloads that was given as the target, or else the strictest class's, or else 1%.
    pub fn slow(&self) -> f64 {
        self.targets
            .iter()
            .find(|it| matches!(it, Target::Slow(_)))
            .map(|it| it.probability())
            .or(self.own_slow)
            .unwrap_or(USUAL_SLOW)
    }
}

impl Form {
    /// Applies the form's what-ifs to a network, and returns the request about it. A report or a check is read as
    /// [`Ask::Describe`].
    pub fn about_network(&self, scenario: &mut NetworkScenario) -> Result<NetworkRequest> {
        self.refuse_strays(scenario.text.is_none())?;
        let units = &mut scenario.units;
        let mut asked = Request::new(self.question);
        (asked.target, asked.quantile) = (self.targets()?, self.numbers("quantile")?);
        self.add_tcp_fields(&mut asked, units)?;
        self.add_delays(&mut asked, units)?;
        if asked.target.len() > 1 {
            return Err(Error::new("a network takes one value for its target, not a list"));
        }
        let own_targets = scenario.network.classes().flat_map(statmux::Class::targets);
        let mut request = NetworkRequest {
            changes_its_link: self.first_given(&["plan", "capacity"]).is_some(),
            own_slow: own_targets
                .filter(|it| matches!(it, Target::Slow(_)))
                .map(|it| it.probability())
                .reduce(f64::min),
            ask: self.question,
            question: NetworkQuestion::loads(),
            method: Choice::from_names(self.items("method")).map_err(Error::from_model)?,
            options: self.options(units)?,
            targets: [asked.target, asked.also].concat(),
            share: self.number("share")?,
            class: self.one("class")?.map(str::to_string),
            link: self.one("link")?.map(str::to_string),
            is_of_one_direction: self.one("direction")?.is_some(),
            is_a_plan: self.question == Ask::Forecast || self.first_given(&["years", "ports"]).is_some(),
        };
        scenario.network = self.changed(scenario, &mut request)?;
        request.question = self.network_question(scenario, &request, asked.quantile, asked.deadline)?;
        Ok(request)
    }

    fn refuse_strays(&self, is_from_tables: bool) -> Result<()> {
        let groups = [Group::Network, Group::WhatIf, Group::Tcp, Group::Simulation].map(Group::keys).concat();
        let is_taken = |key: &&str| match FIELDS_OF_TABLES.contains(key) {
            true => is_from_tables,
            false => groups.contains(key) || FIELDS.split(' ').any(|field| field == *key),
        };
        match self.keys().find(|key| !is_taken(key)).or(self.capture.as_ref().map(|_| "capture")) {
            Some(key) if FIELDS_OF_TABLES.contains(&key) => Err(Error::new(format!(
                "{} goes with --subscribers; a scenario's classes have their own keys",
                flag(key)
            ))),
            Some(key) => Err(Error::new(format!("{} does not apply to a network", flag(key)))),
            None => Ok(()),
        }
    }

    fn named_link(&self, needed_by: &str) -> Result<&str> {
        self.one("link")?.ok_or_else(|| Error::new(format!("say which link {needed_by} is for, with --link")))
    }

    /// The network in its chosen direction, with new counts and plans, after moves and growth, and with its failures.
    fn changed(&self, scenario: &mut NetworkScenario, request: &mut NetworkRequest) -> Result<Network> {
        let (mut network, units, model) = (scenario.network.clone(), &mut scenario.units, Error::from_model);
        network = match self.one("direction")? {
            None | Some("down") => network,
            Some("up") if scenario.text.is_none() && !network.has_both_directions() => {
                return Err(Error::new(
                    "input is missing: give --mean-up, the busy-hour mean of one subscriber upward",
                ));
            }
            Some("up") => network.reversed().map_err(model)?,
            Some(other) => {
                return Err(Error::new(format!("a network's direction is down or up, not {}", quoted(other))));
            }
        };
        let has_no_use = self.items("plan").is_empty() && network.classes().all(has_a_burst) && scenario.text.is_some();
        if self.one("mean_on")?.is_some()
            && (has_no_use || self.items("count").is_empty() && self.one("source_class")?.is_some())
        {
            return Err(Error::new("in a network, --mean-on is for all the classes that have none; edit the others"));
        }
        // With no link, it is the uplink of LibreQoS's network, which was added as that was read.
        if let Some(text) = self.one("capacity")?.filter(|_| scenario.text.is_some() || request.link.is_some()) {
            network = network
                .with_capacity(self.named_link("--capacity")?, units.rate("--capacity", text)?)
                .map_err(model)?;
        }
        match (&lists::counts("--count", self.items("count"))?[..], self.one("source_class")?) {
            ([], _) => {}
            (&[count], Some(class)) => network = network.with_count(class, count).map_err(model)?,
            _ => return Err(Error::new("in a network, --count takes a class and one number, like --count homes=40")),
        }
        if !self.items("plan").is_empty() && !request.is_of_one_direction && network.has_both_directions() {
            let note =
                "a new plan has no rates up, so only the direction down is judged; give --direction up for the other";
            scenario.warnings.push(Warning::of(Cause::Assumption, note));
        }
        network = self.with_new_plans(network, units, request)?;
        network = self.with_transport(network, units)?;
        network = self.moves(units)?.iter().try_fold(network, Network::after_move).map_err(model)?;
        network = match (self.number("growth")?, self.after()?) {
            (growth, Some(time)) => network.grown(growth, time).map_err(model)?,
            (Some(_), None) if !request.is_a_plan => {
                return Err(Error::new(
                    "--growth goes with --after, like --growth 30% --after 2y, or with a plan's --years",
                ));
            }
            _ => network,
        };
        self.items("fail").iter().filter(|text| *text != "each").try_fold(network, |network, text| {
            let is_a_link = network.links().iter().any(|link| link.name == *text);
            let partly =
                text.rsplit_once('=').filter(|_| !is_a_link).and_then(|it| Some((it.0, spelling::share(it.1)?)));
            let (link, failure) = partly.map_or((&text[..], Failure::OneMember), |it| (it.0, Failure::Leaving(it.1)));
            network.failing(link, failure).map_err(model)
        })
    }

    /// Adds the new plans, which are known in the present direction alone, and gives `mean_on` to all classes that lack it.
    fn with_new_plans(&self, network: Network, units: &mut Units, request: &mut NetworkRequest) -> Result<Network> {
        let plans = self.new_plans(units)?;
        if let ([only], Ask::Admit) = (&plans[..], self.question) {
            request.class.get_or_insert(only.name().into());
        }
        request.is_of_one_direction |= !plans.is_empty();
        let placed = |class| {
            let class = Reader::with_units(units).with_usual_packet(class, "on-off").map_err(Error::from_model)?;
            let mut placed = NetworkClass::at(self.named_link("--plan")?, class);
            placed.mean_up = (network.direction() == "up").then(|| placed.class.source().mean());
            Ok(placed)
        };
        let placed: Vec<NetworkClass> = plans.into_iter().map(placed).collect::<Result<_>>()?;
        let network = network.with_classes(placed).map_err(Error::from_model)?;
        let burst = self.one("mean_on")?.map(|text| lists::bursts("--mean-on", &[text.into()], units)).transpose()?;
        burst.into_iter().flatten().try_fold(network, Network::with_usual_burst).map_err(Error::from_model)
    }

    fn ports(&self, units: &mut Units) -> Result<Vec<Port>> {
        let mut read = |text: &String| {
            let (rate, cost) = text.split_once('=').map_or((&text[..], None), |(rate, cost)| (rate, Some(cost)));
            let fault =
                || Error::new(format!("--ports has {}, but takes RATE[=COST], like 1G=400,10G=2500", quoted(text)));
            Ok(Port {
                rate: units.rate("--ports", rate)?,
                cost: cost.map(|it| spelling::number(it).ok_or_else(fault)).transpose()?,
            })
        };
        let ports: Vec<Port> = self.items("ports").iter().map(&mut read).collect::<Result<_>>()?;
        let are_bits = units.label((1, -1)).as_deref() == Some("bit/s");
        (are_bits || !ports.is_empty())
            .then_some(ports)
            .ok_or_else(|| Error::new("the rates are not in bit/s, so give --ports"))
    }

    /// The one target of a size or an admission.
    fn target_of_a_size(network: &Network, request: &NetworkRequest) -> Result<Target> {
        let may_be_streams = |class: &statmux::Class| class.packet().is_some() || !class.targets().is_empty();
        let mut own = Vec::from_iter(network.classes().flat_map(statmux::Class::targets).copied());
        own.dedup();
        match request.targets[..] {
            [only] => Ok(only),
            [] if own.len() == 1 && network.classes().all(|class| !class.targets().is_empty()) => Ok(own[0]),
            [] if !network.classes().any(may_be_streams) => Ok(Target::Slow(USUAL_SLOW)),
            _ => Err(Error::new(
                "a network is sized for one target: give --slow, --within, --blocking, --loss or --delay",
            )),
        }
    }

    fn network_question(
        &self,
        scenario: &mut NetworkScenario,
        request: &NetworkRequest,
        quantiles: Vec<f64>,
        deadline: Option<(f64, f64)>,
    ) -> Result<NetworkQuestion> {
        let (network, link, class) = (&scenario.network, request.link.as_deref(), request.class.as_deref());
        let (ranks_failures, target) =
            (self.items("fail").iter().any(|text| text == "each"), || Self::target_of_a_size(network, request));
        let is_of_slow = request.targets.iter().all(|target| matches!(target, Target::Slow(_)));
        let question = match (self.question, class) {
            (Ask::Speed, _) if let Some((volume, time)) = deadline.filter(|_| !ranks_failures) => {
                NetworkQuestion::late_downloads(volume, time)
            }
            (Ask::Speed, _) if ranks_failures && deadline.is_none() => NetworkQuestion::failures(request.slow()),
            _ if ranks_failures => {
                return Err(Error::new("--fail each goes with speed alone, and takes no target but --slow"));
            }
            _ if request.is_a_plan && is_of_slow => {
                let (years, ports) = (self.number("years")?.unwrap_or(USUAL_YEARS), self.ports(&mut scenario.units)?);
                let plan = NetworkQuestion::upgrades(request.slow(), years, self.number("growth")?);
                plan.and_then(|it| it.with_ports(ports))
                    .map(|it| if request.is_of_one_direction { it.in_one_direction() } else { it })
            }
            _ if request.is_a_plan => {
                return Err(Error::new("a network's upgrades are planned for a target of --slow"));
            }
            (Ask::Describe, _) => return Ok(NetworkQuestion::loads()),
            (Ask::Speed, _) => NetworkQuestion::speed().with_quantiles(quantiles),
            (Ask::Blocking, _) => Ok(NetworkQuestion::blocking()),
            (Ask::Loss, _) => Ok(NetworkQuestion::loss()),
            (Ask::Delay, _) => NetworkQuestion::delay().with_quantiles(quantiles),
            (Ask::SizeCapacity, _) => NetworkQuestion::least_capacity(self.named_link("the size")?, target()?),
            (Ask::Admit, Some(class)) => NetworkQuestion::most_sources(class, target()?),
            (Ask::Admit, None) if is_of_slow => NetworkQuestion::room(link, request.slow()),
            (Ask::Admit, None) => return Err(Error::new("input is missing: give the class to admit, as --class")),
            _ => {
                let offered =
                    "describe, speed, blocking, loss, delay, size capacity, admit, forecast, check and report";
                return Err(Error::new(format!("that is a question for one link; a network takes {offered}")));
            }
        };
        let question = question.and_then(|it| request.share.into_iter().try_fold(it, NetworkQuestion::with_share));
        let classes = self.classes_in_question(network, request, ranks_failures)?;
        question.and_then(|it| classes.into_iter().try_fold(it, NetworkQuestion::for_class)).map_err(Error::from_model)
    }

    /// The classes that the question is kept to. A link that is named for no other purpose keeps it to those that
    /// cross that link.
    fn classes_in_question<'a>(
        &'a self,
        network: &'a Network,
        request: &'a NetworkRequest,
        ranks_failures: bool,
    ) -> Result<Vec<&'a str>> {
        let class = if self.question == Ask::Admit { self.one("target_class")? } else { request.class.as_deref() };
        let has_a_purpose = request.changes_its_link
            || matches!((self.question, &request.class), (Ask::SizeCapacity | Ask::Describe, _) | (Ask::Admit, None));
        let Some(link) = request.link.as_deref().filter(|_| !has_a_purpose) else { return Ok(Vec::from_iter(class)) };
        if request.class.is_some() || request.is_a_plan || ranks_failures {
            return Err(Error::new("--link has no part in this question; leave it out"));
        }
        let crossing = network.classes_crossing(link).map_err(Error::from_model)?;
        let names = Vec::from_iter(crossing.map(statmux::Class::name));
        (!names.is_empty()).then_some(names).ok_or_else(|| Error::new(format!("no traffic crosses {}", quoted(link))))
    }
}

fn has_a_burst(class: &statmux::Class) -> bool {
    class.source().bursts().is_none_or(|(_, length)| length.is_some())
}
