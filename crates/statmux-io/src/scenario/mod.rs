//! Scenario files. See docs/scenarios.md for the format.

mod fields;
mod file;
mod format;
mod model;
mod network;
mod outage;
pub(crate) mod pool;
mod reader;
mod schema;
mod service;
mod sources;
pub(crate) mod tcp;
mod write;

pub(crate) use fields::Field;
pub(crate) use file::{line_of_class, missing_flags, parse, too_large, written_keys};
pub(crate) use format::FORMAT_VERSION;
pub use model::Scenario;

pub(crate) use reader::Reader;
pub(crate) use service::{DEFAULT_DOWNLOAD_QUANTILE, DEFAULT_QUANTILE};
