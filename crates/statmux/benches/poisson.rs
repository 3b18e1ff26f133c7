//! The time of one library call for the loss of M/G/1/K, as JSON. `bench/packet_speed.py` sets it beside a peer's.
//!
//! Its arguments are the load, the sizes' squared coefficient of variation, and the room in packets.

use std::hint::black_box;
use std::time::{Duration, Instant};

use statmux::{Class, Method, Multiplexer, Options, Question, Result, Size, Source};

fn main() -> Result<()> {
    let given: Vec<f64> = std::env::args().filter_map(|word| word.parse().ok()).collect();
    let [load, scv, room] = given.try_into().unwrap_or([0.8, 0.0, 20.0]);
    let (options, start, mut calls, mut loss) = (Options::default(), Instant::now(), 0.0, 0.0);
    while start.elapsed() < Duration::from_millis(500) {
        let arrivals = Class::new("arrivals", 1, Source::poisson(black_box(load), 1.0, scv)?)?;
        let link = Multiplexer::new([arrivals])?.with_capacity(1.0)?.with_buffer(Size::Packets(room))?;
        loss = link.answer_with(&Question::loss(), Method::Exact, &options)?.answers[0].value;
        calls += 1.0;
    }
    println!("{{\"seconds\": {:e}, \"loss\": {loss:e}}}", start.elapsed().as_secs_f64() / calls);
    Ok(())
}
