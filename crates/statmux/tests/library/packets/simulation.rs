use std::time::Duration;

use statmux::{
    Answer, Class, ErrorKind, Holding, Kind, Method, Multiplexer, Options, Question, Size, Source, Target, Trace,
};

use super::{limited, loss_and_wait, poisson, streams};
use crate::support::{Draws, above, ask, assert_close, exact, link, on_off};

fn simulated(queue: &Multiplexer, question: &Question, duration: Option<f64>) -> Vec<Answer> {
    simulated_to(0.08, queue, question, duration)
}

fn simulated_to(precision: f64, queue: &Multiplexer, question: &Question, duration: Option<f64>) -> Vec<Answer> {
    let mut options = Options::default();
    (options.precision, options.budget, options.duration) = (precision, Duration::from_secs(600), duration);
    queue.answer_with(question, Method::Simulate, &options).unwrap().answers
}

/// Twice a 95% interval misses once in ten thousand seeds.
#[track_caller]
fn assert_holds(answer: &Answer, truth: f64) {
    let (low, high) = answer.interval.unwrap();
    assert!(answer.kind == Kind::Estimate && (answer.value - truth).abs() <= high - low, "{truth:e}: {answer:?}");
}

#[test]
fn rare_losses_agree_with_the_exact_ones() {
    let mixed = link([poisson(0.5, 0.1, 0.0), poisson(0.25, 1.0, 0.0), poisson(0.1, 2.5, 0.0)], 1.0);
    let cases = [
        limited(&link([streams(24, 0.04, 1.0)], 1.0), Size::Packets(15.0)),
        limited(&link([streams(24, 0.04, 1.0)], 1.0), Size::Amount(12.4)),
        limited(&link([poisson(0.8, 1.0, 0.0)], 1.0), Size::Packets(45.0)),
        limited(&link([poisson(0.4, 1.0, 3.0)], 1.0), Size::Amount(130.0)),
        limited(&link([poisson(0.5, 1.0, 1.0)], 1.0), Size::Packets(28.0)),
        limited(&mixed, Size::Packets(30.0)),
        limited(&mixed, Size::Amount(30.0)),
    ];
    for queue in cases {
        let truth = exact(&queue, &Question::loss());
        assert!(truth < 1e-6);
        assert_holds(&simulated(&queue, &Question::loss(), None)[0], truth);
    }
}

#[test]
fn tails_and_waits_agree_with_the_exact_ones() {
    let sizes = [poisson(0.3, 1.0, 0.5), poisson(0.2, 2.0, 0.0)];
    for queue in
        [link([streams(20, 0.04, 1.0)], 1.0), link(sizes.clone(), 1.0), limited(&link(sizes, 1.0), Size::Amount(13.0))]
    {
        for question in [above(11.5), Question::delay([0.9, 0.999]).unwrap()] {
            let truths = ask(&queue, &question, Method::Exact);
            simulated(&queue, &question, None)
                .iter()
                .zip(truths)
                .for_each(|(found, truth)| assert_holds(found, truth.value));
        }
    }
    let (queue, crowded) = (link([poisson(0.5, 1.0, 1.0)], 1.0), Question::overflow([Size::Packets(20.0)]).unwrap());
    assert_holds(&simulated(&queue, &crowded, None)[0], 0.5f64.powi(21));
}

/// The packets of so many senders that are on and off together.
fn bursting(
    draws: &mut Draws,
    (senders, peak, size): (usize, f64, f64),
    (on, off): (f64, f64),
    end: f64,
) -> Vec<(f64, f64)> {
    let mut uniform = || draws.between(1.0, 2.0).log2();
    let (mut missing, mut time, mut packets): (Vec<f64>, _, _) =
        ((0..senders).map(|_| size * uniform()).collect(), 0.0, Vec::new());
    while time < end {
        time -= off * uniform().ln();
        let length = -on * uniform().ln();
        for missing in &mut missing {
            while *missing < peak * length {
                packets.push((time + *missing / peak, size));
                *missing += size;
            }
            *missing -= peak * length;
        }
        time += length;
    }
    packets
}

// The plain port sees over 5,000 separate bursts lose packets, which leaves it within 5% or so.
#[test]
fn bursts_of_mixed_packets_agree_with_a_plain_port() {
    let (mut draws, end) = (Draws::new(7), 6e5);
    let mut packets = bursting(&mut draws, (3, 0.5, 0.4), (3.0, 20.0), end);
    (0..4).for_each(|_| packets.extend(bursting(&mut draws, (1, 0.4, 1.0), (6.0, 18.0), end)));
    packets.sort_by(|a, b| a.0.total_cmp(&b.0));
    let together = on_off(1, 0.5, 3.0, 20.0).with_senders(3).unwrap().with_packet(0.4).unwrap();
    let traffic = link([together, on_off(4, 0.4, 6.0, 18.0)], 1.0).with_packet(1.0).unwrap();
    for buffer in [Size::Amount(4.1), Size::Packets(9.0)] {
        let (queue, (loss, wait)) = (limited(&traffic, buffer), loss_and_wait(&packets, 1.0, buffer, 0.0));
        assert_close(simulated_to(0.02, &queue, &Question::loss(), None)[0].value, loss, 0.06);
        assert_close(simulated_to(0.02, &queue, &Question::delay([]).unwrap(), None)[1].value, wait, 0.06);
    }
}

// A length of run asks for plain runs, with no tilt.
#[test]
fn tilted_paths_agree_with_plain_runs() {
    let bursts =
        Class::new("bursts", 1, Source::poisson_bursts(0.01, 0.25, Holding::new(40.0, 0.5).unwrap()).unwrap()).unwrap();
    let talkers = link([on_off(30, 0.06, 300.0, 700.0)], 1.0).with_packet(1.0).unwrap();
    let mixed = link([bursts.with_packet(2.0).unwrap(), streams(10, 0.02, 0.5), poisson(0.3, 0.2, 1.0)], 1.0);
    let cases = [
        (limited(&talkers, Size::Packets(7.0)), Question::loss()),
        (talkers.clone(), above(20.0)),
        (limited(&mixed, Size::Amount(9.0)), Question::loss()),
        (limited(&mixed, Size::Packets(13.0)), Question::loss()),
    ];
    for (queue, question) in cases {
        let (tilted, plain) =
            (simulated(&queue, &question, None).remove(0), simulated(&queue, &question, Some(1e5)).remove(0));
        assert!(tilted.sampling.unwrap().replications >= 2000, "the first must be tilted: {tilted:?}");
        assert_close(tilted.value, plain.value, 0.2);
    }
}

#[test]
fn small_packets_come_to_the_fluid() {
    let fluid = limited(&link([on_off(6, 1.0, 1.0, 3.0)], 3.2), Size::Amount(9.0));
    let (truth, queue) = (exact(&fluid, &Question::loss()), fluid.with_packet(0.01).unwrap());
    assert!(truth < 1e-6);
    assert_holds(&simulated(&queue, &Question::loss(), None)[0], truth);
    assert_close(ask(&queue, &Question::loss(), Method::TwoScale)[0].value, truth, 0.05);
}

#[test]
fn two_scale_is_close_on_both_scales_and_between() {
    let talkers = link([on_off(70, 1.0 / 48.0, 1056.0, 1950.0)], 1.0).with_packet(1.0).unwrap();
    for room in [2.0, 8.0, 14.0, 40.0] {
        let queue = limited(&talkers, Size::Packets(room));
        let quick = ask(&queue, &Question::loss(), Method::TwoScale).remove(0);
        assert_eq!(quick.kind, Kind::Approximation);
        assert_close(quick.value, simulated(&queue, &Question::loss(), None)[0].value, 0.25);
    }
}

#[test]
fn the_estimate_does_not_depend_on_the_threads() {
    let queue = limited(&link([on_off(30, 0.06, 300.0, 700.0)], 1.0).with_packet(1.0).unwrap(), Size::Packets(60.0));
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| simulated(&queue, &Question::loss(), None))
    };
    assert_eq!(on(1), on(3));
}

#[test]
fn a_queue_that_never_empties_loses_its_overload() {
    let periodic = link([streams(12, 0.04, 0.2), streams(2, 0.25, 1.5)], 0.97);
    let packets = (0..40).map(|k| (f64::from(k) + 0.3 * f64::from(k % 3), 1.0));
    let copies = link([Class::new("copies", 10, Source::trace(Trace::packets(packets, 0.0).unwrap())).unwrap()], 10.0);
    for (traffic, load) in [(periodic, 0.98 / 0.97), (copies, 40.0 / 39.0)] {
        for buffer in [Size::Packets(100.0), Size::Amount(60.0)] {
            assert_holds(&simulated(&limited(&traffic, buffer), &Question::loss(), None)[0], 1.0 - 1.0 / load);
        }
    }
}

#[test]
fn a_link_that_is_nearly_idle_still_loses_the_packets_that_are_too_large() {
    let queue = limited(&link([poisson(1e-6, 1.0, 1.0)], 1.0), Size::Amount(4.0));
    let too_large = 5.0 * (-4.0f64).exp();
    assert_holds(&simulated(&queue, &Question::loss(), None)[0], too_large);
    assert_close(ask(&queue, &Question::loss(), Method::TwoScale)[0].value, too_large, 1e-3);
    let sizing = queue.answer(&Question::least_capacity(Target::Loss(0.05)).unwrap());
    assert_eq!(sizing.unwrap_err().kind(), ErrorKind::NoAnswer);
}

#[test]
fn a_full_buffer_too_large_to_simulate_is_not_begun() {
    let queue = limited(&link([streams(4, 1.0, 1.0)], 2.0), Size::Packets(1e12));
    assert_close(queue.answer(&Question::loss()).unwrap().answers[0].value, 0.5, 1e-9);
}
