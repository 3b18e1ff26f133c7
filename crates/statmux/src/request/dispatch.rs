//! Hands a question to the kind of system that answers it.
//!
//! On the way it deals with what measured traffic needs, whatever the question: the two directions of a link, times
//! that were rounded, and traces that were recorded together.

use super::question::{Question, Topic};
use super::{describe, directions};
use crate::answer::Outcome;
use crate::error::{Error, Result};
use crate::limiter::tcp::TcpBurst;
use crate::link::Multiplexer;
use crate::queue::ask::question::QueueQuestion;
use crate::queue::ask::{self, coarse_times, draining, recovery};
use crate::study::{Choice, Context, Options};
use crate::traffic::recording::with_recordings_merged;
use crate::traffic::timeline::timeline;
use crate::{forecast, limiter, per_class, under_load};

/// The bounds that `auto` ends with take about this long for each class, and for each further queue.
const SECONDS_FOR_A_CLASS: f64 = 4e-4;
const SECONDS_FOR_A_QUEUE: f64 = 0.02;

impl Multiplexer {
    /// Answers a question by the most trustworthy method that applies.
    pub fn answer(&self, question: &Question) -> Result<Outcome> {
        self.answer_with(question, Choice::Auto, &Options::default())
    }

    /// Answers a question by the chosen methods.
    pub fn answer_with(&self, question: &Question, choice: impl Into<Choice>, options: &Options) -> Result<Outcome> {
        options.check()?;
        let choice = choice.into();
        answer(self, question, &choice, &Context::new(options, choice.budget(options)))
    }
}

pub fn answer(link: &Multiplexer, question: &Question, choice: &Choice, context: &Context) -> Result<Outcome> {
    // A forecast is one answer about both directions.
    if let Topic::Forecast(asked) = &question.topic {
        return forecast::answer(link, asked, choice, context);
    }
    if let Some(each) = link.each_direction()? {
        return directions::answer_each(each, context, |link, context| answer(link, question, choice, context));
    }
    if let Some((other, count)) = &question.beside {
        let (link, alone) = (link.clone().with_count(other, *count)?, Question { beside: None, ..question.clone() });
        return Ok(answer(&link, &alone, choice, context)?.beside(other, *count));
    }
    // A rate limit gives strict bounds for rounded times itself, and a description looks at no shorter time than a
    // tick.
    let depends_on_spacing = match &question.topic {
        Topic::Queue(asked) => !matches!(asked, QueueQuestion::Sources { .. }),
        topic => matches!(topic, Topic::Targets(_) | Topic::Recovery(_)),
    };
    let as_timed = |link: &Multiplexer, context: &Context| answer_as_timed(link, question, choice, context);
    let mut outcome =
        if depends_on_spacing { coarse_times::answer(link, context, as_timed) } else { as_timed(link, context) }?;
    let direction = link.classes().iter().find_map(|class| class.source.as_trace()?.direction());
    outcome.answers.iter_mut().for_each(|answer| answer.direction = direction.map(str::to_string));
    Ok(outcome)
}

/// For traffic in one direction, with its traces' times taken as they are.
fn answer_as_timed(given: &Multiplexer, question: &Question, choice: &Choice, context: &Context) -> Result<Outcome> {
    let Question { topic, scope, .. } = question;
    let is_per_class = match topic {
        Topic::Queue(asked) => per_class::concerns(given, asked, scope, choice),
        Topic::Targets(_) => true,
        Topic::Limiter(_) => scope.class.is_some(),
        _ => false,
    };
    let merged = match choice {
        Choice::Auto if !is_per_class => {
            with_recordings_merged(&given.traffic, topic.admitted())?.map(|sum| given.carrying(sum))
        }
        _ => None,
    };
    let (link, class) = (merged.as_ref().unwrap_or(given), scope.class.as_deref());
    let traffic = &link.traffic;
    let reserve = SECONDS_FOR_A_CLASS * traffic.classes.len() as f64
        + SECONDS_FOR_A_QUEUE * traffic.queues().len().saturating_sub(1) as f64;
    let budget = if *choice == Choice::Auto { context.budget.reserving(reserve) } else { context.budget };
    let mut outcome = context.within(context.part(budget), |context| match topic {
        Topic::Describe => describe::answer(link, context),
        Topic::Queue(asked) if is_per_class => per_class::answer(link, asked, scope, choice, context),
        Topic::Queue(asked) => ask::answer(link, asked, choice, context),
        Topic::Flow(asked) => under_load::downloads::answer(link, asked, class, choice, context),
        Topic::Targets(asked) => per_class::meet(link, asked, scope, choice, context),
        Topic::Limiter(asked) => limiter::answer(link, asked, class, choice, context),
        Topic::TcpBuffer(share) => under_load::buffer::least(link, *share, class, choice, context),
        &Topic::TcpBurst { rate, share } => {
            limiter::tcp::answer(link, rate, TcpBurst::ForShare(share), class, choice, context)
        }
        Topic::Recovery(_) if link.has_tcp() => {
            Err(Error::not_applicable("TCP stops sending in an outage, so it leaves no backlog"))
        }
        Topic::Recovery(asked) if let Some(time) = asked.within => draining::answer(link, asked, time, choice, context),
        Topic::Recovery(asked) => recovery::answer(link, asked, choice, context),
        Topic::Forecast(asked) => forecast::answer(link, asked, choice, context),
    })?;
    // Beside other traffic, the sum is simulated and not replayed.
    if merged.is_some_and(|merged| merged.traffic.is_one_trace()) {
        outcome.warnings.extend(timeline(&given.traffic).warning);
    }
    Ok(outcome)
}
