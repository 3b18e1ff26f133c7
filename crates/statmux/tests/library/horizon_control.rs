//! The controller with a horizon, against the exact queue over time.

use statmux::{Class, Controller, ErrorKind, Holding, Method, Multiplexer, Options, Question, Size, Source, Target};

use crate::support::{Draws, above, ask, buffered, bursts, four_state, link, names, on_off, on_off_with};

const EMPTY: Size = Size::Amount(0.0);

fn controlling(link: &Multiplexer, target: Target, horizon: f64) -> statmux::Result<Controller> {
    Controller::with_horizon(link, &names(link), target, horizon, &Options::default())
}

/// 60 subscribers' worth of link, as in the failover example.
fn failover() -> Multiplexer {
    buffered(&link([on_off(60, 1.0, 0.5, 1.2)], 25.0), 10.0)
}

/// The link with its first classes in this state. Their state 1 must be the higher one.
fn started(link: &Multiplexer, counts: &[u64], active: &[u64], backlog: f64) -> Multiplexer {
    let mut classes = link.classes().to_vec();
    for ((class, &count), &on) in classes.iter_mut().zip(counts).zip(active) {
        *class = class.clone().with_count(count).unwrap().starting_at(&[count - on, on]).unwrap();
    }
    link.with_classes(classes).unwrap().with_initial_content(Size::Amount(backlog)).unwrap()
}

/// The highest exact value at times that are evenly spread, and at ever earlier ones.
fn worst(link: &Multiplexer, target: Target, buffer: f64, horizon: f64) -> f64 {
    let shares = (0..=40).map(|step| f64::from(step) / 40.0).chain((1..=12).map(|step| 0.6f64.powi(step) / 10.0));
    let (link, question) = match target {
        Target::Loss(_) => (link.clone(), Question::loss()),
        _ => (link.clone().with_unbounded_buffer(), above(buffer)),
    };
    let answers = ask(&link, &question.at_times(shares.map(|share| share * horizon)).unwrap(), Method::Exact);
    let values: Vec<f64> = answers.iter().filter(|it| it.metric == target.metric()).map(|it| it.value).collect();
    assert_eq!(values.len(), 53);
    values.into_iter().fold(0.0, f64::max)
}

/// On-off, or with a rate above zero in both states.
fn drawn_class(draws: &mut Draws, name: &str, count: u64) -> Class {
    let (_, peak, on, off) = draws.class(1.0);
    let low = if draws.between(1.0, 4.0) > 3.0 { 0.2 * peak } else { 0.0 };
    let generator = [vec![-1.0 / off, 1.0 / off], vec![1.0 / on, -1.0 / on]];
    Class::new(name, count, Source::markov_generator(&[low, peak], &generator).unwrap()).unwrap()
}

#[test]
fn what_it_allows_meets_the_target_at_all_times() {
    let rounds = std::env::var("STATMUX_FUZZ_ROUNDS").map_or(40, |rounds| rounds.parse().unwrap());
    let (mut checked, mut near) = (0, 0);
    for seed in 0..rounds {
        let draws = &mut Draws::new(seed);
        let mut classes = vec![drawn_class(draws, "first", 1)];
        match seed % 4 {
            0 => classes.push(drawn_class(draws, "second", 2)),
            1 => classes.push(Class::new("steady", 1, Source::constant(draws.between(0.1, 1.0)).unwrap()).unwrap()),
            _ => {}
        }
        let (controlled, most) = (if seed % 8 == 0 { 2 } else { 1 }, if seed % 4 == 0 { 12 } else { 30 });
        let buffer = if seed % 7 == 0 { 0.0 } else { draws.between(0.05, 8.0) };
        let link = Multiplexer::new(classes).unwrap().with_capacity(draws.between(2.0, 8.0)).unwrap();
        let (link, horizon) = (buffered(&link, buffer), draws.between(0.1, 20.0));
        let target = [Target::Loss, Target::Loss, Target::Overflow][seed as usize % 3](draws.between(1e-5, 0.1));
        let controller =
            Controller::with_horizon(&link, &names(&link)[..controlled], target, horizon, &Options::default()).unwrap();
        let backlog = buffer * (draws.between(0.5, 2.5) - 1.0).clamp(0.0, 1.0);
        let active = &[draws.between(1.0, 8.0) as u64 - 1, 1][..controlled];
        let counts = |first: u64| [first, 2][..controlled].to_vec();
        let is_allowed = |&first: &u64| controller.allows_now(&counts(first), active, Size::Amount(backlog));
        let Some(first) = (1..=most).rev().find(is_allowed) else { continue };
        let value = worst(&started(&link, &counts(first), active, backlog), target, buffer, horizon);
        assert!(value <= target.probability(), "seed {seed}: {value:e} with {first} for {target:?}");
        checked += 1;
        near += u64::from(value > 0.1 * target.probability());
    }
    assert!(2 * checked > rounds && 10 * near > checked, "{checked} checked, {near} near the target");
}

#[test]
fn it_admits_most_of_what_admit_does_and_no_more_than_all() {
    let (link, target) = (failover(), Target::Loss(1e-3));
    let controller = controlling(&link, target, 2.0).unwrap();
    for (on, backlog, percent) in [(5, 0.0, 90), (45, 1.6, 85)] {
        let question = Question::most_sources(names(&link)[0], target, Some(2.0)).unwrap();
        let exact = ask(&started(&link, &[200], &[on], backlog), &question, Method::Exact)[0].value as u64;
        let most =
            (on..200).rev().find(|&count| controller.allows_now(&[count], &[on], Size::Amount(backlog))).unwrap();
        assert!(most <= exact && 100 * most >= percent * exact, "{most} of {exact}");
    }
}

#[test]
fn a_quiet_link_takes_more_than_in_steady_state_and_a_busy_one_fewer() {
    let (link, target) = (failover(), Target::Loss(1e-3));
    let mut steady = Controller::new(&link, &names(&link), target, &Options::default()).unwrap();
    while steady.admit(0) {}
    let filled = |most_on: u64, backlog: Size| {
        let mut controller = controlling(&link, target, 1.0).unwrap();
        while controller.admit_now(0, &[controller.counts()[0].min(most_on)], backlog) {}
        let count = controller.counts()[0];
        // The newcomer counts as active.
        assert!(controller.allows_now(&[count], &[count.min(most_on + 1)], backlog));
        assert!(!controller.allows_now(&[count + 1], &[count.min(most_on) + 1], backlog));
        count
    };
    assert!(filled(5, EMPTY) > steady.counts()[0] && filled(35, Size::Amount(5.0)) < steady.counts()[0]);
    assert_eq!(filled(30, Size::Time(0.25)), filled(30, Size::Amount(6.25)));
}

#[test]
fn a_long_horizon_from_a_quiet_state_reaches_the_steady_count() {
    let (link, target) = (buffered(&link([on_off(1, 1.0, 1.0, 2.0)], 12.0), 4.0), Target::Loss(1e-6));
    let mut steady = Controller::new(&link, &names(&link), target, &Options::default()).unwrap();
    let mut ahead = controlling(&link, target, 1e3).unwrap();
    while steady.admit(0) {}
    while ahead.admit_now(0, &[0], EMPTY) {}
    assert_eq!(ahead.counts(), steady.counts());
}

#[test]
fn an_idle_link_with_no_buffer_is_not_refused_for_offering_nothing() {
    let link = buffered(&link([on_off(1, 1.0, 1.0, 9.0)], 10.0), 0.0);
    assert!(controlling(&link, Target::Loss(1e-3), 1.0).unwrap().allows_now(&[30], &[0], EMPTY));
}

#[test]
fn the_active_state_is_the_one_with_the_higher_rate() {
    let generator = [vec![-2.0, 2.0], vec![1.0 / 1.2, -1.0 / 1.2]];
    let reversed = Class::new("reversed", 1, Source::markov_generator(&[1.0, 0.0], &generator).unwrap()).unwrap();
    let most = |link: &Multiplexer| {
        let controller = controlling(link, Target::Loss(1e-3), 2.0).unwrap();
        (40..200).filter(|&count| controller.allows_now(&[count], &[40], EMPTY)).count()
    };
    assert!(most(&failover()) > 0);
    assert_eq!(most(&failover().with_classes([reversed]).unwrap()), most(&failover()));
}

#[test]
fn with_no_state_it_takes_the_worst_and_with_no_horizon_it_ignores_the_state() {
    let (link, target) = (failover(), Target::Loss(1e-6));
    let mut controller = controlling(&link, target, 2.0).unwrap();
    while controller.admit(0) {}
    assert_eq!(controller.counts(), [25]);
    let steady = Controller::new(&link, &names(&link), target, &Options::default()).unwrap();
    assert!((1..90).all(|count| steady.allows_now(&[count], &[count], Size::Amount(20.0)) == steady.allows(&[count])));
}

#[test]
fn nonsense_is_never_admitted() {
    let mut controller = controlling(&failover(), Target::Overflow(1e-3), 2.0).unwrap();
    assert!(controller.admit_now(0, &[0], EMPTY));
    let backlogs = [f64::NAN, -1.0, f64::INFINITY, 10.1].map(Size::Amount);
    for backlog in backlogs.into_iter().chain([Size::Time(f64::NAN), Size::Packets(1.0)]) {
        assert!(!controller.admit_now(0, &[0], backlog), "{backlog:?}");
    }
    for (class, active) in [(0, &[2][..]), (0, &[u64::MAX]), (0, &[]), (0, &[0; 40]), (1, &[0])] {
        assert!(!controller.admit_now(class, active, EMPTY), "{active:?}");
    }
    assert!(
        !controller.allows_now(&[u64::MAX], &[0], EMPTY) && !controller.allows_now(&[u64::MAX], &[u64::MAX], EMPTY)
    );
    assert!(!controller.allows_now(&[1, 1], &[0, 0], EMPTY));
    assert_eq!(controller.counts(), [1]);
}

#[test]
fn a_target_of_zero_admits_what_cannot_fill_the_buffer_in_time() {
    let controller = controlling(&failover(), Target::Loss(0.0), 2.0).unwrap();
    assert!(controller.allows_now(&[29], &[29], EMPTY) && !controller.allows_now(&[31], &[0], EMPTY));
}

#[test]
fn what_it_does_not_cover_is_refused() {
    let (target, exponential) = (Target::Loss(1e-3), Holding::exponential(1.0).unwrap());
    let kind = |link: &Multiplexer, target, horizon| controlling(link, target, horizon).unwrap_err().kind();
    let erlang = on_off_with(1, 1.0, Holding::new(1.0, 0.5).unwrap(), exponential);
    for class in [four_state(1, 1.0), bursts(1.0, exponential), erlang] {
        assert_eq!(kind(&failover().with_classes([class]).unwrap(), target, 1.0), ErrorKind::NotApplicable);
    }
    let ranked = [1, 2].map(|rank| on_off(1, f64::from(rank), 1.0, 1.0).with_priority(rank).unwrap());
    assert_eq!(kind(&failover().with_classes(ranked).unwrap(), target, 1.0), ErrorKind::NotApplicable);
    assert_eq!(kind(&failover(), Target::Delay { time: 0.1, quantile: 0.99 }, 1.0), ErrorKind::Invalid);
    for horizon in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_eq!(kind(&failover(), target, horizon), ErrorKind::Invalid);
    }
    let fleeting = failover().with_classes([on_off(1, 1.0, 1e-15, 1e-15)]).unwrap();
    assert_eq!(kind(&fleeting, target, 1e30), ErrorKind::PastLimit);
    let beside = [on_off(1, 1.0, 1.0, 1.0), on_off(2, 2.0, 1.0, 1.0).starting_at(&[1, 1]).unwrap()];
    let link = failover().with_classes(beside).unwrap();
    let refusal = Controller::with_horizon(&link, &names(&link)[..1], target, 1.0, &Options::default()).unwrap_err();
    assert_eq!(refusal.field(), Some("initial"));
}
