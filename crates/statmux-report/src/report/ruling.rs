//! A verdict for scripts.

use serde_json::{Value, json};
use statmux::Warning;

use crate::check::Status;
use crate::export::json_with;
use crate::results::Results;
use crate::wording::verdict::{CheckLine, Verdict, status_name};

/// Whether the targets are met. The verdict's words say how surely.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TargetStatus {
    /// Every target is met.
    Met,
    /// One is missed.
    Missed,
    /// None is missed, but a figure is too uncertain to show that its target is met.
    Unsettled,
}

impl TargetStatus {
    fn of(status: Option<Status>) -> Self {
        match status {
            Some(Status::Met | Status::LikelyMet) => Self::Met,
            Some(Status::Missed | Status::LikelyMissed) => Self::Missed,
            _ => Self::Unsettled,
        }
    }

    /// Its name in JSON: "met", "missed" or "unsettled".
    pub fn name(self) -> &'static str {
        match self {
            Self::Met => "met",
            Self::Missed => "missed",
            Self::Unsettled => "unsettled",
        }
    }
}

/// What a check of a link, a network or a pool has found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Ruling {
    /// Whether the targets are met.
    pub status: TargetStatus,
    /// The verdict, as a few lines of plain text.
    pub summary: String,
    /// What to know before relying on it.
    pub warnings: Vec<Warning>,
    checks: Vec<Value>,
    figures: Vec<Results>,
}

fn as_json(CheckLine { status, metric, allowed, answer, .. }: &CheckLine) -> Value {
    let answer = answer.as_ref();
    json!({
        "status": TargetStatus::of(Some(*status)).name(),
        "verdict": status_name(*status),
        "metric": metric.name(),
        "allowed": allowed,
        "value": answer.map(|it| it.value),
        "kind": answer.map(|it| it.kind.name()),
        "class": answer.and_then(|it| it.class.as_ref()),
        "limited_by": answer.and_then(|it| it.limited_by.as_ref()),
        "direction": answer.and_then(|it| it.direction.as_ref()),
    })
}

impl Ruling {
    pub(super) fn of(verdict: &Verdict, mut figures: Vec<Results>, warnings: Vec<Warning>) -> Self {
        figures.iter_mut().take(1).for_each(|first| first.keep_notes(&warnings));
        let checks = verdict.checks.iter().map(as_json).collect();
        Self { status: TargetStatus::of(verdict.status), summary: verdict.summary(), warnings, checks, figures }
    }

    /// The command's JSON, with the members `status`, `summary` and `checks` before the rows that they rest on.
    pub fn to_json(&self) -> String {
        let members =
            [("status", json!(self.status.name())), ("summary", json!(self.summary)), ("checks", json!(self.checks))];
        let warnings = Vec::from_iter(self.warnings.iter().filter(|it| !it.is_note).map(Warning::to_string));
        json_with(&members, &self.figures, &warnings, &[])
    }
}
