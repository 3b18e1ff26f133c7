use statmux::network::{Network, NetworkClass, NetworkLink, NetworkQuestion};
use statmux::{Class, ErrorKind, Method, Metric, Size, Source};

use super::{assert_near_its_interval, of, rows};

fn packets(name: &str, rate: f64, scv: f64) -> Class {
    Class::new(name, 1, Source::poisson(rate, 1.0, scv).unwrap()).unwrap()
}

fn in_a_row(capacities: [f64; 3], buffer: Option<Size>, classes: Vec<Class>) -> Network {
    let names = ["a", "b", "c"];
    let mut links = [0, 1, 2].map(|link| NetworkLink::new(names[link], capacities[link]));
    links.iter_mut().for_each(|link| link.buffer = buffer);
    Network::new(links, classes.into_iter().map(|class| NetworkClass::along(names, class))).unwrap()
}

#[test]
fn equal_packets_wait_in_all_as_at_the_slowest_link_alone_in_any_order() {
    for capacities in [[1.0, 1.2, 3.0], [1.3, 1.0, 1.0], [2.0, 1.1, 1.0]] {
        let network = in_a_row(capacities, None, vec![packets("packets", 0.7, 0.0)]);
        let found = of(Metric::MeanDelay, &rows(&network, &NetworkQuestion::delay(), Method::Simulate));
        // This is the mean wait of M/D/1.
        assert_near_its_interval(&found[0], 0.7 / (2.0 * 0.3));
    }
}

#[test]
fn priorities_at_a_bottleneck_give_cobhams_waits() {
    let classes = [("voice", 0.3, 1), ("data", 0.4, 2)]
        .map(|(name, rate, priority)| packets(name, rate, 0.0).with_priority(priority).unwrap());
    let network = in_a_row([1.0, 2.0, 2.0], None, classes.into());
    let found = of(Metric::MeanDelay, &rows(&network, &NetworkQuestion::delay(), Method::Simulate));
    assert_near_its_interval(&found[0], 0.35 / 0.7);
    assert_near_its_interval(&found[1], 0.35 / (0.7 * 0.3));
}

#[test]
fn a_route_loses_what_its_one_bottleneck_does_as_m_m_1_k() {
    let network = in_a_row([1.0, 1e3, 1e3], Some(Size::Packets(5.0)), vec![packets("packets", 0.8, 1.0)]);
    let found = of(Metric::Loss, &rows(&network, &NetworkQuestion::loss(), Method::Simulate));
    assert_near_its_interval(&found[0], 0.2 * 0.8f64.powi(5) / (1.0 - 0.8f64.powi(6)));
}

#[test]
fn an_overloaded_link_with_no_limit_on_its_queue_is_named() {
    let error = in_a_row([2.0, 0.9, 2.0], None, vec![packets("packets", 1.0, 0.0)]).answer(&NetworkQuestion::delay());
    assert!(error.is_err_and(|it| it.kind() == ErrorKind::NoAnswer && it.to_string().contains("\"b\"")));
}

#[test]
fn a_first_priority_passes_an_overloaded_link_whole_and_may_overload_the_next() {
    let mut links = [NetworkLink::new("a", 10.0), NetworkLink::new("b", 7.0)];
    links[0].buffer = Some(Size::Packets(30.0));
    let [first, second] = [("first", 1), ("second", 2)].map(|it| packets(it.0, 7.2, 0.0).with_priority(it.1).unwrap());
    let network = Network::new(links, [NetworkClass::along(["a", "b"], first), NetworkClass::along(["a"], second)]);
    assert!(network.unwrap().answer(&NetworkQuestion::delay()).is_err_and(|it| it.to_string().contains("\"b\"")));
}
