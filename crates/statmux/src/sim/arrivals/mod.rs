//! Turns classes of traffic into arrivals, forward in time: a fluid whose rate changes, or whole packets.
//!
//! A class is known to a sink by its place in the list that the sources were made from.

mod captures;
pub mod emitters;
pub mod fluid;
pub mod gillespie;
pub mod individuals;
mod modulated;
pub mod noise;
mod offsets;
pub mod packets;
pub mod poisson;

pub use super::runner::EVENTS_PER_CHECK;
use super::runner::Worker;

/// Takes a fluid, piece by piece.
pub trait FluidSink {
    /// Whether it wants to be told of each class's rate.
    const TELLS_CLASSES_APART: bool = false;

    /// The total rate holds for this length of time.
    fn flow(&mut self, rate: f64, length: f64);

    /// Reports a change in one class's rate. The rates at time 0 come as changes too.
    fn rate_changed(&mut self, _class: usize, _change: f64) {}

    /// From now on, the rate would be higher by `offset` if its Gaussian part were drawn at twice the time step.
    fn coarsening_changed(&mut self, _offset: f64) {}
}

/// Takes packets, in time order.
pub trait PacketSink {
    /// Gives false once it needs no more.
    fn packet(&mut self, time: f64, size: f64, class: usize) -> bool;
}

/// One random path of the traffic, which can be fed to such a sink.
pub trait Arrivals<Sink> {
    /// Gives the sink all that arrives before this time. `None` if the run has to end.
    fn advance(&mut self, until: f64, sink: &mut Sink, worker: &mut Worker) -> Option<()>;
}
