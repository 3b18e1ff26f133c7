//! Values computed apart from statmux: closed forms and dense solutions in high precision, and
//! Schur forms with Euler inversion for questions about time.

use std::path::Path;

use serde_json::Value;

use crate::support::run_in;

fn holds(case: &Value, row: &Value, expected: f64) -> bool {
    let number = |value: &Value| value.as_f64().unwrap_or(0.0);
    let (value, half_width) = (number(&row["value"]), 0.5 * (number(&row["high"]) - number(&row["low"])));
    let is_close = if case["at_least"] == true {
        value >= expected
    } else if let Some(range) = case.get("ratio") {
        (number(&range[0])..=number(&range[1])).contains(&(value / expected))
    } else if let Some(share) = case.get("interval") {
        half_width <= number(share) * value && (value - expected).abs() <= 2.0 * half_width
    } else {
        (value - expected).abs() <= number(&case["abs"]) + number(&case["rel"]) * expected
    };
    is_close && case.get("kind").is_none_or(|kind| *kind == row["kind"])
}

fn check(group: &str) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/reference");
    let text = std::fs::read_to_string(folder.join("cases.jsonl")).unwrap();
    let cases: Vec<Value> = text
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .filter(|case: &Value| case["group"] == group)
        .collect();
    assert!(!cases.is_empty());
    for case in cases {
        // A generous budget keeps the result independent of the machine's speed.
        let run = run_in(&folder, &format!("{} --format json --budget 10min", case["args"].as_str().unwrap()), b"");
        let words: Vec<&str> = case["says"].as_array().into_iter().flatten().filter_map(Value::as_str).collect();
        run.assert_fails(case["exit"].as_i64().unwrap_or(0) as i32, &words);
        let Some(metric) = case["metric"].as_str() else { continue };
        let (rows, expected) = (run.rows(metric), case["values"].as_array().unwrap());
        assert_eq!(rows.len(), expected.len(), "{case}");
        rows.iter()
            .zip(expected)
            .for_each(|(row, expected)| assert!(holds(&case, row, expected.as_f64().unwrap()), "{case}\n{row}"));
    }
}

macro_rules! groups {
    ($($group:ident),*) => {
        $(#[test]
        fn $group() {
            check(stringify!($group));
        })*
    };
}

groups!(
    steady, models, diffusion, transient, simulate, formats, decide, scale, trust, packets, speed, classes, combined,
    network, tcp, pools, exports
);
