//! Packets of phase-type sizes that come at random at the present rate of Markov sources: the MMPP/PH/1 queue.

use super::Formulas;
use crate::answer::Figure;
use crate::error::{Error, Result};
use crate::link::Queue;
use crate::queue::multi_server::{Found, MultiServer, Wait};
use crate::sim::Statistic;
use crate::study::Context;
use crate::traffic::holding::Phase;
use crate::traffic::mmpp::Mmpp;
use crate::traffic::{Class, Holding, Model};

pub struct ModulatedQueue<'a> {
    queue: Queue<'a>,
    phases: usize,
    /// The mean time that the link takes to send a packet.
    sending: f64,
    /// What packets find as they arrive, and what is found at a random moment.
    on_arrival: (Found, Wait),
    over_time: (Found, Wait),
}

/// The distribution of the sizes, if all classes have the same one and no overhead.
fn common_size(classes: &[&Class]) -> Option<Holding> {
    let size = |class: &&Class| match &class.source.0 {
        Model::Poisson(poisson) => (poisson.overhead == 0.0).then_some(poisson.size),
        Model::Modulated(modulated) => (modulated.overhead == 0.0).then_some(modulated.size),
        _ => None,
    };
    size(classes.first()?).filter(|first| classes.iter().all(|class| size(class) == Some(*first)))
}

impl<'a> ModulatedQueue<'a> {
    pub fn solve(queue: Queue<'a>, context: &Context) -> Result<Self> {
        let classes = Vec::from_iter(queue.traffic.active());
        let arrivals = Mmpp::of(&classes)?.environment()?;
        let refusal = "with poisson spacing it needs sizes that vary alike in all classes, no overhead, and a buffer that \
                       is unbounded or counts packets";
        let size = common_size(&classes).filter(|_| queue.buffer.is_infinite() || queue.room().is_some());
        let (size, phases) =
            size.and_then(|it| Some((it, it.phases()?))).ok_or_else(|| Error::not_applicable(refusal))?;
        let service = Vec::from_iter(phases.iter().map(|it| Phase { rate: it.rate * queue.capacity, ..*it }));
        // The packet that is being sent is in the buffer too.
        let places = queue.room().map(|room| (room as u64).saturating_sub(1));
        let rates = arrivals.total_rates();
        let observers = [vec![1.0; rates.len()], rates];
        let mut solved = MultiServer { arrivals: &arrivals, service: &service, servers: 1, places, leaving: 0.0 }
            .solve(&observers, context)?;
        let (on_arrival, over_time) = (solved.remove(1), solved.remove(0));
        Ok(Self { queue, phases: service.len(), sending: size.mean / queue.capacity, on_arrival, over_time })
    }
}

impl Formulas for ModulatedQueue<'_> {
    fn figure(&self, statistic: Statistic, _: &Context) -> Result<Option<Figure>> {
        let ((arriving, wait), (found, work)) = (&self.on_arrival, &self.over_time);
        let (capacity, is_unbounded) = (self.queue.capacity, self.queue.buffer.is_infinite());
        let (admitted, longest) = (1.0 - arriving.full, (found.busy.len() / self.phases) as f64 * self.sending);
        Ok(Some(match statistic {
            Statistic::LostVolume | Statistic::LostPackets if is_unbounded => Figure::exact(0.0),
            Statistic::LostVolume | Statistic::LostPackets => arriving.figure(arriving.full, 1.0),
            Statistic::Wait | Statistic::Behind(_) if arriving.busy.is_empty() => Figure::exact(0.0),
            Statistic::Wait => arriving.figure(wait.mean_queued / admitted, longest),
            Statistic::Behind(level) => arriving.figure((wait.queued_beyond)(level / capacity) / admitted, 1.0),
            Statistic::Crowding(count) => {
                let skipped = (count as usize).saturating_mul(self.phases);
                found.figure(found.full + found.busy.iter().skip(skipped).sum::<f64>(), 1.0)
            }
            // The content is what an arrival at a random moment would wait for.
            Statistic::Content if is_unbounded => found.figure(work.mean_queued, longest).scaled(capacity),
            Statistic::Above(level) if is_unbounded => found.figure((work.queued_beyond)(level / capacity), 1.0),
            Statistic::Content | Statistic::Above(_) => return Ok(None),
        }))
    }
}
