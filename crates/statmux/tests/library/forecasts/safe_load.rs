use statmux::{Kind, Size, Target};

use super::*;

fn monitored(capacity: f64) -> Multiplexer {
    link_of(series(&rates(14, HOUR, 1, |_, rate| rate), HOUR), capacity)
}

#[test]
fn a_plan_s_safe_load_is_where_the_birth_death_chain_meets_the_target() {
    for (plans, share, slow) in [(10.0, 0.8, 0.01), (100.0, 1.0, 0.05), (2.5, 0.5, 0.02)] {
        let question = Question::forecast().for_plan(1000.0 / plans, slow).unwrap().with_share(share).unwrap();
        let load = value(&monitored(1000.0).answer(&question).unwrap(), Metric::SafeLoad);
        // A download is slow if it finds so many that it gets less than its share.
        let (mut weight, mut all, mut crowded) = (1.0, 0.0, 0.0);
        for others in (0..20_000).map(f64::from) {
            all += weight;
            crowded += if plans / (others + 1.0) < share { weight } else { 0.0 };
            weight *= load * plans / f64::min(others + 1.0, plans);
        }
        assert!((crowded / all / slow - 1.0).abs() < 1e-4, "{plans}: {load}");
    }
    assert!(monitored(1000.0).answer(&Question::forecast().for_plan(2000.0, 0.01).unwrap()).is_err());
}

/// Of so many users, each on for 30% of the time in bursts of 10 ms, by the millisecond.
fn capture(users: usize, seed: u64) -> Trace {
    let mut draws = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut are_on = Vec::from_iter((0..users).map(|_| draws.random_bool(0.3)));
    let sample = |_| {
        are_on.iter_mut().for_each(|is_on| *is_on ^= draws.random_bool(if *is_on { 0.1 } else { 0.3 / 7.0 }));
        (1e-3, 1e-3 * are_on.iter().filter(|is_on| **is_on).count() as f64)
    };
    Trace::series((0..60_000).map(sample)).unwrap()
}

#[test]
fn a_capture_s_safe_load_is_what_more_of_its_users_need() {
    let buffer = Size::Amount(0.3);
    let crowd = link_of(capture(400, 1), 1.0).with_buffer(buffer).unwrap();
    let capacity = crowd.answer(&Question::least_capacity(Target::Loss(1e-3)).unwrap()).unwrap().answers[0].value;

    let question = Question::forecast().with_capture(capture(100, 2), 1e-3).unwrap();
    let outcome = monitored(capacity).with_buffer(buffer).unwrap().answer(&question).unwrap();
    assert_near(&outcome, Metric::SafeLoad, 120.0 / capacity, 0.03);
    assert_eq!(outcome.get(Metric::SafeLoad).unwrap().kind, Kind::Approximation);
    assert!(monitored(capacity).answer(&question).is_err());
}
