//! Reads LibreQoS's `network.json`, and its subscribers from `ShapedDevices.csv` or `shaping_inputs.json`.
//!
//! A circuit's name is often a street address, so it is never read.

use std::collections::HashMap;

use serde_json::{Map, Value};
use statmux::network::NetworkLink;
use statmux::{Cause, Warning};

use super::faults::Faults;
use super::links::Links;
use super::plans::Subscribers;
use super::sheet::{Row, Sheet, TableText};
use crate::error::{Error, Result, quoted};

const MEGA: f64 = 1e6;
/// The name of the link above the top nodes, which the file does not hold.
const UPLINK: &str = "uplink";
/// The columns that are read, each with its place in the layout of 13 columns.
const COLUMNS: [(&str, usize); 4] =
    [("circuitid", 0), ("parentnode", 4), ("downloadmaxmbps", 10), ("uploadmaxmbps", 11)];
/// LibreQoS's own example has rows of that layout under the headings of a later one.
const CLASSIC_WIDTH: usize = 13;

pub const MARK_OF_A_NETWORK: &str = "\"downloadBandwidthMbps\"";

fn parsed(source: &TableText) -> Result<Map<String, Value>> {
    serde_json::from_str(&source.text).map_err(|cause| source.fault(format!("this is not valid JSON: {cause}")))
}

fn text_of(value: Option<&Value>) -> Option<String> {
    match value? {
        Value::String(text) => Some(text.trim().to_string()).filter(|text| !text.is_empty()),
        Value::Null => None,
        other => Some(other.to_string()),
    }
}

fn rate(text: Option<&str>) -> Result<Option<f64>> {
    let fault = |text| Error::new(format!("{} is no number of Mbit/s, like 100 or 2.5", quoted(text)));
    text.map(|text| text.parse().map(|rate: f64| MEGA * rate).map_err(|_| fault(text))).transpose()
}

/// The links, and where a subscriber is attached that names none of them.
#[derive(Default)]
pub struct Nodes {
    pub links: Links,
    /// For each virtual node, whose rate is not enforced, the nearest link above it.
    virtual_nodes: HashMap<String, Option<usize>>,
    uplink: Option<usize>,
    is_flat: bool,
}

impl Nodes {
    pub fn of_table(links: Links) -> Self {
        Self { links, ..Self::default() }
    }

    /// `uplink` is the capacity that the top nodes share.
    pub fn read(
        source: &TableText,
        uplink: Option<f64>,
        faults: &mut Faults,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let top = parsed(source)?;
        let mut nodes = Self { uplink: uplink.map(|_| 0), is_flat: top.is_empty(), ..Self::default() };
        match uplink {
            Some(capacity) => nodes.links.push(NetworkLink::new(UPLINK, capacity), None),
            None if top.is_empty() => return Err(source.fault("the network is flat, so give its uplink's --capacity")),
            None if top.len() > 1 => {
                let note = "the top nodes are taken to share no link; if they share an uplink, give its --capacity";
                warnings.push(Warning::of(Cause::Assumption, note));
            }
            None => {}
        }
        nodes.add(&top, nodes.uplink, &source.file, faults);
        Ok(nodes)
    }

    fn add(&mut self, nodes: &Map<String, Value>, parent: Option<usize>, file: &str, faults: &mut Faults) {
        for (name, node) in nodes {
            let is_virtual = node["virtual"] == true || node["type"] == "virtual";
            if is_virtual {
                self.virtual_nodes.insert(name.clone(), parent);
            } else {
                let mut capacity = |key: &str| {
                    let given = rate(text_of(node.get(key)).as_deref());
                    let given = given.and_then(|it| it.ok_or_else(|| Error::new(format!("it has no {key}"))));
                    faults.keep(file, None, given.map_err(|it| it.map_message(|it| format!("{}: {it}", quoted(name)))))
                };
                let mut link = NetworkLink::new(name, capacity("downloadBandwidthMbps"));
                link.capacity_up = capacity("uploadBandwidthMbps");
                link.parent = parent.map(|parent| self.links.all[parent].name.clone());
                self.links.push(link, None);
            }
            if let Some(children) = node["children"].as_object() {
                self.add(children, if is_virtual { parent } else { Some(self.links.all.len() - 1) }, file, faults);
            }
        }
    }

    fn link_of(&self, parent: Option<&str>) -> Result<Option<usize>> {
        let is_given =
            |name: &&str| !(self.is_flat || name.eq_ignore_ascii_case("none") && self.links.place_of(name).is_none());
        let Some(name) = parent.filter(is_given) else { return Ok(self.uplink) };
        self.virtual_nodes.get(name).map_or_else(|| self.links.require(name).map(Some), |link| Ok(*link))
    }

    /// The circuits, each once. Gives `None` if the file is none of LibreQoS's.
    pub fn circuits(
        &self,
        source: &TableText,
        faults: &mut Faults,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<Vec<Subscribers>>> {
        let Some(devices) = devices(source)? else { return Ok(None) };
        let (mut circuits, mut seen, mut unplaced) = (Vec::new(), HashMap::new(), 0);
        for (line, cells) in &devices {
            let [id, parent, down, up] = cells.each_ref().map(Option::as_deref);
            let of_circuit = |error: Error| match id.filter(|_| line.is_none()) {
                Some(id) => error.map_message(|message| format!("circuit {}: {message}", quoted(id))),
                None => error,
            };
            let link = faults.keep(&source.file, *line, self.link_of(parent).map_err(of_circuit));
            let mut read = || {
                let plan = [rate(down)?, rate(up)?];
                match seen.insert(id.ok_or_else(|| Error::new("the device has no Circuit ID"))?, (parent, plan)) {
                    None => Subscribers::new(link.flatten(), 1, plan, [None; 2], None).map(Some),
                    Some(earlier) if earlier == (parent, plan) => Ok(None),
                    Some(_) => Err(Error::new("another device of this circuit has another parent or plan")),
                }
            };
            let circuit = faults.keep(&source.file, *line, read().map_err(of_circuit)).flatten();
            unplaced += usize::from(circuit.is_some() && link == Some(self.uplink) && !self.is_flat);
            circuits.extend(circuit);
        }
        let effect = if self.uplink.is_some() { "they cross the uplink alone" } else { "they load no link" };
        let message = format!("{}: {unplaced} circuit(s) have no parent node with a rate, so {effect}", source.file);
        warnings.extend((unplaced > 0).then(|| Warning::of(Cause::FlawedData, message)));
        Ok(Some(circuits))
    }
}

/// A device's line, and its cells in the order of [`COLUMNS`].
type Device = (Option<usize>, [Option<String>; 4]);

fn devices(source: &TableText) -> Result<Option<Vec<Device>>> {
    if source.is_json() {
        let whole = parsed(source)?;
        let circuits = whole.get("circuits").and_then(Value::as_array);
        let circuits = circuits.ok_or_else(|| source.fault("it has no \"circuits\", as shaping_inputs.json has"))?;
        let keys = ["circuit_id", "effective_parent_node_name", "download_max_mbps", "upload_max_mbps"];
        return Ok(Some(circuits.iter().map(|circuit| (None, keys.map(|key| text_of(circuit.get(key))))).collect()));
    }
    let columns = |headings: &[String]| {
        let is_named =
            |heading: &String, name: &str| heading.to_lowercase().replace(|it: char| !it.is_alphabetic(), "") == name;
        COLUMNS.map(|(name, _)| headings.iter().position(|heading| is_named(heading, name)))
    };
    let Some(sheet) = Sheet::find(source, |headings| usize::from(!columns(headings).contains(&None)))? else {
        return Ok(None);
    };
    let (by_heading, classic) = (columns(&sheet.headings), COLUMNS.map(|column| Some(column.1)));
    let of_row = |row: &Row| {
        let is_classic =
            row.cells.len() == CLASSIC_WIDTH && by_heading[2] > classic[2] && row.get(classic[2]).is_some();
        (Some(row.line), if is_classic { classic } else { by_heading }.map(|it| row.get(it).map(str::to_string)))
    };
    Ok(Some(sheet.rows.iter().filter(|row| !row.may_be_a_comment()).map(of_row).collect()))
}
