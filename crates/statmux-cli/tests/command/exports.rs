//! Files that the real tools wrote, and captures.

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::support::{run_in, run_on};

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/exports")
}

#[test]
fn each_tool_s_output_is_read_to_its_totals() {
    for (arguments, bytes, seconds) in [
        ("rrdtool-fetch.txt --series in --unit B/s", 7.5e6, 1800.0),
        ("rrdtool-xport.xml --series in --unit B/s", 7.5e6, 1800.0),
        ("rrdtool-xport.json --column out --unit B/s", 7.5e4, 1800.0),
        ("prometheus.json --series eth0 --kind counter --unit B", 8000.0, 180.0),
        ("ffprobe-json.txt", 9261.0, 0.48),
        ("ffprobe-default.txt", 9261.0, 0.48),
        ("ffprobe-compact.txt", 9261.0, 0.48),
        ("ffprobe-csv.txt --time-column 3 --column 4 --unit B", 9261.0, 0.48),
        ("iperf3-bidir.json --series received", 1_048_576.0, 1.000_114),
        ("sar.txt --column rxkB/s", 250.98 * 1024.0, 3.0),
        ("sadf.txt --column txpck/s", 250.0 / 8.0, 3.0),
        ("capture.pcapng", 1300.0, 4.548_548),
        ("capture-ns.pcap", 1300.0, 4.548_548),
        ("tshark-fields.csv", 1300.0, 4.548_548),
        ("tshark-iostat.txt", 1300.0, 4.548_548),
        ("workbook.xlsx", 15_734.0 * 60.0 / 8.0, 240.0),
    ] {
        let run = run_in(&folder(), &format!("describe {arguments} --format json"), b"");
        let errors =
            [run.value("volume") / (8.0 * bytes), run.value("duration") / seconds].map(|ratio| (ratio - 1.0).abs());
        assert!(errors[0] < 1e-9 && errors[1] < 1e-6, "{arguments}: {errors:?}");
    }
}

/// Each total is the one that the tool itself prints, or for a capture, tshark's for the same filter.
#[test]
fn the_bytes_are_those_of_the_tool_s_own_total() {
    for (arguments, bytes, tolerance) in [
        ("nfdump.csv --direction both", 40_649.0, 1e-9),
        // pmacct counts the capture's 107 packets without their Ethernet headers.
        ("pmacct.csv --direction both", 40_649.0, 1e-9),
        ("pmacct.jsonl --direction both", 40_649.0, 1e-9),
        ("nfdump.csv.zst --direction both", 40_649.0, 1e-9),
        ("nfdump.json --direction both", 40_649.0, 1e-9),
        ("nfdump-long.txt --direction both", 40_649.0, 1e-9),
        ("nfdump.json --unit packets --direction both", 107.0 / 8.0, 1e-9),
        ("sar-z.txt --direction in", 9.0 * 5.19 * 1024.0, 2e-3),
        ("sar-human.txt --column rxkB", 9.0 * 5.19 * 1024.0, 5e-3),
        ("sadf.json --direction out", 9.0 * 5.19 * 1024.0, 2e-3),
        ("ifstat.txt --direction in", 9.0 * 5.19 * 1024.0, 5e-3),
        ("iperf3-omit.json", 750_000.0, 2e-3),
        ("vnstat.json --direction in", 64_617.0, 1e-9),
        // The counter's rise, without the oldest interval.
        ("mrtg-young.log.gz --series in", 403_200_000.0 - 30_300_000.0, 1e-9),
        ("nginx.log --unit B", 26_359.0, 1e-9),
        ("nginx.log.bz2 --unit B --host 127.0.0.12", 5253.0, 1e-9),
        ("nginx.jsonl --unit B --net 127.0.0.10/31", 21_106.0, 1e-9),
        ("nginx.jsonl", 20.0 / 8.0, 1e-9),
        ("tshark-dated.txt --series ip.src", 38_538.0, 1e-9),
        ("loopback.pcap.xz --direction both", 42_147.0, 1e-9),
        ("any.pcap --direction both", 42_147.0, 1e-9),
        ("any.pcap --host 127.0.0.10 --direction in", 20_938.0, 1e-9),
        ("loopback.pcap --host 127.0.0.11 --direction both", 19_202.0, 1e-9),
        ("loopback.pcap --port 8099 --direction out", 38_538.0, 1e-9),
        ("loopback.pcap --net 127.0.0.8/29 --direction out", 3609.0, 1e-9),
        ("loopback.pcap --from 1s --to 3s --direction both", 21_466.0, 1e-9),
        ("pandas.parquet --series eth0", 10_000.0, 1e-9),
        ("polars.parquet", 14.234e6 * 60.0 / 8.0, 1e-9),
    ] {
        let run = run_in(&folder(), &format!("describe {arguments} --format json"), b"");
        assert!(
            (run.value("volume") / (8.0 * bytes) - 1.0).abs() < tolerance,
            "{arguments}: {}",
            run.value("volume") / 8.0
        );
        assert!(!run.stderr.contains("own total"), "{arguments}: {}", run.stderr);
    }
    let value =
        |arguments: &str, metric| run_in(&folder(), &format!("describe {arguments} --format json"), b"").value(metric);
    assert!(value("iperf3-omit.json", "peak_rate") < 2.02e6);
    assert_eq!(value("sar-z.txt --direction in", "duration"), 9.0);
}

/// For tools that Debian does not have, or not in that version. All hold the same 14,000 bytes.
#[test]
fn files_that_were_written_from_the_formats_documents_are_read() {
    for arguments in [
        "cloudwatch.json",
        "graphite.json --direction in --unit B",
        "zabbix.ndjson --series 501 --unit B",
        "influx.csv --series bytes_recv --unit B",
        "prtg.csv --column 4",
        "zeek-conn.log --net 192.0.2.0/24 --direction in",
        "iperf3-stream.json",
        "grafana.csv",
    ] {
        let run = run_in(&folder().join("../specimens"), &format!("describe {arguments} --format json"), b"");
        assert!((run.value("volume") / 112_000.0 - 1.0).abs() < 1e-9, "{arguments}: {}", run.value("volume"));
    }
}

#[test]
fn a_unit_or_a_kind_that_the_tool_fixes_is_not_changed() {
    for (arguments, words) in [
        ("iperf3-omit.json --unit Mbit/s", "--unit"),
        ("iperf3-omit.json --kind counter", "--kind"),
        ("iperf3-omit.json --interval 5s", "--interval"),
        ("sar.txt --column rxkB --unit kbit/s", "--unit"),
        ("rrdtool-fetch.txt --series in --unit B", "B/s"),
        ("nfdump.csv --unit kB", "--unit"),
    ] {
        run_in(&folder(), &format!("describe {arguments}"), b"").assert_fails(2, &[words]);
    }
}

#[test]
fn a_choice_is_never_guessed() {
    for (arguments, words) in [
        ("rrdtool-fetch.txt", &["2 things", "--series", "\"in\"", "\"out\"", "--unit"][..]),
        ("rrdtool-fetch.txt --series in", &["--unit"]),
        ("prometheus.json --unit B", &["--series", "device=eth1"]),
        ("prometheus.json", &["--series"]),
        ("iperf3-bidir.json", &["--series", "sent", "received"]),
        ("sar.txt", &["--column", "txkB/s"]),
    ] {
        run_in(&folder(), &format!("describe {arguments}"), b"").assert_fails(2, words);
    }
    run_on("Series;Time;Value\na;0;1\na;1;2\nb;0;5\nb;1;6\n", "describe - --unit B")
        .assert_fails(2, &["--series", "\"b\""]);
    run_on((0..20).map(|i| format!("{i},{}\n", i * i)).collect::<String>(), "describe - --unit B")
        .assert_fails(2, &["--kind counter"]);
}

#[test]
fn mrtg_totals_use_all_steps_and_queues_the_finest() {
    let log =
        "9000 5 5\n9000 1 0 1 0\n8700 1 0 1 0\n8400 1 0 1 0\n8100 1 0 1 0\n7800 9 0 9 0\n6000 9 0 9 0\n4200 0 0 0 0\n";
    assert_eq!(run_on(log, "describe - --series in --format json").value("volume"), 8.0 * (1200.0 + 9.0 * 3600.0));
    assert_eq!(
        run_on(log, "loss - --series in --capacity 8bps --buffer 0 --method replay --format json").value("loss"),
        0.0
    );
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

#[test]
fn a_capture_may_be_packed_swapped_or_cut_off() {
    let capture = std::fs::read(folder().join("capture-ns.pcap")).unwrap();
    // Its header has six words, and each record four words and 20 bytes.
    let mut swapped = capture.clone();
    swapped.chunks_mut(4).enumerate().filter(|(i, _)| *i < 6 || (i - 6) % 9 < 4).for_each(|(_, word)| word.reverse());
    for bytes in [swapped, [gzipped(&capture[..50]), gzipped(&capture[50..])].concat()] {
        assert_eq!(run_on(bytes, "describe - --format json").value("volume"), 8.0 * 1300.0);
    }
    let cut = run_on(&capture[..capture.len() - 7], "describe - --format json");
    cut.assert_fails(0, &["cut off", "4 packets"]);
    assert_eq!(cut.value("volume"), 8.0 * 840.0);
}

#[test]
fn limits_give_a_quick_refusal() {
    run_on(gzipped(&b"1\n".repeat(40 << 20)), "describe - --interval 1").assert_fails(3, &["limit"]);
    run_on("[".repeat(1000), "describe -").assert_fails(3, &["nested"]);
}

/// Damages every kind of file at random. Each must be read or refused, never panic.
#[test]
fn damaged_files_never_panic() {
    let mut state = 1u64;
    let mut below = |limit: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) as usize % limit.max(1)
    };
    let rounds = std::env::var("STATMUX_FUZZ_ROUNDS").map_or(300, |rounds| rounds.parse().unwrap());
    let pieces: [&[u8]; 12] = [
        b"\n",
        b",",
        b"\"",
        b"-",
        b":",
        b"1e308",
        b"99999999999999999999",
        b"0",
        b"\xff",
        "é".as_bytes(),
        b" ",
        b"\x00\x00\x00\x00",
    ];
    let beside =
        ["../exports", "../specimens", "../reference/inputs", "../reference/files"].map(|name| folder().join(name));
    let folders = [&beside[..], &[crate::support::project_root().join("examples")]].concat();
    let mut files: Vec<PathBuf> = folders
        .iter()
        .flat_map(|folder| folder.read_dir().unwrap())
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_file())
        .collect();
    files.sort();
    let (mut read, mut refused) = (0, 0);
    for path in files {
        let whole = std::fs::read(&path).unwrap();
        // The reference files are many, and most have their like among the others.
        for _ in 0..if path.starts_with(&beside[3]) { rounds / 5 } else { rounds } {
            let mut bytes = whole.clone();
            for _ in 0..=below(3) {
                let (start, length) = (below(bytes.len()), below(9).pow(2) / 8);
                let other = [below(256) as u8];
                let piece = pieces.get(below(16)).copied().unwrap_or(&other);
                let end = (start + if below(2) == 0 { piece.len() } else { length }).min(bytes.len());
                bytes.splice(start..end, piece.iter().copied());
            }
            let mut options = statmux_io::TraceOptions::default();
            for (key, values) in [
                ("unit", ["B", "B/s"]),
                ("series", ["in", "e"]),
                ("kind", ["counter", "gaps"]),
                ("column", ["rxkB/s", "2"]),
                ("direction", ["in", "both"]),
                ("from", ["1s", "10:00"]),
                ("net", ["127.0.0.8/29", "::/0"]),
                ("missing", ["idle", "unmeasured"]),
                ("per", ["client", "path"]),
            ] {
                if let Some(value) =
                    values.get(below(9)).filter(|_| path.extension().is_some_and(|extension| extension != "toml"))
                {
                    options.set(key, value).unwrap();
                }
            }
            let outcome = std::panic::catch_unwind(|| statmux_io::Scenario::read(&bytes[..], &path, &options).is_ok());
            *(if outcome.unwrap_or_else(|_| panic!("{path:?} {options:?} {}", bytes.escape_ascii())) {
                &mut read
            } else {
                &mut refused
            }) += 1;
        }
    }
    assert!(read > rounds && refused > rounds);
}
