//! Any mix of sources, run forward in time.

use super::individuals::{Individuals, check_size};
use super::jumps::{Dynamics, Jumps, Observer};
use super::noise::Noise;
use super::runner::Worker;
use crate::error::Result;
use crate::method::gaussian::input::GaussianInput;
use crate::method::network::{Network, Start};
use crate::model::class::Class;
use crate::model::multiplexer::Multiplexer;
use crate::model::source::Model;

/// The sources, sorted by how they are simulated.
pub struct Traffic<'a> {
    network: Network,
    dynamics: Dynamics,
    individuals: Vec<&'a Class>,
    pub gaussian: Option<GaussianInput>,
    /// The rate of the constant sources, and the mean of the Gaussian ones.
    base_rate: f64,
    stationary: bool,
}

/// Takes the path twice: with the Gaussian part at its step, and at twice that.
pub trait Sink {
    fn piece(&mut self, rate: f64, coarse_rate: f64, length: f64);
}

impl<'a> Traffic<'a> {
    pub fn new(traffic: &'a Multiplexer, stationary: bool) -> Result<Self> {
        let (gaussian, others): (Vec<&Class>, Vec<&Class>) =
            traffic.varying().partition(|class| matches!(class.source.0, Model::Gaussian(_)));
        let (markov, individuals): (Vec<&Class>, Vec<&Class>) =
            others.into_iter().partition(|class| class.source.is_markov());
        check_size(&individuals)?;
        let start = if stationary { Start::Stationary } else { Start::Initial };
        let network = Network::new(markov, traffic.capacity.unwrap_or(0.0), start)?;
        let gaussian = (!gaussian.is_empty()).then(|| GaussianInput::of_classes(gaussian)).transpose()?;
        Ok(Self {
            dynamics: Dynamics::new(&network, &network.no_worth()),
            base_rate: traffic.fixed_rate() + gaussian.as_ref().map_or(0.0, GaussianInput::mean),
            network,
            individuals,
            gaussian,
            stationary,
        })
    }

    /// The events in a unit of time, apart from Gaussian steps.
    pub fn event_rate(&self) -> f64 {
        self.network.event_rate()
            + self.individuals.iter().map(|class| 5.0 * class.count as f64 * class.source.event_rate()).sum::<f64>()
    }

    pub fn start(&self, noise: Option<&Noise>, worker: &mut Worker) -> Running<'_> {
        let rates = |noise: &Noise| {
            let [volumes, _] = noise.sample_pair(&mut worker.random);
            volumes.iter().map(|volume| volume / noise.step).collect()
        };
        Running {
            traffic: self,
            noise: noise.map(rates).unwrap_or_default(),
            step: noise.map_or(f64::INFINITY, |noise| noise.step),
            slot: 0,
            jumps: Jumps::start(&self.network, &self.network.no_worth(), &mut worker.random),
            individuals: Individuals::start(&self.individuals, self.stationary, &mut worker.random),
        }
    }
}

pub struct Running<'a> {
    traffic: &'a Traffic<'a>,
    jumps: Jumps<'a>,
    individuals: Individuals<'a>,
    noise: Vec<f64>,
    step: f64,
    slot: usize,
}

struct Shifted<'a, S> {
    sink: &'a mut S,
    shifts: (f64, f64),
}

impl<S: Sink> Observer for Shifted<'_, S> {
    #[inline(always)]
    fn piece(&mut self, rate: f64, length: f64) -> Option<f64> {
        self.sink.piece(rate + self.shifts.0, rate + self.shifts.1, length);
        None
    }
}

impl Running<'_> {
    /// What is added to the Markov sources' rate: as it is, and with the coarser step.
    fn shifts(&self) -> (f64, f64) {
        let noise = |slot: usize| self.noise.get(slot).copied().unwrap_or(0.0);
        let base = self.traffic.base_rate + self.individuals.rate;
        (base + noise(self.slot), base + 0.5 * (noise(self.slot) + noise(self.slot ^ 1)))
    }

    pub fn rates(&self) -> (f64, f64) {
        (self.jumps.rate() + self.shifts().0, self.jumps.rate() + self.shifts().1)
    }

    /// `None` if the run has to end.
    pub fn advance(&mut self, until: f64, sink: &mut impl Sink, worker: &mut Worker) -> Option<()> {
        for round in 1u64.. {
            let (change, edge) = (self.individuals.next_time(), (self.slot + 1) as f64 * self.step);
            let (next, shifts) = (until.min(change).min(edge), self.shifts());
            if self.jumps.counts.is_empty() {
                sink.piece(shifts.0, shifts.1, next - std::mem::replace(&mut self.jumps.time, next));
            } else {
                self.jumps.advance(&self.traffic.dynamics, next, &mut Shifted { sink, shifts }, worker)?;
            }
            if next == until {
                break;
            } else if next == edge {
                self.slot += 1;
            } else {
                self.individuals.step(&mut worker.random);
                worker.transitions += 1;
            }
            if round % 8192 == 0 {
                worker.may_continue()?;
            }
        }
        Some(())
    }
}
