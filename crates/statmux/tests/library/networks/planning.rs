use statmux::network::{Network, NetworkClass, NetworkLink, NetworkQuestion, Port};
use statmux::{Answer, Method, Metric, Target};

use super::{homes, isp, of, rows, small_tree, values, worst_slow};
use crate::support::assert_close;

const YEAR: f64 = 365.25 * 86_400.0;

#[test]
fn a_size_and_a_count_are_the_last_that_meet_the_target() {
    let (network, target) = (small_tree(|_| {}), Target::Slow(0.05));
    let first = |question: NetworkQuestion| rows(&network, &question, Method::Exact)[0].value;
    let capacity = first(NetworkQuestion::least_capacity("backhaul", target).unwrap());
    let slow_at = |capacity| worst_slow(&network.clone().with_capacity("backhaul", capacity).unwrap(), Method::Exact);
    assert!(slow_at(capacity) <= 0.05 && slow_at(capacity * 0.999) > 0.05);
    let count = first(NetworkQuestion::most_sources("hill", target).unwrap()) as u64;
    let slow_with = |count| worst_slow(&network.clone().with_count("hill", count).unwrap(), Method::Exact);
    assert!(slow_with(count) <= 0.05 && slow_with(count + 1) > 0.05);
}

#[test]
fn no_size_is_given_where_another_link_misses_the_target() {
    let question = NetworkQuestion::least_capacity("backhaul", Target::Slow(0.05)).unwrap();
    let error = small_tree(|links| links[1].capacity = Some(50.0)).answer(&question).unwrap_err();
    assert!(error.to_string().contains("\"hill\" holds it back"), "{error}");
}

#[test]
fn a_crowded_sector_stops_admission_elsewhere_only_if_a_shared_link_has_a_part_in_it() {
    let question = NetworkQuestion::most_sources("town", Target::Slow(0.05)).unwrap();
    let with =
        |hill, backhaul| small_tree(|links| (links[1].capacity, links[0].capacity) = (Some(hill), Some(backhaul)));
    let count = |hill| rows(&with(hill, 1e3), &question, Method::Exact)[0].value;
    assert_eq!(count(50.0), count(400.0));
    assert!(with(400.0, 50.0).answer(&question).is_err());
}

#[test]
fn the_room_at_a_link_of_one_plan_is_what_admit_adds() {
    let (network, target) = (small_tree(|_| {}), 0.06);
    let most = rows(&network, &NetworkQuestion::most_sources("hill", Target::Slow(target)).unwrap(), Method::Exact);
    let room = rows(&network, &NetworkQuestion::room(Some("hill"), target).unwrap(), Method::Exact);
    assert!(room[0].value > 0.0);
    assert_eq!(room[0].value, most[0].value - 10.0);
}

#[test]
fn selling_the_room_of_any_link_in_a_large_network_brings_it_near_the_target() {
    let (network, target) = (isp(3), 0.03);
    let rooms = of(Metric::Room, &rows(&network, &NetworkQuestion::room(None, target).unwrap(), Method::MaxMin));
    assert_eq!(rooms.len(), network.links().len());
    for room in rooms {
        let fast = (room.value * 12.0 / 42.0).round() as u64;
        let new = [homes("basic", room.value as u64 - fast, 25.0, 2.0, 1.0), homes("fast", fast, 100.0, 4.0, 0.5)];
        let sold = network.clone().with_classes(new.map(|class| NetworkClass::at(room.link.clone().unwrap(), class)));
        let slow = worst_slow(&sold.unwrap(), Method::MaxMin);
        assert!(0.6 * target < slow && slow < 1.1 * target, "{slow} with {room:?}");
    }
}

#[test]
fn the_room_follows_priorities_however_many_links_there_are() {
    let links = (0..10).map(|link| NetworkLink::new(link.to_string(), 400.0));
    let class = |(link, priority): (u32, u32)| {
        let class = homes(&format!("{link} {priority}"), 15, 50.0, 3.0, 2.0).with_priority(priority).unwrap();
        NetworkClass::at(link.to_string(), class)
    };
    let network = Network::new(links, (0..10).map(|link| (link, 1)).chain([(0, 2)]).map(class)).unwrap();
    let room = |link| rows(&network, &NetworkQuestion::room(link, 0.01).unwrap(), Method::MaxMin)[0].value;
    // With 27 and 28 subscribers on the link, 0.91% of the second priority's downloads are slow, and with 28 each 1.04%.
    assert_eq!([room(None), room(Some("0"))], [25.0; 2]);
}

fn plan(network: &Network, target: f64, method: Method) -> Vec<Answer> {
    let ports = [250.0, 500.0, 1e3, 2.5e3, 1e4, 4e4].map(|rate| Port { rate, cost: Some(rate.sqrt().round()) });
    rows(network, &NetworkQuestion::upgrades(target, 3.0, Some(0.25)).unwrap().with_ports(ports).unwrap(), method)
}

/// The worst `slow` just before each upgrade, with the earlier ones done, and last at the end of the plan.
fn slow_along(mut network: Network, plan: &[Answer], method: Method) -> Vec<f64> {
    let slow_at = |network: &Network, time| worst_slow(&network.clone().grown(Some(0.25), time).unwrap(), method);
    let mut found = Vec::new();
    for upgrade in of(Metric::TimeToUpgrade, plan) {
        found.push(slow_at(&network, upgrade.value));
        network = network.with_capacity(&upgrade.link.unwrap(), upgrade.capacity.unwrap()).unwrap();
    }
    [found, vec![slow_at(&network, 3.0 * YEAR)]].concat()
}

#[test]
fn each_upgrade_is_due_when_the_target_is_reached_with_the_earlier_ones_done() {
    for (network, method, tolerance) in [(small_tree(|_| {}), Method::Exact, 1e-3), (isp(8), Method::MaxMin, 0.15)] {
        let (plan, target) = (plan(&network, 0.05, method), 0.05);
        let slow = slow_along(network, &plan, method);
        let (last, when_due) = slow.split_last().unwrap();
        assert!(when_due.len() > 1 && *last <= target, "{slow:?}");
        when_due.iter().for_each(|slow| assert_close(*slow, target, tolerance));
    }
}

#[test]
fn each_years_spending_is_the_cost_of_its_upgrades() {
    let plan = plan(&isp(8), 0.05, Method::MaxMin);
    let mut by_year = vec![0.0; 3];
    for (time, cost) in values(Metric::TimeToUpgrade, &plan).into_iter().zip(values(Metric::Cost, &plan)) {
        by_year[(time / YEAR) as usize] += cost;
    }
    assert!(by_year.iter().sum::<f64>() > 0.0);
    assert_eq!(values(Metric::Spending, &plan), by_year);
}
