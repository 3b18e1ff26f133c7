//! Finds the curves in a list of answers.

use std::collections::HashSet;

use statmux::request::Ask;
use statmux::{Answer, Metric, QueueKind};
use statmux_io::{Rounding, Units};

use super::curves::{Axis, Chart};
use super::{forecast, svg};
use crate::case::row;
use crate::numbers::{AMOUNT, MANY_DIGITS, RATE, TIME, UNITLESS, packet_unit, rounded};
use crate::results::Results;
use crate::text::capitalised;

/// A legend with more entries cannot be read.
const MOST_CURVES: usize = 60;
/// Marks a curve on which a fluid stands in for packets.
pub const AS_A_FLUID: &str = "as a fluid";

/// An input of a question that can go on the x axis.
#[derive(Clone, Copy, PartialEq)]
pub enum Along {
    Rate,
    Burst,
    Outage,
    Level,
    Time,
    Beside,
    Buffer,
    Capacity,
    Scale,
    Count,
    /// This stands for each of the inputs that no report asks for by name.
    Other,
}

/// An answer, with the name of its input file and the count that it was admitted beside.
struct Row<'a> {
    input: &'a str,
    answer: &'a Answer,
    beside: Option<&'a Answer>,
}

/// One input of the question, with its value in each row.
struct Column {
    along: Along,
    axis: Axis,
    values: Vec<Option<f64>>,
}

/// Removes the last digits, in which a time differs after a round trip through an amount.
fn tidy(value: f64) -> f64 {
    rounded(value, 12, Rounding::Nearest)
}

/// Whether buffers or levels were asked for as times. They were if the times are rounder numbers than the amounts, or
/// if they are as round and take fewer values.
fn is_in_time(rows: &[Row], size: fn(&Answer) -> Option<f64>, units: &Units) -> bool {
    let digits_and_count = |read: &dyn Fn(&Answer) -> Option<f64>| {
        let texts = Vec::from_iter(rows.iter().filter_map(|row| read(row.answer)).map(|it| format!("{:e}", tidy(it))));
        (texts.iter().filter_map(|text| text.find('e')).sum::<usize>(), texts.iter().collect::<HashSet<_>>().len())
    };
    let times = digits_and_count(&|it| Some(size(it)? / it.capacity?));
    let amounts = digits_and_count(&size).min(digits_and_count(&|it| Some(size(it)? / 8.0)));
    units.label(TIME).is_some() && times.1 > 0 && times <= amounts
}

/// Every input that could vary among the rows. Of two with as many values, the earlier goes on the x axis.
fn columns(rows: &[Row], target_name: &str, units: &Units) -> Vec<Column> {
    let column = |along, axis, read: &dyn Fn(&Answer) -> Option<f64>| Column {
        along,
        axis,
        values: rows.iter().map(|row| read(row.answer).map(tidy)).collect(),
    };
    let linear =
        |along, name: &str, dimension, read: &dyn Fn(&Answer) -> _| column(along, Axis::linear(name, dimension), read);
    let size = |along, name, amount: fn(&Answer) -> Option<f64>, packets: fn(&Answer) -> Option<f64>| {
        if rows.iter().all(|row| packets(row.answer).is_some()) {
            linear(along, &format!("{name} in packets"), UNITLESS, &|a| amount(a).and(packets(a)))
        } else if is_in_time(rows, amount, units) {
            linear(along, name, TIME, &|a| Some(amount(a)? / a.capacity?))
        } else {
            linear(along, name, AMOUNT, &amount)
        }
    };
    // The quantile of such a row is the share of the clients that a limit spares.
    let is_of_clients = |a: &Answer| a.per.is_some() && a.target.is_some();
    let beside = format!("count of {}", rows[0].beside.and_then(|beside| beside.class.as_deref()).unwrap_or(""));
    let values = rows.iter().map(|row| Some(row.beside?.value)).collect();
    let longer_waits = Axis::logarithmic("share that waits longer", UNITLESS);
    // What a question solves for is no input, so a row's own metric is left out.
    vec![
        linear(Along::Rate, "rate", RATE, &|a| a.burst.and(a.rate).filter(|_| a.metric != Metric::Rate)),
        linear(Along::Burst, "burst", AMOUNT, &|a| a.burst.filter(|_| a.metric != Metric::Burst)),
        linear(Along::Outage, "outage", TIME, &|a| a.outage),
        size(Along::Level, "level", |a| a.level, |a| a.level_packets),
        linear(Along::Time, "time", TIME, &|a| a.time),
        Column { along: Along::Beside, axis: Axis::linear(&beside, UNITLESS), values },
        size(Along::Buffer, "buffer", |a| a.buffer.filter(|_| a.metric != Metric::Buffer), |a| a.buffer_packets),
        linear(Along::Capacity, "capacity", RATE, &|a| a.capacity.filter(|_| a.metric != Metric::Capacity)),
        linear(Along::Other, "servers", UNITLESS, &|a| Some(a.servers.filter(|_| a.metric != Metric::Servers)? as f64)),
        linear(Along::Other, "places", UNITLESS, &|a| Some(a.places? as f64)),
        linear(Along::Other, "patience", TIME, &|a| a.patience),
        column(Along::Other, Axis::logarithmic(target_name, UNITLESS), &|a| a.target),
        column(Along::Other, longer_waits, &|a| Some(1.0 - a.quantile.filter(|_| !is_of_clients(a))?)),
        column(Along::Scale, Axis::logarithmic("time scale", TIME), &|a| a.scale),
        linear(Along::Count, "count", UNITLESS, &|a| Some(a.source_count? as f64)),
        linear(Along::Other, "peak", RATE, &|a| a.source_peak),
        linear(Along::Other, "mean", RATE, &|a| a.source_mean),
        linear(Along::Other, "burst length", TIME, &|a| a.source_mean_on),
        linear(Along::Other, "round trip", TIME, &|a| a.rtt),
        linear(Along::Other, "senders", UNITLESS, &|a| Some(a.source_senders? as f64)),
        linear(Along::Other, "share of the plan", UNITLESS, &|a| a.share),
        linear(Along::Other, "delay target", TIME, &|a| a.delay),
        linear(Along::Other, "share spared", UNITLESS, &|a| a.quantile.filter(|_| is_of_clients(a))),
    ]
}

fn y_axis(answer: &Answer) -> Axis {
    let (name, dimension) = (answer.metric.name().replace('_', " "), answer.metric.dimension());
    match answer.metric {
        Metric::Overflow => Axis::logarithmic("P(queue > level)", dimension),
        Metric::Saturation => Axis::logarithmic("P(rate > capacity)", dimension),
        Metric::Loss | Metric::Slow | Metric::LateDownloads | Metric::Blocking | Metric::Burstiness => {
            Axis::logarithmic(&name, dimension)
        }
        Metric::Buffer if answer.buffer_packets.is_some() => Axis::linear("buffer in packets", UNITLESS),
        Metric::Count => Axis::linear(&format!("most of {}", answer.class.as_deref().unwrap_or("")), dimension),
        _ => Axis::linear(&name, dimension),
    }
}

/// A size for several targets carries the class and the target that set it. Those can change along a list, and are
/// cleared here so that they do not break the curve into pieces.
fn without_binding_targets(results: &Results) -> Results {
    let mut results = results.clone();
    let differs =
        |row: &Answer, size: &Answer| row.binds.is_some() && (row.target, row.delay) != (size.target, size.delay);
    let targets_differ = results.cases.iter().any(|case| case.iter().any(|row| differs(row, &case[0])));
    let cases = results.cases.iter_mut().filter(|case| case.iter().filter(|row| row.binds.is_some()).count() > 1);
    for size in cases.flatten().filter(|row| matches!(row.metric, Metric::Capacity | Metric::Count)) {
        size.class = size.class.take().filter(|_| size.metric == Metric::Count);
        if targets_differ {
            (size.target, size.delay, size.buffer, size.buffer_packets) = (None, None, None, None);
        }
    }
    results
}

/// Draws one metric against `along`, or else against the input that takes the most values. Whatever else varies sets
/// the curves apart. Gives `None` if nothing varies.
pub fn of_answers(results: &[Results], metric: Metric, along: Option<Along>) -> Option<Chart> {
    use Metric::*;
    let limited = results
        .first()?
        .ordered()
        .iter()
        .map(|it| it.metric)
        .find(|it| matches!(it, Loss | Late | Slow | Blocking | Throughput | LateDownloads));
    let target_name =
        format!("{} target", limited.unwrap_or(if matches!(metric, Burst | Rate) { Loss } else { Overflow }));
    let results = Vec::from_iter(results.iter().map(without_binding_targets));
    let (mut rows, units) = (Vec::new(), &results[0].words.units);
    for part in &results {
        let (input, mut beside) = (part.input().filter(|_| results.len() > 1).unwrap_or(""), None);
        for answer in part.ordered() {
            beside = Some(answer).filter(|answer| answer.metric == CountBeside).or(beside);
            rows.extend((answer.metric == metric).then_some(Row { input, answer, beside }));
        }
    }
    let first = rows.first()?.answer;
    let columns = columns(&rows, &target_name, units);
    // Values are counted within each input file, since files differ in their capacity and buffer anyway.
    let variety = |column: &Column| {
        let values = rows.iter().zip(&column.values).filter_map(|(row, value)| Some((row.input, (*value)?.to_bits())));
        let inputs: HashSet<&str> = values.clone().map(|value| value.0).collect();
        values.collect::<HashSet<_>>().len() - inputs.len()
    };
    let varies =
        |it: &&Column| variety(it) > 0 || it.values.iter().any(|value| value.is_some() != it.values[0].is_some());
    let across =
        columns.iter().rev().max_by_key(|it| (Some(it.along) == along, variety(it))).filter(|it| variety(it) > 0)?;
    let others = Vec::from_iter(columns.iter().filter(|it| !std::ptr::eq(*it, across)).filter(varies));

    // Values that span two decades, with at most a third of them in the upper half, get a logarithmic axis.
    let (mut x, y, xs) = (across.axis.clone(), y_axis(first), || across.values.iter().flatten().copied());
    let (least, most) = (xs().fold(f64::MAX, f64::min), xs().fold(0.0, f64::max));
    x.logarithmic |=
        least > 0.0 && most >= 100.0 * least && 3 * xs().filter(|&x| x > 0.5 * most).count() <= xs().count();
    let mut chart = Chart::new(&capitalised(&format!("{} against {}", y.name, x.name)), x, y, units);
    let setting = |Column { axis, values, .. }: &Column, i: usize| {
        let value = values[i].map_or("unbounded".into(), |it| units.show(it, axis.dimension, MANY_DIGITS));
        format!("{} {value}", axis.name)
    };
    let fixed = columns.iter().filter(|it| it.values.iter().all(|value| value.is_some() && *value == it.values[0]));
    let fixed = Vec::from_iter(fixed.map(|column| setting(column, 0))).join(", ");
    chart.subtitle = if fixed.is_empty() { fixed } else { format!("With {fixed}") };
    let has_classes = rows.iter().any(|row| row.answer.class != first.class);
    let has_directions = rows.iter().any(|row| row.answer.direction != first.direction);
    let has_packets = rows.iter().any(|row| row.answer.queue == QueueKind::Packets);
    for (i, Row { input, answer, .. }) in rows.iter().enumerate() {
        let Some(x) = across.values[i] else { continue };
        let fluid = Some(AS_A_FLUID).filter(|_| has_packets && answer.queue == QueueKind::Fluid);
        let (direction, class) = (answer.direction.as_deref(), answer.class.as_deref());
        let names = [Some(*input), direction.filter(|_| has_directions), class.filter(|_| has_classes), fluid];
        let names = names.into_iter().flatten().filter(|name| !name.is_empty()).map(str::to_string);
        let (mut answer, unit) = (Answer::clone(answer), packet_unit(answer).unwrap_or(1.0));
        (answer.value, answer.interval) = (answer.value / unit, answer.interval.map(|it| (it.0 / unit, it.1 / unit)));
        chart.add_answer(&Vec::from_iter(names.chain(others.iter().map(|it| setting(it, i)))).join(", "), x, &answer);
        if chart.curves.len() > MOST_CURVES {
            return None;
        }
    }
    Some(chart)
}

/// A plot of the main answers against what varies most among them, as the text of an SVG file.
///
/// Gives `None` if nothing varies, if there would be more than 60 curves, or if the inputs' units differ.
pub fn to_svg(results: &[Results]) -> Option<String> {
    use Metric::*;
    let (first, unit) = (results.first()?.cases().next()?, |part: &Results| part.words.units.label(RATE));
    results.iter().all(|part| part.network().is_none() && unit(part) == unit(&results[0])).then_some(())?;
    let metrics: &[Metric] = match first.question {
        Ask::Describe if row(first.rows, Samples).is_some() => &[Burstiness, Autocorrelation],
        Ask::Describe | Ask::Sources => &[MeanRate, Saturation],
        Ask::Delay => &[DelayQuantile, MeanContent],
        Ask::SizeServers if first.rows[0].metric == SpareServers => &[SpareServers],
        Ask::SizeServers => &[Servers],
        Ask::SizeRate if results[0].is_of_a_pool() => &[RequestsPerMinute, TokensPerMinute],
        Ask::Loss if results[0].is_of_a_pool() => &[Loss, Abandoned],
        Ask::Speed | Ask::Recover => first.key_metrics(),
        _ => first.main().map(|main| std::slice::from_ref(&main.metric)).unwrap_or_default(),
    };
    let charts = match results[0].forecasts().next() {
        Some(_) if results.len() > 1 => return None,
        Some(one) => Vec::from_iter(forecast::charts(one).into_iter().map(|(chart, _)| chart)),
        None => metrics.iter().filter_map(|&metric| of_answers(results, metric, None)).collect(),
    };
    (!charts.is_empty()).then(|| svg::document(&charts))
}
