//! Reads the input of a question about a pool of servers, from a file or from the form's own fields.

use statmux::request::Ask;

use super::explain::ask_for;
use super::lists;
use super::read::Form;
use crate::error::{Error, Result};
use crate::options::{Group, flag};
use crate::scenario::pool::{PoolFlags, PoolScenario, SERVICE_KEYS};
use crate::scenario::{Field, Reader};
use crate::units::Units;

/// The fields of the limits of a gateway, and those of the other questions that only a pool has.
pub(super) const OF_A_GATEWAY: [&str; 5] = ["rpm", "tpm", "tokens", "counting", "window"];
const OF_QUESTIONS: [&str; 5] = ["response", "abandoned", "every", "startup", "cooldown"];

impl Form {
    fn key_of_a_pool(&self) -> Option<&'static str> {
        self.first_given(&[&Group::Pool.keys()[..], &OF_A_GATEWAY, &OF_QUESTIONS].concat())
    }

    /// Whether it asks about a pool of servers, whatever its input is.
    pub fn is_of_a_pool(&self) -> bool {
        self.question == Ask::SizeServers || self.key_of_a_pool().is_some()
    }

    pub(super) fn refuse_keys_of_a_pool(&self) -> Result<()> {
        let refusal = |key| {
            Err(Error::new(format!("{} is for a pool of servers, and does not go with this question", flag(key))))
        };
        self.key_of_a_pool().map_or(Ok(()), refusal)
    }

    /// The fields that say how a pool's input is read, if it asks about one.
    pub(super) fn pool_flags(&self) -> Result<Option<PoolFlags>> {
        Ok(self.is_of_a_pool().then_some(PoolFlags {
            keys: Field::from_flags(&self.each_one(&SERVICE_KEYS)?),
            is_for_a_gateway: self.first_given(&OF_A_GATEWAY).is_some(),
            tokens: self.items("tokens").to_vec(),
        }))
    }

    /// The model and the keys of the one class that the fields describe. Of a list, it has the first value.
    pub(super) fn clients(&self) -> Result<(&'static str, Vec<(&'static str, &str)>)> {
        let first = |key: &'static str| Some((key, self.items(key).first()?.split(':').next()?));
        let of_bursts = [Group::Sources.keys(), Group::SingleClass.keys()].concat();
        let bursts = self.each_one(&Vec::from_iter(of_bursts.into_iter().filter(|key| *key != "count")))?;
        match (first("arrivals"), bursts.first()) {
            (Some(_), Some((key, _))) => {
                Err(Error::new(format!("--arrivals are Poisson requests, and have no {}; keep one", flag(key))))
            }
            (Some((_, rate)), None) => Ok((
                "poisson",
                [("name", "requests"), ("arrival_rate", rate)].into_iter().chain(first("count")).collect(),
            )),
            (None, Some(_)) => {
                Ok(("on-off", [("name", "clients")].into_iter().chain(first("count")).chain(bursts).collect()))
            }
            (None, None) => Err(Error::new(
                ask_for(&["--arrivals (the rate of requests, like 200/s)".into()])
                    + "; or, for the requests, a log, a table or a scenario file",
            )),
        }
    }

    /// Returns the pool that the form's own fields describe, and the form for the question about it.
    pub fn pool_on_its_own(&self) -> Result<(PoolScenario, Self)> {
        self.refuse_strays_of_a_pool()?;
        if self.first_given(&OF_A_GATEWAY).is_some() {
            return Err(Error::new(ask_for(&["a log of the requests, as INPUT".into()])));
        }
        let (model, keys) = self.clients()?;
        let table = Field::labelled(&keys, |key| flag(if key == "arrival_rate" { "arrivals" } else { key }));
        let flags = self.pool_flags()?.unwrap_or_default();
        let scenario =
            Reader::with_units(&Units::default()).for_a_pool().pool_of_classes(&[(&table, model)], &flags)?;
        // The class has taken these, and only their lists are left to vary it.
        let is_a_list = |key: &&str| self.items(key).len() > 1 || self.items(key).iter().any(|item| item.contains(':'));
        let taken = [Group::Sources.keys(), Group::SingleClass.keys(), vec!["arrivals"]].concat();
        if self.question == Ask::Admit && !lists::counts("--count", self.items("count"))?.is_empty() {
            return Err(Error::new("count is what this question finds; leave it out"));
        }
        let varies = |key: &&str| matches!(*key, "count" | "arrivals") && is_a_list(key);
        Ok((scenario, self.without(&Vec::from_iter(taken.into_iter().filter(|key| !varies(key))))))
    }

    pub(super) fn refuse_strays_of_a_pool(&self) -> Result<()> {
        let groups = [Group::Pool, Group::Sources, Group::SingleClass, Group::Simulation].map(Group::keys).concat();
        let others = [
            "method",
            "class",
            "target_class",
            "by_class",
            "source_class",
            "delay",
            "quantile",
            "loss",
            "growth",
            "after",
        ];
        let of_a_gateway = ["per", "loss", "method", "seed", "budget"];
        let is_a_gateway = self.first_given(&OF_A_GATEWAY).is_some();
        let is_taken = |key: &&str| match is_a_gateway {
            true => OF_A_GATEWAY.contains(key) || of_a_gateway.contains(key),
            false => groups.contains(key) || OF_QUESTIONS.contains(key) || others.contains(key),
        };
        let Some(key) = self.keys().find(|key| !is_taken(key)).or(self.capture.as_ref().map(|_| "capture")) else {
            return Ok(());
        };
        Err(Error::new(match key {
            _ if is_a_gateway => format!("{} does not go with limits on requests and tokens a minute", flag(key)),
            "capacity" => {
                "a pool of servers takes the place of a link; give --servers, and leave out --capacity".into()
            }
            "buffer" => "a pool's room to wait is --places, not --buffer".into(),
            "erlangs" => "for a pool, give --arrivals and --service, whose product is the erlangs".into(),
            _ => format!("{} does not apply to a pool of servers", flag(key)),
        }))
    }
}
