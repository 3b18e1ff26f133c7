//! The pending events of a simulation, in time order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A binary heap of events. Times must not be negative, so that their bits sort as they do. Events at the same time
/// come out in their own order.
#[derive(Clone)]
pub struct EventQueue<E>(BinaryHeap<Reverse<(u64, E)>>);

impl<E: Ord> EventQueue<E> {
    #[inline]
    pub fn push(&mut self, time: f64, event: E) {
        self.0.push(Reverse((time.to_bits(), event)));
    }

    /// The number of pending events.
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The times of all events, in no order.
    pub fn times(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|event| f64::from_bits(event.0.0))
    }

    /// Moves every event to the time that `new_time` gives for its present one.
    pub fn reschedule(&mut self, mut new_time: impl FnMut(f64, &E) -> f64) {
        let mut events = std::mem::take(&mut self.0).into_vec();
        events.iter_mut().for_each(|Reverse((time, event))| *time = new_time(f64::from_bits(*time), event).to_bits());
        self.0 = events.into();
    }

    /// The time of the next event, which is infinite if there is none.
    #[inline]
    pub fn next_time(&self) -> f64 {
        self.0.peek().map_or(f64::INFINITY, |next| f64::from_bits(next.0.0))
    }

    #[inline]
    pub fn pop(&mut self) -> Option<(f64, E)> {
        self.0.pop().map(|Reverse((time, event))| (f64::from_bits(time), event))
    }

    /// Handles the next event, and puts it back at the time that `handle` gives. That is quicker than a pop and a push.
    #[inline]
    pub fn repeat_next<T>(&mut self, handle: impl FnOnce(&E) -> (T, f64)) -> Option<T> {
        let mut next = self.0.peek_mut()?;
        let (result, time) = handle(&next.0.1);
        next.0.0 = time.to_bits();
        Some(result)
    }

    /// Removes one event. `choose` is given the number of events, and picks a place among them.
    pub fn cancel(&mut self, choose: impl FnOnce(usize) -> usize) {
        let mut events = std::mem::take(&mut self.0).into_vec();
        events.swap_remove(choose(events.len()));
        self.0 = events.into();
    }
}

impl<E: Ord> Default for EventQueue<E> {
    fn default() -> Self {
        Self(BinaryHeap::new())
    }
}

impl<E: Ord> FromIterator<(f64, E)> for EventQueue<E> {
    fn from_iter<I: IntoIterator<Item = (f64, E)>>(events: I) -> Self {
        Self(events.into_iter().map(|(time, event)| Reverse((time.to_bits(), event))).collect())
    }
}
