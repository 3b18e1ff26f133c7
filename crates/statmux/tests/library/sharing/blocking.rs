use statmux::{Method, Metric, Multiplexer, Question};

use super::{all_states, asked, free_weight, link_of, poisson, small_link, untimed, values};
use crate::support::{Draws, assert_close, link};

fn blocking(link: &Multiplexer) -> Vec<f64> {
    values(link, &Question::blocking(), Method::Exact, Metric::Blocking)
}

/// By the textbook recursion over the lines, where `offered` gives the load with so many busy.
fn by_recursion(lines: u64, offered: impl Fn(f64) -> f64) -> f64 {
    (0..lines)
        .map(|busy| busy as f64)
        .fold(1.0, |chance, busy| offered(busy) * chance / (busy + 1.0 + offered(busy) * chance))
}

#[test]
fn erlang_and_engset_hold_up_to_a_million_lines() {
    for (lines, load) in [(1, 0.5), (30, 0.1), (30, 40.0), (1_000_000, 0.98), (1_000_000, 1.0), (1_000_000, 3.0)] {
        let (erlangs, capacity) = (load * lines as f64, lines as f64 + 0.5);
        let erlang_b = by_recursion(lines, |_| erlangs);
        assert_close(blocking(&link([poisson("calls", erlangs, 1.0)], capacity))[0], erlang_b, 1e-8);
        // Two classes of one rate go by Kaufman and Roberts's recursion.
        let halves = link([poisson("a", 0.25 * erlangs, 1.0), poisson("b", 0.75 * erlangs, 1.0)], capacity);
        blocking(&halves).into_iter().for_each(|found| assert_close(found, erlang_b, 1e-8));

        let sources = (erlangs * 2.0) as u64 + 2 * lines;
        let odds = erlangs / (sources as f64 - erlangs);
        let phones = link([untimed("phones", sources, 1.0, erlangs / sources as f64)], capacity);
        assert_close(blocking(&phones)[0], by_recursion(lines, |busy| (sources as f64 - 1.0 - busy) * odds), 1e-7);
    }
}

#[test]
fn any_mix_of_rates_matches_the_sum_over_its_states() {
    let mut draws = Draws::new(5);
    for round in 0..80 {
        let (mut plans, capacity) = small_link(&mut draws);
        plans.iter_mut().filter(|_| round % 2 == 0).for_each(|plan| plan.1 = (4.0 * plan.1).ceil() / 4.0);
        let used = |state: &Vec<u64>| asked(&plans, state, f64::INFINITY);
        let states: Vec<Vec<u64>> = all_states(&plans).into_iter().filter(|state| used(state) <= capacity).collect();
        for (k, found) in blocking(&link_of(&plans, capacity)).into_iter().enumerate() {
            let attempts = |state: &Vec<u64>| free_weight(&plans, state) * (plans[k].0 - state[k]) as f64;
            let refused: f64 = states.iter().filter(|state| used(state) + plans[k].1 > capacity).map(attempts).sum();
            let expected = refused / states.iter().map(attempts).sum::<f64>();
            assert!((found - expected).abs() <= 1e-10 * expected + 1e-30, "{plans:?} {capacity}");
        }
    }
}

#[test]
fn a_call_that_just_fits_is_taken() {
    let erlang_b = by_recursion(3, |_| 2.0);
    assert_close(blocking(&link([poisson("calls", 2.0, 0.1)], 0.3))[0], erlang_b, 1e-12);
    assert_eq!(blocking(&link([untimed("phones", 3, 0.1, 0.05), untimed("wide", 2, 0.4, 0.1)], 0.3)), [0.0, 1.0]);
}
