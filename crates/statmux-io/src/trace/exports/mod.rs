//! Readers for the output of monitoring and measuring tools, each recognised by its content.

mod azure;
mod cloudwatch;
mod export;
mod ffprobe;
mod ifstat;
mod iperf;
mod mrtg;
mod parsing;
mod prometheus;
pub(super) mod rrd;
mod rrdtool;
mod sadf;
mod sar;
mod tshark;
mod vnstat;

use serde_json::Value;

use super::flags::Flags;
use super::json::pages;
use super::notes::Notes;
use crate::content::rrd::Database;
use crate::error::Result;
pub(super) use export::Export;

fn of_page(json: &Value, flags: &Flags, notes: &mut Notes) -> Option<Result<Export>> {
    let of_plain = [rrdtool::from_json, ffprobe::from_json, sadf::from_json].iter().find_map(|read| read(json));
    of_plain
        .or_else(|| prometheus::read(json, notes))
        .or_else(|| cloudwatch::read(json, flags, notes))
        .or_else(|| azure::read(json, flags))
        .or_else(|| vnstat::read(json, flags, notes))
}

/// Reads JSON from a known tool, which may be several pages of one reply, or returns `None`.
pub(super) fn from_json(json: &Value, flags: &Flags, notes: &mut Notes) -> Option<Result<Export>> {
    iperf::read(json).or_else(|| {
        // A page that is only an error has no series, and is reported as a complaint.
        let each = pages(json).iter().filter_map(|page| of_page(page, flags, notes));
        each.reduce(|earlier, page| earlier?.followed_by(page?))
    })
}

/// Reads text from a known tool, or returns `None`.
pub(super) fn from_text(text: &str, flags: &Flags, notes: &mut Notes) -> Option<Result<Export>> {
    if let Some(database) = text.trim_start().starts_with('<').then(|| Database::from_dump(text)).flatten() {
        return Some(database.and_then(|database| rrd::read(&database, flags, notes)));
    }
    let readers = [rrdtool::from_xml, rrdtool::from_fetch, sadf::from_text, ffprobe::from_text, tshark::read];
    let of_plain = readers.iter().find_map(|read| read(text));
    of_plain
        .or_else(|| sar::read(text, notes))
        .or_else(|| ifstat::read(text))
        .or_else(|| mrtg::read(text, flags, notes))
}
