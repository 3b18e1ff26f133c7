//! Packets that are stored and forwarded along their routes.

use std::collections::VecDeque;

use crate::link::Queue;
use crate::sim::station::SLACK;
use crate::sim::station::packet_queue::PacketQueue;
use crate::sim::{EventQueue, PacketSink};

#[derive(Clone, Copy)]
pub struct Packet {
    pub class: usize,
    pub size: f64,
    /// The sum of its waits so far.
    pub waited: f64,
    is_observed: bool,
    /// Its place on its route, and when it arrived there.
    hop: usize,
    arrival: f64,
}

/// Takes the observed packets, as each is lost or begins its last transmission.
pub trait Outcomes {
    fn lost(&mut self, packet: &Packet);
    fn delivered(&mut self, packet: &Packet);
}

/// One priority's queue on a link that has several.
struct Waiting {
    packets: VecDeque<Packet>,
    work: f64,
    most_work: f64,
    room: f64,
}

enum Discipline {
    /// A packet's departure is known as it arrives.
    Fifo(PacketQueue),
    /// The queues in their order of service, and the queue whose packet is being sent, with the time that it ends.
    Priority(Vec<Waiting>, Option<(usize, f64)>),
}

pub struct Hop {
    capacity: f64,
    overhead: f64,
    discipline: Discipline,
}

impl Hop {
    /// A link with these queues, the first served first.
    pub fn new(queues: &[Queue], capacity: f64, overhead: f64) -> Self {
        let waiting = |queue: &Queue| Waiting {
            packets: VecDeque::new(),
            work: 0.0,
            most_work: if queue.room().is_some() { f64::INFINITY } else { queue.buffer },
            room: queue.room().unwrap_or(f64::INFINITY),
        };
        let discipline = match queues {
            [only] => Discipline::Fifo(PacketQueue::new(*only, &[])),
            _ => Discipline::Priority(queues.iter().map(waiting).collect(), None),
        };
        Self { capacity, overhead, discipline }
    }
}

/// At one moment, a link ends its transmission before it is offered the next packet.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Sent { link: u32 },
    Arrived { slot: u32 },
}

pub struct Forwarding<'a, O> {
    hops: Vec<Hop>,
    /// Each class's links in the order crossed, each with the place of the class's queue there.
    routes: &'a [Vec<(usize, usize)>],
    events: EventQueue<Event>,
    /// The packets that are on their way to a next link, and the places in that list that are free.
    slots: Vec<Packet>,
    free_slots: Vec<u32>,
    /// Whether the packets that are sent from now on are observed, and how many such are still under way.
    pub is_observing: bool,
    pub under_way: u64,
    pub outcomes: O,
}

impl<'a, O: Outcomes> Forwarding<'a, O> {
    pub fn new(hops: Vec<Hop>, routes: &'a [Vec<(usize, usize)>], outcomes: O) -> Self {
        let (events, slots, free_slots) = (EventQueue::default(), Vec::new(), Vec::new());
        Self { hops, routes, events, slots, free_slots, is_observing: false, under_way: 0, outcomes }
    }

    pub fn advance(&mut self, until: f64) {
        while self.events.next_time() <= until
            && let Some((time, event)) = self.events.pop()
        {
            match event {
                Event::Arrived { slot } => {
                    self.free_slots.push(slot);
                    self.arrive(self.slots[slot as usize]);
                }
                Event::Sent { link } => self.send_next(link as usize, time),
            }
        }
    }

    fn arrive(&mut self, packet: Packet) {
        let (link, place) = self.routes[packet.class][packet.hop];
        let Hop { capacity, overhead, discipline } = &mut self.hops[link];
        let (time, size, capacity) = (packet.arrival, packet.size + *overhead, *capacity);
        match discipline {
            Discipline::Fifo(queue) => {
                let arrival = queue.offer(time, size);
                if arrival.is_taken {
                    return self.forward(packet, arrival.found / capacity, size / capacity);
                }
            }
            Discipline::Priority(queues, sending) => {
                let (queue, own) = (&mut queues[place], sending.filter(|sending| sending.0 == place));
                let work = queue.work + own.map_or(0.0, |(_, end)| (end - time) * capacity);
                let count = queue.packets.len() + usize::from(own.is_some());
                if work + (1.0 - SLACK) * size <= queue.most_work && (count as f64) < queue.room {
                    queue.packets.push_back(packet);
                    queue.work += size;
                    return if sending.is_none() {
                        self.send_next(link, time)
                    };
                }
            }
        }
        if packet.is_observed {
            self.under_way -= 1;
            self.outcomes.lost(&packet);
        }
    }

    fn send_next(&mut self, link: usize, time: f64) {
        let Hop { capacity, overhead, discipline: Discipline::Priority(queues, sending) } = &mut self.hops[link] else {
            return;
        };
        *sending = None;
        let next =
            queues.iter_mut().enumerate().find_map(|(place, queue)| Some((place, queue.packets.pop_front()?, queue)));
        let Some((place, packet, queue)) = next else { return };
        let size = packet.size + *overhead;
        queue.work = if queue.packets.is_empty() { 0.0 } else { queue.work - size };
        let (length, wait) = (size / *capacity, time - packet.arrival);
        *sending = Some((place, time + length));
        self.events.push(time + length, Event::Sent { link: link as u32 });
        self.forward(packet, if wait > SLACK * length { wait } else { 0.0 }, length);
    }

    /// Sends a packet on after this wait, with a transmission of this length.
    fn forward(&mut self, packet: Packet, wait: f64, length: f64) {
        let next = Packet {
            waited: packet.waited + wait,
            hop: packet.hop + 1,
            arrival: packet.arrival + wait + length,
            ..packet
        };
        if next.hop < self.routes[next.class].len() {
            let slot = self.free_slots.pop().unwrap_or_else(|| {
                self.slots.push(next);
                self.slots.len() as u32 - 1
            });
            self.slots[slot as usize] = next;
            self.events.push(next.arrival, Event::Arrived { slot });
        } else if next.is_observed {
            self.under_way -= 1;
            self.outcomes.delivered(&next);
        }
    }
}

impl<O: Outcomes> PacketSink for Forwarding<'_, O> {
    fn packet(&mut self, time: f64, size: f64, class: usize) -> bool {
        self.advance(time);
        self.under_way += u64::from(self.is_observing);
        self.arrive(Packet { class, size, waited: 0.0, is_observed: self.is_observing, hop: 0, arrival: time });
        true
    }
}
