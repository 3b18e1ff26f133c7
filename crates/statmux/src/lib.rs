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

mod admission;
mod answer;
mod error;
mod flow;
mod forecast;
mod limiter;
mod link;
pub mod network;
mod numeric;
mod per_class;
pub mod pool;
mod queue;
pub mod request;
mod sim;
mod study;
mod tcp;
pub mod theory;
mod traffic;
mod under_load;

pub use admission::Controller;
pub use answer::{
    Answer, Cause, Caveat, Kind, Method, Metric, Outcome, QueueKind, Sampling, Size, Stop, Target, Warning,
};
pub use error::{Error, ErrorKind, Missing, Result};
pub use link::{Multiplexer, Outage, Remaining};
pub use queue::fluid::fitted::Fit;
pub use queue::simulate::path::{PathOf, Sample};
pub use request::question::Question;
pub use study::batch::batch;
pub use study::{Choice, Options};
pub use traffic::{
    Class, Clients, CongestionControl, Correlation, Family, FittedModel, Holding, Kernel, KernelTerm, PlanMove, Source,
    TcpSettings, Trace, Transport,
};
