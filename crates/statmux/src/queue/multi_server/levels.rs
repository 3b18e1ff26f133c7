//! The number in the system as the level of a quasi-birth-death process, whose phase is the state of the arrivals and
//! of the servers.
//!
//! Levels are eliminated from the top down (D. Gaver, P. Jacobs and G. Latouche, "Finite birth-and-death models in
//! randomly changing environments", 1984). An unlimited queue starts from G, the matrix of first passages to the level
//! below (G. Latouche and V. Ramaswami, "A logarithmic reduction algorithm for quasi-birth-death processes", 1993).
//! No step subtracts, so that small probabilities keep their digits.

use faer::Mat;

use super::service_states::{AllBusy, Moves, ServiceStates};
use super::{DENSE_SPEED, Found, LOOP_SPEED, MultiServer};
use crate::error::{Error, Result};
use crate::numeric::dense::{product, row_sums};
use crate::numeric::m_matrix::{MMatrix, stationary_distribution};
use crate::numeric::{dot, largest};
use crate::study::Context;

/// Longer queues are left out once one length has less than this share of the time in which all servers are busy.
const NEGLIGIBLE_LENGTH: f64 = 1e-20;
/// The queues that are left out then add up to less than this share, even if a million lengths are as likely.
const LEFT_OUT_OF_LENGTHS: f64 = 1e-14;
/// The states of the sources that are left out change no probability by more than this.
const LEFT_OUT_OF_SOURCES: f64 = 1e-17;
/// A queue that has no level from which on all are alike is first cut off at this length, and then at longer ones.
const FIRST_ROOM: u64 = 256;
const ROOM_GROWTH: u64 = 4;
/// Each step of the reduction doubles the number of levels that it covers.
const MOST_DOUBLINGS: usize = 60;
/// The reduction usually takes as long as so many products of its matrices, and one level as long as so many.
const PRODUCTS_IN_REDUCTION: f64 = 100.0;
const PRODUCTS_IN_A_LEVEL: f64 = 3.0;
/// However small its matrices, a level takes this many seconds.
const SECONDS_FOR_A_LEVEL: f64 = 2e-6;
/// The matrices of all levels are held at once, and so are the results. This many entries take a gigabyte.
const MOST_ENTRIES: f64 = 1.25e8;

/// The transitions from one level.
struct Level {
    size: usize,
    within: Moves,
    up: Moves,
    down: Moves,
}

fn dense(moves: &Moves, rows: usize, columns: usize) -> Mat<f64> {
    let mut matrix = Mat::zeros(rows, columns);
    moves.iter().for_each(|&(from, to, rate)| matrix[(from, to)] += rate);
    matrix
}

fn outflow(moves: &Moves, size: usize) -> Vec<f64> {
    let mut sums = vec![0.0; size];
    moves.iter().for_each(|&(from, _, rate)| sums[from] += rate);
    sums
}

/// G, by logarithmic reduction.
fn first_passages(level: &Level, context: &Context) -> Result<Mat<f64>> {
    let matrix = |moves| dense(moves, level.size, level.size);
    let until_a_change = |within: Mat<f64>, up: Mat<f64>, down: Mat<f64>| {
        let staying = MMatrix::new(within.as_ref(), &row_sums((&up + &down).as_ref()));
        (staying.solve(up), staying.solve(down))
    };
    let times = |a: &Mat<f64>, b: &Mat<f64>| product(a.as_ref(), b.as_ref());
    let (mut up, mut down) = until_a_change(matrix(&level.within), matrix(&level.up), matrix(&level.down));
    let (mut passages, mut climbed) = (down.clone(), up.clone());
    for _ in 0..MOST_DOUBLINGS {
        context.check_time()?;
        if largest(row_sums(climbed.as_ref())) < f64::EPSILON {
            return Ok(passages);
        }
        (up, down) = until_a_change(times(&up, &down) + times(&down, &up), times(&up, &up), times(&down, &down));
        passages += times(&climbed, &down);
        climbed = times(&climbed, &up);
    }
    Err(Error::past_limit("the load is too close to 1"))
}

struct Process<'a> {
    queue: &'a MultiServer<'a>,
    states: &'a ServiceStates<'a>,
    all_busy: AllBusy,
    arrival_rates: Vec<f64>,
}

/// What the observers find at one level, in a unit of its own.
struct Observed {
    ln_unit: f64,
    /// For each observer, by the state of the servers.
    shares: Vec<f64>,
}

impl Process<'_> {
    /// A phase is numbered by the state of the arrivals, and within that by the state of the servers.
    fn level(&self, present: u64) -> Level {
        let (servers, states, rates) = (self.queue.servers, self.states, &self.arrival_rates);
        let width = |present: u64| states.count(present.min(servers)) as usize;
        let (own, unchanged) = (width(present), |rate: f64| (0..self.all_busy.states).map(move |it| (it, it, rate)));
        let in_each_state = |moves: &Moves, next_width: usize, factor: &dyn Fn(usize) -> f64| -> Moves {
            let shifted = |state: usize| {
                moves
                    .iter()
                    .map(move |&(from, to, rate)| (state * own + from, state * next_width + to, rate * factor(state)))
            };
            (0..rates.len()).flat_map(shifted).collect()
        };
        let (advances, starts, endings) = match present.checked_sub(servers) {
            None => (states.advances(present), states.starts(present), states.endings(present)),
            Some(0) => (self.all_busy.advances.clone(), unchanged(1.0).collect(), states.endings(present)),
            Some(waiting) => {
                let endings =
                    unchanged(waiting as f64 * self.queue.leaving).chain(self.all_busy.handovers.iter().copied());
                (self.all_busy.advances.clone(), unchanged(1.0).collect(), endings.collect())
            }
        };
        let mut within = in_each_state(&advances, own, &|_| 1.0);
        for &(from, to, rate) in &self.queue.arrivals.moves {
            within.extend((0..own).map(|it| (from * own + it, to * own + it, rate)));
        }
        Level {
            size: rates.len() * own,
            within,
            up: in_each_state(&starts, width(present + 1), &|state| rates[state]),
            down: in_each_state(&endings, width(present.saturating_sub(1)), &|_| 1.0),
        }
    }

    fn size(&self, present: u64) -> f64 {
        self.arrival_rates.len() as f64 * self.states.count(present.min(self.queue.servers))
    }

    fn afford(&self, top: u64, is_unlimited: bool, context: &Context) -> Result<()> {
        context.afford(top as f64 * SECONDS_FOR_A_LEVEL)?;
        let (mut entries, mut products) =
            (0.0, f64::from(is_unlimited) * PRODUCTS_IN_REDUCTION * self.size(top).powi(3));
        for size in (0..=top).map(|present| self.size(present)) {
            (entries, products) = (entries + size * size, products + PRODUCTS_IN_A_LEVEL * size.powi(3));
            if entries > MOST_ENTRIES {
                return Err(Error::past_limit("the sources and the servers have too many states together"));
            }
        }
        context.afford(products / DENSE_SPEED + entries / LOOP_SPEED)
    }

    /// Gives the distribution at level 0, and for each higher level its mean times in each phase until the first
    /// passage below it, by the phase in which it is entered.
    fn eliminated(&self, top: u64, is_unlimited: bool, context: &Context) -> Result<(Vec<f64>, Vec<Mat<f64>>)> {
        self.afford(top, is_unlimited, context)?;
        let mut passages = is_unlimited.then(|| first_passages(&self.level(top), context)).transpose()?;
        let (mut sojourns, mut present) = (Vec::new(), top);
        loop {
            context.check_time()?;
            let level = self.level(present);
            let mut flows = dense(&level.within, level.size, level.size);
            if let Some(passages) = &passages {
                for column in 0..level.size {
                    let (sums, returns) = (flows.col_as_slice_mut(column), passages.col_as_slice(column));
                    level.up.iter().for_each(|&(from, above, rate)| sums[from] += rate * returns[above]);
                }
            }
            if present == 0 {
                sojourns.reverse();
                return Ok((stationary_distribution(flows.as_ref()), sojourns));
            }
            present -= 1;
            let sojourn = MMatrix::new(flows.as_ref(), &outflow(&level.down, level.size));
            let sojourn = sojourn.solve(Mat::identity(level.size, level.size));
            let mut below = Mat::zeros(level.size, self.size(present) as usize);
            for &(from, to, rate) in &level.down {
                let column = below.col_as_slice_mut(to).iter_mut();
                column.zip(sojourn.col_as_slice(from)).for_each(|(sum, time)| *sum += rate * time);
            }
            passages = Some(below);
            sojourns.push(sojourn);
        }
    }

    fn observe(&self, distribution: &[f64], ln_unit: f64, observers: &[Vec<f64>]) -> Observed {
        let width = distribution.len() / self.arrival_rates.len();
        let mut shares = vec![0.0; observers.len() * width];
        for (own, rates) in shares.chunks_mut(width).zip(observers) {
            for (part, rate) in distribution.chunks(width).zip(rates) {
                own.iter_mut().zip(part).for_each(|(sum, share)| *sum += rate * share);
            }
        }
        Observed { ln_unit, shares }
    }

    /// Solves with this much room to wait, or with no limit. It also says whether the last level is negligible.
    fn with_room(&self, room: Option<u64>, observers: &[Vec<f64>], context: &Context) -> Result<(Vec<Observed>, bool)> {
        let servers = self.queue.servers;
        let (mut distribution, sojourns) = self.eliminated(servers + room.unwrap_or(1), room.is_none(), context)?;
        let (mut levels, mut ln_unit, mut ln_busiest, mut up) = (Vec::new(), 0.0, f64::NEG_INFINITY, Vec::new());
        for present in 0.. {
            levels.push(self.observe(&distribution, ln_unit, observers));
            ln_busiest = if present >= servers { ln_busiest.max(ln_unit) } else { ln_busiest };
            let is_negligible = ln_unit < ln_busiest + NEGLIGIBLE_LENGTH.ln();
            if room.map_or(is_negligible, |room| present == servers + room) {
                return Ok((levels, is_negligible));
            }
            if present <= servers {
                up = self.level(present).up;
            } else if present.is_power_of_two() {
                // The queue may well need as many levels again.
                context.afford(2.0 * present as f64 * self.size(present).powi(2) / LOOP_SPEED)?;
                if present as f64 * (levels[levels.len() - 1].shares.len() + 8) as f64 > 0.25 * MOST_ENTRIES {
                    return Err(Error::past_limit("the queue can grow too long to follow"));
                }
            }
            let sojourn = &sojourns[(present as usize).min(sojourns.len() - 1)];
            let mut entering = vec![0.0; sojourn.nrows()];
            up.iter().for_each(|&(from, to, rate)| entering[to] += rate * distribution[from]);
            distribution = (0..entering.len()).map(|phase| dot(&entering, sojourn.col_as_slice(phase))).collect();
            let mass: f64 = distribution.iter().sum();
            distribution.iter_mut().for_each(|share| *share /= mass);
            ln_unit += mass.ln();
            if !ln_unit.is_finite() {
                break;
            }
        }
        Err(Error::lost_all_digits())
    }
}

pub fn solve(
    queue: &MultiServer,
    states: &ServiceStates,
    observers: &[Vec<f64>],
    context: &Context,
) -> Result<Vec<Found>> {
    let process = Process { queue, states, all_busy: states.all_busy(), arrival_rates: queue.arrivals.total_rates() };
    let mut room = (queue.places.is_some() || queue.leaving > 0.0).then_some(FIRST_ROOM);
    let levels = loop {
        room = room.map(|room| room.min(queue.places.unwrap_or(room)));
        let (levels, is_enough) = process.with_room(room, observers, context)?;
        if is_enough || room == queue.places {
            break levels;
        }
        room = room.map(|room| room * ROOM_GROWTH);
    };
    let is_whole = room.is_some() && room == queue.places;
    let ln_largest = largest(levels.iter().map(|level| level.ln_unit));
    let of_observer = |observer: usize| {
        let mut found = Found::default();
        for (present, level) in levels.iter().enumerate() {
            let (width, unit) = (level.shares.len() / observers.len(), (level.ln_unit - ln_largest).exp());
            let shares = level.shares[observer * width..][..width].iter().map(|share| share * unit);
            match present {
                _ if is_whole && present + 1 == levels.len() => found.full = shares.sum(),
                _ if (present as u64) < queue.servers => found.free += shares.sum::<f64>(),
                _ => found.busy.extend(shares),
            }
        }
        let found = found.normalised();
        let of_lengths = if is_whole { 0.0 } else { LEFT_OUT_OF_LENGTHS * found.busy.iter().sum::<f64>() };
        Found { left_out: of_lengths + f64::from(queue.arrivals.is_truncated) * LEFT_OUT_OF_SOURCES, ..found }
    };
    Ok((0..observers.len()).map(of_observer).collect())
}
