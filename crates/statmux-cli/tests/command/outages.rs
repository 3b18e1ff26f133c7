//! Outages and contracts, as they are typed.

use crate::support::{run, run_on};

const QUEUE: &str = "--constant 1000events/s --capacity 1500events/s";

#[test]
fn flags_say_what_the_table_does_and_change_only_their_own_keys() {
    let value = |command: &str| run(&format!("overflow {command} --level 7e5events --format json")).value("overflow");
    assert_eq!(value("examples/consumer.toml"), value(&format!("{QUEUE} --outage-every 7d --outage-lasts 10min")));
    let flags = "--outage-lasts 20min --outage-capacity 50% --outage-scv 1";
    assert_eq!(value(&format!("examples/consumer.toml {flags}")), value(&format!("{QUEUE} --outage-every 7d {flags}")));
    run(&format!("delay {QUEUE} --outage-lasts 10min")).assert_fails(2, &["--outage-every"]);
    run(&format!("delay {QUEUE} --outage-every 1d --outage-lasts 1h --outage-capacity 150%"))
        .assert_fails(2, &["--outage-capacity"]);
}

#[test]
fn a_recovery_takes_the_scenarios_outage_unless_it_is_given_its_own() {
    assert_eq!(run("recover examples/consumer.toml --format json").value("backlog"), 6e5);
    let degraded = run(&format!("recover {QUEUE} --outage 1min,2min --outage-capacity 400events/s --format json"));
    assert_eq!(
        Vec::from_iter(degraded.rows("drain_time").iter().map(|row| row["value"].as_f64().unwrap())),
        [72.0, 144.0]
    );
    run(&format!("recover {QUEUE}")).assert_fails(2, &["--outage"]);
}

#[test]
fn faults_in_the_tables_name_their_line() {
    let source = "[[source]]\nmodel = \"constant\"\nrate = 1\n";
    run_on(format!("[link.outage]\nevery = 9\nlast = 1\n{source}"), "describe -")
        .assert_fails(2, &["line 3", "did you mean lasts"]);
    run_on(format!("[link.outage]\nevery = 9\n{source}"), "describe -").assert_fails(2, &["line 1", "lasts"]);
    run_on("[[source]]\nmodel = \"token-bucket\"\nrate = 2\nburst = 1\npeak = 1\n", "describe -")
        .assert_fails(2, &["line 5", "above the rate"]);
}

#[test]
fn answers_that_an_ordinary_outage_would_belie_are_warned_of() {
    let warned = |question: &str, words: &str| run(question).stderr.contains(words);
    assert!(warned("size buffer examples/consumer.toml --loss 1e-3", "only because outages are rare"));
    assert!(!warned("size buffer examples/consumer.toml --loss 1e-9", "only because outages are rare"));
    assert!(warned("recover examples/consumer.toml --outage-scv 1", "many last longer"));
    assert!(warned("recover examples/access.log --capacity 5/s --outage 1h --budget 1s", "longer than the trace"));
}
