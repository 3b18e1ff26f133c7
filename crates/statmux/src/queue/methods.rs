//! Which solver each method has for each kind of queue.

use super::bounds::bufferless;
use super::classes::guaranteed::Guaranteed;
use super::fluid::exact;
use super::fluid_bracket::FluidBracket;
use super::offer::{Offer, Profile, TAILS};
use super::solver::{Entry, Finding, Read, Solver, SourcesAt, Steady, rank};
use super::{classes, diffusion, one_queue, simulate};
use crate::answer::queue_kind::QueueKind::{Fluid, Packets};
use crate::answer::{Figure, Kind, Method, Metric};
use crate::error::{Error, Result};
use crate::link::{Probe, Queue};
use crate::study::Context;

/// The solvers for tagged classes, in the order of [`Method::ALL`].
const CLASS_SOLVERS: &[Entry] = &[
    (Method::Exact, &classes::exact::Exact(Fluid)),
    (Method::Exact, &classes::exact::Exact(Packets)),
    (Method::Replay, &classes::replay::Replay(Fluid)),
    (Method::Replay, &classes::replay::Replay(Packets)),
    (Method::Simulate, &simulate::classes::Simulate(Fluid)),
    (Method::Simulate, &simulate::classes::Simulate(Packets)),
    (Method::Bufferless, &bufferless::OfClass),
    (Method::FluidBracket, &FluidBracket { of_class: true }),
    (Method::Guaranteed, &Guaranteed(Fluid)),
    (Method::Guaranteed, &Guaranteed(Packets)),
];

fn entries() -> impl Iterator<Item = &'static Entry> {
    one_queue::SOLVERS.iter().chain(CLASS_SOLVERS)
}

/// The method's solver for such a queue. If it has none, this gives its closest one, whose offer shows what is lacking.
pub fn solver(method: Method, profile: Profile) -> Result<&'static dyn Solver> {
    let misfit = |it: &&dyn Solver| (it.offer().of_class != profile.is_tagged, it.offer().queue != profile.queue);
    let nearest = entries().filter(|entry| entry.0 == method).map(|entry| entry.1).min_by_key(misfit);
    nearest.ok_or_else(|| match method {
        Method::MaxMin | Method::Balanced => {
            Error::not_applicable("it answers for the speed of downloads, not for a queue")
        }
        _ => Error::not_applicable("it does not answer for a queue"),
    })
}

pub fn offer(method: Method, profile: Profile) -> Result<Offer> {
    solver(method, profile).map(Solver::offer)
}

/// The methods that `auto` and `all` may take for such a queue, whatever its traffic.
pub fn listed(profile: Profile) -> Vec<Method> {
    entries().filter(|entry| entry.1.offer().suits(profile)).map(|entry| entry.0).collect()
}

/// The methods that cover such a queue and its traffic, each with its kind of answer, the most trustworthy first.
pub fn ranked(profile: Profile) -> Vec<(Method, Kind)> {
    rank(entries(), profile).into_iter().map(|((method, _), kind)| (method, kind)).collect()
}

/// Solves a queue that has a steady state and no outages.
pub fn steady<'a>(method: Method, queue: Queue<'a>, context: &Context) -> Result<Box<dyn Steady + 'a>> {
    solver(method, Profile::of(queue))?.solve(queue, context)
}

/// Gives, for each time after the initial state, a figure for each probe.
type OverTime = fn(Queue, &[f64], &[Probe], &Context) -> Result<Vec<Vec<Figure>>>;

/// A solver of the queue over time.
pub struct Transient {
    pub metrics: &'static [Metric],
    pub solve: OverTime,
}

pub fn transient(method: Method, profile: Profile) -> Result<Transient> {
    const ALL: &[Metric] =
        &[Metric::Overflow, Metric::Loss, Metric::CumulativeLoss, Metric::LostVolume, Metric::MeanContent];
    let is_one_fluid = profile.queue == Fluid && !profile.is_tagged;
    match method {
        Method::Exact if is_one_fluid => Ok(Transient { metrics: ALL, solve: exact::transient::solve }),
        Method::Simulate => Ok(Transient { metrics: ALL, solve: simulate::over_time::solve }),
        Method::OuDominant if is_one_fluid => {
            Ok(Transient { metrics: TAILS, solve: diffusion::exponential_tail::over_time })
        }
        Method::Bufferless if is_one_fluid => Ok(Transient { metrics: ALL, solve: bufferless::over_time }),
        // These have only what the steady state says of a time. See `solve::over_time`.
        Method::Exact | Method::Martingale | Method::Bufferless | Method::FluidBracket | Method::Guaranteed => {
            let solve: OverTime = |_, _, _, _| Err(Error::not_applicable("it covers the steady state only"));
            Ok(Transient { metrics: ALL, solve })
        }
        _ => Err(Error::not_applicable("it covers the steady state only")),
    }
}

/// Gives, for each time, what can be said of the sources. One more list may follow, which holds for all times.
type OfSources = fn(SourcesAt, &Context) -> Result<Vec<Vec<Finding>>>;

pub fn of_sources(method: Method, profile: Profile) -> Result<OfSources> {
    match (method, profile.queue) {
        (Method::Exact, Fluid) => Ok(exact::sources::findings),
        (Method::Diffusion | Method::OuDominant, Fluid) => Ok(|asked, _| diffusion::rate::findings(asked)),
        _ => Err(Error::not_applicable("it says nothing of the sources over time")),
    }
}

/// Solves a queue by a given method, as [`steady`] does.
pub type Solve = for<'a> fn(Method, Queue<'a>, &Context) -> Result<Box<dyn Steady + 'a>>;

/// Reads one figure by the most trustworthy method that `may_use` allows. If that gives only an upper bound, the other
/// methods are tried too, and the lowest bound is taken.
pub fn by_the_best(
    queue: Queue,
    solve: Solve,
    read: Read,
    may_use: fn(Method, Kind) -> bool,
    context: &Context,
) -> Result<Figure> {
    let mut best: Result<Figure> = Err(Error::not_applicable("no method answers for this traffic without its outages"));
    for (method, _) in ranked(Profile::of(queue)).into_iter().filter(|it| may_use(it.0, it.1)) {
        // The warnings are dropped, as they are about a sub-problem and would mislead about the whole answer.
        let own = context.part(context.budget);
        match (solve(method, queue, &own).and_then(|solution| read(&*solution, queue, &own)), &best) {
            (Ok(figure), Err(_)) if figure.kind != Kind::UpperBound => return Ok(figure),
            (Ok(bound), Ok(known)) if bound.kind == Kind::UpperBound && bound.value < known.value => best = Ok(bound),
            (Ok(figure), Err(_)) => best = Ok(figure),
            (Err(error), _) if !error.is_of_one_method() => return Err(error),
            (Err(error), Err(_)) if error.predicted_overrun().is_some() => best = Err(error),
            _ => {}
        }
    }
    best
}
