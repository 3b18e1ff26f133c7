use statmux::network::{Failure, Network, NetworkClass, NetworkLink, NetworkQuestion};
use statmux::{Cause, Holding, Kind, Method, Metric, Outage, PlanMove, Target};

use super::{homes, isp, of, rows, small_tree, values};
use crate::support::assert_close;

fn mean_rates(network: &Network) -> Vec<f64> {
    values(Metric::MeanRate, &rows(network, &NetworkQuestion::loads(), Method::Exact))
}

#[track_caller]
fn assert_all_close(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).for_each(|(found, expected)| assert_close(*found, *expected, 1e-9));
}

#[test]
fn measurements_at_several_levels_are_met_from_the_leaves_up() {
    // Unscaled, the hill has 30 and the town 32.
    for (measured, expected, disagree) in [
        ([Some(124.0), None, None], [124.0, 60.0, 64.0], false),
        ([Some(100.0), Some(45.0), None], [100.0, 45.0, 55.0], false),
        ([Some(130.0), Some(45.0), Some(55.0)], [130.0, 45.0, 55.0], true),
        ([Some(70.0), Some(45.0), Some(55.0)], [100.0, 45.0, 55.0], true),
    ] {
        let network = small_tree(|links| links.iter_mut().zip(measured).for_each(|it| it.0.measured = it.1));
        assert_all_close(&mean_rates(&network), &expected);
        let warnings = network.answer(&NetworkQuestion::loads()).unwrap().warnings;
        assert_eq!(
            warnings.iter().any(|it| it.cause == Cause::FlawedData && it.message.contains("backhaul")),
            disagree
        );
    }
}

#[test]
fn a_class_grows_like_the_nearest_link_with_a_history() {
    let network = small_tree(|links| (links[0].growth, links[2].growth) = (Some(0.1), Some(0.5)));
    let grown = network.clone().grown(None, 2.0 * 365.25 * 86_400.0).unwrap();
    assert_all_close(&mean_rates(&grown)[1..], &[30.0 * 1.21, 32.0 * 2.25]);
    assert!(small_tree(|_| {}).grown(None, 1.0).is_err());
}

#[test]
fn those_who_move_to_a_faster_plan_stay_at_their_link_and_keep_their_mean() {
    let moved = small_tree(|_| {}).after_move(&PlanMove::new(0.3, 40.0, 100.0).unwrap()).unwrap();
    let plans = Vec::from_iter(moved.classes().map(|class| (class.count(), class.source().bursts().unwrap().0)));
    assert_eq!(plans, [(7, 40.0), (3, 100.0), (8, 60.0)]);
    assert_all_close(&mean_rates(&moved), &[62.0, 30.0, 32.0]);
}

/// Two regions under a pair of links. The first tower may have the second region as its backup.
fn regions(parent: &str, backup: Option<&str>, core: f64) -> Network {
    let mut links = [
        NetworkLink::new("core", core),
        NetworkLink::new("west", 200.0).under("core"),
        NetworkLink::new("east", 130.0).under("core"),
        NetworkLink::new("tower", 150.0).under(parent),
    ];
    (links[0].members, links[3].backup) = (2, backup.map(String::from));
    let classes =
        [("tower", 12), ("east", 9)].map(|(at, count)| NetworkClass::at(at, homes(at, count, 40.0, 3.0, 1.0)));
    Network::new(links, classes).unwrap()
}

fn slow(network: &Network) -> Vec<f64> {
    values(Metric::Slow, &rows(network, &NetworkQuestion::speed(), Method::Exact))
}

#[test]
fn a_failed_network_is_the_one_that_is_left() {
    let whole = regions("west", Some("east"), 300.0);
    for (link, failure, left) in [
        ("core", Failure::OneMember, regions("west", None, 150.0)),
        ("core", Failure::Leaving(0.4), regions("west", None, 120.0)),
        ("west", Failure::OneMember, regions("east", None, 300.0)),
    ] {
        assert_all_close(&slow(&whole.clone().failing(link, failure).unwrap()), &slow(&left));
    }
    assert_eq!(slow(&whole.failing("east", Failure::OneMember).unwrap())[1], 1.0);
}

#[test]
fn failures_add_up_in_any_order() {
    let failing = |links: [&str; 2]| {
        let whole = regions("west", Some("east"), 300.0);
        slow(&links.into_iter().fold(whole, |network, link| network.failing(link, Failure::OneMember).unwrap()))
    };
    for links in [["west", "east"], ["east", "west"], ["core", "core"]] {
        assert_eq!(failing(links), [1.0, 1.0]);
    }
}

#[test]
fn a_size_for_a_failure_is_what_must_be_installed() {
    let (whole, question) =
        (regions("west", None, 300.0), NetworkQuestion::least_capacity("core", Target::Slow(0.1)).unwrap());
    let size = |network: &Network| rows(network, &question, Method::Exact)[0].value;
    assert_close(size(&whole.clone().failing("core", Failure::OneMember).unwrap()), 2.0 * size(&whole), 1e-6);
}

#[test]
fn an_outage_counts_for_its_share_of_the_time_also_for_those_whom_it_relieves() {
    let outage = Outage::new(3.0, Holding::exponential(1.0).unwrap()).unwrap();
    let (up, down) =
        (slow(&small_tree(|_| {})), slow(&small_tree(|_| {}).failing("hill", Failure::OneMember).unwrap()));
    let found = of(
        Metric::Slow,
        &rows(&small_tree(|links| links[1].outage = Some(outage)), &NetworkQuestion::speed(), Method::Exact),
    );
    for (class, row) in found.iter().enumerate() {
        assert_eq!(row.kind, Kind::Approximation);
        assert_close(row.value, 0.75 * up[class] + 0.25 * down[class], 1e-9);
    }
}

/// Each link's count of hurt subscribers by the ranking, and by failing that link and solving the whole network.
fn hurt_both_ways(network: &Network, target: f64, method: Method) -> Vec<(f64, f64)> {
    let slow = |network: &Network| values(Metric::Slow, &rows(network, &NetworkQuestion::speed(), method));
    let (today, ranking) = (slow(network), rows(network, &NetworkQuestion::failures(target).unwrap(), method));
    assert!(values(Metric::Hurt, &ranking).is_sorted_by(|a, b| a >= b));
    let counted = |link: &str| {
        let after = slow(&network.clone().failing(link, Failure::OneMember).unwrap());
        let is_hurt = |class: usize| after[class] == 1.0 || after[class] > target && today[class] <= target;
        network.classes().enumerate().filter(|it| is_hurt(it.0)).map(|it| it.1.count() as f64).sum()
    };
    of(Metric::Hurt, &ranking).iter().map(|row| (row.value, counted(row.link.as_ref().unwrap()))).collect()
}

#[test]
fn the_ranking_of_failures_counts_what_each_failure_does() {
    let found = hurt_both_ways(&regions("west", Some("east"), 300.0), 0.03, Method::Exact);
    assert_eq!(found, [(21.0, 21.0), (21.0, 21.0), (12.0, 12.0), (9.0, 9.0)]);
}

#[test]
fn in_a_large_network_the_ranking_is_near_that_count() {
    let plain = isp(17);
    let mut links = plain.links().to_vec();
    (links[1].members, links[6].backup) = (2, Some("tower 2".into()));
    let places = plain.paths().map(|path| links[path[2]].name.clone());
    let classes = Vec::from_iter(places.zip(plain.classes().cloned()).map(|(at, class)| NetworkClass::at(at, class)));
    for (ranked, counted) in hurt_both_ways(&Network::new(links, classes).unwrap(), 0.02, Method::MaxMin) {
        assert_close(ranked, counted, 0.1);
    }
}

#[test]
fn every_fault_of_the_links_is_named_at_once() {
    let links =
        [("a", "b"), ("b", "a"), ("c", "nowhere"), ("c", "a")].map(|it| NetworkLink::new(it.0, 1.0).under(it.1));
    let message = Network::new(links, []).unwrap_err().to_string();
    assert!(
        ["circle", "\"nowhere\" is no link", "called \"c\" too"].iter().all(|it| message.contains(it)),
        "{message}"
    );
}
