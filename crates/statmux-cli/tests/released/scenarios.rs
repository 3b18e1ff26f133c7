//! Scenario files of format version 1. Those named `fitted` are as the released `fit` wrote them.

use crate::support::json_of;

/// Leaves room for another order of summing, but not for another reading of a number.
const ROUNDING: f64 = 1e-9;

#[test]
fn each_file_opens_to_the_same_mean_rate() {
    for (file, released) in [
        ("cells.toml", 7.0),
        ("failover.toml", 176470588.2352941),
        ("fitted-ar.toml", 1309213.08),
        ("fitted-arma.toml", 1309213.08),
        ("fitted-fgn.toml", 1309213.08),
        ("fitted-markov.toml", 1286047.849876166),
        ("fitted-on-off.toml", 1309213.0738183644),
        ("fitted-ou.toml", 1309213.08),
        ("four-state-100-hyper.toml", 260.05776340110907),
        ("ou.toml", 10.0),
        ("poisson-bursts.toml", 4.0),
        ("trace.toml", 3737706.2977697994),
        ("voice.toml", 1300566.8662674648),
    ] {
        let json = json_of(&format!("describe {file}"));
        let row = json["results"].as_array().unwrap().iter().find(|row| row["metric"] == "mean_rate").unwrap();
        assert!((row["value"].as_f64().unwrap() / released - 1.0).abs() < ROUNDING, "{file}: {row}");
    }
}
