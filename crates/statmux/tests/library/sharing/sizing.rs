use statmux::{Class, Kind, Method, Metric, Multiplexer, Question, Source, Target};

use super::{link_of, poisson, rows, small_link, speed, untimed, values};
use crate::support::{Draws, assert_close, link};

fn worst(link: &Multiplexer, target: Target, method: Method) -> f64 {
    let question = if matches!(target, Target::Slow(_)) { speed() } else { Question::blocking() };
    values(link, &question, method, target.metric()).into_iter().fold(0.0, f64::max)
}

#[test]
fn a_capacity_and_a_count_just_meet_their_target() {
    let mut draws = Draws::new(21);
    for round in 0..24 {
        let ((mut plans, _), probability) = (small_link(&mut draws), draws.between(1e-4, 0.6));
        plans.iter_mut().filter(|_| round % 2 == 0).for_each(|plan| plan.1 = plan.1.ceil());
        let (slow, refused) = (Target::Slow(probability), Target::Blocking(probability));
        for (target, method) in [(slow, Method::Exact), (slow, Method::Balanced), (refused, Method::Exact)] {
            let size =
                &rows(&link_of(&plans, 1.0), &Question::least_capacity(target).unwrap(), method, Metric::Capacity)[0];
            let at = |capacity| worst(&link_of(&plans, capacity), target, method);
            assert!(at(size.value) <= probability * (1.0 + 1e-7), "{plans:?} {target:?} {method}");
            assert!(at(size.value * (1.0 - 2e-4)) > probability, "{plans:?} {target:?} {method}");
            assert!(method != Method::Exact || size.kind == Kind::Exact, "{plans:?} {target:?} {size:?}");

            let roomy = link_of(&plans, 1.5 * size.value);
            let name = roomy.classes()[0].name();
            let count = values(&roomy, &Question::most_sources(name, target, None).unwrap(), method, Metric::Count)[0];
            let with = |count: f64| worst(&roomy.clone().with_count(name, count as u64).unwrap(), target, method);
            assert!(with(count) <= probability && with(count + 1.0) > probability, "{plans:?} {target:?} {method}");
        }
    }
}

#[test]
fn a_target_may_be_one_class_s_own() {
    let shared = link([poisson("narrow", 20.0, 1.0), poisson("wide", 2.0, 8.0)], 60.0);
    let question = Question::least_capacity(Target::Blocking(0.01)).unwrap();
    let size = |question: &Question| values(&shared, question, Method::Exact, Metric::Capacity)[0];
    let (for_all, for_narrow) = (size(&question), size(&question.for_class("narrow").unwrap()));
    let narrow = |capacity| {
        values(&shared.clone().with_capacity(capacity).unwrap(), &Question::blocking(), Method::Exact, Metric::Blocking)
            [0]
    };
    assert!(for_narrow < for_all && narrow(for_narrow - 1.0) > 0.01);
    assert!((0..40).all(|more| narrow(for_narrow + f64::from(more)) <= 0.01));
}

#[test]
fn the_rules_of_thumb_come_with_what_they_would_give() {
    let television = Class::new("tv", 1, Source::constant(50.0).unwrap()).unwrap();
    let (shared, target) = (link([untimed("homes", 250, 100.0, 3.0), television], 1500.0), Target::Slow(1e-3));
    let of = |question: Question, metric| values(&shared, &question, Method::Exact, metric);
    let sizing = || Question::least_capacity(target).unwrap();
    for (i, capacity) in [920.0, 1000.0].into_iter().enumerate() {
        assert_close(of(sizing(), Metric::RuleCapacity)[i], capacity, 1e-12);
        let by_rule = shared.clone().with_capacity(capacity).unwrap();
        assert_close(of(sizing(), Metric::RuleSlow)[i], worst(&by_rule, target, Method::Exact), 1e-9);
    }
    assert_close(of(sizing(), Metric::Oversubscription)[0], 25_000.0 / 1570.0, 1e-9);
    assert_eq!(of(Question::most_sources("homes", target, None).unwrap(), Metric::RuleCount), [443.0, 416.0]);
}

#[test]
fn a_target_of_zero_needs_room_for_everyone() {
    let shared = link([untimed("low", 30, 1.0, 0.1), untimed("top", 5, 10.0, 1.0)], 110.0);
    let size = |target| shared.answer(&Question::least_capacity(target).unwrap()).unwrap().answers[0].value;
    assert_eq!((size(Target::Slow(0.0)), size(Target::Blocking(0.0))), (70.0, 80.0));
    let most = shared.answer(&Question::most_sources("top", Target::Slow(0.0), None).unwrap()).unwrap();
    assert_eq!((most.answers[0].value, most.answers[0].kind), (10.0, Kind::Exact));
}

#[test]
fn a_loose_target_lies_just_above_a_poisson_load() {
    let question = Question::least_capacity(Target::Slow(0.9)).unwrap().with_share(0.1).unwrap();
    let size = &rows(&link([poisson("all", 0.5, 2.0)], 1.0), &question, Method::Exact, Metric::Capacity)[0];
    // Five downloads fit at a tenth of the plan, so the chance is the load to the fifth.
    assert_close(size.value, 0.9f64.powf(-0.2), 1e-7);
    assert_eq!(size.kind, Kind::Exact);
}

#[test]
fn a_capacity_for_narrow_calls_does_not_rest_on_shutting_out_wide_ones() {
    let shared = link([poisson("narrow", 0.98, 1.0), untimed("wide", 8, 20.0, 4.077)], 1.0);
    let question = Question::least_capacity(Target::Blocking(0.02)).unwrap().for_class("narrow").unwrap();
    let narrow = |lines: u32| {
        values(
            &shared.clone().with_capacity(lines.into()).unwrap(),
            &Question::blocking(),
            Method::Exact,
            Metric::Blocking,
        )[0]
    };
    let last_miss = (1..200).rfind(|&lines| narrow(lines) > 0.02).unwrap();
    assert!(narrow(4) < 0.02);
    assert_eq!(values(&shared, &question, Method::Exact, Metric::Capacity), [f64::from(last_miss + 1)]);
}
