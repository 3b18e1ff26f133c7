//! Forecasts of one link and of many, and what else is made of monitoring data.

use crate::support::{project_root, run, run_in, run_on};

const UPLINK: &str = "examples/monitoring/uplink.log";

/// So many weeks by the hour, up to 29 December 2025, with a busy hour that ends at this rate and grows by 30% a year.
fn hourly(weeks: i32, mbit: f64) -> String {
    let row = |back: i32| {
        let daily = 0.7 + 0.3 * (std::f64::consts::TAU * f64::from(back - 4) / 24.0).cos();
        format!("{},{:.4}\n", 1_766_966_400 - 3600 * back, mbit * daily * 1.3f64.powf(-f64::from(back) / 8766.0))
    };
    (1..=168 * weeks).rev().map(row).fold("time,Mbit/s\n".into(), |text, row| text + &row)
}

#[test]
fn the_date_comes_with_its_interval() {
    let found = run_on(hourly(52, 500.0), "forecast - --capacity 1Gbps --limit 65% --format json");
    let row = &found.rows("time_to_upgrade")[0];
    let [low, date, high] = ["date_low", "date", "date_high"].map(|key| row[key].as_str().unwrap());
    assert!(low < date && date < high && ("2026-12-20".."2027-01-08").contains(&date), "{row}");
    assert_eq!((row["kind"].as_str(), row["confidence"].as_f64()), (Some("estimate"), Some(0.9)));

    let narrow = run_on(hourly(52, 500.0), "forecast - --capacity 1Gbps --limit 65% --confidence 0.5 --format json");
    assert!(narrow.rows("time_to_upgrade")[0]["low"].as_f64() > row["low"].as_f64());
}

#[test]
fn a_folder_and_a_list_give_the_most_urgent_first() {
    let folder = tempfile::tempdir().unwrap();
    let links = folder.path().join("links");
    std::fs::create_dir(&links).unwrap();
    let files = [("a.csv", hourly(30, 300.0)), ("b.csv", hourly(30, 900.0)), ("c.csv", hourly(30, 600.0))];
    for (name, text) in files.into_iter().chain([("bad.csv", "nonsense".into()), ("index.html", String::new())]) {
        std::fs::write(links.join(name), text).unwrap();
    }
    let order = |arguments: &str| {
        let found = run_in(folder.path(), &format!("forecast {arguments} --format json"), b"");
        (Vec::from_iter(found.rows("safe_load").iter().map(|row| row["input"].as_str().unwrap().to_string())), found)
    };
    let (names, found) = order("links --capacity 1Gbps");
    assert_eq!(names, ["links/b.csv", "links/c.csv", "links/a.csv"]);
    found.assert_fails(2, &["bad.csv"]);
    assert!(!found.stderr.contains("index.html") && found.rows("weekly_busy_hour").is_empty());

    let list = "sep=;\nName;File;Capacity;limit;site\n=a;links/a.csv;400 Mbit/s;50%;x\nb;links/b.csv;10 Gbit/s;;y\nc;;1 Gbit/s;;z\n";
    std::fs::write(folder.path().join("list.csv"), list).unwrap();
    let (names, found) = order("list.csv --peak 1Gbps --slow 1%");
    assert_eq!(names, ["=a", "b"]);
    assert_eq!(Vec::from_iter(found.rows("safe_load").iter().map(|row| row["kind"].clone())), ["assumed", "exact"]);
    found.assert_fails(2, &["list.csv, line 5", "no file", "\"site\""]);
    assert!(run_in(folder.path(), "forecast list.csv --format csv", b"").stdout.contains(",'=a,"));
}

#[test]
fn an_rrd_and_its_dump_give_every_archive() {
    let folder = project_root().join("crates/statmux-cli/tests/exports");
    for file in ["rrdtool.rrd", "rrdtool-dump.xml"] {
        let ask = |question: &str| run_in(&folder, &format!("{question} {file} --unit B/s --format json"), b"");
        // The update i brought 1000 + 10 i bytes a second. The first three fall in a row that is unknown.
        let (described, bits) =
            (ask("describe --series in"), 8.0 * 300.0 * f64::from((4..=121).map(|i| 1000 + 10 * i).sum::<i32>()));
        assert!((described.value("volume") / bits - 1.0).abs() < 1e-3);
        assert_eq!((described.value("duration"), described.value("interval")), (118.0 * 300.0, 300.0));
        assert_eq!(ask("forecast").value("percentile_95"), 8.0 * 2200.0);
        assert_eq!(ask("forecast --direction out").value("busy_hour_rate"), 800.0);
    }
    let whole = std::fs::read(folder.join("rrdtool.rrd")).unwrap();
    run_on(&whole[..whole.len() - 8], "describe - --unit B/s").assert_fails(2, &["cut short"]);
}

#[test]
fn a_scenario_s_log_is_forecast_from_all_its_tiers() {
    let scenario = format!(
        "[link]\ncapacity = \"10 Gbit/s\"\n[[source]]\nmodel = \"trace\"\nfile = \"{UPLINK}\"\nseries = \"in\"\n"
    );
    let direct = run(&format!("forecast {UPLINK} --capacity 10Gbps --format json"));
    assert_eq!(run_on(scenario, "forecast - --format json").value("time_to_upgrade"), direct.value("time_to_upgrade"));
}

#[test]
fn a_buffer_in_packets_counts_those_of_the_capture() {
    let capture = "crates/statmux-cli/tests/exports/loopback.pcap";
    let safe_load = |buffer: &str| {
        let arguments =
            format!("forecast {UPLINK} --capacity 10Gbps --capture {capture} --buffer {buffer} --format json");
        run(&arguments).rows("safe_load").remove(0)
    };
    let described = run(&format!("describe {capture} --format json"));
    let buffer = safe_load("100000packets")["buffer"].as_f64().unwrap();
    assert!((buffer * described.value("samples") / described.value("volume") / 1e5 - 1.0).abs() < 1e-9);
}

#[test]
fn averages_size_no_buffer() {
    let sized = run(&format!("size buffer {UPLINK} --series in --capacity 10Gbps --loss 0.01"));
    assert!(
        sized.stdout.contains("lower-bound") && sized.stdout.contains("Averages over 5 min cannot size the buffer")
    );

    let page = run(&format!("report {UPLINK} --capacity 10Gbps --peak 1Gbps -o -")).stdout;
    assert!(page.contains("<p>Upgrade by 2027-") && page.contains("A usual day") && !page.contains("buffer needs"));
    let for_a_loss = run(&format!("report {UPLINK} --series in --loss 0.01 -o - --budget 2s"));
    assert!(for_a_loss.stdout.contains("with a buffer of 0 B") && for_a_loss.stderr.contains("none is counted on"));
}

#[test]
fn a_trace_s_description_is_short_unless_all_is_asked_for() {
    let table = |flags: &str| run(&format!("describe {UPLINK} --series in {flags}")).stdout;
    assert!(table("").lines().count() < 13 && !table("").contains("skewness") && table("--all").contains("skewness"));
}

#[test]
fn what_a_forecast_cannot_use_is_refused() {
    for (flags, words) in [
        ("--capacity 10Gbps --buffer 10ms", "capture"),
        ("--capacity 10Gbps --limit 80", "80%"),
        ("--capacity 10Gbps --growth 30", "30%"),
        ("--capacity 10Gbps --limit 0.5 --peak 1Gbps", "give one"),
        ("--capacity 10Gbps --slow 1%", "peak"),
        ("--capacity 10Gbps --count 5", "--count"),
        ("--peak 1Gbps", "--capacity"),
        ("--capacity 10Gbps --capture crates/statmux-cli/tests/exports/loopback.pcap", "--buffer"),
        ("--capacity 10Gbps --capture examples/access.log --buffer 10ms", "must agree"),
    ] {
        run(&format!("forecast {UPLINK} {flags}")).assert_fails(2, &[words]);
    }
    run("forecast examples/uplink.toml").assert_fails(2, &["monitoring data"]);
    run("forecast").assert_fails(2, &["monitoring data"]);
}
