//! The `max-min` approximation, on links that are large enough for its formula.

use statmux::{Kind, Method, Metric, Question, Target};

use super::{Plans, link_of, rows, speed, untimed, values};
use crate::support::{Draws, ask, assert_close, link, mean_of};

#[test]
fn two_plans_match_their_exact_chain_from_light_load_to_overload() {
    let (mut draws, mut compared) = (Draws::new(31), 0);
    for load in [0.7, 0.8, 0.9, 1.0, 1.1, 1.3] {
        let mut plan = |peak: f64| {
            let on = draws.between(0.3, 3.0);
            (draws.between(500.0, 900.0) as u64, peak, on, on * draws.between(12.0, 20.0))
        };
        let plans = vec![plan(0.4), plan(1.0)];
        let link = link_of(&plans, plans.iter().copied().map(mean_of).sum::<f64>() / load);
        for (metric, tolerance) in [(Metric::MeanSpeed, 0.05), (Metric::Slow, 0.2)] {
            let truth = values(&link, &speed(), Method::Exact, metric);
            let pairs = rows(&link, &speed(), Method::MaxMin, metric).into_iter().zip(truth);
            for (found, truth) in pairs.filter(|pair| pair.1 > 1e-3) {
                assert_eq!(found.kind, Kind::Approximation);
                assert_close(found.value, truth, tolerance);
                compared += 1;
            }
        }
    }
    assert!(compared >= 18, "{compared}");
}

/// Ten million subscribers in a hundred plans.
fn many_plans() -> Plans {
    (1..=100).map(|plan| (100_000, f64::from(10 * plan), 1.0, 40.0)).collect()
}

#[test]
fn a_very_large_overloaded_link_is_at_the_fair_rate_that_fills_it() {
    // A subscriber at a speed is busy for peak / speed and then pauses for 40, and the link carries them all.
    let (plans, fair) = (many_plans(), 305.0);
    let carried = |&(count, peak, _, off): &(u64, f64, f64, f64)| count as f64 * peak / (peak / peak.min(fair) + off);
    let link = link_of(&plans, plans.iter().map(carried).sum());
    for (found, plan) in values(&link, &speed(), Method::MaxMin, Metric::MeanSpeed).into_iter().zip(&plans) {
        assert_close(found, plan.1.min(fair), 0.005);
    }
}

#[test]
fn a_size_for_many_plans_meets_its_target() {
    let link = link_of(&many_plans(), 1.0);
    let size = link.answer(&Question::least_capacity(Target::Slow(0.01)).unwrap()).unwrap().answers.remove(0);
    let slow = values(&link.with_capacity(size.value).unwrap(), &speed(), Method::MaxMin, Metric::Slow);
    assert_close(slow.into_iter().fold(0.0, f64::max), 0.01, 0.01);
}

#[test]
fn plans_with_no_burst_lengths_are_sized_where_the_top_one_is_too_large_for_the_formula() {
    let plans = [(726, 25.0, 2.2), (413, 200.0, 6.3), (159, 300.0, 4.6), (144, 500.0, 6.5), (127, 2000.0, 9.7)];
    let link = link(plans.map(|(count, peak, mean)| untimed(&peak.to_string(), count, peak, mean)), 1.0);
    let question = Question::least_capacity(Target::Slow(0.05)).unwrap();
    let size = link.answer(&question).unwrap().answers.remove(0);
    // Balanced fairness is close for the top plan of a link that is seldom full.
    assert_close(size.value, ask(&link, &question, Method::Balanced)[0].value, 0.05);
}
