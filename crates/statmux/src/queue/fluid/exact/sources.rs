//! The exact distribution of the sources over time, by equations (14) to (19), (53) and (54) of H. Kobayashi and Q.
//! Ren, "A mathematical theory for transient analysis of communication networks", 1992. Sources that start in the same
//! state are independent and identically distributed, so each such group is multinomial.

use crate::answer::outcome::check_rows;
use crate::answer::{Figure, Metric};
use crate::error::{Error, Result};
use crate::link::{Probe, Queue};
use crate::numeric::largest;
use crate::numeric::quadrature::adaptive;
use crate::numeric::semigroup::Semigroup;
use crate::queue::solver::{Finding, SourcesAt};
use crate::study::Context;
use crate::traffic::total_rate::{self, total_moments};
use crate::traffic::{Class, Effort, Model, Part, Phased, Traffic};

/// Follows one class from its initial state.
struct Tracker<'a> {
    class: &'a Class,
    dynamics: Option<(Semigroup, Phased)>,
}

impl<'a> Tracker<'a> {
    fn new(class: &'a Class) -> Result<Self> {
        let has_closed_form = matches!(&class.source.0, Model::Bursts(bursts) if bursts.length.outlasts(0.0).is_some());
        let phased = (!class.initial.is_empty() && !has_closed_form).then(|| Phased::of(&class.source)).transpose()?;
        Ok(Self { class, dynamics: phased.map(|phased| (phased.semigroup(), phased)) })
    }

    fn parts_from(&self, counts: &[u64], time: f64) -> Vec<Part> {
        let distribution_from = |state: usize| {
            let (semigroup, phased) = self.dynamics.as_ref()?;
            Some((semigroup.advance(time, &phased.given_state(state)), &phased.rates))
        };
        let Model::Bursts(bursts) = &self.class.source.0 else {
            let group = |(state, &count): (usize, &u64)| {
                distribution_from(state).map(|(probabilities, rates)| Part::sources(count, rates, &probabilities))
            };
            return counts.iter().enumerate().filter_map(group).collect();
        };
        let by_phases = distribution_from(0).map(|distribution| distribution.0.iter().sum());
        let lasting = by_phases.or(bursts.length.outlasts(time)).unwrap_or(1.0f64).min(1.0);
        // Bursts that began after time 0 are Poisson, as in an M/G/∞ queue. Their mean λ ∫ (1 - G) is the stationary
        // mean times the probability that a running burst has ended.
        let newcomers = Part::Poisson {
            mean_count: self.class.count as f64 * bursts.mean_active() * (1.0 - lasting),
            peak: bursts.peak,
        };
        vec![Part::sources(counts[0], &[0.0, bursts.peak], &[1.0 - lasting, lasting]), newcomers]
    }

    /// Returns the class's rate at this time, as a sum of independent parts. `counted` sets every rate above zero to 1,
    /// which gives the number of active sources.
    fn parts(&self, time: f64, counted: bool) -> Result<Vec<Part>> {
        let recount = |part: Part| if counted { part.counting_active() } else { part };
        if self.class.initial.is_empty() {
            return Ok(vec![recount(Part::stationary(self.class)?)]);
        }
        let from = |counts: &[u64]| self.parts_from(counts, time).into_iter().map(recount).collect::<Vec<_>>();
        if let [(_, counts)] = &self.class.initial[..] {
            return Ok(from(counts));
        }
        let (mut rates, mut probabilities) = (Vec::new(), Vec::new());
        for (weight, counts) in &self.class.initial {
            for (rate, probability) in whole_distribution(&from(counts))? {
                rates.push(rate);
                probabilities.push(weight * probability);
            }
        }
        Ok(vec![Part::sources(1, &rates, &probabilities)])
    }
}

fn whole_distribution(parts: &[Part]) -> Result<Vec<(f64, f64)>> {
    total_rate::atoms(parts)
        .ok_or_else(|| Error::past_limit("the rate is continuous, or takes too many values to list"))
}

pub struct Sources<'a>(Vec<Tracker<'a>>);

impl<'a> Sources<'a> {
    pub fn new(traffic: &'a Traffic) -> Result<Self> {
        traffic.active().map(Tracker::new).collect::<Result<_>>().map(Self)
    }

    pub fn parts(&self, time: f64) -> Result<Vec<Part>> {
        Ok(self.0.iter().map(|tracker| tracker.parts(time, false)).collect::<Result<Vec<_>>>()?.concat())
    }

    /// Divides a lost rate or volume by what is offered, if the probe asks for a loss ratio.
    pub fn as_share(&self, lost: Figure, time: f64, probe: Probe) -> Result<Figure> {
        let offered = match probe {
            Probe::Loss => self.mean_rate(time)?,
            Probe::CumulativeLoss => self.mean_volume(time)?,
            _ => return Ok(lost),
        };
        Ok(if offered > 0.0 { lost.scaled(1.0 / offered) } else { Figure::exact(0.0) })
    }

    pub fn mean_rate(&self, time: f64) -> Result<f64> {
        Ok(total_moments(&self.parts(time)?).0)
    }

    /// Integrates the mean rate up to a time. The panels halve toward zero, where the rate changes fastest.
    fn mean_volume(&self, time: f64) -> Result<f64> {
        let fastest = largest(self.0.iter().filter_map(|tracker| Some(tracker.dynamics.as_ref()?.0.rate())));
        let tolerance = 1e-12 * time * (self.mean_rate(0.0)? + self.mean_rate(time)?);
        let rate = |time: f64| self.mean_rate(time).unwrap_or(f64::NAN);
        let (mut volume, mut end) = (0.0, time);
        while end > 0.0 {
            let start = if end * fastest > 1.0 { 0.5 * end } else { 0.0 };
            (volume, end) = (volume + adaptive(&rate, start, end, tolerance, 6).0, start);
        }
        Ok(volume)
    }
}

pub fn findings(asked: SourcesAt, context: &Context) -> Result<Vec<Vec<Finding>>> {
    let sources = Sources::new(asked.traffic)?;
    let exact = |metric, value| Finding::new(metric, Figure::exact(value));
    let listed = |parts: &[Part]| if asked.with_distribution { whole_distribution(parts) } else { Ok(Vec::new()) };
    let mut rows = 0;
    let at_time = |&time: &f64| {
        context.check_time()?;
        let parts = sources.parts(time)?;
        let (mean, variance) = total_moments(&parts);
        let mut findings = vec![exact(Metric::MeanRate, mean), exact(Metric::RateVariance, variance)];
        if let Some(Queue { capacity, .. }) = asked.queue {
            let tail = total_rate::tail(&parts, capacity, Effort::Thorough);
            findings.push(Finding::new(Metric::Saturation, tail.figure(tail.above)));
        }
        for tracker in sources.0.iter().filter(|tracker| {
            matches!(tracker.class.source.0, Model::Chain(_) | Model::Untimed { .. } | Model::Bursts(_))
        }) {
            let active = tracker.parts(time, true)?;
            findings.push(exact(Metric::MeanActive, total_moments(&active).0).of(tracker.class));
            for (count, probability) in listed(&active)? {
                findings.push(Finding {
                    active: Some(count.round() as u64),
                    ..exact(Metric::ActiveProbability, probability).of(tracker.class)
                });
            }
        }
        for (rate, probability) in listed(&parts)? {
            findings.push(Finding { rate: Some(rate), ..exact(Metric::RateProbability, probability) });
        }
        rows += findings.len();
        check_rows(rows).map(|()| findings)
    };
    asked.times.iter().map(at_time).collect()
}
