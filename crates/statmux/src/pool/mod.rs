//! A pool of like servers that take requests from one queue: workers, connections or agents. See docs/pools.md.
//!
//! ```
//! use statmux::pool::{Pool, PoolQuestion, PoolTarget, RequestClass};
//! use statmux::{Class, Holding, Kind, Metric, Source};
//!
//! // Ten clients each send 40 requests a second, for 1 s in every 4. A request takes 50 ms.
//! let client = Source::on_off(40.0, Holding::exponential(1.0)?, Holding::exponential(3.0)?)?;
//! let clients = Class::new("clients", 10, client)?.with_poisson_spacing(1.0, 0.0)?;
//! let pool = Pool::new([RequestClass::new(clients, Holding::exponential(0.05)?)?])?;
//!
//! let outcome = pool.answer(&PoolQuestion::least_servers([PoolTarget::Wait { time: 0.05, quantile: 0.99 }])?)?;
//! let count = |metric| outcome.get(metric).map(|row| (row.value, row.kind));
//! assert_eq!(count(Metric::Servers), Some((14.0, Kind::Exact)));
//! assert_eq!(count(Metric::ErlangServers), Some((8.0, Kind::Approximation)));
//! # Ok::<(), statmux::Error>(())
//! ```

mod admission;
mod answering;
mod autoscaler;
mod coarse_times;
mod demand_table;
mod exact;
mod full_pool;
mod gateway;
mod log;
mod measure;
mod model;
mod question;
mod replay;
mod rules;
mod schedule;
mod simulate;
mod sizing;
mod solver;

pub use autoscaler::Autoscaler;
pub use demand_table::DemandTable;
pub use gateway::{Counting, Gateway};
pub use log::RequestLog;
pub use model::{Pool, RequestClass};
pub use question::{PoolQuestion, PoolTarget};
