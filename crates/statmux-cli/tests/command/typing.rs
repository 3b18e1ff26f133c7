//! What a user may leave out or list, and what is printed back.

use serde_json::Value;

use crate::support::{run, run_on};

const SUBSCRIBERS: &str = "--count 250 --peak 100Mbps --mean 3Mbps";

fn after<'a>(text: &'a str, words: &str) -> Vec<&'a str> {
    text.split(words).nth(1).unwrap_or_else(|| panic!("{text}")).split_whitespace().collect()
}

#[test]
fn a_size_as_printed_meets_its_target() {
    for exponent in 3..=9 {
        let (target, traffic) = (10f64.powi(-exponent), format!("{SUBSCRIBERS} --mean-on 2s"));
        let loss = |link: String| run(&format!("loss {traffic} {link} --format json")).value("loss");
        let printed = run(&format!("size capacity {traffic} --buffer 10ms --loss {target}")).stdout;
        let buffer = after(&printed, "with a buffer of")[..2].concat();
        for words in ["\ncapacity  ", "the link needs"] {
            let capacity = after(&printed, words)[..2].concat();
            assert!(loss(format!("--capacity {capacity} --buffer 10ms")) <= target, "{printed}");
            assert!(loss(format!("--capacity {capacity} --buffer {buffer}")) <= target, "{printed}");
        }
        let printed = run(&format!("size buffer {traffic} --capacity 1.3Gbps --loss {target}")).stdout;
        for words in ["\nbuffer  ", "\nbuffer delay", "the buffer needs", "sends in"] {
            let buffer = after(&printed, words)[..2].concat();
            assert!(
                loss(format!("--capacity 1.3Gbps --buffer {}", buffer.trim_end_matches('.'))) <= target,
                "{printed}"
            );
        }
    }
}

#[test]
fn a_large_count_is_printed_whole() {
    let admit = "admit --peak 1 --activity 0.1 --capacity 1234567 --buffer 0 --loss 0";
    assert_eq!(run(admit).stdout.matches("1234567").count(), 2);
}

#[test]
fn everything_that_is_missing_is_in_one_message() {
    run("size capacity --count 5").assert_fails(2, &["--peak", "--mean", "--buffer", "--loss"]);
    run("overflow --peak 1 --mean 0.1").assert_fails(2, &["--count", "--capacity", "--level"]);
    run("admit examples/kosten.toml").assert_fails(2, &["--class", "type-2", "--buffer", "--loss"]);
    let two = "[[source]]\nmodel = 'on-off'\n[[source]]\nmodel = 'gaussian'\nhurst = 0.7\n";
    run_on(two, "describe -").assert_fails(2, &["line 1", "peak", "activity", "line 3", "sd", "interval"]);
    let uncounted = "[[source]]\nmodel = 'on-off'\npeak = 1\nmean = 0.1\n";
    run_on(uncounted, "loss -").assert_fails(2, &["line 1", "needs count", "--capacity", "--buffer"]);
    run(&format!("delay {SUBSCRIBERS} --capacity 1Gbps")).assert_fails(2, &["--mean-on"]);
    run(&format!("simulate {SUBSCRIBERS}")).assert_fails(2, &["--mean-on"]);
}

#[test]
fn a_burst_may_be_a_volume_and_items_have_many_names() {
    let loss = |traffic: &str| run(&format!("loss {traffic} --format json")).value("loss");
    let [by_time, by_volume] =
        ["2s", "25MB"].map(|burst| loss(&format!("{SUBSCRIBERS} --mean-on {burst} --capacity 1.5Gbps --buffer 10ms")));
    assert_eq!(by_time, by_volume);
    let bare = loss("--count 9 --peak 20 --mean 2 --mean-on 3 --capacity 50 --buffer 40");
    let named = "--count 9 --peak 20r/s --mean 120r/m --mean-on 60events --capacity 50requests/s --buffer 40messages";
    assert!((loss(named) / bare - 1.0).abs() < 1e-12);
    // In a header they are everyday words.
    let table = "request_time_ms,request_bytes\n0,1\n500,1\n";
    assert_eq!(run_on(table, "describe - --format json").value("mean_rate"), 16.0);
}

#[test]
fn counts_and_rates_take_lists_with_flags_and_with_a_file() {
    let capacities = |traffic: &str| {
        let rows = run(&format!("size capacity {traffic} --buffer 10ms --loss 1e-4 --format json")).rows("capacity");
        rows.iter().map(|row| (row["source_count"].as_u64(), row["value"].as_f64().unwrap())).collect::<Vec<_>>()
    };
    let listed = capacities("--count 200:250:50 --peak 100Mbps --activity 3% --mean-on 2s");
    for found in [&listed, &capacities("examples/uplink.toml --count subscribers=200,250")] {
        assert_eq!((found[0].0, found[1].0), (Some(200), Some(250)));
        assert!(found[0].1 < found[1].1 && (found[1].1 / 1695366692.96 - 1.0).abs() < 1e-8);
    }
    let partly = run("loss examples/uplink.toml --mean 3Mbps,300Mbps");
    partly.assert_fails(2, &["mean 300 Mbit/s", "below the peak"]);
    assert!(partly.stdout.contains("With a mean of 3 Mbit/s"), "{}", partly.stdout);
}

#[test]
fn coarse_data_gets_one_warning_and_the_closing_sentence_says_so() {
    let series: String = (0..200).filter(|&i| i != 50).map(|i| format!("{},{}\n", 300 * i, 50 + i * 7 % 31)).collect();
    let size =
        |format: &str| run_on(&series, &format!("size capacity - --unit Mbit/s --buffer 10ms --loss 1e-4 {format}"));
    let printed = size("");
    assert_eq!(printed.stderr.matches("warning:").count(), 1, "{}", printed.stderr);
    assert!(printed.stdout.lines().last().unwrap().contains("cannot support this answer: averages over 5 min"));
    let json: Value = serde_json::from_str(&size("--format json").stdout).unwrap();
    assert_eq!((json["warnings"].as_array().unwrap().len(), &json["results"][0]["caveat"]), (1, &"coarse-data".into()));
    assert!(json["notes"].to_string().contains("gap"), "{json}");
}

#[test]
fn a_flag_for_sources_means_what_the_key_would_in_the_file() {
    let file = |count: &str, peak: &str| {
        format!(
            "[[source]]\nmodel = 'on-off'\ncount = {count}\npeak = '{peak}'\nactivity = 0.1\nmean_on = '1 MB'\ninitial = 9"
        )
    };
    let loss = |text: String, flags: &str| {
        run_on(text, &format!("loss - --capacity 900Mbps --buffer 1MB --time 50ms --format json {flags}")).value("loss")
    };
    let changed = loss(file("20", "100Mbps"), "--count 30 --peak 200Mbps");
    assert!((changed / loss(file("30", "200Mbps"), "") - 1.0).abs() < 1e-9);
    run("admit examples/failover.toml --loss 1e-3 --count 10").assert_fails(2, &["count is what this question finds"]);
    let partly = run("describe --count 1 --peak 2,100 --mean 3 --format json");
    assert_eq!((partly.status, partly.value("peak_rate")), (2, 100.0));
}
