//! Reads networks from an operator's own tables and from LibreQoS's files. See docs/networks.md.

mod cells;
mod faults;
mod headings;
mod libreqos;
mod links;
mod model;
mod monitoring;
mod plans;
mod sheet;
mod subscribers;
mod tables;
mod workbook;

pub(crate) use faults::Faults;
pub(crate) use links::Links;
pub use model::NetworkScenario;
pub(crate) use plans::UsualTraffic;
pub use tables::TableKind;
pub(crate) use tables::Tables;
pub(crate) use workbook::Workbook;
