//! `statmux`: the traffic and the link.

use statmux::{
    Choice, Class, Correlation, Family, Fit, Holding, Kernel, KernelTerm, Multiplexer, Options, Outcome, PathOf,
    Question, Result, Sample, Size, Source, Trace,
};

use crate::checks::{Plain, implements};

implements!(Class: Plain + PartialEq);
const _: fn(Class, &[u64]) -> Result<Class> = Class::starting_at;
const _: fn(&Class) -> &str = Class::name;
const _: fn(&Class) -> u64 = Class::count;
const _: fn(&Class) -> &Source = Class::source;

fn class_new(name: impl Into<String>, count: u64, source: Source) -> Result<Class> {
    Class::new(name, count, source)
}

fn class_starting_from(it: Class, law: impl IntoIterator<Item = (f64, Vec<u64>)>) -> Result<Class> {
    Class::starting_from(it, law)
}

implements!(Correlation: Plain + PartialEq);
const _: fn(f64) -> Result<Correlation> = Correlation::exponential;
const _: fn(&Kernel) -> Result<Correlation> = Correlation::kernel;
const _: fn(&[f64], &[f64], f64) -> Result<Correlation> = Correlation::arma;
const _: fn(f64, f64) -> Result<Correlation> = Correlation::fractional;

implements!(Holding: Plain + Copy + PartialEq);
const _: fn(f64) -> Result<Holding> = Holding::exponential;
const _: fn(f64, f64) -> Result<Holding> = Holding::new;
const _: fn(f64, f64) -> Result<Holding> = Holding::lognormal;
const _: fn(f64, f64) -> Result<Holding> = Holding::pareto;

implements!(Kernel: Plain + Default + PartialEq);
const _: fn(Kernel) -> Vec<KernelTerm> = |it| it.terms;
const _: fn(Kernel) -> Option<f64> = |it| it.window;
const _: fn(Kernel) -> Vec<f64> = |it| it.weights;

implements!(KernelTerm: Plain + Copy + PartialEq);
const _: fn(KernelTerm) -> f64 = |it| it.weight;
const _: fn(KernelTerm) -> f64 = |it| it.decay_time;
const _: fn(KernelTerm) -> u32 = |it| it.power;
const _: fn(KernelTerm) -> Option<f64> = |it| it.period;
const _: fn(KernelTerm) -> f64 = |it| it.phase;
const _: fn(f64, f64) -> KernelTerm = KernelTerm::new;

implements!(Multiplexer: Plain + PartialEq);
const _: fn(&Multiplexer) -> f64 = Multiplexer::typical_step;
const _: fn(Multiplexer, &str, u64) -> Result<Multiplexer> = Multiplexer::with_count;
const _: fn(Multiplexer, f64) -> Result<Multiplexer> = Multiplexer::with_capacity;
const _: fn(Multiplexer, Size) -> Result<Multiplexer> = Multiplexer::with_buffer;
const _: fn(Multiplexer) -> Multiplexer = Multiplexer::with_unbounded_buffer;
const _: fn(Multiplexer, Size) -> Result<Multiplexer> = Multiplexer::with_initial_content;
const _: fn(Multiplexer, f64) -> Result<Multiplexer> = Multiplexer::with_cell;
const _: fn(&Multiplexer) -> &[Class] = Multiplexer::classes;
const _: fn(&Multiplexer) -> Option<f64> = Multiplexer::capacity;
const _: fn(&Multiplexer) -> Option<Size> = Multiplexer::buffer;
const _: fn(&Multiplexer) -> bool = Multiplexer::has_initial_state;
const _: fn(&Multiplexer, &Question) -> Result<Outcome> = Multiplexer::answer;

fn multiplexer_sample_path(
    it: &Multiplexer,
    of: PathOf,
    step: Option<f64>,
    options: &Options,
    visit: impl FnMut(Sample) -> bool,
) -> Result<()> {
    Multiplexer::sample_path(it, of, step, options, visit)
}

fn multiplexer_new(classes: impl IntoIterator<Item = Class>) -> Result<Multiplexer> {
    Multiplexer::new(classes)
}

fn multiplexer_with_classes(it: &Multiplexer, classes: impl IntoIterator<Item = Class>) -> Result<Multiplexer> {
    Multiplexer::with_classes(it, classes)
}

fn multiplexer_answer_with(
    it: &Multiplexer,
    question: &Question,
    choice: impl Into<Choice>,
    options: &Options,
) -> Result<Outcome> {
    Multiplexer::answer_with(it, question, choice, options)
}

implements!(Size: Plain + Copy + PartialEq);
const _: fn(f64) -> Size = Size::Amount;
const _: fn(f64) -> Size = Size::Time;

implements!(Source: Plain + PartialEq);
const _: fn(f64) -> Result<Source> = Source::constant;
const _: fn(f64, Holding, Holding) -> Result<Source> = Source::on_off;
const _: fn(&[f64], &[Holding], &[Vec<f64>]) -> Result<Source> = Source::markov;
const _: fn(&[f64], &[Vec<f64>]) -> Result<Source> = Source::markov_generator;
const _: fn(f64, f64, Holding) -> Result<Source> = Source::poisson_bursts;
const _: fn(f64, f64, Correlation) -> Result<Source> = Source::gaussian;
const _: fn(Trace) -> Source = Source::trace;
const _: fn(&Source) -> Option<&Trace> = Source::as_trace;
const _: fn(&Source) -> bool = Source::is_constant;

implements!(Trace: Plain + PartialEq);
const _: fn(&Trace, f64) -> Result<Trace> = Trace::summed_over;
const _: fn(&Trace) -> f64 = Trace::duration;
const _: fn(&Trace) -> bool = Trace::is_packets;
const _: fn(&Trace, &[Family], &Options) -> Result<Vec<Fit>> = Trace::fit;

fn trace_series(samples: impl IntoIterator<Item = (f64, f64)>) -> Result<Trace> {
    Trace::series(samples)
}

fn trace_packets(packets: impl IntoIterator<Item = (f64, f64)>, silence: f64) -> Result<Trace> {
    Trace::packets(packets, silence)
}

fn trace_samples(it: &Trace) -> impl ExactSizeIterator<Item = (f64, f64)> {
    Trace::samples(it)
}
