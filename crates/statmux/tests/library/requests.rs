//! Requests: their lists, their limit, their budget and their form as data.

use std::time::Duration;

use statmux::request::{Ask, Beside, Request, Setting};
use statmux::{Class, ErrorKind, Holding, Kind, Method, Metric, Missing, Multiplexer, Question, Size, Source, Target};

use crate::support::*;

fn amounts(values: &[f64]) -> Vec<Option<Size>> {
    values.iter().map(|&value| Some(Size::Amount(value))).collect()
}

fn named(name: &str, count: u64, peak: f64, on: f64, off: f64) -> Class {
    Class::new(name, count, on_off(count, peak, on, off).source().clone()).unwrap()
}

#[test]
fn lists_cross_in_order_and_each_case_is_its_own_question() {
    let mut request = Request::new(Ask::Loss);
    (request.capacity, request.buffer) = (vec![9.0, 8.0], amounts(&[2.0, 0.5]));
    (request.sources.count, request.sources.mean) = (vec![20, 15], vec![0.25, 0.3]);
    request.sources.mean_on = vec![Size::Amount(3.0)];
    let response = link([on_off(1, 1.0, 1.0, 2.0)], 1.0).respond(&request).unwrap();
    let mut cases = response.answers.iter().map(|answers| &answers[0]);
    for (count, mean) in [(20, 0.25), (20, 0.3), (15, 0.25), (15, 0.3)] {
        for (capacity, buffer) in [(9.0, 2.0), (9.0, 0.5), (8.0, 2.0), (8.0, 0.5)] {
            let alone = buffered(&link([on_off(count, 1.0, 3.0, 3.0 * (1.0 - mean) / mean)], capacity), buffer);
            let answer = cases.next().unwrap();
            assert_close(answer.value, exact(&alone, &Question::loss()), 1e-10);
            assert_eq!(
                (answer.source_count, answer.source_mean, answer.source_mean_on),
                (Some(count), Some(mean), None)
            );
        }
    }
    assert!(cases.next().is_none());
}

#[test]
fn another_peak_or_burst_keeps_all_else() {
    let erlang = |mean| Holding::new(mean, 0.5).unwrap();
    let mut request = Request::new(Ask::Describe);
    (request.sources.peak, request.sources.mean_on) = (vec![4.0], vec![Size::Time(2.0)]);
    let changed = |class| link([class], 9.0).as_requested(&request).unwrap().classes()[0].source().clone();
    assert_eq!(
        changed(on_off_with(3, 1.0, erlang(1.0), erlang(1.0))),
        Source::on_off(4.0, erlang(2.0), erlang(14.0)).unwrap()
    );
    assert_eq!(changed(bursts(8.0, erlang(1.0))), Source::poisson_bursts(8.0, 4.0, erlang(2.0)).unwrap());
}

#[test]
fn a_failed_case_says_which_it_is_and_spares_the_others() {
    let mut request = Request::new(Ask::Overflow);
    (request.capacity, request.level) = (vec![30.0, 40.0], vec![Size::Amount(1.0)]);
    let response = kosten().respond(&request).unwrap();
    assert_eq!(response.answers[0][0].capacity, Some(40.0));
    let [failure] = &response.failures[..] else { panic!("{response:?}") };
    assert_eq!((&failure.case[..], failure.error.kind()), (&[Setting::Capacity(30.0)][..], ErrorKind::NoAnswer));
}

#[test]
fn every_list_counts_against_the_limit() {
    let many: Vec<f64> = (1..400).map(|i| f64::from(i) / 400.0).collect();
    type Filler = fn(&mut Request, &[f64]);
    let fillers: [(Ask, Filler); 4] = [
        (Ask::Overflow, |request, many| request.level = many.iter().map(|&level| Size::Amount(level)).collect()),
        (Ask::Delay, |request, many| request.quantile = many.to_vec()),
        (Ask::Sources, |request, many| request.time = many.to_vec()),
        (Ask::Describe, |request, many| request.sources.mean = many.to_vec()),
    ];
    for (question, fill) in fillers {
        let mut request = Request::new(question);
        request.capacity = many.clone();
        fill(&mut request, &many);
        assert_eq!(link([on_off(1, 1.0, 1.0, 1.0)], 1.0).respond(&request).unwrap_err().kind(), ErrorKind::PastLimit);
    }
}

#[test]
fn cases_that_the_budget_does_not_reach_are_counted_in_one_error() {
    let mut request = Request::new(Ask::Loss);
    request.buffer = amounts(&(1..=5000).map(f64::from).collect::<Vec<_>>());
    request.options.budget = Duration::from_nanos(1);
    let response = kosten().respond(&request).unwrap();
    let [failure] = &response.failures[..] else { panic!("{response:?}") };
    let left_out = 5000 - response.answers.len();
    assert!(failure.error.to_string().contains(&format!("{left_out} of the 5000")), "{failure:?}");
    assert!(!response.answers.is_empty() && response.answers.iter().all(|case| case[0].kind == Kind::UpperBound));

    // A method that is named, and does not simulate, is run in full.
    (request.method, request.buffer) = (Method::Martingale.into(), request.buffer[..50].to_vec());
    assert_eq!(kosten().respond(&request).unwrap().answers.len(), 50);
}

#[test]
fn all_that_is_missing_is_named_at_once() {
    let source = Source::on_off_by_activity(1.0, 0.1).unwrap();
    let uncounted = Multiplexer::new([Class::uncounted("a", source.clone()), Class::uncounted("b", source)]).unwrap();
    let mut request = Request::new(Ask::Admit);
    (request.class, request.horizon) = (Some("a".into()), Some(1.0));
    let lengths = ["a", "b"].map(|class| Missing::BurstLength(class.into()));
    let expected =
        [&[Missing::Count("b".into()), Missing::Capacity, Missing::Buffer, Missing::Target][..], &lengths].concat();
    assert_eq!(uncounted.respond(&request).unwrap_err().missing(), expected);
    assert_eq!(uncounted.answer(&Question::describe()).unwrap_err().missing().len(), 2);
}

#[test]
fn a_field_that_the_question_does_not_take_is_refused() {
    let mut request = Request::new(Ask::Delay);
    request.target = vec![Target::Loss(0.1)];
    assert_eq!(kosten().respond(&request).unwrap_err().field(), Some("target"));
}

#[test]
fn a_request_is_plain_data() {
    let text = r#"{
        "question": "admit", "class": "b", "beside": {"class": "a", "count": [0, 3]}, "capacity": [9],
        "buffer": [{"time": 0.5}], "target": [{"loss": 1e-3}], "method": ["exact"], "options": {"budget": 2.5}
    }"#;
    let request: Request = serde_json::from_str(text).unwrap();
    assert_eq!(
        (&request.beside, request.options.budget),
        (&Some(Beside::new("a", vec![0, 3])), Duration::from_millis(2500))
    );
    let copy: Request = serde_json::from_str(&serde_json::to_string(&request).unwrap()).unwrap();
    let two = Multiplexer::new([named("a", 1, 2.0, 1.0, 3.0), named("b", 1, 1.0, 1.0, 2.0)]).unwrap();
    let response = two.respond(&copy).unwrap();
    assert_eq!(response, two.respond(&request).unwrap());

    let beside_three = buffered(&two.with_count("a", 3).unwrap().with_capacity(9.0).unwrap(), 4.5);
    let most = exact(&beside_three, &Question::most_sources("b", Target::Loss(1e-3), None).unwrap());
    let rows: Vec<(Metric, f64)> = response.answers[1][..2].iter().map(|row| (row.metric, row.value)).collect();
    assert_eq!(rows, [(Metric::CountBeside, 3.0), (Metric::Count, most)]);
    assert!(serde_json::from_str::<Request>(r#"{"question": "loss", "bufer": []}"#).is_err());
}
