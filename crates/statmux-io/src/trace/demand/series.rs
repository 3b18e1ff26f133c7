//! Takes a monitoring tool's series of requests as the demand in each interval.

use statmux::pool::DemandTable;

use super::{Demand, DemandOptions, InputClock, Recorded};
use crate::error::{Error, Result};
use crate::trace::exports::Export;
use crate::trace::flags::Flags;
use crate::trace::notes::Notes;
use crate::trace::times::{Calendar, nanoseconds};
use crate::units::Units;
use crate::units::spelling::Unit;

pub fn read(export: Export, options: &DemandOptions, flags: &Flags, notes: &mut Notes) -> Result<Demand> {
    if options.formula.is_some() {
        return Err(Error::new(
            "a series of requests has no other columns, so --service can only be a mean time, like 50ms",
        ));
    }
    let mut units = Units::default();
    let trace = export.select(flags, &mut units, notes)?.assemble(flags, notes)?;
    if units.factor("the requests", Unit::ITEMS).is_err() || trace.is_packets() {
        return Err(Error::new("a pool of servers takes a series of requests, and this one is of bytes or packets"));
    }
    // A pool's demand has a value for every interval, and zero in a gap would leave that time without servers.
    if !trace.gaps().is_empty() {
        return Err(Error::new(format!(
            "the series has {} gap(s), and a pool needs the demand at all times; give --missing idle if no requests came then, or take a period without gaps",
            trace.gaps().len()
        )));
    }
    let mut lengths = Vec::from_iter(trace.samples().map(|sample| sample.0));
    lengths.sort_unstable_by(f64::total_cmp);
    let (step, start) = (lengths[lengths.len() / 2], trace.start().unwrap_or(0.0));
    let (mut counts, mut now) = (Vec::new(), 0.0);
    for (length, requests) in trace.samples() {
        let (first, steps) = ((now / step).round() as usize, (length / step).round().max(1.0) as usize);
        if first.saturating_add(steps) > super::counts::MOST_INTERVALS as usize {
            return Err(Error::past_limit("the series has more than a million intervals"));
        }
        counts.resize(counts.len().max(first + steps), 0.0);
        counts[first..first + steps].iter_mut().for_each(|count| *count = requests / length * step);
        now += length;
    }
    Ok(Demand {
        recorded: Recorded::Table(DemandTable::new(start, step, counts).map_err(Error::from_model)?),
        clock: InputClock { calendar: Calendar::default(), first: nanoseconds(start) },
        counts_calls: false,
    })
}
