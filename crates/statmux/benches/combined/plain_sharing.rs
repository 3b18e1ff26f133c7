//! One run of downloads that share the link.

use super::plain_link::{Line, Queues, water_fill};
use super::random::Random;
use super::scenario::{Law, Model, Scenario};
use super::tally::Tally;

/// A download is slow if it starts below this share of its plan, which is statmux's default.
const SLOW_SHARE: f64 = 0.8;

struct Subscriber {
    group: usize,
    plan: f64,
    burst: Law,
    pause: f64,
    /// What is left of its download, or `None` in a pause.
    left: Option<f64>,
    /// When its pause ends, or its download would at the present speed.
    next_at: f64,
}

/// The speed of one download in each group. The queues share the link as for a fluid. Within a queue, steady traffic
/// goes first and the downloads share the rest max-min, each up to its plan.
fn speeds(scenario: &Scenario, queues: &Queues, capacity: f64, active: &[f64]) -> Vec<f64> {
    let [mut rates, mut steady] = [(); 2].map(|()| vec![0.0; queues.ranks.len()]);
    let mut plans = vec![0.0; active.len()];
    for (place, group) in scenario.groups.iter().enumerate() {
        match group.model {
            Model::OnOff { peak, .. } => plans[place] = peak * active[place],
            _ => steady[queues.of_group[place]] += group.mean_rate(),
        }
        rates[queues.of_group[place]] += plans[place];
    }
    rates.iter_mut().zip(&steady).for_each(|(rate, steady)| *rate += steady);
    queues.share(capacity, &mut rates);

    let mut speeds = vec![0.0; active.len()];
    for (queue, (rate, steady)) in rates.iter().zip(&steady).enumerate() {
        let members = || (0..active.len()).filter(|&group| queues.of_group[group] == queue && active[group] > 0.0);
        let (downloads, mut got): (Vec<f64>, Vec<f64>) = members().map(|group| (active[group], plans[group])).unzip();
        water_fill((rate - steady).max(0.0), &downloads, &mut got);
        members().zip(got).for_each(|(group, got)| speeds[group] = got / active[group]);
    }
    speeds
}

/// Returns a tally of the subject's downloads for the time up to each of the `ends`. All start in a pause.
pub fn run(scenario: &Scenario, queues: &Queues, ends: &[f64], random: &mut Random) -> Vec<Tally> {
    let mut subscribers = Vec::new();
    for (place, group) in scenario.groups.iter().enumerate() {
        if let Model::OnOff { peak: plan, on: burst, off: pause } = group.model {
            let new =
                |_| Subscriber { group: place, plan, burst, pause, left: None, next_at: random.exponential(pause) };
            subscribers.extend((0..group.count).map(new));
        }
    }
    let (mut line, subject, mut now) = (Line::new(scenario, random), scenario.subject(), 0.0);
    let [mut active, mut speed] = [(); 2].map(|()| vec![0.0; scenario.groups.len()]);

    let until = |&end: &f64| {
        let mut tally = Tally::new(scenario);
        while now < end {
            let next = subscribers.iter().map(|one| one.next_at).fold(line.changes_at.min(end), f64::min);
            let span = next - now;
            tally.downloaded += active[subject] * speed[subject] * span;
            tally.downloading += active[subject] * span;
            now = next;
            line.advance_to(now, random);

            let mut started = None;
            for one in &mut subscribers {
                if one.next_at > now {
                    one.left = one.left.map(|left| (left - speed[one.group] * span).max(f64::MIN_POSITIVE));
                } else if one.left.take().is_some() {
                    one.next_at = now + random.exponential(one.pause);
                    active[one.group] -= 1.0;
                } else {
                    one.left = Some(one.plan * random.whole(one.burst));
                    active[one.group] += 1.0;
                    started = (one.group == subject).then_some(one.plan);
                }
            }
            speed = speeds(scenario, queues, line.rate(), &active);
            for one in &mut subscribers {
                one.next_at = one.left.map_or(one.next_at, |left| now + left / speed[one.group]);
            }
            if let Some(plan) = started {
                tally.starts += 1.0;
                tally.slow_starts += f64::from(speed[subject] < SLOW_SHARE * plan);
            }
        }
        tally
    };
    ends.iter().map(until).collect()
}
