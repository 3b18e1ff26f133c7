//! Measured series as people save them.

use statmux_io::{Scenario, TraceOptions};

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

/// Encodes text in ISO 8859-1, which Windows-1252 extends.
fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|letter| u8::try_from(letter).unwrap()).collect()
}

#[test]
fn a_legacy_code_page_gives_the_same_numbers() {
    for text in [
        "Zeit;Größe\n0;1000\n60;2000\n120;3000\n",
        "0;1\u{a0}kbit\n60;2\u{a0}kbit\n120;3\u{a0}kbit\n",
        "time (µs);value\n0;1000\n60000000;2000\n120000000;3000\n",
        "1. März 2024 10:00;1\u{a0}000\n1. März 2024 10:01;2\u{a0}000\n1. März 2024 10:02;3\u{a0}000\n",
    ] {
        assert_eq!(totals(latin1(text), "--unit bit"), (6000.0, 180.0), "{text}");
    }
}

#[test]
fn names_that_a_legacy_code_page_merges_are_warned_of() {
    let series = latin1("t,host,bytes\n0,Mär,1\n1,Mör,5\n2,Mär,2\n3,Mör,6\n");
    run_on(&series, "describe -").assert_fails(0, &["warning: some characters are not in UTF-8"]);
    run_on(&series, "describe - --series Mär").assert_fails(2, &["save it as UTF-8"]);
    let other_script = latin1("t,host,bytes\n0,±±¾©,1\n1,ÉÏÀÀ,5\n2,±±¾©,2\n3,ÉÏÀÀ,6\n");
    run_on(other_script, "describe -").assert_fails(2, &["host", "cannot be told apart", "save the file as UTF-8"]);
    let header_only = latin1("t,Größe\n0,1\n1,5\n");
    run_on(header_only, "describe - --unit B").assert_fails(0, &["note: some characters are not in UTF-8"]);
}

#[test]
fn clients_whose_names_lose_letters_never_share_a_bucket() {
    let rows = (0..50).flat_map(|tick| ["Jörg", "Jürg"].map(|user| format!("{:.2},{user}\n", f64::from(tick) * 1.37)));
    let text = "time (s),user\n".to_string() + &String::from_iter(rows);
    let line = "size burst - --kind packets --unit requests --rate 1r/s --loss 0 --per user --format json";
    assert_eq!(run_on(&text, line).value("burst"), 1.0);
    run_on(latin1(&text), line).assert_fails(2, &["user", "save the file as UTF-8"]);
}

#[test]
fn an_encoding_that_cannot_be_read_is_named() {
    let text = "0,1\n1,2\n";
    let unmarked = Vec::from_iter(text.encode_utf16().flat_map(u16::to_be_bytes));
    let utf32 = Vec::from_iter(format!("\u{feff}{text}").chars().flat_map(|letter| u32::from(letter).to_le_bytes()));
    run_on(unmarked, "describe - --unit B").assert_fails(2, &["UTF-16 with no byte-order mark"]);
    run_on(utf32, "describe - --unit B").assert_fails(2, &["UTF-32"]);
}

#[test]
fn quoted_cells_may_hold_separators_quotes_and_line_ends() {
    let text = "t,name,bits\n0,\"a,\"\"b\"\"\", \"1,000.5\"\n60,\"a,\"\"b\"\"\",=\"2000\"\n90,\"c\nd\",7\n120,\"a,\"\"b\"\"\",2999.5";
    assert_eq!(totals(text, "--series 'a,\"b\"'"), (6000.0, 180.0));
    run_on("0,1\n1,\"2\n2,3\n", "describe - --unit B").assert_fails(2, &["line 2", "never closed"]);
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

#[test]
fn the_first_error_names_all_that_is_lacking_and_no_more() {
    let counters: String = (0..20).map(|i| format!("{i},{},{}\n", i * i, 3 * i)).collect();
    let flags = [
        "--interval",
        "--unit",
        "--column",
        "--series",
        "--date-order",
        "--decimal point",
        "--kind counter",
        "--kind packets",
    ];
    for (text, given, lacking) in [
        ("1\n2\n", "", &["--interval", "--unit"][..]),
        ("1\n2\n", "--unit B", &["--interval"]),
        ("t,in,out\n0,1,2\n1,2,3\n", "", &["--column", "--unit"]),
        ("t,in (B),out\n0,1,2\n1,2,3\n", "", &["--column"]),
        ("a,b,c\n0,1,2\n1,2,3\n", "", &["--column", "--interval", "--unit"]),
        ("a,b,c\n0,1,2\n1,2,3\n", "--interval 1", &["--column"]),
        ("Series;Time;Value\na;0;1\na;1;2\nb;0;5\nb;1;6\n", "", &["--series", "--unit"]),
        ("1/2/2024;1,234\n2/2/2024;2,345\n", "", &["--date-order", "--unit", "--decimal point"]),
        (&format!("t,in,out\n{counters}"), "", &["--column", "--unit", "--kind counter"]),
        (&format!("t,in,out\n{counters}"), "--kind counter", &["--column", "--unit"]),
        ("0,60\n1,1500\n1.4,60\n3.9,90\n4,60\n4.5,70\n6.1,60\n7.1,80\n", "", &["--unit", "--kind packets"]),
    ] {
        let run = run_on(text, &format!("describe - {given}"));
        run.assert_fails(2, lacking);
        assert_eq!(flags.iter().filter(|flag| run.stderr.contains(**flag)).count(), lacking.len(), "{}", run.stderr);
    }
}

fn options(given: &[(&str, &str)]) -> TraceOptions {
    let mut options = TraceOptions::default();
    for (key, value) in given {
        options.set(key, value).unwrap();
    }
    options
}

#[track_caller]
fn is_note(scenario: &Scenario, words: &str) -> bool {
    let said = scenario.warnings.iter().find(|warning| warning.message.contains(words));
    said.unwrap_or_else(|| panic!("{words} is not among {:?}", scenario.warnings)).is_note
}

fn in_bytes(text: &str, kind: &str) -> Scenario {
    Scenario::read(text.as_bytes(), "-", &options(&[("unit", "B"), ("kind", kind)])).unwrap()
}

#[test]
fn what_is_beyond_doubt_is_a_note() {
    let series = in_bytes("Report\nt,bits\n1,5\n0,4\n2,6\n2,1\n", "series");
    for words in ["skipped", "took values", "took the times", "sorted"] {
        assert!(is_note(&series, words), "{words}");
    }
    assert!(!is_note(&series, "added to") && !is_note(&series, "the header says"));
    assert!(is_note(&in_bytes("0,4294967286\n1,4294967291\n2,1\n3,7\n", "counter"), "wrapped"));
}

#[test]
fn a_flaw_is_a_note_until_it_touches_many_rows() {
    for (flawed, is_small) in [(5, true), (6, false)] {
        let rows = |row: &dyn Fn(usize) -> String| (0..100).map(row).collect::<String>();
        let is_flawed = |i| (10..10 + flawed).contains(&i);
        let missing = rows(&|i| format!("{i},{}\n", if is_flawed(i) { "NaN" } else { "7" }));
        assert_eq!(is_note(&in_bytes(&missing, "series"), "no value"), is_small);
        let one_gap = rows(&|i| if is_flawed(i) { String::new() } else { format!("{i},7\n") });
        assert_eq!(is_note(&in_bytes(&one_gap, "series"), "1 gap"), is_small);
        let restarts = rows(&|i| format!("{i},{}\n", if i < 10 * flawed { i % 10 } else { i - 10 * flawed }));
        assert_eq!(is_note(&in_bytes(&restarts, "counter"), "restarted"), is_small);
    }
}

#[test]
fn an_idle_class_gets_a_warning_that_names_its_file() {
    let folder = tempfile::tempdir().unwrap();
    let mut text = String::new();
    for (name, rows) in [("busy.csv", "0,0\n1,5\n"), ("idle.csv", "0,0\n1,0\n")] {
        std::fs::write(folder.path().join(name), rows).unwrap();
        text += &format!("[[source]]\nmodel = \"trace\"\nfile = \"{name}\"\nunit = \"B\"\n");
    }
    let scenario = Scenario::read(text.as_bytes(), folder.path().join("link.toml"), &options(&[])).unwrap();
    let warnings: Vec<_> = scenario.warnings.iter().filter(|warning| !warning.is_note).collect();
    assert!(matches!(warnings[..], [only] if only.message.contains("idle throughout")), "{warnings:?}");
    assert!(!is_note(&scenario, "idle.csv"));
}

#[test]
fn values_in_memory_are_read_as_a_table_of_them_is() {
    let columns: [&[f64]; 7] = [
        &[5.0, 0.25, 7.0, 1e-7, 3.0],
        &[5.0, f64::NAN, 7.0, 9.0, 12.0],
        &[4_294_967_286.0, 4_294_967_291.0, 1.0, 7.0, 9.0],
        &[1_700_000_000.1, 1_700_000_000.123_456, 1_700_000_001.0, 1_700_000_002.5, 1_700_000_003.0],
        &[1.0, 2.0, -3.0, 4.0, 5.0],
        &[1.0, 1e30, 3.0, 4.0, 5.0],
        &[0.0; 5],
    ];
    let clocks = [None, Some([0, 1, 2, 3, 4]), Some([1, 0, 1, 2, 9]), Some([0, 1, 2, 3, 5_000_000_000])];
    let settings: [&[(&str, &str)]; 8] = [
        &[],
        &[("interval", "1")],
        &[("interval", "1s")],
        &[("unit", "kB/s")],
        &[("unit", "B"), ("interval", "1s")],
        &[("unit", "B"), ("interval", "1s"), ("kind", "counter")],
        &[("unit", "B"), ("kind", "packets")],
        &[("unit", "B"), ("kind", "gaps")],
    ];
    let gist = |read: statmux_io::Result<Scenario>| {
        read.map(|mut scenario| {
            scenario.warnings.retain(|warning| !warning.is_note);
            scenario
        })
    };
    for (values, clock) in columns.into_iter().flat_map(|values| clocks.map(|clock| (values, clock))) {
        let times = clock.map(|seconds| seconds.map(|second: i64| second * 1_000_000_000).to_vec());
        let time = |i: usize| times.as_ref().map_or(String::new(), |times| format!("{};", times[i]));
        let text: String = values.iter().enumerate().map(|(i, value)| format!("{}{value:?}\n", time(i))).collect();
        let layout = [("decimal", "point"), ("time_column", "1"), ("time_unit", "ns"), ("column", "2")];
        for given in settings {
            let of_table = options(&[given, &layout[..if times.is_some() { 4 } else { 1 }]].concat());
            assert_eq!(
                gist(Scenario::from_values(values.to_vec(), times.clone(), &options(given))),
                gist(Scenario::read(text.as_bytes(), "the values", &of_table)),
                "{text}{given:?}"
            );
        }
    }
}

#[test]
fn values_in_memory_must_match_their_times_and_options() {
    assert!(Scenario::from_values(vec![1.0; 3], Some(vec![0, 1]), &options(&[("unit", "B")])).is_err());
    assert!(Scenario::from_values(vec![1.0; 3], None, &options(&[("interval", "1"), ("column", "2")])).is_err());
    assert!(Scenario::from_values(Vec::new(), None, &options(&[("interval", "1")])).is_err());
}
