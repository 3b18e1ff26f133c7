//! Reads scenario files, quantities with units, and measured traces into [`statmux`] models.
//!
//! ```
//! use statmux::{Metric, Question};
//! use statmux_io::Scenario;
//!
//! let text = r#"
//!     [[source]]
//!     model = "on-off"
//!     count = 250
//!     peak = "100 Mbit/s"
//!     mean = "3 Mbit/s"
//!     mean_on = "2 s"
//! "#;
//! let scenario = Scenario::from_toml(text)?;
//! let outcome = scenario.multiplexer.answer(&Question::describe())?;
//! let mean = outcome.get(Metric::MeanRate).expect("all traffic has a mean");
//! assert_eq!(scenario.units.show(mean.value, mean.metric.dimension(), 4), "750 Mbit/s");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod content;
mod error;
mod fetched;
mod form;
mod input;
mod interrupt;
mod network;
pub mod options;
mod prometheus;
mod scenario;
mod shelf;
mod text;
mod tool;
mod trace;
mod units;

pub use error::{Error, Result};
pub use fetched::Fetched;
pub use form::{Fleet, FleetLink, Form, NetworkRequest, PoolCase, PoolRequest, PoolResponse, Provision};
pub use input::Input;
pub use network::{NetworkScenario, TableKind};
pub use prometheus::Prometheus;
pub use scenario::Scenario;
pub use scenario::pool::PoolScenario;
pub use shelf::Shelf;
pub use trace::TraceOptions;
pub use units::{Rounding, Units, significant};
