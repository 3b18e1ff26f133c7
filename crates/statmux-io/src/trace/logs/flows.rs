//! Flow records of nfdump, Zeek and the like. Each is spread evenly over its duration.

use super::address;
use crate::error::{Error, Result, quoted};
use crate::trace::flags::Flags;
use crate::trace::needs::Needs;
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::trace::samples::{Kind, Readings};
use crate::trace::selection::{Ends, Selection, Ways};
use crate::trace::table::{Clock, Row, Table, as_traffic, is_missing, named_column};
use crate::trace::times::{nanoseconds, seconds};
use crate::units::spelling::Unit;
use crate::units::{Units, significant};

const STARTS: &[&str] = &["firstSeen", "first", "t_first", "ts", "start", "stime", "start_time", "time_flow_start_ns"];
const ENDS: &[&str] = &["lastSeen", "last", "t_last", "te", "end", "etime", "end_time", "time_flow_end_ns"];
const DURATIONS: &[&str] = &["duration", "td", "dur"];
/// For each way. Zeek's `orig_bytes` lacks the headers, so it comes last.
const BYTES: [&[&str]; 2] = [
    &["orig_ip_bytes", "ibyt", "in_bytes", "bytes", "orig_bytes"],
    &["resp_ip_bytes", "obyt", "out_bytes", "resp_bytes"],
];
const PACKETS: [&[&str]; 2] = [&["orig_pkts", "ipkt", "in_packets", "packets"], &["resp_pkts", "opkt", "out_packets"]];
/// For each end. A record has one of them filled.
const ADDRESSES: [&[&str]; 2] = [
    &["id.orig_h", "srcAddr", "sa", "src4_addr", "src6_addr", "src_addr", "src_ip", "sIP"],
    &["id.resp_h", "dstAddr", "da", "dst4_addr", "dst6_addr", "dst_addr", "dst_ip", "dIP"],
];
const PORTS: [&[&str]; 2] =
    [&["id.orig_p", "srcPort", "sp", "src_port", "sPort"], &["id.resp_p", "dstPort", "dp", "dst_port", "dPort"]];

/// Flows are summed over this many seconds, or over a power of ten times as long if that would give too many samples.
const USUAL_STEP: f64 = 1.0;
const USUAL_MOST_STEPS: f64 = 1e6;
const MOST_STEPS: f64 = 1e7;

struct Flow {
    start: i64,
    duration: f64,
    amount: f64,
}

struct Layout {
    start: Clock,
    /// Used where there is no duration.
    end: Option<Clock>,
    duration: Option<usize>,
    amounts: [Option<usize>; 2],
    addresses: [Vec<usize>; 2],
    ports: [Option<usize>; 2],
}

/// In seconds, or as nfdump has it, `1d02:03:04.500`. A flow that has none is over at once.
fn duration(cell: &str) -> Result<f64> {
    let (days, clock) = cell.split_once('d').unwrap_or(("0", cell));
    let part = |text: &str| text.trim().parse::<f64>().ok().filter(|it| it.is_finite() && *it >= 0.0);
    let seconds = clock.split(':').try_fold(0.0, |sum, text| Some(60.0 * sum + part(text)?));
    let found = if is_missing(cell) {
        Some(0.0)
    } else {
        seconds.zip(part(days)).map(|(seconds, days)| seconds + 86_400.0 * days)
    };
    found.ok_or_else(|| Error::new(format!("{} is not a duration", quoted(cell))))
}

impl Layout {
    /// Each way's ends, with the flow that goes that way.
    fn read(&mut self, record: &Row, factor: f64, mut visit: impl FnMut(Ends, Flow)) -> Result<()> {
        let cell = |column: Option<usize>| column.and_then(|column| record.get(column)).unwrap_or("");
        let start = self.start.read(record)?;
        let duration = match &mut self.end {
            Some(end) => seconds(end.read(record)?, start),
            None => duration(cell(self.duration))?,
        };
        if duration < 0.0 {
            return Err(Error::new("this flow ends before it begins"));
        }
        let ends = Ends {
            addresses: self.addresses.each_ref().map(|columns| columns.iter().find_map(|&it| address(cell(Some(it))))),
            ports: self.ports.map(|column| cell(column).parse().ok()),
            ..Ends::default()
        };
        for (ends, text) in
            [ends, ends.reversed()].into_iter().zip(self.amounts.map(cell)).filter(|it| !is_missing(it.1))
        {
            let number = text.parse::<f64>().ok().filter(|number| number.is_finite());
            let number = number.ok_or_else(|| Error::new(format!("{} is not a finite number", quoted(text))))?;
            visit(ends, Flow { start, duration, amount: as_traffic(number * factor, || text.into())? });
        }
        Ok(())
    }
}

/// `None` unless the table has a flow's start, length, size and source, and the user has not said what else it is.
pub fn read(table: &Table, flags: &Flags, units: &mut Units, notes: &mut Notes) -> Option<Result<Readings>> {
    let (start, duration, end) = (table.column_named(STARTS)?, table.column_named(DURATIONS), table.column_named(ENDS));
    let addresses = ADDRESSES.map(|names| Vec::from_iter(names.iter().filter_map(|name| table.column_named(&[name]))));
    (duration.or(end).and(table.column_named(BYTES[0])).is_some() && !addresses[0].is_empty() && !flags.has(Key::Kind))
        .then_some(())?;
    let read = || {
        let counted = flags.counted_unit("flow records")?;
        let mut amounts = if counted.is_some() { PACKETS } else { BYTES }.map(|names| table.column_named(names));
        if let Some(column) =
            flags.get(Key::Column).map(|choice| named_column(table, "--column", choice)).transpose()?
        {
            let is_in = |names: &[&str]| names.iter().any(|name| name.eq_ignore_ascii_case(table.name(column)));
            let way = if counted.is_some() { PACKETS } else { BYTES }.into_iter().position(is_in);
            let way =
                way.ok_or_else(|| Error::new("--column must be a flow's bytes, or with --unit packets, its packets"))?;
            amounts = [0, 1].map(|other| (other == way).then_some(column));
        }
        if amounts == [None; 2] {
            return Err(Error::new("these flow records have no counts of packets; leave out --unit"));
        }
        let mut needs = Needs::default();
        let mut clock = |column: usize| Clock::detect(table, column, flags, &mut needs, &mut Notes::default());
        let (start, end) = (clock(start)?, end.filter(|_| duration.is_none()).map(clock).transpose()?);
        if !needs.is_empty() {
            return Err(needs.into_error());
        }
        let layout =
            Layout { start, end, duration, amounts, addresses, ports: PORTS.map(|names| table.column_named(names)) };
        of_layout(
            table,
            layout,
            units.factor("the flows", counted.unwrap_or(Unit::BYTES))?,
            flags.interval(units)?,
            flags,
            notes,
        )
    };
    Some(read())
}

fn of_layout(
    table: &Table,
    mut layout: Layout,
    factor: f64,
    step: Option<f64>,
    flags: &Flags,
    notes: &mut Notes,
) -> Result<Readings> {
    let selection = Selection::given(flags, &[Key::Host, Key::Net, Key::Port, Key::Direction])?;
    let (mut flows, mut taken, mut passed_over) = (Vec::new(), Ways::default(), Ways::default());
    table.each_row(|record| {
        layout.read(record, factor, |ends, flow| match selection.admits(&ends) {
            true if flow.amount > 0.0 => {
                taken.add(&ends, flow.amount);
                flows.push(flow);
            }
            _ => passed_over.add(&ends, flow.amount),
        })
    })?;
    if flows.is_empty() {
        return Err(selection.none_match("flows", &passed_over));
    }
    taken.warn_of_both(&selection, notes);
    let mut readings = spread(&flows, step)?;
    let volume: f64 = flows.iter().map(|flow| flow.amount).sum();
    let typical = flows.iter().map(|flow| flow.duration * flow.amount).sum::<f64>() / volume;
    let message = format!(
        "each of {} flows is spread evenly over its duration, {} s for the typical byte, so shorter bursts are hidden, and \
         sampled flows count as recorded; to size a short queue, capture packets",
        flows.len(),
        significant(typical, 3)
    );
    if typical > readings.lengths[0] {
        notes.warn(message)
    } else {
        notes.note(message)
    }
    readings.calendar = layout.start.calendar;
    Ok(readings)
}

/// The volume in each step. The last step takes in what is left over.
fn spread(flows: &[Flow], step: Option<f64>) -> Result<Readings> {
    let first = flows.iter().map(|flow| flow.start).min().unwrap_or(0);
    let times = |flow: &Flow| (seconds(flow.start, first), seconds(flow.start, first) + flow.duration);
    let span = flows.iter().map(|flow| times(flow).1).fold(0.0, f64::max);
    let step = step.unwrap_or(USUAL_STEP * 10f64.powf((span / USUAL_STEP / USUAL_MOST_STEPS).log10().ceil().max(0.0)));
    if span == 0.0 || span / step > MOST_STEPS || nanoseconds(span) > i64::MAX / 2 {
        let too_many = || Error::past_limit("that interval gives more than the limit of 10 million samples");
        return Err(if span == 0.0 { Error::new("the flows must span some time") } else { too_many() });
    }
    let count = ((span / step + 1e-9) as usize).max(1);
    let mut lengths = vec![step; count];
    lengths[count - 1] = span - (count - 1) as f64 * step;
    // The whole steps of a flow are added as a change of rate, so a long one costs no more than a short one.
    let (mut values, mut changes) = (vec![0.0; count], vec![(0.0, 0i64); count]);
    for flow in flows {
        let (from, to) = times(flow);
        let [opening, closing] = [from, to].map(|time| ((time / step) as usize).min(count - 1));
        if opening == closing {
            values[opening] += flow.amount;
            continue;
        }
        let rate = flow.amount / (to - from);
        values[opening] += rate * ((opening + 1) as f64 * step - from).max(0.0);
        values[closing] += rate * (to - closing as f64 * step).max(0.0);
        for (place, sign) in [(opening + 1, 1), (closing, -1)] {
            changes[place] = (changes[place].0 + sign as f64 * rate, changes[place].1 + sign);
        }
    }
    let (mut rate, mut running) = (0.0f64, 0);
    for (value, change) in values.iter_mut().zip(changes) {
        running += change.1;
        // With no flow running, rounding leaves no rest.
        rate = if running == 0 { 0.0 } else { rate + change.0 };
        *value += rate.max(0.0) * step;
    }
    let times = (0..count).map(|place| first + nanoseconds(place as f64 * step)).collect();
    Ok(Readings { kind: Some(Kind::Series), times, values, lengths, unit: 1.0, ..Readings::default() })
}
