//! The event simulator, which every kind of system shares.
//!
//! [`arrivals`] turns classes of traffic into a fluid or into packets, and a [`station`] serves them and keeps
//! [`statistics`]. [`simulator`] joins the two for any queue, and [`runner`] repeats an experiment until its confidence
//! intervals are narrow enough. The importance samplers in `queue::rare` are built from the same parts.

pub mod arrivals;
pub mod averages;
mod event_queue;
mod histogram;
pub mod holding;
pub mod interval;
mod outages;
pub mod run_length;
mod runner;
pub mod simulator;
pub mod snapshots;
pub mod station;
mod statistics;
mod tournament;

pub use arrivals::{Arrivals, FluidSink, PacketSink};
pub use averages::{Averages, Histogram};
pub use event_queue::EventQueue;
pub use histogram::{LEVELS, Levels, Waits};
pub use runner::{Experiment, FEWEST_FOR_AN_INTERVAL, Quantity, Random, Reading, Runner, Worker};
pub use snapshots::Snapshots;
pub use station::Station;
pub use statistics::{HistogramOf, QueueStatistics, Statistic};
pub use tournament::Tournament;
