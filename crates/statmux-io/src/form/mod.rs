//! Turns what a user typed into a request, and words the errors in the same terms.

mod explain;
mod fitted;
mod fleet;
mod forecast;
mod limits;
mod link;
mod link_list;
mod lists;
mod network;
mod network_question;
mod plans;
mod pool;
mod pool_request;
mod read;
mod tcp;
mod what_if;
mod written;

pub use fleet::{Fleet, FleetLink};
pub use network_question::NetworkRequest;
pub use pool_request::{PoolCase, PoolRequest, PoolResponse, Provision};
pub use read::Form;
