//! One outage from the steady state, against closed forms.

use statmux::{Class, ErrorKind, Kind, Method, Metric, Multiplexer, Options, Outcome, Question, Remaining, Source};

use crate::support::{assert_close, buffered, exact, link, on_off};

fn recovered(link: &Multiplexer, length: f64) -> Outcome {
    link.answer(&Question::recovery(length, [0.9]).unwrap()).unwrap()
}

fn of(source: Source, capacity: f64) -> Multiplexer {
    link([Class::new("traffic", 1, source).unwrap()], capacity)
}

#[test]
fn constant_traffic_piles_up_what_the_link_cannot_send() {
    let queue = buffered(&of(Source::constant(10.0).unwrap(), 15.0), 30.0);
    let outcome =
        queue.answer(&Question::recovery(6.0, [0.9]).unwrap().leaving(Remaining::Share(0.2)).unwrap()).unwrap();
    let rows = Vec::from_iter(outcome.answers.iter().map(|answer| (answer.metric, answer.value, answer.kind)));
    let expected = [(Metric::Backlog, 30.0), (Metric::DrainTime, 6.0), (Metric::LostVolume, 12.0)];
    assert_eq!(rows, expected.map(|(metric, value)| (metric, value, Kind::Exact)));
    let full = of(Source::constant(10.0).unwrap(), 10.0).answer(&Question::recovery(1.0, []).unwrap());
    assert_eq!(full.unwrap_err().kind(), ErrorKind::NoAnswer);
}

// A buffer that is never reached leaves only the simulation. Pollaczek and Khinchine give the work before the outage.
#[test]
fn poisson_packets_drain_at_the_slack() {
    let queue = of(Source::poisson(2.0, 1.0, 0.0).unwrap(), 4.0);
    let backlog = 0.5 * 0.5 / (1.0 - 0.5) + 2.0 * 10.0;
    let (by_formula, simulated) = (recovered(&queue, 10.0), recovered(&buffered(&queue, 1e4), 10.0));
    for (metric, truth) in [(Metric::Backlog, backlog), (Metric::DrainTime, backlog / 2.0)] {
        assert_eq!([&by_formula, &simulated].map(|it| it.get(metric).unwrap().kind), [Kind::Exact, Kind::Estimate]);
        assert_close(by_formula.get(metric).unwrap().value, truth, 1e-9);
        // Five standard errors of 20,000 runs.
        assert_close(simulated.get(metric).unwrap().value, truth, 0.012);
    }
}

#[test]
fn after_a_long_outage_the_quantiles_are_close_to_normal_ones() {
    let (queue, question) = (link([on_off(5, 1.0, 1.0, 1.0)], 4.0), Question::recovery(200.0, [0.9]).unwrap());
    let [simulated, normal] = [Method::Simulate, Method::Diffusion]
        .map(|method| queue.answer_with(&question, method, &Options::default()).unwrap());
    assert_close(simulated.answers[0].value, 500.0 + exact(&queue, &Question::delay([]).unwrap()), 1e-9);
    for metric in [Metric::DrainTime, Metric::BacklogQuantile, Metric::DrainTimeQuantile] {
        assert_close(simulated.get(metric).unwrap().value, normal.get(metric).unwrap().value, 5e-3);
    }
}

#[test]
fn a_contract_adds_its_burst() {
    let outcome = recovered(&of(Source::token_bucket(2.0, 7.0, None).unwrap(), 5.0), 4.0);
    assert_eq!(
        Vec::from_iter(outcome.answers.iter().map(|it| (it.value, it.kind))),
        [(15.0, Kind::UpperBound), (5.0, Kind::UpperBound)]
    );
}

#[test]
fn the_capacity_for_a_time_to_drain_gives_that_time() {
    let least = |link: &Multiplexer| {
        let question = Question::recovery(6.0, [0.9]).unwrap().draining_within(20.0).unwrap();
        link.answer(&question).unwrap().get(Metric::Capacity).unwrap().value
    };
    let alone = |class| Multiplexer::new([class]).unwrap();
    assert_close(least(&alone(Class::new("steady", 1, Source::constant(10.0).unwrap()).unwrap())), 13.0, 1e-8);
    let capacity = least(&alone(on_off(5, 1.0, 1.0, 1.0)));
    let outcome = recovered(&link([on_off(5, 1.0, 1.0, 1.0)], capacity), 6.0);
    assert_close(outcome.get(Metric::DrainTimeQuantile).unwrap().value, 20.0, 0.08);
}
