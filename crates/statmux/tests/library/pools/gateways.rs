use statmux::Metric;
use statmux::pool::{Counting, Gateway, Pool, PoolQuestion, RequestLog};

use super::row;
use crate::support::{Draws, assert_close};

fn pool_of(requests: &[(f64, f64)]) -> Pool {
    let (times, tokens) = requests.iter().copied().unzip();
    Pool::of_log(RequestLog::new(times).unwrap().with_tokens(tokens).unwrap(), None)
}

/// Looks back over all that passed, for each request.
fn refused(requests: &[(f64, f64)], most_requests: f64, most_tokens: f64) -> f64 {
    let mut passed: Vec<(f64, f64)> = Vec::new();
    for &(time, tokens) in requests {
        let recent = Vec::from_iter(passed.iter().filter(|it| it.0 > time - 60.0).map(|it| it.1));
        if recent.len() as f64 + 1.0 <= most_requests && recent.iter().sum::<f64>() + tokens <= most_tokens {
            passed.push((time, tokens));
        }
    }
    (requests.len() - passed.len()) as f64 / requests.len() as f64
}

#[test]
fn sliding_limits_agree_with_a_plain_count() {
    let (mut draws, mut time) = (Draws::new(3), 0.0);
    let request = |_| {
        time += draws.between(0.01, 10.0);
        (time, draws.between(10.0, 5000.0).round())
    };
    let requests = Vec::from_iter((0..1500).map(request));
    let pool = pool_of(&requests);
    for (rpm, tpm) in [(40.0, 1e9), (1e9, 30_000.0), (45.0, 35_000.0)] {
        let question = PoolQuestion::refused_by(Gateway::new(Some(rpm), Some(tpm)).unwrap());
        assert_close(row(&pool, &question, Metric::Loss).value, refused(&requests, rpm, tpm), 1e-12);
    }
    let found = pool.answer(&PoolQuestion::least_limits(Gateway::new(None, None).unwrap(), 0.02).unwrap()).unwrap();
    let [rpm, tpm] = [Metric::RequestsPerMinute, Metric::TokensPerMinute].map(|it| found.get(it).unwrap().value);
    assert!(refused(&requests, rpm, tpm) <= 0.02 && refused(&requests, 0.9 * rpm, 0.9 * tpm) > 0.02);
}

#[test]
fn a_bucket_passes_its_depth_and_then_its_rate() {
    // Of a request a second for 599 s, a bucket of 30 a minute passes its first 30 and 299 more.
    let pool = pool_of(&Vec::from_iter((0..600).map(|second| (f64::from(second), 1.0))));
    let gateway = Gateway::new(Some(30.0), None).unwrap().counted(Counting::Bucket, 60.0).unwrap();
    assert_close(row(&pool, &PoolQuestion::refused_by(gateway), Metric::Loss).value, 271.0 / 600.0, 1e-12);
}
