//! `rrdtool fetch`, and `rrdtool xport` as XML or JSON. The step is the file's own.

use serde_json::Value;

use super::parsing::{each_line, items, json_number, number};
use super::sheet::Sheet;
use crate::error::{Error, Result};

/// Of a time since 1970, which tells a row of `fetch` from other text with a colon.
const FEWEST_TIME_DIGITS: usize = 9;

fn add_row(sheet: &mut Sheet, names: &[&str], time: f64, values: &[f64]) -> Result<()> {
    if values.len() != names.len() {
        return Err(Error::new(format!("a row has {} values for {} names", values.len(), names.len())));
    }
    for (i, (name, &value)) in names.iter().zip(values).enumerate() {
        // A legend may be empty or repeated.
        let name =
            if name.is_empty() || names[..i].contains(name) { format!("{name}#{}", i + 1) } else { name.to_string() };
        sheet.entry(&name, "", None).points.push((time, value));
    }
    Ok(())
}

pub fn from_fetch(text: &str) -> Option<Result<Sheet>> {
    let mut lines = text.lines().filter(|line| !line.trim().is_empty());
    let names: Vec<&str> = lines.next()?.split_whitespace().collect();
    lines
        .next()?
        .split_once(": ")
        .filter(|(time, _)| time.trim().len() >= FEWEST_TIME_DIGITS && time.trim().parse::<u64>().is_ok())?;
    let mut sheet = Sheet::new("rrdtool");
    let read = each_line(text, |line| match line.split_once(':') {
        Some((time, values)) => add_row(
            &mut sheet,
            &names,
            number(time.trim())?,
            &values.split_whitespace().map(number).collect::<Result<Vec<_>>>()?,
        ),
        None => Ok(()),
    });
    Some(read.map(|()| sheet))
}

/// The content of each `<name>` element, and of `<name0>`, `<name1>` and so on.
fn elements<'a>(text: &'a str, name: &'a str) -> impl Iterator<Item = &'a str> {
    text.split('<').filter_map(move |piece| {
        let (tag, content) = piece.split_once('>')?;
        (tag.trim_end_matches(|c: char| c.is_ascii_digit()) == name).then(|| content.trim())
    })
}

pub fn from_xml(text: &str) -> Option<Result<Sheet>> {
    text.trim_start().starts_with('<').then_some(())?;
    let read = || {
        let other =
            || Error::new("this XML is not whole output of rrdtool xport; export the series with xport or fetch");
        let (meta, data) = text.split_once("<data>").filter(|_| text.contains("</xport>")).ok_or_else(other)?;
        let [start, step] = ["start", "step"].map(|name| elements(meta, name).next().map_or(Err(other()), number));
        let (names, mut sheet, start, step) =
            (elements(meta, "entry").collect::<Vec<_>>(), Sheet::new("rrdtool"), start?, step?);
        for (i, row) in data.split("<row>").skip(1).enumerate() {
            add_row(
                &mut sheet,
                &names,
                start + i as f64 * step,
                &elements(row, "v").map(number).collect::<Result<Vec<_>>>()?,
            )?;
        }
        Ok(sheet)
    };
    Some(read())
}

pub fn from_json(json: &Value) -> Option<Result<Sheet>> {
    let names: Vec<&str> = items(json["meta"].get("legend")?).iter().map(|name| name.as_str().unwrap_or("")).collect();
    let read = || {
        let (start, step, mut sheet) =
            (json_number(&json["meta"]["start"])?, json_number(&json["meta"]["step"])?, Sheet::new("rrdtool"));
        for (i, row) in items(&json["data"]).iter().map(items).enumerate() {
            // With --showtime a row begins with its time.
            let values = &row[usize::from(row.len() == names.len() + 1)..];
            add_row(
                &mut sheet,
                &names,
                start + i as f64 * step,
                &values.iter().map(json_number).collect::<Result<Vec<_>>>()?,
            )?;
        }
        Ok(sheet)
    };
    Some(read())
}
