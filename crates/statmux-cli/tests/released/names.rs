//! The variants that have names, which JSON, CSV and flags are made of.

use statmux::{Family, Kind, Method, Metric, Stop, WarningKind};

/// Checks each variant's name and how it is displayed, and gives the variants.
macro_rules! assert_names {
    ($type:ident { $($variant:ident = $name:literal,)* }) => {{
        $(assert_eq!(($type::$variant.name(), $type::$variant.to_string().as_str()), ($name, $name));)*
        [$($type::$variant),*]
    }};
}

#[test]
fn each_family_keeps_its_name() {
    let released = assert_names!(Family {
        Markov = "markov",
        OnOff = "on-off",
        Ar = "ar",
        Arma = "arma",
        OuSum = "ou",
        Fractional = "fgn",
    });
    for one in released {
        assert!(Family::ALL.contains(&one));
        assert_eq!(one.name().parse(), Ok(one));
    }
}

#[test]
fn each_kind_keeps_its_name() {
    assert_names!(Kind {
        Exact = "exact",
        Measured = "measured",
        Estimate = "estimate",
        UpperBound = "upper-bound",
        LowerBound = "lower-bound",
        Approximation = "approximation",
    });
}

#[test]
fn each_method_keeps_its_name() {
    let released = assert_names!(Method {
        Exact = "exact",
        Replay = "replay",
        Simulate = "simulate",
        OuSpectral = "ou-spectral",
        Martingale = "martingale",
        GaussianUpper = "gaussian-upper",
        GaussianLower = "gaussian-lower",
        ManySources = "many-sources",
        Diffusion = "diffusion",
        OuDominant = "ou-dominant",
        Fbdcle = "fbdcle",
        Ibdcle = "ibdcle",
        SimulateCells = "simulate-cells",
    });
    for one in released {
        assert!(Method::ALL.contains(&one));
        assert_eq!(one.name().parse(), Ok(one));
    }
}

#[test]
fn each_metric_keeps_its_name() {
    assert_names!(Metric {
        MeanRate = "mean_rate",
        PeakRate = "peak_rate",
        RateVariance = "rate_variance",
        AsymptoticVariance = "asymptotic_variance",
        Load = "load",
        Saturation = "saturation",
        DecayRate = "decay_rate",
        Samples = "samples",
        Duration = "duration",
        Volume = "volume",
        Interval = "interval",
        RateQuantile = "rate_quantile",
        Burstiness = "burstiness",
        PeakToMean = "peak_to_mean",
        Autocorrelation = "autocorrelation",
        Hurst = "hurst",
        Skewness = "skewness",
        GaussianDistance = "gaussian_distance",
        Drift = "drift",
        DailyCycle = "daily_cycle",
        Count = "count",
        CountBeside = "count_beside",
        Overflow = "overflow",
        Loss = "loss",
        MeanContent = "mean_content",
        MeanDelay = "mean_delay",
        DelayQuantile = "delay_quantile",
        Capacity = "capacity",
        Buffer = "buffer",
        BufferDelay = "buffer_delay",
        CapacityPerSource = "capacity_per_source",
        MultiplexingGain = "multiplexing_gain",
        LostVolume = "lost_volume",
        CumulativeLoss = "cumulative_loss",
        MeanActive = "mean_active",
        ActiveProbability = "active_probability",
        RateProbability = "rate_probability",
        SaturationLower = "saturation_lower",
        SaturationUpper = "saturation_upper",
        RelaxationTime = "relaxation_time",
        QueueRelaxationTime = "queue_relaxation_time",
    });
}

#[test]
fn each_stop_keeps_its_name() {
    assert_names!(Stop {
        Precision = "precision",
        Budget = "budget",
        Replications = "replications",
        Interrupt = "interrupt",
    });
}

#[test]
fn each_warning_kind_keeps_its_name() {
    assert_names!(WarningKind {
        Accuracy = "accuracy",
        Method = "method",
        Model = "model",
        Data = "data",
    });
}
