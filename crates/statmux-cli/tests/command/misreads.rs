//! The ways in which a series gets misread: each is read rightly, or stopped with the flag that mends it.

use crate::support::{Run, run_on};

pub fn described(text: impl AsRef<[u8]>, flags: &str) -> Run {
    run_on(text, &format!("describe - --format json {flags}"))
}

/// The volume in bits, the duration and the peak rate, and that nothing was warned of but this.
#[track_caller]
pub fn assert_reads(text: impl AsRef<[u8]>, flags: &str, expected: &[f64], warning: &str) {
    let run = described(&text, flags);
    let shown = String::from_utf8_lossy(&text.as_ref()[..text.as_ref().len().min(400)]);
    assert_eq!(run.status, 0, "{shown}\n{}", run.stderr);
    for (metric, expected) in ["volume", "duration", "peak_rate"].iter().zip(expected) {
        let found = run.value(metric);
        assert!((found / expected - 1.0).abs() < 1e-6, "{metric} is {found}, not {expected}\n{shown}\n{}", run.stderr);
    }
    let warnings =
        Vec::from_iter(run.stderr.lines().filter(|line| line.starts_with("warning") && !line.contains("drifts")));
    let is_right =
        if warning.is_empty() { warnings.is_empty() } else { warnings.iter().any(|it| it.contains(warning)) };
    assert!(is_right, "{shown}\n{}", run.stderr);
}

pub fn rows(count: usize, row: impl Fn(usize) -> String) -> String {
    (0..count).map(|place| row(place) + "\n").collect()
}

/// From 100 to 160, in no rhythm of two or three.
pub fn level(place: usize) -> usize {
    100 + place * place % 7 * 10 + place % 5
}

pub fn sum_of_levels(places: std::ops::Range<usize>) -> f64 {
    places.map(level).sum::<usize>() as f64
}

#[test]
fn rows_that_share_a_time_are_told_apart() {
    let all = sum_of_levels(0..40);
    let coarse = rows(40, |i| format!("2024-03-01 12:00:{:02},{}", i / 4, level(i)));
    assert_reads(&coarse, "--unit bit/s", &[all / 4.0, 10.0, 144.0], "finer samples");
    assert_reads(&coarse, "--unit bit", &[all, 10.0], "added");

    let overlapping = rows(30, |i| format!("{},{}", 60 * i, level(i)))
        + &rows(20, |i| format!("{},{}", 60 * (i + 20), level(i + 20)));
    assert_reads(&overlapping, "--unit bit/s", &[60.0 * all, 2400.0], "");
    assert_reads(&overlapping, "--unit bit", &[all, 2400.0], "copies");

    let log = rows(40, |i| format!("{},{}", 1_700_000_000 + i / 2 * 2 + i % 8 / 7, level(i)));
    described(&log, "--unit B").assert_fails(2, &["--kind packets"]);
    assert_reads(&log, "--unit bit --kind packets", &[all, 39.0], "");
    assert_reads(&log, "--unit bit --kind series --missing idle", &[all, 40.0], "added");

    let interleaved = rows(40, |i| format!("{},{}", 300 * (i / 2), level(i) * (1 + i % 2 * 9)));
    let stacked = rows(40, |i| format!("{},{}", 300 * (i % 20), level(i)));
    for (text, unit) in [(&interleaved, "bit/s"), (&interleaved, "bit"), (&stacked, "bit/s"), (&stacked, "bit")] {
        described(text, &format!("--unit {unit}")).assert_fails(2, &["several series"]);
    }
    described(rows(30, |i| (i * i).to_string()), "--kind gaps").assert_fails(2, &["--kind packets"]);
    let gaps = rows(60, |i| format!("0.0{},{}", level(i), 1000 + i));
    described(&gaps, "--unit B").assert_fails(2, &["--kind gaps"]);
    described(&gaps, "--unit B --kind packets").assert_fails(2, &["--kind gaps"]);
}

#[test]
fn series_are_told_apart_by_ids_and_by_several_columns() {
    let even = (0..20).map(|i| level(2 * i)).sum::<usize>() as f64;
    for (header, shift) in [("ifIndex", 7), ("x", 0)] {
        let text = format!("time,{header},octets\n")
            + &rows(40, |i| format!("{},{},{}", 60 * (i / 2) + shift * (i % 2), 3 + i % 2, level(i)));
        described(&text, "--column octets").assert_fails(2, &["--series", "\"3\"", "\"4\""]);
        assert_reads(&text, "--column octets --series 3", &[8.0 * even, 1200.0], "");
    }
    let row = |i: usize| format!("{},192.0.2.{},{},{}", 60 * (i / 4), 1 + i / 2 % 2, ["in", "out"][i % 2], level(i));
    let (text, own) =
        ("time,node,way,bits\n".to_string() + &rows(40, row), (0..10).map(|i| level(4 * i + 1)).sum::<usize>() as f64);
    described(&text, "--series 192.0.2.1").assert_fails(2, &["192.0.2.1 in", "192.0.2.1 out"]);
    assert_reads(&text, "--series 192.0.2.1,out", &[own, 600.0], "");
    assert_reads(&text, "--series 192.0.2.1 --direction out", &[own, 600.0], "");
}

/// Rows `step` minutes apart from midnight, on a clock that jumps by so many minutes at the row `at`.
fn across_a_change(date: &str, step: usize, at: usize, jump: isize, value: impl Fn(usize) -> usize) -> Vec<String> {
    let row = |i: usize| {
        let minutes = (i * step).wrapping_add_signed(if i >= at { jump } else { 0 });
        format!("{date}-{:02} {:02}:{:02},{}\n", 20 + minutes / 1440, minutes / 60 % 24, minutes % 60, value(i))
    };
    (0..48).map(row).collect()
}

#[test]
fn summer_time_changes_neither_volume_nor_duration() {
    let all = sum_of_levels(0..48);
    for (step, at) in [(5, 24), (15, 8), (30, 6), (60, 3), (120, 2)] {
        for (date, jump) in [("2024-10", -60), ("2024-03", 60)] {
            let expected = [all * 60.0 * step as f64, 48.0 * 60.0 * step as f64];
            let mut lines = across_a_change(date, step, at, jump, level);
            assert_reads(lines.concat(), "--unit bit/s", &expected, "");
            lines.reverse();
            assert_reads(lines.concat(), "--unit bit/s", &expected, "");
            lines.reverse();
            lines.sort_by_key(|line| line[..16].to_string());
            assert_reads(lines.concat(), "--unit bit/s", &expected, "");
            let counter = across_a_change(date, step, at, jump, |i| 1000 * i).concat();
            assert_reads(
                counter,
                "--unit bit --kind counter",
                &[47_000.0, 47.0 * 60.0 * step as f64, 1000.0 / 60.0 / step as f64],
                "",
            );
        }
    }
    assert_reads(across_a_change("2024-10", 30, 28, -60, level).concat(), "--unit bit", &[all, 86_400.0], "not night");
    let outage = across_a_change("2024-03", 5, 24, 60, |i| 1000 * (i + if i >= 24 { 12 } else { 0 })).concat();
    assert_reads(outage, "--unit bit --kind counter", &[59_000.0, 59.0 * 300.0], "");
    assert_reads(
        across_a_change("2024-10", 5, 24, -60, level).concat(),
        "--unit bit --kind packets",
        &[all, 47.0 * 300.0],
        "",
    );
}

#[test]
fn clocks_are_read_in_their_many_spellings() {
    for times in [
        ["Nov  5 2023 01:59:00 CDT", "Nov  5 2023 01:00:00 CST", "Nov  5 2023 01:01:00 CST"],
        ["2024-03-31 00:59 GMT", "2024-03-31 02:00 BST", "2024-03-31 02:01 BST"],
        ["Dec 31 23:59:00", "Jan  1 00:00:00", "Jan  1 00:01:00"],
        ["28-02 23:59:00", "01-03 00:00:00", "01-03 00:01:00"],
        ["29-02 23:59:00", "01-03 00:00:00", "01-03 00:01:00"],
        ["31 déc. 2023 23:59", "1 janv. 2024 00:00", "1 janv. 2024 00:01"],
        ["202312312359", "202401010000", "202401010001"],
        ["2023年12月31日 23时59分00秒", "2024年1月1日 00时00分00秒", "2024年1月1日 00时01分00秒"],
    ] {
        for separator in [";", " "] {
            assert_reads(
                rows(3, |i| format!("{}{separator}{}", times[i], 10 + i)),
                "--unit bit/s",
                &[60.0 * 33.0, 180.0],
                "",
            );
        }
    }
    assert_reads(
        "Date,Hour,bits\n".to_string() + &rows(48, |i| format!("2024-05-{},{},7", 13 + i / 24, i % 24)),
        "",
        &[336.0, 172_800.0],
        "",
    );
    assert_reads("Time [min],bits\n0,1\n1,1\n95th percentile,1\n", "", &[2.0, 120.0], "");
    let with_others =
        "start,delta_time,time,bits\n".to_string() + &rows(9, |i| format!("2024-01-01 00:00:00,60,{},7", 60 * i));
    assert_reads(with_others, "--column bits", &[63.0, 540.0], "");
    assert_reads("frame.time_delta\tframe.len\n0\t10\n0.5\t10\n0.25\t10\n", "", &[240.0, 0.75], "");
}

#[test]
fn idle_time_is_told_from_unmeasured_time() {
    let sparse = [0, 1, 2, 5, 6, 10, 13, 14, 19].map(|time| format!("{},8\n", 60 * time)).concat();
    assert_reads(&sparse, "--unit bit", &[72.0, 540.0], "--missing idle");
    assert_reads(&sparse, "--unit bit --missing idle", &[72.0, 1200.0], "");
    let padded = rows(60, |i| format!("{},{}", 60 * i, if i < 30 { 0 } else { level(i) }));
    assert_reads(&padded, "--unit bit", &[sum_of_levels(30..60), 3600.0], "padding");
    assert_reads(&padded, "--unit bit --from 30min", &[sum_of_levels(30..60), 1800.0], "");
    let joined = "t,a,b\n".to_string() + &rows(20, |i| format!("{},{},\n{},,5", 60 * i, level(i), 60 * i + 7));
    assert_reads(joined, "--unit bit --column a", &[sum_of_levels(0..20), 1200.0], "");
    described(rows(9, |i| format!("0.04,{i}")), "--unit B").assert_fails(2, &["--kind gaps"]);
    let frames = rows(20, |i| format!("packet|pts_time={}|size=100", 0.04 * i as f64 + if i > 9 { 2.0 } else { 0.0 }));
    assert_reads(frames, "", &[16_000.0, 2.8, 20_000.0], "");
    let thinned =
        rows(40, |i| if i < 10 { format!("{},500", 300 * i) } else { format!("{},100", 2700 + 60 * (i - 9)) });
    assert_reads(thinned, "--unit bit", &[8000.0, 4800.0, 100.0 / 60.0], "");
}

#[test]
fn slivers_and_stale_readings_make_no_peak() {
    let counter = |times: &[f64], seen: &dyn Fn(f64) -> f64| {
        rows(times.len(), |i| format!("{},{}", times[i], 1e6 + 100.0 * seen(times[i])))
    };
    let flags = "--unit bit --kind counter";
    let early_poll = [0.0, 60.0, 120.0, 120.5, 180.0, 240.0];
    assert_reads(
        counter(&early_poll, &|time| time.ceil() + if time == 120.5 { 4.0 } else { 0.0 }),
        flags,
        &[24_000.0, 240.0, 6500.0 / 60.5],
        "",
    );
    let polls = Vec::from_iter((0..=60).map(|i| 15.0 * f64::from(i)));
    for scrape in [20.0, 30.0, 60.0] {
        assert_reads(
            counter(&polls, &|time| (time / scrape).floor() * scrape),
            flags,
            &[90_000.0, 900.0, 100.0],
            "scrape",
        );
    }
    assert_reads(
        counter(&polls, &|time| if time == 300.0 { 285.0 } else { time }),
        flags,
        &[90_000.0, 900.0, 100.0],
        "",
    );
    assert_reads(
        counter(&polls, &|time| if time == 300.0 { -1e4 } else { time }),
        flags,
        &[90_000.0, 900.0, 100.0],
        "",
    );
    let caught_up = rows(30, |i| format!("{i},{}", [0, 200].get(i.wrapping_sub(10)).unwrap_or(&100)));
    assert_reads(caught_up, "--unit bit/s", &[3000.0], "stale");
    let held = described(rows(80, |i| format!("{},{}", 15 * i, level(i / 4) + i / 4)), "--unit bit/s");
    assert_eq!(held.value("interval"), 60.0);
}

#[test]
fn units_come_from_the_cells_then_the_flag_then_the_header() {
    let table = |header: &str, cell: &str| format!("Time,\"{header}\"\n") + &rows(4, |i| format!("{},{cell}", 300 * i));
    for (header, cell, flags, rate) in [
        ("Bits received", "2 kb/s", "", 2000.0),
        (r"\\host\Network Interface(a)\Bytes Received/sec", "5", "", 40.0),
        ("bytes_per_second", "5", "", 40.0),
        ("rate(node_network_receive_bytes_total{device='a'}[5m])", "5", "", 40.0),
        ("sum(irate(ifHCInOctets[1m])) * 8", "5", "", 5.0),
        ("increase(x_bytes_total[1m])", "60", "", 8.0),
        ("increase(x[1m])", "60", "--unit B", 8.0),
        ("increase(x_bytes_total[$__interval])", "300", "", 8.0),
        ("in", "2 kp/s", "", 2000.0),
        ("out", "-2 kb/s", "", 2000.0),
        ("in", "3", "--unit 1500B", 120.0),
    ] {
        assert_reads(table(header, cell), flags, &[1200.0 * rate, 1200.0], "");
    }
    assert_reads(table("Bits received", "300"), "", &[1200.0], "if they are rates");
    assert_reads(table("in", "2 kb/s"), "--unit B/s", &[2.4e6], "--unit is not used");
    assert_reads("Time,in\n0,500 mb/s\n1,2 b/s\n", "", &[2.5], "");
    assert_reads("t,in\n0,900 mb/s\n1,2 gb/s\n", "", &[2.9e9], "");
    for (header, cell, flags, words) in [
        ("rate(x_bytes_total[5m])", "5", "--unit B", "per second"),
        ("increase(x_bytes_total[5m])", "5", "--unit B/s", "window"),
        ("increase(x_bytes_total[$__rate_interval])", "5", "", "like [5m]"),
        ("rate(x_bytes_total[5m]) / 1024", "5", "", "--unit"),
        ("non_negative_derivative_bytes_recv", "5", "", "--unit"),
        ("in", "5 MB", "--unit B/s", "units of their own"),
    ] {
        described(table(header, cell), flags).assert_fails(2, &[words]);
    }
}

#[test]
fn a_counter_s_name_gives_its_kind_and_its_width() {
    let readings = |name: &str| {
        format!("time,{name}\n")
            + &rows(8, |i| format!("{},{}", 300 * i, (4_000_000_000 + 100_000_000 * i) % (1 << 32)))
    };
    assert_reads(readings("ifInOctets"), "--unit B", &[5.6e9, 2100.0], "");
    assert_reads(readings("ifHCInOctets"), "--unit B", &[4.8e9, 1800.0], "restarted");
    described(readings("ifInOctets"), "--unit B/s").assert_fails(2, &["--kind counter"]);
    let busy = |i: usize| format!("{},{}", 300 * i, 1_500_000_000 * i % (1 << 32));
    assert_reads(rows(30, busy), "--unit B", &[], "wraps often");
    let with_outage =
        rows(40, |i| format!("{},{}", 60 * (i + i / 20 * 35), 150_000_000 * (i + i / 20 * 35) % (1 << 32)));
    assert_reads(with_outage, "--unit B --kind counter", &[38.0 * 1.2e9, 38.0 * 60.0], "unseen");
    assert_reads(rows(20, |i| format!("{i},{}", 100 + i)), "--unit bit/s", &[2190.0], "counter");
}

#[test]
fn a_flag_is_used_or_refused() {
    let dated = "time,bits\n2024-03-01 10:00,1\n2024-03-01 10:01,2\n";
    for flag in
        ["--time-unit ms", "--host 192.0.2.1", "--port 80", "--vlan 5", "--direction in", "--series a", "--interval 7s"]
    {
        described(dated, flag).assert_fails(2, &[flag.split(' ').next().unwrap()]);
    }
    described("0\n1\n3\n", "--kind packets --unit B").assert_fails(2, &["1500B"]);
    described("frame.time_relative,frame.len\n0,60\n1,60\n", "--unit bit").assert_fails(2, &["--unit"]);
    assert_reads("frame.time_relative,frame.len\n0,60\n1,60\n", "--unit packets", &[2.0], "");
}

#[test]
fn headers_may_come_again_have_two_words_or_end_in_sums() {
    let part = |from: usize| {
        format!("Report of {from}\ntime,in,out\n") + &rows(5, |i| format!("{},{},1", from + i, level(from + i)))
    };
    let (all, first) = (sum_of_levels(0..10), sum_of_levels(0..5));
    assert_reads(part(0) + &part(5).replace("of 5", "of 0"), "--unit bit --direction in", &[all, 10.0], "");
    described(part(0) + &part(5)[12..].replace("in,out", "out,in"), "--unit bit --column in")
        .assert_fails(2, &["other columns"]);
    assert_reads(part(0) + &format!("Total:,{first},5\nAverage,3,1\n"), "--unit bit --column in", &[first], "");
    assert_reads(part(0) + &format!("Total,{},5\n", 2.0 * first), "--unit bit --column in", &[first], "own total");
    assert_reads(
        rows(10, |i| level(i).to_string()) + &all.to_string(),
        "--unit bit --interval 1s",
        &[2.0 * all],
        "may be a total",
    );
    for header in ["Time      Bytes in  Bytes out", "Time     Bytes in Bytes out"] {
        let text = format!("{header}\n") + &rows(5, |i| format!("10:00:0{i}      {}         1", level(i)));
        assert_reads(text, "--direction in", &[8.0 * first], "");
    }
    let under_one = "time bits errors\n".to_string() + &rows(5, |i| format!("2024-03-01 10:00:0{i} {} {i}", level(i)));
    assert_reads(under_one, "--column bits", &[first], "");
    let grouped = "system,net/a,,net/b,\ntime,recv,send,recv,send\n".to_string()
        + &rows(5, |i| format!("{i},1,2,{},4", level(i)));
    described(&grouped, "--unit bit --column recv").assert_fails(2, &["net/a recv", "net/b recv"]);
    assert_reads(&grouped, "--unit bit --series net/b --direction in", &[first], "");
    let prtg = "\"Date Time\",\"Traffic In (Volume)\"\n".to_string()
        + &rows(3, |i| format!("\"11/14/2023 {}:00:00 AM - {}:00:00 AM\",\"2 MB\"", i + 1, i + 2));
    assert_reads(prtg + "\"Sums (of 3 values)\",\"6 MB\"\n", "", &[48.0 * 1_048_576.0, 10_800.0], "");
}

#[test]
fn what_the_other_samples_make_unlikely_is_warned_of() {
    let glitch = rows(50, |i| format!("{},{}", 1_700_000_000 + 60 * i, if i == 20 { 1_000_000 } else { level(i) }));
    assert_reads(&glitch, "--unit bit", &[], "2023-11-14 22:33:20 UTC");
    assert_reads(rows(3, |i| format!("{i},5e9")), "--unit Gbit/s", &[], "100 Tbit/s");
    let stray = "0,100\n".to_string() + &rows(30, |i| format!("{}.{i},100", 5000 + i));
    assert_reads(&stray, "--unit B --kind packets", &[], "one pause");
    assert_reads(&stray, "--unit B --kind packets --missing idle", &[24_800.0], "");
}

#[test]
fn a_stretch_is_chosen_by_dates_times_of_day_or_offsets() {
    let text = rows(48, |i| format!("2024-03-{:02}T{:02}:00:00+01:00,{}", 1 + i / 24, i % 24, level(i)));
    for (flags, hours) in [
        ("--from 2024-03-02", 24..48),
        ("--from 2024-03-01T10:00 --to 2024-03-01T14:00", 10..14),
        ("--from 2024-03-01T09:00Z --to 2024-03-01T10:00Z", 10..11),
        ("--from 22:00 --to 02:00", 22..26),
        ("--from 2h --to 5h", 2..5),
        ("--from -3h", 45..48),
        ("--to -1d", 0..24),
        ("--from 1709251200", 1..48),
    ] {
        assert_reads(
            &text,
            &format!("--unit bit {flags}"),
            &[sum_of_levels(hours.clone()), 3600.0 * hours.len() as f64],
            "",
        );
    }
    described(&text, "--unit bit --from 2025-01-01").assert_fails(2, &["2024-03-01 00:00:00", "2024-03-03 00:00:00"]);
    described(&text, "--unit bit --from noon").assert_fails(2, &["--from", "10min"]);
    let plain = rows(10, |i| (100 * i).to_string());
    assert_reads(&plain, "--unit bit --interval 1min --kind counter --from 2min --to 5min", &[300.0, 180.0], "");
    described(&plain, "--unit bit --interval 1min --from 2024-03-01").assert_fails(2, &["no dates"]);
    let autumn = across_a_change("2024-10", 30, 6, -60, level).concat();
    assert_reads(autumn, "--unit bit --from 05:00 --to 06:00", &[sum_of_levels(12..14), 3600.0], "");
}

#[test]
fn any_json_with_times_and_values_is_read() {
    let list = |item: &dyn Fn(usize, usize) -> String| {
        Vec::from_iter((0..6).map(|i| item(1_700_000_000 + 60 * i, level(i)))).join(",")
    };
    let pairs = list(&|time, value| format!("[{time},{value}]"));
    for (json, flags) in [
        (format!("[{}]", list(&|time, value| format!(r#"{{"t":{time},"bits":{value}}}"#))), ""),
        (
            format!(
                r#"{{"result":[{}],"id":1}}"#,
                list(&|time, value| format!(r#"{{"itemid":"7","clock":"{time}","value":"{value}","ns":"{value}1"}}"#))
            ),
            "",
        ),
        (
            format!(
                r#"[{{"target":"a","datapoints":[{}]}},{{"target":"b","datapoints":[[1,1700000000],[1,1700000060]]}}]"#,
                list(&|time, value| format!("[{value},{time}]"))
            ),
            "--series a",
        ),
        (
            format!(r#"{{"results":[{{"series":[{{"name":"net","columns":["time","mean"],"values":[{pairs}]}}]}}]}}"#),
            "",
        ),
        (format!(r#"{{"in":[{pairs}],"out":[[1,2],[2,3]]}}"#), "--direction in"),
        (
            format!(
                r#"{{"MetricDataResults":[{{"Id":"m1","Timestamps":[{}],"Values":[{}]}}]}}"#,
                list(&|time, _| time.to_string()),
                list(&|_, value| value.to_string())
            ),
            "",
        ),
        (format!(r#"{{"bits":{{{}}}}}"#, list(&|time, value| format!(r#""{time}000":{value}"#))), ""),
        (
            list(&|time, value| format!(r#"{{"fields":{{"bits":{value}}};"tags":{{"host":"a"}};"timestamp":{time}}}"#))
                .replace(',', "\n")
                .replace(';', ","),
            "",
        ),
        (format!("[{}]", list(&|_, value| value.to_string())), "--interval 1min"),
    ] {
        assert_reads(json, &format!("--unit bit {flags}"), &[sum_of_levels(0..6), 360.0], "");
    }
    described(r#"{"a":[{"t":1,"v":2},{"t":2,"v":-3}]}"#, "--unit B").assert_fails(2, &["record 2", "negative"]);
    described("{\"t\":1,\"v\":2}\n{\"t\":2,\"v\":\n", "--unit B").assert_fails(2, &["line 2", "JSON"]);
    let cloudwatch = |statistic: &str| {
        format!(
            r#"{{"Label":"NetworkIn","Datapoints":[{}]}}"#,
            list(&|time, value| format!(r#"{{"Timestamp":{time},"{statistic}":{value},"Unit":"Bytes"}}"#))
        )
    };
    assert_reads(cloudwatch("Sum"), "", &[8.0 * sum_of_levels(0..6), 360.0], "");
    described(cloudwatch("Average"), "").assert_fails(2, &["Sum", "B/min"]);
    let influx = "#datatype,string,long\n,result,table,_start,_time,_value,_field\n".to_string()
        + &rows(12, |i| {
            format!(
                ",,{},2024-03-01T00:00:00Z,2024-03-01T00:0{}:00Z,{},{}",
                i / 6,
                i % 6,
                level(i),
                ["recv", "sent"][i / 6]
            )
        });
    assert_reads(influx, "--unit bit --series recv", &[sum_of_levels(0..6), 360.0], "");
}

#[test]
fn weeks_and_years_in_a_header_are_no_units() {
    let found = run_on("y,Mbit/s last week\n1,5\n2,7\n3,4\n4,8\n", "describe - --format json");
    assert_eq!((found.value("duration"), found.value("mean_rate")), (4.0, 6e6));
}
