//! Collects the answers, warnings and failures of all inputs, and prints them.

use statmux::Warning;
use statmux_report::Results;

use crate::arguments::Format;
use crate::failure::{Failure, Result};
use crate::terminal::{print_warnings, to_stderr, to_stdout};

#[derive(Default)]
pub struct Output {
    /// Whether there were several inputs, so that each table needs a heading.
    pub is_batch: bool,
    /// Whether the sections are forecasts that share one table.
    pub is_fleet: bool,
    pub sections: Vec<Results>,
    /// These include notes. In a batch, each begins with its input's name.
    pub warnings: Vec<Warning>,
    pub failures: Vec<Failure>,
}

/// The texts of the warnings, without those that are only notes.
pub fn warning_texts(warnings: &[Warning]) -> Vec<String> {
    warnings.iter().filter(|warning| !warning.is_note).map(Warning::to_string).collect()
}

impl Output {
    pub fn of_failure(failure: Failure) -> Self {
        Self { failures: vec![failure], ..Self::default() }
    }

    pub fn followed_by(mut self, later: Self) -> Self {
        self.sections.extend(later.sections);
        self.warnings.extend(later.warnings);
        self.failures.extend(later.failures);
        self
    }

    pub fn to_json(&self) -> String {
        let errors = Vec::from_iter(self.failures.iter().map(|failure| failure.message.clone()));
        statmux_report::to_json(&self.sections, &warning_texts(&self.warnings), &errors)
    }

    pub fn print(&self, format: Format) -> Result<()> {
        print_warnings(&self.warnings);
        let for_people = |results: &Results| {
            let name = results.input().filter(|_| self.is_batch);
            let heading = name.map_or(String::new(), |name| name.replace(char::is_control, " ") + "\n");
            let table = Some(results.table()).filter(|table| !table.is_empty()).map_or(String::new(), |it| it + "\n\n");
            format!("{heading}{table}{}\n", results.sentence())
        };
        let written = to_stdout(&match format {
            _ if self.sections.is_empty() => String::new(),
            Format::Table if self.is_fleet => statmux_report::overview(&self.sections) + "\n",
            Format::Table => self.sections.iter().map(for_people).collect::<Vec<_>>().join("\n"),
            Format::Json => self.to_json(),
            Format::Csv => statmux_report::to_csv(&self.sections),
        });
        self.failures.iter().for_each(|failure| to_stderr("error", &failure.message));
        written
    }
}
