use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use statmux::{Answer, Class, Correlation, Holding, Kind, Method, Multiplexer, Options, Question, Size, Source};

pub fn on_off_with(count: u64, peak: f64, on: Holding, off: Holding) -> Class {
    Class::new(format!("{count} {peak} {on:?} {off:?}"), count, Source::on_off(peak, on, off).unwrap()).unwrap()
}

pub fn on_off(count: u64, peak: f64, on: f64, off: f64) -> Class {
    on_off_with(count, peak, Holding::exponential(on).unwrap(), Holding::exponential(off).unwrap())
}

/// The same sources with their off state split in two, which only the general solvers accept.
pub fn disguised_on_off(count: u64, peak: f64, on: f64, off: f64) -> Class {
    let holding = [off, off, on].map(|mean| Holding::exponential(mean).unwrap());
    let transitions = [vec![0.0, 0.0, 1.0], vec![0.0, 0.0, 1.0], vec![0.3, 0.7, 0.0]];
    Class::new("disguised", count, Source::markov(&[0.0, 0.0, peak], &holding, &transitions).unwrap()).unwrap()
}

/// Ren and Kobayashi's four-state source, with the second row mended.
pub fn four_state(count: u64, scv: f64) -> Class {
    let holding = [1.0, 3.0, 2.0, 7.0].map(|rate| Holding::new(1.0 / rate, scv).unwrap());
    let transitions = [
        vec![0.0, 1.0 / 3.0, 0.5, 1.0 / 6.0],
        vec![0.2, 0.0, 0.4, 0.4],
        vec![0.3, 0.5, 0.0, 0.2],
        vec![0.0, 0.5, 0.5, 0.0],
    ];
    Class::new("video", count, Source::markov(&[1.4, 5.0, 2.7, 0.0], &holding, &transitions).unwrap()).unwrap()
}

pub fn bursts(arrival_rate: f64, length: Holding) -> Class {
    Class::new("bursts", 1, Source::poisson_bursts(arrival_rate, 1.0, length).unwrap()).unwrap()
}

pub fn gaussian(correlation: Correlation) -> Class {
    Class::new("gaussian", 1, Source::gaussian(10.0, 1.0, correlation).unwrap()).unwrap()
}

pub fn link<const N: usize>(classes: [Class; N], capacity: f64) -> Multiplexer {
    Multiplexer::new(classes).unwrap().with_capacity(capacity).unwrap()
}

pub fn names(link: &Multiplexer) -> Vec<&str> {
    link.classes().iter().map(Class::name).collect()
}

pub fn kosten() -> Multiplexer {
    link([on_off(25, 2.0, 1.0 / 1.5, 2.5), on_off(50, 1.0, 1.0 / 0.75, 1.0 / 0.6)], 38.0)
}

pub fn buffered(multiplexer: &Multiplexer, buffer: f64) -> Multiplexer {
    multiplexer.clone().with_buffer(Size::Amount(buffer)).unwrap()
}

pub fn above(level: f64) -> Question {
    Question::overflow([Size::Amount(level)]).unwrap()
}

pub fn lasting(duration: f64) -> Options {
    let mut options = Options::default();
    options.duration = Some(duration);
    options
}

pub fn ask(multiplexer: &Multiplexer, question: &Question, method: Method) -> Vec<Answer> {
    multiplexer.answer_with(question, method, &Options::default()).unwrap().answers
}

/// The first answer by the exact method, which must call it exact.
#[track_caller]
pub fn exact(multiplexer: &Multiplexer, question: &Question) -> f64 {
    let answer = ask(multiplexer, question, Method::Exact).remove(0);
    assert_eq!(answer.kind, Kind::Exact, "{answer:?}");
    answer.value
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "found {found:e}, expected {expected:e}");
}

/// Seeded draws for property tests.
pub struct Draws(Xoshiro256PlusPlus);

impl Draws {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// Evenly on a logarithmic scale.
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low * (high / low).powf(self.0.random())
    }

    /// The count, peak, mean on and mean off of a class.
    pub fn class(&mut self, most: f64) -> (u64, f64, f64, f64) {
        (self.between(1.0, most + 1.0) as u64, self.between(0.3, 3.0), self.between(0.1, 10.0), self.between(0.3, 10.0))
    }
}

pub fn mean_of((count, peak, on, off): (u64, f64, f64, f64)) -> f64 {
    count as f64 * peak * on / (on + off)
}
