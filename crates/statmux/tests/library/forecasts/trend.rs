use statmux::{Caveat, Kind};

use super::*;

#[track_caller]
fn assert_is_the_plain_forecast(outcome: &Outcome) {
    assert_near(outcome, Metric::Growth, 0.3, 0.06);
    assert_near(outcome, Metric::TimeToUpgrade, 2.0 * YEAR, 0.06);
}

#[test]
fn faults_do_not_move_the_date() {
    let during = |ages: std::ops::Range<f64>, factor: f64| {
        forecast(move |age, rate| if ages.contains(&age) { factor * rate } else { rate })
    };
    let (spike, outage) = (during(9.0..9.3, 2.1), during(20.0..60.0, 0.0));
    assert_eq!((value(&spike, Metric::SpikeDays), value(&outage, Metric::DipDays)), (1.0, 40.0));
    let others =
        [during(0.0..0.0, 1.0), during(30.0..44.0, 0.7), during(100.0..130.0, 0.001), during(10.0..99.0, f64::NAN)];
    for outcome in [spike, outage].iter().chain(&others) {
        assert_is_the_plain_forecast(outcome);
        assert_eq!(causes(outcome), []);
    }
}

#[test]
fn a_step_is_no_growth() {
    for (days_ago, factor) in [(200.0, 1.4), (45.0, 1.25), (300.0, 0.6)] {
        let outcome = forecast(|age, rate| if age > days_ago { rate / factor } else { rate });
        assert_is_the_plain_forecast(&outcome);
        assert_near(&outcome, Metric::Step, factor - 1.0, 0.1);
        assert!((outcome.get(Metric::Step).unwrap().time.unwrap() / DAY + days_ago).abs() <= 7.0);
    }
}

#[test]
fn a_late_change_is_in_doubt_and_taken_on_the_safe_side() {
    for (factor, level) in [(1.5, 150.0), (0.5, 100.0)] {
        let outcome = forecast(|age, rate| if age < 14.0 { factor * rate } else { rate });
        assert_near(&outcome, Metric::BusyHourAhead, level, 0.03);
        let (low, high) = outcome.get(Metric::BusyHourAhead).unwrap().interval.unwrap();
        assert!(high / low > 1.4 && causes(&outcome) == [Cause::Drift]);
    }
}

#[test]
fn a_weekly_job_counts_while_it_runs() {
    let with_job = |runs: fn(f64) -> bool| {
        forecast(move |age, rate| if age % 7.0 < 0.25 && runs(age) { 1.5 * rate } else { rate })
    };
    assert_near(&with_job(|age| age < 70.0), Metric::BusyHourAhead, 149.0, 0.03);
    assert_near(&with_job(|age| age > 70.0), Metric::BusyHourAhead, 100.0, 0.03);
}

#[test]
fn a_link_that_fills_up_in_a_straight_line_is_forecast_so() {
    let outcome = forecast(|age, rate| rate * 1.3f64.powf(age * DAY / YEAR) * (1.0 - age / 400.0));
    assert_near(&outcome, Metric::TimeToUpgrade, 0.69 * 400.0 * DAY, 0.1);
}

#[test]
fn a_ceiling_hides_the_demand() {
    let full = link_of(series(&rates(364, HOUR, 1, |_, rate| rate.min(90.0)), HOUR), 93.0);
    let full = full.answer(&Question::forecast().with_limit(1.0).unwrap()).unwrap();
    assert_eq!((value(&full, Metric::TimeToUpgrade), causes(&full)), (0.0, vec![Cause::HiddenDemand]));
    assert_eq!(full.answers[0].caveat, Some(Caveat::HiddenDemand));
    assert_near(&full, Metric::BusyHourAhead, 100.0, 0.04);

    let upgraded = forecast(|age, rate| if age > 150.0 { rate.min(65.0) } else { rate });
    assert!(causes(&upgraded).contains(&Cause::HiddenDemand));
    assert_near(&upgraded, Metric::Growth, 0.3, 0.15);

    let office_hours =
        forecast(|age, _| 100.0 * 1.3f64.powf(-age * DAY / YEAR) * if age % 1.0 < 0.4 { 1.0 } else { 0.2 });
    assert_is_the_plain_forecast(&office_hours);
    assert_eq!(causes(&office_hours), []);
}

#[test]
fn a_quiet_season_and_a_dead_link_mark_the_date() {
    let caveat = |factor: f64| forecast(|age, rate| if age < 60.0 { factor * rate } else { rate }).answers[0].caveat;
    assert!(matches!(caveat(0.4), Some(Caveat::BusierBefore(rate)) if (90.0..100.0).contains(&rate)));
    assert_eq!(caveat(0.0), Some(Caveat::IdleLately));
}

#[test]
fn a_short_history_needs_a_growth() {
    let link = link_of(series(&rates(28, HOUR, 1, |_, rate| rate), HOUR), 180.0);
    let unknown = link.answer(&Question::forecast()).unwrap();
    assert!(unknown.get(Metric::TimeToUpgrade).or(unknown.get(Metric::Growth)).is_none());
    assert_eq!(causes(&unknown), [Cause::ShortHistory]);

    let given = link.answer(&Question::forecast().with_growth(0.2).unwrap()).unwrap();
    assert_near(&given, Metric::TimeToUpgrade, 2.0 * YEAR, 0.04);
    assert_eq!((given.get(Metric::Growth).unwrap().kind, causes(&given)), (Kind::Assumed, vec![]));
    let falling = link.answer(&Question::forecast().with_growth(-0.2).unwrap()).unwrap();
    assert_eq!(falling.answers[0].kind, Kind::LowerBound);
}

#[test]
fn any_series_gets_sound_numbers_or_a_refusal() {
    let mut answered = 0;
    for seed in 0..300 {
        let mut draws = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (step, spread) =
            ([60.0, 1000.0, HOUR, 5.0 * HOUR, DAY, 9.0 * DAY][seed as usize % 6], draws.random_range(0.0..6.0));
        let (count, mut level) = (2f64.powf(draws.random_range(0.0..12.0)) as usize, 1.0);
        let rate = |_| {
            if draws.random_bool(0.01) {
                level = [0.0, f64::NAN, 1.0, 1e9][draws.random_range(0..4)];
            }
            level * f64::exp(spread * draws.random::<f64>())
        };
        let rates = [vec![1.0], (0..count).map(rate).collect()].concat();
        let question =
            if seed % 4 == 0 { Question::forecast().with_growth(0.5).unwrap() } else { Question::forecast() };
        let Ok(outcome) = link_of(series(&rates, step), 50.0).answer(&question) else { continue };
        for row in &outcome.answers {
            let (low, high) = row.interval.unwrap_or((row.value, row.value));
            let is_bounded = high.is_finite() || row.metric == Metric::TimeToUpgrade;
            assert!(row.value.is_finite() && low <= row.value && row.value <= high && is_bounded, "{seed}: {row:?}");
        }
        answered += 1;
    }
    assert!(answered > 250);
}
