//! Token buckets, against one that counts its tokens, against all stretches of a trace, and against the queue.

use statmux::{Answer, Caveat, Class, Clients, ErrorKind, Kind, Metric, Multiplexer, Question, Source, Target, Trace};

use crate::support::{Draws, assert_close, buffered, exact, link, on_off};

type Packets = Vec<(f64, f64)>;

fn of_trace(trace: Trace) -> Multiplexer {
    Multiplexer::new([Class::new("trace", 1, Source::trace(trace)).unwrap()]).unwrap()
}

fn replayed(packets: &[(f64, f64)]) -> Multiplexer {
    of_trace(Trace::packets(packets.iter().copied(), 0.0).unwrap())
}

fn first(link: &Multiplexer, question: statmux::Result<Question>) -> Answer {
    link.answer(&question.unwrap()).unwrap().answers.remove(0)
}

fn bursty(draws: &mut Draws, count: usize, largest: f64) -> Packets {
    let mut time = 0.0;
    let mut next = |_| {
        time += draws.between(1e-3, 3.0);
        (time, draws.between(1.0, largest).round())
    };
    (0..count).map(&mut next).collect()
}

/// The share of the volume that a policer refuses.
fn refused(packets: &[(f64, f64)], rate: f64, depth: f64) -> f64 {
    let (mut tokens, mut last, mut lost) = (depth, packets[0].0, 0.0);
    for &(time, size) in packets {
        (tokens, last) = ((tokens + rate * (time - last)).min(depth), time);
        if tokens >= size - 1e-9 { tokens -= size } else { lost += size }
    }
    lost / packets.iter().map(|packet| packet.1).sum::<f64>()
}

/// Each packet's delay in a shaper, rising.
fn delays(packets: &[(f64, f64)], rate: f64, depth: f64) -> Vec<f64> {
    let (mut tokens, mut last) = (depth, packets[0].0);
    let mut delay = |&(time, size): &(f64, f64)| {
        let ready = time.max(last);
        tokens = (tokens + rate * (ready - last)).min(depth);
        last = ready + (size - tokens).max(0.0) / rate;
        tokens = (tokens - size).max(0.0);
        last - time
    };
    let mut all = Vec::from_iter(packets.iter().map(&mut delay));
    all.sort_by(f64::total_cmp);
    all
}

/// The most of a function of the volume and the length, over all stretches.
fn over_stretches(packets: &[(f64, f64)], of: impl Fn(f64, f64) -> f64) -> f64 {
    let stretch = |(i, j): (usize, usize)| of(packets[i..=j].iter().map(|it| it.1).sum(), packets[j].0 - packets[i].0);
    (0..packets.len()).flat_map(|j| (0..=j).map(move |i| (i, j))).map(stretch).fold(0.0, f64::max)
}

#[test]
fn with_no_drops_the_burst_and_the_rate_are_those_of_the_worst_stretch() {
    let mut draws = Draws::new(1);
    for _ in 0..100 {
        let (packets, rate) = (bursty(&mut draws, 60, 20.0), draws.between(5.0, 200.0));
        let burst = first(&replayed(&packets), Question::least_burst(rate, Target::Loss(0.0)));
        assert_eq!(burst.kind, Kind::Measured);
        assert_close(burst.value, over_stretches(&packets, |volume, length| volume - rate * length), 1e-12);
        let depth = draws.between(20.0, 200.0);
        let least = first(&replayed(&packets), Question::least_rate(depth, Target::Loss(0.0))).value;
        assert_close(least, over_stretches(&packets, |volume, length| (volume - depth) / length), 1e-9);
    }
}

#[test]
fn a_size_meets_its_target_and_a_little_less_does_not() {
    let mut draws = Draws::new(2);
    for case in 0..200 {
        let packets = bursty(&mut draws, 200, if case % 2 == 0 { 1.0 } else { 10.0 });
        let (trace, loss, rate, depth) =
            (replayed(&packets), draws.between(0.005, 0.3), draws.between(2.0, 30.0), 15.0);
        let burst = first(&trace, Question::least_burst(rate, Target::Loss(loss))).value;
        assert!(
            refused(&packets, rate, burst) <= loss && refused(&packets, rate, burst * (1.0 - 1e-6)) > loss,
            "{case}"
        );
        let least = first(&trace, Question::least_rate(depth, Target::Loss(loss))).value;
        assert!(refused(&packets, least * (1.0 + 1e-8), depth) <= loss, "{case}");
        assert!(refused(&packets, least * (1.0 - 1e-6), depth) > loss, "{case}");
        assert_close(first(&trace, Question::policer(rate, depth)).value, refused(&packets, rate, depth), 1e-12);
    }
}

#[test]
fn a_shapers_delays_are_those_of_one_that_waits_for_its_tokens() {
    let mut draws = Draws::new(3);
    for _ in 0..50 {
        let (packets, rate, depth) =
            (bursty(&mut draws, 200, 10.0), draws.between(8.0, 30.0), draws.between(10.0, 20.0));
        let (trace, all) = (replayed(&packets), delays(&packets, rate, depth));
        let outcome = trace.answer(&Question::shaper(rate, depth, [0.95]).unwrap()).unwrap();
        let expected = [
            (Metric::LongestDelay, all[199]),
            (Metric::DelayQuantile, all[189]),
            (Metric::MeanDelay, all.iter().sum::<f64>() / 200.0),
        ];
        for (metric, value) in expected {
            assert!((outcome.get(metric).unwrap().value - value).abs() < 1e-9, "{metric}");
        }
        let target = Target::Delay { time: 0.1, quantile: 0.95 };
        let burst = first(&trace, Question::least_burst(rate, target)).value;
        assert!(delays(&packets, rate, burst)[189] <= 0.1 + 1e-9);
        assert!(burst <= 10.0 || delays(&packets, rate, 0.999 * burst)[189] > 0.1);
        assert_close(delays(&packets, first(&trace, Question::least_rate(depth, target)).value, depth)[189], 0.1, 1e-5);
    }
}

#[test]
fn each_client_is_sized_as_if_it_were_alone() {
    let mut draws = Draws::new(4);
    let each = Vec::from_iter((0..40).map(|_| {
        let count = draws.between(2.0, 150.0) as usize;
        bursty(&mut draws, count, 1.0)
    }));
    let places = each.iter().zip(0..).flat_map(|(packets, place)| packets.iter().map(move |_| place)).collect();
    let clients = Clients::new("key", (0..41).map(|place| place.to_string()).collect(), places).unwrap();
    let log = of_trace(Trace::packets_of(clients, each.concat(), 0.0).unwrap());
    for loss in [0.0, 0.1] {
        let question = Question::least_burst(3.0, Target::Loss(loss));
        let alone = Vec::from_iter(each.iter().map(|packets| first(&replayed(packets), question.clone()).value));
        let mut rising = alone.clone();
        rising.sort_by(f64::total_cmp);
        for (share, place) in [(1.0, 39), (0.9, 35), (0.5, 19), (0.01, 0)] {
            let outcome = log.answer(&question.clone().unwrap().sparing(share).unwrap()).unwrap();
            assert_close(outcome.answers[0].value, rising[place], 1e-12);
            let touched = each.iter().filter(|packets| refused(packets, 3.0, rising[place]) > 0.0).count();
            assert_eq!(outcome.get(Metric::ClientsTouched).unwrap().value, touched as f64);
            assert_eq!(outcome.get(Metric::Clients).unwrap().value, 40.0);
            let named = Vec::from_iter(outcome.answers.iter().filter(|answer| answer.metric == Metric::ClientBurst));
            assert_eq!(named.len(), 5);
            for (row, expected) in named.iter().zip(rising.iter().rev()) {
                assert_close(row.value, *expected, 1e-12);
                assert_close(row.value, alone[row.client.as_ref().unwrap().parse::<usize>().unwrap()], 1e-12);
            }
        }
    }
    let unknown = replayed(&each[0]).answer(&Question::policer(1.0, 1.0).unwrap().per_client().unwrap());
    assert_eq!(unknown.unwrap_err().field(), Some("per"));
}

#[test]
fn the_range_for_whole_seconds_holds_the_answer_for_the_true_times() {
    let mut draws = Draws::new(5);
    for case in 0..300 {
        let (packets, rate, depth) = (bursty(&mut draws, 80, 1.0), draws.between(0.5, 20.0), draws.between(8.0, 30.0));
        let rounded = replayed(&Vec::from_iter(packets.iter().map(|&(time, size)| (time.floor(), size))));
        let target = Target::Loss(if case % 2 == 0 { 0.0 } else { 0.1 });
        for question in
            [Question::least_burst(rate, target), Question::least_rate(depth, target), Question::policer(rate, depth)]
        {
            let truth = first(&replayed(&packets), question.clone()).value;
            let Ok(outcome) = rounded.answer(&question.unwrap()) else { continue };
            assert_eq!(outcome.answers[0].caveat, Some(Caveat::CoarseTimes(1.0)));
            let (low, high) = outcome.answers[0].interval.unwrap_or((0.0, f64::INFINITY));
            assert!(low * (1.0 - 1e-8) <= truth && truth <= high * (1.0 + 1e-8), "{case}: {low} {truth} {high}");
        }
    }
}

#[test]
fn too_much_at_one_instant_has_no_rate() {
    let trace = replayed(&[(0.0, 1.0), (0.5, 1.0), (0.5, 1.0), (0.5, 1.0)]);
    let refusal = trace.answer(&Question::least_rate(2.0, Target::Loss(0.0)).unwrap()).unwrap_err();
    assert!(refusal.kind() == ErrorKind::NoAnswer && refusal.to_string().contains("up to 3"), "{refusal}");
    assert_eq!(first(&trace, Question::least_rate(4.0, Target::Loss(0.0))).value, 0.0);
}

// One on-off source has P(wait > t) = e^(-z · rate · t) times a constant, in closed form.
#[test]
fn a_models_limit_is_the_queue_of_that_rate() {
    let (peak, on, off, rate) = (4.0, 1.0, 3.0, 2.0);
    let (source, decay) = (link([on_off(1, peak, on, off)], 100.0), 1.0 / (on * (peak - rate)) - 1.0 / (off * rate));
    let late = |burst: f64, wait: f64| (-decay * (burst + rate * wait)).exp();
    let quantile = first(&source, Question::shaper(rate, 3.0, [0.99]));
    assert_eq!((quantile.kind, quantile.rate, quantile.capacity), (Kind::Exact, Some(rate), None));
    assert_close(late(3.0, quantile.value), 0.01, 1e-6);
    let target = Target::Delay { time: 2.0, quantile: 0.99 };
    let burst = first(&source, Question::least_burst(rate, target)).value;
    assert_close(late(burst, 2.0), 0.01, 1e-6);
    assert_close(first(&source, Question::least_rate(burst, target)).value, rate, 1e-6);

    let burst = first(&source, Question::least_burst(rate, Target::Loss(1e-3))).value;
    assert_close(exact(&buffered(&source.clone().with_capacity(rate).unwrap(), burst), &Question::loss()), 1e-3, 1e-6);
    assert_close(first(&source, Question::least_rate(burst, Target::Loss(1e-3))).value, rate, 1e-6);
}
