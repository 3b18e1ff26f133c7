//! Pools of servers, against closed forms, balance equations and plain replays that share no code with them.

mod exact;
mod gateways;
mod logs;
mod simulated;

use statmux::pool::{Pool, PoolQuestion, RequestClass};
use statmux::{Answer, Class, Holding, Metric, Source};

fn exponential(mean: f64) -> Holding {
    Holding::exponential(mean).unwrap()
}

fn poisson(rate: f64, service: Holding, servers: u64) -> Pool {
    Pool::new([RequestClass::poisson("requests", rate, service).unwrap()]).unwrap().with_servers(servers).unwrap()
}

/// Clients that each send `peak` requests in a unit of time, for 1 unit in every 3.
fn bursty(count: u64, peak: f64, service: Holding) -> Pool {
    let client = Source::on_off(peak, exponential(1.0), exponential(2.0)).unwrap();
    let clients = Class::new("clients", count, client).unwrap().with_poisson_spacing(1.0, 0.0).unwrap();
    Pool::new([RequestClass::new(clients, service).unwrap()]).unwrap()
}

fn delay() -> PoolQuestion {
    PoolQuestion::delay([0.99]).unwrap()
}

fn row(pool: &Pool, question: &PoolQuestion, metric: Metric) -> Answer {
    pool.answer(question).unwrap().get(metric).unwrap().clone()
}
