//! The table of any answers but forecasts. A column appears only if it tells the rows apart.

use statmux::{Answer, Metric, QueueKind};
use statmux_io::{Units, significant};

use crate::numbers::{self, AMOUNT, MANY_DIGITS, RATE, TIME, UNITLESS};
use crate::text::{optional, plain};

pub fn cells(answers: &[&Answer], units: &Units) -> (Vec<String>, Vec<Vec<String>>) {
    let sought = answers.first().map(|answer| answer.metric);
    let show = |value: Option<f64>, dimension| optional(value, |value| units.show(value, dimension, MANY_DIGITS));
    let interval = |answer: &Answer| optional(numbers::interval(answer, units), |ends| ends.join(" to "));
    let has_classes = answers.iter().any(|answer| answer.class.is_some());
    let is_recovery = answers.iter().any(|answer| answer.metric == Metric::DrainTime);
    let spares_some = answers.iter().any(|answer| answer.per.is_some() && answer.quantile.is_some_and(|it| it < 1.0));
    // A column has a header, a flag for showing it even if it never changes, and a function that gives its cell.
    type Column<'a> = (&'a str, bool, &'a dyn Fn(&Answer) -> String);
    let columns: [Column; 37] = [
        ("direction", true, &|a| optional(a.direction.as_deref(), plain)),
        ("time", true, &|a| show(a.time, TIME)),
        ("count", true, &|a| optional(a.source_count, |count| count.to_string())),
        ("senders", true, &|a| optional(a.source_senders, |count| count.to_string())),
        ("peak", true, &|a| show(a.source_peak, RATE)),
        ("mean", true, &|a| show(a.source_mean, RATE)),
        ("burst", true, &|a| show(a.source_mean_on, TIME)),
        ("rtt", true, &|a| show(a.rtt, TIME)),
        ("servers", false, &|a| optional(a.servers, |count| count.to_string())),
        ("places", false, &|a| optional(a.places, |count| count.to_string())),
        ("patience", false, &|a| show(a.patience, TIME)),
        ("outage", false, &|a| show(a.outage, TIME)),
        ("rate", false, &|a| show(a.rate.filter(|_| a.burst.is_some() && sought != Some(Metric::Rate)), RATE)),
        ("bucket", false, &|a| show(a.burst.filter(|_| sought != Some(Metric::Burst)), AMOUNT)),
        ("target", false, &|a| show(a.target, UNITLESS)),
        (if is_recovery { "within" } else { "delay" }, false, &|a| show(a.delay, TIME)),
        ("share", false, &|a| show(a.share, UNITLESS)),
        ("capacity", false, &|a| {
            show(
                a.capacity
                    .or(answers[0].capacity.filter(|_| a.link.is_none()))
                    .filter(|_| sought != Some(Metric::Capacity)),
                RATE,
            )
        }),
        ("buffer", false, &|a| match sought {
            Some(Metric::Buffer | Metric::Burst | Metric::Rate) => String::new(),
            _ if a.servers.is_some() => String::new(),
            // Such a row is about a link with no queue, or about all the queues of one.
            _ if a.queue == QueueKind::Shared || a.class.is_none() && a.buffer.is_none() && has_classes => {
                String::new()
            }
            _ => numbers::buffer(a, units).unwrap_or("unbounded".into()),
        }),
        ("level", true, &|a| numbers::level(a, units).unwrap_or_default()),
        ("metric", true, &|a| a.metric.name().replace('_', " ")),
        ("rule of thumb", true, &|a| numbers::rule_of_thumb(a).unwrap_or_default()),
        ("link", true, &|a| optional(a.link.as_deref(), plain)),
        ("class", true, &|a| a.class.as_deref().unwrap_or("").replace(char::is_control, " ")),
        (answers.first().and_then(|a| a.per.as_deref()).unwrap_or(""), true, &|a| optional(a.client.as_deref(), plain)),
        ("active", true, &|a| optional(a.active, |active| active.to_string())),
        ("rate", true, &|a| show(a.rate.filter(|_| a.burst.is_none()), RATE)),
        ("scale", true, &|a| show(a.scale, TIME)),
        ("quantile", true, &|a| {
            optional(a.quantile.filter(|share| *share < 1.0 || spares_some), |share| {
                significant(share, 2 * MANY_DIGITS)
            })
        }),
        ("value", true, &|a| numbers::value(a, units, MANY_DIGITS)),
        ("interval", true, &interval),
        ("binds", true, &|a| if a.binds == Some(true) { "yes".into() } else { String::new() }),
        ("kind", true, &|a| a.kind.to_string()),
        ("method", true, &|a| a.method.to_string()),
        ("queue", false, &|a| a.queue.to_string()),
        ("stopped by", true, &|a| optional(a.sampling, |sampling| sampling.stopped_by.to_string())),
        ("ratio to best", true, &|a| optional(a.ratio, |ratio| significant(ratio, 3))),
    ];
    let filled = columns.iter().filter_map(|(header, always, cell)| {
        let cells: Vec<String> = answers.iter().map(|answer| cell(answer)).collect();
        let varies = cells.iter().any(|cell| *cell != cells[0]);
        (varies || *always && cells.iter().any(|cell| !cell.is_empty())).then(|| (plain(header), cells))
    });
    let (header, columns): (Vec<String>, Vec<Vec<String>>) = filled.unzip();
    (header, (0..answers.len()).map(|row| columns.iter().map(|column| column[row].clone()).collect()).collect())
}
