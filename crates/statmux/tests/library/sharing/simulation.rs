use statmux::{Answer, Holding, Kind, Method, Metric, Multiplexer, Options, Question, Target};

use super::{link_of, poisson, rows, small_link, speed, values};
use crate::support::{Draws, assert_close, link, on_off, on_off_with};

/// At this confidence, the 200 or so intervals below all hold with a chance of 98%.
fn simulated(link: &Multiplexer, question: &Question) -> Vec<Answer> {
    let mut options = Options::default();
    (options.confidence, options.replications) = (0.9999, Some(300));
    options.budget *= 100;
    link.answer_with(question, Method::Simulate, &options).unwrap().answers
}

#[track_caller]
fn assert_agrees(link: &Multiplexer, question: &Question, exact: &[Answer]) {
    for (found, exact) in simulated(link, question).iter().zip(exact) {
        let (low, high) = found.interval.unwrap_or((found.value, found.value));
        assert!(low <= exact.value * (1.0 + 1e-9) && exact.value <= high * (1.0 + 1e-9), "{found:?}\n{exact:?}");
    }
}

#[test]
fn its_intervals_hold_the_exact_speeds_and_quantiles() {
    let (mut draws, question) = (Draws::new(3), Question::speed([0.2]).unwrap());
    let mixed = link([poisson("open", 2.0, 1.0), on_off(4, 3.0, 0.5, 2.0)], 6.0);
    for shared in
        (0..12).map(|_| small_link(&mut draws)).map(|(plans, capacity)| link_of(&plans, capacity)).chain([mixed])
    {
        assert_agrees(&shared, &question, &crate::support::ask(&shared, &question, Method::Exact));
    }
}

#[test]
fn one_plan_has_the_same_speeds_for_any_volumes_and_pauses() {
    let exact = crate::support::ask(&link([on_off(25, 25.0, 0.4, 3.0)], 100.0), &speed(), Method::Exact);
    let laws = |mean| {
        [Holding::new(mean, 0.0), Holding::new(mean, 4.0), Holding::lognormal(mean, 2.0), Holding::pareto(mean, 2.5)]
    };
    for (on, off) in laws(0.4).into_iter().zip(laws(3.0).into_iter().rev()) {
        assert_agrees(&link([on_off_with(25, 25.0, on.unwrap(), off.unwrap())], 100.0), &speed(), &exact);
    }
}

#[test]
fn a_short_test_sees_the_start_and_a_long_one_the_mean() {
    let shared = link([poisson("all", 0.25, 2.0)], 1.0);
    let tested =
        |length: f64, share: f64| simulated(&shared, &speed().with_share(share).unwrap().with_test(length).unwrap());
    let at_start = values(&shared, &speed().with_share(0.2).unwrap(), Method::Exact, Metric::Slow)[0];
    assert_close(tested(1e-6, 0.2)[1].value, at_start, 0.08);
    // A download that never ends gets 1 - load of a processor-sharing link.
    let long = tested(1000.0, 0.2);
    assert_close(long[0].value, 0.5, 0.01);
    assert!(long[1].value < 0.02 && tested(1000.0, 0.3)[1].value > 0.98);
}

#[test]
fn its_capacity_lies_at_or_just_above_the_exact_one() {
    let (shared, question) =
        (link([on_off(60, 10.0, 1.0, 9.0)], 1.0), Question::least_capacity(Target::Slow(0.05)).unwrap());
    let exact = values(&shared, &question, Method::Exact, Metric::Capacity)[0];
    let size = &rows(&shared, &question, Method::Simulate, Metric::Capacity)[0];
    assert!(size.kind == Kind::Estimate && (0.999 * exact..1.1 * exact).contains(&size.value), "{size:?} {exact}");
}

#[test]
fn few_subscribers_and_short_runs_leave_no_bias() {
    let pair = link([on_off(2, 100.0, 1.0, 1.0)], 120.0);
    let mut options = crate::support::lasting(2.0);
    (options.confidence, options.replications) = (0.9999, Some(100_000));
    for question in [speed(), speed().with_test(1e-9).unwrap()] {
        let (low, high) = pair.answer_with(&question, Method::Simulate, &options).unwrap().answers[1].interval.unwrap();
        // A download is slow if the other subscriber, who is then as if alone, has one too.
        assert!(low < 0.5 && 0.5 < high && high - low < 0.03, "{low} {high}");
    }
}

#[test]
fn a_test_at_exactly_its_share_is_not_slow() {
    let shared = link([on_off(10, 100.0, 3.0, 7.0)], 400.0);
    let at_start = values(&shared, &speed(), Method::Exact, Metric::Slow)[0];
    assert_close(simulated(&shared, &speed().with_test(1e-5).unwrap())[1].value, at_start, 0.15);
}

#[test]
fn a_class_that_seldom_downloads_is_not_taken_to_have_its_plan() {
    let shared = link([on_off(5, 1.0, 1.0, 1.0), on_off(1, 5.0, 1.0, 1e9)], 5.0);
    let mean = &simulated(&shared, &speed())[1];
    assert_eq!((mean.kind, mean.interval), (Kind::UpperBound, Some((0.0, 5.0))));
}
