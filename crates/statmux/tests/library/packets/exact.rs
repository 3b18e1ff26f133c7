use statmux::{Method, Metric, Question, Size};

use super::{limited, loss_and_wait, poisson, streams};
use crate::support::{Draws, above, ask, assert_close, exact, link};

fn more_than(count: f64) -> Question {
    Question::overflow([Size::Packets(count)]).unwrap()
}

#[test]
fn exponential_sizes_with_room_for_so_many_follow_the_geometric_law() {
    for (load, room) in [(0.1, 200.0), (0.8, 1.0), (0.8, 1000.0), (1.0, 50.0), (1.5, 3000.0)] {
        let queue = limited(&link([poisson(load, 2.0, 1.0)], 2.0), Size::Packets(room));
        let expected = 1.0 / (0..=room as i32).map(|k| f64::powi(load, -k)).sum::<f64>();
        assert_close(exact(&queue, &Question::loss()), expected, 1e-9);
    }
}

#[test]
fn exponential_sizes_with_no_limit_have_exponential_tails() {
    let queue = link([poisson(0.6, 1.0, 1.0)], 1.0);
    for level in [0.0, 1e-6, 0.7, 30.0, 150.0] {
        assert_close(exact(&queue, &above(level)), 0.6 * (-0.4 * level).exp(), 1e-5);
    }
    assert_close(exact(&queue, &more_than(400.0)), 0.6f64.powi(401), 1e-9);
    let delay = ask(&queue, &Question::delay([0.999]).unwrap(), Method::Exact);
    assert_close(delay[1].value, 1.5, 1e-12);
    assert_close(delay[2].value, (0.6f64 / 0.001).ln() / 0.4, 1e-5);
}

// Erlang's sum alternates, so it serves for low levels only.
#[test]
fn one_size_with_no_limit_follows_erlang_s_formula() {
    let queue = link([poisson(0.7, 1.0, 0.0)], 1.0);
    for level in [0.3, 1.0, 2.5, 4.0, 7.77] {
        let term = |k: i32| {
            let mean = 0.7 * (f64::from(k) - level);
            (-mean).exp() * mean.powi(k) / (1..=k).map(f64::from).product::<f64>()
        };
        assert_close(exact(&queue, &above(level)), 1.0 - 0.3 * (0..=level as i32).map(term).sum::<f64>(), 1e-5);
    }
}

#[test]
fn the_mean_wait_is_pollaczek_and_khinchine_s_with_overhead_and_several_classes() {
    let queue = link([poisson(0.1, 2.0, 3.0), poisson(0.2, 1.0, 0.3)], 1.0).with_overhead(0.5).unwrap();
    let squares = 0.1 * (2.5f64.powi(2) + 3.0 * 4.0) + 0.2 * (1.5f64.powi(2) + 0.3);
    let wait = ask(&queue, &Question::delay([]).unwrap(), Method::Exact).remove(1);
    assert_eq!(wait.metric, Metric::MeanDelay);
    assert_close(wait.value, squares / (2.0 * (1.0 - 0.55)), 1e-10);
}

// A whole number of packets is solved by a chain, and any other amount on a grid.
#[test]
fn a_buffer_in_bytes_meets_one_in_packets() {
    for (load, room) in [(0.5, 12.0), (0.95, 4.0), (1.4, 30.0)] {
        let queue = link([poisson(load, 1.0, 0.0)], 1.0);
        let (counted, nearly) = (limited(&queue, Size::Packets(room)), limited(&queue, Size::Amount(room + 1e-7)));
        assert_close(exact(&nearly, &Question::loss()), exact(&counted, &Question::loss()), 1e-4);
        let means = |queue| ask(queue, &Question::delay([]).unwrap(), Method::Exact);
        means(&nearly).iter().zip(means(&counted)).for_each(|(one, other)| assert_close(one.value, other.value, 1e-4));
    }
}

#[test]
fn a_buffer_in_bytes_keeps_the_balance_of_work() {
    let mut draws = Draws::new(3);
    for _ in 0..12 {
        let (load, scv, buffer) = (draws.between(0.3, 1.5), draws.between(0.1, 5.0), draws.between(0.5, 20.0));
        let classes = [poisson(0.6 * load, 1.0, scv), poisson(0.2 * load, 2.0, 0.0)];
        let queue = limited(&link(classes, 1.0), Size::Amount(buffer));
        let value = |question: Question| ask(&queue, &question, Method::Exact)[0].value;
        assert_close(value(above(0.0)), load * (1.0 - value(Question::loss())), 1e-4);
    }
}

#[test]
fn two_periodic_streams_collide_when_their_phases_are_close() {
    let queue = link([streams(2, 1.0, 1.0)], 5.0);
    // One of the two is lost if they come within a packet's time, or with half a packet more room, half of that.
    assert_close(exact(&limited(&queue, Size::Packets(1.0)), &Question::loss()), 0.2, 1e-12);
    assert_close(exact(&limited(&queue, Size::Amount(1.5)), &Question::loss()), 0.1, 1e-12);
    assert_eq!(exact(&limited(&queue, Size::Packets(2.0)), &Question::loss()), 0.0);
    assert_close(exact(&queue, &more_than(1.0)), 1.0 / 25.0, 1e-12);
}

// 20,000 sets of phases leave a standard error of under 1% in these.
#[test]
fn periodic_streams_agree_with_phases_drawn_at_random() {
    let mut draws = Draws::new(5);
    for (count, period, buffer) in
        [(6, 7.3, Size::Packets(2.0)), (10, 10.0, Size::Amount(2.6)), (9, 12.0, Size::Amount(9.0))]
    {
        let (mut loss, mut wait) = (0.0, 0.0);
        for _ in 0..20_000 {
            let mut phases: Vec<f64> = (0..count).map(|_| period * draws.between(1.0, 2.0).log2()).collect();
            phases.sort_by(f64::total_cmp);
            let packets: Vec<_> =
                (0..3).flat_map(|k| phases.iter().map(move |at| (at + f64::from(k) * period, 1.0))).collect();
            let found = loss_and_wait(&packets, 1.0, buffer, 2.0 * period);
            (loss, wait) = (loss + found.0 / 2e4, wait + found.1 / 2e4);
        }
        let queue = limited(&link([streams(count, 1.0 / period, 1.0)], 1.0), buffer);
        assert_close(exact(&queue, &Question::loss()), loss, 0.03);
        if loss == 0.0 {
            assert_close(ask(&queue, &Question::delay([]).unwrap(), Method::Exact)[1].value, wait, 0.02);
        }
    }
}
