//! The diffusion methods and the large-deviation ones.

use statmux::theory::{CellDiffusion, MarkovDiffusion};
use statmux::{Choice, Holding, Kind, Method, Metric, Multiplexer, Options, Question};

use crate::support::*;

#[test]
fn the_markov_diffusion_has_the_multinomial_law() {
    let diffusion = MarkovDiffusion::new(&four_state(100, 1.0)).unwrap();
    let (counts, covariance) = (diffusion.equilibrium(), diffusion.stationary_covariance());
    for (i, j) in (0..16).map(|k| (k / 4, k % 4)) {
        assert_close(covariance[i][j], counts[i] * (f64::from(i == j) - counts[j] / 100.0), 1e-11);
    }
    assert_eq!(format!("{:.2?}", diffusion.stationary_rate()), "(260.06, 231.97)");
}

#[test]
fn the_asymptotic_variance_is_the_integral_of_the_autocovariance() {
    for scv in [0.0, 0.5, 1.0, 4.0] {
        let diffusion = MarkovDiffusion::new(&four_state(100, scv)).unwrap();
        let integral: f64 =
            (0..8000).map(|i| 1e-3 * diffusion.rate_autocorrelation(1e-3 * (f64::from(i) + 0.5)).unwrap()).sum();
        assert_close(2.0 * integral * diffusion.stationary_rate().1, diffusion.asymptotic_variance(), 1e-5);
    }
}

#[test]
fn on_off_sources_follow_equations_12_and_13() {
    let diffusion = MarkovDiffusion::new(&on_off(25, 2.0, 1.0 / 1.5, 2.5).starting_at(&[5, 20]).unwrap()).unwrap();
    let (rest, left) = (25.0 * 0.4 / 1.9, (-1.9f64 * 0.7).exp());
    assert_close(diffusion.mean_at(0.7).unwrap()[1], rest + (20.0 - rest) * left, 1e-12);
    assert_close(diffusion.covariance_at(0.7).unwrap()[1][1], rest * 1.5 / 1.9 * (1.0 - left * left), 1e-12);
    assert_close(diffusion.relaxation_time().unwrap(), 1.0 / 1.9, 1e-12);
}

#[test]
fn the_saturation_bounds_hold_on_both_sides_of_overload() {
    let queue = link([on_off(25, 2.0, 1.0 / 1.5, 2.5).starting_at(&[2, 23]).unwrap()], 18.0);
    for time in [0.05, 0.3, 0.8, 2.0, 9.0] {
        let outcome =
            queue.answer_with(&Question::sources([time]).unwrap(), Method::OuDominant, &Options::default()).unwrap();
        let [low, middle, high] = [Metric::SaturationLower, Metric::Saturation, Metric::SaturationUpper]
            .map(|m| outcome.get(m).unwrap().value);
        assert!(low <= middle && middle <= high && high - low < 0.11, "{low} {middle} {high}");
    }
}

#[test]
fn the_cell_diffusion_is_a_law_at_every_load() {
    for capacity in [2.0, 3.999_999, 4.0, 4.000_001, 7.0] {
        let law = CellDiffusion::new(&buffered(&link([on_off(40, 1.0, 20.0, 180.0)], capacity), 20.0)).unwrap();
        let mass_above =
            |level: f64| (0..20_000).map(|i| law.density(level + 1e-3 * (f64::from(i) + 0.5)) * 1e-3).sum::<f64>();
        assert_close(law.empty_mass() + mass_above(0.0) + law.full_mass(), 1.0, 1e-7);
        assert_close(law.tail(0.5), mass_above(0.5) + law.full_mass(), 1e-7);
    }
}

#[test]
fn fbdcle_is_continuous_through_load_one() {
    let loss = |capacity| {
        ask(&buffered(&link([on_off(45, 1.0, 20.0, 180.0)], capacity), 50.0), &Question::loss(), Method::Fbdcle)[0]
            .value
    };
    assert_close(loss(4.5 - 1e-7), loss(4.5), 1e-6);
    assert_close(loss(4.5 + 1e-7), loss(4.5), 1e-6);
}

#[test]
fn ten_unrelated_classes_get_a_cell_loss_estimate() {
    let classes = (0..10).map(|i| on_off(100_000, f64::from(i + 2).ln(), 20.0, 180.0));
    let mean: f64 = (0..10).map(|i| 1e4 * f64::from(i + 2).ln()).sum();
    let queue = buffered(&Multiplexer::new(classes).unwrap().with_capacity(mean + 1000.0).unwrap(), 100.0);
    let moments = queue.answer(&Question::describe()).unwrap();
    let (sd, saturation) =
        (moments.get(Metric::RateVariance).unwrap().value.sqrt(), moments.get(Metric::Saturation).unwrap().value);
    // So many sources are all but normal.
    let excess = sd * (-0.5 * (1000.0 / sd).powi(2)).exp() / std::f64::consts::TAU.sqrt() - 1000.0 * saturation;
    let expected = CellDiffusion::new(&queue.clone().with_unbounded_buffer()).unwrap().tail(100.0) * excess / mean;
    assert_close(ask(&queue, &Question::loss(), Method::Ibdcle)[0].value, expected, 0.03);
}

#[test]
fn the_martingale_bound_is_never_broken() {
    let mut draws = Draws::new(4);
    for case in 0..60 {
        let (a, b) = (draws.class(20.0), draws.class(3.0));
        let second = on_off_with(
            b.0,
            b.1,
            Holding::new(b.2, [0.5, 1.0, 3.0][case % 3]).unwrap(),
            Holding::exponential(b.3).unwrap(),
        );
        let queue = link([on_off(a.0, a.1, a.2, a.3), second], (mean_of(a) + mean_of(b)) * draws.between(1.02, 2.0));
        let level = draws.between(0.01, 30.0);
        for (queue, question) in [(queue.clone(), above(level)), (buffered(&queue, level), Question::loss())] {
            let [truth, bound] =
                [Method::Exact, Method::Martingale].map(|method| ask(&queue, &question, method)[0].value);
            assert!(bound >= truth, "{bound} {truth} {queue:?}");
        }
    }
}

#[test]
fn all_sets_methods_side_by_side_and_explains_the_rest() {
    let outcome = kosten().answer_with(&above(10.0), Choice::All, &Options::default()).unwrap();
    let by = |method| outcome.answers.iter().find(|answer| answer.method == method).unwrap();
    assert_eq!((by(Method::Exact).ratio, by(Method::GaussianUpper).kind), (Some(1.0), Kind::Approximation));
    assert_close(by(Method::Diffusion).ratio.unwrap(), by(Method::Diffusion).value / by(Method::Exact).value, 1e-15);
    assert!(outcome.warnings.iter().any(|warning| warning.message.starts_with("replay does not apply")));
}
