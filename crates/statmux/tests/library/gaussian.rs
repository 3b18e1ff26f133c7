//! Gaussian sources and their bounds.

use statmux::theory::GaussianInput;
use statmux::{Class, Correlation, ErrorKind, Kernel, KernelTerm, Kind, Method, Options, Question, Source};

use crate::support::*;

fn input(correlation: Correlation) -> GaussianInput {
    GaussianInput::new(&link([gaussian(correlation)], 11.0)).unwrap()
}

fn kernel(terms: &[KernelTerm], window: Option<f64>, weights: &[f64]) -> Correlation {
    let mut kernel = Kernel::default();
    (kernel.terms, kernel.window, kernel.weights) = (terms.to_vec(), window, weights.to_vec());
    Correlation::kernel(&kernel).unwrap()
}

fn ringing() -> KernelTerm {
    let mut term = KernelTerm::new(1.0, 2.0);
    (term.power, term.period, term.phase) = (1, Some(3.0), 0.4);
    term
}

#[test]
fn kernels_match_their_definition_by_brute_force() {
    const STEP: f64 = 0.005;
    let terms = |t: f64| t / 2.0 * (-t / 2.0).exp() * (std::f64::consts::TAU * t / 3.0 + 0.4).cos() + 0.5 * (-t).exp();
    let window = |t: f64| if t < 0.5 { 1.0 } else { f64::from(t < 1.0) * 3.0 };
    let both = |t: f64| {
        (0..200)
            .map(|i| STEP * (f64::from(i) + 0.5))
            .map(|u| window(u) * if t > u + 1e-9 { terms(t - u) } else { f64::from(t > u - 1e-9) * terms(0.0) / 2.0 })
            .sum()
    };
    let all = [ringing(), KernelTerm::new(0.5, 1.0)];
    let cases: [(&dyn Fn(f64) -> f64, _); 3] = [
        (&terms, kernel(&all, None, &[])),
        (&window, kernel(&[], Some(1.0), &[1.0, 3.0])),
        (&both, kernel(&all, Some(1.0), &[1.0, 3.0])),
    ];
    for (response, correlation) in cases {
        let h: Vec<f64> = (0..12_000).map(|i| response(STEP * (f64::from(i) + 0.5))).collect();
        let covariance = |lag: usize| h.iter().zip(&h[lag..]).map(|(a, b)| a * b).sum::<f64>();
        let input = input(correlation);
        for lag in [40, 140, 500] {
            assert!((input.autocovariance(STEP * lag as f64).unwrap() - covariance(lag) / covariance(0)).abs() < 1e-4);
        }
        // Equation (3.10).
        assert_close(input.beta(500.0).unwrap(), 0.5 * STEP * h.iter().sum::<f64>().powi(2) / covariance(0), 1e-3);
    }
}

#[test]
fn slotted_processes_have_their_textbook_correlations() {
    let arma = input(Correlation::arma(&[0.8], &[0.3], 2.0).unwrap());
    let first = (1.0 + 0.24) * 1.1 / (1.0 + 0.48 + 0.09);
    assert_close(arma.autocovariance(6.0).unwrap(), first * 0.64, 1e-12);
    assert_close(arma.arrival_variance(4.0).unwrap(), 4.0 * (2.0 + 2.0 * first), 1e-12);
    assert_close(arma.beta(1e4 + 1.0).unwrap(), 2.0 * (0.5 + first / 0.2), 1e-12);
    let fractional = input(Correlation::fractional(0.8, 1.0).unwrap());
    assert_close(fractional.autocovariance(1.0).unwrap(), 2f64.powf(0.6) - 1.0, 1e-12);
    assert_close(fractional.arrival_variance(1e5).unwrap(), 1e8, 1e-7);
    assert!(Correlation::arma(&[0.5, 0.6], &[], 1.0).is_err());
}

#[test]
fn beta_goes_negative_only_for_a_ringing_kernel() {
    assert!(input(Correlation::exponential(1.0).unwrap()).beta_stays_non_negative());
    assert!(!input(kernel(&[ringing()], None, &[])).beta_stays_non_negative());
}

#[test]
fn a_markov_source_has_the_asymptotic_variance_of_its_variance_function() {
    let queue = link([four_state(10, 0.5)], 30.0);
    let expected = queue.answer(&Question::describe()).unwrap().get(statmux::Metric::AsymptoticVariance).unwrap().value;
    assert_close(2.0 * GaussianInput::new(&queue).unwrap().beta(1e3).unwrap(), expected, 1e-10);
}

#[test]
fn the_bounds_enclose_the_spectral_solution_for_two_components() {
    let slow =
        Class::new("slow", 1, Source::gaussian(5.0, 0.7, Correlation::exponential(5.0).unwrap()).unwrap()).unwrap();
    let queue = link([gaussian(Correlation::exponential(1.0).unwrap()), slow], 16.5);
    let question = Question::overflow([2.0, 10.0].map(statmux::Size::Amount)).unwrap();
    let [lower, middle, upper] =
        [Method::GaussianLower, Method::OuSpectral, Method::GaussianUpper].map(|method| ask(&queue, &question, method));
    for i in 0..2 {
        assert_eq!([lower[i].kind, upper[i].kind], [Kind::LowerBound, Kind::UpperBound]);
        assert!(middle[i].error.unwrap() <= 2e-3 * middle[i].value);
        assert!(
            lower[i].value < middle[i].value
                && middle[i].value < upper[i].value
                && upper[i].value < 1.3 * middle[i].value
        );
    }
}

#[test]
fn the_spectral_loss_is_the_limit_of_many_on_off_sources() {
    let spectral = ask(
        &buffered(&link([gaussian(Correlation::exponential(1.0).unwrap())], 11.0), 2.0),
        &Question::loss(),
        Method::OuSpectral,
    );
    // 2,500 sources with the same variance and memory have a mean of 50.
    let binomial = exact(&buffered(&link([on_off(2500, 0.04, 2.0, 2.0)], 51.0), 2.0), &Question::loss());
    assert_close(10.0 * spectral[0].value, 50.0 * binomial, 3e-3);
}

#[test]
fn long_memory_is_refused_where_a_decay_rate_is_needed() {
    let queue = link([gaussian(Correlation::fractional(0.8, 1.0).unwrap())], 11.0);
    let error = queue.answer_with(&above(5.0), Method::Diffusion, &Options::default()).unwrap_err();
    assert!(error.kind() == ErrorKind::NotApplicable && error.to_string().contains("long memory"));
    assert!(
        ask(&queue, &above(5.0), Method::GaussianLower)[0].value
            < ask(&queue, &above(5.0), Method::GaussianUpper)[0].value
    );
}
