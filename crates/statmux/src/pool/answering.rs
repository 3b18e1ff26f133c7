//! Hands a question about a pool to the part that answers it, by the chosen methods.

use super::measure::{Measure, Probe};
use super::model::{Demand, Pool};
use super::question::{PoolQuestion, Topic};
use super::replay::days::{Placement, USUAL_REQUESTS, has_random_parts};
use super::solver::{Solver, evident_row, load_row};
use super::{admission, autoscaler, coarse_times, full_pool, gateway, schedule, sizing};
use crate::answer::{Answer, Cause, Caveat, Kind, Method, Metric, Outcome, Warning};
use crate::error::{Error, Missing, Result};
use crate::study::accuracy::of_accuracy;
use crate::study::{Choice, Context, Goal, Options, Problem};

struct Asked<'a> {
    pool: &'a Pool,
    question: &'a PoolQuestion,
    placement: Placement,
}

impl Pool {
    /// Answers a question by the most trustworthy method that applies.
    pub fn answer(&self, question: &PoolQuestion) -> Result<Outcome> {
        self.answer_with(question, Choice::Auto, &Options::default())
    }

    /// Answers a question by the chosen methods, which are `exact` and `simulate` for modelled clients.
    pub fn answer_with(
        &self,
        question: &PoolQuestion,
        choice: impl Into<Choice>,
        options: &Options,
    ) -> Result<Outcome> {
        options.check()?;
        self.check(question)?;
        let choice = choice.into();
        let context = Context::new(options, choice.budget(options));
        let placed = |placement| choice.solve(&Asked { pool: self, question, placement }, &context);
        let mut outcome = match &self.demand {
            Demand::Log(log, _) if question.topic != Topic::Describe => coarse_times::answer(log, placed)?,
            _ => placed(Placement::AsLogged)?,
        };
        // What the rules of thumb achieve is rough on purpose, and a bound that meets its target says enough.
        let is_a_rule = |row: &Answer| matches!(row.metric, Metric::ErlangServers | Metric::LittleServers);
        let is_enough =
            |row: &Answer| row.kind == Kind::UpperBound && row.target.is_some_and(|target| row.value <= target);
        let asked = outcome.answers.iter().take_while(|row| !is_a_rule(row)).filter(|row| !is_enough(row));
        asked.filter_map(|row| of_accuracy(row, options)).for_each(|warning| warning.add_to(&mut outcome.warnings));
        if outcome.answers.iter().any(|row| row.caveat == Some(Caveat::ShortTrace) && row.target.is_some()) {
            let advice = "the log has too few requests to show so rare a miss, and a longer one may need more";
            outcome.warnings.push(Warning::of(Cause::ShortTrace, advice));
        }
        let is_overloaded = |row: &Answer| row.metric == Metric::Load && row.value >= 1.0;
        let has_waits =
            |row: &Answer| matches!(row.metric, Metric::MeanDelay | Metric::DelayQuantile) && row.value > 0.0;
        let asked = || outcome.answers.iter().take_while(|row| !is_a_rule(row));
        if !self.sheds_load() && asked().any(is_overloaded) && asked().any(has_waits) {
            let advice = "the load is above 1, so the queue grows for as long as the requests keep coming, and a longer run \
                          of them would wait longer";
            outcome.warnings.push(Warning::of(Cause::ShortTrace, advice));
        }
        Ok(outcome)
    }

    /// Refuses a question that does not suit the pool, and names all that it lacks.
    fn check(&self, question: &PoolQuestion) -> Result<()> {
        let (topic, is_modelled) = (&question.topic, matches!(self.demand, Demand::Clients(_)));
        let refusal = match topic {
            Topic::MostClients(_) if !is_modelled => Some(
                "a log or a table does not say what one more client would send; describe the clients, or size the servers",
            ),
            Topic::Schedule(_) | Topic::Spare(_) if is_modelled => {
                Some("modelled clients do not vary over the day; give a log, or a table of requests by interval")
            }
            Topic::Gateway(..) if !matches!(self.demand, Demand::Log(..)) => {
                Some("limits on requests and tokens a minute are tried on a log with a row for each request")
            }
            _ => None,
        };
        refusal.map_or(Ok(()), |message| Err(Error::invalid("input", message)))?;
        question.class.iter().try_for_each(|class| self.place_of(class).map(drop))?;
        let is_admitted = |name: &str| matches!(topic, Topic::MostClients(class) if class == name);
        let uncounted = self.classes().iter().filter(|it| !is_admitted(it.class.name()));
        let needs_servers = matches!(topic, Topic::Delay(_) | Topic::Loss | Topic::Achieved | Topic::MostClients(_));
        let lacks_service = matches!(&self.demand, Demand::Log(log, None) if !log.has_services());
        let of_pool = [
            (needs_servers && self.servers.is_none(), Missing::Servers),
            (lacks_service && !matches!(topic, Topic::Gateway(..)), Missing::Service),
            (*topic == Topic::Loss && !self.sheds_load(), Missing::Places),
        ];
        let of_pool = of_pool.into_iter().filter(|it| it.0).map(|it| it.1);
        Error::if_missing(uncounted.filter_map(|it| it.class.missing_count()).chain(of_pool).collect())
    }
}

impl Asked<'_> {
    fn description(&self) -> Vec<Answer> {
        let pool = self.pool;
        let values = [
            (Metric::MeanRate, pool.arrival_rate()),
            (Metric::MeanService, pool.mean_service()),
            (Metric::OfferedLoad, pool.offered_load()),
        ];
        let rows = values.into_iter().map(|(metric, value)| evident_row(pool, metric, value));
        rows.chain(pool.servers.map(|servers| load_row(pool, servers))).collect()
    }

    /// The probes of a question about a given number of servers.
    fn probes(&self) -> Result<Vec<Probe>> {
        let Self { pool, question, .. } = self;
        let shed =
            [pool.places.map(|_| Measure::Loss), pool.patience.map(|_| Measure::Abandoned)].into_iter().flatten();
        let measures = match &question.topic {
            Topic::Delay(quantiles) => Vec::from_iter(
                [Measure::WaitProbability, Measure::MeanWait]
                    .into_iter()
                    .chain(quantiles.iter().copied().map(Measure::WaitQuantile))
                    .chain([Measure::MeanResponse])
                    .chain(quantiles.iter().copied().map(Measure::ResponseQuantile))
                    .chain([Measure::MeanInSystem, Measure::MeanWaiting])
                    .chain(shed),
            ),
            // With no limit on the room, that row says that nothing is refused.
            Topic::Loss => Vec::from_iter([Measure::Loss].into_iter().chain(pool.patience.map(|_| Measure::Abandoned))),
            _ => return Ok(Probe::with_quantiles(&question.goals(pool)?)),
        };
        let of_scope = |class| measures.iter().map(move |&measure| Probe { class, measure, target: None });
        Ok(question.scopes(pool)?.into_iter().flat_map(of_scope).collect())
    }
}

impl Problem for Asked<'_> {
    fn goal(&self) -> Goal {
        match self.question.topic {
            Topic::LeastServers | Topic::Schedule(_) | Topic::Spare(_) => Goal::LeastSize,
            Topic::MostClients(_) => Goal::MostSources,
            _ => Goal::Evaluate,
        }
    }

    fn methods(&self) -> Vec<Method> {
        let is_replayed = matches!(self.question.topic, Topic::Gateway(..)) || !has_random_parts(self.pool);
        match self.pool.demand {
            Demand::Clients(_) => vec![Method::Exact, Method::Simulate],
            _ => vec![if is_replayed { Method::Replay } else { Method::Simulate }],
        }
    }

    fn kind_by(&self, method: Method) -> Result<Kind> {
        let methods = self.methods();
        match method {
            _ if !methods.contains(&method) => {
                let names = Vec::from_iter(methods.iter().map(|it| it.name()));
                Err(Error::not_applicable(format!("this pool is answered by {}", names.join(" or "))))
            }
            Method::Exact => Ok(Kind::Exact),
            Method::Replay => Ok(Kind::Measured),
            _ => Ok(Kind::Estimate),
        }
    }

    fn require_offer(&self, method: Method) -> Result<()> {
        self.kind_by(method).map(drop)
    }

    fn answers(&self, method: Method, context: &Context) -> Result<Vec<Answer>> {
        let Self { pool, question, placement } = *self;
        match (&question.topic, &pool.demand) {
            (Topic::Describe, _) => return Ok(self.description()),
            (Topic::Gateway(limits, loss), Demand::Log(log, _)) => {
                return gateway::answers(log, *limits, *loss, placement, context);
            }
            _ => {}
        }
        let is_a_schedule = matches!(question.topic, Topic::Schedule(_));
        let requests = if is_a_schedule { schedule::requests_to_draw(context) } else { USUAL_REQUESTS };
        let (solver, servers) = (Solver::new(pool, method, placement, requests, context)?, pool.servers.unwrap_or(0));
        if let (Solver::Replay(days), Demand::Log(log, None)) = (&solver, &pool.demand) {
            context.adopt(log.has_logged_services.then(|| full_pool::warning(&days.each[0].requests)).flatten());
        }
        match (&question.topic, &solver) {
            (Topic::LeastServers, _) => sizing::answers(pool, &solver, &question.goals(pool)?, context),
            (Topic::MostClients(class), _) => admission::answers(pool, &solver, (class, servers), question, context),
            (Topic::Schedule(every), Solver::Replay(days)) => {
                schedule::answers(pool, (&solver, days), *every, &question.goals(pool)?, context)
            }
            (Topic::Spare(autoscaler), Solver::Replay(days)) => {
                autoscaler::answers(pool, (&solver, days), *autoscaler, &question.goals(pool)?, context)
            }
            _ => {
                let mut rows = solver.rows(pool, servers, &self.probes()?, context)?;
                rows.push(load_row(pool, servers));
                Ok(rows)
            }
        }
    }

    /// No approximation could stand in for a simulation that saw nothing.
    fn has_close_bounds(&self) -> bool {
        true
    }
}
