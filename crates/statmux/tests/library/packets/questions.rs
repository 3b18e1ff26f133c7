use statmux::{
    Cause, Caveat, Choice, Controller, ErrorKind, Kind, Method, Metric, Missing, Options, Question, QueueKind, Size,
    Target,
};

use super::{limited, poisson, streams};
use crate::support::{assert_close, exact, link, on_off};

#[test]
fn a_buffer_in_packets_is_the_least_whole_number() {
    for queue in [link([streams(24, 0.04, 3.0)], 1.0), link([poisson(0.2, 3.0, 2.0)], 1.0)] {
        let loss_with = |room| exact(&limited(&queue, Size::Packets(room)), &Question::loss());
        let question = Question::least_buffer(Target::Loss(1e-7)).unwrap();
        let size = limited(&queue, Size::Packets(1.0)).answer(&question).unwrap().answers.remove(0);
        let room = size.buffer_packets.unwrap();
        assert_eq!((size.kind, room.fract(), size.value), (Kind::Exact, 0.0, 3.0 * room));
        assert!(loss_with(room) <= 1e-7 && loss_with(room - 1.0) > 1e-7);
    }
}

#[test]
fn periodic_streams_need_more_than_their_rates() {
    let queue = limited(&link([streams(24, 1.0, 1.0)], 25.0), Size::Packets(6.0));
    let capacity = exact(&queue, &Question::least_capacity(Target::Loss(1e-5)).unwrap());
    assert!(capacity > 50.0);
    assert_close(exact(&queue.clone().with_capacity(capacity).unwrap(), &Question::loss()), 1e-5, 1e-4);
    let most = exact(&queue, &Question::most_sources("1 1", Target::Loss(1e-5), None).unwrap()) as u64;
    let loss_of = |count| exact(&queue.clone().with_count("1 1", count).unwrap(), &Question::loss());
    assert!(loss_of(most) <= 1e-5 && loss_of(most + 1) > 1e-5);
    // Only room for one packet from each stream rules out all loss.
    let none_lost = queue.answer(&Question::most_sources("1 1", Target::Loss(0.0), None).unwrap()).unwrap();
    assert_eq!((none_lost.answers[0].value, none_lost.answers[0].kind), (6.0, Kind::Exact));
}

#[test]
fn overhead_takes_capacity_in_a_fluid_queue_too() {
    let fluid = |peak: f64| limited(&link([on_off(10, peak, 1.0, 2.0)], 6.0), Size::Amount(2.0));
    let with_overhead =
        fluid(1.0).with_packet(0.004).unwrap().with_overhead(0.001).unwrap().with_queue(QueueKind::Fluid);
    assert_close(exact(&with_overhead, &Question::loss()), exact(&fluid(1.25), &Question::loss()), 1e-9);
}

#[test]
fn what_packets_cannot_answer_is_answered_for_a_fluid_with_a_warning() {
    let fluid = limited(&link([on_off(10, 1.0, 1.0, 2.0)], 6.0), Size::Amount(2.0));
    let (queue, later) = (fluid.clone().with_packet(0.001).unwrap(), Question::loss().at_times([1.0]).unwrap());
    for (question, choice) in [
        (Question::loss(), Method::Exact.into()),
        (Question::loss(), Method::Martingale.into()),
        (later, Choice::from(Method::Exact)),
    ] {
        let ask =
            |link: &statmux::Multiplexer| link.answer_with(&question, choice.clone(), &Options::default()).unwrap();
        let (outcome, released) = (ask(&queue), ask(&fluid));
        let answer = &outcome.answers[0];
        assert_eq!(
            (answer.value, answer.queue, answer.caveat),
            (released.answers[0].value, QueueKind::Fluid, Some(Caveat::Fluid))
        );
        assert!(
            outcome.warnings.iter().any(|it| it.cause == Cause::Fluid && !it.is_note) && released.warnings.is_empty()
        );
    }
}

#[test]
fn a_controller_admits_no_more_than_whole_packets_allow() {
    let (target, options) = (Target::Loss(1e-4), Options::default());
    let talkers = on_off(1, 0.04, 500.0, 1000.0).with_packet(1.0).unwrap();
    for (class, room) in [(streams(1, 0.04, 1.0), 4.0), (talkers.clone(), 8.0)] {
        let (name, queue) = (class.name().to_string(), limited(&link([class], 1.0), Size::Packets(room)));
        let mut controller = Controller::new(&queue, &[&name], target, &options).unwrap();
        while controller.admit(0) {}
        let most = queue.answer(&Question::most_sources(&name, target, None).unwrap()).unwrap().answers[0].value;
        assert!((controller.counts()[0] as f64 - most).abs() <= 1.0, "{:?} {most}", controller.counts());
    }
    let with_horizon = |room| {
        let queue = limited(&link([talkers.clone()], 1.0), Size::Packets(room));
        Controller::with_horizon(&queue, &[talkers.name()], target, 100.0, &options)
    };
    assert_eq!(with_horizon(8.0).unwrap_err().kind(), ErrorKind::NotApplicable);
    // 75 talkers fill the link, and can be 5 √75 + 1 packets ahead of their fluid.
    let controller = with_horizon(100.0).unwrap();
    let allows = |backlog| controller.allows_now(&[20], &[20], Size::Packets(backlog));
    assert!(allows(55.0) && !allows(56.0));
}

#[test]
fn poisson_packets_are_never_passed_off_as_a_fluid() {
    let queue = limited(&link([poisson(0.8, 1.0, 0.0)], 1.0), Size::Packets(5.0));
    let by_name = queue.answer_with(&Question::loss(), Method::Martingale, &Options::default());
    assert_eq!(by_name.unwrap_err().kind(), ErrorKind::NotApplicable);
    let later = queue.answer(&Question::loss().at_times([20.0]).unwrap()).unwrap();
    assert!(later.answers.iter().all(|answer| answer.queue == QueueKind::Packets && answer.value > 0.0));
    assert!(queue.answer(&Question::describe()).unwrap().get(Metric::RateVariance).is_none());
}

#[test]
fn packets_with_no_size_are_asked_for() {
    let fluid = limited(&link([on_off(10, 1.0, 1.0, 2.0)], 6.0), Size::Amount(2.0));
    for queue in [
        limited(&fluid, Size::Packets(4.0)),
        fluid.clone().with_queue(QueueKind::Packets),
        fluid.with_overhead(1.0).unwrap(),
    ] {
        assert_eq!(queue.answer(&Question::loss()).unwrap_err().missing(), [Missing::Packet]);
    }
}

#[test]
fn the_burst_that_explains_a_loss_is_the_one_that_made_it() {
    let port = |on: f64| limited(&link([on_off(1, 10.0, on, 61.5 * on)], 1.0), Size::Amount(40.0));
    let (loss, wrong) = (exact(&port(1.4), &Question::loss()), port(30.0));
    let explain = |loss| wrong.answer(&Question::burst_for_loss(wrong.classes()[0].name(), loss).unwrap());
    let found = explain(loss).unwrap().answers;
    assert_eq!((found[0].metric, found[0].kind), (Metric::BurstVolume, Kind::Exact));
    assert_close(found[0].value, 14.0, 1e-6);
    assert_close(found[1].value, 1.4, 1e-6);
    // With no buffer at all, nine tenths would be lost.
    assert_eq!(explain(0.95).unwrap_err().kind(), ErrorKind::NoAnswer);
}
