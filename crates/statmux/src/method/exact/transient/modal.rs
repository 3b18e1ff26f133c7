//! The transform for two-state sources, from the modes of Kobayashi and Ren's section 3.3.
//!
//! The unknowns are the masses at the empty and at the full buffer. For complex s the modes can be
//! nearly dependent, so every value carries a measured error, and the caller may double instead.

use faer::linalg::solvers::Solve;
use faer::{Mat, c64};

use super::channel::Transform;
use super::roots::{Root, follow, square_root};
use super::system::System;
use crate::method::exact::kronecker::TwoState;
use crate::numeric::dense::product;
use crate::numeric::laplace::Noisy;
use crate::numeric::tridiagonal::null_vector;
use crate::numeric::{norm, smallest};

/// A mode that has fallen by this exponent more than the slowest one no longer counts.
const OUT_OF_REACH: f64 = 70.0;
/// A mode that is bound to be this small beside the dominant one is left out.
const NEGLIGIBLE: f64 = 1e-14;

/// What does not depend on s.
pub struct Modal<'a> {
    system: &'a System<'a>,
    classes: Vec<TwoState>,
    /// For each state, the number on in each class.
    states: Vec<Vec<usize>>,
    /// For each class, by the number on: the initial law over √π, and the Krawtchouk couplings.
    initial: Vec<Vec<f64>>,
    couplings: Vec<Vec<f64>>,
    leaving: Vec<f64>,
    ln_factorials: Vec<f64>,
    /// The jumps into states of zero drift.
    into_still: Vec<(usize, usize, f64)>,
}

struct Mode {
    state: usize,
    root: Root,
    /// z, whose real part is negative for the mode of a filling state.
    exponent: c64,
    /// √πᵀv and vᵀDv
    weight: c64,
    flux: c64,
    /// ln of a bound on the length of v, and for each class ln of the first entry.
    ln_length: f64,
    ln_firsts: Vec<c64>,
}

/// A mode whose vector has been computed.
struct Term {
    mode: Mode,
    factors: Vec<Vec<c64>>,
    /// vᵀp(0) / z
    source: c64,
    /// vᵀ|D| times the masses at the mode's own end of the buffer.
    boundary: c64,
    /// What refinement changed in that, and the size of the terms that it sums.
    correction: c64,
    size: f64,
}

/// The probability of one state at an end of the buffer, times |drift| / √π.
struct Mass {
    state: usize,
    /// The number on in the last class.
    last_on: usize,
    value: c64,
    correction: c64,
    size: f64,
}

impl Term {
    /// The product of the first classes' entries, for these numbers on.
    fn shared(&self, on: &[usize]) -> c64 {
        self.factors.iter().zip(on).map(|(factor, &on)| factor[on]).product()
    }

    /// Sums the masses against this mode. They come in runs that differ only in the last class.
    fn attach(&mut self, runs: &[(&[usize], &[Mass])]) {
        for (on, run) in runs {
            let last = &self.factors[on.len()];
            let (mut value, mut correction, mut size) = (c64::ZERO, c64::ZERO, 0.0);
            for mass in *run {
                let entry = last[mass.last_on];
                (value, correction, size) = (
                    value + entry * mass.value,
                    correction + entry * mass.correction,
                    size + entry.l1_norm() * mass.size,
                );
            }
            let shared = self.shared(on);
            self.boundary += shared * value;
            self.correction += shared * correction;
            self.size += shared.norm_sqr().sqrt() * size;
        }
    }
}

pub struct Expanded<'a> {
    modal: &'a Modal<'a>,
    s: c64,
    terms: Vec<Term>,
    /// The decay rate and the bound on the amplitude of each mode that was left out.
    dropped: Vec<(f64, f64)>,
    /// Σ P(j, Q = 0), and the same weighted by |drift|.
    empty: [Noisy; 2],
    rounding: f64,
    /// The least decay rate of a decaying mode.
    slowest: f64,
}

impl<'a> Modal<'a> {
    pub fn new(system: &'a System<'a>) -> Option<Self> {
        let classes: Vec<TwoState> =
            system.classes.iter().map(|class| TwoState::of(class.class)).collect::<Option<_>>()?;
        // A class's own states count its first phase upward.
        let on = |c: usize, own: usize| {
            if system.classes[c].phased.rates[0] > system.classes[c].phased.rates[1] {
                own
            } else {
                classes[c].count - own
            }
        };
        let states = (0..system.drifts.len())
            .map(|state| system.class_states(state).iter().enumerate().map(|(c, &own)| on(c, own)).collect());
        let scaled = |c: usize| {
            let entry = |j: usize| match system.initial_by_class[c][on(c, j)] {
                0.0 => 0.0,
                chance => (chance.ln() - 0.5 * classes[c].ln_chance(j)).exp(),
            };
            (0..=classes[c].count).map(entry).collect()
        };
        let mut leaving = vec![0.0; system.drifts.len()];
        system.chain.jumps.iter().for_each(|jump| leaving[jump.0] += jump.2);
        Some(Self {
            states: states.collect(),
            ln_factorials: (0..system.drifts.len()).map(|n| libm::lgamma(n as f64 + 1.0)).collect(),
            into_still: system.chain.jumps.iter().copied().filter(|jump| system.drifts[jump.1] == 0.0).collect(),
            initial: (0..classes.len()).map(scaled).collect(),
            couplings: classes
                .iter()
                .map(|class| (0..class.count).map(|j| (((class.count - j) * (j + 1)) as f64).sqrt()).collect())
                .collect(),
            system,
            classes,
            leaving,
        })
    }

    /// A class and its number of leading factors, as the mode of this state sees them. The mode of
    /// a draining state is a decaying mode of the mirrored system.
    fn seen_from(&self, state: usize, c: usize) -> (TwoState, usize) {
        let (class, on) = (self.classes[c], self.states[state][c]);
        if self.system.drifts[state] > 0.0 { (class, on) } else { (class.mirrored(), class.count - on) }
    }

    fn mode(&self, state: usize, s: c64) -> Option<Mode> {
        let (classes, index): (Vec<TwoState>, Vec<usize>) =
            (0..self.classes.len()).map(|c| self.seen_from(state, c)).unzip();
        let (drift, sign) = (self.system.drifts[state].abs(), self.system.drifts[state].signum());
        let root = follow(&classes, &index, drift, s)?;
        let (mut ln_weight, mut ln_length, mut ln_firsts) = (c64::ZERO, 0.0, Vec::new());
        for ((class, &k), &delta) in classes.iter().zip(&index).zip(&root.deltas) {
            let (alpha, beta, n) = (class.on_rate, class.off_rate, class.count as f64);
            let (leading, other, coupling) = (k as f64, n - k as f64, (alpha * beta).sqrt());
            let length = square_root(delta * delta + alpha * beta);
            let (cos, sin) = (delta / length, coupling / length);
            let ln_choices =
                0.5 * (self.ln_factorials[class.count] - self.ln_factorials[k] - self.ln_factorials[class.count - k]);
            let scale = (length * (alpha + beta).sqrt()).inv();
            // β - δ, without the subtraction.
            let gap = root.decay * class.peak * delta / (delta + alpha);
            let overlaps = [(delta + alpha) * beta.sqrt() * scale, gap * alpha.sqrt() * scale];
            ln_weight += overlaps[0].ln() * leading + overlaps[1].ln() * other + ln_choices;
            ln_firsts.push(cos.ln() * leading + sin.ln() * other + ln_choices);
            ln_length += 0.5 * n * (cos + c64::I * sin).norm_sqr().ln().abs();
        }
        Some(Mode {
            state,
            exponent: -root.decay * sign,
            flux: root.flux * sign,
            weight: ln_weight.exp(),
            ln_length,
            ln_firsts,
            root,
        })
    }

    fn term(&self, mode: Mode) -> Term {
        let factor = |c: usize| {
            let (class, k) = self.seen_from(mode.state, c);
            let cotangent = mode.root.deltas[c] / (class.on_rate * class.off_rate).sqrt();
            let (tangent, n, k) = (cotangent.inv(), class.count as f64, k as f64);
            let diagonal: Vec<c64> =
                (0..=class.count).map(|j| tangent * (j as f64 - k) + cotangent * (n - k - j as f64)).collect();
            let (mut vector, ln_first) = null_vector(&diagonal, &self.couplings[c]);
            let scale = (mode.ln_firsts[c] - ln_first).exp();
            vector.iter_mut().for_each(|entry| *entry *= scale);
            if self.system.drifts[mode.state] < 0.0 {
                vector.reverse();
            }
            vector
        };
        let factors: Vec<Vec<c64>> = (0..self.classes.len()).map(factor).collect();
        let overlap = |(factor, law): (&Vec<c64>, &Vec<f64>)| factor.iter().zip(law).map(|(v, p)| v * p).sum::<c64>();
        let source = factors.iter().zip(&self.initial).map(overlap).product::<c64>() / mode.exponent;
        Term { mode, factors, source, boundary: c64::ZERO, correction: c64::ZERO, size: 0.0 }
    }

    fn all_but_last(&self, state: usize) -> &[usize] {
        &self.states[state][..self.classes.len() - 1]
    }

    fn last_on(&self, state: usize) -> usize {
        self.states[state][self.classes.len() - 1]
    }

    /// The masses, times |drift| / √π, on these states: at the empty buffer for a draining state and
    /// at the full one for a filling state. The second column is what refinement changed.
    fn boundary_masses(&self, terms: &[Term], states: &[usize]) -> Mat<c64> {
        let (buffer, start, drifts) =
            (self.system.queue.buffer, self.system.queue.initial_content, &self.system.drifts);
        // Each mode must have died out at the far end of the buffer: equations (116) and (117).
        let (mut matrix, mut rhs) = (Mat::zeros(states.len(), terms.len()), Mat::zeros(terms.len(), 1));
        let key = |&state: &usize| (self.all_but_last(state), drifts[state] > 0.0);
        let run = |run: &[usize]| {
            (key(&run[0]).0, run.iter().map(|&state| self.last_on(state)).collect::<Vec<_>>(), key(&run[0]).1)
        };
        let runs: Vec<_> = states.chunk_by(|a, b| key(a) == key(b)).map(run).collect();
        for (i, term) in terms.iter().enumerate() {
            let (decay, decaying) = (term.mode.root.decay, drifts[term.mode.state] > 0.0);
            let across = if buffer.is_finite() { -(-decay * buffer).exp() } else { c64::ZERO };
            let scale = 1.0
                / term
                    .factors
                    .iter()
                    .map(|factor| factor.iter().map(c64::norm_sqr).sum::<f64>())
                    .product::<f64>()
                    .sqrt();
            let (last, mut entries) = (&term.factors[term.factors.len() - 1], matrix.col_as_slice_mut(i).iter_mut());
            for (on, last_on, filling) in &runs {
                let shared = term.shared(on) * scale * if *filling == decaying { c64::ONE } else { across };
                last_on.iter().zip(entries.by_ref()).for_each(|(&on, entry)| *entry = shared * last[on]);
            }
            rhs[(i, 0)] = term.source
                * scale
                * if decaying { -(-decay * (buffer - start)).exp() } else { (-decay * start).exp() };
        }
        let factors = matrix.transpose().partial_piv_lu();
        let masses = factors.solve(&rhs);
        let correction = factors.solve(&rhs - product(matrix.transpose(), masses.as_ref()));
        Mat::from_fn(states.len(), 2, |i, j| correction[(i, 0)] + masses[(i, 0)] * f64::from(j == 0))
    }

    /// The time that the buffer is empty, for each unit of flux in this draining state: in the state
    /// itself, and in the states of zero drift that it leads to, which never neighbour each other.
    fn empty_time(&self, state: usize, s: c64) -> c64 {
        let onward =
            self.into_still.iter().filter(|jump| jump.0 == state).map(|&(_, to, rate)| rate / (s + self.leaving[to]));
        (1.0 + onward.sum::<c64>()) / self.system.drifts[state].abs()
    }

    /// The transform of the chance of not having left a state of zero drift, from an empty start.
    fn unmoved_and_empty(&self, s: c64) -> c64 {
        if self.system.queue.initial_content > 0.0 { c64::ZERO } else { self.unmoved(s, |_| 1.0) }
    }

    fn unmoved(&self, s: c64, weight: impl Fn(usize) -> f64) -> c64 {
        let still = (0..self.leaving.len()).filter(|&j| self.system.drifts[j] == 0.0);
        still.map(|j| weight(j) * self.system.initial[j] / (s + self.leaving[j])).sum()
    }

    /// The transform of the mean drift, in which each class relaxes at its own rate.
    fn mean_drift(&self, s: c64) -> Noisy {
        let of_class = |(c, class): (usize, &TwoState)| {
            let on: f64 = self.states.iter().zip(&self.system.initial).map(|(state, p)| p * state[c] as f64).sum();
            Noisy::sharp(
                class.peak * (on - class.count as f64 * class.activity()) / (s + class.on_rate + class.off_rate),
            )
        };
        self.classes.iter().enumerate().map(of_class).fold(Noisy::sharp(-self.system.queue.slack() / s), Noisy::plus)
    }

    /// The expansion at `s`, good for levels from `lowest_level` up. `None` if a root was lost.
    pub fn expand(&'a self, s: c64, lowest_level: f64) -> Option<Expanded<'a>> {
        let (queue, drifts) = (self.system.queue, &self.system.drifts);
        let moving = || (0..drifts.len()).filter(|&state| drifts[state] != 0.0);
        let modes: Vec<Mode> = moving().map(|state| self.mode(state, s)).collect::<Option<_>>()?;
        // The modes must add up to √π. One that is missing or doubled would break this sum.
        let still = (0..drifts.len())
            .filter(|&j| drifts[j] == 0.0)
            .map(|j| self.system.chain.ln_law[j].exp() / (s + self.leaving[j]));
        let shares = modes.iter().map(|mode| -mode.weight * mode.weight / (mode.flux * mode.exponent));
        let (total, size) =
            shares.chain(still).fold((c64::ZERO, 0.0), |sum, share| (sum.0 + share, sum.1 + share.norm()));
        let imbalance = (total - s.inv()).norm() / size;
        (imbalance < 1e-10).then_some(())?;

        let is_constrained = |state: usize| queue.buffer.is_finite() || drifts[state] < 0.0;
        let (constrained, mut free): (Vec<Mode>, Vec<Mode>) =
            modes.into_iter().partition(|mode| is_constrained(mode.state));
        let mut terms: Vec<Term> = constrained.into_iter().map(|mode| self.term(mode)).collect();
        let states: Vec<usize> = moving().filter(|&state| is_constrained(state)).collect();
        let masses = self.boundary_masses(&terms, &states);
        let ends = [false, true].map(|empty| {
            let own = states.iter().enumerate().filter(|(_, state)| (drifts[**state] < 0.0) == empty);
            let mass = |(i, &state): (usize, &usize)| {
                let value = masses[(i, 0)];
                Mass { state, last_on: self.last_on(state), value, correction: masses[(i, 1)], size: value.l1_norm() }
            };
            own.map(mass).collect::<Vec<Mass>>()
        });
        let runs = ends.each_ref().map(|masses| {
            let all_but_last = |mass: &Mass| self.all_but_last(mass.state);
            masses
                .chunk_by(|a, b| all_but_last(a) == all_but_last(b))
                .map(|run| (all_but_last(&run[0]), run))
                .collect::<Vec<_>>()
        });
        let attach = |term: &mut Term| term.attach(&runs[usize::from(drifts[term.mode.state] > 0.0)]);
        terms.iter_mut().for_each(attach);

        // The paper's shortcut: a mode that is bound to be negligible at every level needs no vector.
        free.sort_by(|a, b| a.root.decay.re.total_cmp(&b.root.decay.re));
        let initial_length = self.initial.iter().map(|law| norm(law)).product::<f64>();
        let (gap, mass_length) = (lowest_level - queue.initial_content, masses.col(0).norm_l2());
        let (mut dropped, mut dominant) = (Vec::new(), 0.0f64);
        for mode in free {
            let amplitude = (mode.weight / mode.flux).norm() * (-mode.root.decay.re * gap).exp();
            let most = mode.ln_length.exp() * (mass_length + initial_length / mode.exponent.norm());
            if gap >= 0.0 && amplitude * most < NEGLIGIBLE * dominant {
                dropped.push((mode.root.decay.re, (mode.weight / mode.flux).norm() * most));
                continue;
            }
            let mut term = self.term(mode);
            attach(&mut term);
            dominant = dominant.max(amplitude * term.source.norm());
            terms.push(term);
        }
        let sources: usize = self.classes.iter().map(|class| class.count).sum();
        let rounding = imbalance + f64::EPSILON * (8.0 + 0.5 * sources as f64);
        let empty_sum = |weight: &dyn Fn(usize) -> c64| {
            let (mut mass, mut correction, mut size) = (c64::ZERO, c64::ZERO, 0.0);
            for &Mass { state, value: own, correction: own_correction, size: own_size, .. } in &ends[1] {
                let weight = weight(state) * (0.5 * self.system.chain.ln_law[state]).exp();
                (mass, correction, size) =
                    (mass + own * weight, correction + own_correction * weight, size + own_size * weight.norm());
            }
            Noisy { value: mass, noise: 4.0 * correction.norm() + rounding * size }
        };
        let empty = [empty_sum(&|state| self.empty_time(state, s)), empty_sum(&|_| c64::ONE)];
        let slowest =
            smallest(terms.iter().filter(|term| drifts[term.mode.state] > 0.0).map(|term| term.mode.root.decay.re));
        Some(Expanded { modal: self, slowest, s, terms, dropped, empty, rounding })
    }
}

impl Expanded<'_> {
    /// At level 0 the modes cancel most, and the masses at the empty buffer give the same directly.
    fn better_at_zero(&self, level: f64, by_modes: Noisy, by_masses: impl Fn() -> Noisy) -> Noisy {
        if level > 0.0 {
            return by_modes;
        }
        Some(by_masses()).filter(|direct| direct.noise < by_modes.noise).unwrap_or(by_modes)
    }

    /// Σ over the modes of `reading` times the mode's amplitude at this level, and over the states
    /// of zero drift of `still` times the part of G that no mode carries.
    fn sum(&self, level: f64, reading: impl Fn(&Term) -> c64, still: impl Fn(usize) -> f64) -> Noisy {
        let system = self.modal.system;
        let (buffer, start) = (system.queue.buffer, system.queue.initial_content);
        let (mut value, mut correction, mut size) = (c64::ZERO, c64::ZERO, 0.0);
        for term in &self.terms {
            let (decay, decaying) = (term.mode.root.decay, system.drifts[term.mode.state] > 0.0);
            let over = |distance: f64| {
                if (decay.re - self.slowest) * distance > OUT_OF_REACH { c64::ZERO } else { (-decay * distance).exp() }
            };
            let carried = if decaying {
                over(level)
            } else if buffer.is_finite() {
                over(buffer - level)
            } else {
                c64::ZERO
            };
            let started = match (decaying, level < start) {
                (true, true) => c64::ONE,
                (true, false) if start == 0.0 => carried,
                (true, false) => over(level - start),
                (false, true) => 1.0 - over(start - level),
                (false, false) => c64::ZERO,
            };
            if carried == c64::ZERO && started == c64::ZERO {
                continue;
            }
            let factor = reading(term) / term.mode.flux;
            value += factor * (carried * term.boundary - started * term.source);
            correction += factor * carried * term.correction;
            size += factor.l1_norm() * (carried.l1_norm() * term.size + (started * term.source).l1_norm());
        }
        if level < start {
            value += self.modal.unmoved(self.s, still);
        }
        let left_out: f64 = self.dropped.iter().map(|(decay, most)| most * (-decay * (level - start)).exp()).sum();
        Noisy { value, noise: 4.0 * correction.norm() + self.rounding * size + left_out }
    }
}

impl Transform for Expanded<'_> {
    fn total(&self, level: f64) -> Noisy {
        let by_modes = self.sum(level, |term| term.mode.weight, |_| 1.0);
        self.better_at_zero(level, by_modes, || {
            Noisy::sharp(self.s.inv() - self.modal.unmoved_and_empty(self.s)).plus(self.empty[0].times(-c64::ONE))
        })
    }

    fn flux(&self, level: f64) -> Noisy {
        let by_modes = self.sum(level, |term| -self.s * term.mode.weight / term.mode.exponent, |_| 0.0);
        self.better_at_zero(level, by_modes, || self.modal.mean_drift(self.s).plus(self.empty[1]))
    }

    fn by_state(&self, level: f64) -> Vec<Noisy> {
        let of_state = |(state, ln_chance): (usize, &f64)| {
            let root_law = (0.5 * ln_chance).exp();
            self.sum(level, |term| term.shared(&self.modal.states[state]) * root_law, |other| f64::from(other == state))
        };
        self.modal.system.chain.ln_law.iter().enumerate().map(of_state).collect()
    }
}
