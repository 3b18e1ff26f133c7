//! The report on a pool of servers: whether it meets its targets or what it needs, and the charts behind that.

mod charts;
mod judging;

use statmux::pool::{Pool, PoolQuestion, PoolTarget};
use statmux::request::Ask;
use statmux::{Answer, Error, Outcome, Result, Warning};
use statmux_io::{PoolCase, PoolRequest, PoolScenario, Provision};

use super::Page;
use super::html::{self, Frame};
use super::ruling::Ruling;
use super::section::{Place, Section};
use crate::pool::PoolFacts;
use crate::results::Results;
use crate::wording::Words;
use crate::wording::pool::PoolWords;
use crate::wording::verdict::{TARGET_ASSUMED, Verdict};

/// With no target, nearly all requests are to wait no longer than one is served, and a gateway may refuse this share.
const USUAL_QUANTILE: f64 = 0.99;
const USUAL_LOSS: f64 = 0.01;

/// What a report on a pool is to show.
#[derive(Debug, Clone, Copy)]
pub struct PoolReport<'a> {
    /// The pool as it was read.
    pub scenario: &'a PoolScenario,
    /// Its one case is judged, or is sized if it has no servers.
    pub request: &'a PoolRequest,
    /// This stands above the verdict.
    pub title: &'a str,
    /// The command that makes the report again.
    pub command: &'a str,
}

/// A report in the making.
struct Study<'a> {
    request: &'a PoolRequest,
    case: &'a PoolCase,
    facts: PoolFacts,
    words: Words,
    /// The targets that were given, or a usual one. It is empty if the classes' own hold.
    targets: Vec<PoolTarget>,
    is_target_assumed: bool,
    figures: Vec<Results>,
    warnings: Vec<Warning>,
}

impl<'a> Study<'a> {
    fn new(scenario: &PoolScenario, request: &'a PoolRequest) -> Result<Self> {
        let [case] = &request.cases[..] else {
            return Err(Error::invalid("request", "this takes one value of each flag, not a list"));
        };
        let is_target_assumed = case.targets.is_empty() && case.pool.classes().iter().all(|it| it.targets().is_empty());
        let usual = match case.provision {
            Provision::Gateway(_) => PoolTarget::Loss(USUAL_LOSS),
            _ if case.pool.places() == Some(0) => PoolTarget::Loss(USUAL_LOSS),
            _ => PoolTarget::Wait {
                time: crate::numbers::round_up(case.pool.mean_service().max(f64::MIN_POSITIVE)),
                quantile: USUAL_QUANTILE,
            },
        };
        Ok(Self {
            request,
            case,
            facts: PoolFacts { scenario: scenario.clone(), cases: vec![case.clone()] },
            words: Words::of_units(scenario.units.clone()),
            targets: if is_target_assumed { vec![usual] } else { case.targets.clone() },
            is_target_assumed,
            figures: Vec::new(),
            warnings: scenario.warnings.clone(),
        })
    }

    fn words(&self) -> PoolWords<'_> {
        PoolWords { words: &self.words, facts: &self.facts, case: self.case }
    }

    /// Answers a question within this share of the budget.
    fn ask(&self, pool: &Pool, question: Result<PoolQuestion>, share: f64) -> Result<Outcome> {
        let mut options = self.request.options.clone();
        options.budget = options.budget.mul_f64(share);
        pool.answer_with(
            &self.request.class.iter().fold(question?, |it, class| it.for_class(class)),
            self.request.method.clone(),
            &options,
        )
    }

    /// The same for the report's own pool. The rows and the warnings go into the report.
    fn record(&mut self, question: Result<PoolQuestion>, share: f64) -> Result<Vec<Answer>> {
        let Outcome { answers, warnings, .. } = self.ask(&self.case.pool, question, share)?;
        warnings.into_iter().for_each(|warning| warning.add_to(&mut self.warnings));
        self.figures.push(Results::about_a_pool(None, self.facts.clone(), Ask::Describe, vec![answers.clone()]));
        Ok(answers)
    }

    fn assumptions(&self) -> Vec<String> {
        let (pool, requests, server) = (&self.case.pool, self.words().requests(), self.words().server());
        let demand = match (self.facts.scenario.is_recorded(), self.facts.scenario.is_a_table) {
            (_, true) => format!("Within each interval the {requests} come at random, at just the table's rate."),
            (true, _) => format!("The {requests} come as they did in this log. Another day may need more."),
            _ => format!("The {requests} come as they were described, and have done so for long enough to settle."),
        };
        let mut all =
            Vec::from_iter(self.is_target_assumed.then(|| TARGET_ASSUMED.to_string()).into_iter().chain([demand]));
        if !matches!(self.case.provision, Provision::Gateway(_)) {
            all.push(format!("All {server}s are alike, serve one at a time, and take from one queue."));
            all.push(format!(
                "They do not slow each other down, as {server}s do that share a processor, a disk or a database."
            ));
            all.extend(pool.sheds_load().then(|| "One that is refused or gives up does not try again.".into()));
            all.push("Clients do not send less when the waits grow.".into());
        }
        all
    }

    fn finished(&self, mut verdict: Verdict) -> Result<Verdict> {
        verdict.assumptions = self.assumptions();
        verdict.lead.extend(self.is_target_assumed.then(|| TARGET_ASSUMED.into()));
        self.request.options.check_not_interrupted().map(|()| verdict)
    }

    fn with_charts(&mut self) -> Result<(Verdict, Vec<Section>)> {
        let (verdict, rows) = self.verdict(true)?;
        let sections = self.charts(&rows);
        Ok((self.finished(verdict)?, sections))
    }
}

/// Judges a pool that has its servers, or a gateway that has its limits.
pub fn check_pool(scenario: &PoolScenario, request: &PoolRequest) -> Result<Ruling> {
    let mut study = Study::new(scenario, request)?;
    let verdict = study.verdict(false).and_then(|(verdict, _)| study.finished(verdict))?;
    Ok(Ruling::of(&verdict, study.figures, study.warnings))
}

impl PoolReport<'_> {
    /// Works the report out, and writes its page.
    pub fn page(&self) -> Result<Page> {
        let mut study = Study::new(self.scenario, self.request)?;
        let (verdict, sections) = study.with_charts()?;
        let (Self { title, command, .. }, Study { warnings, figures, .. }) = (*self, study);
        let (seed, scenario) = (self.request.options.seed, self.scenario.text.as_deref());
        let frame = Frame { title, command, seed, scenario, warnings: &warnings, figures: &figures, body: "" };
        Ok(Page { html: html::page(&frame, &verdict, &sections), summary: verdict.summary(), warnings })
    }

    /// The HTML for the page of `statmux serve`.
    #[doc(hidden)]
    pub fn live(&self) -> Result<String> {
        let (verdict, mut sections) = Study::new(self.scenario, self.request)?.with_charts()?;
        sections.retain(|section| section.place == Place::Leading);
        Ok(html::brief(&verdict, &sections))
    }
}
