use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

pub fn project_root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

pub fn run_in(folder: &Path, arguments: &str, input: &[u8]) -> Run {
    let mut command = Command::new(env!("CARGO_BIN_EXE_statmux"));
    command.args(shlex::split(arguments).unwrap()).current_dir(folder);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // A command that refuses its input need not read it.
    let _ = child.stdin.take().unwrap().write_all(input);
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run { status: output.status.code().unwrap(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

pub fn run(arguments: &str) -> Run {
    run_in(&project_root(), arguments, b"")
}

/// With this text on standard input.
pub fn run_on(input: impl AsRef<[u8]>, arguments: &str) -> Run {
    run_in(&project_root(), arguments, input.as_ref())
}

impl Run {
    #[track_caller]
    pub fn rows(&self, metric: &str) -> Vec<Value> {
        let json: Value = serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("no JSON: {}", self.stderr));
        json["results"].as_array().unwrap().iter().filter(|row| row["metric"] == metric).cloned().collect()
    }

    #[track_caller]
    pub fn value(&self, metric: &str) -> f64 {
        self.rows(metric)[0]["value"].as_f64().unwrap()
    }

    #[track_caller]
    pub fn assert_fails(&self, status: i32, words: &[&str]) {
        assert!(
            self.status == status && words.iter().all(|word| self.stderr.contains(word)),
            "exit {}: {}",
            self.status,
            self.stderr
        );
    }
}
