//! The output of monitoring and measuring tools, each known by its content.

mod ffprobe;
mod iperf;
mod mrtg;
mod parsing;
mod prometheus;
mod rrdtool;
mod sheet;
mod sysstat;
mod tshark;

use serde_json::Value;

use super::notes::Notes;
use super::options::TraceOptions;
use crate::error::{Error, Result};
use sheet::Sheet;

fn from_json(text: &str) -> Result<Sheet> {
    // iperf3 and rrdtool print a bare nan, which is not JSON.
    let mended = ["-nan", "nan", "NaN"].iter().fold(text.to_string(), |text, word| {
        ["\t", " "].iter().fold(text, |text, space| {
            [",", "\n", " ]"]
                .iter()
                .fold(text, |text, end| text.replace(&format!("{space}{word}{end}"), &format!("{space}null{end}")))
        })
    });
    let json: Value = serde_json::from_str(&mended).map_err(|cause| match cause.to_string() {
        message if message.starts_with("recursion") => {
            Error::past_limit("the JSON is nested deeper than the limit of 128")
        }
        message => Error::new(format!("this is not valid JSON: {message}")),
    })?;
    let readers = [iperf::read, prometheus::read, rrdtool::from_json, ffprobe::from_json];
    let unknown =
        || Error::new("this JSON is not from iperf3, Prometheus, rrdtool xport or ffprobe; export the series as CSV");
    readers.iter().find_map(|read| read(&json)).ok_or_else(unknown)?
}

/// `None` if the text is not from a tool that is known here.
pub(super) fn recognise(text: &str, options: &TraceOptions, notes: &mut Notes) -> Result<Option<Sheet>> {
    let start = text.trim_start();
    if start.starts_with('{') || start.starts_with("[[") || start.starts_with("[{") {
        return from_json(text).map(Some);
    }
    let readers = [
        rrdtool::from_xml,
        rrdtool::from_fetch,
        sysstat::from_sar,
        sysstat::from_sadf,
        ffprobe::from_text,
        tshark::read,
    ];
    readers.iter().find_map(|read| read(text)).or_else(|| mrtg::read(text, options.whole_history, notes)).transpose()
}
