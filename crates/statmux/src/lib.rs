//! Loss, delay and capacity of a link that carries bursty traffic.
//!
//! Describe the traffic as [`Class`]es of [`Source`]s, put them on a [`Multiplexer`], and ask it a
//! [`Question`]. Every [`Answer`] says what [`Kind`] of number it is. Any consistent units will do.
//!
//! ```
//! use statmux::{Class, Holding, Kind, Metric, Multiplexer, Question, Size, Source, Target};
//!
//! // 250 subscribers: 100 Mbit/s for 2 s at a time, 3 Mbit/s on average.
//! let subscriber = Source::on_off(100e6, Holding::exponential(2.0)?, Holding::exponential(2.0 * 97.0 / 3.0)?)?;
//! let uplink = Multiplexer::new([Class::new("subscribers", 250, subscriber)?])?.with_buffer(Size::Time(0.010))?;
//!
//! let outcome = uplink.answer(&Question::least_capacity(Target::Loss(1e-4))?)?;
//! let capacity = outcome.get(Metric::Capacity).expect("a sizing gives its size");
//! assert_eq!(capacity.kind, Kind::Exact);
//! assert_eq!(format!("{:.4} Gbit/s", capacity.value / 1e9), "1.6954 Gbit/s");
//! # Ok::<(), statmux::Error>(())
//! ```

mod error;
mod fit;
mod method;
mod model;
mod numeric;
mod plan;

pub use error::{Error, ErrorKind, Missing, Result};
pub use fit::{Family, FittedModel};
pub use method::Method;
pub use method::fitted::Fit;
pub use method::simulate::path::{PathOf, Sample};
pub use model::answer::{Caveat, Kind, Metric, Sampling, Stop};
pub use model::class::Class;
pub use model::clients::Clients;
pub use model::correlation::Correlation;
pub use model::holding::Holding;
pub use model::kernel::{Kernel, KernelTerm};
pub use model::multiplexer::{Multiplexer, Size};
pub use model::options::Options;
pub use model::outage::{Outage, Remaining};
pub use model::packets::QueueKind;
pub use model::question::{Question, Target};
pub use model::source::Source;
pub use model::trace::Trace;
pub use model::warning::{Cause, Warning, WarningKind};
pub use plan::{Answer, Choice, Controller, Outcome, batch};

/// A question with lists of cases, as plain data that serialises. [`Multiplexer::respond`] answers it.
pub mod request {
    pub use crate::model::question::Ask;
    pub use crate::plan::{Beside, Failure, MOST_CASES, Request, Response, Setting, SourceLists};
}

/// The objects of the papers that statmux implements, for those who work with the theory itself.
pub mod theory {
    pub use crate::method::diffusion::cell_loss::CellDiffusion;
    pub use crate::method::diffusion::markov::MarkovDiffusion;
    pub use crate::method::exact::birth_death::BirthDeath;
    pub use crate::method::exact::transient::{JointLaw, JointState};
    pub use crate::method::gaussian::input::GaussianInput;
}
