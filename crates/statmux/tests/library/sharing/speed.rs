use faer::Mat;
use faer::linalg::solvers::Solve;
use statmux::{Cause, Caveat, Class, ErrorKind, Holding, Kind, Method, Metric, Multiplexer, Question, Source};

use super::{Plans, all_states, asked, link_of, poisson, rows, small_link, speed, untimed, values};
use crate::support::{Draws, assert_close, gaussian, link, on_off, on_off_with};

/// The max-min fair speed, by bisection.
fn level(plans: &Plans, state: &[u64], capacity: f64) -> f64 {
    let step = |(low, high): (f64, f64), _| match asked(plans, state, low.midpoint(high)) > capacity {
        true => (low, low.midpoint(high)),
        false => (low.midpoint(high), high),
    };
    (0..70).fold((0.0, 100.0), step).0
}

/// Each plan's mean speed and slow, by solving the whole chain with a dense matrix.
fn by_dense_solution(plans: &Plans, capacity: f64) -> Vec<(f64, f64)> {
    let states = all_states(plans);
    let rate = |state: &[u64], k: usize| state[k] as f64 * plans[k].1.min(level(plans, state, capacity));
    let mut balance = Mat::<f64>::zeros(states.len(), states.len());
    for (from, state) in states.iter().enumerate() {
        for (k, &(count, peak, on, off)) in plans.iter().enumerate() {
            for (change, flow) in [(1, (count - state[k]) as f64 / off), (-1, rate(state, k) / (peak * on))] {
                let mut next = state.clone();
                next[k] = next[k].wrapping_add_signed(change);
                if let Some(to) = states.iter().position(|state| *state == next) {
                    balance[(to, from)] += flow;
                    balance[(from, from)] -= flow;
                }
            }
        }
    }
    balance.row_mut(0).fill(1.0);
    let law = balance.partial_piv_lu().solve(Mat::from_fn(states.len(), 1, |i, _| f64::from(i == 0)));
    let mean = |of: &dyn Fn(&[u64]) -> f64| states.iter().enumerate().map(|(i, it)| law[(i, 0)] * of(it)).sum::<f64>();
    let of_plan = |k: usize| {
        let (idle, least) = (|state: &[u64]| (plans[k].0 - state[k]) as f64, 0.8 * plans[k].1);
        let slow = mean(&|state| idle(state) * f64::from(asked(plans, state, least) + least > capacity)) / mean(&idle);
        (mean(&|state| rate(state, k)) / mean(&|state| state[k] as f64), slow)
    };
    (0..plans.len()).map(of_plan).collect()
}

#[test]
fn several_plans_match_a_dense_solution_of_their_chain() {
    let mut draws = Draws::new(13);
    for _ in 0..40 {
        let (plans, capacity) = small_link(&mut draws);
        let of = |metric| rows(&link_of(&plans, capacity), &speed(), Method::Exact, metric);
        let found = of(Metric::MeanSpeed).into_iter().zip(of(Metric::Slow));
        for ((mean, slow), expected) in found.zip(by_dense_solution(&plans, capacity)) {
            assert_eq!((mean.kind, slow.kind), (Kind::Exact, Kind::Exact));
            assert_close(mean.value, expected.0, 1e-7);
            assert!((slow.value - expected.1).abs() <= 1e-7 * expected.1 + 1e-13, "{plans:?} {capacity}");
        }
    }
}

#[test]
fn poisson_downloads_on_a_slow_link_are_processor_sharing() {
    for load in [0.3, 0.9, 1.0 - 1e-7] {
        // The plan is above the capacity, so a download that finds n others gets 1 / (n + 1).
        let (shared, question) = (link([poisson("all", load / 2.0, 2.0)], 1.0), Question::speed([0.1]).unwrap());
        let value = |metric| values(&shared, &question.clone().with_share(0.1).unwrap(), Method::Exact, metric)[0];
        assert_close(value(Metric::MeanSpeed), 1.0 - load, 1e-8);
        assert_close(value(Metric::Slow), load.powi(5), 1e-8);
        assert_close(value(Metric::Congestion), load, 1e-8);
        assert_close(value(Metric::SpeedQuantile), 1.0 / (0.1f64.ln() / load.ln()).ceil(), 1e-6);
    }
}

#[test]
fn a_class_that_is_split_keeps_its_speeds_whatever_its_bursts() {
    let question = Question::speed([0.01, 0.3]).unwrap();
    let whole = link([untimed("all", 900, 100.0, 3.0)], 3000.0);
    let odd = on_off_with(500, 100.0, Holding::pareto(3.0, 1.5).unwrap(), Holding::new(97.0, 0.0).unwrap());
    let split = link([odd, untimed("rest", 400, 100.0, 3.0)], 3000.0);
    for metric in [Metric::MeanSpeed, Metric::Slow, Metric::Congestion, Metric::SpeedQuantile] {
        let expected = values(&whole, &question, Method::Exact, metric);
        for method in [Method::Exact, Method::Balanced] {
            let found = values(&split, &question, method, metric);
            let per_answer = found.len() / expected.len();
            found.iter().enumerate().for_each(|(i, &value)| assert_close(value, expected[i / per_answer], 1e-7));
        }
    }
}

#[test]
fn the_states_that_are_left_out_stay_within_the_stated_error() {
    // With a budget this small only the last cut is affordable.
    let shared = link([on_off(90, 1.0, 2.0, 40.0), on_off(50, 5.0, 0.1, 9.0), on_off(20, 10.0, 0.5, 60.0)], 22.0);
    let mut hurried = statmux::Options::default();
    hurried.budget = std::time::Duration::from_millis(400);
    let cut = shared.answer_with(&speed(), statmux::Choice::Auto, &hurried).unwrap().answers;
    for (cut, deep) in cut.iter().zip(crate::support::ask(&shared, &speed(), Method::Exact)) {
        match cut.kind {
            _ if cut.method != Method::Exact => {}
            Kind::UpperBound => assert!(cut.value >= deep.value),
            _ => assert!(
                (cut.value - deep.value).abs() <= cut.error.unwrap_or(0.0) + deep.error.unwrap_or(0.0),
                "{cut:?}"
            ),
        }
    }
}

#[test]
fn an_overloaded_link_is_always_full_and_says_so() {
    let (count, peak, mean, capacity) = (1_000_000, 100.0, 3.0, 2e6);
    let outcome = link([untimed("all", count, peak, mean)], capacity).answer(&speed()).unwrap();
    // Each takes its share of the link, and pauses as long for each volume as on an empty one.
    let expected = 1.0 / (count as f64 / capacity - (1.0 / mean - 1.0 / peak));
    assert_close(outcome.get(Metric::MeanSpeed).unwrap().value, expected, 1e-9);
    assert!(outcome.warnings.iter().any(|warning| warning.cause == Cause::Missed && !warning.is_note));
    let endless = link([poisson("all", 3.0, 1.0)], 3.0).answer(&speed()).unwrap_err();
    assert_eq!(endless.kind(), ErrorKind::NoAnswer);
}

#[test]
fn constant_traffic_and_overhead_take_their_share_first() {
    let (homes, fixed) =
        (untimed("homes", 40, 10.0, 1.0), Class::new("tv", 2, Source::constant(7.0).unwrap()).unwrap());
    let of = |shared: Multiplexer| {
        [Metric::MeanSpeed, Metric::Slow].map(|it| values(&shared, &speed(), Method::Exact, it)[0])
    };
    let alone = of(link([homes.clone()], 56.0));
    let framed = link([homes.clone()], 70.0).with_packet(4.0).unwrap().with_overhead(1.0).unwrap();
    for other in [of(link([homes, fixed], 70.0)), of(framed)] {
        (0..2).for_each(|i| assert_close(other[i], alone[i], 1e-12));
    }
}

#[test]
fn with_no_burst_lengths_the_range_holds_what_lengths_give() {
    let shared = link([untimed("low", 40, 10.0, 0.8), untimed("top", 6, 80.0, 4.0)], 130.0);
    let unknown = shared.answer(&speed()).unwrap().answers;
    for ratio in [0.02, 1.0, 50.0] {
        let timed = link([on_off(40, 10.0, 1.0, 11.5), on_off(6, 80.0, ratio, 19.0 * ratio)], 130.0);
        for (range, known) in unknown.iter().zip(timed.answer(&speed()).unwrap().answers).take(4) {
            assert_eq!((range.kind, range.caveat), (Kind::Approximation, Some(Caveat::NoBurstLength)));
            // Only a probability that stays below one in a million has no range.
            let (low, high) = range.interval.unwrap_or((0.0, 1e-6));
            assert!((low..=high).contains(&known.value), "{ratio}: {range:?} {known:?}");
        }
    }
}

#[test]
fn many_plans_are_merged_with_little_change() {
    // Nine classes are too many to solve together, and are three plans in truth.
    let plans = [(300, 1.0, 0.03), (240, 3.0, 0.04), (60, 10.0, 0.1)];
    let class = |i: usize, parts: u64| untimed(&i.to_string(), plans[i % 3].0 / parts, plans[i % 3].1, plans[i % 3].2);
    let (whole, split) =
        (link([0, 1, 2].map(|i| class(i, 1)), 45.0), link::<9>(std::array::from_fn(|i| class(i, 3)), 45.0));
    let outcome = split.answer_with(&speed(), Method::Balanced, &statmux::Options::default()).unwrap();
    assert!(outcome.warnings.iter().any(|note| note.message.contains("merged")));
    let top = |shared: &Multiplexer, metric| *values(shared, &speed(), Method::Balanced, metric).last().unwrap();
    assert_close(top(&split, Metric::Slow), top(&whole, Metric::Slow), 0.1);
    assert_close(top(&split, Metric::MeanSpeed), top(&whole, Metric::MeanSpeed), 0.01);
}

#[test]
fn other_traffic_and_other_questions_are_refused() {
    let noise = link([gaussian(statmux::Correlation::exponential(1.0).unwrap())], 20.0);
    assert_eq!(noise.answer(&speed()).unwrap_err().field(), Some("model"));
    let slow = statmux::Target::Slow(0.1);
    assert!(Question::least_buffer(slow).is_err() && Question::most_sources("any", slow, Some(1.0)).is_err());
    assert!(Question::loss().with_share(0.5).is_err() && speed().with_share(80.0).is_err());
    assert!(Question::blocking().with_test(1.0).is_err() && speed().at_times([1.0]).is_err());
    let buffered = crate::support::buffered(&link([on_off(5, 1.0, 1.0, 1.0)], 3.0), 1.0);
    let name = buffered.classes()[0].name();
    assert!(statmux::Controller::new(&buffered, &[name], slow, &statmux::Options::default()).is_err());
}
