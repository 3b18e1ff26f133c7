//! No answer misleads: its kind, its method and its error are the true ones, and bounds stand in where they must.

use std::time::Duration;

use statmux::{
    Cause, Caveat, Choice, Class, Correlation, ErrorKind, Holding, Kind, Method, Metric, Missing, Multiplexer, Options,
    Question, Size, Source, Target, Trace,
};

use crate::support::*;

fn traced(name: &str, count: u64, volumes: &[f64]) -> Class {
    Class::new(name, count, Source::trace(Trace::series(volumes.iter().map(|&volume| (1.0, volume))).unwrap())).unwrap()
}

fn untimed(name: &str, (count, peak, on, off): (u64, f64, f64, f64)) -> Class {
    Class::new(name, count, Source::on_off_by_activity(peak, on / (on + off)).unwrap()).unwrap()
}

fn pareto(count: u64) -> Class {
    on_off_with(count, 1.0, Holding::pareto(1.0, 1.5).unwrap(), Holding::exponential(3.0).unwrap())
}

fn within(budget: Duration) -> Options {
    let mut options = Options::default();
    options.budget = budget;
    options
}

#[test]
fn an_idle_trace_hides_no_other_traffic() {
    // One source that is on half the time is behind a link of 0.6 for 0.5 / 0.6 of the time.
    let beside_a_model = link([traced("idle", 1, &[0.0; 9]), on_off(1, 1.0, 1.0, 1.0)], 0.6);
    let answer = beside_a_model.answer(&above(0.0)).unwrap().answers.remove(0);
    assert_close(answer.value, 0.5 / 0.6, 1e-12);
    assert_eq!((answer.kind, answer.method), (Kind::Exact, Method::Exact));

    let beside_a_trace = link([traced("idle", 1, &[0.0; 9]), traced("busy", 1, &[4.0, 0.0])], 3.0);
    assert_eq!(ask(&buffered(&beside_a_trace, 0.0), &Question::loss(), Method::Replay)[0].value, 0.25);
}

#[test]
fn the_bufferless_bounds_hold_for_any_buffer_and_burst_length() {
    let mut draws = Draws::new(11);
    for _ in 0..40 {
        let (a, b) = (draws.class(20.0), draws.class(5.0));
        let capacity = (mean_of(a) + mean_of(b)) * draws.between(1.02, 2.0);
        let timed = link([on_off(a.0, a.1, a.2, a.3), on_off(b.0, b.1, b.2, b.3)], capacity);
        let bounded = link([untimed("a", a), untimed("b", b)], capacity);
        let buffer = draws.between(1e-3, 30.0);
        let first = |link: &Multiplexer, question: &Question| link.answer(question).unwrap().answers.remove(0);
        for question in [Question::loss(), above(0.0), Question::delay([]).unwrap()] {
            let (truth, bound) =
                (first(&buffered(&timed, buffer), &question), first(&buffered(&bounded, buffer), &question));
            assert!(bound.value >= truth.value && (bound.kind == Kind::UpperBound || bound.value == 0.0), "{bound:?}");
        }
        assert!(first(&bounded, &above(0.0)).value >= first(&timed, &above(0.0)).value * (1.0 - 1e-9));
        let with_none = |link| exact(&buffered(link, 0.0), &Question::loss());
        assert_close(with_none(&bounded), with_none(&timed), 1e-12);
        assert_close(first(&buffered(&bounded, buffer), &Question::loss()).value, with_none(&timed), 1e-12);
    }
}

#[test]
fn a_class_s_bound_lies_close_above_its_loss_with_no_buffer() {
    let classes = [("smooth", 60, 1.0, 0.5), ("bursty", 6, 8.0, 0.1)];
    let queue =
        buffered(&link(classes.map(|(name, count, peak, on)| untimed(name, (count, peak, on, 1.0 - on))), 55.0), 0.0);
    let chance = |class: usize, on: u64| {
        let (_, count, _, share) = classes[class];
        let ways: f64 = (0..on).map(|i| (count - i) as f64 / (i + 1) as f64).product();
        ways * share.powi(on as i32) * (1.0 - share).powi((count - on) as i32)
    };
    for (own, (name, count, peak, share)) in classes.into_iter().enumerate() {
        let lost = |on: [u64; 2]| {
            let rate = on[0] as f64 + 8.0 * on[1] as f64;
            chance(0, on[0]) * chance(1, on[1]) * on[own] as f64 * peak * (1.0 - 55.0 / rate).max(0.0)
        };
        let truth =
            (0..=60).flat_map(|a| (0..=6).map(move |b| [a, b])).map(lost).sum::<f64>() / (count as f64 * peak * share);
        assert_close(exact(&queue, &Question::loss().for_class(name).unwrap()), truth, 1e-9);
        let bound = ask(&queue, &Question::loss().for_class(name).unwrap(), Method::Bufferless).remove(0);
        assert!(bound.kind == Kind::UpperBound && (truth..1.2 * truth).contains(&bound.value), "{truth} {bound:?}");
    }
}

#[test]
fn a_question_that_needs_a_burst_length_names_it() {
    let queue = link([untimed("calls", (20, 1.0, 1.0, 2.0))], 8.0);
    let question = Question::least_buffer(Target::Loss(1e-6)).unwrap();
    assert_eq!(queue.answer(&question).unwrap_err().missing(), [Missing::BurstLength("calls".into())]);
    let early = queue.answer(&above(1.0).at_times([1.0]).unwrap()).unwrap().answers.remove(0);
    assert_eq!((early.kind, early.caveat), (Kind::UpperBound, Some(Caveat::NoBurstLength)));
    let outcome = buffered(&queue, 1.0).answer(&Question::least_capacity(Target::Loss(1e-6)).unwrap()).unwrap();
    assert_eq!(outcome.answers[0].caveat, Some(Caveat::NoBurstLength));
}

#[test]
fn auto_answers_for_heavy_tails_with_no_time_at_all() {
    let mixed = link([pareto(40), gaussian(Correlation::fractional(0.8, 1.0).unwrap())], 25.0);
    for traffic in [link([pareto(100)], 33.0), link([pareto(30_000_000)], 7.505e6), mixed] {
        let name = traffic.classes()[0].name().to_string();
        let answer = |link: &Multiplexer, question: statmux::Result<Question>| {
            let outcome = link.answer_with(&question.unwrap(), Choice::Auto, &within(Duration::from_nanos(1))).unwrap();
            assert!(outcome.warnings.iter().any(|warning| warning.cause == Cause::Fallback && !warning.is_note));
            outcome.answers[0].kind
        };
        for target in [Target::Loss(1e-6), Target::Overflow(1e-4)] {
            assert_eq!(answer(&buffered(&traffic, 2.0), Question::least_capacity(target)), Kind::UpperBound);
            assert_eq!(answer(&buffered(&traffic, 2.0), Question::most_sources(&name, target, None)), Kind::LowerBound);
            assert_eq!(answer(&traffic, Question::least_buffer(target)), Kind::Approximation);
        }
        assert_eq!(answer(&buffered(&traffic, 2.0), Ok(Question::loss())), Kind::UpperBound);
        assert_eq!(answer(&traffic, Question::delay([0.9999])), Kind::Approximation);
    }
}

#[test]
fn the_long_memory_approximation_has_the_tail_of_one_long_burst() {
    // One burst overloads the link, so the tail falls as level^(1 - shape): Jelenković and Lazar (1999).
    let one = link([pareto(1)], 0.5);
    let at = |level| ask(&one, &above(level), Method::LongMemory)[0].value;
    assert_close((at(1e6) / at(1e4)).log10() / 2.0, -0.5, 0.1);
    // For Gaussian traffic it is the chance of passing the level at the likeliest time.
    let noise = link([gaussian(Correlation::fractional(0.8, 1.0).unwrap())], 11.0);
    let [found, bound] =
        [Method::LongMemory, Method::GaussianLower].map(|method| ask(&noise, &above(30.0), method)[0].value);
    assert_close(found, bound, 0.05);
}

#[test]
fn an_approximation_with_no_answer_does_not_end_the_comparison() {
    let queue = buffered(&link([on_off(5, 2.0, 1.0, 3.0), on_off(20, 1.0, 1.0, 1.0)], 19.0), 0.0);
    let most = |target| {
        let question = Question::most_sources(queue.classes()[0].name(), Target::Loss(target), None).unwrap();
        queue.answer_with(&question, Choice::All, &within(Duration::from_secs(60)))
    };
    let outcome = most(1e-6).unwrap();
    assert_eq!((outcome.answers[0].kind, outcome.answers[0].value), (Kind::Exact, 0.0));
    assert!(outcome.answers.iter().all(|answer| answer.method != Method::Diffusion));
    // The other class alone loses 2^-20 / 10, and no approximation may say otherwise.
    assert_eq!(most(9e-8).unwrap_err().kind(), ErrorKind::NoAnswer);
}

#[test]
fn a_size_carries_an_error_that_reaches_the_closed_form() {
    // One source: P(Q > x) = load · e^(-zx), with z = 1 / (peak - C) - 1 / C for means of 1.
    let (queue, z) = (link([on_off(1, 1.0, 1.0, 1.0)], 0.7), 1.0 / 0.3 - 1.0 / 0.7);
    for target in [1e-2, 1e-9, 1e-200] {
        let size = ask(&queue, &Question::least_buffer(Target::Overflow(target)).unwrap(), Method::Exact).remove(0);
        let (truth, error) = ((0.5 / 0.7 / target).ln() / z, size.error.unwrap());
        assert!((size.value - truth).abs() <= 1.01 * error + 1e-14 * truth && error < 1e-8 * truth, "{truth} {size:?}");
    }
}

#[test]
fn one_rule_says_what_is_exact() {
    let smooth = link([gaussian(Correlation::exponential(1.0).unwrap())], 11.0);
    let levels = Question::overflow([0.0, 0.5, 2.0, 10.0].map(Size::Amount)).unwrap();
    let small = link([on_off(6, 1.0, 1.0, 2.0).starting_at(&[0, 6]).unwrap()], 3.5);
    let answers = [
        ask(&smooth, &levels, Method::OuSpectral),
        ask(&smooth, &Question::least_buffer(Target::Overflow(1e-4)).unwrap(), Method::OuSpectral),
        ask(&small, &levels.clone().at_times([0.3, 1.0, 4.1]).unwrap(), Method::Exact),
        ask(&kosten(), &Question::delay([0.99]).unwrap(), Method::Exact),
    ];
    let with_errors: Vec<_> = answers.iter().flatten().filter_map(|answer| Some((answer, answer.error?))).collect();
    assert!(with_errors.iter().any(|(answer, _)| answer.kind == Kind::Estimate) && with_errors.len() > 12);
    for (answer, error) in with_errors {
        assert_eq!(answer.kind == Kind::Exact, error <= 1e-4 * answer.value, "{answer:?}");
    }
}

#[test]
fn a_simulated_size_has_an_interval_that_holds_the_truth() {
    let queue = link([on_off(8, 1.0, 1.0, 2.0)], 3.6);
    let question = Question::delay([0.5, 0.99]).unwrap();
    let truths = ask(&queue, &question, Method::Exact);
    let held = (1..=10).flat_map(|seed| {
        let mut options = within(Duration::from_secs(600));
        options.seed = seed;
        let found = queue.answer_with(&question, Method::Simulate, &options).unwrap().answers;
        let holds = |(low, high): (f64, f64), truth: f64| low <= truth && truth <= high;
        [2, 3].map(|row| holds(found[row].interval.unwrap(), truths[row].value))
    });
    // With a true coverage of 95%, fewer than 16 of 20 happens 3 times in 1,000.
    assert!(held.filter(|&held| held).count() >= 16);
}

#[test]
fn a_row_names_the_method_that_made_it() {
    let mut briefly = within(Duration::from_secs(600));
    (briefly.replications, briefly.duration) = (Some(10), Some(100.0));
    let made = |link: &Multiplexer, question: &Question, choice: Choice| {
        let answer = link.answer_with(question, choice, &briefly).unwrap().answers.remove(0);
        (answer.method, answer.kind)
    };
    let unseen =
        link([on_off_with(30, 1.0, Holding::new(1.0, 0.0).unwrap(), Holding::exponential(9.0).unwrap())], 29.0);
    assert_eq!(
        made(&buffered(&unseen, 1.0), &Question::loss(), Method::Simulate.into()),
        (Method::Bufferless, Kind::UpperBound)
    );
    let roomy = link([on_off(3, 1.0, 1.0, 1.0)], 3.0);
    assert_eq!(made(&roomy, &above(0.0), Method::Simulate.into()), (Method::Exact, Kind::Exact));

    let fixed = Class::new("fixed", 0, Source::constant(1.0).unwrap()).unwrap();
    let beside_a_trace = buffered(&link([traced("trace", 1, &[4.0, 0.0]), fixed], 6.5), 0.0);
    let most = Question::most_sources("fixed", Target::Loss(1e-3), None).unwrap();
    for choice in [Choice::Auto, Method::Simulate.into()] {
        assert_eq!(made(&beside_a_trace, &most, choice), (Method::Replay, Kind::Measured));
    }
}

#[test]
fn no_loss_at_all_is_met_wherever_it_can_be() {
    let none = Target::Loss(0.0);
    let found = |link: &Multiplexer, question: statmux::Result<Question>| {
        link.answer(&question.unwrap()).map(|outcome| (outcome.answers[0].value, outcome.answers[0].kind))
    };
    // Random bursts can last for ever, so only the peaks will do, whatever the buffer.
    let random = buffered(&link([on_off(3000, 0.1, 1.0, 2.0)], 0.75), 50.0);
    assert_eq!(found(&random, Question::least_capacity(none)), Ok((300.0, Kind::Exact)));
    assert_eq!(found(&random, Question::most_sources(random.classes()[0].name(), none, None)), Ok((7.0, Kind::Exact)));
    assert_eq!(found(&kosten(), Question::least_buffer(none)).unwrap_err().kind(), ErrorKind::NoAnswer);
    let endless = buffered(&link([bursts(1.0, Holding::exponential(1.0).unwrap())], 9.0), 1.0);
    assert_eq!(found(&endless, Question::least_capacity(none)).unwrap_err().kind(), ErrorKind::NoAnswer);

    // Two sources at 4 for 1 in every 4 may coincide, and then pile up 8 - 3.
    let fixed = |mean| Holding::new(mean, 0.0).unwrap();
    let periodic = link([on_off_with(2, 4.0, fixed(1.0), fixed(3.0))], 3.0);
    assert_eq!(found(&periodic, Question::least_buffer(none)), Ok((5.0, Kind::UpperBound)));
    let volumes = [4.0, 0.0, 0.0, 3.0];
    assert_eq!(
        found(&link([traced("one", 1, &volumes)], 2.0), Question::least_buffer(none)),
        Ok((2.0, Kind::Measured))
    );
    // Copies go round, so the last interval is followed by the first.
    assert_eq!(
        found(&link([traced("two", 2, &volumes)], 4.0), Question::least_buffer(none)),
        Ok((6.0, Kind::UpperBound))
    );
}

#[test]
fn averages_do_not_vouch_for_a_shorter_queue() {
    let volumes: Vec<f64> = (0..80).map(|i| f64::from(i % 7)).collect();
    let averaged = link([traced("series", 1, &volumes)], 4.0);
    let caveat = |link: &Multiplexer, question: Question| link.answer(&question).unwrap().answers[0].caveat;
    let coarse = Some(Caveat::CoarseData(1.0));
    assert_eq!(caveat(&buffered(&averaged, 0.1), Question::loss()), coarse);
    assert_eq!(caveat(&averaged, Question::delay([0.99]).unwrap()), coarse);
    assert_eq!(caveat(&averaged, Question::least_buffer(Target::Loss(0.1)).unwrap()), coarse);
    assert_eq!(caveat(&buffered(&averaged.clone().with_capacity(2.9).unwrap(), 5.0), Question::loss()), None);
    assert!(averaged.answer(&Question::describe()).unwrap().get(Metric::MeanRate).unwrap().caveat.is_none());
}

#[test]
fn rounding_is_not_taken_for_a_loss() {
    // Each burst fills the buffer to the brim, and no further.
    let fixed = |mean| Holding::new(mean, 0.0).unwrap();
    let brimful = buffered(&link([on_off_with(1, 1.0, fixed(1.0), fixed(7.0 / 3.0))], 0.5), 0.5);
    let outcome = brimful.answer_with(&Question::loss(), Choice::Auto, &within(Duration::from_millis(200))).unwrap();
    assert_eq!((outcome.answers[0].value, outcome.answers[0].kind), (0.0, Kind::Exact));
}

#[test]
fn a_class_that_is_all_the_traffic_has_the_loss_of_all() {
    let (queue, name) = (buffered(&kosten(), 100.0), kosten().classes()[0].name().to_string());
    let alone = queue.with_count(kosten().classes()[1].name(), 0).unwrap();
    assert_eq!(exact(&alone, &Question::loss().for_class(&name).unwrap()), exact(&alone, &Question::loss()));
}
