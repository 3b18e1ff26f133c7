//! The answers of [`statmux`] as tables, JSON, CSV and SVG plots, and a whole report as one HTML page.
//!
//! ```
//! use statmux::{Question, Size};
//! use statmux_io::Scenario;
//! use statmux_report::{Results, to_svg};
//!
//! let flags = [("count", "40"), ("peak", "1"), ("mean_on", "1"), ("mean_off", "2")];
//! let scenario = Scenario::on_off(&flags)?;
//! let question = Question::overflow([0.0, 1.0, 2.0].map(Size::Amount))?;
//! let mut results = Results::new(None, scenario.units);
//! results.push(scenario.multiplexer.with_capacity(20.0)?.answer(&question)?.answers);
//!
//! assert!(results.sentence().starts_with("The queue exceeds 2 with probability"));
//! assert!(to_svg(&[results]).is_some());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod case;
mod chart;
mod check;
mod export;
mod fleet;
mod forecast;
mod markup;
mod network;
mod numbers;
mod pool;
mod report;
mod results;
mod table;
mod text;
mod traffic;
mod wording;

pub use chart::answers::to_svg;
pub use chart::path::PathPlot;
pub use export::{to_csv, to_json};
pub use fleet::{by_urgency, overview};
pub use markup::is_ours;
pub use report::network::{NetworkReport, check_network};
pub use report::pool::{PoolReport, check_pool};
pub use report::ruling::{Ruling, TargetStatus};
pub use report::{Page, ReportSpec, check, report};
pub use results::Results;
pub use traffic::is_monitoring;

/// The pieces of a report that the page of `statmux serve` shows. They are no part of the released interface.
#[doc(hidden)]
pub mod live {
    pub use crate::report::charts;
    pub use crate::report::html::{SCRIPT, STYLE};
    pub use crate::traffic::{are_subscribers, is_request_log, mean_rate};
}

/// Runs the examples of the manual's page on Rust as doc tests.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/rust.md")]
struct RustPage;
