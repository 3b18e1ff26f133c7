//! Sets `auto` beside a plain simulator, on seeded scenarios that cover every pair of features.
//!
//! `cargo bench -p statmux --bench combined -- [SEED | FROM..TO]... [full] [tenth]`
//!
//! By default it runs all seeds, with the full budget and then with a tenth of it. One seed also prints its scenario.

mod ask;
mod cache;
mod draw;
mod features;
mod file;
mod plain;
mod plain_fluid;
mod plain_link;
mod plain_packets;
mod plain_senders;
mod plain_sharing;
mod random;
mod scenario;
mod table;
mod tally;
mod verdict;

use std::ops::Range;
use std::process::ExitCode;
use std::time::Instant;

use statmux::Options;

use draw::{SEEDS, draw};
use table::Case;
use verdict::{Verdict, admits_none, describe, judge};

/// The events of one plain result. They take some tenths of a second, and measure a loss of 1e-3 to about 3%.
const WORK: f64 = 8e6;

fn seeds_of(argument: &str) -> Option<Range<u64>> {
    match argument.split_once("..") {
        Some((from, to)) => Some(from.parse().ok()?..to.parse().ok()?),
        None => argument.parse().ok().map(|seed| seed..seed + 1),
    }
}

/// Runs one seed, and prints a line if something is amiss or if it is asked to.
fn run(seed: u64, options: &Options, always_prints: bool) -> Case {
    let (features, scenario) = draw(seed);
    let start = Instant::now();
    let row = ask::ask(&scenario, options);
    let seconds = start.elapsed().as_secs_f64();
    let plain = |scenario: &scenario::Scenario| cache::measure(scenario, WORK);
    let is_rightly_refused = row.is_err() && admits_none(&scenario, &plain);
    let (verdict, said) = match &row {
        Ok(row) => (judge(&scenario, row, &plain), describe(row)),
        Err(reason) => (Verdict::default(), format!("REFUSED: {reason}")),
    };
    let is_off = verdict.is_close == Some(false) || verdict.interval_holds == Some(false);
    if always_prints || row.is_err() && !is_rightly_refused || verdict.is_faulty() || is_off {
        println!("- seed {seed} {features:?} {:.3?}: {said}; {verdict}; {seconds:.2} s", scenario.ask);
    }
    let budgets = seconds / options.budget.as_secs_f64();
    Case {
        kind: row.ok().map(|row| row.kind),
        is_rightly_refused,
        hides_bursts: scenario.hides_bursts,
        verdict,
        budgets,
    }
}

fn main() -> ExitCode {
    let (mut seeds, mut divisors) = (Vec::new(), Vec::new());
    for argument in std::env::args().skip(1) {
        match (argument.as_str(), seeds_of(&argument)) {
            ("--bench", _) => {}
            ("full", _) => divisors.push(1),
            ("tenth", _) => divisors.push(10),
            (_, Some(range)) if !range.is_empty() => seeds.extend(range),
            _ => {
                eprintln!("{argument:?} is not a seed, a range like 0..60, \"full\" or \"tenth\"");
                return ExitCode::from(2);
            }
        }
    }
    let seeds = if seeds.is_empty() { (0..SEEDS).collect() } else { seeds };
    let divisors = if divisors.is_empty() { vec![1, 10] } else { divisors };

    let missing = features::missing_pairs(&(0..SEEDS).map(|seed| draw(seed).0).collect::<Vec<_>>());
    assert!(missing.is_empty(), "no scenario has {missing:?}");
    println!("The {SEEDS} scenarios cover all {} compatible pairs of features.", features::pairs().len());
    if let [seed] = seeds[..] {
        println!("\n```toml\n{}\n```", file::toml(&draw(seed).1));
    }
    for divisor in divisors {
        let mut options = Options::default();
        options.budget /= divisor;
        println!("\n## {} scenarios with a budget of {:?}\n", seeds.len(), options.budget);
        let cases: Vec<Case> = seeds.iter().map(|&seed| run(seed, &options, seeds.len() == 1)).collect();
        println!();
        table::print(&cases);
    }
    ExitCode::SUCCESS
}
