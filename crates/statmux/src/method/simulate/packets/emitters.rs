//! Senders that emit a packet each time that they have sent one packet's worth.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(Clone, Copy)]
struct Sender {
    size: f64,
    /// Infinite while it is silent.
    period: f64,
    /// When its next packet is due or, while it is silent, what share of that packet is still missing.
    mark: f64,
}

#[derive(Default)]
pub struct Emitters {
    senders: Vec<Sender>,
    /// The bits of a time order as the time does.
    due: BinaryHeap<Reverse<(u64, usize)>>,
}

impl Emitters {
    /// The number that the next new sender will have.
    pub fn next_number(&self) -> usize {
        self.senders.len()
    }

    /// Makes a silent sender that lacks this share of a packet, as a new one or in the place of another.
    pub fn place(&mut self, number: usize, size: f64, missing: f64) {
        let sender = Sender { size, period: f64::INFINITY, mark: missing };
        match self.senders.get_mut(number) {
            Some(slot) => *slot = sender,
            None => self.senders.push(sender),
        }
    }

    pub fn set_rate(&mut self, number: usize, time: f64, rate: f64) {
        let sender = &mut self.senders[number];
        let period = sender.size / rate;
        if period == sender.period {
            return;
        }
        let missing =
            if sender.period.is_finite() { (sender.mark - time).max(0.0) / sender.period } else { sender.mark };
        (sender.period, sender.mark) = (period, if rate > 0.0 { time + missing * period } else { missing });
        self.due.extend((rate > 0.0).then_some(Reverse((sender.mark.to_bits(), number))));
    }

    /// The time and the size of the next packet, if it comes before a time.
    #[inline(always)]
    pub fn emit_before(&mut self, end: f64) -> Option<(f64, f64)> {
        loop {
            let mut next = self.due.peek_mut()?;
            let Reverse((bits, number)) = *next;
            let (time, sender) = (f64::from_bits(bits), &mut self.senders[number]);
            if time >= end {
                return None;
            }
            if sender.mark == time && sender.period.is_finite() {
                sender.mark += sender.period;
                *next = Reverse((sender.mark.to_bits(), number));
                return Some((time, sender.size));
            }
            // A change of rate has overtaken this entry.
            std::collections::binary_heap::PeekMut::pop(next);
        }
    }
}
