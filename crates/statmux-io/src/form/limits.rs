//! Reads the fields for rate limits and outages.

use statmux::request::{Ask, Request, Response};
use statmux::{Class, Trace};

use super::lists;
use super::read::Form;
use crate::error::{Error, Result, quoted};
use crate::options::{Group, flag, key_in_outage_table};
use crate::scenario::{DEFAULT_QUANTILE, Field, Reader, Scenario};
use crate::tool::Tool;
use crate::trace::is_key_of;
use crate::units::{Expected, Units, spelling};

impl Form {
    fn tool(&self) -> Result<Option<Tool>> {
        self.one("for")?.map(str::parse).transpose()
    }

    /// Writes each limit as configuration for the tool that the field `for` names, if there is one. The text goes in
    /// the `config` of each case's first answer.
    pub fn configure(&self, scenario: &Scenario, response: &mut Response) -> Result<()> {
        let Some(tool) = self.tool()? else { return Ok(()) };
        for answers in response.answers.iter_mut().filter(|answers| !answers.is_empty()) {
            answers[0].config =
                Some(tool.configuration(answers, scenario, self.one("header")?, &mut response.warnings)?);
        }
        let asked = lists_of(self, &mut scenario.units.clone())?;
        response.warnings.extend(tool.note_on_rounding(&asked.0, &asked.1, &scenario.units));
        Ok(())
    }

    /// Reads limits and delay targets together, since they share `quantile` and a tool may refuse a delay target.
    pub(super) fn add_limits_and_delays(&self, request: &mut Request, units: &mut Units) -> Result<()> {
        (request.rate, request.burst) = lists_of(self, units)?;
        request.outage = self.quantities("outage", Expected::Time, units)?;
        request.shaper = !self.items("shaper").is_empty();
        request.per_client = self.one("per")?.is_some();
        request.top = match self.one("top")? {
            Some(_) if !request.per_client => return Err(Error::new("--top goes with --per, like --per client")),
            Some("all") => Some(usize::MAX),
            _ => lists::counts("--top", self.items("top"))?.first().map(|&count| count as usize),
        };
        if request.per_client && matches!(request.question, Ask::SizeBurst | Ask::SizeRate) {
            request.spared = std::mem::take(&mut request.quantile);
        }
        if request.quantile.is_empty() && (request.shaper || request.question == Ask::Recover) {
            request.quantile.push(DEFAULT_QUANTILE);
        }
        self.add_delays(request, units)?;
        if self.one("header")?.is_some() && !(request.per_client && self.tool()?.is_some_and(|tool| tool != Tool::Tc)) {
            return Err(Error::new("--header goes with --per and with --for nginx or envoy"));
        }
        match self.tool()? {
            Some(tool) if request.question.is_of_a_limit() => tool.round(request, units),
            Some(_) => Err(Error::new("--for goes with a question about a rate limit")),
            None => Ok(()),
        }
    }

    /// Checks that the trace was read with this `per` key, since clients are identified while it is read.
    pub(super) fn check_key(&self, scenario: &Scenario) -> Result<()> {
        let traces = scenario.multiplexer.classes().iter().map(Class::source).filter_map(|source| source.as_trace());
        let known = traces.filter_map(Trace::clients).map(|clients| clients.key()).next();
        match self.one("per")?.zip(known).filter(|(key, known)| !is_key_of(key, known)) {
            Some((key, known)) => Err(Error::new(format!(
                "--per is {}, but the trace was read for {}; read it with that as its per",
                quoted(key),
                quoted(known)
            ))),
            None => Ok(()),
        }
    }

    /// Returns the fields of recurring outages, under their keys in `[link.outage]`.
    pub(super) fn outage_keys(&self) -> Result<Vec<(&'static str, &str)>> {
        let given = self.each_one(&Group::Outages.keys())?;
        Ok(given.into_iter().map(|(key, text)| (key_in_outage_table(key), text)).collect())
    }

    /// Applies the form's outages to a scenario. For a recovery, only the capacity during its outage is set.
    pub(super) fn change_outage(&self, scenario: &mut Scenario, request: &mut Request) -> Result<()> {
        let Some(key) = self.first_given(&Group::Outages.keys()) else { return Ok(()) };
        if request.question.is_of_a_limit() {
            return Err(Error::new(format!("a limit does not depend on the link's outages; leave out {}", flag(key))));
        }
        let mut reader = Reader::with_units(&scenario.units);
        let flags = Field::labelled(&self.outage_keys()?, |key| flag(&format!("outage_{key}")));
        match (request.question, flags.get("capacity")) {
            (Ask::Recover, Some(field)) if key == "outage_capacity" => {
                request.outage_capacity = Some(reader.remaining(field)?)
            }
            _ => {
                let outage = reader.outage(&flags, scenario.multiplexer.outage())?;
                scenario.multiplexer = scenario.multiplexer.clone().with_outage(outage);
            }
        }
        scenario.units = reader.units;
        Ok(())
    }
}

/// Returns the rates and the bursts. Where amounts are packets or items, a burst needs no unit.
fn lists_of(form: &Form, units: &mut Units) -> Result<(Vec<f64>, Vec<f64>)> {
    let mut read = |key: &str, wanted: Expected| {
        let in_full = |part: &str| match spelling::split(part) {
            (digits, unit) if units.counts_packets_or_items() && unit.is_empty() && key == "burst" => {
                format!("{digits} items")
            }
            _ => part.to_string(),
        };
        let items =
            Vec::from_iter(form.items(key).iter().map(|item| Vec::from_iter(item.split(':').map(in_full)).join(":")));
        lists::quantities(&flag(key), &items, wanted, units)
    };
    Ok((read("rate", Expected::Rate)?, read("burst", Expected::Amount)?))
}
