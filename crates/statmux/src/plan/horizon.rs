//! The worst that a target's probability gets between time 0 and a horizon.

use std::f64::consts::SQRT_2;

use crate::error::Result;
use crate::method::Method;
use crate::method::solver::{Context, Probe};
use crate::model::answer::{Figure, Kind};
use crate::model::multiplexer::Queue;
use crate::model::question::Target;
use crate::model::source::Source;
use crate::numeric::smallest;

/// The times that were checked, rising, with their figures. Never empty.
#[derive(Clone)]
pub struct Course(Vec<(f64, Figure)>);

fn figures_at(queue: Queue, target: Target, times: &[f64], method: Method, context: &Context) -> Result<Vec<Figure>> {
    let (queue, probe) = target.as_probe(queue);
    queue.require_initial_content_fits()?;
    if queue.traffic.mean_rate() == 0.0 {
        let is_above =
            |time| matches!(probe, Probe::Overflow(level) if queue.initial_content - queue.capacity * time > level);
        return Ok(times.iter().map(|&time| Figure::exact(is_above(time).into())).collect());
    }
    let figures = method.solver().over_time(queue, times, &[probe], context)?.concat();
    if figures.iter().any(|figure| figure.value.is_nan()) { Err(super::lost_all_digits()) } else { Ok(figures) }
}

/// The worst may come at any time scale. Below the sources' shortest memory little changes quickly,
/// and long before the first of them moves, nothing does.
fn time_scales(queue: Queue, horizon: f64) -> Vec<f64> {
    let settled = smallest(queue.traffic.varying().map(|class| class.source.memory())) / 8.0;
    let soonest = (0.01 / queue.traffic.total(Source::event_rate)).min(settled);
    let earlier = |&time: &f64| Some(time / if time > settled { SQRT_2 } else { 4.0 }).filter(|_| time > soonest);
    std::iter::successors(Some(horizon), earlier).collect()
}

impl Course {
    /// Only as accurate, and as complete, as it takes to tell whether the target is met.
    pub fn check(queue: Queue, target: Target, horizon: f64, method: Method, context: &Context) -> Result<Self> {
        let (probability, mut course) = (target.probability(), Self(Vec::new()));
        let options = context.options.deciding_on(probability);
        let deciding = Context::new(&options);
        for round in 0..4 {
            let times = match round {
                0 => vec![0.0],
                1 => time_scales(queue, horizon),
                _ if course.worst().ends().1 < 0.03 * probability => break,
                _ => course.around_the_worst(),
            };
            let figures = figures_at(queue, target, &times, method, &deciding)?;
            course.0.extend(times.into_iter().zip(figures));
            course.0.sort_by(|a, b| a.0.total_cmp(&b.0));
            if course.worst().ends().0 > probability || round > 0 && course.worst().ends().1 > probability {
                break;
            }
        }
        context.adopt(deciding.into_warnings());
        Ok(course)
    }

    /// Works the worst figures out in full. If many are in the running, the worst stays an estimate.
    pub fn sharpen(&mut self, queue: Queue, target: Target, method: Method, context: &Context) {
        for _ in 0..3 {
            let worst = self.worst_index();
            let (time, rough) = self.0[worst];
            if rough.kind != Kind::Estimate || rough.sampling.is_some() {
                return;
            }
            match figures_at(queue, target, &[time], method, context) {
                Ok(sharp) if sharp[0].ends().1 < rough.ends().1 => self.0[worst].1 = sharp[0],
                _ => return,
            }
        }
    }

    pub fn worst(&self) -> Figure {
        self.0[self.worst_index()].1
    }

    fn worst_index(&self) -> usize {
        let top = |i: usize| self.0[i].1.ends().1;
        (0..self.0.len()).max_by(|&a, &b| top(a).total_cmp(&top(b))).unwrap_or(0)
    }

    fn around_the_worst(&self) -> Vec<f64> {
        let worst = self.worst_index();
        let beside = [worst.checked_sub(1), Some(worst + 1)].into_iter().filter_map(|i| Some(self.0.get(i?)?.0));
        beside.flat_map(|time| [0.25, 0.5, 0.75].map(|share| time + share * (self.0[worst].0 - time))).collect()
    }
}
