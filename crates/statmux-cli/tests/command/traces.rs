//! Measured series as people save them.

use crate::support::run_on;

/// The volume and the duration.
#[track_caller]
fn totals(input: impl AsRef<[u8]>, flags: &str) -> (f64, f64) {
    let run = run_on(input, &format!("describe - --format json {flags}"));
    (run.value("volume"), run.value("duration"))
}

#[test]
fn spellings_of_one_series_give_the_same_totals() {
    for (text, flags) in [
        ("1000.5\n2000\n2999.5\n", "--unit bit --interval 1min"),
        ("1000,5\r\n2000\r\n2999,5\r\n", "--unit bit --interval 1min --decimal comma"),
        ("0 1000.5\n60 2000\n120 2999.5", "--unit bit"),
        ("time (ms)\tbits\n120000\t2999.5\n0\t1000.5\n60000\t2000\n", ""),
        (
            "Report\n\nTime;Value\n01.03.2024 10:00;1.000,5\n01.03.2024 10:01;2.000\n;\n01.03.2024 10:02;2.999,5\n",
            "--unit bit",
        ),
        (
            "\"t\",\"v\"\n\"2024-03-01T10:00:00Z\",\"1,000.5\"\n2024-03-01T11:01:00+01:00,2000\n2024-03-01T10:02:00Z,2999.5\n",
            "--unit bit",
        ),
        ("1700000000000,0.05 kb/s\n1700000060000,25 b/s\n1700000120000,25 bps\n", ""),
        ("23:59:00,1000.5\n00:00:00,2000\n00:01:00,2999.5\n", "--unit bit"),
        ("a,b,c\n1,0,125\n2,60,250\n3,120,375\n", "--time-column b --column 3 --unit B"),
    ] {
        assert_eq!(totals(text, flags), (6000.0, 180.0), "{text}");
        let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(totals(utf16, flags), (6000.0, 180.0), "{text}");
    }
}

#[test]
fn gaps_are_left_out_and_repeats_are_added() {
    let text = "0,10\n10,10\n10,5\n20,NaN\n30,10\n70,10\n80,10\n";
    assert_eq!(totals(text, "--unit bit"), (55.0, 50.0));
    run_on(text, "describe - --unit bit").assert_fails(0, &["gap", "no value", "repeat"]);
}

#[test]
fn the_end_of_summer_time_is_not_a_spike() {
    let rows =
        ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"].map(|clock| format!("2024-10-27 {clock},1\n")).concat();
    assert_eq!(totals(rows, "--unit bit"), (6.0, 6.0 * 1800.0));
}

#[test]
fn doubt_is_an_error_that_names_the_flag() {
    for (text, flags, words) in [
        ("1\n2\n", "--unit B", &["--interval"][..]),
        ("0,1\n1,2\n", "", &["--unit"]),
        ("1,5\n2,5\n", "--unit B --interval 1s", &["--column", "--decimal comma"]),
        ("0\t1,234\n1\t2,345\n", "--unit B", &["line 1", "--decimal"]),
        ("1/2/2024,1\n2/2/2024,2\n", "--unit B", &["--date-order"]),
        ("t,in,out\n0,1,2\n1,2,3\n", "--unit B", &["--column", "\"in\"", "\"out\""]),
        ("0,1\n1,2x\n2,3\n", "--unit B", &["line 2", "unknown unit"]),
        ("0,1\n1,-2\n", "--unit B", &["line 2", "negative"]),
    ] {
        run_on(text, &format!("describe - {flags}")).assert_fails(2, words);
    }
}
