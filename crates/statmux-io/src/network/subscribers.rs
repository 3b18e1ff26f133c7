//! Reads a table with a row for each subscriber, or for each count of them.

use std::collections::{BTreeMap, HashSet};

use statmux::{Cause, Warning};

use super::cells::{GivenNotation, Numbers};
use super::faults::Faults;
use super::headings::{Chosen, Columns, OF_SUBSCRIBERS};
use super::links::Links;
use super::plans::Subscribers;
use super::sheet::{Row, TableText};
use crate::error::{Error, Result, quoted};
use crate::trace::words;
use crate::units::Units;

/// An account with one of these as its status sends no traffic.
const INACTIVE: &str = "archived blocked canceled cancelled churned closed deactivated deleted disabled disconnected ended \
                        expired former inactive lead pending prepared prospect quoted suspended terminated";
/// Under a heading such as "Active", these answers also mean that the account sends no traffic.
const NO: [&str; 4] = ["no", "n", "false", "0"];

/// Takes the columns that name the subscribers' links. Where several do, as a site's and a sector's, the one whose
/// links lie furthest from the root comes first.
fn columns_of_links(columns: &mut Columns, links: &Links) -> Result<Vec<usize>> {
    let sheet = &columns.sheet;
    let mut found = columns.candidates("link");
    found.retain(|&column| links.share_named_in(sheet, column) > 0.0);
    if found.is_empty() {
        found.extend(columns.free().filter(|&column| links.share_named_in(sheet, column) > 0.5));
    }
    let mean_depth = |column: usize| {
        let names: HashSet<&str> = sheet.cells(column).collect();
        let depths = Vec::from_iter(names.into_iter().filter_map(|it| Some(links.depth(links.place_of(it)?) as f64)));
        depths.iter().sum::<f64>() / depths.len() as f64
    };
    let mut ranked = Vec::from_iter(found.into_iter().map(|column| (mean_depth(column), column)));
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    match ranked[..] {
        [] => Ok(Vec::from_iter(columns.take("link")?)),
        _ => Ok(ranked.into_iter().filter_map(|(_, column)| columns.assign("link", Some(column))).collect()),
    }
}

/// Drops the rows of accounts that are not in service, and says which statuses were left out and which counted.
fn drop_inactive(columns: &mut Columns) -> Result<Option<Warning>> {
    /// So many statuses are listed.
    const LISTED: usize = 8;
    let Some(column) = columns.take("status")? else { return Ok(None) };
    let (sheet, mut counts) = (&mut columns.sheet, [BTreeMap::new(), BTreeMap::new()]);
    let is_a_question = !words(&sheet.headings[column]).contains(&"status".into());
    if is_a_question && sheet.cells(column).any(|cell| cell.parse::<u32>().is_ok_and(|number| number > 1)) {
        let heading = quoted(&sheet.headings[column]);
        return Err(sheet
            .source
            .fault(format!("{heading} may be a status or a count; say so with --columns count=HEADING")));
    }
    sheet.rows.retain(|row| {
        let status = row.get(Some(column)).unwrap_or("").to_lowercase();
        let is_out = INACTIVE.split_whitespace().any(|it| it == status) || is_a_question && NO.contains(&&status[..]);
        *counts[usize::from(is_out)].entry(status).or_insert(0u64) += 1;
        !is_out
    });
    let [counted, left_out] = counts.map(|counts| {
        let each = counts.iter().take(LISTED).map(|(status, count)| format!("{count} {}", quoted(status)));
        if counts.is_empty() { "none".into() } else { Vec::from_iter(each).join(", ") }
    });
    Ok(Some(Warning::of(
        Cause::HowRead,
        format!("{}: by their status, rows are counted ({counted}) or left out ({left_out})", sheet.file()),
    )))
}

pub fn read(
    source: &TableText,
    links: &Links,
    (chosen, options): (&Chosen, &GivenNotation),
    faults: &mut Faults,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Subscribers>> {
    let mut columns = Columns::find(source, OF_SUBSCRIBERS, "plan", chosen)?;
    let statuses = drop_inactive(&mut columns)?;
    if columns.sheet.rows.is_empty() {
        return Ok(Vec::new());
    }
    let taken = ["plan", "plan_up", "mean", "mean_up", "count", "mean_on"].map(|key| columns.take(key));
    let taken: Vec<Option<usize>> = taken.into_iter().collect::<Result<_>>()?;
    let no_links = || source.fault("no column names the subscribers' links; give --columns link=HEADING");
    let of_links = Some(columns_of_links(&mut columns, links)?).filter(|all| !all.is_empty()).ok_or_else(no_links)?;
    let sheet = &columns.sheet;
    let [plan, plan_up, mean, mean_up, count, burst] = std::array::from_fn(|it| Numbers::of(sheet, taken[it], options));
    let (plans, means) = ([plan, plan_up], [mean, mean_up]);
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
        let name = of_links
            .iter()
            .find_map(|&column| row.get(Some(column)))
            .ok_or_else(|| Error::new("the subscriber has no link"));
        let link = faults.keep(&source.file, Some(row.line), name.and_then(|name| links.require(name)));
        all.extend(faults.keep(&source.file, Some(row.line), of_row(row, link)));
    }
    warnings.extend([columns.note()].into_iter().chain(statuses));
    Ok(all)
}
