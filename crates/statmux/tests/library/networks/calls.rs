use statmux::network::NetworkQuestion;
use statmux::{Kind, Method, Metric};

use super::plain::Plain;
use super::{assert_near_its_interval, of, rows};
use crate::support::assert_close;

#[test]
fn blocking_on_routes_is_the_product_form_by_both_methods() {
    for seed in 0..12 {
        let plain = Plain::random(seed);
        let [exact, simulated] = [Method::Exact, Method::Simulate]
            .map(|method| of(Metric::Blocking, &rows(&plain.network(), &NetworkQuestion::blocking(), method)));
        for (plan, truth) in plain.blocking().into_iter().enumerate() {
            assert_eq!(exact[plan].kind, Kind::Exact);
            assert_close(exact[plan].value, truth, 1e-9);
            if truth > 1e-3 {
                assert_near_its_interval(&simulated[plan], truth);
            }
        }
    }
}
