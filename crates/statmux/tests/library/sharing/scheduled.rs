//! Downloads under priority and weights.

use std::time::Duration;

use statmux::{Class, Kind, Method, Metric, Multiplexer, Options, Question, Source, Target};

use super::{rows, speed, values};
use crate::classes::{at, weighing};
use crate::support::{ask, assert_close, exact, link, on_off};

fn mean_speeds(link: &Multiplexer) -> Vec<f64> {
    values(link, &speed(), Method::Exact, Metric::MeanSpeed)
}

#[test]
fn two_subscribers_match_their_four_states() {
    // Each pauses for 1 and downloads a volume of 1, on a link of 1. When both are active, the first gets `share`.
    let of_first = |share: f64| {
        // The balance equations give these weights, where that of the idle link is 1.
        let (both, first_alone) = (2.0, (1.0 + 2.0 * (1.0 - share)) / 2.0);
        (first_alone + share * both) / (first_alone + both)
    };
    let (one, other) = (on_off(1, 1.0, 1.0, 1.0), crate::classes::named("other", on_off(1, 1.0, 1.0, 1.0)));
    for (classes, share) in [
        ([at(1, one.clone()), at(2, other.clone())], 1.0),
        ([weighing(3.0, one.clone()), weighing(1.0, other.clone())], 0.75),
    ] {
        let found = mean_speeds(&link(classes, 1.0));
        assert_close(found[0], of_first(share), 1e-7);
        assert_close(found[1], of_first(1.0 - share), 1e-7);
    }
}

#[test]
fn constant_traffic_of_a_lower_priority_takes_nothing() {
    let (homes, backup) = (on_off(8, 1.0, 1.0, 3.0), Class::new("backup", 1, Source::constant(1.0).unwrap()).unwrap());
    let alone = |capacity| mean_speeds(&link([homes.clone()], capacity))[0];
    assert_close(mean_speeds(&link([at(1, homes.clone()), at(2, backup.clone())], 3.0))[0], alone(3.0), 1e-9);
    assert_close(mean_speeds(&link([at(2, homes.clone()), at(1, backup)], 3.0))[0], alone(2.0), 1e-9);
}

#[test]
fn the_simulation_agrees_with_the_chain() {
    let classes = [
        at(1, on_off(3, 1.0, 1.0, 4.0)),
        at(2, weighing(2.0, on_off(5, 2.0, 0.5, 2.0))),
        at(2, weighing(1.0, on_off(4, 1.5, 2.0, 5.0))),
    ];
    let link = link(classes, 4.6);
    for metric in [Metric::MeanSpeed, Metric::Slow] {
        let truth = values(&link, &speed(), Method::Exact, metric);
        for (found, truth) in rows(&link, &speed(), Method::Simulate, metric).into_iter().zip(truth).skip(1) {
            let (low, high) = found.interval.unwrap();
            assert!(found.kind == Kind::Estimate && (found.value - truth).abs() <= high - low, "{found:?} {truth}");
        }
    }
}

#[test]
fn constant_traffic_with_a_weight_takes_no_more_than_its_share() {
    let (homes, backup) =
        (on_off(10, 1.0, 1.0, 9.0), Class::new("backup", 1, Source::constant(12.0).unwrap()).unwrap());
    let (alone, shared) = (link([homes.clone()], 3.6), link([weighing(9.0, homes), weighing(1.0, backup)], 4.0));
    assert_close(mean_speeds(&shared)[0], mean_speeds(&alone)[0], 1e-6);
    for slow in [0.0, 0.01] {
        let question = Question::least_capacity(Target::Slow(slow)).unwrap();
        let size = |link: &Multiplexer| link.answer(&question).unwrap().answers[0].value;
        assert_close(size(&shared), size(&alone) / 0.9, 1e-6);
    }
}

#[test]
fn a_class_that_its_weight_protects_sets_no_limit_on_another() {
    let plan = |name, weight| weighing(weight, crate::classes::named(name, on_off(40, 2.0, 1.0, 19.0)));
    let shared = link([plan("high", 4.0), plan("low", 1.0)], 10.0);
    let question = Question::most_sources("low", Target::Slow(0.3), None).unwrap().for_class("high").unwrap();
    assert!(shared.answer(&question).unwrap_err().to_string().contains("any number"));
}

#[test]
fn a_large_link_whose_first_priority_has_long_bursts_matches_a_plain_simulation() {
    // A simulation of every download, written apart from statmux, gives 0.073 and 45.8.
    let classes = [at(1, on_off(20_000, 100.0, 10.0, 240.0)), at(2, on_off(10_000, 50.0, 0.5, 15.125))];
    let mut options = Options::default();
    (options.precision, options.budget) = (0.2, Duration::from_secs(10));
    let found = link(classes, 1e5).answer_with(&speed(), Method::MaxMin, &options).unwrap().answers;
    for (metric, truth) in [(Metric::Slow, 0.073), (Metric::MeanSpeed, 45.8)] {
        let (low, high) = found.iter().rfind(|row| row.metric == metric).unwrap().interval.unwrap();
        assert!(low < truth && truth < high, "{metric:?}: {low} to {high}");
    }
}

#[test]
fn a_search_stays_exact_where_the_first_priority_can_leave_nothing() {
    let class = |priority| on_off(15 + u64::from(priority), 50.0, 2.0, 30.0).with_priority(priority).unwrap();
    let link = link([class(1), class(2)], 400.0);
    let size = exact(&link, &Question::least_capacity(Target::Slow(0.01)).unwrap());
    let slow_at = |capacity| {
        let rows = ask(&link.clone().with_capacity(capacity).unwrap(), &Question::speed([]).unwrap(), Method::Exact);
        rows.iter().filter(|row| row.metric == Metric::Slow).map(|row| row.value).fold(0.0, f64::max)
    };
    assert!(slow_at(size) <= 0.01 && slow_at(0.999 * size) > 0.01);
}
