use statmux::{
    Cause, Choice, Class, Controller, ErrorKind, Kind, Method, Metric, Missing, Multiplexer, Question, Size, Target,
};

use super::{at, data, delay_of, named, of, patient, row, voice};
use crate::support::{assert_close, buffered, exact, link, on_off};

fn wanting(class: Class, target: Target) -> Class {
    class.with_target(target).unwrap()
}

fn within(time: f64) -> Target {
    Target::Delay { time, quantile: 0.99 }
}

fn prioritised(of_voice: f64, of_data: f64) -> Multiplexer {
    link([wanting(at(1, voice()), within(of_voice)), wanting(at(2, data()), within(of_data))], 6.0)
}

fn quantile(link: &Multiplexer, class: &str) -> f64 {
    row(link, &delay_of(class, &[0.99]), Method::Exact, Metric::DelayQuantile).value
}

#[test]
fn the_least_capacity_meets_every_target_and_names_the_one_that_it_just_meets() {
    for (of_voice, of_data, binding) in [(0.5, 2.0, "data"), (0.01, 30.0, "voice")] {
        let link = prioritised(of_voice, of_data);
        let outcome = link.answer_with(&Question::capacity_for_targets(), Choice::Auto, &patient()).unwrap();
        let (size, binds) = (&outcome.answers[0], outcome.answers.iter().find(|row| row.binds == Some(true)).unwrap());
        assert_eq!(
            (size.kind, size.class.as_deref(), binds.class.as_deref()),
            (Kind::Exact, Some(binding), Some(binding))
        );
        let sized = link.with_capacity(size.value).unwrap();
        let shares = [quantile(&sized, "voice") / of_voice, quantile(&sized, "data") / of_data];
        assert_close(shares[0].max(shares[1]), 1.0, 1e-5);
        assert_close(outcome.get(Metric::Load).unwrap().value, 3.0 / size.value, 1e-12);
    }
}

#[test]
fn an_admission_stops_where_one_more_would_miss_some_target() {
    let link = prioritised(0.1, 3.0);
    for class in ["voice", "data"] {
        let count = row(&link, &Question::sources_for_targets(class), Choice::Auto, Metric::Count);
        let meets = |count: f64| {
            let link = link.clone().with_count(class, count as u64).unwrap();
            quantile(&link, "voice") <= 0.1 && quantile(&link, "data") <= 3.0
        };
        assert!(count.kind == Kind::Exact && meets(count.value) && !meets(count.value + 1.0), "{count:?}");
    }
}

#[test]
fn a_class_that_cannot_harm_any_target_has_no_most() {
    let link = link([wanting(at(1, voice()), within(0.5)), at(2, data())], 4.0);
    let error = link.answer(&Question::sources_for_targets("data")).unwrap_err();
    assert!(error.kind() == ErrorKind::NoAnswer && error.to_string().contains("a target of its own"), "{error}");
    let error = link.with_capacity(2.0).unwrap().answer(&Question::sources_for_targets("data")).unwrap_err();
    assert!(error.kind() == ErrorKind::NoAnswer && error.to_string().contains("delay target of \"voice\""), "{error}");
}

#[test]
fn two_targets_for_all_traffic_need_what_the_harder_one_does() {
    let link = buffered(&link([voice(), data()], 1.0), 8.0);
    let size = |question: Question| row(&link, &question, Choice::Auto, Metric::Capacity).value;
    let [for_loss, for_delay] =
        [Target::Loss(1e-3), within(0.2)].map(|target| Question::least_capacity(target).unwrap());
    assert_eq!(size(for_loss.clone().and(within(0.2)).unwrap()), size(for_loss).max(size(for_delay.clone())));
    let sized = link.clone().with_capacity(size(for_delay)).unwrap();
    assert_close(row(&sized, &Question::delay([0.99]).unwrap(), Method::Exact, Metric::DelayQuantile).value, 0.2, 1e-5);
}

#[test]
fn a_delay_that_the_buffer_alone_keeps_is_warned_of() {
    let link = link([voice()], 1.0).with_buffer(Size::Time(0.1)).unwrap();
    let outcome = link.answer(&Question::least_capacity(within(0.2)).unwrap()).unwrap();
    assert!(
        outcome.warnings.iter().any(|it| it.cause == Cause::Optimistic && it.message.contains("loss")),
        "{outcome:?}"
    );
}

#[test]
fn each_queue_gets_the_least_buffer_for_its_own_target() {
    let top = wanting(at(1, named("voice", on_off(4, 1.0, 1.0, 2.0))), Target::Loss(1e-6));
    let link = link([top, wanting(at(2, data()), Target::Loss(1e-3))], 4.5);
    let outcome = link.answer_with(&Question::buffers_for_targets(), Choice::Auto, &patient()).unwrap();
    let sizes: Vec<f64> =
        outcome.answers.iter().filter(|row| row.metric == Metric::Buffer).map(|row| row.value).collect();
    assert_eq!(sizes[0], 0.0);
    assert_close(exact(&buffered(&link, sizes[1]), &Question::loss().for_class("data").unwrap()), 1e-3, 1e-5);
}

#[test]
fn what_is_missing_or_at_odds_is_named() {
    let plain = link([at(1, voice()), data()], 4.0);
    assert_eq!(plain.answer(&Question::capacity_for_targets()).unwrap_err().missing(), [Missing::Target]);
    assert_eq!(plain.answer(&Question::loss()).unwrap_err().missing(), [Missing::Buffer]);
    let limited = |class: Class, buffer| class.with_buffer(Size::Amount(buffer)).unwrap();
    assert_eq!(Multiplexer::new([limited(voice(), 1.0), limited(data(), 2.0)]).unwrap_err().field(), Some("buffer"));
    let over_time = of("data", Question::loss().at_times([1.0]).unwrap());
    let by_formula = buffered(&plain, 1.0).answer_with(&over_time, statmux::Method::Exact, &Default::default());
    assert_eq!(by_formula.unwrap_err().kind(), ErrorKind::NotApplicable);
    let overloaded = plain.with_capacity(2.5).unwrap().answer(&Question::delay([]).unwrap()).unwrap();
    assert!(overloaded.answers.iter().all(|row| row.class.as_deref() == Some("voice")));
    assert!(overloaded.warnings.iter().any(|it| !it.is_note && it.message.contains("grows without end")));
}

#[test]
fn a_controller_admits_just_the_counts_that_keep_every_target() {
    let shared = [wanting(voice(), Target::Loss(1e-3)), wanting(data(), Target::Loss(1e-2))];
    for link in [prioritised(0.1, 3.0), buffered(&link(shared, 6.0), 2.0)] {
        let controller = Controller::for_targets(&link, &["voice", "data"], &patient()).unwrap();
        for data in [1, 2, 4] {
            let question = Question::sources_for_targets("voice").beside("data", data).unwrap();
            let most = row(&link, &question, Choice::Auto, Metric::Count).value as u64;
            assert!(controller.allows(&[most, data]) && !controller.allows(&[most + 1, data]), "{most} beside {data}");
        }
    }
}

#[test]
fn where_only_a_bound_vouches_for_a_lower_class_the_controller_is_safe() {
    let classes = [wanting(at(1, voice()), Target::Loss(1e-3)), wanting(at(2, data()), Target::Loss(2e-2))];
    let link = buffered(&link(classes, 6.0), 3.0);
    let mut controller = Controller::for_targets(&link, &["voice"], &patient()).unwrap();
    while controller.admit(0) {}
    let loss = |more: u64| {
        let link = link.clone().with_count("voice", controller.counts()[0] + more).unwrap();
        row(&link, &Question::loss().for_class("data").unwrap(), Method::Simulate, Metric::Loss).interval.unwrap()
    };
    assert!(loss(0).0 <= 2e-2 && loss(2).0 > 2e-2, "{:?}", controller.counts());
}

#[test]
fn a_delay_that_is_kept_by_dropping_is_warned_of_though_it_does_not_bind() {
    let link = buffered(&prioritised(0.05, 5.0), 0.5);
    let outcome = link.answer_with(&Question::capacity_for_targets(), Choice::Auto, &Default::default()).unwrap();
    assert!(outcome.warnings.iter().any(|it| it.message.starts_with("\"data\" then")), "{outcome:?}");
}

#[test]
fn a_buffer_for_too_many_packets_to_simulate_is_a_bound_that_holds_one_from_each_sender() {
    let small = |class: Class| class.with_packet(1e-7).unwrap();
    let link = link([at(1, small(voice())), wanting(at(2, small(data())), Target::Loss(1e-3))], 12.0);
    let size = link.answer(&Question::buffers_for_targets()).unwrap().answers.remove(0);
    assert_eq!((size.kind, size.method), (Kind::UpperBound, Method::FluidBracket));
    assert!((3e-7..2e-6).contains(&size.value), "{size:?}");
}
