//! Traffic: source models, measured traces and classes of them. Everything here is valid once it is constructed.

mod arma;
mod chain;
mod change;
mod class;
mod class_queues;
mod clients;
pub mod clock;
mod contract;
mod correlation;
pub mod directions;
pub mod fit;
mod gaps;
pub mod gaussian_input;
pub mod growth;
pub mod holding;
mod kernel;
pub mod mix;
mod packets;
pub mod phase_space;
mod phased;
pub mod plan_move;
pub mod poisson;
pub mod recording;
mod service;
mod source;
pub mod timeline;
pub mod total_rate;
mod trace;

pub(crate) use chain::Chain;
pub(crate) use change::{Change, Duty};
pub use class::Class;
pub(crate) use class_queues::Role;
pub use clients::Clients;
pub(crate) use clock::Spacing;
pub use correlation::Correlation;
pub(crate) use correlation::Shape;
pub use fit::{Family, FittedModel};
pub use gaussian_input::GaussianInput;
pub use holding::Holding;
pub(crate) use holding::HoldingFamily;
pub use kernel::{Kernel, KernelTerm};
pub(crate) use mix::{Traffic, TrafficKind};
pub(crate) use packets::PacketSizes;
pub use phase_space::{Chernoff, Cohort, Group, Move, PhaseSpace, Start};
pub(crate) use phased::Phased;
pub use plan_move::PlanMove;
pub(crate) use poisson::{Beyond, Flow};
pub(crate) use source::Model;
pub use source::Source;
pub use total_rate::{Effort, Part};
pub use trace::Trace;
pub(crate) use trace::{Packet, Piece};

/// A rate this close to the capacity, relatively, counts as equal to it, so that 3 × 0.1 is 0.3.
pub(crate) const SAME_RATE: f64 = 1e-13;
