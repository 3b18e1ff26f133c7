//! Rare losses of one class, where packets, priority and outages meet.

use faer::Mat;
use faer::linalg::solvers::Solve;
use statmux::{Choice, Class, Holding, Kind, Method, Metric, Outage, Question, Size, Source};

use super::{at, data, named, of, row, voice};
use crate::packets::{limited, poisson};
use crate::support::{assert_close, buffered, link, on_off};

/// The lower class's loss in an M/M/1 queue with non-preemptive priority, a service rate of 1, and this many places
/// for each class. A state is each class's number of packets, and the class that is being sent.
fn by_dense_chain(rates: [f64; 2], places: usize) -> f64 {
    let counts = (0..=places).flat_map(|high| (0..=places).map(move |low| [high, low]));
    let states = counts.flat_map(|held| [(held, 0), (held, 1)]);
    let states = Vec::from_iter(states.filter(|&(held, sent)| held[sent] > 0 || (held, sent) == ([0, 0], 0)));
    let mut balance = Mat::<f64>::zeros(states.len(), states.len());
    for (from, &(held, sent)) in states.iter().enumerate() {
        let mut add = |next: ([usize; 2], usize), rate: f64| {
            if let Some(to) = states.iter().position(|state| *state == next) {
                balance[(to, from)] += rate;
                balance[(from, from)] -= rate;
            }
        };
        for (class, rate) in rates.into_iter().enumerate() {
            let mut more = held;
            more[class] += 1;
            add((more, if held == [0, 0] { class } else { sent }), rate);
        }
        if held != [0, 0] {
            let mut fewer = held;
            fewer[sent] -= 1;
            add((fewer, usize::from(fewer[0] == 0 && fewer[1] > 0)), 1.0);
        }
    }
    balance.row_mut(0).fill(1.0);
    let law = balance.partial_piv_lu().solve(Mat::from_fn(states.len(), 1, |i, _| f64::from(i == 0)));
    states.iter().enumerate().filter(|(_, state)| state.0[1] == places).map(|(i, _)| law[(i, 0)]).sum()
}

#[test]
fn a_rare_loss_of_poisson_packets_under_priority_matches_its_chain() {
    let classes = [at(1, named("high", poisson(0.3, 1.0, 1.0))), at(2, named("low", poisson(0.15, 1.0, 1.0)))];
    let link = limited(&link(classes, 1.0), Size::Packets(14.0));
    let (found, truth) =
        (row(&link, &of("low", Question::loss()), Choice::Auto, Metric::Loss), by_dense_chain([0.3, 0.15], 14));
    assert!(truth < 1e-6 && found.kind == Kind::Estimate, "{truth} {found:?}");
    assert_close(found.value, truth, 0.12);
}

#[test]
fn a_rare_outage_costs_each_constant_class_what_its_buffer_cannot_hold() {
    let constant = |name: &str, rate: f64| Class::new(name, 1, Source::constant(rate).unwrap()).unwrap();
    let outage = Outage::new(1e6, Holding::new(10.0, 0.0).unwrap()).unwrap();
    let link = buffered(&link([at(1, constant("high", 1.0)), at(2, constant("low", 2.0))], 5.0), 4.0);
    let found = row(&link.with_outage(outage), &of("low", Question::loss()), Choice::Auto, Metric::Loss);
    // The outage brings 20, of which 4 are held. The link then has 4 for the higher backlog and none for a second.
    assert_close(found.value, (16.0 + 2.0) / (2.0 * 1e6), 0.03);
}

#[test]
fn the_bracket_holds_the_loss_of_whole_packets() {
    let packets = |class: Class| class.with_packet(0.02).unwrap();
    let link = buffered(&link([at(1, packets(voice())), at(2, packets(data()))], 4.5), 4.0);
    let loss = |method| row(&link, &of("data", Question::loss()), method, Metric::Loss);
    let (bracket, simulated) = (loss(Method::FluidBracket), loss(Method::Simulate));
    let ((low, high), (least, most)) = (bracket.interval.unwrap(), simulated.interval.unwrap());
    assert!(bracket.kind == Kind::Estimate && low <= most && least <= high, "{bracket:?} {simulated:?}");
    assert!(high < 1.5 * low, "{bracket:?}");
}

#[test]
fn the_bracket_allows_for_slow_senders_that_bear_the_loss_of_a_fast_one() {
    let packets = |name, class: Class| named(name, class.with_packet(0.08).unwrap());
    let classes = [packets("fast", on_off(1, 100.0, 2.0, 2.0)), packets("slow", on_off(50, 1.0, 1.0, 1.5))];
    let link = limited(&link(classes, 100.0), Size::Packets(400.0));
    let loss = |method| row(&link, &of("slow", Question::loss()), method, Metric::Loss);
    let (bracket, simulated) = (loss(Method::FluidBracket), loss(Method::Simulate));
    assert!(bracket.kind == Kind::UpperBound && bracket.value > simulated.value, "{bracket:?} {simulated:?}");
}

#[test]
fn a_rare_overflow_remembers_a_backlog_long_after_the_mean_has_forgotten_it() {
    // For this M/M/1 queue, uniformisation gives at least 9.3e-11, where the steady state has 1.7e-12.
    let link = link([poisson(900.0, 1.0, 1.0)], 1000.0).with_initial_content(Size::Amount(270.0)).unwrap();
    let question = Question::overflow([Size::Amount(270.0)]).unwrap().at_times([7.7]).unwrap();
    let found = row(&link, &question, Choice::Auto, Metric::Overflow);
    assert!(found.kind == Kind::UpperBound && (9.3e-11..1e-6).contains(&found.value), "{found:?}");
}
