//! The page's markup. Every text that is not ours passes through `escaped`.

use statmux::Target;
use statmux_io::Scenario;

use super::study::Summary;
use super::{Request, Section};
use crate::chart::svg;
use crate::markup::{MARK, escaped};

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");
const LONGEST_INPUT_SHOWN: usize = 100_000;

const KINDS: &str = "Solid lines are exact for the model, measured, or estimates with their intervals. \
    Dashed lines are bounds. Dotted lines are approximations, and their error has no limit.";
const OF_A_QUEUE: &str = "The traffic is taken as given. For senders such as TCP, which slow down, ask for the speed.";
const OF_SPEED: &str =
    "Downloads share the link fairly and at once, so short ones on a long path are slower than this.";
const OF_A_FORECAST: &str = "The forecast takes the future to be like the past, and knows of no season or planned change. \
    Averages say nothing of the buffer.";
const OF_BLOCKING: &str = "A call that is refused does not try again.";

pub fn page(scenario: &Scenario, request: &Request, summary: &Summary, sections: &[Section]) -> String {
    let title = escaped(if request.title.is_empty() { "statmux report" } else { &request.title });
    let answer: String = summary.sentences.iter().map(|sentence| format!("<p>{}</p>", escaped(sentence))).collect();
    let said = |are_notes: bool| {
        summary.warnings.iter().filter(move |warning| warning.is_note == are_notes).map(|it| it.message.as_str())
    };
    let warnings = list("warnings", said(false)) + &folded(said(true).count(), list("notes", said(true)));
    let figures: String = sections.iter().map(section).collect();
    let is_forecast = summary.description.forecasts().next().is_some();
    let (header, rows) = match is_forecast {
        true => summary.description.cells(),
        false => crate::table::cells(&summary.description.ordered(), &scenario.units),
    };
    let cells = |tag: &str, row: &[String]| -> String {
        format!("<tr>{}</tr>", row.iter().map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell))).collect::<String>())
    };
    let table = rows.iter().fold(cells("th", &header), |table, row| table + &cells("td", row));
    let quoted = |heading: &str, text: &str| match text.char_indices().nth(LONGEST_INPUT_SHOWN) {
        _ if text.is_empty() => String::new(),
        Some((end, _)) => format!("<h3>{heading}, cut short</h3><pre>{}</pre>", escaped(&text[..end])),
        None => format!("<h3>{heading}</h3><pre>{}</pre>", escaped(text)),
    };
    let inputs = quoted("Command", &request.command) + &quoted("Scenario", scenario.text.as_deref().unwrap_or(""));
    let assumed = match request.target {
        Some(Target::Slow(_)) => OF_SPEED,
        Some(Target::Blocking(_)) => OF_BLOCKING,
        _ => OF_A_QUEUE,
    };
    let caption = if is_forecast { OF_A_FORECAST.into() } else { format!("{KINDS} {assumed}") };
    let (version, seed) = (env!("CARGO_PKG_VERSION"), request.options.seed);
    format!(
        r#"<!doctype html>
{MARK}
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{title}</title>
<style>{STYLE}</style>
</head>
<body>
<h1>{title}</h1>
<div id="answer">{answer}</div>
{warnings}
<p class="caption">{caption}</p>
{figures}
<section><h2>The traffic</h2><div class="scroll"><table>{table}</table></div></section>
<section id="inputs"><h2>How this page was made</h2><p class="caption">By statmux {version}, with the seed {seed}.</p>{inputs}</section>
<div id="tip" role="status" hidden></div>
<script>{SCRIPT}</script>
</body>
</html>
"#
    )
}

fn list<'a>(class: &str, items: impl Iterator<Item = &'a str>) -> String {
    let items: String = items.map(|item| format!("<li>{}</li>", escaped(item))).collect();
    if items.is_empty() { items } else { format!(r#"<ul class="{class}">{items}</ul>"#) }
}

fn folded(count: usize, notes: String) -> String {
    if count == 0 { notes } else { format!("<details><summary>Notes ({count})</summary>{notes}</details>") }
}

fn section(Section { caption, chart, notes, .. }: &Section) -> String {
    let (title, count) = (escaped(&chart.title), notes.len());
    let notes = list("notes", notes.iter().map(String::as_str));
    if chart.curves.is_empty() {
        return format!(
            "<section><h2>{title}</h2><p class=\"caption\">There is no curve to draw.</p>{notes}</section>\n"
        );
    }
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
    let notes = folded(count, notes);
    format!(
        r#"<section class="chart"><h2>{title}</h2><p class="caption">{}</p>{}{}<div class="legend">{legend}</div><a download="{}.csv" href="data:text/csv;charset=utf-8,{data}">Data as CSV</a>{notes}</section>
"#,
        escaped(caption),
        svg::inline(chart, svg::WIDE, "wide"),
        svg::inline(chart, svg::NARROW, "narrow"),
        title.to_lowercase().replace(' ', "-"),
    )
}
