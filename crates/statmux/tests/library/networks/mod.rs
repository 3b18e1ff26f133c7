//! Networks, against plain solutions that share no code with the library's, and against closed forms.

mod calls;
mod changes;
mod downloads;
mod plain;
mod planning;
mod streams;

use std::time::Duration;

use statmux::network::{Network, NetworkClass, NetworkLink, NetworkQuestion};
use statmux::{Answer, Class, Holding, Method, Metric, Options, Source};

/// Subscribers with this plan and mean, whose downloads take `burst` at the plan's rate.
fn homes(name: &str, count: u64, peak: f64, mean: f64, burst: f64) -> Class {
    let [on, off] = [burst, burst * (peak - mean) / mean].map(|time| Holding::exponential(time).unwrap());
    Class::new(name, count, Source::on_off(peak, on, off).unwrap()).unwrap()
}

/// The budget is so large that no result depends on the machine's speed.
fn rows(network: &Network, question: &NetworkQuestion, method: Method) -> Vec<Answer> {
    let mut options = Options::default();
    options.budget = Duration::from_secs(600);
    network.answer_with(question, method, &options).unwrap().answers
}

fn of(metric: Metric, rows: &[Answer]) -> Vec<Answer> {
    rows.iter().filter(|row| row.metric == metric).cloned().collect()
}

fn values(metric: Metric, rows: &[Answer]) -> Vec<f64> {
    of(metric, rows).iter().map(|row| row.value).collect()
}

fn worst_slow(network: &Network, method: Method) -> f64 {
    values(Metric::Slow, &rows(network, &NetworkQuestion::speed(), method)).into_iter().fold(0.0, f64::max)
}

/// Twice a 95% interval is four standard errors, which chance all but never exceeds.
#[track_caller]
fn assert_near_its_interval(row: &Answer, truth: f64) {
    let (low, high) = row.interval.unwrap_or((row.value, row.value));
    assert!((row.value - truth).abs() <= high - low + 1e-9 * truth, "{truth} is far from {row:?}");
}

/// A backhaul with two sectors, small enough to solve exactly.
fn small_tree(change: impl Fn(&mut [NetworkLink; 3])) -> Network {
    let mut links = [
        NetworkLink::new("backhaul", 220.0),
        NetworkLink::new("hill", 120.0).under("backhaul"),
        NetworkLink::new("town", 180.0).under("backhaul"),
    ];
    change(&mut links);
    let (hill, town) = (homes("hill", 10, 40.0, 3.0, 1.0), homes("town", 8, 60.0, 4.0, 0.5));
    Network::new(links, [NetworkClass::at("hill", hill), NetworkClass::at("town", town)]).unwrap()
}

/// A core with so many towers of three sectors, each with two plans. The capacities vary from link to link.
fn isp(towers: u32) -> Network {
    let (mut links, mut classes) = (vec![NetworkLink::new("core", 900.0 + 480.0 * f64::from(towers))], Vec::new());
    for tower in 0..towers {
        let parent = format!("tower {tower}");
        links.push(NetworkLink::new(&parent, 760.0 + 70.0 * f64::from(tower % 4)).under("core"));
        for sector in 0..3 {
            let name = format!("sector {tower}.{sector}");
            links.push(NetworkLink::new(&name, 400.0 + 45.0 * f64::from((tower + sector) % 5)).under(&parent));
            classes.push(NetworkClass::at(&name, homes(&format!("{name} basic"), 30, 25.0, 2.0, 1.0)));
            classes.push(NetworkClass::at(&name, homes(&format!("{name} fast"), 12, 100.0, 4.0, 0.5)));
        }
    }
    Network::new(links, classes).unwrap()
}
