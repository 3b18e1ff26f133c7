use statmux::network::{Network, NetworkClass, NetworkLink, NetworkQuestion};
use statmux::{Answer, Class, ErrorKind, Kind, Method, Metric, Question, Source};

use super::plain::Plain;
use super::{assert_near_its_interval, homes, isp, of, rows, small_tree, values};
use crate::support::{Draws, ask, assert_close, link};

fn speeds(network: &Network, method: Method) -> Vec<Answer> {
    rows(network, &NetworkQuestion::speed(), method)
}

#[test]
fn the_chain_and_the_simulation_agree_with_a_plain_solution_on_any_routes() {
    for seed in 0..12 {
        let plain = Plain::random(seed);
        let [exact, simulated] = [Method::Exact, Method::Simulate].map(|method| speeds(&plain.network(), method));
        for (plan, (mean, slow)) in plain.mean_speeds_and_slow().into_iter().enumerate() {
            assert_eq!(of(Metric::MeanSpeed, &exact)[plan].kind, Kind::Exact);
            assert_close(values(Metric::MeanSpeed, &exact)[plan], mean, 1e-5);
            assert_close(values(Metric::Slow, &exact)[plan], slow, 1e-4);
            if slow > 1e-2 {
                assert_near_its_interval(&of(Metric::MeanSpeed, &simulated)[plan], mean);
                assert_near_its_interval(&of(Metric::Slow, &simulated)[plan], slow);
            }
        }
    }
}

#[test]
fn equal_links_in_a_row_are_one_link_also_with_priorities_and_constant_traffic() {
    let [first, second] = [("business", 6, 50.0, 1), ("homes", 12, 30.0, 2)]
        .map(|(name, count, peak, priority)| homes(name, count, peak, 5.0, 1.0).with_priority(priority).unwrap());
    let television = Class::new("television", 1, Source::constant(20.0).unwrap()).unwrap().with_priority(1).unwrap();
    let classes = [first, second, television];
    let links = [
        NetworkLink::new("a", 170.0),
        NetworkLink::new("b", 170.0).under("a"),
        NetworkLink::new("c", 170.0).under("b"),
    ];
    let network = Network::new(links, classes.clone().map(|class| NetworkClass::at("c", class))).unwrap();
    let (found, alone) =
        (speeds(&network, Method::Exact), ask(&link(classes, 170.0), &Question::speed([]).unwrap(), Method::Exact));
    for metric in [Metric::MeanSpeed, Metric::Slow] {
        assert_eq!(values(metric, &found).len(), 2);
        values(metric, &found).into_iter().zip(values(metric, &alone)).for_each(|it| assert_close(it.0, it.1, 1e-5));
    }
}

/// Seven links in three levels, each at a load of 0.4 to 1.2 of what those behind it carry.
fn random_tree(seed: u64) -> Network {
    let (mut draws, mut offered) = (Draws::new(seed), [0.0; 7]);
    let (mut links, mut classes) = (Vec::new(), Vec::new());
    for place in (0..7).rev() {
        for peak in [20.0, 50.0].into_iter().filter(|_| place > 2) {
            let (count, mean) = (draws.between(10.0, 40.0) as u64, peak / draws.between(8.0, 20.0));
            let class = homes(&format!("{peak} at {place}"), count, peak, mean, draws.between(0.5, 2.0));
            classes.push(NetworkClass::at(place.to_string(), class));
            offered[place] += count as f64 * mean;
        }
        let capacity = offered[place] / draws.between(0.4, 1.2);
        links.push(NetworkLink::new(place.to_string(), capacity));
        if let Some(parent) = place.checked_sub(1).map(|it| it / 2) {
            links[6 - place].parent = Some(parent.to_string());
            offered[parent] += offered[place].min(capacity);
        }
    }
    Network::new(links, classes).unwrap()
}

#[test]
fn the_approximation_is_near_a_simulation_on_trees_with_bottlenecks_behind_one_another() {
    let mut errors = [Vec::new(), Vec::new()];
    for network in (0..8).map(random_tree) {
        let [fast, simulated] = [Method::MaxMin, Method::Simulate].map(|method| speeds(&network, method));
        for (metric, errors) in [Metric::MeanSpeed, Metric::Slow].into_iter().zip(&mut errors) {
            let pairs = values(metric, &fast).into_iter().zip(of(metric, &simulated));
            let known = pairs.filter(|it| it.1.kind == Kind::Estimate && it.1.value > 1e-2);
            errors.extend(known.map(|(value, truth)| (value / truth.value - 1.0).abs()));
        }
    }
    // These are the shares of the benchmark, with as much again for the error of so short a simulation.
    for (errors, tolerance) in errors.iter().zip([0.1, 0.3]) {
        assert!(errors.len() > 40 && errors.iter().all(|error| *error < tolerance), "{errors:?}");
    }
}

#[test]
fn a_large_overloaded_core_gives_the_speed_of_its_fluid_limit() {
    let links = (0..40).map(|it| NetworkLink::new(it.to_string(), if it == 0 { 500.0 } else { 1e4 }).under("core"));
    let classes = (0..40).map(|it| NetworkClass::at(it.to_string(), homes(&it.to_string(), 500, 100.0, 4.0, 1.0)));
    let network = Network::new(links.chain([NetworkLink::new("core", 62_000.0)]), classes).unwrap();
    let found = speeds(&network, Method::MaxMin);
    // A subscriber pauses for 24 s between downloads of 100, so one that gets x on average downloads at this speed.
    let speed = |x: f64| 100.0 / (100.0 / x - 24.0);
    assert_close(values(Metric::MeanSpeed, &found)[0], speed(500.0 / 500.0), 0.02);
    assert_close(values(Metric::MeanSpeed, &found)[1], speed(61_500.0 / 19_500.0), 0.02);
    let limits = Vec::from_iter(of(Metric::Slow, &found).into_iter().take(2).filter_map(|row| row.limited_by));
    assert_eq!(limits, ["0", "core"]);
}

#[test]
fn a_small_link_is_not_blurred_by_much_faster_plans_elsewhere() {
    let (slow, links) = (
        homes("slow", 16, 10.0, 0.6, 1.0),
        [NetworkLink::new("small", 11.0).under("core"), NetworkLink::new("core", 3e3)],
    );
    let others = (1..5).map(|it| NetworkClass::at("core", homes(&it.to_string(), 50, 90.0 * f64::from(it), 10.0, 1.0)));
    let network = Network::new(links, [NetworkClass::at("small", slow.clone())].into_iter().chain(others)).unwrap();
    let (found, alone) =
        (speeds(&network, Method::MaxMin), ask(&link([slow], 11.0), &Question::speed([]).unwrap(), Method::Exact));
    assert_close(values(Metric::MeanSpeed, &found)[0], values(Metric::MeanSpeed, &alone)[0], 0.05);
    assert_close(values(Metric::Slow, &found)[0], values(Metric::Slow, &alone)[0], 0.15);
}

#[test]
fn the_links_together_slow_as_many_subscribers_as_the_classes_have() {
    for (network, method) in [(small_tree(|_| {}), Method::Exact), (isp(4), Method::MaxMin)] {
        let found = speeds(&network, method);
        let by_class = values(Metric::Slow, &found).into_iter().zip(network.classes());
        let by_class: f64 = by_class.map(|(slow, class)| slow * class.count() as f64).sum();
        assert_close(values(Metric::Slowed, &found).iter().sum(), by_class, 1e-3);
    }
}

#[test]
fn downloads_that_do_not_ease_off_have_no_speed_on_a_link_that_they_fill() {
    let class = Class::new("video", 1, Source::poisson_bursts_by_mean(10.0, 60.0).unwrap()).unwrap();
    let links = [NetworkLink::new("core", 50.0), NetworkLink::new("edge", 100.0).under("core")];
    let error = Network::new(links, [NetworkClass::at("edge", class)]).unwrap().answer(&NetworkQuestion::speed());
    assert!(error.is_err_and(|it| it.kind() == ErrorKind::NoAnswer && it.to_string().contains("\"core\"")));
}
