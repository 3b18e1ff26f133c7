//! Reads networks from an operator's own tables and from LibreQoS's files. See docs/networks.md.

mod cells;
mod faults;
mod headings;
mod kind;
mod libreqos;
mod links;
mod model;
mod monitoring;
mod plans;
mod rates;
mod sheet;
mod subscribers;
mod tables;
mod workbook;

pub(crate) use faults::Faults;
pub use kind::TableKind;
pub(crate) use links::Links;
pub use model::NetworkScenario;
pub(crate) use plans::UsualTraffic;
pub(crate) use sheet::{Row, Sheet, TableText};
pub(crate) use tables::Tables;
pub(crate) use workbook::Workbook;
