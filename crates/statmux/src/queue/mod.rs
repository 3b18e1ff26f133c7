//! A link that queues what it cannot send at once: its questions in `ask`, and a folder for each family of methods.
//!
//! Every method implements [`solver::Solver`], `methods` lists them in order of trust, and `offer` says what each
//! can do for a given queue.

pub mod ask;
mod bounds;
mod classes;
pub mod diffusion;
pub mod fluid;
mod fluid_bracket;
mod long_bursts;
pub mod methods;
pub mod multi_server;
pub mod offer;
mod one_queue;
mod outage;
mod owned;
mod packet;
mod rare;
mod settling;
pub mod simulate;
mod solve;
mod solver;

pub use packet::bracket::Bracket;
