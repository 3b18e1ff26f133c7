//! A short table in handy units. A column appears only if it tells the rows apart.

use comfy_table::{Table, presets};
use statmux::{Answer, Metric};
use statmux_io::{Units, significant};

const DIGITS: usize = 6;

pub fn text(answers: &[&Answer], units: &Units) -> String {
    let ((header, rows), mut table) = (cells(answers, units), Table::new());
    table.load_style(presets::NOTHING).set_header(header).add_rows(rows);
    table.column_iter_mut().for_each(|column| {
        column.set_padding((0, 2));
    });
    table.trim_fmt()
}

/// A buffer or a level, with the time that the link takes to send it.
pub fn amount(amount: f64, capacity: Option<f64>, units: &Units) -> String {
    let time = capacity.filter(|_| amount > 0.0 && units.label((0, 1)).is_some()).map(|capacity| amount / capacity);
    units.show(amount, (1, 0), 4) + &time.map_or(String::new(), |time| format!(" ({})", units.show(time, (0, 1), 4)))
}

fn value(answer: &Answer, units: &Units) -> String {
    let dimension = answer.metric.dimension();
    // A size is rounded up, so that the figure as printed still meets the target.
    let shown =
        if matches!(answer.metric, Metric::Capacity | Metric::Buffer | Metric::BufferDelay) && answer.value > 0.0 {
            let unit = units.handy(answer.value, dimension).0;
            let last_digit = unit * 10f64.powf((answer.value / unit).log10().floor() + 1.0 - DIGITS as f64);
            (answer.value / last_digit - 1e-9).ceil() * last_digit
        } else {
            answer.value
        };
    units.show(shown, dimension, if answer.interval.is_some() { 4 } else { DIGITS })
}

/// The header, and the rows.
pub fn cells(answers: &[&Answer], units: &Units) -> (Vec<String>, Vec<Vec<String>>) {
    let sought = answers.first().map(|answer| answer.metric);
    let show =
        |value: Option<f64>, dimension| value.map_or(String::new(), |value| units.show(value, dimension, DIGITS));
    let sized = |size: Option<f64>, answer: &Answer| size.map(|size| amount(size, answer.capacity, units));
    let interval = |answer: &Answer| {
        let end = |value| units.show(value, answer.metric.dimension(), 4);
        answer.interval.map_or(String::new(), |(low, high)| format!("{} to {}", end(low), end(high)))
    };
    // The header, whether it is shown even if it never changes, and the cell.
    type Column<'a> = (&'a str, bool, &'a dyn Fn(&Answer) -> String);
    let columns: [Column; 17] = [
        ("time", true, &|a| show(a.time, (0, 1))),
        ("target", false, &|a| show(a.target, (0, 0))),
        ("capacity", false, &|a| {
            show(a.capacity.or(answers[0].capacity).filter(|_| sought != Some(Metric::Capacity)), (1, -1))
        }),
        ("buffer", false, &|a| match sought {
            Some(Metric::Buffer) => String::new(),
            _ => sized(a.buffer, a).unwrap_or("unbounded".into()),
        }),
        ("level", true, &|a| sized(a.level, a).unwrap_or_default()),
        ("metric", true, &|a| a.metric.name().replace('_', " ")),
        ("class", true, &|a| a.class.as_deref().unwrap_or("").replace(char::is_control, " ")),
        ("active", true, &|a| a.active.map_or(String::new(), |active| active.to_string())),
        ("rate", true, &|a| show(a.rate, (1, -1))),
        ("scale", true, &|a| show(a.scale, (0, 1))),
        ("quantile", true, &|a| show(a.quantile, (0, 0))),
        ("value", true, &|a| value(a, units)),
        ("interval", true, &interval),
        ("kind", true, &|a| a.kind.to_string()),
        ("method", true, &|a| a.method.to_string()),
        ("stopped by", true, &|a| a.sampling.map_or(String::new(), |sampling| sampling.stopped_by.to_string())),
        ("ratio to best", true, &|a| a.ratio.map_or(String::new(), |ratio| significant(ratio, 3))),
    ];
    let filled = columns.iter().filter_map(|(header, always, cell)| {
        let cells: Vec<String> = answers.iter().map(|answer| cell(answer)).collect();
        let varies = cells.iter().any(|cell| *cell != cells[0]);
        (varies || *always && cells.iter().any(|cell| !cell.is_empty())).then(|| (header.to_string(), cells))
    });
    let (header, columns): (Vec<String>, Vec<Vec<String>>) = filled.unzip();
    (header, (0..answers.len()).map(|row| columns.iter().map(|column| column[row].clone()).collect()).collect())
}
