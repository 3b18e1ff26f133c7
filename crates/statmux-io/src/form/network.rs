//! Reads an input that may be a network, with the fields that say how.

use std::io::Read;
use std::path::Path;

use super::read::Form;
use crate::error::{Error, Result, quoted};
use crate::input::Input;
use crate::network::{NetworkScenario, TableKind, Tables, UsualTraffic, Workbook};
use crate::options::{Group, flag};
use crate::scenario::Reader;
use crate::trace::TraceOptions;
use crate::units::Units;

impl Form {
    /// Reads a scenario, a trace, or with the field `subscribers` a table of links.
    pub fn open_input(&self, path: impl AsRef<Path>, options: &TraceOptions) -> Result<Input> {
        self.read_input(options.open(path.as_ref())?, path, options)
    }

    /// Like [`open_input`](Self::open_input), but reads from a stream, which `path` names.
    pub fn read_input(&self, reader: impl Read, path: impl AsRef<Path>, options: &TraceOptions) -> Result<Input> {
        let (path, options) = (path.as_ref(), &self.for_its_question(options)?);
        if self.is_of_a_pool() {
            self.refuse_strays_of_a_pool()?;
        }
        match self.one("subscribers")?.map(Path::new) {
            Some(subscribers) => {
                self.read_tables((reader, path), (options.open(subscribers)?, subscribers), options).map(Input::Network)
            }
            None => Input::read(
                reader,
                path,
                &self.beside_the_files(options)?,
                &self.link_flags()?,
                self.pool_flags()?.as_ref(),
            ),
        }
    }

    /// Reads a network from a table of links and one of subscribers, each a stream with its name.
    pub fn read_tables(
        &self,
        links: (impl Read, &Path),
        subscribers: (impl Read, &Path),
        options: &TraceOptions,
    ) -> Result<NetworkScenario> {
        let (links, subscribers) =
            (Workbook::read(links.0, links.1, options)?, Workbook::read(subscribers.0, subscribers.1, options)?);
        let named = &options.sheets(|name| links.has_sheet(name) || subscribers.has_sheet(name));
        let measured = self.one("measured")?.map(Path::new);
        let is_in_measurements = |name: &str| {
            measured.is_some_and(|path| {
                options.open(path).and_then(|it| Workbook::read(it, path, options)).is_ok_and(|it| it.has_sheet(name))
            })
        };
        if let Some(name) =
            named.iter().find(|it| !links.has_sheet(it) && !subscribers.has_sheet(it) && !is_in_measurements(it))
        {
            return Err(Error::new(format!("no table has a sheet {}", quoted(name))));
        }
        let links = links.tables(Some(TableKind::Links), named)?.remove(0);
        let subscribers = subscribers.tables(Some(TableKind::Subscribers), named)?;
        if links.text.lines().any(|line| line.trim() == "[[link]]") {
            return Err(links.fault("a scenario has its own classes; --subscribers goes with a table of links"));
        }
        if self.first_given(&["packet"]).is_some() {
            return Err(Error::new(
                "a table's subscribers download, and need no --packet; for streams, write a scenario",
            ));
        }
        let mut units = Reader::new(Path::new(""), &self.link_flags()?)?.units;
        units.rate("the table of links", "1 bit/s")?;
        let uplink = self.one("capacity")?.filter(|_| self.items("link").is_empty());
        if uplink.is_some() && !links.is_json() {
            return Err(Error::new("say which link --capacity is for, with --link"));
        }
        let (uplink, usual) =
            (uplink.map(|it| units.rate("--capacity", it)).transpose()?, self.usual_traffic(&mut units)?);
        self.beside_the_files(options)?.read((&links, &subscribers), &usual, uplink, units)
    }

    fn beside_the_files<'a>(&'a self, options: &'a TraceOptions) -> Result<Tables<'a>> {
        Ok(Tables { columns: self.items("columns"), measured: self.one("measured")?.map(Path::new), options })
    }

    /// Where the direction up is chosen and has no mean of its own, `mean` and `activity` are about that direction.
    fn usual_traffic(&self, units: &mut Units) -> Result<UsualTraffic> {
        if self.items("count").is_empty() && self.one("source_class")?.is_some() {
            return Err(Error::new("a table's classes get their own mean and burst from its columns, not by CLASS="));
        }
        let mut rate = |key: &str| match self.one(key)?.map(|text| units.rate(&flag(key), text)).transpose()? {
            Some(rate) if rate <= 0.0 => Err(Error::new(format!("{} must be above zero", flag(key)))),
            rate => Ok(rate),
        };
        let (mut means, mut activities) = ([rate("mean")?, rate("mean_up")?], [self.number("activity")?, None]);
        if activities[0].is_some_and(|share| means[0].is_some() || share <= 0.0 || share >= 1.0) {
            return Err(Error::new("--activity stands in place of --mean, and is a share of the plan, like 3%"));
        }
        let is_for_up_alone = self.one("direction")? == Some("up");
        if is_for_up_alone && means[1].is_none() {
            means.reverse();
            activities.reverse();
        }
        let burst = self.one("mean_on")?.map(|text| units.burst("--mean-on", text)).transpose()?;
        Ok(UsualTraffic { means, activities, burst, is_for_up_alone })
    }

    pub(super) fn refuse_keys_of_a_network(&self) -> Result<()> {
        match self.first_given(&[Group::Network.keys(), vec!["years", "ports", "direction"]].concat()) {
            Some("direction") => {
                Err(Error::new("down and up are the directions of a network; a trace's are in and out"))
            }
            Some(key) => Err(Error::new(format!(
                "{} goes with a question about a network: a scenario with [[link]] tables, or a table of links with --subscribers",
                flag(key)
            ))),
            None => Ok(()),
        }
    }
}
