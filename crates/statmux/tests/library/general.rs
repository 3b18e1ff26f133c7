//! The exact steady state of Markov, phase-type and burst sources.

use statmux::{Class, Holding, Method, Metric, Question, Source};

use crate::support::*;

#[test]
fn doubling_agrees_with_the_modes_on_random_models() {
    let mut draws = Draws::new(3);
    for case in 0..40 {
        let (a, b) = (draws.class(5.0), draws.class(4.0));
        let capacity = (mean_of(a) + mean_of(b)) * if case % 8 == 0 { 1.0 } else { draws.between(0.7, 1.5) };
        let other = || on_off(b.0, b.1, b.2, b.3);
        let pair = [
            link([on_off(a.0, a.1, a.2, a.3), other()], capacity),
            link([disguised_on_off(a.0, a.1, a.2, a.3), other()], capacity),
        ];
        let buffer = draws.between(0.05, 30.0);
        let mut cases = vec![(pair.each_ref().map(|link| buffered(link, buffer)), Question::loss())];
        cases.extend(
            [above(0.0), above(0.3 * buffer), Question::delay([]).unwrap()]
                .map(|question| (cases[0].0.clone(), question)),
        );
        if capacity > 1.001 * (mean_of(a) + mean_of(b)) {
            cases.extend(
                [above(0.0), above(buffer), Question::delay([]).unwrap()].map(|question| (pair.clone(), question)),
            );
        }
        for (pair, question) in cases {
            let [modes, doubling] = pair.map(|link| ask(&link, &question, Method::Exact).remove(0));
            let allowed = modes.error.unwrap_or(0.0) + doubling.error.unwrap_or(0.0);
            assert!((modes.value - doubling.value).abs() <= allowed, "{modes:?} {doubling:?}");
            assert_eq!(modes.kind, doubling.kind);
        }
    }
}

#[test]
fn stiff_chains_and_tiny_values_keep_their_digits() {
    let slow = || on_off(3, 1.0, 1e3, 2e3);
    let (modes, doubling) =
        (link([on_off(6, 1.0, 1e-3, 2e-3), slow()], 5.5), link([disguised_on_off(6, 1.0, 1e-3, 2e-3), slow()], 5.5));
    assert!(exact(&modes, &above(0.5)) < 1e-60);
    for level in [0.0, 1e-3, 0.5] {
        assert_close(exact(&doubling, &above(level)), exact(&modes, &above(level)), 1e-8);
    }
    assert_close(
        exact(&buffered(&doubling, 0.3), &Question::loss()),
        exact(&buffered(&modes, 0.3), &Question::loss()),
        1e-7,
    );
}

#[test]
fn sparse_sweeps_agree_with_the_modes() {
    // 703 states, most of them draining.
    for level in [0.0, 3.0, 40.0] {
        let swept = exact(&link([disguised_on_off(36, 1.0, 1.0, 1.0)], 23.5), &above(level));
        assert_close(swept, exact(&link([on_off(36, 1.0, 1.0, 1.0)], 23.5), &above(level)), 1e-8);
    }
}

#[test]
fn bursts_are_the_limit_of_many_quiet_sources() {
    let many = |count: u64| exact(&link([on_off(count, 1.0, 1.0, count as f64 / 4.0 - 1.0)], 6.5), &above(3.0));
    let poisson = exact(&link([bursts(4.0, Holding::exponential(1.0).unwrap())], 6.5), &above(3.0));
    assert_close(poisson, (8.0 * many(8000) - 6.0 * many(4000) + many(2000)) / 3.0, 1e-7);
}

#[test]
fn the_decay_rate_is_the_slope_of_the_far_tail() {
    let queue = link(
        [four_state(2, 0.5), on_off_with(2, 1.0, Holding::new(1.0, 3.0).unwrap(), Holding::new(2.0, 1.0).unwrap())],
        7.0,
    );
    let decay = queue.answer(&Question::describe()).unwrap().get(Metric::DecayRate).unwrap().value;
    assert_close((exact(&queue, &above(150.0)) / exact(&queue, &above(151.0))).ln(), decay, 1e-7);
}

#[test]
fn a_generator_gives_the_same_source_as_its_jump_chain() {
    let source = Source::markov_generator(&[2.0, 0.0], &[vec![-1.0, 1.0], vec![0.25, -0.25]]).unwrap();
    let by_generator = exact(&link([Class::new("g", 7, source).unwrap()], 4.1), &above(2.0));
    assert_close(by_generator, exact(&link([on_off(7, 2.0, 1.0, 4.0)], 4.1), &above(2.0)), 1e-12);
}

#[test]
fn a_bad_chain_is_rejected_by_its_row() {
    let holding = [Holding::exponential(1.0).unwrap(); 3];
    let fault =
        |rows: [[f64; 3]; 3]| Source::markov(&[0.0, 1.0, 2.0], &holding, &rows.map(Vec::from)).unwrap_err().to_string();
    assert!(fault([[0.0, 1.0, 0.0], [0.2, 0.0, 0.4], [1.0, 0.0, 0.0]]).contains("row 2 of transitions sums to 0.6"));
    assert!(fault([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [1.0, 0.0, 0.0]]).contains("that of row 3 is never reached"));
}

#[test]
fn the_error_covers_a_huge_buffer_at_load_one() {
    let cycle = [vec![-1.0, 1.0, 0.0], vec![0.0, -1.0, 1.0], vec![1.0, 0.0, -1.0]];
    let queue =
        link([Class::new("cycle", 1, Source::markov_generator(&[0.0, 1.0, 2.0], &cycle).unwrap()).unwrap()], 1.0);
    for buffer in [1.0, 1e4, 1e7, 1e13] {
        let answer = &ask(&buffered(&queue, buffer), &Question::loss(), Method::Exact)[0];
        assert!((answer.value - 1.0 / (3.0 * (buffer + 1.0))).abs() <= answer.error.unwrap(), "{answer:?}");
    }
}
