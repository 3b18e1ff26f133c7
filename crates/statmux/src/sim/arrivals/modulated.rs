//! Draws of packets that come at random at their sources' present rates.

use rand::RngExt;
use rand_distr::Exp1;

use super::individuals::{Individuals, pick};
use crate::sim::holding;
use crate::sim::runner::Random;
use crate::traffic::{Class, Model, Modulated};

pub struct ModulatedPackets<'a> {
    models: Vec<&'a Modulated>,
    sources: Individuals<'a>,
    /// For each class, its packets in a unit of time now, and the number of its sources that send. The count keeps the
    /// rounding of the sum from leaving a rate when none does.
    rates: Vec<(f64, i64)>,
    next_packet: f64,
}

impl<'a> ModulatedPackets<'a> {
    /// All the classes must have Poisson spacing.
    pub fn start(classes: &'a [&'a Class], stationary: bool, random: &mut Random) -> Self {
        let models =
            classes.iter().filter_map(|class| if let Model::Modulated(it) = &class.source.0 { Some(it) } else { None });
        let (sources, rates) = (Individuals::start(classes, stationary, random), vec![(0.0, 0); classes.len()]);
        let mut all = Self { models: models.collect(), sources, rates, next_packet: f64::INFINITY };
        Vec::from_iter(all.sources.rates()).into_iter().for_each(|(class, rate)| all.change(class, 0.0, rate));
        all.draw_next(0.0, random);
        all
    }

    fn change(&mut self, class: usize, before: f64, after: f64) {
        let (rate, sending) = &mut self.rates[class];
        *sending += i64::from(after > 0.0) - i64::from(before > 0.0);
        *rate = if *sending > 0 { *rate + (after - before) / self.models[class].size.mean } else { 0.0 };
    }

    fn total_rate(&self) -> f64 {
        self.rates.iter().map(|class| class.0).sum()
    }

    fn draw_next(&mut self, now: f64, random: &mut Random) {
        let rate = self.total_rate();
        self.next_packet = if rate > 0.0 { now + random.sample::<f64, _>(Exp1) / rate } else { f64::INFINITY };
    }

    /// The time of the next packet or change of rate.
    #[inline]
    pub fn next_time(&self) -> f64 {
        self.next_packet.min(self.sources.next_time())
    }

    /// Makes that event happen. If it is a packet, this gives its size and the place of its class.
    pub fn step(&mut self, random: &mut Random) -> Option<(f64, usize)> {
        let (now, total) = (self.next_time(), self.total_rate());
        let packet = if now == self.next_packet {
            let class = pick(self.rates.iter().map(|class| class.0 / total), random);
            Some((self.models[class].overhead + holding::whole(&self.models[class].size, random), class))
        } else {
            self.sources.step(random).into_iter().for_each(|it| self.change(it.class, it.before, it.rate));
            None
        };
        self.draw_next(now, random);
        packet
    }
}
