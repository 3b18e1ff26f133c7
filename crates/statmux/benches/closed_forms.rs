//! The time of one library call by each closed-form method, for few and for very many sources.

use std::hint::black_box;
use std::time::{Duration, Instant};

use statmux::{Class, Holding, Method, Multiplexer, Options, Question, Result, Size, Source};

fn link(count: u64, classes: u32) -> Result<Multiplexer> {
    let (on, off) = (Holding::exponential(20.0)?, Holding::exponential(180.0)?);
    let peaks = || (0..classes).map(|i| f64::from(i + 3).ln());
    let all: Result<Vec<Class>> =
        peaks().map(|peak| Class::new(peak.to_string(), count, Source::on_off(peak, on, off)?)).collect();
    let (mean, variance) =
        (0.1 * count as f64 * peaks().sum::<f64>(), 0.09 * count as f64 * peaks().map(|peak| peak * peak).sum::<f64>());
    Multiplexer::new(all?)?.with_capacity(mean + 4.0 * variance.sqrt())
}

fn microseconds(link: &Multiplexer, method: Method) -> Result<f64> {
    let (link, question) = match method {
        Method::Fbdcle | Method::Ibdcle => (link.clone().with_buffer(Size::Amount(50.0))?, Question::loss()),
        _ => (link.clone(), Question::overflow([Size::Amount(50.0)])?),
    };
    let (options, start, mut calls) = (Options::default(), Instant::now(), 0.0);
    while start.elapsed() < Duration::from_millis(300) {
        black_box(link.answer_with(&question, method, &options)?);
        calls += 1.0;
    }
    Ok(start.elapsed().as_secs_f64() * 1e6 / calls)
}

fn main() -> Result<()> {
    use Method::*;
    println!("| method | 100 sources | 10 million | 10 classes of 100 |\n| --- | --- | --- | --- |");
    for method in [Diffusion, OuDominant, Fbdcle, Ibdcle, GaussianLower, GaussianUpper, Martingale, ManySources] {
        let times = [link(100, 1)?, link(10_000_000, 1)?, link(100, 10)?].map(|link| microseconds(&link, method));
        let cells: Result<Vec<String>> = times.into_iter().map(|time| Ok(format!("{:.1} us", time?))).collect();
        println!("| `{method}` | {} |", cells?.join(" | "));
    }
    Ok(())
}
