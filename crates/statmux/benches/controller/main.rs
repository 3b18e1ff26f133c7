//! The admission controller: the time to build it and to decide, and what it gives up against `exact`.

mod horizon;

use std::hint::black_box;
use std::time::Instant;

use statmux::{Class, Controller, Holding, Multiplexer, Options, Question, Result, Size, Source, Target};

const TARGET: Target = Target::Loss(1e-6);

fn class(name: &str, peak: f64, on: f64, off: f64) -> Result<Class> {
    Class::new(name, 1, Source::on_off(peak, Holding::exponential(on)?, Holding::exponential(off)?)?)
}

fn link(classes: Vec<Class>, capacity: f64, buffer: f64) -> Result<Multiplexer> {
    Multiplexer::new(classes)?.with_capacity(capacity)?.with_buffer(Size::Amount(buffer))
}

/// Prints a row, and gives the controller with the link full.
fn measure(case: &str, link: &Multiplexer) -> Result<Controller> {
    let names: Vec<&str> = link.classes().iter().map(Class::name).collect();
    let start = Instant::now();
    let mut controller = Controller::new(link, &names, TARGET, &Options::default())?;
    let build = start.elapsed().as_secs_f64();
    while (0..names.len()).filter(|&class| controller.admit(class)).count() > 0 {}
    // A full link is the slowest: a refusal tries every proof and every bound.
    let (start, rounds) = (Instant::now(), 1_000_000);
    for class in (0..names.len()).cycle().take(rounds) {
        black_box((controller.admit(class), controller.release(class), controller.admit(class)));
    }
    let nanoseconds = start.elapsed().as_secs_f64() * 1e9 / rounds as f64;
    println!("| {case} | {build:.1} s | {nanoseconds:.0} ns | {} |", controller.counts().iter().sum::<u64>());
    Ok(controller)
}

fn main() -> Result<()> {
    println!(
        "| link | building | a refusal, a release and an admission | sources when full |\n| --- | --- | --- | --- |"
    );
    let kosten = link(vec![class("1", 2.0, 1.0 / 1.5, 2.5)?, class("2", 1.0, 1.0 / 0.75, 1.0 / 0.6)?], 38.0, 10.0)?;
    let controller = measure("Kosten, buffer 10", &kosten)?;
    let ten = (1..=10).map(|i| class(&i.to_string(), f64::from(i).sqrt(), 1.0, f64::from(i)));
    measure("Ten classes", &link(ten.collect::<Result<_>>()?, 1e5, 100.0)?)?;

    let (mut allowed, mut possible) = (0, 0);
    for first in 0.. {
        let beside = kosten.clone().with_count("1", first)?;
        let Ok(outcome) = beside.answer(&Question::most_sources("2", TARGET, None)?) else { break };
        possible += outcome.answers[0].value as usize + 1;
        allowed += (0..200).filter(|&second| controller.allows(&[first, second])).count();
    }
    println!("\nOn Kosten's example it allows {allowed} of the {possible} pairs of counts that exact allows.");
    horizon::report(&kosten)
}
