//! `auto` at any scale, and the admission controller.

use std::sync::atomic::Ordering;
use std::time::Duration;

use statmux::{
    Choice, Class, Controller, Correlation, ErrorKind, Holding, Kind, Method, Metric, Multiplexer, Options, Question,
    Source, Target, batch,
};

use crate::support::*;

fn with_budget(seconds: f64) -> Options {
    let mut options = Options::default();
    options.budget = Duration::from_secs_f64(seconds);
    options
}

fn achieved(link: &Multiplexer, counts: &[u64], target: Target, buffer: f64) -> f64 {
    let resize = |link: Multiplexer, (name, &count)| link.with_count(name, count).unwrap();
    let link = names(link).into_iter().zip(counts).fold(link.clone(), resize);
    match target {
        Target::Loss(_) => ask(&link, &Question::loss(), Method::Exact)[0].value,
        _ => link.with_unbounded_buffer().answer(&above(buffer)).map_or(1.0, |outcome| outcome.answers[0].value),
    }
}

#[test]
fn two_classes_that_are_nearly_one_give_its_answer() {
    let mut draws = Draws::new(71);
    for _ in 0..3 {
        let (on, off) = (draws.between(0.1, 10.0), draws.between(1.0, 10.0));
        let share = on / (on + off);
        let capacity = 260.0 * share + draws.between(0.2, 5.0) * (260.0 * share * (1.0 - share)).sqrt();
        let split = link([on_off(120, 1.0, on, off), on_off(140, 1.0, on * (1.0 + 1e-13), off)], capacity);
        let (whole, level) = (link([on_off(260, 1.0, on, off)], capacity), draws.between(0.1, 30.0) * on);
        assert_close(exact(&split, &above(level)), exact(&whole, &above(level)), 1e-7);
        let loss = |link| exact(&buffered(link, level), &Question::loss());
        assert_close(loss(&split), loss(&whole), 1e-7);
    }
}

#[test]
fn auto_passes_over_exact_when_it_would_break_the_budget() {
    let video = buffered(&link([four_state(80, 1.0)], 225.0), 5.0);
    let outcome = video.answer_with(&Question::loss(), Choice::Auto, &with_budget(2.0)).unwrap();
    assert_eq!((outcome.answers[0].method, outcome.answers[0].kind), (Method::Simulate, Kind::Estimate));
    assert!(outcome.warnings[0].message.contains("times the budget"), "{:?}", outcome.warnings);
    let by_name = kosten().answer_with(&above(1.0), Method::Exact, &with_budget(1e-6)).unwrap();
    assert_eq!(by_name.answers[0].kind, Kind::Exact);
}

#[test]
fn ten_classes_of_a_million_sources_get_a_labelled_answer() {
    let classes: [Class; 10] = std::array::from_fn(|i| on_off(1_000_000, 1.0 + i as f64 / 7.0, 1.0, 3.0));
    let huge = buffered(&link(classes, 4.12e6), 100.0);
    for question in [Question::loss(), Question::least_capacity(Target::Loss(1e-9)).unwrap()] {
        let outcome = huge.answer_with(&question, Choice::Auto, &with_budget(0.2)).unwrap();
        assert!(matches!(outcome.answers[0].kind, Kind::Estimate | Kind::UpperBound));
        assert!(outcome.answers[0].value > 0.0 && outcome.warnings[0].message.starts_with("used "));
    }
}

#[test]
fn an_interrupt_ends_auto_with_no_other_method_tried() {
    let options = Options::default();
    options.interrupt.store(true, Ordering::Relaxed);
    assert_eq!(kosten().answer_with(&above(1.0), Choice::Auto, &options).unwrap_err().kind(), ErrorKind::Interrupted);
}

#[test]
fn a_batch_keeps_its_order_and_its_values() {
    let levels: Vec<f64> = (0..9).map(f64::from).collect();
    let estimate = |&level: &f64| ask(&kosten(), &above(level), Method::Simulate);
    assert_eq!(batch(&levels, estimate), levels.iter().map(estimate).collect::<Vec<_>>());
}

#[test]
fn the_controller_gives_up_nothing_on_kostens_example() {
    let (link, target) = (buffered(&kosten(), 10.0), Target::Loss(1e-6));
    let mut controller = Controller::new(&link, &names(&link), target, &Options::default()).unwrap();
    for first in (0..30).step_by(3) {
        let beside = link.clone().with_count(names(&link)[0], first).unwrap();
        let most = exact(&beside, &Question::most_sources(names(&link)[1], target, None).unwrap()) as u64;
        assert!((0..100).all(|second| controller.allows(&[first, second]) == (second <= most)), "{first}");
    }
    assert!(!controller.release(0) && !controller.admit(2) && !controller.allows(&[1]));
    assert!((0..25).all(|_| controller.admit(0)));
    while controller.admit(1) {}
    assert_eq!(controller.counts(), [25, 37]);
}

#[test]
fn the_controller_never_admits_what_exact_refuses() {
    let mut draws = Draws::new(72);
    for case in 0..16 {
        let classes: [Class; 3] = std::array::from_fn(|i| match (i, case % 4) {
            (2, 0) => Class::new("fixed", 1, Source::constant(0.7).unwrap()).unwrap(),
            // Peaks far above the capacity make the loss ratio fall as smooth sources are added.
            (2, 1) => on_off(1, 40.0, 0.02, 1.5),
            _ => on_off(1, draws.between(0.8, 3.0), draws.between(0.3, 3.0), draws.between(0.5, 2.0)),
        });
        let (buffer, probability) = (draws.between(0.3, 30.0), draws.between(1e-6, 0.03));
        let target = if case % 8 < 4 { Target::Loss(probability) } else { Target::Overflow(probability) };
        let link = buffered(&link(classes, draws.between(5.0, 9.0)), buffer);
        // With no time for exact, the bounds stand alone.
        for budget in [10.0, 1e-9] {
            let mut controller = Controller::new(&link, &names(&link), target, &with_budget(budget)).unwrap();
            let mut admitted = 0;
            for _ in 0..150 {
                let class = draws.between(1.0, 4.0) as usize - 1;
                if controller.admit(class) {
                    let found = achieved(&link, controller.counts(), target, buffer);
                    assert!(found <= probability, "case {case}: {:?} give {found:e}", controller.counts());
                    admitted += 1;
                } else {
                    controller.release(draws.between(1.0, 4.0) as usize - 1);
                }
            }
            assert!(admitted > 10);
        }
    }
}

#[test]
fn the_controllers_bounds_alone_come_near_exact_for_many_sources() {
    let target = Target::Loss(1e-6);
    for class in [on_off(1, 1.0, 1.0, 2.0), bursts(0.5, Holding::exponential(1.0).unwrap())] {
        let link = buffered(&link([class], 150.0), 20.0);
        let mut controller = Controller::new(&link, &names(&link), target, &with_budget(1e-9)).unwrap();
        while controller.admit(0) {}
        let most = exact(&link, &Question::most_sources(names(&link)[0], target, None).unwrap());
        assert!((0.85 * most..=most).contains(&(controller.counts()[0] as f64)), "{:?} {most}", controller.counts());
    }
}

#[test]
fn a_controller_says_why_it_cannot_be_built() {
    let build = |link: &Multiplexer, classes: &[&str]| {
        Controller::new(link, classes, Target::Loss(1e-3), &Options::default()).unwrap_err().kind()
    };
    let smooth = link([gaussian(Correlation::exponential(1.0).unwrap())], 30.0);
    assert_eq!(build(&smooth, &["gaussian"]), ErrorKind::Invalid);
    assert_eq!(build(&buffered(&smooth, 1.0), &["gaussian"]), ErrorKind::NotApplicable);
    assert_eq!(build(&buffered(&smooth, 1.0), &["gaussian", "gaussian"]), ErrorKind::Invalid);
}

#[test]
fn a_search_passes_through_sizes_at_which_the_simulation_sees_nothing() {
    // Bursts of fixed length get plain runs if a duration is given. No buffer at all needs more capacity than any.
    let mut plainly = with_budget(1.0);
    plainly.duration = Some(100.0);
    let class = on_off_with(100, 1.0, Holding::new(1.0, 0.0).unwrap(), Holding::exponential(3.0).unwrap());
    let traffic = link([class], 40.0);
    let by_simulation = |question: &Question| {
        buffered(&traffic, 2.0).answer_with(question, Method::Simulate, &plainly).unwrap().answers.remove(0)
    };
    let sizing = Question::least_capacity(Target::Loss(1e-12)).unwrap();
    let (found, bufferless) = (by_simulation(&sizing), exact(&buffered(&traffic, 0.0), &sizing));
    assert!(found.kind == Kind::UpperBound && (bufferless..1.05 * bufferless).contains(&found.value), "{found:?}");

    let admission = Question::most_sources(names(&traffic)[0], Target::Loss(1e-12), None).unwrap();
    let (found, bufferless) = (by_simulation(&admission), exact(&buffered(&traffic, 0.0), &admission));
    assert!(found.kind == Kind::LowerBound && (0.9 * bufferless..=bufferless).contains(&found.value), "{found:?}");
}

#[test]
fn the_likely_states_keep_a_second_way_to_overflow() {
    // One rare source fills the link, and so, about as rarely, do many small ones.
    for (activity, capacity) in [(1e-15, 2.0), (1e-18, 2.1)] {
        let link = link([on_off(30, 10.0, 2500.0, 2500.0 / activity), on_off(400, 0.0564, 1500.0, 84_700.0)], capacity);
        let saturation = link.answer(&Question::describe()).unwrap().get(Metric::Saturation).unwrap().value;
        assert!(exact(&buffered(&link, 8.0), &above(0.0)) > saturation);
    }
}

#[test]
fn the_controller_keeps_its_digits_with_a_billion_quiet_sources() {
    let link = buffered(&link([bursts(1e-6, Holding::exponential(1.0).unwrap())], 1000.0), 0.0);
    let controller = Controller::new(&link, &["bursts"], Target::Loss(1e-6), &with_budget(1e-9)).unwrap();
    let most = exact(&link, &Question::most_sources("bursts", Target::Loss(1e-6), None).unwrap()) as u64;
    assert!(controller.allows(&[most / 100 * 95]) && !controller.allows(&[most + 1]));
}

#[test]
fn smooth_sources_may_meet_a_loss_ratio_that_none_would_miss() {
    let fixed = Class::new("fixed", 0, Source::constant(0.1).unwrap()).unwrap();
    let link = buffered(&link([on_off(1, 110.0, 1.0, 999.0), fixed], 100.0), 0.0);
    // With no buffer, 0.001 (10 + 0.1 n) of 0.11 + 0.1 n is lost, until the constant ones alone fill the link.
    assert_eq!(exact(&link, &Question::most_sources("fixed", Target::Loss(1.2e-3), None).unwrap()), 1000.0);
}
