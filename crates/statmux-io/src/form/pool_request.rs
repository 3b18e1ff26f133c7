//! Turns a form into questions about a pool, one for each case of its lists, and answers them.

use std::time::Instant;

use statmux::pool::{Autoscaler, Counting, Gateway, Pool, PoolQuestion, PoolTarget, RequestClass};
use statmux::request::{Ask, MOST_CASES};
use statmux::{Answer, Choice, Multiplexer, Options, Warning};

use super::lists;
use super::pool::OF_A_GATEWAY;
use super::read::Form;
use crate::error::{Error, Result, quoted};
use crate::options::{Group, flag};
use crate::scenario::pool::PoolScenario;
use crate::scenario::{DEFAULT_QUANTILE, Field, Reader, Scenario};
use crate::units::{Expected, Units, significant};

/// The values that tell cases apart get this many digits.
const DIGITS: usize = 9;

/// How a pool's servers or limits are set.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Provision {
    /// The same servers at all times.
    Fixed,
    /// A number for each interval of this length, or of a table's own.
    Schedule(Option<f64>),
    /// An autoscaler.
    Autoscaled(Autoscaler),
    /// No servers are in question, but the limits of a gateway.
    Gateway(Gateway),
}

/// One case of a form's lists.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PoolCase {
    /// The values that set it apart from the other cases, like "servers 28". It is empty if there are none.
    pub label: String,
    /// The pool, with the form's changes.
    pub pool: Pool,
    /// The question. For a report or a check, it is the description.
    pub question: PoolQuestion,
    /// The targets that were given, which must all hold.
    pub targets: Vec<PoolTarget>,
    /// How the servers or the limits are set.
    pub provision: Provision,
    /// The count of the class that varies and the rate of one of its clients, where the form lists them.
    listed: (Option<u64>, Option<f64>),
}

/// What a form asks of a pool.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PoolRequest {
    /// The sort of question.
    pub ask: Ask,
    /// At least one case.
    pub cases: Vec<PoolCase>,
    /// The class that the answer or the targets are kept to.
    pub class: Option<String>,
    /// The methods that answer.
    pub method: Choice,
    /// The effort to spend. The budget is for all the cases together.
    pub options: Options,
}

/// What became of a [`PoolRequest`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct PoolResponse {
    /// The rows of each case that has an answer, with its place among the cases.
    pub answers: Vec<(usize, Vec<Answer>)>,
    /// The warnings and notes of all those cases, each said once.
    pub warnings: Vec<Warning>,
    /// The cases that have no answer, each with its message.
    pub failures: Vec<(statmux::Error, String)>,
}

impl PoolRequest {
    /// Answers the cases in turn. One that fails does not stop the others, and leaves them its share of the budget.
    pub fn respond(&self) -> PoolResponse {
        let (mut response, began) = (PoolResponse::default(), Instant::now());
        for (place, case) in self.cases.iter().enumerate() {
            let mut options = self.options.clone();
            let (least, left) =
                (options.budget / self.cases.len() as u32, options.budget.saturating_sub(began.elapsed()));
            options.budget = least.max(left / (self.cases.len() - place) as u32);
            match case.pool.answer_with(&case.question, self.method.clone(), &options) {
                Ok(mut outcome) => {
                    outcome.answers.iter_mut().for_each(|row| (row.source_count, row.source_mean) = case.listed);
                    outcome.warnings.into_iter().for_each(|warning| warning.add_to(&mut response.warnings));
                    response.answers.push((place, outcome.answers));
                }
                Err(error) => {
                    let is_of_all = case.label.is_empty() || !error.missing().is_empty();
                    let message = PoolScenario::explain(&error);
                    response
                        .failures
                        .push((error, if is_of_all { message } else { format!("{}: {message}", case.label) }));
                }
            }
            if options.check_not_interrupted().is_err() {
                break;
            }
        }
        response.failures.dedup();
        response
    }
}

/// One value from each list that is given, by the list's key.
type Values<'a> = &'a [(&'static str, f64)];

fn value_of(values: Values, key: &str) -> Option<f64> {
    values.iter().find(|value| value.0 == key).map(|value| value.1)
}

fn targets_of(values: Values) -> Vec<PoolTarget> {
    let quantile = value_of(values, "quantile").unwrap_or(DEFAULT_QUANTILE);
    let target = |&(key, value): &(&str, f64)| match key {
        "delay" => Some(PoolTarget::Wait { time: value, quantile }),
        "response" => Some(PoolTarget::Response { time: value, quantile }),
        "loss" => Some(PoolTarget::Loss(value)),
        "abandoned" => Some(PoolTarget::Abandoned(value)),
        _ => None,
    };
    values.iter().filter_map(target).collect()
}

fn shown((key, value): (&str, f64), units: &Units) -> String {
    match key {
        "patience" | "delay" | "response" => format!("{key} {}", units.show(value, (0, 1), DIGITS)),
        "arrivals" => format!("{key} {}", units.show(value, (1, -1), DIGITS)),
        _ => format!("{key} {}", significant(value, DIGITS)),
    }
}

impl Form {
    /// Returns the request about a pool. A report or a check is read as [`Ask::Describe`].
    pub fn about_pool(&self, scenario: &mut PoolScenario) -> Result<PoolRequest> {
        self.refuse_strays_of_a_pool()?;
        let lists = self.pool_lists(&mut scenario.units)?;
        let count = lists.iter().fold(1usize, |count, list| count.saturating_mul(list.1.len()));
        if count > MOST_CASES {
            return Err(Error::past_limit(format!("the lists cross to more than the limit of {MOST_CASES} cases")));
        }
        let class = self.one(if self.question == Ask::Admit { "target_class" } else { "class" })?.map(str::to_string);
        let mut cases = Vec::new();
        for mut number in 0..count {
            let mut values = Vec::from_iter(lists.iter().rev().map(|(key, list)| {
                let value = list[number % list.len()];
                number /= list.len();
                (*key, value)
            }));
            values.reverse();
            let varied = Vec::from_iter(values.iter().zip(&lists).filter(|it| it.1.1.len() > 1).map(|it| *it.0));
            let (pool, targets) = (self.changed_pool(scenario, &values)?, targets_of(&values));
            let provision = self.provision(scenario, &values)?;
            let question =
                class.iter().fold(self.pool_question(&pool, provision, &targets)?, |it, class| it.for_class(class));
            cases.push(PoolCase {
                label: Vec::from_iter(varied.iter().map(|&value| shown(value, &scenario.units))).join(", "),
                listed: (value_of(&varied, "count").map(|count| count as u64), value_of(&varied, "arrivals")),
                question: if self.items("by_class").is_empty() { question } else { question.by_class() },
                pool,
                targets,
                provision,
            });
        }
        let method = Choice::from_names(self.items("method")).map_err(Error::from_model)?;
        Ok(PoolRequest { ask: self.question, cases, class, method, options: self.options(&mut scenario.units)? })
    }

    /// The lists that cross to cases, the one that changes most slowly first.
    fn pool_lists(&self, units: &mut Units) -> Result<Vec<(&'static str, Vec<f64>)>> {
        let is_of_targets = self.question != Ask::Delay;
        if is_of_targets && !self.items("quantile").is_empty() && self.first_given(&["delay", "response"]).is_none() {
            return Err(Error::new(
                "--quantile goes with --delay or --response here, like --delay 50ms --quantile 0.99",
            ));
        }
        let keys = [
            "arrivals",
            "count",
            "servers",
            "places",
            "patience",
            "rpm",
            "tpm",
            "delay",
            "response",
            "quantile",
            "loss",
            "abandoned",
        ];
        let mut read = |key: &'static str| match key {
            "arrivals" => lists::rates_of_requests(&flag(key), self.items(key), units),
            "count" | "servers" | "places" => {
                Ok(lists::counts(&flag(key), self.items(key))?.into_iter().map(|it| it as f64).collect())
            }
            "patience" | "delay" | "response" => self.quantities(key, Expected::Time, units),
            _ => self.numbers(key),
        };
        let given = keys.into_iter().filter(|key| !self.items(key).is_empty() && (is_of_targets || *key != "quantile"));
        given.map(|key| Ok((key, read(key)?))).collect()
    }

    /// The clients with the form's counts, rates and growth. They are changed as those on a link would be.
    fn changed_clients(&self, scenario: &mut PoolScenario, values: Values) -> Result<Vec<RequestClass>> {
        let (mut clients, model) = (scenario.pool.classes().to_vec(), Error::from_model);
        if let Some(rate) = value_of(values, "arrivals") {
            let [only] = &clients[..] else {
                return Err(Error::new("--arrivals describes the requests in place of a file"));
            };
            let class =
                RequestClass::poisson(only.class().name(), rate, only.service()).map_err(model)?.class().clone();
            clients = vec![
                RequestClass::new(class.with_count(only.class().count()).map_err(model)?, only.service())
                    .map_err(model)?,
            ];
        }
        let mut form = Form::new(Ask::Describe);
        for key in [Group::Sources.keys(), Group::SingleClass.keys(), vec!["source_class", "growth", "after"]].concat()
        {
            match value_of(values, key) {
                Some(count) => form.set(key, [count.to_string()])?,
                None => form.set(key, self.items(key))?,
            };
        }
        let multiplexer = Multiplexer::new(clients.iter().map(|it| it.class().clone())).map_err(model)?;
        let mut link =
            Scenario { multiplexer, units: scenario.units.clone(), warnings: Vec::new(), text: scenario.text.clone() };
        let request = form.about(&mut link)?;
        let changed = link.multiplexer.as_requested(&request).map_err(model)?;
        let rebuilt = |(class, before): (&statmux::Class, &RequestClass)| {
            before
                .targets()
                .iter()
                .copied()
                .try_fold(RequestClass::new(class.clone(), before.service())?, RequestClass::with_target)
        };
        changed.classes().iter().zip(&clients).map(rebuilt).collect::<statmux::Result<_>>().map_err(model)
    }

    fn changed_pool(&self, scenario: &mut PoolScenario, values: Values) -> Result<Pool> {
        let given = scenario.pool.clone();
        if value_of(values, "arrivals").is_some() && (scenario.is_recorded() || scenario.text.is_some()) {
            return Err(Error::new(
                "--arrivals describes the requests in place of a file; give it or an INPUT, not both",
            ));
        }
        let of_clients = [Group::Sources.keys(), Group::SingleClass.keys(), vec!["growth", "after"]].concat();
        let pool = match self.first_given(&of_clients) {
            Some(key) if scenario.is_recorded() => {
                return Err(Error::new(format!(
                    "{} changes modelled clients, and a log or a table is taken as it is",
                    flag(key)
                )));
            }
            None if value_of(values, "arrivals").is_none() => Ok(given.clone()),
            _ => Pool::new(self.changed_clients(scenario, values)?),
        };
        let whole = |key: &str, own: Option<u64>| value_of(values, key).map(|value| value as u64).or(own).into_iter();
        let pool = pool.and_then(|pool| whole("servers", given.servers()).try_fold(pool, Pool::with_servers));
        let pool = pool.and_then(|pool| whole("places", given.places()).try_fold(pool, Pool::with_places));
        let patience = value_of(values, "patience").or(given.patience());
        pool.and_then(|pool| patience.into_iter().try_fold(pool, Pool::with_patience)).map_err(Error::from_model)
    }

    fn provision(&self, scenario: &mut PoolScenario, values: Values) -> Result<Provision> {
        let flags = Field::from_flags(&self.each_one(&["every", "startup", "cooldown", "window"])?);
        let mut reader = Reader::with_units(&scenario.units);
        let mut time = |key| flags.get(key).map(|field| reader.quantity(field, Expected::Time)).transpose();
        if self.first_given(&OF_A_GATEWAY).is_some() {
            let counting = match self.one("counting")? {
                None | Some("sliding") => Counting::Sliding,
                Some("bucket") => Counting::Bucket,
                Some(other) => {
                    return Err(Error::new(format!("--counting is sliding or bucket, not {}", quoted(other))));
                }
            };
            let (gateway, window) = (Gateway::new(value_of(values, "rpm"), value_of(values, "tpm")), time("window")?);
            return gateway
                .and_then(|it| it.counted(counting, window.unwrap_or(it.window())))
                .map(Provision::Gateway)
                .map_err(Error::from_model);
        }
        let varies = self.question == Ask::SizeServers || self.items("servers").is_empty();
        match (time("every")?, time("startup")?, time("cooldown")?) {
            (Some(_), Some(_), _) => {
                Err(Error::new("--every is for a schedule, and --startup for an autoscaler; keep one"))
            }
            (_, None, Some(_)) => {
                Err(Error::new("--cooldown goes with --startup, the time that a server takes to start"))
            }
            (Some(_), ..) | (_, Some(_), _) if !varies => {
                Err(Error::new("--every and --startup find the servers; leave out --servers"))
            }
            (_, Some(startup), cooldown) => Autoscaler::new(startup, cooldown.unwrap_or(Autoscaler::USUAL_COOLDOWN))
                .map(Provision::Autoscaled)
                .map_err(Error::from_model),
            (None, ..)
                if !(scenario.is_a_table
                    && (self.question == Ask::SizeServers || varies && scenario.pool.servers().is_none())) =>
            {
                Ok(Provision::Fixed)
            }
            (every, ..) => Ok(Provision::Schedule(every)),
        }
    }

    fn pool_question(&self, pool: &Pool, provision: Provision, targets: &[PoolTarget]) -> Result<PoolQuestion> {
        let (given, names) =
            (targets.iter().copied(), Vec::from_iter(pool.classes().iter().map(|it| it.class().name())));
        match (self.question, provision) {
            (Ask::Describe, _) | (Ask::SizeBurst, Provision::Gateway(_)) => Ok(PoolQuestion::describe()),
            (Ask::Limit, Provision::Gateway(gateway)) => Ok(PoolQuestion::refused_by(gateway)),
            (Ask::SizeRate, Provision::Gateway(gateway)) => match targets {
                [target] => PoolQuestion::least_limits(gateway, target.probability()),
                _ => {
                    return Err(Error::new(
                        "input is missing: give --loss, the share of the requests that may be refused",
                    ));
                }
            },
            (Ask::Delay, _) => PoolQuestion::delay(self.numbers("quantile")?),
            (Ask::Loss, _) => Ok(PoolQuestion::loss()),
            (Ask::SizeServers, _) if !self.items("servers").is_empty() => {
                return Err(Error::new("servers is what this question finds; leave it out"));
            }
            (Ask::SizeServers, Provision::Schedule(every)) => PoolQuestion::schedule(every, given),
            (Ask::SizeServers, Provision::Autoscaled(autoscaler)) => PoolQuestion::spare_servers(autoscaler, given),
            (Ask::SizeServers, _) => PoolQuestion::least_servers(given),
            (Ask::Admit, _) => match (self.one("class")?, &names[..]) {
                (None, [_, _, ..]) => {
                    return Err(Error::new(format!(
                        "input is missing: give the class to admit (as --class with one of {names:?})"
                    )));
                }
                (class, _) => {
                    let class = class.or(names.first().copied()).unwrap_or_default();
                    if !self.items("count").is_empty() && self.one("source_class")?.is_none_or(|varied| varied == class)
                    {
                        return Err(Error::new("count is what this question finds; leave it out"));
                    }
                    PoolQuestion::most_clients(class, given)
                }
            },
            _ => {
                let offered = "describe, delay, loss, size servers, admit, check and report";
                return Err(Error::new(format!("that is a question for a link; a pool of servers takes {offered}")));
            }
        }
        .map_err(Error::from_model)
    }
}
