//! Tables, JSON, CSV and sample paths.

use crate::support::{project_root, run, run_in};

#[test]
fn the_main_job_ends_with_its_answer() {
    let table =
        run("size capacity --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --buffer 10ms --loss 1e-4").stdout;
    assert!(table.contains("1.69537 Gbit/s") && table.contains("the link needs 1.696 Gbit/s (exact)"), "{table}");
}

#[test]
fn rows_come_by_time_then_buffer_then_level_as_given() {
    let found = run(
        "overflow --count 4 --peak 1 --activity 0.4 --mean-on 1 --capacity 2 --time 9,3 --buffer 5,4 --level 2,1 --format json",
    );
    let places: Vec<String> = found
        .rows("overflow")
        .iter()
        .map(|row| format!("{}{}{}", row["time"], row["buffer"], row["level"]).replace(".0", ""))
        .collect();
    assert_eq!(places, ["952", "951", "942", "941", "352", "351", "342", "341"]);
}

#[test]
fn json_is_in_base_units() {
    let row = &run("size buffer examples/voice.toml --overflow 1e-3 --format json").rows("buffer")[0];
    assert_eq!(
        (&row["unit"], &row["capacity"], &row["low"]),
        (&"bit".into(), &1_536_000.0.into(), &serde_json::Value::Null)
    );
    assert_eq!(
        run("overflow examples/voice.toml --level 0:30ms:10ms --format json").rows("overflow")[3]["level"],
        46_080.0
    );
}

#[test]
fn a_name_cannot_become_a_formula_in_csv() {
    let scenario =
        "[[source]]\nname = '=cmd(),\"x\"'\nmodel = 'on-off'\ncount = 1\npeak = 1\nmean_on = 1\nmean_off = 1";
    assert!(
        crate::support::run_on(scenario, "sources - --time 1 --format csv").stdout.contains(",\"'=cmd(),\"\"x\"\"\",")
    );
}

#[test]
fn a_sample_path_reads_back_and_is_not_overwritten_unasked() {
    let folder = tempfile::tempdir().unwrap();
    for (example, duration, mean) in [("voice", "300s", 1_300_567.0), ("kosten", "900", 32.75)] {
        let write = format!(
            "simulate '{}/examples/{example}.toml' --duration {duration} -o {example}.csv",
            project_root().display()
        );
        assert_eq!(run_in(folder.path(), &write, b"").status, 0);
        run_in(folder.path(), &write, b"").assert_fails(2, &["--force"]);
        let read = run_in(folder.path(), &format!("describe {example}.csv --format json"), b"");
        assert!(read.value("samples") == 1000.0 && (read.value("mean_rate") / mean - 1.0).abs() < 0.03);
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
}
