use statmux::{Class, Kind, Method, Multiplexer, Question, Size, Source, Target, Trace};

use super::{limited, loss_and_wait, streams, waits};
use crate::support::{Draws, above, ask, assert_close, exact, link};

fn capture(packets: &[(f64, f64)], copies: u64, capacity: f64) -> Multiplexer {
    let trace = Trace::packets(packets.iter().copied(), 0.0).unwrap();
    link([Class::new("trace", copies, Source::trace(trace)).unwrap()], capacity)
}

fn random_packets(draws: &mut Draws, count: usize) -> Vec<(f64, f64)> {
    let next = |time: &mut f64, _| {
        *time += draws.between(0.01, 30.0);
        Some((*time, draws.between(1.0, 20.0).round()))
    };
    (0..count).scan(0.0, next).collect()
}

#[test]
fn replay_agrees_with_a_plain_port() {
    let mut draws = Draws::new(1);
    for buffer in [Size::Packets(1.0), Size::Packets(4.0), Size::Amount(12.5), Size::Amount(60.5)] {
        let packets = random_packets(&mut draws, 2000);
        let (queue, (loss, wait)) =
            (limited(&capture(&packets, 1, 2.0), buffer), loss_and_wait(&packets, 2.0, buffer, 0.0));
        assert_close(ask(&queue, &Question::loss(), Method::Replay)[0].value, loss, 1e-10);
        let delay = ask(&queue, &Question::delay([0.9]).unwrap(), Method::Replay);
        assert_close(delay[1].value, wait, 1e-9);
        let mut taken: Vec<f64> = waits(&packets, 2.0, buffer).into_iter().flatten().collect();
        taken.sort_by(f64::total_cmp);
        assert_close(delay[2].value, taken[(0.9 * taken.len() as f64).ceil() as usize - 1], 1e-5);
    }
}

#[test]
fn overhead_lengthens_every_packet() {
    let packets = random_packets(&mut Draws::new(2), 500);
    let longer: Vec<_> = packets.iter().map(|packet| (packet.0, packet.1 + 3.0)).collect();
    let queue = limited(&capture(&packets, 1, 2.0), Size::Amount(40.5)).with_overhead(3.0).unwrap();
    let expected = loss_and_wait(&longer, 2.0, Size::Amount(40.5), 0.0).0;
    assert_close(ask(&queue, &Question::loss(), Method::Replay)[0].value, expected, 1e-10);
}

#[test]
fn a_level_is_exceeded_for_a_share_of_the_trace_s_own_time() {
    let queue = capture(&[(0.0, 4.0), (1.0, 2.0), (2.0, 1.0), (10.0, 2.0)], 1, 1.0);
    let levels = [0.0, 1.0, 2.0, 3.0].map(Size::Packets);
    let shares: Vec<f64> =
        ask(&queue, &Question::overflow(levels).unwrap(), Method::Replay).iter().map(|it| it.value).collect();
    assert_eq!(shares, [0.7, 0.5, 0.2, 0.0]);
    assert_close(ask(&queue, &above(3.0), Method::Replay)[0].value, 0.4, 1e-12);
}

#[test]
fn a_size_is_not_one_above_which_the_target_is_missed_again() {
    let (mut draws, mut lucky) = (Draws::new(4), 0);
    for _ in 0..30 {
        let (packets, target) = (random_packets(&mut draws, 60), draws.between(0.05, 0.4));
        let question = Question::least_buffer(Target::Loss(target)).unwrap();
        let size = ask(&capture(&packets, 1, 3.0), &question, Method::Replay)[0].value;
        let meets = |share: f64| loss_and_wait(&packets, 3.0, Size::Amount(share * size), 0.0).0 <= target;
        assert!(meets(1.0 + 1e-7) && !meets(1.0 - 1e-7));
        assert!((0..32).all(|check| meets(1.0 + 1e-3 * 1.25f64.powi(check))), "{target} {size}");
        lucky += usize::from((1..200).any(|step| meets(1.0 - 0.002 * f64::from(step))));
    }
    assert!(lucky > 0, "no case has a smaller size that meets its target by luck");
}

#[test]
fn copies_of_a_regular_capture_are_periodic_streams() {
    let packets: Vec<_> = (0..400).map(|k| (f64::from(k), 1.0)).collect();
    let buffer = Size::Packets(3.0);
    let merged = limited(&capture(&packets, 10, 12.0), buffer).answer(&Question::loss()).unwrap().answers.remove(0);
    assert_eq!((merged.kind, merged.caveat), (Kind::Estimate, None));
    assert_close(merged.value, exact(&limited(&link([streams(10, 1.0, 1.0)], 12.0), buffer), &Question::loss()), 0.08);
}
