//! Where features meet: `auto` against the plain simulator of the benchmark `combined`, and laws that any answer obeys.
//! `cargo bench -p statmux --bench combined -- SEED` prints the scenario of a seed that fails here.

#[path = "../../benches/combined/ask.rs"]
mod ask;
#[path = "../../benches/combined/draw.rs"]
mod draw;
#[path = "../../benches/combined/features.rs"]
mod features;
#[path = "../../benches/combined/plain.rs"]
mod plain;
#[path = "../../benches/combined/plain_fluid.rs"]
mod plain_fluid;
#[path = "../../benches/combined/plain_link.rs"]
mod plain_link;
#[path = "../../benches/combined/plain_packets.rs"]
mod plain_packets;
#[path = "../../benches/combined/plain_senders.rs"]
mod plain_senders;
#[path = "../../benches/combined/plain_sharing.rs"]
mod plain_sharing;
#[path = "../../benches/combined/random.rs"]
mod random;
#[path = "../../benches/combined/scenario.rs"]
mod scenario;
#[path = "../../benches/combined/tally.rs"]
mod tally;
#[path = "../../benches/combined/verdict.rs"]
mod verdict;

use std::time::Duration;

use statmux::{Answer, Kind, Options};

use draw::{SEEDS, draw};
use scenario::{Ask, Group, Law, Model, Outages, Room, Scenario};
use verdict::{SIGNIFICANT, admits_none, describe, judge};

/// The events of one plain result, which are an eighth of the benchmark's.
const WORK: f64 = 1e6;

/// A coarse precision keeps the simulations short.
const PRECISION: f64 = 0.15;

/// Two 95% half-widths are about four standard errors, which chance does not reach in these few comparisons.
const HALF_WIDTHS: f64 = 2.0;

/// A class that loses less than this takes long to simulate, and adds nothing to the total that could be seen.
const COMMON_LOSS: f64 = 1e-3;

/// The budget is many times what a run to this precision needs, so that the clock should end none.
fn options() -> Options {
    let mut options = Options::default();
    (options.precision, options.budget) = (PRECISION, Duration::from_secs(20));
    options
}

/// `None` if a busy machine left too little time for an answer. Any other refusal is a fault.
fn answer(seed: u64, scenario: &Scenario) -> Option<Answer> {
    let is_for_time = |reason: &String| assert!(reason.contains("budget"), "seed {seed} is refused: {reason}");
    ask::ask(scenario, &options()).inspect_err(is_for_time).ok()
}

/// The least and the most that the truth can be, by an answer's own account. An approximation gets a quarter.
fn range(row: &Answer) -> (f64, f64) {
    let value = row.value;
    match (row.kind, row.interval) {
        (Kind::Exact, _) => (value * (1.0 - 1e-4), value * (1.0 + 1e-4)),
        (Kind::UpperBound, _) => (0.0, value),
        (Kind::LowerBound, _) => (value, f64::INFINITY),
        (Kind::Estimate, Some((low, high))) => {
            (value - HALF_WIDTHS * (value - low), value + HALF_WIDTHS * (high - value))
        }
        _ => (value / 1.25, value / 0.75),
    }
}

/// The first scenarios of a sort that have an answer.
fn first(count: usize, is_wanted: impl Fn(&Scenario) -> bool) -> impl Iterator<Item = (u64, Scenario)> {
    let has_answer = |scenario: &Scenario| !admits_none(scenario, &|scenario| plain::measure(scenario, WORK));
    (0..SEEDS).map(|seed| (seed, draw(seed).1)).filter(move |(_, it)| is_wanted(it) && has_answer(it)).take(count)
}

#[track_caller]
fn assert_plain(scenario: &Scenario, truth: f64) {
    let plain = plain::measure(scenario, WORK);
    assert!(plain.error < 0.03 * truth, "{plain:?} is too uncertain to check against {truth}");
    assert!((plain.value - truth).abs() <= SIGNIFICANT * plain.error, "{plain:?} is not {truth}");
}

fn on_off(count: u64, peak: f64, scv: f64, off: f64) -> Group {
    Group::new(count, Model::OnOff { peak, on: Law { mean: 1.0, scv }, off }, 1.0)
}

fn poisson(rate: f64, scv: f64) -> Group {
    Group::new(1, Model::Poisson { rate, scv }, 1.0)
}

fn constant(rate: f64) -> Group {
    Group::new(1, Model::Constant { rate }, 1.0)
}

fn packets(groups: Vec<Group>, ask: Ask) -> Scenario {
    Scenario { has_packets: true, ..Scenario::new(groups, 1.0, ask) }
}

#[test]
fn the_plain_simulator_matches_m_m_1() {
    let (load, queue) = (0.8_f64, |ask| packets(vec![poisson(0.8, 1.0)], ask));
    let loss = (1.0 - load) * load.powi(5) / (1.0 - load.powi(6));
    assert_plain(&Scenario { buffer: Some(Room::Packets(5)), ..queue(Ask::Loss) }, loss);
    assert_plain(&queue(Ask::Overflow(Room::Packets(3))), load.powi(4));
    assert_plain(&queue(Ask::Overflow(Room::Bits(3.0))), load * (-3.0 * (1.0 - load)).exp());
    assert_plain(&queue(Ask::DelayQuantile(0.9)), (load / 0.1).ln() / (1.0 - load));
}

#[test]
fn the_plain_simulator_matches_cobham() {
    let groups = vec![Group { priority: Some(1), ..poisson(0.3, 0.0) }, poisson(0.4, 1.0)];
    let (link, residual) = (packets(groups, Ask::MeanDelay), (0.3 + 0.4 * 2.0) / 2.0);
    assert_plain(&Scenario { class: Some(0), ..link.clone() }, residual / 0.7);
    assert_plain(&Scenario { class: Some(1), ..link }, residual / (0.7 * 0.3));
}

#[test]
fn the_plain_simulator_shares_a_full_link_by_weight() {
    let groups =
        vec![Group { weight: Some(3.0), ..constant(1.0) }, Group { weight: Some(1.0), packet: 0.3, ..constant(1.0) }];
    for (class, loss) in [(0, 0.25), (1, 0.75)] {
        let link = packets(groups.clone(), Ask::Loss);
        let link = Scenario { class: Some(class), buffer: Some(Room::Bits(5.5)), ..link };
        assert!((plain::measure(&link, WORK).value - loss).abs() < 1e-3);
    }
    let (weights, mut demands) = ([1.0, 1.0, 2.0], [1.0, f64::INFINITY, 7.0]);
    plain_link::water_fill(10.0, &weights, &mut demands);
    assert_eq!(demands, [1.0, 3.0, 6.0]);
}

#[test]
fn the_plain_simulator_matches_one_on_off_source() {
    // With a peak of 2 on a link of 1, the content has the tail load * exp(-decay * x).
    let (load, decay, link) = (0.5, 1.0 - 1.0 / 3.0, |ask| Scenario::new(vec![on_off(1, 2.0, 1.0, 3.0)], 1.0, ask));
    assert_plain(&link(Ask::Overflow(Room::Bits(2.0))), load * f64::exp(-2.0 * decay));
    assert_plain(&link(Ask::MeanDelay), 1.0 / decay);

    // With no buffer to speak of, the content is above 0 just while the source is on.
    let mut started =
        Scenario { time: Some(1.0), buffer: Some(Room::Bits(1e-9)), ..link(Ask::Overflow(Room::Bits(0.0))) };
    started.groups[0].starts_on = true;
    assert_plain(&started, 0.25 + 0.75 * f64::exp(-4.0 / 3.0));
}

#[test]
fn the_plain_simulator_matches_outages_of_constant_traffic() {
    // Outages are the one on-off source above, so the content is the same, and Little's law gives the wait.
    let outages = Some(Outages { every: 3.0, lasts: Law { mean: 1.0, scv: 1.0 }, leaves: 0.0 });
    assert_plain(&Scenario { outages, ..Scenario::new(vec![constant(1.0)], 2.0, Ask::MeanDelay) }, 0.75);
}

#[test]
fn the_plain_simulator_matches_engset_processor_sharing() {
    // Six subscribers with plans of 1 share 2.2. The law of the number of downloads is insensitive to their volumes.
    let mut law = vec![1.0];
    (1..=6).for_each(|n| law.push(law[n - 1] * (7 - n) as f64 / 2.0 / (n as f64).min(2.2)));
    let mean = |of: &dyn Fn(f64) -> f64| law.iter().enumerate().map(|(n, p)| p * of(n as f64)).sum::<f64>();
    let slow = mean(&|n| (6.0 - n) * f64::from(2.2 / (n + 1.0) < 0.8)) / mean(&|n| 6.0 - n);
    let speed = mean(&|n| n.min(2.2)) / mean(&|n| n);
    assert_plain(&Scenario::new(vec![on_off(6, 1.0, 0.0, 2.0), constant(0.5)], 2.7, Ask::Slow), slow);
    let first = Group { priority: Some(1), ..on_off(6, 1.0, 4.0, 2.0) };
    assert_plain(&Scenario::new(vec![first, on_off(3, 1.0, 1.0, 2.0), constant(0.5)], 2.2, Ask::MeanSpeed), speed);
}

#[test]
fn the_scenarios_cover_every_pair_of_features() {
    let missing = features::missing_pairs(&(0..SEEDS).map(|seed| draw(seed).0).collect::<Vec<_>>());
    assert!(missing.is_empty(), "{missing:?}");
}

#[test]
fn auto_agrees_with_the_plain_simulator() {
    let (mut faults, mut judged) = (Vec::new(), 0);
    for (seed, scenario) in first(16, |_| true) {
        let Some(row) = answer(seed, &scenario) else { continue };
        judged += 1;
        let verdict = judge(&scenario, &row, &|scenario| plain::measure(scenario, WORK));
        // An estimate may be off by chance, but not both outside its interval and far. A bound may be loose.
        let claims_to_be_close = matches!(row.kind, Kind::Estimate | Kind::Approximation) && !scenario.hides_bursts;
        let is_far = claims_to_be_close && verdict.is_close == Some(false) && verdict.interval_holds != Some(true);
        if verdict.is_faulty() || is_far {
            faults.push(format!("seed {seed}: {}; {verdict}", describe(&row)));
        }
    }
    assert!(faults.is_empty() && judged >= 10, "{judged} were judged: {faults:#?}");
}

#[test]
fn the_admitted_count_does_not_rise_with_the_horizon() {
    let mut compared = 0;
    for (seed, scenario) in first(4, |scenario| matches!(scenario.ask, Ask::Admit { horizon: Some(_), .. })) {
        let Ask::Admit { loss, horizon } = scenario.ask else { unreachable!() };
        let counts = [0.5, 2.0].map(|factor| {
            let ask = Ask::Admit { loss, horizon: horizon.map(|horizon| factor * horizon) };
            answer(seed, &Scenario { ask, ..scenario.clone() })
        });
        let [Some(short), Some(long)] = counts else { continue };
        compared += 1;
        // A simulation may fail to confirm the last sender that fits, and then says so by its kind.
        let unconfirmed = f64::from(short.kind != Kind::Exact);
        assert!(long.value <= short.value + unconfirmed, "seed {seed}: {}, then {}", describe(&short), describe(&long));
    }
    assert!(compared > 0);
}

#[test]
fn a_size_meets_its_target_when_it_is_evaluated() {
    let mut compared = 0;
    let capacities = first(3, |scenario| matches!(scenario.ask, Ask::Capacity(_)));
    for (seed, scenario) in capacities.chain(first(3, |scenario| matches!(scenario.ask, Ask::Admit { .. }))) {
        let (target, time) = match scenario.ask {
            Ask::Admit { loss, horizon } => (loss, horizon),
            Ask::Capacity(loss) => (loss, None),
            _ => unreachable!(),
        };
        let Some(size) = answer(seed, &scenario).filter(|size| size.value > 0.0) else { continue };
        let is_for_each = scenario.class.is_none() && plain_link::Queues::of(&scenario).ranks.len() > 1;
        let classes = if is_for_each { (0..scenario.groups.len()).map(Some).collect() } else { vec![scenario.class] };
        for class in classes {
            let loss = answer(seed, &Scenario { ask: Ask::Loss, class, time, ..scenario.sized(size.value) });
            let Some(loss) = loss else { continue };
            compared += 1;
            assert!(
                range(&loss).0 <= target,
                "seed {seed}: {} loses {}, over {target}",
                describe(&size),
                describe(&loss)
            );
        }
    }
    assert!(compared >= 3);
}

#[test]
fn the_losses_of_the_classes_add_up_to_the_total() {
    let is_steady_loss = |scenario: &Scenario| matches!(scenario.ask, Ask::Loss) && scenario.time.is_none();
    let all_lose = |scenario: &Scenario| {
        let loss = |class| plain::measure(&Scenario { class: Some(class), ..scenario.clone() }, WORK / 10.0).value;
        scenario.groups.len() > 1 && (0..scenario.groups.len()).all(|class| loss(class) > COMMON_LOSS)
    };
    for (seed, scenario) in first(5, |scenario| is_steady_loss(scenario) && all_lose(scenario)) {
        let loss = |class| range(&answer(seed, &Scenario { class, ..scenario.clone() }).unwrap());
        let total_rate: f64 = scenario.groups.iter().map(Group::mean_rate).sum();
        let (mut least, mut most) = (0.0, 0.0);
        for (place, group) in scenario.groups.iter().enumerate() {
            let (share, (low, high)) = (group.mean_rate() / total_rate, loss(Some(place)));
            (least, most) = (least + share * low, most + share * high);
        }
        let (low, high) = loss(None);
        assert!(
            least <= high && low <= most,
            "seed {seed}: the classes lose {least} to {most}, and all {low} to {high}"
        );
    }
}
