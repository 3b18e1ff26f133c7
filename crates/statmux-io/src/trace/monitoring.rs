//! Reads monitoring data for a forecast, with both directions of a link, and with maxima where the averages are too
//! coarse.

use statmux::Trace;

use super::dispatch;
use super::flags::Flags;
use super::notes::Notes;
use super::options::Key;
use crate::content::Content;
use crate::error::{Error, Result};
use crate::units::Units;

/// Averages over more than this many seconds hide the busy hour. The value is an hour plus a quarter for late polls.
const LONGEST_USEFUL_AVERAGE: f64 = 4500.0;
const DIRECTIONS: [&str; 2] = ["in", "out"];

/// One attempt to read the content, which has no effect until it is accepted.
struct Attempt {
    trace: Result<Trace>,
    flags: Flags,
    units: Units,
    notes: Notes,
}

impl Attempt {
    fn with(content: &mut Content, flags: Flags, units: &Units) -> Self {
        let (mut units, mut notes) = (units.clone(), Notes::default());
        let trace = dispatch::read(content, &flags, &mut units, &mut notes);
        Self { trace, flags, units, notes }
    }

    /// Reads one series. If a table has both averages and maxima, the maxima are used only if the averages are too
    /// coarse.
    fn read_series(content: &mut Content, flags: &Flags, units: &Units) -> Self {
        let averages = Self::with(content, flags.clone(), units);
        let is_coarse = |trace: &Trace| {
            !trace.is_packets()
                && trace.samples().filter(|sample| sample.0 > LONGEST_USEFUL_AVERAGE).count() * 2
                    > trace.samples().len()
        };
        if !(averages.trace.as_ref().is_ok_and(is_coarse) && is_in_memory(content)) {
            return averages;
        }
        let maxima = Self::with(content, flags.preferring_maxima(), units);
        if maxima.trace.is_ok() { maxima } else { averages }
    }

    fn accept(self, flags: &Flags, units: &mut Units, notes: &mut Notes) -> Result<Trace> {
        flags.count_uses_of(&self.flags);
        *units = self.units;
        self.notes.0.into_iter().for_each(|note| note.add_to(&mut notes.0));
        self.trace
    }
}

/// Whether the content is in memory, so that it can be read again.
fn is_in_memory(content: &Content) -> bool {
    matches!(content, Content::Text(_) | Content::Columns(_) | Content::Rrd(_))
}

/// Reads each direction, or returns `None` if the content does not distinguish them.
fn read_both_directions(content: &mut Content, flags: &Flags, units: &Units) -> Option<[Attempt; 2]> {
    is_in_memory(content).then_some(())?;
    let mut one_way = |direction: &str, units: &Units| {
        let mut flags = flags.clone();
        flags.set(Key::Direction, direction);
        Some(Attempt::read_series(content, &flags, units)).filter(|attempt| attempt.flags.has_used(Key::Direction))
    };
    let inward = one_way(DIRECTIONS[0], units)?;
    let outward = one_way(DIRECTIONS[1], &inward.units)?;
    Some([inward, outward])
}

/// Joins both directions into one trace. An idle direction is left out, since it never needs an upgrade.
fn joined(mut attempts: [Attempt; 2], flags: &Flags, units: &mut Units, notes: &mut Notes) -> Result<Trace> {
    let shared = Vec::from_iter(attempts[0].notes.0.iter().filter(|it| attempts[1].notes.0.contains(it)).cloned());
    for (attempt, direction) in attempts.iter_mut().zip(DIRECTIONS) {
        for note in attempt.notes.0.iter_mut().filter(|note| !shared.contains(note)) {
            note.message = format!("direction {direction}: {note}");
        }
    }
    let [inward, outward] = attempts.map(|attempt| attempt.accept(flags, units, notes));
    let (inward, outward) = (inward?.with_direction(DIRECTIONS[0]), outward?.with_direction(DIRECTIONS[1]));
    match [&inward, &outward].map(|trace| trace.samples().all(|(_, amount)| amount == 0.0)) {
        [_, true] => Ok(inward),
        [true, _] => Ok(outward),
        _ => inward.with_reverse(outward).map_err(Error::from_model),
    }
}

pub fn read(content: &mut Content, flags: &Flags, units: &mut Units, notes: &mut Notes) -> Result<Trace> {
    let is_a_direction = |name: &&str| DIRECTIONS.contains(name);
    if let Some(direction) =
        [Key::Direction, Key::Series].into_iter().find_map(|key| flags.peek(key).filter(is_a_direction))
    {
        return Ok(Attempt::read_series(content, flags, units).accept(flags, units, notes)?.with_direction(direction));
    }
    // A table with two directions fails to read as one series. Flow records do not fail, so a host or network also
    // prompts a split.
    let whole = Attempt::read_series(content, flags, units);
    let may_have_two =
        whole.trace.is_err() || !flags.has(Key::Direction) && (flags.has(Key::Host) || flags.has(Key::Net));
    match may_have_two.then(|| read_both_directions(content, flags, units)).flatten() {
        Some(pair) if whole.trace.is_err() || pair.iter().all(|one| one.trace.is_ok()) => {
            joined(pair, flags, units, notes)
        }
        _ => whole.accept(flags, units, notes),
    }
}
