//! The frames or packets that ffprobe lists, as JSON, in its default layout or in the compact one.
//! They come in coding order, so their times step back.

use serde_json::Value;

use super::parsing::{each_line, items, json_number, number};
use super::sheet::{BYTES, Sheet};
use crate::error::{Error, Result};

fn add_frame(sheet: &mut Sheet, field: impl Fn(&str) -> Option<Result<f64>>) -> Result<()> {
    let known = |keys: &[&str]| {
        keys.iter().filter_map(|key| field(key)).find(|value| !value.as_ref().is_ok_and(|value| value.is_nan()))
    };
    let time = known(&["pts_time", "pkt_pts_time", "best_effort_timestamp_time", "dts_time", "pkt_dts_time"]);
    let lacking = || {
        Error::new("a frame has no time or no size; run ffprobe with -show_entries packet=stream_index,pts_time,size")
    };
    let point = (time.ok_or_else(lacking)??, known(&["size", "pkt_size"]).ok_or_else(lacking)??);
    let stream = known(&["stream_index"]).transpose()?.unwrap_or(0.0);
    sheet.entry(&format!("stream {stream}"), "", Some(BYTES)).points.push(point);
    Ok(())
}

pub fn from_json(json: &Value) -> Option<Result<Sheet>> {
    let (frames, mut sheet) = (json.get("packets").or(json.get("frames"))?, Sheet::new("ffprobe"));
    Some(
        items(frames)
            .iter()
            .try_for_each(|frame| add_frame(&mut sheet, |key| frame.get(key).map(json_number)))
            .map(|()| sheet),
    )
}

pub fn from_text(text: &str) -> Option<Result<Sheet>> {
    ["[PACKET]", "[FRAME]", "packet|", "frame|"].iter().find(|start| text.trim_start().starts_with(**start))?;
    let (mut sheet, mut fields) = (Sheet::new("ffprobe"), Vec::new());
    let read = each_line(text, |line| {
        fields.extend(line.split('|').filter_map(|field| field.split_once('=')));
        if ["[/PACKET]", "[/FRAME]", "packet|", "frame|"].iter().any(|end| line.starts_with(end)) {
            add_frame(&mut sheet, |key| fields.iter().find(|field| field.0 == key).map(|field| number(field.1)))?;
            fields.clear();
        }
        Ok(())
    });
    Some(read.map(|()| sheet))
}
