//! The tables of a pool's size, with a line for each rule of thumb, and of its schedule, with a line for each interval.

use statmux::{Answer, Metric};

use super::Cells;
use crate::case::row;
use crate::pool::{PoolFacts, counts, intervals, is_achieved};
use crate::text::{optional, plain};
use crate::wording::Words;
use crate::wording::share::given_share;

/// A line's cells, each under its heading.
type Line = Vec<(String, String)>;

fn heading(row: &Answer) -> String {
    let name = match row.metric {
        Metric::DelayQuantile => format!("{} wait within", optional(row.quantile, given_share)),
        Metric::ResponseQuantile => format!("{} done within", optional(row.quantile, given_share)),
        metric => metric.name().replace('_', " "),
    };
    optional(row.class.as_deref(), |class| plain(class) + ": ") + &name
}

fn cell(words: &Words, row: &Answer) -> String {
    match words.interval(row).filter(|[low, high]| low != high && row.kind != statmux::Kind::UpperBound) {
        Some([low, high]) => format!("{} ({low} to {high})", words.value(row)),
        None if row.kind == statmux::Kind::Estimate => words.value(row),
        None => words.figure(row),
    }
}

/// The cells of what a count achieves, and the kinds of those figures.
fn achieved<'a>(words: &Words, rows: impl Iterator<Item = &'a Answer> + Clone) -> Line {
    let mut kinds = Vec::from_iter(rows.clone().map(|row| row.kind.name()));
    kinds.sort_unstable();
    kinds.dedup();
    rows.map(|row| (heading(row), cell(words, row))).chain([("kind".into(), kinds.join(", "))]).collect()
}

fn of_a_size(words: &Words, rows: &[Answer]) -> Vec<Line> {
    let line = |staffed: crate::pool::Staffed| {
        let (by, count) = match staffed.count.metric {
            Metric::ErlangServers => ("Erlang C", words.value(staffed.count)),
            Metric::LittleServers => ("Little's law", words.value(staffed.count)),
            _ => ("this answer", cell(words, staffed.count)),
        };
        [vec![("by".into(), by.into()), ("servers".into(), count)], achieved(words, staffed.achieved.into_iter())]
            .concat()
    };
    counts(rows).into_iter().map(line).collect()
}

fn of_a_schedule(words: &Words, facts: &PoolFacts, rows: &[Answer]) -> Vec<Line> {
    let line = |rows: &[Answer]| {
        let value = |metric| optional(row(rows, metric), |row| words.value(row));
        let own = [
            ("from".into(), facts.start_of(&rows[0])),
            (words.traffic(), value(Metric::Requests)),
            ("servers".into(), cell(words, &rows[0])),
            ("by Erlang C".into(), value(Metric::ErlangServers)),
        ];
        [own.into(), achieved(words, rows.iter().filter(|row| is_achieved(row) && rows[0].value > 0.0))].concat()
    };
    intervals(rows).map(line).collect()
}

/// A line for each row, without the settings that are the same wherever they are given.
pub fn in_full(words: &Words, cases: &[Vec<Answer>]) -> Cells {
    let mut rows = cases.concat();
    let settings: [fn(&mut Answer) -> &mut Option<f64>; 3] =
        [|row| &mut row.target, |row| &mut row.delay, |row| &mut row.scale];
    for setting in settings {
        let given = Vec::from_iter(rows.iter_mut().filter_map(|row| *setting(row)));
        if given.iter().all(|value| *value == given[0]) {
            rows.iter_mut().for_each(|row| *setting(row) = None);
        }
    }
    let start = rows.iter().find_map(|row| row.time);
    rows.iter_mut().for_each(|row| row.time = row.time.zip(start).map(|(time, start)| time - start));
    super::answers::cells(&Vec::from_iter(&rows), &words.units)
}

/// The short table of a size or a schedule. This gives `None` for other questions, and where methods are compared.
pub fn cells(words: &Words, facts: &PoolFacts, cases: &[Vec<Answer>]) -> Option<Cells> {
    let mut lines: Vec<Line> = Vec::new();
    for (case, rows) in facts.cases.iter().zip(cases) {
        let own = match rows[0].metric {
            _ if rows.iter().any(|row| row.ratio.is_some()) => return None,
            Metric::Servers => of_a_size(words, rows),
            Metric::MeanServers => of_a_schedule(words, facts, rows),
            _ => return None,
        };
        lines.extend(own.into_iter().map(|line| [vec![("case".into(), case.label.clone())], line].concat()));
    }
    let mut header: Vec<String> = Vec::new();
    for (heading, _) in lines.iter().flatten().filter(|it| !it.1.is_empty()) {
        header.extend((!header.contains(heading)).then(|| heading.clone()));
    }
    header.sort_by_key(|heading| heading == "kind");
    let under = |line: &Line, heading: &String| {
        Vec::from_iter(line.iter().filter(|it| it.0 == *heading).map(|it| it.1.as_str())).join(", ")
    };
    let rows = lines.iter().map(|line| header.iter().map(|heading| under(line, heading)).collect()).collect();
    Some((header, rows))
}
