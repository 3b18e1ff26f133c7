//! Speed and blocking, against closed forms and against sums over every state.

mod blocking;
mod large;
mod scheduled;
mod simulation;
mod sizing;
mod speed;

use statmux::{Answer, Class, Holding, Method, Metric, Multiplexer, Question, Source};

use crate::support::{Draws, ask, on_off};

/// The count, peak, mean on and mean off of each class.
type Plans = Vec<(u64, f64, f64, f64)>;

fn link_of(plans: &Plans, capacity: f64) -> Multiplexer {
    let classes = plans.iter().map(|&(count, peak, on, off)| on_off(count, peak, on, off));
    Multiplexer::new(classes).unwrap().with_capacity(capacity).unwrap()
}

fn untimed(name: &str, count: u64, peak: f64, mean: f64) -> Class {
    Class::new(name, count, Source::on_off_by_activity(peak, mean / peak).unwrap()).unwrap()
}

fn poisson(name: &str, erlangs: f64, peak: f64) -> Class {
    Class::new(name, 1, Source::poisson_bursts(erlangs, peak, Holding::exponential(1.0).unwrap()).unwrap()).unwrap()
}

fn rows(link: &Multiplexer, question: &Question, method: Method, metric: Metric) -> Vec<Answer> {
    ask(link, question, method).into_iter().filter(|answer| answer.metric == metric).collect()
}

fn values(link: &Multiplexer, question: &Question, method: Method, metric: Metric) -> Vec<f64> {
    rows(link, question, method, metric).iter().map(|answer| answer.value).collect()
}

fn speed() -> Question {
    Question::speed([]).unwrap()
}

/// Two or three small plans, and a capacity between a third and twice their demand.
fn small_link(draws: &mut Draws) -> (Plans, f64) {
    let plans: Plans = (0..draws.between(2.0, 4.0) as usize).map(|_| draws.class(6.0)).collect();
    let capacity = plans.iter().copied().map(crate::support::mean_of).sum::<f64>() * draws.between(0.33, 2.0);
    (plans, capacity)
}

fn all_states(plans: &Plans) -> Vec<Vec<u64>> {
    plans.iter().fold(vec![Vec::new()], |states, plan| {
        states.iter().flat_map(|state| (0..=plan.0).map(move |count| [&state[..], &[count]].concat())).collect()
    })
}

/// The chance of a state on a link with no limit, but for a factor.
fn free_weight(plans: &Plans, state: &[u64]) -> f64 {
    let of_plan = |(&(count, _, on, off), &active): (&(u64, f64, f64, f64), &u64)| {
        (0..active).map(|i| (count - i) as f64 / (i + 1) as f64 * on / off).product::<f64>()
    };
    plans.iter().zip(state).map(of_plan).product()
}

/// What these downloads ask for, each at no more than a speed.
fn asked(plans: &Plans, state: &[u64], speed: f64) -> f64 {
    plans.iter().zip(state).map(|(plan, &active)| plan.1.min(speed) * active as f64).sum()
}
