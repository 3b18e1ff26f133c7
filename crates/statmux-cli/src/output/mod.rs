//! Results on standard output; warnings and errors on standard error.

mod rows;
mod sentence;
mod table;

use std::io::{self, Write};

use statmux::{Answer, Warning};
use statmux_io::Units;

use crate::arguments::Format;
use crate::failure::{Failure, Result};

/// The answers about one input.
pub struct Section {
    pub input: Option<String>,
    pub units: Units,
    /// One list for each job.
    pub answers: Vec<Vec<Answer>>,
}

impl Section {
    /// By time as it was given, and within one time as the jobs were run.
    fn ordered(&self) -> Vec<&Answer> {
        let numbered = |answers| <[Answer]>::chunk_by(answers, |a, b| a.time == b.time).enumerate();
        let mut runs: Vec<(usize, &[Answer])> = self.answers.iter().flat_map(|answers| numbered(answers)).collect();
        runs.sort_by_key(|run| run.0);
        runs.into_iter().flat_map(|run| run.1).collect()
    }
}

#[derive(Default)]
pub struct Output {
    pub is_batch: bool,
    pub sections: Vec<Section>,
    pub warnings: Vec<String>,
    pub failures: Vec<Failure>,
}

impl Output {
    pub fn followed_by(mut self, later: Self) -> Self {
        self.sections.extend(later.sections);
        self.warnings.extend(later.warnings);
        self.failures.extend(later.failures);
        self
    }

    pub fn warn(&mut self, input: &str, warnings: &[Warning]) {
        for warning in warnings {
            let text = if input.is_empty() { warning.to_string() } else { format!("{input}: {warning}") };
            if !self.warnings.contains(&text) {
                self.warnings.push(text);
            }
        }
    }
}

pub fn to_stderr(level: &str, message: &str) {
    // With standard error closed there is nowhere left to complain.
    let _ = writeln!(io::stderr(), "{level}: {message}");
}

pub fn print(report: &Output, format: Format) -> Result<()> {
    report.warnings.iter().for_each(|warning| to_stderr("warning", warning));
    let mut out = io::BufWriter::new(io::stdout().lock());
    let written = match format {
        _ if report.sections.is_empty() => Ok(()),
        Format::Table => table::write(report, &mut out),
        Format::Json => rows::write_json(report, &mut out),
        Format::Csv => rows::write_csv(report, &mut out),
    };
    let written = written.and_then(|()| out.flush());
    report.failures.iter().for_each(|failure| to_stderr("error", &failure.message));
    check_written(written)
}

/// A reader that stops early, as `head` does, is no fault.
pub fn check_written(written: io::Result<()>) -> Result<()> {
    match written {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::wrong_input(format!("cannot write the results: {cause}")))
        }
        _ => Ok(()),
    }
}
