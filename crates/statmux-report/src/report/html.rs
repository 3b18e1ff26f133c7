//! Writes a report as HTML. Every text that may come from the user passes through `escaped`.

use statmux::{Cause, Warning};

use super::section::{Place, Section};
use crate::chart::curves::Chart;
use crate::chart::svg;
use crate::check::Status;
use crate::markup::{MARK, escaped};
use crate::results::Results;
use crate::text::{capitalised, optional};
use crate::wording::verdict::{CHECK_HEADINGS, CheckLine, Verdict, status_name};

/// The style sheet of a report.
pub const STYLE: &str = include_str!("page.css");
/// The script that gives a report's charts their tooltips and legends.
pub const SCRIPT: &str = include_str!("page.js");

/// A longer command or scenario is cut at this many characters, so that the report stays small enough to send.
const LONGEST_INPUT_SHOWN: usize = 100_000;

const KINDS: &str = "Solid lines are exact for the model, measured, or estimates with their intervals. \
    Dashed lines are bounds. Dotted lines are approximations, and their error has no limit.";

/// What stands around a report's verdict and charts.
pub struct Frame<'a> {
    pub title: &'a str,
    pub command: &'a str,
    pub seed: u64,
    pub scenario: Option<&'a str>,
    pub warnings: &'a [Warning],
    pub figures: &'a [Results],
    /// Further HTML, which follows the verdict.
    pub body: &'a str,
}

pub fn page(frame: &Frame, verdict: &Verdict, sections: &[Section]) -> String {
    let (Frame { seed, body, .. }, headline) = (frame, escaped(&verdict.headline));
    let name = escaped(if frame.title.is_empty() { "statmux report" } else { frame.title });
    // The warning of a miss after the initial state is left out, because the verdict says the same.
    let messages = |are_notes: bool| {
        let warnings = frame.warnings.iter().filter(|it| it.is_note == are_notes && it.cause != Cause::Missed);
        Vec::from_iter(warnings.map(|it| capitalised(&it.message) + "."))
    };
    let answer = answer(verdict, "h1") + &list("warnings", &messages(false));
    let (assumed, leading) = (assumptions(verdict), charts(sections, Place::Leading));
    let kinds = if leading.is_empty() { String::new() } else { format!(r#"<p class="caption">{KINDS}</p>"#) };
    let notes = Vec::from_iter(messages(true).into_iter().chain(sections.iter().filter_map(why_not_drawn)));
    let quoted = |heading: &str, text: &str| match text.char_indices().nth(LONGEST_INPUT_SHOWN) {
        _ if text.is_empty() => String::new(),
        Some((end, _)) => format!("<h3>{heading}, cut short</h3><pre>{}</pre>", escaped(&text[..end])),
        None => format!("<h3>{heading}</h3><pre>{}</pre>", escaped(text)),
    };
    let version = env!("CARGO_PKG_VERSION");
    let inputs = format!(r#"<p class="caption">By statmux {version}, with the seed {seed}.</p>"#)
        + &quoted("Command", frame.command)
        + &quoted("Scenario", frame.scenario.unwrap_or(""));
    let folds = [
        fold("further", "More charts", &charts(sections, Place::Further)),
        fold("methods", "How the methods compare", &charts(sections, Place::Methods)),
        fold("figures", "The figures in full", &frame.figures.iter().map(figures).collect::<String>()),
        fold("notes", "Notes", &list("notes", &notes)),
        fold("inputs", "How this page was made", &inputs),
    ]
    .concat();
    format!(
        r#"<!doctype html>
{MARK}
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{headline}: {name}</title>
<style>{STYLE}</style>
</head>
<body class="report">
<p id="name">{name}</p>
{answer}{body}
{assumed}
{leading}{kinds}
{folds}
<div id="tip" role="status" hidden></div>
<script>{SCRIPT}</script>
</body>
</html>
"#
    )
}

/// The verdict, the leading charts and the assumptions, for the page of `statmux serve` to embed.
pub fn brief(verdict: &Verdict, sections: &[Section]) -> String {
    let judged = optional(verdict.status, |_| answer(verdict, "h2"));
    judged + &charts(sections, Place::Leading) + &assumptions(verdict)
}

pub fn colour(status: Status) -> &'static str {
    match status {
        Status::Met | Status::LikelyMet => "met",
        Status::Unsettled => "unsettled",
        Status::LikelyMissed | Status::Missed => "missed",
    }
}

pub fn each(tag: &str, texts: &[impl AsRef<str>]) -> String {
    texts.iter().map(|text| format!("<{tag}>{}</{tag}>", escaped(text.as_ref()))).collect()
}

fn list(class: &str, items: &[String]) -> String {
    if items.is_empty() { String::new() } else { format!(r#"<ul class="{class}">{}</ul>"#, each("li", items)) }
}

fn fold(id: &str, heading: &str, body: &str) -> String {
    let details = format!("<details id=\"{id}\"><summary>{heading}</summary>{body}</details>\n");
    if body.is_empty() { String::new() } else { details }
}

pub fn table(header: &[impl AsRef<str>], rows: impl Iterator<Item = String>) -> String {
    let rows: String = rows.map(|row| format!("<tr>{row}</tr>")).collect();
    format!(r#"<div class="scroll" tabindex="0"><table><tr>{}</tr>{rows}</table></div>"#, each("th", header))
}

pub fn answer(verdict: &Verdict, heading: &str) -> String {
    let check = |check: &CheckLine| {
        // The bar shows the figure, and the line at 40 pixels shows what the target allows.
        let bar = format!(
            r#"<svg width="64" height="12" aria-hidden="true"><rect y="2" width="{:.1}" height="8" fill="currentColor"/><path d="M0 0v12M40 0v12" stroke="gray"/></svg>"#,
            40.0 * check.usage().min(1.5)
        );
        format!(
            r#"<td class="{}">{bar}{}</td>{}"#,
            colour(check.status),
            status_name(check.status),
            each("td", &check.cells)
        )
    };
    let checks = (verdict.checks.len() > 1).then(|| table(&CHECK_HEADINGS, verdict.checks.iter().map(check)));
    let advice = (!verdict.advice.is_empty())
        .then(|| format!("<h3>{}</h3>{}", verdict.advice_heading(), list("advice", &verdict.advice)));
    format!(
        r#"<section id="answer" class="verdict {}">{}{}{}{}{}</section>"#,
        verdict.status.map_or("", colour),
        each(heading, &[&verdict.headline]),
        each("p", &verdict.lead),
        checks.unwrap_or_default(),
        advice.unwrap_or_default(),
        each("p", &verdict.remarks),
    )
}

pub fn assumptions(verdict: &Verdict) -> String {
    let list = list("assumed", &verdict.assumptions);
    format!(r#"<section id="assumptions"><h2>What this assumes</h2>{list}</section>"#)
}

pub fn figures(results: &Results) -> String {
    let sentence = if results.forecasts().next().is_some() { String::new() } else { results.sentence() };
    let tables =
        results.tables().into_iter().map(|(header, rows)| table(&header, rows.iter().map(|row| each("td", row))));
    each("p", &[sentence]) + &String::from_iter(tables)
}

fn why_not_drawn(section: &Section) -> Option<String> {
    let notes: String =
        section.notes.iter().map(|note| format!(" {}.", capitalised(note.trim_end_matches('.')))).collect();
    section.chart.as_ref().err().map(|reason| format!("{} is not drawn. {reason}{notes}", section.title))
}

pub fn charts(sections: &[Section], place: Place) -> String {
    let placed = sections.iter().filter(|section| section.place == place);
    placed.filter_map(|section| Some(drawn(section, section.chart.as_ref().ok()?))).collect()
}

fn drawn(Section { title, caption, notes, .. }: &Section, chart: &Chart) -> String {
    let entry = |(index, curve)| {
        let swatch = svg::swatch(curve, 0.0, 5.0);
        format!(
            r#"<label><input type="checkbox" data-curve="{index}" checked autocomplete="off"><svg width="28" height="10" aria-hidden="true">{swatch}</svg>{}</label>"#,
            escaped(&curve.label)
        )
    };
    let legend: String = chart.curves.iter().enumerate().map(entry).collect();
    let encoded = |byte: u8| match byte {
        b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' | b'.' | b',' | b'-' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    let data: String = chart.csv().bytes().map(encoded).collect();
    let words = title.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
    let notes = match notes.len() {
        0 => String::new(),
        count => format!("<details><summary>Notes ({count})</summary>{}</details>", list("notes", notes)),
    };
    format!(
        r#"<section class="chart"><h2>{}</h2><p class="caption">{}</p>{}{}<div class="legend">{legend}<a download="{}.csv" href="data:text/csv;charset=utf-8,{data}">Data as CSV</a></div>{notes}</section>
"#,
        escaped(title),
        escaped(caption),
        svg::inline(chart, svg::WIDE, "wide"),
        svg::inline(chart, svg::NARROW, "narrow"),
        Vec::from_iter(words).join("-").to_lowercase(),
    )
}
