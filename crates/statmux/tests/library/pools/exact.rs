use statmux::pool::{Pool, PoolQuestion, PoolTarget};
use statmux::{Class, ErrorKind, Holding, Kind, Metric, Question, Source};

use super::{bursty, delay, exponential, poisson, row};
use crate::support::{self, Draws, assert_close};

#[track_caller]
fn exact(pool: &Pool, metric: Metric) -> f64 {
    let found = row(pool, &delay(), metric);
    assert_eq!(found.kind, Kind::Exact, "{found:?}");
    found.value
}

#[test]
fn places_and_patience_agree_with_the_balance_equations() {
    let mut draws = Draws::new(34);
    for case in 0..40 {
        let (servers, service) = (draws.between(1.0, 60.0) as usize, draws.between(0.01, 10.0));
        let places = (case % 2 == 1).then(|| draws.between(1.0, 30.0) as usize);
        let patience = (case % 4 >= 2).then(|| service * draws.between(0.2, 5.0));
        let rate = servers as f64 / service * draws.between(0.6, if case % 4 == 0 { 0.95 } else { 1.5 });
        let leaving = patience.map_or(0.0, f64::recip);

        let mut states = vec![1.0];
        for present in 1..=servers + places.unwrap_or(3000) {
            let down = present.min(servers) as f64 / service + present.saturating_sub(servers) as f64 * leaving;
            states.push(states[present - 1] * rate / down);
        }
        let total: f64 = states.iter().sum();
        let full = states[states.len() - 1] / total;
        let waiting = states[servers..].iter().zip(0..).map(|(it, queued)| it * f64::from(queued)).sum::<f64>() / total;

        let mut pool = poisson(rate, exponential(service), servers as u64);
        if let Some(places) = places {
            pool = pool.with_places(places as u64).unwrap();
        }
        if let Some(patience) = patience {
            pool = pool.with_patience(patience).unwrap();
            let abandoned = row(&pool, &PoolQuestion::loss(), Metric::Abandoned).value;
            assert_close(abandoned, waiting * leaving / rate, 1e-8);
        }
        if places.is_some() {
            assert_close(exact(&pool, Metric::Loss), full, 1e-8);
        }
        let busy = states[servers..].iter().sum::<f64>() / total;
        assert_close(exact(&pool, Metric::WaitProbability), (busy - full) / (1.0 - full), 1e-8);
        assert_close(exact(&pool, Metric::MeanWaiting), waiting, 1e-8);
        assert_close(exact(&pool, Metric::MeanDelay), waiting / rate / (1.0 - full), 1e-8);
    }
}

#[test]
fn one_server_has_the_quantiles_of_m_m_1() {
    let pool = poisson(0.8, exponential(1.0), 1);
    assert_close(exact(&pool, Metric::DelayQuantile), 80f64.ln() / 0.2, 1e-8);
    assert_close(exact(&pool, Metric::ResponseQuantile), 100f64.ln() / 0.2, 1e-7);
}

#[test]
fn one_server_has_the_mean_of_pollaczek_and_khinchine() {
    for scv in [0.0, 0.25, 0.7, 4.0] {
        let pool = poisson(0.7, Holding::new(1.0, scv).unwrap(), 1);
        assert_close(exact(&pool, Metric::MeanDelay), 0.7 * (1.0 + scv) / 0.6, 1e-7);
        assert_close(exact(&pool, Metric::WaitProbability), 0.7, 1e-7);
    }
}

#[test]
fn a_constant_service_has_the_mean_of_crommelins_series() {
    for (load, servers) in [(1.2, 2), (7.0, 10), (24.0, 28)] {
        // The mean wait is the sum over k of E[max(N - k c, 0)] / (k a), where N is Poisson with the mean k a.
        let term = |k: u32| {
            let (mean, room) = (f64::from(k) * load, f64::from(k * servers));
            let (mut log_weight, mut sum) = (-mean, 0.0);
            for count in (1..k * servers + 2000).map(f64::from) {
                log_weight += (mean / count).ln();
                sum += log_weight.exp() * (count - room).max(0.0);
            }
            sum / mean
        };
        let pool = poisson(load, Holding::new(1.0, 0.0).unwrap(), servers.into());
        assert_close(exact(&pool, Metric::MeanDelay), (1..150).map(term).sum(), 1e-7);
        assert_close(exact(&pool, Metric::ResponseQuantile), 1.0 + exact(&pool, Metric::DelayQuantile), 1e-9);
    }
}

#[test]
fn with_no_places_the_loss_is_erlangs_for_any_service() {
    let erlang_b = (1..=6).fold(1.0, |blocked, servers| 4.0 * blocked / (f64::from(servers) + 4.0 * blocked));
    for scv in [0.5, 1.0, 3.0] {
        let pool = poisson(4.0, Holding::new(1.0, scv).unwrap(), 6).with_places(0).unwrap();
        assert_close(row(&pool, &PoolQuestion::loss(), Metric::Loss).value, erlang_b, 1e-9);
    }
}

#[test]
fn large_pools_reach_their_limits() {
    // With one standard deviation of spare servers, Halfin and Whitt's limit is 1 / (1 + Φ(1) / φ(1)).
    assert_close(exact(&poisson(1e8, exponential(1.0), 100_010_000), Metric::WaitProbability), 0.223361, 5e-4);
    // Where patience is like service, the number present is Poisson, and exceeds its mean about half the time.
    let impatient = poisson(1e6, exponential(1.0), 1_000_000).with_patience(1.0).unwrap();
    assert_close(exact(&impatient, Metric::WaitProbability), 0.500133, 1e-5);
    // A Gaussian walk with a drift of -1 stays at or below 0 with the probability 0.800543.
    let constant = poisson(1e6, Holding::new(1.0, 0.0).unwrap(), 1_001_000);
    assert_close(exact(&constant, Metric::WaitProbability), 0.199457, 3e-3);
    let idle = poisson(1.0, exponential(1.0), 1_000_000);
    assert_eq!(row(&idle, &delay(), Metric::WaitProbability).kind, Kind::UpperBound);
}

#[test]
fn one_bursty_client_is_a_renewal_process_on_a_pool_and_on_a_link() {
    // The gaps of an interrupted Poisson process have this transform, so the queue is GI/M/1.
    let (peak, stop, start, service_rate) = (6.0, 1.0, 0.5, 4.0);
    let gap = |s: f64| peak * (s + start) / ((s + peak + stop) * (s + start) - stop * start);
    let root = (0..2000).fold(0.5, |root: f64, _| gap(service_rate * (1.0 - root)));
    let mean_wait = root / (service_rate * (1.0 - root));

    let pool = bursty(1, peak, exponential(1.0 / service_rate)).with_servers(1).unwrap();
    assert_close(exact(&pool, Metric::WaitProbability), root, 1e-8);
    assert_close(exact(&pool, Metric::MeanDelay), mean_wait, 1e-8);

    let source = Source::on_off(peak, exponential(1.0), exponential(2.0)).unwrap();
    let class = Class::new("client", 1, source).unwrap().with_poisson_spacing(1.0, 1.0).unwrap();
    let outcome = support::link([class], service_rate).answer(&Question::delay([]).unwrap()).unwrap();
    assert_close(outcome.get(Metric::MeanDelay).unwrap().value, mean_wait, 1e-8);
}

#[test]
fn a_size_and_an_admission_are_the_last_counts_that_meet_the_target() {
    let targets = [
        PoolTarget::Wait { time: 0.05, quantile: 0.99 },
        PoolTarget::Response { time: 1.0, quantile: 0.98 },
        PoolTarget::Loss(1e-4),
        PoolTarget::Abandoned(1e-3),
    ];
    let pool = |count| bursty(count, 10.0, exponential(0.2)).with_places(12).unwrap().with_patience(1.0).unwrap();
    for target in targets {
        let meets = |count, servers| {
            let question = PoolQuestion::achieved([target]).unwrap();
            row(&pool(count).with_servers(servers).unwrap(), &question, target.metric()).value <= target.probability()
        };
        let servers = row(&pool(8), &PoolQuestion::least_servers([target]).unwrap(), Metric::Servers).value as u64;
        assert!(meets(8, servers) && !meets(8, servers - 1), "{target:?}");
        let question = PoolQuestion::most_clients("clients", [target]).unwrap();
        let most = row(&pool(8).with_servers(20).unwrap(), &question, Metric::Count).value as u64;
        assert!(meets(most, 20) && !meets(most + 1, 20), "{target:?}");
    }
}

#[test]
fn what_has_no_answer_is_refused() {
    assert_eq!(poisson(2.0, exponential(1.0), 2).answer(&delay()).unwrap_err().kind(), ErrorKind::NoAnswer);
    // A third of the requests take longer than this with no wait at all.
    let hasty = PoolQuestion::least_servers([PoolTarget::Response { time: 1.0, quantile: 0.9 }]).unwrap();
    assert_eq!(bursty(3, 1.0, exponential(1.0)).answer(&hasty).unwrap_err().kind(), ErrorKind::NoAnswer);
    assert_eq!(bursty(3, 1.0, exponential(1.0)).with_servers(0).unwrap_err().kind(), ErrorKind::Invalid);
}
