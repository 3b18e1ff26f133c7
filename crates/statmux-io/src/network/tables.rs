//! Reads a network from a table of links and one of subscribers, and adds measurements to any network.

use std::path::Path;

use statmux::Warning;

use super::cells::GivenNotation;
use super::faults::Faults;
use super::headings::Chosen;
use super::kind::TableKind;
use super::libreqos::Nodes;
use super::links::{LinkTables, Links};
use super::model::NetworkScenario;
use super::plans::UsualTraffic;
use super::sheet::TableText;
use super::subscribers;
use super::workbook::Workbook;
use crate::error::{Error, Result};
use crate::trace::{Key, TraceOptions};
use crate::units::Units;

/// What is given beside a network's files.
pub struct Tables<'a> {
    /// The items of `--columns`.
    pub columns: &'a [String],
    /// A folder of monitoring files, or a table of measured rates.
    pub measured: Option<&'a Path>,
    pub options: &'a TraceOptions,
}

impl Tables<'_> {
    /// `uplink` is the capacity above the top nodes of LibreQoS's network.
    pub fn read(
        &self,
        (of_links, of_subscribers): (&TableText, &[TableText]),
        usual: &UsualTraffic,
        uplink: Option<f64>,
        units: Units,
    ) -> Result<NetworkScenario> {
        let (chosen, notation, mut faults) =
            (Chosen::parse(self.columns)?, GivenNotation::of(self.options), Faults::default());
        let mut warnings =
            Vec::from_iter([of_links].into_iter().chain(of_subscribers).filter_map(TableText::encoding_warning));
        if [of_links, &of_subscribers[0]].map(|it| TableKind::of_text(&it.text))
            == [TableKind::Subscribers, TableKind::Links].map(Some)
        {
            return Err(TableKind::Subscribers.misplaced().in_file(&of_links.file, ""));
        }
        let mut nodes = if of_links.is_json() {
            Nodes::read(of_links, uplink, &mut faults, &mut warnings)?
        } else {
            let mut tables =
                LinkTables { chosen: &chosen, options: &notation, faults: &mut faults, warnings: &mut warnings };
            Nodes::of_table(tables.links(of_links)?)
        };
        nodes.links.check(&of_links.file, &mut faults);
        let mut rows = Vec::new();
        for table in of_subscribers {
            rows.extend(match nodes.circuits(table, &mut faults, &mut warnings)? {
                Some(circuits) => circuits,
                None => subscribers::read(table, &nodes.links, (&chosen, &notation), &mut faults, &mut warnings)?,
            });
        }
        // If the tables needed `--unit`, it is not passed on to the monitoring files, whose unit may be another.
        let of_files = self.options.without(Key::Decimal).without(Key::Sheet);
        let of_files = if notation.has_lent_its_unit() { of_files.without(Key::Unit) } else { of_files };
        self.measure(&mut nodes.links, &of_files, &mut faults, &mut warnings)?;
        let classes = usual.classes(&rows, &nodes.links, &units)?;
        if classes.all.is_empty() {
            return Err(of_subscribers[0].fault("there are no subscribers under its headings"));
        }
        NetworkScenario::new(nodes.links, classes.all, units, [warnings, classes.warnings].concat())
    }

    /// Ends the reading of the links: reports all faults so far, and then reads the monitoring files.
    pub fn measure(
        &self,
        links: &mut Links,
        of_files: &TraceOptions,
        faults: &mut Faults,
        warnings: &mut Vec<Warning>,
    ) -> Result<()> {
        match self.measured {
            Some(folder) if self.options.may_list(folder) => links.match_files_in(folder, warnings)?,
            Some(table) => {
                let workbook = Workbook::read(self.options.open(table)?, table, self.options)?;
                let named = self.options.sheets(|name| workbook.has_sheet(name));
                let sheets = workbook.tables(None, &named)?;
                let (chosen, options) = (Chosen::default(), GivenNotation::of(self.options));
                LinkTables { chosen: &chosen, options: &options, faults, warnings }.measurements(&sheets[0], links)?;
            }
            None => {}
        }
        faults.require_none()?;
        if let Some(series) = self.options.fetched() {
            links.match_series(series, warnings)?;
        }
        if links.files.is_empty() && of_files.without(Key::Unit).without(Key::Sheet).require_none().is_err() {
            return Err(Error::new(
                "a network's --direction is down or up, and the other options for reading a trace go with --measured",
            ));
        }
        links.read_files(of_files, warnings)
    }
}
