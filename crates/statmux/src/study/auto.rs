//! `auto`: the most trustworthy method that answers, and the quick bounds where they say more than it does.

use super::context::Context;
use super::problem::{Goal, Problem, blamed, none_answered, reasons, solve_by};
use crate::answer::figure::FLOOR;
use crate::answer::{Answer, Cause, Kind, Method, Outcome, Pace, Sampling, Stop, Warning};
use crate::error::{Error, ErrorKind, Result};

/// A prediction is for one core, and in a search for an eighth of the budget, so a simulation can overrun it this far.
const MOST_OVERRUN: f64 = 10.0;

/// The methods that offer this question for this traffic, the most trustworthy first.
fn candidates(problem: &dyn Problem) -> Result<Vec<(Method, Kind)>> {
    let is_offered = |(method, _): &(Method, Kind)| problem.require_offer(*method).is_ok();
    let (offering, others): (Vec<_>, Vec<_>) = problem.ranked().into_iter().partition(is_offered);
    let refusal = |(method, _): &(Method, Kind)| Some(blamed(*method, problem.require_offer(*method).err()?));
    if offering.is_empty() { Err(none_answered(others.iter().filter_map(refusal).collect())) } else { Ok(offering) }
}

/// The quick methods are what is left when the time is spent, so the budget does not stop them.
fn attempt(problem: &dyn Problem, method: Method, context: &Context) -> Result<Outcome> {
    let budget = if method.pace() == Pace::Quick { context.budget.for_simulation_alone() } else { context.budget };
    solve_by(problem, method, &context.part(budget))
}

pub fn by_the_best(problem: &dyn Problem, context: &Context) -> Result<Outcome> {
    let (mut refusals, mut nearly_affordable): (Vec<Error>, _) = (Vec::new(), None);
    for (method, _) in candidates(problem)? {
        match attempt(problem, method, context) {
            Ok(outcome) => {
                let outcome = improved(problem, method, outcome, refusals, context);
                let is_loose = main_answers(problem, &outcome).iter().any(is_loose_bound);
                let simulated =
                    nearly_affordable.filter(|_| is_loose).and_then(|it| simulated_after_all(problem, it, context));
                return Ok(simulated.filter(|it| says_more(problem, it, &outcome)).unwrap_or(outcome));
            }
            Err(error) if error.is_of_one_method() => {
                let is_near =
                    method.pace() == Pace::Sampled && error.predicted_overrun().is_some_and(|it| it <= MOST_OVERRUN);
                nearly_affordable = nearly_affordable.or(is_near.then_some(method));
                refusals.push(error);
            }
            Err(error) => return Err(error),
        }
    }
    nearly_affordable.and_then(|it| simulated_after_all(problem, it, context)).ok_or_else(|| none_answered(refusals))
}

/// A simulation that was predicted to take a little too long may still give something, once nothing else needs the time.
fn simulated_after_all(problem: &dyn Problem, method: Method, context: &Context) -> Option<Outcome> {
    solve_by(problem, method, &context.part(context.budget.for_simulation_alone())).ok()
}

/// Whether a simulation's outcome is better than the bounds that are known.
fn says_more(problem: &dyn Problem, simulated: &Outcome, bounds: &Outcome) -> bool {
    let (new, known) = (main_answers(problem, simulated), main_answers(problem, bounds));
    match problem.goal() {
        Goal::MostSources => new[0].value > known[0].value,
        Goal::LeastSize => new[0].value < known[0].value,
        _ => !new.iter().any(is_loose_bound),
    }
}

/// A simulation that was asked for by name. If it saw too little to give an answer, a bound stands in.
pub fn simulated_or_bounded(problem: &dyn Problem, method: Method, context: &Context) -> Result<Outcome> {
    match solve_by(problem, method, context) {
        Ok(outcome) if main_answers(problem, &outcome).iter().any(is_loose_bound) => {
            Ok(improved(problem, method, outcome, Vec::new(), context))
        }
        Err(error) if error.is_unconfirmed() => {
            let bounds = candidates(problem)?.into_iter().filter(|it| it.1 == Kind::UpperBound);
            let mut answered = bounds.filter_map(|(bound, _)| Some((bound, attempt(problem, bound, context).ok()?)));
            let (bound, outcome) = answered.next().ok_or_else(|| error.clone())?;
            Ok(improved(problem, bound, outcome, vec![error], context))
        }
        result => result,
    }
}

/// The rows that were asked for: the size or the count, and otherwise all.
fn main_answers<'a>(problem: &dyn Problem, outcome: &'a Outcome) -> &'a [Answer] {
    if problem.goal() == Goal::Evaluate { &outcome.answers } else { &outcome.answers[..1] }
}

fn is_loose_bound(answer: &Answer) -> bool {
    let is_precise_count = answer.interval.is_none()
        && answer.kind == Kind::LowerBound
        && answer.sampling.is_some_and(|sampling| sampling.stopped_by == Stop::Precision);
    let is_underflow = answer.value == FLOOR && answer.method.pace() != Pace::Quick;
    answer.kind.is_bound() && !is_underflow && !is_precise_count
}

/// Whether a bound might say more than this answer does.
fn may_be_improved(answer: &Answer, precision: f64) -> bool {
    let is_wide = answer.interval.is_some_and(|(low, high)| high - low > 2.0 * precision * answer.value);
    let was_cut_short = answer.sampling.is_some_and(Sampling::ran_out_of_time);
    is_loose_bound(answer) || answer.kind == Kind::Estimate && (is_wide || was_cut_short)
}

/// Improves the first method's outcome with the methods after it, and explains the choice in a warning.
fn improved(problem: &dyn Problem, first: Method, outcome: Outcome, refused: Vec<Error>, context: &Context) -> Outcome {
    let has_answered = outcome.answers.iter().any(|answer| answer.method == first);
    let mut best = with_later_methods(problem, first, outcome, context);
    let gave_way = best.answers.iter().all(|answer| answer.method != first);
    let is_better_than_a_bound = problem.kind_by(first).is_ok_and(|it| it.rank() < Kind::UpperBound.rank());
    let outdone = (has_answered && gave_way && is_better_than_a_bound)
        .then(|| format!("{first} could not confirm anything closer within the budget"));
    let explanation = explanation(problem, &best, refused, outdone);
    best.warnings.splice(0..0, explanation);
    best
}

/// Tries each method that ranks below the first and samples nothing, while a bound might improve the answer.
fn with_later_methods(problem: &dyn Problem, first: Method, mut best: Outcome, context: &Context) -> Outcome {
    let is_settled =
        |best: &Outcome| !main_answers(problem, best).iter().any(|it| may_be_improved(it, context.options.precision));
    if is_settled(&best) {
        return best;
    }
    let later = candidates(problem).unwrap_or_default().into_iter().skip_while(|it| it.0 != first).skip(1);
    for (method, kind) in later.filter(|it| it.0.pace() != Pace::Sampled) {
        let main = main_answers(problem, &best);

        // The limit from a run that saw nothing may be decades too high.
        let fills_in = !problem.has_close_bounds() && problem.goal() == Goal::Evaluate;
        if fills_in && kind == Kind::Approximation && main.iter().any(Answer::is_unseen) {
            attempt(problem, method, context).into_iter().for_each(|other| best.fill_unseen(other));
            break;
        }
        let is_too_late = main[0].method.pace() == Pace::Quick && context.budget.is_long_past();
        let is_worth_trying =
            kind == Kind::UpperBound && !is_settled(&best) && main[0].method != method && !is_too_late;
        if is_worth_trying && let Ok(other) = attempt(problem, method, context) {
            best = better_of(problem, best, other);
        }
    }
    best
}

fn better_of(problem: &dyn Problem, mut best: Outcome, other: Outcome) -> Outcome {
    let (known, new) = (&best.answers[0], &other.answers[0]);
    let is_better = match problem.goal() {
        Goal::MostSources => new.value > known.value,
        Goal::Explain => false,

        Goal::LeastSize => new.value < known.value,
        Goal::Evaluate => {
            best.tighten(other);
            return best;
        }
    };
    if is_better { other } else { best }
}

/// Why the answer is by this method. It is only a note while the answer is exact or an estimate.
fn explanation(
    problem: &dyn Problem,
    outcome: &Outcome,
    mut refusals: Vec<Error>,
    outdone: Option<String>,
) -> Option<Warning> {
    // Some rows, such as those of a first priority, may be exact whichever method was tried.
    let rows = main_answers(problem, outcome);
    let main = rows.iter().find(|row| row.method != Method::Exact).unwrap_or(&rows[0]);
    if problem.is_underspecified() {
        return None;
    }
    let is_sound = main.kind.rank() <= Kind::Estimate.rank() || main.sampling.is_some();
    // A warning keeps to what the user can change: a limit or the budget, if one stood in the way.
    let is_limit = |refusal: &Error| refusal.kind() == ErrorKind::PastLimit;
    if !is_sound && (outdone.is_some() || refusals.iter().any(is_limit)) {
        refusals.retain(is_limit);
    }
    let why: Vec<String> = (!refusals.is_empty()).then(|| reasons(&refusals)).into_iter().chain(outdone).collect();
    let cause = if is_sound { Cause::PassedOver } else { Cause::Fallback };
    let consequence = match main.kind {
        _ if is_sound => "",
        Kind::Approximation => "; its error has no limit",
        _ => "; the answer is safe, but may be generous",
    };
    let message = format!("used {}, because {}{consequence}", main.method, why.join("; and "));
    (!why.is_empty()).then(|| Warning::of(cause, message).about(main.method.name()))
}
