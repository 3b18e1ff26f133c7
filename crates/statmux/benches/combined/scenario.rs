//! A link, its traffic and one question, as plain data in bits and seconds.

/// A holding time. It is fixed at an scv of 0, exponential at 1, and hyperexponential above that.
#[derive(Debug, Clone, Copy)]
pub struct Law {
    pub mean: f64,
    pub scv: f64,
}

#[derive(Debug, Clone, Copy)]
pub enum Model {
    /// Pauses are exponential, with the mean `off`.
    OnOff {
        peak: f64,
        on: Law,
        off: f64,
    },
    Constant {
        rate: f64,
    },
    /// The rate is in bit/s, and `scv` is that of the sizes.
    Poisson {
        rate: f64,
        scv: f64,
    },
}

/// A class of independent senders.
#[derive(Debug, Clone)]
pub struct Group {
    pub count: u64,
    pub model: Model,
    pub packet: f64,
    pub priority: Option<u32>,
    pub weight: Option<f64>,
    pub starts_on: bool,
}

impl Group {
    pub fn new(count: u64, model: Model, packet: f64) -> Self {
        Self { count, model, packet, priority: None, weight: None, starts_on: false }
    }

    pub fn mean_rate(&self) -> f64 {
        self.count as f64
            * match self.model {
                Model::OnOff { peak, on, off } => peak * on.mean / (on.mean + off),
                Model::Constant { rate } | Model::Poisson { rate, .. } => rate,
            }
    }
}

/// A buffer or a level.
#[derive(Debug, Clone, Copy)]
pub enum Room {
    Bits(f64),
    Packets(usize),
}

#[derive(Debug, Clone, Copy)]
pub struct Outages {
    pub every: f64,
    pub lasts: Law,
    /// The share of the capacity that is left.
    pub leaves: f64,
}

#[derive(Debug, Clone, Copy)]
pub enum Ask {
    Loss,
    Overflow(Room),
    MeanDelay,
    DelayQuantile(f64),
    /// The least capacity for this loss.
    Capacity(f64),
    /// The most senders of the subject for this loss.
    Admit {
        loss: f64,
        horizon: Option<f64>,
    },
    MeanSpeed,
    Slow,
}

#[derive(Debug, Clone)]
pub struct Scenario {
    pub groups: Vec<Group>,
    pub capacity: f64,
    /// The buffer of each queue.
    pub buffer: Option<Room>,
    pub has_packets: bool,
    pub outages: Option<Outages>,
    /// The backlog at time 0, in packets of the first group. It needs a link with one queue.
    pub backlog: usize,
    /// Whether statmux is left without the burst lengths.
    pub hides_bursts: bool,
    pub ask: Ask,
    /// The group that the question names.
    pub class: Option<usize>,
    pub time: Option<f64>,
}

impl Scenario {
    /// The steady state of a fluid in an unbounded buffer.
    pub fn new(groups: Vec<Group>, capacity: f64, ask: Ask) -> Self {
        let (buffer, outages, class, time) = (None, None, None, None);
        Self {
            groups,
            capacity,
            buffer,
            has_packets: false,
            outages,
            backlog: 0,
            hides_bursts: false,
            ask,
            class,
            time,
        }
    }

    /// The group that is admitted, or whose speed is judged.
    pub fn subject(&self) -> usize {
        self.class.unwrap_or(0)
    }

    pub fn is_of_downloads(&self) -> bool {
        matches!(self.ask, Ask::MeanSpeed | Ask::Slow)
    }

    /// The same scenario with the capacity or the count that its question seeks.
    pub fn sized(&self, size: f64) -> Self {
        let mut sized = self.clone();
        match self.ask {
            Ask::Admit { .. } => sized.groups[self.subject()].count = size as u64,
            _ => sized.capacity = size,
        }
        sized
    }
}
