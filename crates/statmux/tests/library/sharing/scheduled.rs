//! Downloads under priority and weights.

use statmux::{Class, Kind, Method, Metric, Multiplexer, Source};

use super::{rows, speed, values};
use crate::classes::{at, weighing};
use crate::support::{assert_close, link, on_off};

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
