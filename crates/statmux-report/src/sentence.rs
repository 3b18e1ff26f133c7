//! The answer in a sentence, for the last case of the table.

use statmux::{Answer, Kind, Method, Metric};
use statmux_io::{Units, significant};

use super::table::amount;

pub fn sum_up(answers: &[&Answer], units: &Units) -> String {
    let Some(first) = answers.first() else { return String::new() };
    // Among several methods, the one that the others are measured against speaks.
    let last = |metric: Metric| {
        let of_metric = || answers.iter().rev().filter(|answer| answer.metric == metric);
        let mut final_case =
            of_metric().take_while(|answer| of_metric().next().is_some_and(|last| same_case(answer, last)));
        let best = final_case.clone().filter(|answer| answer.ratio == Some(1.0)).last();
        best.or(final_case.next()).copied()
    };
    let shown = |metric: Metric| last(metric).map(|answer| value(answer, units));
    let Some(main) = last(first.metric) else { return String::new() };
    let (figure, standing) = (value(main, units), standing(main, units));
    let when = main.time.map_or(String::new(), |time| format!(" at time {}", units.show(time, (0, 1), 4)));
    let buffer = main.buffer.map_or("no limit".into(), |buffer| amount(buffer, main.capacity, units));
    let goal = if last(Metric::Loss).is_some() { "a loss" } else { "an overflow probability" };
    let goal = format!("{goal} of {}", significant(main.target.unwrap_or(0.0), 4));
    let clause = |words: &str, metric| shown(metric).map_or(String::new(), |value| format!("{words} {value}"));
    match main.metric {
        Metric::Overflow => {
            let level = amount(main.level.unwrap_or(0.0), main.capacity, units);
            format!("The queue exceeds {level}{when} with probability {figure} ({standing}).")
        }
        Metric::Loss => format!("With a buffer of {buffer}, the share of traffic lost{when} is {figure} ({standing})."),
        Metric::Capacity => format!(
            "For {goal} with a buffer of {buffer}, the link needs {figure} ({standing}).\n{}{}{}.",
            clause("The load is then", Metric::Load),
            clause(", the capacity per source", Metric::CapacityPerSource),
            clause(", and the gain over peak allocation", Metric::MultiplexingGain),
        ),
        Metric::Buffer => {
            format!(
                "For {goal}, the buffer needs {figure} ({standing}){}.",
                clause(", which the link sends in", Metric::BufferDelay)
            )
        }
        Metric::Count | Metric::CountBeside => {
            let Some(count) = last(Metric::Count) else { return String::new() };
            let class = |answer: &Answer| answer.class.as_deref().unwrap_or("").replace(char::is_control, " ");
            let beside = last(Metric::CountBeside)
                .map_or(String::new(), |other| format!(" beside {} of {:?}", other.value, class(other)));
            let of = if class(count) == "sources" { String::new() } else { format!(" of {:?}", class(count)) };
            let (hedge, plural) = (hedge(count.kind), if count.value == 1.0 { "" } else { "s" });
            let until = when.replace("at time", "up to time");
            format!(
                "For {goal}{until}, the link carries {hedge}{} source{plural}{of}{beside} ({}).",
                count.value,
                self::standing(count, units)
            )
        }
        Metric::DelayQuantile => format!(
            "{}% of the traffic waits no longer than {figure} ({standing}).",
            significant(100.0 * main.quantile.unwrap_or(0.0), 10)
        ),
        Metric::MeanContent => {
            let quantile = last(Metric::DelayQuantile).map_or(String::new(), |answer| {
                let share = significant(100.0 * answer.quantile.unwrap_or(0.0), 10);
                format!(", and {share}% of the traffic waits no longer than {}", value(answer, units))
            });
            format!(
                "The mean content{when} is {figure} ({standing}){}{quantile}.",
                clause(". The mean delay is", Metric::MeanDelay)
            )
        }
        _ => format!(
            "{}{when}{}{}.",
            clause("The mean rate is", Metric::MeanRate),
            clause(", a load of", Metric::Load),
            clause("; the rate exceeds the capacity with probability", Metric::Saturation),
        ),
    }
}

fn same_case(a: &Answer, b: &Answer) -> bool {
    let solved = matches!(a.metric, Metric::Capacity | Metric::Buffer) || a.target.is_some();
    (a.time, a.level, a.quantile, a.target) == (b.time, b.level, b.quantile, b.target)
        && (a.capacity == b.capacity && a.buffer == b.buffer || solved && a.method != b.method)
}

fn hedge(kind: Kind) -> &'static str {
    match kind {
        Kind::UpperBound => "at most ",
        Kind::LowerBound => "at least ",
        Kind::Approximation => "roughly ",
        _ => "",
    }
}

fn value(answer: &Answer, units: &Units) -> String {
    format!("{}{}", hedge(answer.kind), units.show(answer.value, answer.metric.dimension(), 4))
}

fn standing(answer: &Answer, units: &Units) -> String {
    let end = |value| units.show(value, answer.metric.dimension(), 4);
    match answer.interval {
        Some((low, high)) if answer.kind == Kind::Measured => {
            format!("measured; over its quarters, {} to {}", end(low), end(high))
        }
        Some((low, high)) => {
            let sure = answer
                .sampling
                .map_or(String::new(), |it| format!(" with {}% confidence", significant(100.0 * it.confidence, 6)));
            format!("an estimate by {}, between {} and {}{sure}", answer.method, end(low), end(high))
        }
        None if answer.method == Method::Exact => answer.kind.name().replace('-', " "),
        None => format!("{}, by {}", answer.kind.name().replace('-', " "), answer.method),
    }
}
