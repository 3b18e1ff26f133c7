//! Finds the rows that matter among the answers about a pool of servers.

use statmux::{Answer, Metric};
use statmux_io::{PoolCase, PoolScenario};

use crate::check::usage;

/// What the rows about a pool do not say themselves.
#[derive(Debug, Clone)]
pub struct PoolFacts {
    pub scenario: PoolScenario,
    /// The case of each list of rows.
    pub cases: Vec<PoolCase>,
}

/// Whether a row is the share of the requests that miss a target.
pub fn is_a_miss(row: &Answer) -> bool {
    row.target.is_some()
        && matches!(row.metric, Metric::Late | Metric::LateResponses | Metric::Loss | Metric::Abandoned)
}

/// Whether a row says what a number of servers achieves, as a share or as a quantile.
pub fn is_achieved(row: &Answer) -> bool {
    is_a_miss(row) || row.target.is_some() && row.quantile.is_some()
}

/// The share that comes closest to its target or passes it furthest, and the quantile that says the same as a time.
pub fn tightest<'a>(rows: impl IntoIterator<Item = &'a Answer>) -> Vec<&'a Answer> {
    let rows = Vec::from_iter(rows.into_iter().filter(|row| is_achieved(row)));
    let use_of = |place: &usize| usage(Some(rows[*place]), rows[*place].target.unwrap_or(0.0));
    let worst = (0..rows.len()).filter(|place| is_a_miss(rows[*place])).max_by(|a, b| use_of(a).total_cmp(&use_of(b)));
    let as_time = |place: usize| rows.get(place + 1).copied().filter(|next| !is_a_miss(next));
    worst.into_iter().flat_map(|place| [Some(rows[place]), as_time(place)]).flatten().collect()
}

/// A number of servers, with the rows of what it achieves.
pub struct Staffed<'a> {
    pub count: &'a Answer,
    pub achieved: Vec<&'a Answer>,
}

/// The count that was found, and then those of the rules of thumb.
pub fn counts(rows: &[Answer]) -> Vec<Staffed<'_>> {
    let is_a_count =
        |row: &&Answer| matches!(row.metric, Metric::Servers | Metric::ErlangServers | Metric::LittleServers);
    let staffed =
        |count: &'_ Answer| rows.iter().filter(|row| is_achieved(row) && row.servers == count.servers).collect();
    rows.iter().filter(is_a_count).map(|count| Staffed { count, achieved: staffed(count) }).collect()
}

/// The rows of each interval of a schedule.
pub fn intervals(rows: &[Answer]) -> impl Iterator<Item = &[Answer]> + Clone {
    rows.chunk_by(|a, b| a.time == b.time).filter(|rows| rows[0].time.is_some())
}

impl PoolFacts {
    /// The start of an interval as the input would write it, with no seconds if every interval starts on a minute.
    pub fn start_of(&self, row: &Answer) -> String {
        let label = self.scenario.time_label(row.time.unwrap_or(0.0));
        let (time, zone) = label.strip_suffix(" UTC").map_or((&label[..], ""), |time| (time, " UTC"));
        time.strip_suffix(":00")
            .filter(|_| row.scale.is_some_and(|length| length % 60.0 == 0.0))
            .unwrap_or(time)
            .to_string()
            + zone
    }
}
