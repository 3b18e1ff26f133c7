//! Separates the two directions of a link, in packets or flows that were recorded together.
//!
//! The direction is known from `--host`, `--net` or `--port`, or from the capture's own marks. Otherwise it is inferred
//! from the one station that nearly all traffic goes to or comes from, such as the capturing host or its router.

use foldhash::HashMap;
use statmux::{Cause, Trace, Warning};

use super::flags::Flags;
use super::notes::{Notes, SMALL_SHARE};
use super::selection::{Direction, Endpoints, Selection, Station};
use crate::error::{Error, Result};

/// A station is one end of the link if it sends or receives this share of the traffic, which leaves room for
/// broadcasts.
const ENDPOINT_SHARE: f64 = 0.9;
/// Reverse packets are acknowledgements if their mean size is at most this share of the overall mean.
const LARGEST_ACKNOWLEDGEMENT: f64 = 0.1;
/// Paths beyond this many are pooled. The busy ones are nearly always among the first.
const MAX_PATHS: usize = u16::MAX as usize;

/// Everything that a packet's direction can depend on.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
struct Path {
    /// The sender and the receiver.
    stations: Option<[Station; 2]>,
    /// Whether `--direction in` would take the packet, and whether `--direction out` would.
    is_taken: [bool; 2],
}

/// The index of a packet's [`Path`].
pub type PathId = u16;

#[derive(Default)]
pub struct DirectionSplitter {
    /// Each path with its volume, indexed by [`PathId`].
    paths: Vec<(Path, f64)>,
    /// The number of packets on each path.
    counts: Vec<u64>,
    path_ids: HashMap<Path, PathId>,
    /// The last two paths. Most packets are on one of them, which saves a hash lookup.
    recent: [PathId; 2],
}

/// The name of one direction, and whether each path belongs to it.
pub struct DirectionFilter {
    pub name: String,
    holds: Vec<bool>,
}

impl DirectionFilter {
    pub fn holds(&self, path_id: PathId) -> bool {
        self.holds[usize::from(path_id)]
    }
}

impl DirectionSplitter {
    #[inline]
    pub fn path_id(&mut self, ends: &Endpoints, selection: &Selection) -> PathId {
        let is_taken = [Direction::In, Direction::Out].map(|way| selection.admits_in_direction(ends, Some(way)));
        let mut path = Path { stations: ends.stations(), is_taken };
        let is_it = |path_id: &PathId| self.paths.get(usize::from(*path_id)).is_some_and(|known| known.0 == path);
        if let Some(path_id) = self.recent.into_iter().find(is_it) {
            return path_id;
        }
        // Four ids are reserved for the pooled paths, one for each value of `is_taken`.
        if self.paths.len() + 4 > MAX_PATHS && !self.path_ids.contains_key(&path) {
            path.stations = None;
        }
        let path_id = *self.path_ids.entry(path).or_insert_with(|| {
            self.paths.push((path, 0.0));
            self.counts.push(0);
            (self.paths.len() - 1) as PathId
        });
        self.recent = [path_id, self.recent[0]];
        path_id
    }

    #[inline]
    pub fn add(&mut self, path_id: PathId, amount: f64) {
        self.paths[usize::from(path_id)].1 += amount;
        self.counts[usize::from(path_id)] += 1;
    }

    fn volume(&self, is_counted: impl Fn(&Path) -> bool) -> f64 {
        self.paths.iter().filter(|path| is_counted(&path.0)).map(|path| path.1).sum()
    }

    /// Returns the volume and the number of packets that go against the main direction between their two stations.
    fn reverse_traffic(&self) -> (f64, f64) {
        let mut pairs: HashMap<[Station; 2], [(f64, f64); 2]> = HashMap::default();
        for ((path, volume), &count) in self.paths.iter().zip(&self.counts) {
            let Some([from, to]) = path.stations else { continue };
            let way = &mut pairs.entry([from.min(to), from.max(to)]).or_default()[usize::from(from > to)];
            *way = (way.0 + volume, way.1 + count as f64);
        }
        let lesser = pairs.into_values().map(|[one, other]| if one < other { one } else { other });
        lesser.fold((0.0, 0.0), |sum, way| (sum.0 + way.0, sum.1 + way.1))
    }

    /// Returns the busiest station and its traffic. In a tie, as between the two ends of a link, it is the one that
    /// receives more.
    fn hub(&self) -> Option<(Station, f64)> {
        let mut volumes: HashMap<Station, [f64; 2]> = HashMap::default();
        for (&[from, to], volume) in self.paths.iter().filter_map(|it| Some((it.0.stations.as_ref()?, it.1))) {
            volumes.entry(from).or_default()[0] += volume;
            volumes.entry(to).or_default()[1] += if from == to { 0.0 } else { volume };
        }
        let rank = |(station, [sent, received]): &(Station, [f64; 2])| (sent + received, *received, *station);
        let most = volumes.into_iter().max_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(a.0.cmp(&b.0)))?;
        Some((most.0, rank(&most).0))
    }

    /// Builds the filters for the two directions, the busier first.
    fn pair(&self, names: [String; 2], goes: impl Fn(&Path, usize) -> bool) -> [DirectionFilter; 2] {
        let side = |way: usize| DirectionFilter {
            name: names[way].clone(),
            holds: self.paths.iter().map(|path| goes(&path.0, way)).collect(),
        };
        let busier = usize::from(self.volume(|path| goes(path, 1)) > self.volume(|path| goes(path, 0)));
        [side(busier), side(1 - busier)]
    }

    /// Returns the two directions, the busier first, or `None` if all packets are to share one queue.
    pub fn split(
        &self,
        selection: &Selection,
        flags: &Flags,
        notes: &mut Notes,
    ) -> Result<Option<[DirectionFilter; 2]>> {
        if !selection.wants_each_direction() {
            return Ok(None);
        }
        let (total, (back, packets_back)) = (self.volume(|_| true), self.reverse_traffic());
        let only = |way: usize| self.volume(|path| path.is_taken[way] && !path.is_taken[1 - way]);
        let (lesser, unmarked) = (only(0).min(only(1)), self.volume(|path| path.is_taken == [false; 2]));
        // The marks must explain the reverse traffic, since a capture on all of a router's interfaces marks both
        // directions "in".
        if lesser > 0.0 && back.max(unmarked) <= lesser + SMALL_SHARE * total {
            let goes = |path: &Path, way: usize| path.is_taken[way] || path.is_taken == [false; 2];
            return Ok(Some(self.pair(["in", "out"].map(String::from), goes)));
        }
        let Some((hub, through_it)) = self.hub().filter(|_| back > 0.0) else { return Ok(None) };
        let percent = 100.0 * back / total;
        let mean_size = total / self.counts.iter().sum::<u64>() as f64;
        if back <= SMALL_SHARE * total && back <= LARGEST_ACKNOWLEDGEMENT * mean_size * packets_back {
            notes.note(format!(
                "{percent:.1}% of the traffic goes in the other direction, as acknowledgements do, and is counted with the \
                 rest; to answer for each direction, give --host {hub}"
            ));
            return Ok(None);
        }
        if through_it >= ENDPOINT_SHARE * total {
            let goes = |path: &Path, way: usize| path.stations.is_some_and(|ends| ends[0] == hub) == (way == 1);
            return Ok(Some(self.pair([format!("to {hub}"), format!("from {hub}")], goes)));
        }
        let ambiguity = format!(
            "the traffic goes in both directions, and does not show which side of the link each station is on; say which are \
             inside with --net or --host, like --host {hub}, or give --direction both if one queue carries it all"
        );
        if !flags.is_in_a_scenario() {
            return Err(Error::new(ambiguity));
        }
        // A scenario file always opens. Its trace is marked for this cause, and questions about it are refused.
        notes.0.push(Warning::of(Cause::MixedDirections, ambiguity));
        Ok(None)
    }
}

/// Builds each direction's trace with `read`, the busier first, and joins the two. Only the first one's notes are kept.
pub fn both<T>(
    [(first, of_first), (second, of_second)]: [(String, T); 2],
    notes: &mut Notes,
    mut read: impl FnMut(T, &mut Notes) -> Result<Trace>,
) -> Result<Trace> {
    let mut named = |name: &str, data: T, notes: &mut Notes| Ok(read(data, notes)?.with_direction(name));
    match (named(&first, of_first, notes), named(&second, of_second, &mut Notes::default())) {
        (Ok(busier), Ok(other)) => {
            notes.note(format!(
                "the traffic goes in both directions, {first:?} and {second:?}, and each is answered for apart; a fit or a \
                 sample path is of the first; give --direction both if one queue carries it all"
            ));
            busier.with_reverse(other).map_err(Error::from_model)
        }
        (Ok(only), Err(cause)) | (Err(cause), Ok(only)) => {
            notes.note(format!("the other direction is left out, as {cause}"));
            Ok(only)
        }
        (Err(error), Err(_)) => Err(error),
    }
}
