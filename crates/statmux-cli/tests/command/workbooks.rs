//! Workbooks with several sheets, lists of links, Parquet's types, and files that are no traffic.

use std::path::Path;

use crate::misreads::described;
use crate::support::{Run, run_in};

fn run(arguments: &str) -> Run {
    run_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests"), &format!("{arguments} --format json"), b"")
}

#[test]
fn sheets_are_joined_only_if_they_continue_one_another() {
    let describe = |flags: &str| run(&format!("describe specimens/sheets.xlsx {flags}"));
    describe("").assert_fails(2, &["\"North, 1\", \"South\"", "--sheet"]);
    assert_eq!(describe("--sheet 'North, 1'").value("mean_rate"), 10e6);
    let joined = describe("--sheet 2,South");
    assert_eq!((joined.value("mean_rate"), joined.value("duration")), (45e6, 172_800.0));
    describe("--sheet 1,South").assert_fails(2, &["only one"]);
    describe("--sheet West").assert_fails(2, &["matches nothing", "South"]);
    run("describe exports/pyarrow.parquet --sheet South --column wide --unit B").assert_fails(2, &["--sheet"]);
}

#[test]
fn a_list_of_links_may_be_a_workbook_or_have_units_and_decimal_commas() {
    let figures = |run: Run| ["safe_load", "time_to_upgrade"].map(|metric| run.value(metric));
    let expected = figures(run("forecast reference/files/list-link.csv --capacity 1.5G --limit 0.75 --growth 0.2"));
    assert_eq!(figures(run("forecast specimens/list.xlsx")), expected);
    let (folder, link) =
        (tempfile::tempdir().unwrap(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/reference/files/list-link.csv"));
    for list in [
        format!("Links\nFile;Capacity (Gbit/s);Limit;Growth (%)\n{link};1,5;0,75;20\n;Total\n"),
        format!("file\tcapacity\tlimit\tgrowth\n\tMbit/s\t%\t\n{link}\t1 500\t75\t20 %\n"),
    ] {
        std::fs::write(folder.path().join("list.csv"), &list).unwrap();
        assert_eq!(figures(run_in(folder.path(), "forecast list.csv --format json", b"")), expected, "{list}");
    }
}

#[test]
fn every_type_of_parquet_gives_its_numbers() {
    for clock in ["day", "elapsed", "epoch", "ns"] {
        for (column, mean) in [("price", 1.25), ("wide", 3e9), ("single", 2.5)] {
            let found =
                run(&format!("describe exports/pyarrow.parquet --time-column {clock} --column {column} --unit bit/s"));
            assert!((found.value("mean_rate") / mean - 1.0).abs() < 1e-12, "{clock} {column}");
            assert_eq!(found.value("duration"), if column == "single" { 660.0 } else { 720.0 }, "{clock} {column}");
        }
    }
}

#[test]
fn a_file_that_is_no_traffic_is_told_so_with_no_flag_to_try() {
    let staff =
        b"Name,Office,Salary,Joined\nA,North,51000,2019-04-01\nB,South,48000,2012-01-01\nC,North,62000,2021-09-01\n";
    let files: [(&[u8], &str); 5] = [
        (b"\x89PNG\r\n\x1a\n\0\0", "a picture"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0", "save it as xlsx"),
        (b"\n<!DOCTYPE html>\n<title>Sign in</title>", "a web page"),
        (staff, "no traffic"),
        (b"Dear all,\nthe link is slow.\n", "a table of times and rates"),
    ];
    for (file, words) in files {
        let run = described(file, "");
        run.assert_fails(2, &[words]);
        assert!(!run.stderr.contains("--"), "{}", run.stderr);
    }
}
