//! The same with a horizon, from several states. With `-- --exact` it also finds what `admit --horizon` allows, which
//! takes far longer.

use std::hint::black_box;
use std::time::Instant;

use statmux::{Controller, Method, Multiplexer, Options, Question, Result, Size, Target};

use super::{class, link};

/// More than any of these links takes of one class.
const MOST_SOURCES: u64 = 5000;
/// The median of many short batches is not upset by other work on the machine.
const BATCHES: usize = 101;
const ROUNDS: u32 = 200;

/// The last class is filled up, beside the others at their counts in the link.
struct Case<'a> {
    name: &'a str,
    link: &'a Multiplexer,
    target: Target,
    horizon: f64,
    /// The active sources of each class, and the backlog.
    states: &'a [(&'a [u64], f64)],
}

impl Case<'_> {
    fn counts(&self, last: u64) -> Vec<u64> {
        let others = self.link.classes().iter().rev().skip(1).rev();
        others.map(|class| class.count()).chain([last]).collect()
    }

    fn exact(&self, active: &[u64], backlog: Size) -> Result<f64> {
        let started = self.link.classes().iter().zip(self.counts(MOST_SOURCES)).zip(active);
        let classes =
            started.map(|((class, count), &on)| class.clone().with_count(count)?.starting_at(&[count - on, on]));
        let link = self.link.with_classes(classes.collect::<Result<Vec<_>>>()?)?.with_initial_content(backlog)?;
        let question =
            Question::most_sources(link.classes()[active.len() - 1].name(), self.target, Some(self.horizon))?;
        Ok(link.answer_with(&question, Method::Exact, &Options::default())?.answers[0].value)
    }

    fn report(&self) -> Result<()> {
        let names: Vec<&str> = self.link.classes().iter().map(|class| class.name()).collect();
        let start = Instant::now();
        let controller = Controller::with_horizon(self.link, &names, self.target, self.horizon, &Options::default())?;
        let building = start.elapsed().as_secs_f64();
        for &(active, content) in self.states {
            let backlog = Size::Amount(content);
            let allows = |counts: &[u64]| controller.allows_now(black_box(counts), active, backlog);
            let fitting = (active[active.len() - 1]..MOST_SOURCES).take_while(|&last| allows(&self.counts(last)));
            let most = fitting.last().unwrap_or(0);
            // Decisions at the edge are the slowest, as they search longest for a tilt.
            let [admitting, refusing] = [most, most + 1].map(|last| {
                let counts = self.counts(last);
                let mut batches = [(); BATCHES].map(|()| {
                    let start = Instant::now();
                    (0..ROUNDS).for_each(|_| _ = black_box(allows(&counts)));
                    (start.elapsed() / ROUNDS).as_nanos()
                });
                *batches.select_nth_unstable(BATCHES / 2).1
            });
            let exact = match std::env::args().any(|flag| flag == "--exact").then(|| self.exact(active, backlog)) {
                Some(Ok(exact)) => format!("{exact} | {:.0}%", 100.0 * most as f64 / exact),
                Some(Err(error)) => format!("{error} |"),
                None => "|".into(),
            };
            let state = format!("{} | {} | {active:?} | {content}", self.name, self.horizon);
            println!("| {state} | {building:.2} s | {admitting} ns | {refusing} ns | {most} | {exact} |");
        }
        Ok(())
    }
}

pub fn report(kosten: &Multiplexer) -> Result<()> {
    println!(
        "\n| link | horizon | active | backlog | building | last admission | first refusal | sources | exact | share |"
    );
    println!("{}|", "| --- ".repeat(10));
    // The examples of these names, in Mbit and seconds.
    let uplink = link(vec![class("1", 100.0, 2.0, 2.0 * 97.0 / 3.0)?], 1500.0, 15.0)?;
    let failover = link(vec![class("1", 10.0, 0.5, 1.2)?], 250.0, 100.0)?;
    let kosten = kosten.clone().with_count("1", 25)?;
    let of_uplink: &[(&[u64], f64)] = &[(&[1], 0.0), (&[5], 0.0), (&[9], 0.0), (&[11], 10.0)];
    let of_failover: &[(&[u64], f64)] = &[(&[5], 0.0), (&[20], 16.0), (&[30], 50.0), (&[45], 16.0)];
    let of_kosten: &[(&[u64], f64)] = &[(&[3, 12], 0.0), (&[5, 16], 1.0), (&[7, 19], 0.0), (&[8, 20], 3.0)];
    let cases = [
        ("Failover", &failover, Target::Loss(1e-3), 2.0, of_failover),
        ("Failover, overflow", &failover, Target::Overflow(1e-3), 2.0, of_failover),
        ("Uplink", &uplink, Target::Loss(1e-4), 2.0, of_uplink),
        ("Uplink", &uplink, Target::Loss(1e-4), 0.5, of_uplink),
        ("Kosten", &kosten, Target::Loss(1e-6), 5.0, of_kosten),
        ("Kosten", &kosten, Target::Loss(1e-6), 1.0, of_kosten),
    ];
    cases
        .into_iter()
        .try_for_each(|(name, link, target, horizon, states)| Case { name, link, target, horizon, states }.report())
}
