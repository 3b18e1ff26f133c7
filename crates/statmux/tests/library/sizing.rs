//! Sizing, for models and for traces.

use statmux::{Class, ErrorKind, Kind, Method, Metric, Multiplexer, Question, Size, Source, Target, Trace};

use crate::support::*;

#[test]
fn a_size_meets_its_target_and_a_smaller_one_does_not() {
    let mut draws = Draws::new(6);
    for case in 0..40 {
        let (a, b) = (draws.class(30.0), draws.class(6.0));
        let traffic = link([on_off(a.0, a.1, a.2, a.3), on_off(b.0, b.1, b.2, b.3)], (mean_of(a) + mean_of(b)) * 1.1);
        let (probability, buffer) =
            (draws.between(1e-12, 0.1), if case % 5 == 0 { 0.0 } else { draws.between(0.01, 30.0) });
        let by_loss = case % 2 == 0;
        let target = if by_loss { Target::Loss(probability) } else { Target::Overflow(probability) };
        let achieved = |queue: Multiplexer, buffer: f64| {
            let (queue, question) =
                if by_loss { (buffered(&queue, buffer), Question::loss()) } else { (queue, above(buffer)) };
            ask(&queue, &question, Method::Exact)[0].value
        };
        let capacity =
            ask(&buffered(&traffic, buffer), &Question::least_capacity(target).unwrap(), Method::Exact)[0].value;
        let with = |capacity: f64| achieved(traffic.clone().with_capacity(capacity).unwrap(), buffer);
        assert!(with(capacity) <= probability && with(capacity * (1.0 - 1e-7)) > probability, "{traffic:?} {target:?}");
        let size = exact(&traffic, &Question::least_buffer(target).unwrap());
        assert!(
            achieved(traffic.clone(), size) <= probability
                && (size == 0.0 || achieved(traffic, size * (1.0 - 1e-7)) > probability)
        );
    }
}

#[test]
fn a_buffer_given_as_a_time_moves_with_the_capacity() {
    let outcome = kosten()
        .with_buffer(Size::Time(0.1))
        .unwrap()
        .answer(&Question::least_capacity(Target::Loss(1e-5)).unwrap())
        .unwrap();
    let found = outcome.get(Metric::Capacity).unwrap();
    assert_close(found.buffer.unwrap(), 0.1 * found.value, 1e-15);
    assert_close(outcome.get(Metric::MultiplexingGain).unwrap().value, 100.0 / found.value, 1e-15);
}

#[test]
fn bounds_and_estimates_size_on_the_safe_side() {
    let (queue, question) = (buffered(&kosten(), 5.0), Question::least_capacity(Target::Loss(1e-6)).unwrap());
    let truth = exact(&queue, &question);
    let [bound, estimate] =
        [Method::Martingale, Method::Simulate].map(|method| ask(&queue, &question, method).remove(0));
    assert!(bound.kind == Kind::UpperBound && bound.value > truth);
    assert!(estimate.kind == Kind::Estimate && estimate.value == estimate.interval.unwrap().1);
    assert_close(estimate.value, truth, 0.005);
}

#[test]
fn no_buffer_makes_up_for_overload() {
    let error =
        kosten().with_capacity(30.0).unwrap().answer(&Question::least_buffer(Target::Loss(0.01)).unwrap()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NoAnswer);
}

#[test]
fn replay_follows_a_small_series_exactly() {
    // At a capacity of 2 the content rises to 3, is held there for half a step, and drains in 1.5.
    let trace = Trace::series([(1.0, 4.0), (1.0, 4.0), (1.0, 0.0), (1.0, 0.0)]).unwrap();
    let queue = buffered(&link([Class::new("trace", 1, Source::trace(trace)).unwrap()], 2.0), 3.0);
    let replayed = |question: Question| {
        ask(&queue, &question, Method::Replay).iter().map(|answer| answer.value).collect::<Vec<_>>()
    };
    assert_eq!(replayed(Question::loss()), [1.0 / 8.0]);
    assert_eq!(replayed(above(1.0)), [2.5 / 4.0]);
    assert_eq!(replayed(Question::delay([]).unwrap()), [6.0 / 4.0, 6.0 / 7.0]);
    assert_close(replayed(Question::least_capacity(Target::Loss(0.25)).unwrap())[0], 1.5, 1e-8);
}

#[test]
fn a_packet_arrives_at_once_and_is_lost_whole_or_as_a_fluid_in_part() {
    let trace = Trace::packets([(1.0, 4.0), (0.0, 4.0), (9.0, 1.0)], 1.0).unwrap();
    let queue = buffered(&link([Class::new("trace", 1, Source::trace(trace)).unwrap()], 1.0), 5.0);
    assert_eq!(ask(&queue, &Question::loss(), Method::Replay)[0].value, 4.0 / 9.0);
    let queue = queue.with_queue(statmux::QueueKind::Fluid);
    assert_eq!(ask(&queue, &Question::loss(), Method::Replay)[0].value, 2.0 / 9.0);
    assert_eq!(ask(&queue, &above(3.0), Method::Replay)[0].value, 3.0 / 10.0);
}

#[test]
fn the_admitted_count_meets_the_target_and_one_more_does_not() {
    let class = on_off(10, 1.0, 1.0, 2.0).starting_at(&[4, 6]).unwrap();
    let (name, queue) = (class.name().to_string(), buffered(&link([class], 9.5), 3.0));
    for horizon in [None, Some(2.0)] {
        let count = exact(&queue, &Question::most_sources(&name, Target::Loss(1e-4), horizon).unwrap()) as u64;
        let worst = |count| {
            let question = Question::loss()
                .at_times(horizon.into_iter().flat_map(|end| (1..=16).map(move |k| end * f64::from(k) / 16.0)))
                .unwrap();
            let answers = ask(&queue.clone().with_count(&name, count).unwrap(), &question, Method::Exact);
            answers.iter().filter(|answer| answer.metric == Metric::Loss).map(|answer| answer.value).fold(0.0, f64::max)
        };
        assert!(worst(count) <= 1e-4 && worst(count + 1) > 1e-4, "{count}");
    }
}
