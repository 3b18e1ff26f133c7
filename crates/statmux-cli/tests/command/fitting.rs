//! From a trace to a scenario that every command reads.

use crate::support::{project_root, run_in};

#[test]
fn every_family_writes_a_scenario_with_the_trace_s_mean() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &str| run_in(folder.path(), arguments, b"");
    run(&format!(
        "simulate '{}/examples/voice.toml' --duration 200s --step 100ms -o voice.csv",
        project_root().display()
    ));
    let mean = run("describe voice.csv --format json").value("mean_rate");
    for family in ["markov", "on-off", "ar", "arma", "ou", "fgn"] {
        run(&format!("fit voice.csv --model {family} -o {family}.toml"))
            .assert_fails(0, &[&format!("chosen: {family}")]);
        assert!(
            (run(&format!("describe {family}.toml --format json")).value("mean_rate") / mean - 1.0).abs() < 1e-6,
            "{family}"
        );
    }
    run("fit voice.csv -o ar.toml").assert_fails(2, &["--force"]);

    let scenario = "[link]\ncapacity = '10 Mbit/s'\nbuffer = '100 ms'\n[[source]]\nname = 'trunks'\nmodel = 'trace'\nfile = 'voice.csv'";
    std::fs::write(folder.path().join("copies.toml"), scenario).unwrap();
    assert_eq!(run("admit copies.toml --loss 1e-3 --format json").value("count"), 7.0);
}
