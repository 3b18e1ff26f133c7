use statmux::pool::{Autoscaler, DemandTable, Pool, PoolQuestion, PoolTarget, RequestLog};
use statmux::{Kind, Metric, Outcome};

use super::{delay, exponential, poisson, row};
use crate::support::{Draws, assert_close};

/// Requests as (arrival, service), whose rate is four times as high in every other 500.
fn requests(seed: u64, count: usize) -> Vec<(f64, f64)> {
    let (mut draws, mut time) = (Draws::new(seed), 0.0);
    let request = |place: usize| {
        time += draws.between(0.001, 0.5) * if (place / 500).is_multiple_of(2) { 4.0 } else { 1.0 };
        (time, draws.between(0.05, 2.0))
    };
    (0..count).map(request).collect()
}

fn pool_of(requests: &[(f64, f64)]) -> Pool {
    let (times, services) = requests.iter().copied().unzip();
    Pool::of_log(RequestLog::new(times).unwrap().with_services(services).unwrap(), None)
}

/// Each request takes the server that is free first.
fn waits(requests: &[(f64, f64)], servers: usize) -> Vec<f64> {
    let mut free = vec![0.0_f64; servers];
    let wait = |&(arrival, service): &(f64, f64)| {
        free.sort_by(f64::total_cmp);
        let start = free[0].max(arrival);
        free[0] = start + service;
        start - arrival
    };
    requests.iter().map(wait).collect()
}

fn values(outcome: &Outcome, metric: Metric) -> Vec<f64> {
    outcome.answers.iter().filter(|row| row.metric == metric).map(|row| row.value).collect()
}

const TARGET: PoolTarget = PoolTarget::Wait { time: 0.2, quantile: 0.95 };

#[test]
fn a_replay_and_its_size_agree_with_a_plain_one() {
    for seed in 0..5 {
        let requests = requests(seed, 2000);
        let (pool, late) =
            (pool_of(&requests), |servers| waits(&requests, servers).iter().filter(|it| **it > 0.2).count());
        let found = row(&pool.clone().with_servers(7).unwrap(), &delay(), Metric::MeanDelay);
        assert_close(found.value, waits(&requests, 7).iter().sum::<f64>() / 2000.0, 1e-9);
        assert_eq!(found.kind, Kind::Measured);
        let size = row(&pool, &PoolQuestion::least_servers([TARGET]).unwrap(), Metric::Servers).value;
        assert_eq!(Some(size as usize), (1..).find(|&servers| late(servers) <= 100));
    }
}

#[test]
fn a_log_of_ends_gives_the_waits_of_its_arrivals() {
    let mut requests = requests(1, 500);
    let expected = waits(&requests, 2).iter().sum::<f64>() / 500.0;
    requests.sort_by(|a, b| (a.0 + a.1).total_cmp(&(b.0 + b.1)));
    let (ends, services): (_, Vec<f64>) = requests.iter().map(|it| (it.0 + it.1, it.1)).unzip();
    let log = RequestLog::new(ends).unwrap().ending_after(services.clone()).unwrap().with_services(services).unwrap();
    assert_close(
        row(&Pool::of_log(log, None).with_servers(2).unwrap(), &delay(), Metric::MeanDelay).value,
        expected,
        1e-9,
    );
}

#[test]
fn only_the_log_of_a_full_pool_is_warned_of() {
    let requests = requests(2, 6000);
    for (servers, is_full) in [(7, true), (1000, false)] {
        let durations =
            requests.iter().zip(waits(&requests, servers)).map(|(request, wait)| request.1 + wait).collect();
        let log = RequestLog::new(requests.iter().map(|it| it.0).collect()).unwrap().with_logged_services(durations);
        let outcome = Pool::of_log(log.unwrap(), None).with_servers(50).unwrap().answer(&delay()).unwrap();
        assert_eq!(format!("{:?}", outcome.warnings).contains("pool is full"), is_full);
    }
}

#[test]
fn a_schedule_carries_the_queue_over() {
    // Four long requests come just before the first interval ends, and hold their servers when a fifth comes.
    let pool =
        pool_of(&[(0.0, 1.0), (95.0, 30.0), (96.0, 30.0), (97.0, 30.0), (98.0, 30.0), (101.0, 1.0), (250.0, 1.0)]);
    let question = PoolQuestion::schedule(Some(100.0), [PoolTarget::Wait { time: 0.0, quantile: 0.99 }]).unwrap();
    assert_eq!(values(&pool.answer(&question).unwrap(), Metric::Servers), [4.0, 5.0, 1.0]);
}

#[test]
fn a_flat_table_settles_at_erlangs_count() {
    // In the steady state 34% are late with 11 servers, and 19% with 12.
    let target = PoolTarget::Wait { time: 20.0, quantile: 0.75 };
    let steady =
        row(&poisson(0.05, exponential(180.0), 1), &PoolQuestion::least_servers([target]).unwrap(), Metric::Servers);
    let pool = Pool::of_table(DemandTable::new(0.0, 7200.0, vec![360.0; 4]).unwrap(), exponential(180.0));
    let outcome = pool.answer(&PoolQuestion::schedule(None, [target]).unwrap()).unwrap();
    assert_eq!(values(&outcome, Metric::Servers)[1..], [steady.value; 3]);
}

#[test]
fn an_autoscaler_keeps_spare_what_a_step_adds_before_it_can_start_servers() {
    // Two servers are always busy for ten minutes, and then five.
    let spread = |from: f64, rate: u32| (0..600 * rate).map(move |it| (from + f64::from(it) / f64::from(rate), 1.0));
    let pool = pool_of(&Vec::from_iter(spread(0.0, 2).chain(spread(600.0, 5))));
    let target = PoolTarget::Wait { time: 0.01, quantile: 0.9999 };
    let question = PoolQuestion::spare_servers(Autoscaler::new(60.0, 300.0).unwrap(), [target]).unwrap();
    let outcome = pool.answer(&question).unwrap();
    assert_eq!([Metric::SpareServers, Metric::Servers].map(|metric| values(&outcome, metric)), [[3.0], [5.0]]);
}

#[test]
fn a_batch_of_long_jobs_needs_no_more_servers_than_it_has_jobs() {
    let pool = pool_of(&Vec::from_iter((0..100).map(|job| (0.01 * f64::from(job), 100.0))));
    let [at_once, in_two_rounds] = [0.0, 150.0].map(|time| PoolTarget::Wait { time, quantile: 0.999 });
    let least = |target| row(&pool, &PoolQuestion::least_servers([target]).unwrap(), Metric::Servers).value;
    assert_eq!([least(at_once), least(in_two_rounds)], [100.0, 50.0]);
    assert_close(row(&pool.clone().with_servers(100).unwrap(), &delay(), Metric::MeanInSystem).value, 99.02, 1e-4);
    // A schedule keeps the servers for as long as the jobs run.
    let schedule = pool.answer(&PoolQuestion::schedule(Some(20.0), [at_once]).unwrap()).unwrap();
    assert_eq!(values(&schedule, Metric::Servers), [100.0; 5]);
}

#[test]
fn a_long_table_gets_about_the_counts_of_a_short_one() {
    let question = PoolQuestion::schedule(None, [PoolTarget::Wait { time: 20.0, quantile: 0.8 }]).unwrap();
    let counts = |intervals| {
        let pool = Pool::of_table(DemandTable::new(0.0, 1800.0, vec![100.0; intervals]).unwrap(), exponential(240.0));
        values(&pool.answer(&question).unwrap(), Metric::Servers)
    };
    let (steady, long) = (counts(4)[3], counts(600));
    assert!(long[1..].iter().all(|count| (count - steady).abs() <= 1.0), "{steady} {long:?}");
}
