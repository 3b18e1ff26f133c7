//! Whole packets from sources with no burst length.
//!
//! Packets that coincide do so whatever the bursts' length, and longer bursts only add to that. So the packets are
//! simulated with bursts so long that the buffers hold next to nothing of one.

use super::owned::Owned;
use super::solver::Steady;
use crate::answer::Size;
use crate::error::{Error, Result};
use crate::link::{Queue, Schedule};
use crate::numeric::largest;
use crate::sim::run_length::{longest_period, peak_of_one};
use crate::traffic::{Change, Role};

/// A burst holds so many packets, and so many times the buffers.
const PACKETS_IN_A_BURST: f64 = 100.0;
const BUFFERS_IN_A_BURST: f64 = 30.0;

/// Solves the queue by `solve`, with long bursts in place of those that have no length.
pub fn steady<'a>(
    queue: Queue<'a>,
    solve: impl for<'b> Fn(Queue<'b>) -> Result<Box<dyn Steady + 'b>>,
) -> Result<Box<dyn Steady + 'a>> {
    let (mut traffic, schedule) = (queue.traffic.clone(), Schedule::of(queue));
    let rivals = queue.traffic.keeping(|role| role != Role::Behind);
    let peaks_fit = Queue { traffic: &rivals, ..queue }.never_fills();
    if queue.buffer.is_infinite() && !peaks_fit {
        return Err(Error::not_applicable("with no limit on the buffer, it needs each class's burst length, mean_on"));
    }
    let buffers =
        if peaks_fit { 0.0 } else { largest(schedule.queues.iter().map(|it| it.buffer).filter(|it| it.is_finite())) };
    for class in traffic.classes.iter_mut().filter(|class| class.source.lacks_burst_length()) {
        let filling = buffers / peak_of_one(class).max(rivals.rate_variance().sqrt());
        let length = (PACKETS_IN_A_BURST * longest_period([&*class])).max(BUFFERS_IN_A_BURST * filling);
        *class = class.changed(&Change { burst: Some(Size::Time(length)), ..Change::default() })?;
    }
    Ok(Box::new(Owned::try_new(traffic, |traffic| solve(Queue { traffic, ..queue }))?))
}
