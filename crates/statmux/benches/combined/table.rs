//! Sums the verdicts up by kind of answer.

use std::collections::BTreeSet;

use statmux::Kind;

use super::verdict::Verdict;

pub struct Case {
    /// It is `None` for a refusal.
    pub kind: Option<Kind>,
    pub is_rightly_refused: bool,
    pub hides_bursts: bool,
    pub verdict: Verdict,
    /// The time taken, over the budget.
    pub budgets: f64,
}

impl Case {
    /// An answer for any burst length has its own row, as it need not be close to the truth for the hidden one.
    fn label(&self) -> String {
        let kind = self.kind.map_or(if self.is_rightly_refused { "none fits" } else { "refused" }, Kind::name);
        if self.hides_bursts { format!("{kind}, no burst length") } else { kind.to_string() }
    }
}

fn share(findings: impl Iterator<Item = bool>) -> String {
    match findings.fold((0, 0), |(good, all), is_good| (good + u32::from(is_good), all + 1)) {
        (_, 0) => "-".to_string(),
        (good, all) => format!("{:.1}% of {all}", 100.0 * f64::from(good) / f64::from(all)),
    }
}

fn print_row(label: &str, cases: &[Case], belongs: impl Fn(&Case) -> bool) {
    let cases = || cases.iter().filter(|case| belongs(case));
    let count = |test: fn(&Case) -> bool| cases().filter(|case| test(case)).count();
    println!(
        "| {label} | {} | {} | {} | {} | {} | {} | {} | {} | {:.2} |",
        cases().count(),
        count(|case| case.verdict.is_skipped),
        count(|case| case.verdict.is_false && case.kind != Some(Kind::Exact)),
        count(|case| case.verdict.is_false && case.kind == Some(Kind::Exact)),
        count(|case| case.verdict.misses_target),
        share(cases().filter_map(|case| case.verdict.interval_holds)),
        share(cases().filter_map(|case| case.verdict.is_close)),
        count(|case| case.kind.is_none() && !case.is_rightly_refused),
        cases().map(|case| case.budgets).fold(0.0, f64::max),
    );
}

pub fn print(cases: &[Case]) {
    print!("| kind | answers | not judged | bounds broken | exact but wrong | sizes that miss | intervals that hold ");
    println!("| within 25% | refusals | slowest, in budgets |\n|{}", " --- |".repeat(10));
    for label in cases.iter().map(Case::label).collect::<BTreeSet<_>>() {
        print_row(&label, cases, |case| case.label() == label);
    }
    print_row("all with burst lengths", cases, |case| !case.hides_bursts);
    print_row("all", cases, |_| true);
}
