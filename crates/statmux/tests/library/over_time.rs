//! The exact queue and the sources over time.

use statmux::theory::{BirthDeath, JointLaw};
use statmux::{Answer, Holding, Kind, Method, Metric, Multiplexer, Question, Size};

use crate::support::*;

fn at(queue: &Multiplexer, question: Question, time: f64) -> Vec<Answer> {
    ask(queue, &question.at_times([time]).unwrap(), Method::Exact)
}

fn started(count: u64, on: u64, capacity: f64, content: f64) -> Multiplexer {
    let class = on_off(count, 1.0, 1.0, 2.0).starting_at(&[count - on, on]).unwrap();
    link([class], capacity).with_initial_content(Size::Amount(content)).unwrap()
}

/// P(Q(t) > x) for one source that starts on, while the buffer cannot yet have emptied. The time
/// spent off has an atom at zero and a density that is a series in the number of visits.
fn one_source(capacity: f64, content: f64, level: f64, time: f64) -> f64 {
    let most_off = ((content + (1.0 - capacity) * time - level).min(time)).max(0.0);
    let density = |off: f64| {
        let (mut term, mut sum) = (1.0, 0.0);
        for k in (0..40).map(f64::from) {
            sum += term * (1.0 + 0.5 * (time - off) / (k + 1.0));
            term *= 0.5 * off * (time - off) / (k + 1.0).powi(2);
        }
        sum * (-(time - off) - 0.5 * off).exp()
    };
    let step = most_off / 2000.0;
    let simpson: f64 = (0..=2000)
        .map(|i| density(step * f64::from(i)) * if i % 2000 == 0 { 1.0 } else { f64::from(2 + 2 * (i % 2)) })
        .sum();
    let never_on = if content - capacity * time > level { 1.0 } else { 0.0 };
    f64::max(never_on, f64::from(most_off > 0.0) * (-time).exp() + simpson * step / 3.0)
}

#[test]
fn the_error_estimate_covers_the_error_around_a_jump_and_a_kink() {
    // With a capacity of 0.4, the level 5.6 is first reached at t = 1, and 4.6 can be left from then.
    for level in [5.6, 4.6] {
        for time in [0.5, 0.999, 1.000_001, 1.001, 1.01, 1.1, 2.0] {
            let found = &at(&started(1, 1, 0.4, 5.0), above(level), time)[0];
            let error = (found.value - one_source(0.4, 5.0, level, time)).abs();
            assert!(error <= found.error.unwrap_or(0.0) + 1e-13 && error < 1e-4, "{found:?} is off by {error:e}");
        }
    }
}

#[test]
fn the_ends_of_time_and_a_huge_buffer_give_what_they_should() {
    let mut draws = Draws::new(5);
    for _ in 0..8 {
        let count = draws.between(3.0, 70.0) as u64;
        let (capacity, content) = (count as f64 * draws.between(0.37, 0.5), draws.between(0.1, 3.0));
        let queue = started(count, (count as f64 * draws.between(0.2, 0.6)) as u64, capacity, content);
        assert_eq!([0.99, 1.0].map(|share| at(&queue, above(share * content), 0.0)[0].value), [1.0, 0.0]);
        assert_close(at(&queue, above(1.0), 3000.0)[0].value, exact(&queue, &above(1.0)), 1e-6);
        assert_close(
            at(&buffered(&queue, 2.0 + content), Question::loss(), 3000.0)[0].value,
            exact(&buffered(&queue, 2.0 + content), &Question::loss()),
            1e-6,
        );
        assert_close(at(&buffered(&queue, 1e4), above(1.0), 2.5)[0].value, at(&queue, above(1.0), 2.5)[0].value, 1e-4);
    }
}

#[test]
fn an_unreachable_level_gives_exactly_zero() {
    let answer = &at(&started(10, 3, 4.0, 1.0), above(13.0), 2.0)[0];
    assert_eq!((answer.kind, answer.value), (Kind::Exact, 0.0));
}

#[test]
fn the_modes_and_the_doubling_agree() {
    // Over 40 states go by modes, and the disguise by doubling. The rate 6 has zero drift.
    let other = || on_off(8, 1.0, 1.0, 2.0).starting_at(&[3, 5]).unwrap();
    let modes = link([on_off(4, 2.0, 0.5, 2.5).starting_at(&[3, 1]).unwrap(), other()], 6.0);
    let doubling = link([disguised_on_off(4, 2.0, 0.5, 2.5).starting_at(&[2, 1, 1]).unwrap(), other()], 6.0);
    for (buffer, content) in [(None, 0.0), (None, 1.3), (Some(2.2), 1.3)] {
        let questions = [above(0.0), above(0.9), above(1.7), Question::delay([]).unwrap()]
            .into_iter()
            .chain(buffer.map(|_| Question::loss()));
        for question in questions {
            let [a, b] = [&modes, &doubling].map(|queue| {
                let queue = buffer.map_or(queue.clone(), |buffer| buffered(queue, buffer));
                at(&queue.with_initial_content(Size::Amount(content)).unwrap(), question.clone(), 3.1)
            });
            a.iter().zip(&b).for_each(|(a, b)| {
                assert!((a.value - b.value).abs() <= a.error.unwrap() + b.error.unwrap(), "{a:?} {b:?}")
            });
        }
    }
}

#[test]
fn what_arrives_at_a_queue_that_cannot_empty_is_sent_kept_or_lost() {
    let queue = buffered(&started(6, 5, 1.5, 4.0), 6.0);
    let arrivals = 2.0 * 2.0 + 3.0 * -(-1.5f64 * 2.0).exp_m1() / 1.5;
    let (kept, lost) = (at(&queue, Question::delay([]).unwrap(), 2.0)[0].value, at(&queue, Question::loss(), 2.0));
    assert_close(kept + lost[2].value + 1.5 * 2.0, 4.0 + arrivals, 1e-5);
    assert_close(lost[1].value, lost[2].value / arrivals, 1e-10);
}

#[test]
fn the_joint_law_sums_to_the_overflow() {
    for count in [6, 50] {
        let queue = started(count, count / 2, 0.4 * count as f64, 0.5);
        let law = JointLaw::new(&queue, 2.0, Size::Amount(1.0)).unwrap();
        assert_eq!(law.states.len() as u64, count + 1);
        assert_close(
            law.states.iter().map(|state| state.probability).sum(),
            at(&queue, above(1.0), 2.0)[0].value,
            1e-4,
        );
    }
}

#[test]
fn the_law_of_the_sources_matches_the_birth_death_chain() {
    let births: Vec<f64> = (0..8).map(|j| f64::from(8 - j) * 0.5).collect();
    let chain = BirthDeath::new(&births, &(1..=8).map(f64::from).collect::<Vec<_>>()).unwrap();
    let class = on_off(8, 1.0, 1.0, 2.0).starting_from([(0.25, vec![8, 0]), (0.75, vec![2, 6])]).unwrap();
    let answers = ask(&link([class], 4.0), &Question::source_laws([0.6]).unwrap(), Method::Exact);
    let direct = chain.law_at(0.6, &[0.25, 0.0, 0.0, 0.0, 0.0, 0.0, 0.75, 0.0, 0.0]).unwrap();
    let resolvent = chain.resolvent((2.0, 0.0)).unwrap();
    for (j, found) in answers.iter().filter(|answer| answer.metric == Metric::ActiveProbability).enumerate() {
        // Equations (50), (36) and (61).
        assert!((chain.eigenvalues()[j] + 1.5 * j as f64).abs() < 1e-12);
        let expansion = |weight: &dyn Fn(f64) -> f64, from: usize| -> f64 {
            (0..9).map(|k| weight(chain.eigenvalues()[k]) * chain.projection(k).unwrap()[j][from]).sum()
        };
        let decay = |eigenvalue: f64| (0.6 * eigenvalue).exp();
        assert_close(found.value, direct[j], 1e-11);
        assert_close(found.value, 0.25 * expansion(&decay, 0) + 0.75 * expansion(&decay, 6), 1e-9);
        assert_close(resolvent[j][3].0, expansion(&|eigenvalue| 1.0 / (2.0 - eigenvalue), 3), 1e-9);
    }
}

#[test]
fn bursts_with_other_lengths_follow_equation_54() {
    let mean_active = |length: Holding| {
        let queue = link([bursts(4.0, length).starting_at(&[0]).unwrap()], 6.5);
        queue.answer(&Question::sources([0.7]).unwrap()).unwrap().get(Metric::MeanActive).unwrap().value
    };
    assert_close(mean_active(Holding::new(1.0, 0.5).unwrap()), 4.0 * (1.0 - 1.7 * (-1.4f64).exp()), 1e-12);
    assert_close(mean_active(Holding::new(1.0, 0.0).unwrap()), 4.0 * 0.7, 1e-12);
    // A Pareto time with the mean 0.6 and the shape 1.5 is at least 0.2.
    assert_close(mean_active(Holding::pareto(0.6, 1.5).unwrap()), 4.0 * (0.6 - 0.4 * (0.2f64 / 0.7).sqrt()), 1e-12);
}
