//! Results on standard output; warnings and errors on standard error.

use std::io::{self, Write};

use statmux::Warning;
use statmux_report::Results;

use crate::arguments::Format;
use crate::failure::{Failure, Result};

#[derive(Default)]
pub struct Output {
    pub is_batch: bool,
    pub sections: Vec<Results>,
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

pub fn to_stdout(text: &str) -> Result<()> {
    let mut out = io::stdout().lock();
    check_written(out.write_all(text.as_bytes()).and_then(|()| out.flush()))
}

pub fn print(output: &Output, format: Format) -> Result<()> {
    output.warnings.iter().for_each(|warning| to_stderr("warning", warning));
    let errors: Vec<String> = output.failures.iter().map(|failure| failure.message.clone()).collect();
    let for_people = |results: &Results| {
        let name = results.input().filter(|_| output.is_batch);
        let heading = name.map_or(String::new(), |name| name.replace(char::is_control, " ") + "\n");
        format!("{heading}{}\n\n{}\n", results.table(), results.sentence())
    };
    let written = to_stdout(&match format {
        _ if output.sections.is_empty() => String::new(),
        Format::Table => output.sections.iter().map(for_people).collect::<Vec<_>>().join("\n"),
        Format::Json => statmux_report::to_json(&output.sections, &output.warnings, &errors),
        Format::Csv => statmux_report::to_csv(&output.sections),
    });
    errors.iter().for_each(|error| to_stderr("error", error));
    written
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
