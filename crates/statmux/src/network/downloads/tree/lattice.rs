//! Distributions of a rate on a lattice, their sums, and the adjoint of those sums.
//!
//! Positions are counted in one base step. A wide distribution takes every second, fourth or further point, so that a
//! sum costs the same for a hundred subscribers as for a million.

use crate::numeric::{add_multiple, dot, largest};

/// A distribution with more points is coarsened. That leaves 7 to 15 points in a standard deviation.
pub const MOST_POINTS: usize = 176;
/// Weights are dropped below these shares of the largest, at the low end and at the high end, where links fill.
pub const CUTS: (f64, f64) = (1e-7, 1e-11);

/// Values at the positions `(first + i) << shift`: the weights of a distribution, or a function of the rate.
#[derive(Debug, Clone)]
pub struct Lattice {
    pub first: i64,
    pub shift: u32,
    pub values: Vec<f64>,
    /// The share of the weight that lies exactly on its points. The rest was split between two neighbours.
    pub whole: f64,
}

impl Lattice {
    /// Zeros on points that cover this range of positions.
    pub fn covering(low: f64, high: f64, shift: u32) -> Self {
        let spacing = f64::from(shift).exp2();
        let (first, last) = ((low / spacing).floor() as i64, (high / spacing).floor() as i64 + 1);
        Self { first, shift, values: vec![0.0; (last - first + 1) as usize], whole: 1.0 }
    }

    pub fn spacing(&self) -> f64 {
        (1u64 << self.shift) as f64
    }

    pub fn position(&self, point: usize) -> f64 {
        (self.first + point as i64) as f64 * self.spacing()
    }

    /// The point at or below a position, and the share of the way to the next. Beyond the ends it is the end.
    fn place_of(&self, position: f64) -> (usize, f64) {
        /// A position this close to a point is on it, as it comes from a division.
        const ON_A_POINT: f64 = 1e-9;
        let place = (position / self.spacing() - self.first as f64).clamp(0.0, (self.values.len() - 1) as f64);
        let point = (place + ON_A_POINT) as usize;
        (point, if place - (point as f64) < ON_A_POINT { 0.0 } else { place - point as f64 })
    }

    /// Splits a weight between the two nearest points, which keeps its mean. It says whether it needed only one.
    pub fn add(&mut self, position: f64, weight: f64) -> bool {
        let (point, beyond) = self.place_of(position);
        self.values[point] += (1.0 - beyond) * weight;
        if beyond > 0.0 {
            self.values[point + 1] += beyond * weight;
        }
        beyond == 0.0
    }

    /// Interpolates a function linearly.
    pub fn at(&self, position: f64) -> f64 {
        let (point, beyond) = self.place_of(position);
        if beyond == 0.0 {
            self.values[point]
        } else {
            (1.0 - beyond) * self.values[point] + beyond * self.values[point + 1]
        }
    }

    /// The share of a point's weight that lies at or below a limit.
    pub fn share_within(&self, point: usize, limit: f64) -> f64 {
        /// A sum that equals the limit fits, though rounding may have put it this many steps above.
        const TIE: f64 = 1e-6;
        let room = limit - self.position(point);
        self.whole * f64::from(room > -TIE) + (1.0 - self.whole) * (room / self.spacing() + 0.5).clamp(0.0, 1.0)
    }

    /// The mean and the variance of a distribution.
    pub fn moments(&self) -> (f64, f64) {
        let (mut total, mut sum, mut squares) = (0.0, 0.0, 0.0);
        for (point, weight) in self.values.iter().enumerate() {
            let place = point as f64;
            (total, sum, squares) = (total + weight, sum + weight * place, squares + weight * place * place);
        }
        let (mean, spacing) = (sum / total, self.spacing());
        ((self.first as f64 + mean) * spacing, (squares / total - mean * mean).max(0.0) * spacing * spacing)
    }

    pub fn trimmed(mut self) -> Self {
        let top = largest(self.values.iter().copied());
        self.values.truncate(self.values.iter().rposition(|&it| it >= CUTS.1 * top).map_or(1, |last| last + 1));
        let dropped = self.values.iter().position(|&it| it >= CUTS.0 * top).unwrap_or(0);
        self.values.drain(..dropped);
        self.first += dropped as i64;
        self
    }

    fn coarsened(&self, shift: u32) -> Self {
        if shift == self.shift {
            return self.clone();
        }
        let (steps, last) = (shift - self.shift, self.first + self.values.len() as i64 - 1);
        let (first, mask, unit) = (self.first >> steps, (1 << steps) - 1, f64::from(steps).exp2().recip());
        let (mut values, mut kept) = (vec![0.0; ((last >> steps) - first + 2) as usize], 0.0);
        for (index, &weight) in (self.first..).zip(&self.values) {
            let (point, beyond) = (((index >> steps) - first) as usize, (index & mask) as f64 * unit);
            values[point] += (1.0 - beyond) * weight;
            values[point + 1] += beyond * weight;
            kept += if index & mask == 0 { weight } else { 0.0 };
        }
        Self { first, shift, values, whole: self.whole * kept }
    }

    /// The distribution of the sum of two independent rates. Both lattices must have the same spacing.
    fn convolved(&self, other: &Self) -> Self {
        let mut values = vec![0.0; self.values.len() + other.values.len() - 1];
        // A class's points are mostly empty, so the sparser term goes in the outer loop.
        let work =
            |outer: &Self, inner: &Self| outer.values.iter().filter(|it| **it > 0.0).count() * inner.values.len();
        let (outer, inner) = if work(self, other) < work(other, self) { (self, other) } else { (other, self) };
        for (point, &weight) in outer.values.iter().enumerate().filter(|it| *it.1 > 0.0) {
            add_multiple(&mut values[point..], weight, &inner.values);
        }
        Self { first: self.first + other.first, shift: self.shift, values, whole: self.whole * other.whole }
    }

    /// Zeros on the same points.
    pub fn blank(&self) -> Self {
        Self { values: vec![0.0; self.values.len()], ..*self }
    }

    /// Adds the weights of a lattice that is no coarser, as far as they lie on these points.
    pub fn plus(mut self, other: &Self) -> Self {
        let other = other.coarsened(self.shift);
        let [own_skipped, skipped] = [other.first - self.first, self.first - other.first].map(|it| it.max(0) as usize);
        self.values
            .iter_mut()
            .skip(own_skipped)
            .zip(other.values.iter().skip(skipped))
            .for_each(|(sum, it)| *sum += it);
        self
    }

    /// A function's values on the points of another lattice.
    fn on(&self, other: &Self, count: usize) -> Self {
        let values = match self.shift == other.shift {
            true => {
                let point = |it: usize| (other.first + it as i64 - self.first).clamp(0, self.values.len() as i64 - 1);
                (0..count).map(|it| self.values[point(it) as usize]).collect()
            }
            false => (0..count).map(|point| self.at(other.position(point))).collect(),
        };
        Self { values, ..*other }
    }
}

/// The sum of independent rates, as a balanced tree of pairs.
pub struct Sum {
    pub total: Lattice,
    terms: usize,
    /// The two halves, each with its total on the points that they were added on.
    halves: Option<Box<[(Sum, Lattice); 2]>>,
}

impl Sum {
    /// There must be at least one term.
    pub fn of(mut terms: Vec<Lattice>) -> Self {
        let count = terms.len();
        if count == 1 {
            return Self { total: terms.remove(0), terms: 1, halves: None };
        }
        let later = terms.split_off(count / 2);
        let halves = [Self::of(terms), Self::of(later)];
        let shift = halves[0].total.shift.max(halves[1].total.shift);
        let halves = halves.map(|half| {
            let common = half.total.coarsened(shift);
            (half, common)
        });
        let mut total = halves[0].1.convolved(&halves[1].1).trimmed();
        while total.values.len() > MOST_POINTS {
            total = total.coarsened(total.shift + 1);
        }
        Self { total, terms: count, halves: Some(Box::new(halves)) }
    }

    /// Suppose that a part of each term's rate is marked. This gives, for each point of the total, its probability times
    /// the mean marked rate there. `parts` has the same for each term, or `None` if nothing of that term is marked.
    pub fn weighted_by(&self, parts: &[Option<Lattice>]) -> Option<Lattice> {
        let Some(halves) = &self.halves else { return parts[0].clone() };
        let ([(earlier, one), (later, other)], split) = (&**halves, halves[0].0.terms);
        let products = [(earlier.weighted_by(&parts[..split]), other), (later.weighted_by(&parts[split..]), one)];
        let products =
            products.into_iter().filter_map(|(part, rest)| Some(part?.coarsened(rest.shift).convolved(rest)));
        products.fold(None, |sum, product| Some(sum.unwrap_or_else(|| self.total.blank()).plus(&product)))
    }

    /// Given a function of the total, adds to `found` its conditional mean as a function of each term. The first
    /// `skipped` terms are left out. It is right only on the points where the term has weight.
    pub fn condition(&self, function: Lattice, skipped: usize, found: &mut Vec<Lattice>) {
        let Some(halves) = self.halves.as_ref().filter(|_| skipped < self.terms) else {
            return found.extend((skipped == 0).then_some(function));
        };
        let [(earlier, one), (later, other)] = &**halves;
        let of_sum = Lattice { first: one.first + other.first, shift: one.shift, values: Vec::new(), whole: 0.0 };
        let function = function.on(&of_sum, one.values.len() + other.values.len() - 1).values;
        for (half, own, rest, skipped) in
            [(earlier, one, other, skipped), (later, other, one, skipped.saturating_sub(earlier.terms))]
        {
            if skipped < half.terms {
                let mean = |(point, &weight): (usize, &f64)| {
                    if weight > 0.0 { dot(&rest.values, &function[point..]) } else { 0.0 }
                };
                let given = Lattice { values: own.values.iter().enumerate().map(mean).collect(), ..*own };
                half.condition(given.on(&half.total, half.total.values.len()), skipped, found);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn coin(heads: f64, probability: f64) -> Lattice {
        let mut lattice = Lattice::covering(0.0, heads, 0);
        lattice.add(0.0, 1.0 - probability);
        lattice.add(heads, probability);
        lattice
    }

    #[test]
    fn a_long_sum_keeps_its_mean_and_nearly_its_variance() {
        let (mean, variance) = Sum::of(vec![coin(7.0, 0.1); 20_000]).total.moments();
        assert!((mean / 14_000.0 - 1.0).abs() < 1e-6);
        assert!((variance / (20_000.0 * 49.0 * 0.09) - 1.0).abs() < 0.02);
    }

    #[test]
    fn conditional_means_average_to_the_mean() {
        let terms = Vec::from_iter((1..40).map(|heads| coin(f64::from(heads), 0.3)));
        let sum = Sum::of(terms.clone());
        let above = |point| 1.0 - sum.total.share_within(point, 350.0);
        let function = Lattice { values: (0..sum.total.values.len()).map(above).collect(), ..sum.total };
        let (probability, mut found) = (dot(&function.values, &sum.total.values), Vec::new());
        sum.condition(function, 5, &mut found);
        assert_eq!(found.len(), terms.len() - 5);
        for (given, term) in found.iter().zip(&terms[5..]) {
            assert!((dot(&given.values, &term.values) / probability - 1.0).abs() < 1e-6);
        }
    }
}
