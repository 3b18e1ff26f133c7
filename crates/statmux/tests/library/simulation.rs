//! The simulator. Seeds are fixed, so these tests cannot fail by chance from run to run. After a
//! change of the random streams, `assert_holds` fails by chance about once in 10,000 uses.

use std::sync::atomic::Ordering;
use std::time::Duration;

use statmux::{
    Answer, Class, Correlation, Holding, Kind, Method, Multiplexer, Options, PathOf, Question, Size, Source, Stop,
};

use crate::support::*;

pub fn options(seed: u64, precision: f64) -> Options {
    let mut options = Options::default();
    (options.seed, options.precision, options.budget) = (seed, precision, Duration::from_secs(600));
    options
}

pub fn simulate(queue: &Multiplexer, question: &Question, options: &Options) -> Vec<Answer> {
    queue.answer_with(question, Method::Simulate, options).unwrap().answers
}

#[track_caller]
pub fn assert_holds(estimate: &Answer, truth: f64) {
    let (low, high) = estimate.interval.unwrap();
    assert!((estimate.value - truth).abs() <= high - low && high - low < 0.21 * truth, "{estimate:?} misses {truth:e}");
}

#[test]
fn estimates_agree_with_exact_answers() {
    let erlang = on_off_with(6, 1.0, Holding::new(1.0, 0.4).unwrap(), Holding::new(2.0, 3.0).unwrap());
    let backlog = link([on_off(12, 1.0, 1.0, 2.0).starting_at(&[4, 8]).unwrap()], 5.0)
        .with_initial_content(Size::Amount(1.0))
        .unwrap();
    let cases = [
        (kosten(), Question::overflow([0.0, 5.0, 150.0].map(Size::Amount)).unwrap()),
        (kosten(), Question::delay([]).unwrap()),
        (buffered(&kosten(), 6.0), above(4.0)),
        (buffered(&kosten().with_capacity(31.0).unwrap(), 5.0), Question::loss()),
        (link([on_off(1000, 1.0, 1.0, 2.5)], 476.19), above(1.0)),
        (buffered(&link([on_off(400, 1.0, 1.0, 2.5)], 190.4), 2.0), Question::loss()),
        (buffered(&link([erlang], 3.3), 6.0), Question::loss()),
        (link([four_state(5, 1.0)], 15.0), above(40.0)),
        (link([bursts(4.0, Holding::exponential(1.0).unwrap())], 9.5), above(10.0)),
        (backlog.clone(), Question::overflow([2.0, 12.0].map(Size::Amount)).unwrap().at_times([2.5]).unwrap()),
        (buffered(&backlog, 10.0), Question::loss().at_times([2.5]).unwrap()),
    ];
    for (queue, question) in cases {
        let truths = ask(&queue, &question, Method::Exact);
        simulate(&queue, &question, &options(1, 0.05))
            .iter()
            .zip(truths)
            .for_each(|(estimate, truth)| assert_holds(estimate, truth.value));
    }
}

#[test]
fn four_hundred_overloaded_sources_agree_with_the_exact_transient() {
    let queue = link([on_off(400, 1.0, 1.0, 2.5).starting_at(&[220, 180]).unwrap()], 127.0);
    let question = above(25.0).at_times([2.0]).unwrap();
    assert_holds(&simulate(&queue, &question, &options(1, 0.01))[0], exact(&queue, &question));
}

// At a true coverage of 95%, 200 intervals leave this range once in 1,000 times.
#[test]
fn intervals_cover_the_truth_as_often_as_they_claim() {
    for (queue, question) in
        [(kosten(), above(20.0)), (buffered(&link([on_off(250, 1.0, 1.0, 30.0)], 22.0), 0.2), Question::loss())]
    {
        let truth = exact(&queue, &question);
        let covers = |&seed: &u64| {
            simulate(&queue, &question, &options(seed, 0.1))[0]
                .interval
                .is_some_and(|(low, high)| low <= truth && truth <= high)
        };
        let covered = (0..200).filter(covers).count();
        assert!((179..=199).contains(&covered), "{covered} of 200");
    }
}

#[test]
fn the_result_does_not_depend_on_the_threads() {
    let run = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| simulate(&kosten(), &above(5.0), &options(7, 0.01)))
    };
    assert_eq!(run(1), run(3));
    assert_eq!(run(2)[0].sampling.unwrap().stopped_by, Stop::Precision);
}

#[test]
fn one_source_with_any_on_time_matches_its_closed_form() {
    // The content at the start of a burst is the wait in an M/G/1 queue, so Pollaczek and Khinchine apply.
    let laws = [
        (Holding::new(1.0, 0.0), 1.0),
        (Holding::lognormal(1.0, 0.5), 1.5),
        (Holding::pareto(1.0, 6.0), 1.0 + 1.0 / 24.0),
    ];
    for (on, second_moment) in laws {
        let queue = link([on_off_with(1, 3.0, on.unwrap(), Holding::exponential(4.0).unwrap())], 1.0);
        let wait = 0.25 * 4.0 * second_moment / (2.0 * (1.0 - 0.5));
        let mean_content = wait + 0.2 * second_moment;
        assert_holds(&simulate(&queue, &Question::delay([]).unwrap(), &options(1, 0.02))[0], mean_content);
    }
}

#[test]
fn gaussian_estimates_agree_with_the_spectral_solution() {
    let queue = link([gaussian(Correlation::exponential(1.0).unwrap())], 11.0);
    for (queue, question) in
        [(queue.clone(), above(20.0)), (buffered(&queue, 3.0), Question::loss()), (queue, Question::delay([]).unwrap())]
    {
        assert_holds(
            &simulate(&queue, &question, &options(1, 0.08))[0],
            ask(&queue, &question, Method::OuSpectral)[0].value,
        );
    }
}

#[test]
fn long_memory_lies_between_its_bounds() {
    let queue = link([gaussian(Correlation::fractional(0.75, 1.0).unwrap())], 11.5);
    let estimate = simulate(&queue, &above(10.0), &options(1, 0.1))[0].value;
    assert!(
        ask(&queue, &above(10.0), Method::GaussianLower)[0].value < estimate
            && estimate < ask(&queue, &above(10.0), Method::GaussianUpper)[0].value
    );
}

#[test]
fn an_event_that_is_never_seen_gets_an_upper_limit() {
    let queue = link([on_off_with(30, 1.0, Holding::new(1.0, 0.0).unwrap(), Holding::exponential(4.0).unwrap())], 25.0);
    let mut options = options(1, 0.05);
    (options.replications, options.duration) = (Some(20), Some(100.0));
    let answer = &simulate(&queue, &above(3.0), &options)[0];
    assert!(
        answer.kind == Kind::UpperBound
            && answer.value > 0.0
            && answer.sampling.unwrap().stopped_by == Stop::Replications
    );
}

#[test]
fn an_interrupt_gives_what_there_is() {
    let mut options = options(1, 1e-6);
    let flag = options.interrupt.clone();
    options.progress = Some(std::sync::Arc::new(move |_| flag.store(true, Ordering::Relaxed)));
    let answer = &simulate(&kosten(), &above(5.0), &options)[0];
    assert_eq!(answer.sampling.unwrap().stopped_by, Stop::Interrupt);
    assert_holds(answer, exact(&kosten(), &above(5.0)));
}

#[test]
fn cells_from_many_slow_sources_meet_the_m_d_1_1_loss() {
    // With room for one cell the loss is Erlang's a / (1 + a), whatever the service law.
    let trickle =
        Class::new("trickle", 1, Source::poisson_bursts(500.0, 1.0, Holding::new(1e-3, 0.0).unwrap()).unwrap())
            .unwrap();
    let queue = buffered(&link([trickle], 1.0), 1.0);
    let mut options = options(1, 0.02);
    options.duration = Some(100.0);
    assert_holds(&queue.answer_with(&Question::loss(), Method::SimulateCells, &options).unwrap().answers[0], 0.5 / 1.5);
}

#[test]
fn sample_paths_have_the_right_mean_and_variance() {
    for of in [PathOf::Sources, PathOf::Diffusion] {
        let mut rates = Vec::new();
        let keep = |sample: statmux::Sample| {
            rates.push(sample.rate);
            true
        };
        link([four_state(100, 1.0)], 285.0).sample_path(of, Some(0.01), &lasting(2000.0), keep).unwrap();
        let mean = rates.iter().sum::<f64>() / 2e5;
        assert_close(mean, 260.06, 0.005);
        assert_close(rates.iter().map(|rate| (rate - mean).powi(2)).sum::<f64>() / 2e5, 231.97, 0.1);
    }
}

#[test]
fn an_arma_queue_is_the_slotted_one() {
    // Lindley's recursion on X(n) = -0.8 X(n-1) + noise, with normal noise from twelve uniform draws.
    let (mut draws, mut rate, mut content, mut above_one) = (Draws::new(8), 0.0, 0.0f64, 0.0);
    for _ in 0..2_000_000 {
        rate = -0.8 * rate + 0.6 * ((0..12).map(|_| draws.between(1.0, std::f64::consts::E).ln()).sum::<f64>() - 6.0);
        content = (content + rate - 1.0).max(0.0);
        above_one += f64::from(content > 0.5) / 2e6;
    }
    let queue = link([gaussian(Correlation::arma(&[-0.8], &[], 1.0).unwrap())], 11.0);
    assert_holds(&simulate(&queue, &above(0.5), &options(1, 0.03))[0], above_one);
    let [lower, upper] =
        [Method::GaussianLower, Method::GaussianUpper].map(|method| ask(&queue, &above(0.5), method)[0].value);
    assert!(lower < 1.02 * above_one && above_one < 1.02 * upper, "{lower} {above_one} {upper}");
}

#[test]
fn nearly_even_weights_do_not_give_a_falsely_narrow_interval() {
    let queue = link([on_off(20, 1.0, 1.0, 9.0), on_off(1, 4.0, 30.0, 3000.0)], 5.0);
    let (low, high) = simulate(&queue, &Question::overflow([0.0, 30.0].map(Size::Amount)).unwrap(), &options(1, 0.05))
        [1]
    .interval
    .unwrap();
    assert!((low..high).contains(&exact(&queue, &above(30.0))));
}

#[test]
fn an_infinite_mean_is_not_estimated() {
    let queue =
        link([on_off_with(1, 2.0, Holding::pareto(1.0, 1.5).unwrap(), Holding::exponential(3.0).unwrap())], 1.0);
    assert!(queue.answer_with(&Question::delay([]).unwrap(), Method::Simulate, &Options::default()).is_err());
}
