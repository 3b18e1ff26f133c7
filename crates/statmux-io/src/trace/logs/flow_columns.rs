//! Finds the columns of flow records by the names that nfdump, Zeek, IPFIX, Argus, Suricata, pmacct, goflow, the clouds
//! and firewalls give them.

use crate::error::{Error, Result};
use crate::trace::table::Table;

pub const STARTS: &[&str] = &[
    "firstSeen",
    "first",
    "t_first",
    "flow.start",
    "start",
    "stime",
    "start_time",
    "time_flow_start_ns",
    "time_flow_start_ms",
    "time_flow_start",
    "timestamp_start",
    "jsonPayload.start_time",
    "flowStartMilliseconds",
    "flowStartSeconds",
    "ts",
];
pub const ENDS: &[&str] = &[
    "lastSeen",
    "last",
    "t_last",
    "flow.end",
    "end",
    "etime",
    "end_time",
    "ltime",
    "last_time",
    "time_flow_end_ns",
    "time_flow_end_ms",
    "time_flow_end",
    "timestamp_end",
    "jsonPayload.end_time",
    "flowEndMilliseconds",
    "flowEndSeconds",
    "te",
];

/// The times of records that have no length, as each is a sampled packet.
pub const TIMES_OF_SAMPLES: &[&str] = &["time_received_ns", "TimeReceived", "timestamp_arrival", "unixSecondsUTC"];

/// pmacct sums each flow over bins of time, and gives only their starts.
pub const BINS: &[&str] = &["stamp_inserted"];

/// The names of the counts.
pub struct Counts {
    /// Those from the source and to it, in records of both directions.
    pairs: &'static [[&'static str; 2]],
    /// That in records of one direction.
    single: &'static [&'static str],
    /// Argus's sum of both directions, and its two parts.
    of_argus: [&'static str; 3],
}

/// Zeek's `orig_bytes` excludes the headers, so it is the last choice.
pub const BYTES: Counts = Counts {
    pairs: &[
        ["orig_ip_bytes", "resp_ip_bytes"],
        ["ibyt", "obyt"],
        ["in_bytes", "out_bytes"],
        ["flow.bytes_toserver", "flow.bytes_toclient"],
        ["bytes_sent", "bytes_received"],
        ["SrcBytes", "DstBytes"],
        ["sbytes", "dbytes"],
        ["octetDeltaCount", "reverseOctetDeltaCount"],
        ["orig_bytes", "resp_bytes"],
    ],
    single: &["bytes", "ibyt", "in_bytes", "octetDeltaCount", "octetTotalCount", "octets", "jsonPayload.bytes_sent"],
    of_argus: ["TotBytes", "SrcBytes", "DstBytes"],
};
pub const PACKETS: Counts = Counts {
    pairs: &[
        ["orig_pkts", "resp_pkts"],
        ["ipkt", "opkt"],
        ["in_packets", "out_packets"],
        ["flow.pkts_toserver", "flow.pkts_toclient"],
        ["SrcPkts", "DstPkts"],
        ["spkts", "dpkts"],
    ],
    single: &["packets", "ipkt", "in_packets", "packetDeltaCount", "orig_pkts", "jsonPayload.packets_sent"],
    of_argus: ["TotPkts", "SrcPkts", "DstPkts"],
};

/// The columns of a flow's count from its source, and of that to it.
#[derive(Clone, Copy)]
pub struct CountColumns {
    pub each_way: [Option<usize>; 2],
    /// The column of their sum, if one of them has no column and is what the other leaves of it.
    pub sum: Option<usize>,
}

impl Counts {
    pub fn columns(&self, table: &Table) -> Option<CountColumns> {
        let find = |name: &str| table.column_named(&[name]);
        let pair = self.pairs.iter().map(|names| names.map(find)).find(|pair| pair.iter().all(Option::is_some));
        let [sum, from, to] = self.of_argus.map(find);
        match pair.or_else(|| Some([Some(table.column_named(self.single)?), None])) {
            Some(each_way) => Some(CountColumns { each_way, sum: None }),
            None => sum.map(|_| CountColumns { each_way: [from, to], sum }),
        }
    }

    /// Returns only the chosen column, in the position of its direction.
    pub fn chosen(&self, table: &Table, column: usize) -> Result<CountColumns> {
        let is_it = |name: &&str| table.column_named(&[name]) == Some(column);
        if is_it(&self.of_argus[0]) {
            return Ok(CountColumns { each_way: [None; 2], sum: Some(column) });
        }
        let way = self.pairs.iter().find_map(|names| names.iter().position(is_it));
        let other = || Error::new("--column must be a flow's bytes, or with --unit packets, its packets");
        let way = way.or(self.single.iter().any(is_it).then_some(0)).ok_or_else(other)?;
        Ok(CountColumns { each_way: [0, 1].map(|other| (other == way).then_some(column)), sum: None })
    }
}
