//! Draws of Poisson packets.

use rand::RngExt;
use rand_distr::{Exp1, Gamma};

use crate::method::simulate::individuals::pick;
use crate::method::simulate::runner::Random;
use crate::model::multiplexer::Multiplexer;
use crate::model::poisson::Flow;
use crate::model::source::Model;

/// All the Poisson packets of a link, as one stream.
#[derive(Clone, Default)]
pub struct Flows {
    pub each: Vec<Flow>,
    pub rate: f64,
}

impl Flows {
    pub fn new(each: Vec<Flow>) -> Self {
        Self { rate: each.iter().fold(0.0, |sum, flow| sum + flow.rate), each }
    }

    pub fn of(traffic: &Multiplexer) -> Self {
        let flows = traffic.active().flat_map(|class| match &class.source.0 {
            Model::Poisson(poisson) => poisson.flows(class.count),
            _ => Vec::new(),
        });
        Self::new(flows.collect())
    }

    /// The time to the next packet, which is infinite if there are none.
    #[inline]
    pub fn gap(&self, random: &mut Random) -> f64 {
        if self.rate > 0.0 { random.sample::<f64, _>(Exp1) / self.rate } else { f64::INFINITY }
    }

    #[inline]
    pub fn size(&self, random: &mut Random) -> f64 {
        let flow = match &self.each[..] {
            [only] => only,
            all => &all[pick(all.iter().map(|flow| flow.rate / self.rate), random)],
        };
        let stages = match flow.stages {
            0.0 => 0.0,
            1.0 => random.sample(Exp1),
            stages => Gamma::new(stages, 1.0).map_or(stages, |law| random.sample(law)),
        };
        flow.fixed + stages * flow.stage_mean
    }
}
