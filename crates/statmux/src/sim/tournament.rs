//! The earliest of a fixed set of clocks, any of which can be reset.

/// A tournament tree. Unlike an [`EventQueue`](super::EventQueue), it can move an event that is already pending.
pub struct Tournament {
    /// Each node holds the time and the number of the earliest clock below it. The second half are the clocks.
    nodes: Vec<(f64, usize)>,
}

impl Tournament {
    /// All the clocks start out never due.
    pub fn new(clocks: usize) -> Self {
        Self { nodes: vec![(f64::INFINITY, 0); 2 * clocks.next_power_of_two()] }
    }

    #[inline]
    pub fn set(&mut self, clock: usize, time: f64) {
        let (mut node, mut winner) = (self.nodes.len() / 2 + clock, (time, clock));
        while node > 0 && self.nodes[node] != winner {
            self.nodes[node] = winner;
            let rival = self.nodes[node ^ 1];
            winner = if rival.0 < winner.0 { rival } else { winner };
            node /= 2;
        }
    }

    /// The time and the number of the earliest clock.
    #[inline]
    pub fn next(&self) -> (f64, usize) {
        self.nodes[1]
    }
}
