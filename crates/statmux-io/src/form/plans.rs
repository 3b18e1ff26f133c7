//! Reads the fields that describe whole classes without a scenario file, such as `plan` and `erlangs`.

use std::collections::HashSet;

use statmux::request::{Ask, Request};

use super::read::Form;
use crate::error::{Error, Result, quoted};
use crate::options::{Group, flag};
use crate::scenario::{Field, Scenario};

/// A class's keys and its model.
type Typed = (Field, &'static str);

pub(super) type Keys<'a> = Vec<(&'static str, &'a str)>;

/// Parses `[NAME=]COUNT,PEAK,MEAN[,BURST]` into the keys and the model of a class called `name`.
pub(super) fn keys_of_plan<'a>(text: &'a str, name: &'a str) -> Result<(Keys<'a>, &'static str)> {
    let figures = text.rsplit_once('=').map_or(text, |(_, figures)| figures);
    let parts: Vec<&str> = figures.split(',').map(str::trim).collect();
    let ([count, peak, mean] | [count, peak, mean, _]) = parts[..] else {
        return Err(Error::new(format!(
            "--plan is {}, but takes [NAME=]COUNT,PEAK,MEAN[,BURST], like basic=300,100Mbps,3Mbps; \
             give --plan once for each plan",
            quoted(text)
        )));
    };
    let is_poisson = count == "poisson";
    let mut keys = vec![("name", name), ("peak", peak), ("mean", mean)];
    keys.extend((!is_poisson).then_some(("count", count)));
    keys.extend(parts.get(3).map(|burst| ("mean_on", *burst)));
    Ok((keys, if is_poisson { "poisson-bursts" } else { "on-off" }))
}

fn plan(text: &str, name: &str) -> Result<Typed> {
    let (keys, model) = keys_of_plan(text, name)?;
    let label = |key: &str| format!("the {} of --plan {}", key.replace("mean_on", "burst"), quoted(text));
    Ok((Field::labelled(&keys, label), model))
}

impl Form {
    /// Returns each plan's text and name. An unnamed plan is called by its peak, with a number added if that name is
    /// taken.
    pub(super) fn named_plans(&self) -> Vec<(&str, String)> {
        let given = |text: &str| text.rsplit_once('=').map(|(name, _)| name.to_string());
        let mut taken: HashSet<String> = self.items("plan").iter().filter_map(|text| given(text)).collect();
        let mut by_peak = |text: &str| {
            let peak = text.split(',').nth(1).unwrap_or("").trim();
            let mut names = std::iter::once(peak.to_string()).chain((2..).map(|number| format!("{peak}-{number}")));
            names.find(|name| taken.insert(name.clone())).unwrap_or_default()
        };
        self.items("plan").iter().map(|text| (&text[..], given(text).unwrap_or_else(|| by_peak(text)))).collect()
    }

    pub(super) fn plans(&self) -> Result<Vec<Typed>> {
        self.named_plans().iter().map(|(text, name)| plan(text, name)).collect()
    }

    /// Refuses queueing questions about calls that each need a line, because the answers would be mistaken for Erlang
    /// C.
    fn refuse_a_queue_of_calls(&self) -> Result<()> {
        let is_of_a_queue =
            matches!(self.question, Ask::Overflow | Ask::Loss | Ask::Delay | Ask::SizeBuffer | Ask::Recover)
                || self.first_given(&["loss", "overflow", "delay"]).is_some();
        if self.items("erlangs").is_empty() || !self.items("peak").is_empty() || !is_of_a_queue {
            return Ok(());
        }
        Err(Error::new(
            "--erlangs are calls that each need a line, and have no queue; for the share that is refused (Erlang B), \
             ask for blocking or give --blocking; for calls that wait for a line (Erlang C), ask for delay with --arrivals, \
             --service and --servers; for calls that send into one buffer, give their rate, like --peak 64kbps",
        ))
    }

    /// Returns the scenario that those fields describe, and the request about it.
    pub(super) fn of_plans(&self) -> Result<(Scenario, Request)> {
        let mut classes = self.plans()?;
        let mut rest = self.without(&Group::Classes.keys());
        let erlangs = self.numbers("erlangs")?;
        if let Some(other) = self.first_given(&["peak", "mean_on"]).filter(|_| classes.is_empty() && erlangs.is_empty())
        {
            let advice = "beside it, describe the others as --plan COUNT,PEAK,MEAN[,BURST]";
            let own = flag(self.first_given(&Group::Classes.keys()).unwrap_or_default());
            return Err(Error::new(format!("{own} is a class of its own, and has no {}; {advice}", flag(other))));
        }
        if !erlangs.is_empty() {
            if let Some(other) = self.first_given(&["plan", "mean", "activity", "mean_off"]) {
                return Err(Error::new(format!("--erlangs and {} are alternatives; keep one", flag(other))));
            }
            if erlangs.iter().any(|erlangs| *erlangs <= 0.0) {
                return Err(Error::new("--erlangs must be above zero"));
            }
            // The class offers one erlang, and the request scales it to each load.
            let peak = self.one("peak")?.unwrap_or("1");
            let keys = [("name", "calls"), ("peak", peak), ("mean", peak)];
            classes.push((Field::labelled(&keys, |_| "--peak, the rate of a call,".into()), "poisson-bursts"));
            rest = rest.without(&["peak"]);
            rest.set("source_class", ["calls"])?;
        }
        let constant = |rate| Field::labelled(&[("name", "constant"), ("rate", rate)], |_| flag("constant"));
        classes.extend(self.one("constant")?.map(|rate| (constant(rate), "constant")));
        let mut scenario = Scenario::of_flags(&classes, &self.link_flags()?)?;
        self.refuse_a_queue_of_calls()?;
        let mut request = rest.about(&mut scenario)?;
        if !erlangs.is_empty() {
            let peak = scenario.units.rate("--peak", self.one("peak")?.unwrap_or("1"))?;
            let grown = self.growth_factor()?;
            request.sources.mean = erlangs.iter().map(|erlangs| erlangs * peak * grown).collect();
        }
        Ok((scenario, request))
    }
}
