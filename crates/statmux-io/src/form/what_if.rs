//! Reads the fields that change an input's traffic: new plans, moves between plans, and growth, in that order.

use statmux::request::{Ask, Request};
use statmux::{Class, PlanMove};

use super::read::Form;
use crate::error::{Error, Result, quoted};
use crate::scenario::{Reader, Scenario};
use crate::units::spelling::YEAR;
use crate::units::{Units, spelling};

/// The new plan's rate gets this many digits in the name of those who moved.
const DIGITS: usize = 6;

impl Form {
    /// The time for which the traffic has grown. It is a time of the calendar, whatever the scenario's units.
    pub(super) fn after(&self) -> Result<Option<f64>> {
        let read = |text: &str| match Units::default().time("--after", text)? {
            time if time == 0.0 || !spelling::split(text).1.is_empty() => Ok(time),
            _ => Err(Error::new(format!("--after is {}, but needs its unit, like 2y or 18mo", quoted(text)))),
        };
        self.one("after")?.map(read).transpose()
    }

    /// The growth in a year and its time, for one link.
    fn growth(&self) -> Result<Option<(f64, f64)>> {
        match (self.number("growth")?, self.after()?) {
            (None, None) => Ok(None),
            (Some(growth), Some(time)) => Ok(Some((growth, time))),
            _ => Err(Error::new("--growth and --after go together, like --growth 30% --after 2y")),
        }
    }

    pub(super) fn growth_factor(&self) -> Result<f64> {
        Ok(self.growth()?.map_or(1.0, |(growth, time)| (1.0 + growth).powf(time / YEAR)))
    }

    pub(super) fn new_plans(&self, units: &mut Units) -> Result<Vec<Class>> {
        let mut reader = Reader::with_units(units);
        reader.classes_of_flags(&self.plans()?).inspect(|_| *units = reader.units)
    }

    pub(super) fn moves(&self, units: &mut Units) -> Result<Vec<PlanMove>> {
        let mut read = |text: &String| {
            let advice = "takes SHARE,FROM,TO[,MEAN], like 20%,100Mbps,500Mbps";
            let fault = || Error::new(format!("--move is {}, but {advice}", quoted(text)));
            let parts = Vec::from_iter(text.split(','));
            let ([share, from, to] | [share, from, to, _]) = parts[..] else { return Err(fault()) };
            let (from, to) = (units.rate("--move", from)?, units.rate("--move", to)?);
            let mut change =
                PlanMove::new(spelling::share(share).ok_or_else(fault)?, from, to).map_err(Error::from_model)?;
            change.mean = parts.get(3).map(|mean| units.rate("--move", mean)).transpose()?;
            change.suffix = format!("moved to {}", units.show(to, (1, -1), DIGITS));
            Ok(change)
        };
        self.items("move").iter().map(&mut read).collect()
    }

    /// Applies those fields to one link. The means in the request's lists grow too, as they replace a class's own.
    pub(super) fn change_traffic(&self, scenario: &mut Scenario, request: &mut Request) -> Result<()> {
        let (plans, moves) = (self.new_plans(&mut scenario.units)?, self.moves(&mut scenario.units)?);
        let link = &mut scenario.multiplexer;
        if let ([only], Ask::Admit) = (&plans[..], self.question) {
            request.class.get_or_insert(only.name().into());
        }
        if !plans.is_empty() {
            *link = link.with_classes(link.classes().iter().cloned().chain(plans)).map_err(Error::from_model)?;
        }
        if !moves.is_empty() && request.sources != Default::default() {
            return Err(Error::new(
                "--move does not go with a list or a change for a class; write that in the scenario",
            ));
        }
        for change in moves {
            *link = link.after_move(&change).map_err(Error::from_model)?;
        }
        let Some((growth, time)) = self.growth()? else { return Ok(()) };
        if !request.sources.mean_off.is_empty() {
            return Err(Error::new(
                "--growth scales a class's mean, so give the changed class --mean in place of mean_off",
            ));
        }
        *link = link.grown(growth, time).map_err(Error::from_model)?;
        let factor = self.growth_factor()?;
        request.sources.mean.iter_mut().chain(&mut request.sources.activity).for_each(|mean| *mean *= factor);
        Ok(())
    }
}
