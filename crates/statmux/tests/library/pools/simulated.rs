use std::time::Duration;

use statmux::pool::{Pool, PoolQuestion, PoolTarget, RequestClass};
use statmux::{Answer, Class, Holding, Kind, Method, Metric, Options, Source};

use super::{bursty, delay, exponential, poisson};

fn simulated(pool: &Pool, question: &PoolQuestion) -> Vec<Answer> {
    let mut options = Options::default();
    options.budget = Duration::from_secs(600);
    pool.answer_with(question, Method::Simulate, &options).unwrap().answers
}

/// Twice the interval's width leaves room for the many comparisons.
#[track_caller]
fn assert_covers(found: &Answer, expected: f64) {
    let (low, high) = found.interval.unwrap();
    assert!(found.kind == Kind::Estimate && high - low < 0.25 * expected, "{expected} {found:?}");
    assert!((found.value - expected).abs() <= high - low, "{expected} {found:?}");
}

#[test]
fn bursty_clients_agree_with_the_exact_answers() {
    let pool = |scv| bursty(4, 6.0, Holding::new(0.3, scv).unwrap()).with_servers(4).unwrap();
    let shedding = pool(3.0).with_places(5).unwrap().with_patience(0.8).unwrap();
    for pool in [pool(1.0), pool(0.5), shedding] {
        let exact = pool.answer_with(&delay(), Method::Exact, &Options::default()).unwrap();
        let rows = simulated(&pool, &delay());
        assert!(rows.len() >= 7);
        for found in rows.iter().filter(|row| row.metric != Metric::Load) {
            assert_covers(found, exact.get(found.metric).unwrap().value);
        }
    }
}

#[test]
fn splitting_reaches_one_in_a_million() {
    // In M/M/1 the wait exceeds t with the probability ρ exp(-(1 - ρ) t).
    let target = PoolTarget::Wait { time: 2.0 * 5e5f64.ln(), quantile: 0.999999 };
    let rows = simulated(&poisson(0.5, exponential(1.0), 1), &PoolQuestion::achieved([target]).unwrap());
    assert_covers(&rows[0], 1e-6);
}

#[test]
fn a_lognormal_service_has_the_mean_of_pollaczek_and_khinchine() {
    let rows = simulated(&poisson(0.6, Holding::lognormal(1.0, 2.0).unwrap(), 1), &delay());
    assert_covers(rows.iter().find(|row| row.metric == Metric::MeanDelay).unwrap(), 0.6 * 3.0 / 0.8);
}

#[test]
fn priorities_have_the_means_of_cobham() {
    let class = |name, rate, priority| {
        let class = Class::new(name, 1, Source::poisson(rate, 1.0, 0.0).unwrap()).unwrap();
        RequestClass::new(class.with_priority(priority).unwrap(), exponential(1.0)).unwrap()
    };
    let pool = Pool::new([class("low", 0.9, 2), class("high", 0.6, 1)]).unwrap().with_servers(2).unwrap();
    // Both servers are busy with the probability 2ρ² / (1 + ρ), and one is then free after half a service.
    let first_free = 0.5 * 2.0 * 0.75 * 0.75 / 1.75;
    let rows = simulated(&pool, &delay());
    for (name, expected) in [("high", first_free / 0.7), ("low", first_free / 0.7 / 0.25)] {
        let is_sought = |row: &&Answer| row.metric == Metric::MeanDelay && row.class.as_deref() == Some(name);
        assert_covers(rows.iter().find(is_sought).unwrap(), expected);
    }
}
