//! Classes, priorities and targets, as people type them.

use crate::support::{run, run_in, run_on};

const SHARED: &str = include_str!("../reference/inputs/two-classes.toml");
const PRIORITY: &str = include_str!("../reference/inputs/priority.toml");

#[test]
fn a_table_shows_each_class_and_programs_get_their_one_row_unless_they_ask() {
    let table = run_on(SHARED, "loss -").stdout;
    assert!(
        table.contains("4.2% of the traffic is lost") && table.contains("5.81% of the traffic of \"data\" is lost"),
        "{table}"
    );
    assert_eq!(run_on(SHARED, "loss - --format json").rows("loss").len(), 1);
    let classes: Vec<_> =
        run_on(SHARED, "loss - --by-class --format json").rows("loss").iter().map(|row| row["class"].clone()).collect();
    assert_eq!(serde_json::json!(classes), serde_json::json!([null, "voice", "data"]));
    assert!(run_on(SHARED, "size capacity - --loss 1e-3").stdout.contains("\"data\": 0.146% of the traffic is lost"));
}

#[test]
fn a_size_names_the_target_that_binds() {
    let found = run("size capacity examples/branch.toml --queue fluid --format json");
    let (size, loss) = (&found.rows("capacity")[0], &found.rows("loss")[0]);
    assert_eq!((&size["class"], &size["kind"], &loss["binds"]), (&"data".into(), &"exact".into(), &true.into()));
    assert_eq!(Vec::from_iter(found.rows("late").iter().map(|row| row["delay"].as_f64())), [Some(0.002), Some(0.03)]);
    let in_one_queue = run("size capacity examples/branch.toml --queue fluid --one-queue").stdout;
    assert!(in_one_queue.contains("set by the delay target of \"voice\""), "{in_one_queue}");
}

#[test]
fn a_fluid_says_so_where_it_keeps_a_delay_of_a_few_packets_that_does_not_bind() {
    let found = run("size capacity examples/branch.toml --queue fluid --format json");
    assert!(found.stderr.contains("whole packets wait longer"), "{}", found.stderr);
    assert_eq!(found.rows("capacity")[0]["caveat"], "fluid");
}

#[test]
fn a_delay_is_a_target_on_the_command_line_too() {
    let size =
        run_on(PRIORITY, "size capacity - --class data --delay 2 --quantile 0.9 --format json").value("capacity");
    let wait = run_on(PRIORITY, &format!("delay - --class data --quantile 0.9 --capacity {size} --format json"));
    assert!((wait.value("delay_quantile") - 2.0).abs() < 1e-5);
    run_on(PRIORITY, "size capacity - --loss 1e-3 --quantile 0.9").assert_fails(2, &["--quantile", "--delay"]);
}

#[test]
fn a_wrong_key_of_service_is_named_with_its_line() {
    let with = |keys: &str| run_on(PRIORITY.replace("priority = 2", keys), "delay -");
    with("priority = 0").assert_fails(2, &["line 20", "counts from 1"]);
    with("weight = -1").assert_fails(2, &["line 20", "weight"]);
    with("target = 1e-3").assert_fails(2, &["line 20", "{ loss = 1e-3"]);
    with("target = { quantile = 0.9 }").assert_fails(2, &["line 20", "goes with a delay"]);
    with("target = { delay = 1, quantile = 99 }").assert_fails(2, &["line 20", "between 0 and 1"]);
    with("target = { los = 0.1 }").assert_fails(2, &["line 20", "loss"]);
}

#[test]
fn a_percentage_is_not_weighed_against_a_plain_number() {
    let mixed = PRIORITY.replace("priority = 1", "weight = \"60%\"").replace("priority = 2", "weight = 40");
    run_on(mixed, "delay -").assert_fails(2, &["percentage", "line"]);
}

#[test]
fn the_first_priority_has_the_speeds_of_a_link_of_its_own() {
    let found = run_on(PRIORITY, "speed - --class voice --format json");
    let alone = run("speed --count 5 --peak 1 --mean-on 1 --mean-off 2 --capacity 3.85 --format json");
    assert_eq!(found.rows("slow")[0]["kind"], "exact");
    assert!((found.value("slow") / alone.value("slow") - 1.0).abs() < 1e-12);
}

#[test]
fn traces_in_files_keep_their_own_times() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("voice.csv", "time,bytes\n1700000001,100\n1700000030,100\n");
    write("data.csv", "time,bytes\n1700000000,500\n1700000029,50\n");
    let class = |name, priority| {
        format!(
            "[[source]]\nname = '{name}'\nmodel = 'trace'\nfile = '{name}.csv'\nkind = 'packets'\npriority = {priority}\n"
        )
    };
    write("link.toml", &(class("voice", 1) + &class("data", 2)));
    let found = run_in(folder.path(), "delay link.toml --class voice --capacity 100B/s --format json", b"");
    assert_eq!((found.value("mean_delay"), &found.rows("mean_delay")[0]["kind"]), (2.0, &"measured".into()));
}
