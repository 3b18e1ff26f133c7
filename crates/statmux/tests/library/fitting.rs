//! Fits recover the models that their traces were simulated from.

use statmux::{
    Class, Correlation, Family, FittedModel, Kind, Method, Metric, Multiplexer, Options, PathOf, Question, Source,
    Target, Trace,
};

use crate::support::*;

fn simulated<const N: usize>(classes: [Class; N], steps: f64) -> Trace {
    let mut samples = Vec::new();
    let keep = |sample: statmux::Sample| {
        samples.push((1.0, sample.rate));
        true
    };
    Multiplexer::new(classes).unwrap().sample_path(PathOf::Sources, Some(1.0), &lasting(steps), keep).unwrap();
    Trace::series(samples).unwrap()
}

fn fitted(trace: &Trace, family: Family) -> FittedModel {
    trace.fit(&[family], &Options::default()).unwrap().remove(0).model
}

#[test]
fn ar_and_arma_coefficients_are_recovered_with_their_orders() {
    for (family, ar, ma) in [(Family::Ar, vec![0.5, 0.3], vec![]), (Family::Arma, vec![0.8], vec![0.4])] {
        let trace = simulated([gaussian(Correlation::arma(&ar, &ma, 1.0).unwrap())], 6e4);
        let FittedModel::Arma { ar: found_ar, ma: found_ma, sd, .. } = fitted(&trace, family) else { panic!() };
        assert_eq!((found_ar.len(), found_ma.len()), (ar.len(), ma.len()));
        found_ar
            .iter()
            .chain(&found_ma)
            .zip(ar.iter().chain(&ma))
            .for_each(|(found, known)| assert_close(*found, *known, 0.05));
        assert_close(sd, 1.0, 0.03);
    }
}

#[test]
fn the_hurst_parameter_is_recovered() {
    let trace = simulated([gaussian(Correlation::fractional(0.8, 1.0).unwrap())], 6e4);
    let FittedModel::Fractional { hurst, sd, .. } = fitted(&trace, Family::Fractional) else { panic!() };
    assert_close(hurst, 0.8, 0.03);
    assert_close(sd, 1.0, 0.08);
}

#[test]
fn two_ou_components_are_recovered() {
    let slow =
        Class::new("slow", 1, Source::gaussian(5.0, 0.6, Correlation::exponential(200.0).unwrap()).unwrap()).unwrap();
    let FittedModel::OuSum { components, .. } =
        fitted(&simulated([gaussian(Correlation::exponential(4.0).unwrap()), slow], 2e5), Family::OuSum)
    else {
        panic!()
    };
    assert_eq!(components.len(), 2);
    for (found, known) in components.iter().zip([(1.0, 4.0), (0.6, 200.0)]) {
        assert_close(found.0, known.0, 0.1);
        assert_close(found.1, known.1, 0.3);
    }
}

#[test]
fn on_off_sources_are_recovered() {
    let FittedModel::OnOff { count, peak, mean_on, mean_off, .. } =
        fitted(&simulated([on_off(8, 2.0, 10.0, 30.0)], 4e5), Family::OnOff)
    else {
        panic!()
    };
    assert_eq!(count, 8);
    [(peak, 2.0), (mean_on, 10.0), (mean_off, 30.0)]
        .into_iter()
        .for_each(|(found, known)| assert_close(found, known, 0.06));
}

#[test]
fn the_markov_model_keeps_the_moments_and_sizes_like_the_source() {
    let classes = || [on_off(12, 1.0, 3.0, 9.0), on_off(3, 2.0, 150.0, 300.0)];
    let trace = simulated(classes(), 5e4);
    let model = Multiplexer::new(fitted(&trace, Family::Markov).classes().unwrap()).unwrap();
    let measured = Multiplexer::new([Class::new("trace", 1, Source::trace(trace)).unwrap()]).unwrap();
    let described =
        |traffic: &Multiplexer, metric| traffic.answer(&Question::describe()).unwrap().get(metric).unwrap().value;
    assert_close(described(&model, Metric::MeanRate), described(&measured, Metric::MeanRate), 1e-9);
    assert_close(described(&model, Metric::RateVariance), described(&measured, Metric::RateVariance), 0.08);

    let sized = |traffic: &Multiplexer, loss| {
        buffered(traffic, 30.0)
            .answer(&Question::least_capacity(Target::Loss(loss)).unwrap())
            .unwrap()
            .answers
            .remove(0)
    };
    let source = Multiplexer::new(classes()).unwrap();
    assert_close(sized(&model, 1e-3).value, sized(&source, 1e-3).value, 0.06);
    let (supported, extrapolated) = (sized(&measured, 1e-3), sized(&measured, 1e-7));
    assert!(supported.method == Method::Replay && supported.interval.is_some_and(|(low, high)| low < high));
    assert_eq!(extrapolated.kind, Kind::Approximation);
    assert_close(extrapolated.value, sized(&source, 1e-7).value, 0.1);
}

#[test]
fn copies_of_a_long_trace_queue_like_its_source() {
    let trace = simulated([on_off(1, 1.0, 20.0, 40.0)], 2e5);
    let copies = buffered(&link([Class::new("copies", 12, Source::trace(trace)).unwrap()], 5.5), 10.0);
    let truth = exact(&buffered(&link([on_off(12, 1.0, 20.0, 40.0)], 5.5), 10.0), &Question::loss());
    // The one trace's own mean is off by about 2%, which moves the loss by about 15%.
    assert_close(copies.answer(&Question::loss()).unwrap().answers[0].value, truth, 0.3);
}
