//! Reads a table with a row for each subscriber, or for each count of them.

use statmux::Warning;

use super::cells::Numbers;
use super::faults::Faults;
use super::headings::{Chosen, Columns, OF_SUBSCRIBERS};
use super::links::Links;
use super::plans::Subscribers;
use super::sheet::{Row, TableText};
use crate::error::{Error, Result};
use crate::trace::TraceOptions;
use crate::units::Units;

/// Takes the column that names the subscribers' links. Where several do, as a site's and a sector's, it is the one
/// whose links lie furthest from the root.
fn column_of_links(columns: &mut Columns, links: &Links) -> Result<Option<usize>> {
    /// So many rows show how deep a column's links lie.
    const SAMPLE: usize = 200;
    let (sheet, candidates) = (&columns.sheet, columns.candidates("link"));
    let depth = |&column: &usize| {
        let places = sheet.cells(column).take(SAMPLE).filter_map(|cell| links.place_of(cell));
        places.map(|place| 1 + links.depth(place)).sum::<usize>()
    };
    let is_named = |column: &usize| links.share_named_in(sheet, *column) > 0.5;
    let deepest = |all: Vec<usize>| all.into_iter().rev().filter(is_named).max_by_key(depth);
    match deepest(candidates).or_else(|| deepest(columns.free().collect())) {
        None => columns.take("link"),
        found => Ok(columns.assign("link", found)),
    }
}

pub fn read(
    source: &TableText,
    links: &Links,
    (chosen, options): (&Chosen, &TraceOptions),
    faults: &mut Faults,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Subscribers>> {
    let mut columns = Columns::find(source, OF_SUBSCRIBERS, "plan", chosen)?;
    if columns.sheet.rows.is_empty() {
        return Ok(Vec::new());
    }
    let taken = ["plan", "plan_up", "mean", "mean_up", "count", "mean_on"].map(|key| columns.take(key));
    let taken: Vec<Option<usize>> = taken.into_iter().collect::<Result<_>>()?;
    let no_links = || source.fault("no column names the subscribers' links; give --columns link=HEADING");
    let link = column_of_links(&mut columns, links)?.ok_or_else(no_links)?;
    let sheet = &columns.sheet;
    let [plan, plan_up, mean, mean_up, count, burst] = std::array::from_fn(|it| Numbers::of(sheet, taken[it], options));
    let (plans, means, count, burst) = ([plan?, plan_up?], [mean?, mean_up?], count?, burst?);
    let both = |[down, up]: &[Numbers; 2], row: &Row| {
        let ([down, second], [up, _]) = (down.rates(row)?, up.rates(row)?);
        Ok::<_, Error>([down, up.or(second)])
    };
    let of_row = |row: &Row, link: Option<usize>| {
        sheet.check_width(row)?;
        let no_count = || Error::new("the row has no count");
        let count = if taken[4].is_some() { count.count(row)?.ok_or_else(no_count)? } else { 1 };
        let burst = burst.text(row).map(|text| Units::default().burst("the burst", text)).transpose()?;
        Subscribers::new(link, count.into(), both(&plans, row)?, both(&means, row)?, burst)
    };
    let mut all = Vec::new();
    for row in &sheet.rows {
        let name = row.get(Some(link)).ok_or_else(|| Error::new("the subscriber has no link"));
        let link = faults.keep(&source.file, Some(row.line), name.and_then(|name| links.require(name)));
        all.extend(faults.keep(&source.file, Some(row.line), of_row(row, link)));
    }
    warnings.push(columns.note());
    Ok(all)
}
