//! Runs the command beside the released scenarios.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

/// The standard output of a run that must succeed. Blanks part the arguments.
#[track_caller]
pub fn output_of(arguments: &str) -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/scenarios");
    let mut command = Command::new(env!("CARGO_BIN_EXE_statmux"));
    let output = command.args(arguments.split_whitespace()).current_dir(folder).output().unwrap();
    assert!(output.status.success(), "statmux {arguments}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
pub fn json_of(arguments: &str) -> Value {
    serde_json::from_str(&output_of(&format!("{arguments} --format json"))).unwrap()
}
