//! Writes the traffic and the link that a form describes as a scenario file.

use toml_edit::Value;

use super::plans::keys_of_plan;
use super::pool::OF_A_GATEWAY;
use super::read::Form;
use crate::options::Group;
use crate::scenario::pool::{POOL_KEYS, SERVICE_KEYS};
use crate::scenario::tcp;
use crate::trace::TraceOptions;
use crate::units::spelling;

fn table<'a>(heading: &str, keys: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    let line = |(key, text): (&str, &str)| {
        let is_text = key == "name" || key == "file" || TraceOptions::KEYS.contains(&key);
        let number = text.parse::<Value>().ok().filter(|it| !is_text && (it.is_integer() || it.is_float()));
        format!("{key} = {}\n", number.unwrap_or_else(|| text.into()))
    };
    let lines: String = keys.into_iter().map(line).collect();
    if lines.is_empty() { lines } else { format!("{heading}\n{lines}\n") }
}

impl Form {
    /// Returns the text of a scenario file for the form's link and traffic, or for the named trace with these options.
    /// Returns `None` if the form has lists or changes a class, which a file cannot express.
    pub fn as_scenario(&self, trace: Option<(&str, &TraceOptions)>) -> Option<String> {
        if self.is_of_a_pool() {
            return self.written_pool(trace);
        }
        let mut link = self
            .single(&[&["capacity", "buffer", "initial_content"][..], &Group::Packets.keys(), &tcp::KEYS].concat())?;
        link.retain(|key| *key != ("buffer", "unbounded"));
        let recurring = if self.items("outage_every").is_empty() { Vec::new() } else { self.outage_keys().ok()? };
        let outage = table("[link.outage]", recurring);
        let classes = match trace {
            Some((file, options)) => {
                let count = self.single(&["count"])?;
                table("[[source]]", [("model", "trace"), ("file", file)].into_iter().chain(count).chain(options.keys()))
            }
            None if self.first_given(&Group::Classes.keys()).is_some() => self.written_plans()?,
            None => {
                let keys = self.single(&[&Group::Sources.keys()[..], &Group::SingleClass.keys()].concat())?;
                table("[[source]]", [("name", "sources"), ("model", "on-off")].into_iter().chain(keys))
            }
        };
        // A transport is a key of each class, and which classes take it depends on all of them.
        self.items("transport").is_empty().then_some(())?;
        self.with_a_long_download().ok()?.is_none().then_some(())?;
        Some((table("[link]", link) + &outage + &classes).trim_end().to_string() + "\n")
    }

    fn written_pool(&self, trace: Option<(&str, &TraceOptions)>) -> Option<String> {
        let (link, service) = (self.single(&POOL_KEYS)?, self.single(&SERVICE_KEYS)?);
        self.single(&["arrivals", "count"]).filter(|_| self.first_given(&OF_A_GATEWAY).is_none())?;
        let (model, keys) = match trace {
            Some((file, options)) => ("trace", Vec::from_iter([("file", file)].into_iter().chain(options.keys()))),
            None => self.clients().ok()?,
        };
        let class = table("[[source]]", [("model", model)].into_iter().chain(keys).chain(service));
        Some((table("[link]", link) + &class).trim_end().to_string() + "\n")
    }

    /// Returns the given fields among `keys`, or `None` if one of them is a list.
    fn single(&self, keys: &[&'static str]) -> Option<Vec<(&'static str, &str)>> {
        self.each_one(keys).ok().filter(|given| given.iter().all(|(_, text)| !text.contains(':')))
    }

    fn written_plans(&self) -> Option<String> {
        let mut text = String::new();
        for (plan, name) in self.named_plans() {
            self.first_given(&Group::Sources.keys()).is_none().then_some(())?;
            let (keys, model) = keys_of_plan(plan, &name).ok()?;
            text += &table("[[source]]", [("model", model)].into_iter().chain(keys));
        }
        if let [(_, erlangs)] = self.single(&["erlangs"])?[..] {
            let peak = self.one("peak").ok()?.unwrap_or("1");
            let (digits, unit) = spelling::split(peak);
            let mean = format!("{} {unit}", spelling::number(erlangs)? * spelling::number(digits)?);
            let keys = [("name", "calls"), ("model", "poisson-bursts"), ("peak", peak), ("mean", mean.trim_end())];
            text += &table("[[source]]", keys.into_iter().chain(self.single(&["mean_on"])?));
        }
        if let [(_, rate)] = self.single(&["constant"])?[..] {
            text += &table("[[source]]", [("name", "constant"), ("model", "constant"), ("rate", rate)]);
        }
        Some(text)
    }
}
