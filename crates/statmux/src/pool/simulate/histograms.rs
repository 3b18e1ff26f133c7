//! Quantiles and bounds from simulated tails. A tail holds, for each of some [`Levels`], the share at or above it.

use crate::answer::{Figure, Kind};
use crate::error::{Error, Result};
use crate::numeric::roots::positive_root_within;
use crate::sim::{LEVELS, Levels};
use crate::traffic::Holding;

/// A quantile of the response is found to this relative accuracy, which is far finer than the bins.
const TOLERANCE: f64 = 1e-6;

/// Reads a figure's low end, its value or its high end.
type Side = fn(Figure) -> f64;
const SIDES: [Side; 3] = [|it| it.ends().0, |it| it.value, |it| it.ends().1];

/// One side of a tail, with 0 where nothing was seen. It is made to fall, as the ends of intervals need not.
fn curve(tail: &[Figure], side: Side) -> Vec<f64> {
    let own = tail.iter().map(|&figure| if figure.kind == Kind::Estimate { side(figure) } else { 0.0 });
    own.scan(f64::INFINITY, |lowest, share| {
        *lowest = share.min(*lowest);
        Some(*lowest)
    })
    .collect()
}

/// An upper limit on the share at or above `amount`, from the rarest level below it that was seen often.
pub fn limit_at(tail: &[Figure], levels: Levels, amount: f64) -> f64 {
    let seen = tail[..=levels.place_of(amount)].iter().filter(|it| it.kind == Kind::Estimate && !it.is_thin());
    seen.map(|figure| figure.ends().1).fold(1.0, f64::min)
}

fn require_in_range(tail: &[Figure], share: f64) -> Result<()> {
    let is_beyond = tail[LEVELS - 1].kind == Kind::Estimate && tail[LEVELS - 1].ends().1 > share;
    if is_beyond { Err(Error::past_limit("the waits are too long for it")) } else { Ok(()) }
}

/// The wait that this share of all requests exceed. The ends of its interval are edges of bins, as it is not known where
/// in a bin the waits lie.
pub fn wait_quantile(tail: &[Figure], levels: Levels, share: f64) -> Result<Figure> {
    require_in_range(tail, share)?;
    let [low, middle, high] = SIDES.map(|side| curve(tail, side));
    let first_below = |curve: &[f64]| curve.partition_point(|own| *own > share);
    let value = first_below(&middle).checked_sub(1).map_or(0.0, |place| {
        let (from, to) = (levels.at(place), levels.at(place + 1));
        from + (to - from) * (middle[place] - share) / (middle[place] - middle[place + 1])
    });
    Ok(Figure::estimate(value, levels.at(first_below(&low).saturating_sub(1)), levels.at(first_below(&high))))
}

/// The served requests of one class.
pub struct Served<'a> {
    /// The class's share of all the requests in question.
    pub weight: f64,
    /// The share of its requests that are served, and the tail of their waits.
    pub share: f64,
    pub waits: &'a [Figure],
    pub service: Holding,
}

/// The response time that this share of the served requests exceed.
pub fn response_quantile(classes: &[Served], levels: Levels, share: f64) -> Result<Figure> {
    classes.iter().try_for_each(|class| require_in_range(class.waits, share * class.share / class.weight))?;
    let served: f64 = classes.iter().map(|class| class.weight * class.share).sum();
    // Each side takes the waits in a bin to lie at its lower edge, in its middle, or at its upper edge.
    let quantile = |side: Side, within_bin: f64| {
        let curves = Vec::from_iter(classes.iter().map(|class| curve(class.waits, side)));
        let of_class = |time: f64, class: &Served, curve: &[f64]| {
            let slow = |wait: f64| if wait < time { class.service.outlasts_whole(time - wait) } else { 1.0 };
            let in_bin = |(place, pair): (usize, &[f64])| {
                (pair[0] - pair[1]) * slow(levels.at(place) + within_bin * (levels.at(place + 1) - levels.at(place)))
            };
            let delayed: f64 = curve.windows(2).enumerate().filter(|it| it.1[0] > it.1[1]).map(in_bin).sum();
            class.weight * ((class.share - curve[0]) * slow(0.0) + delayed + curve[LEVELS - 1])
        };
        let beyond =
            |time: f64| classes.iter().zip(&curves).map(|(class, curve)| of_class(time, class, curve)).sum::<f64>();
        positive_root_within(|time| share * served - beyond(time), classes[0].service.mean, TOLERANCE)
    };
    let [low, value, high] = [0, 1, 2].map(|side| quantile(SIDES[side], 0.5 * side as f64).unwrap_or(f64::NAN));
    Ok(Figure::estimate(value, low.min(value) * (1.0 - TOLERANCE), high.max(value) * (1.0 + TOLERANCE)))
}
