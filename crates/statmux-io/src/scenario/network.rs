//! Reads a scenario with `[[link]]` tables, which is a network.

use statmux::Class;
use statmux::network::{NetworkClass, NetworkLink};

use super::fields::Field;
use super::format::{LINK_KEYS, NETWORK_LINK_KEYS};
use super::reader::Reader;
use crate::error::Result;
use crate::network::{Faults, Links, NetworkScenario, Tables};
use crate::units::{Expected, spelling};

/// A scenario of 16 MiB has no room for more classes than this.
const MAX_CLASSES: usize = 200_000;

fn text_of(table: &Field, key: &str) -> Result<Option<String>> {
    table.get(key).map(|field| field.text().map(str::to_string)).transpose()
}

impl Reader<'_> {
    fn optional_rate(&mut self, table: &Field, key: &str) -> Result<Option<f64>> {
        table.get(key).map(|field| self.positive(field, Expected::Rate)).transpose()
    }

    /// The sizes of packets and cells define units, so a network has one of each. Classes may have their own packets.
    fn take_units_from_all(&mut self, links: &[Field]) -> Result<()> {
        for key in ["packet", "cell"] {
            let mut first = None;
            for field in links.iter().filter_map(|link| link.get(key)) {
                let size = self.positive(field, Expected::Amount)?;
                if *first.get_or_insert(size) != size {
                    return Err(field.fault(format!("an earlier link has another {key}, but a network has only one")));
                }
            }
        }
        links.iter().try_for_each(|link| self.take_units_from(link))
    }

    fn add_link(&mut self, table: &Field, links: &mut Links) -> Result<()> {
        table.allow(&[&LINK_KEYS[..], &NETWORK_LINK_KEYS].concat())?;
        if let Some(field) = table.get("initial_content") {
            return Err(field.fault("a network is answered for in its steady state, and has no initial_content"));
        }
        if let Some(field) = table.get("queue").filter(|field| field.text() != Ok("packets")) {
            return Err(field.fault("the queues of a network hold packets; leave this out"));
        }
        let name = text_of(table, "name")?.ok_or_else(|| table.fault("each [[link]] of a network needs a name"))?;
        let mut link = NetworkLink::new(name, self.optional_rate(table, "capacity")?);
        (link.parent, link.backup) = (text_of(table, "parent")?, text_of(table, "backup")?);
        (link.capacity_up, link.measured_up) =
            (self.optional_rate(table, "capacity_up")?, self.optional_rate(table, "measured_up")?);
        link.members = table.get("members").map_or(Ok(1), Field::count)?.try_into().unwrap_or(u32::MAX);
        link.growth = table.get("growth").map(Field::number).transpose()?;
        link.buffer = table.get("buffer").map(|field| self.size(field)).transpose()?;
        link.overhead = table.get("overhead").map_or(Ok(0.0), |field| self.quantity(field, Expected::Amount))?;
        link.outage = table.get("outage").map(|outage| self.outage(outage, None)).transpose()?;
        link.tcp = self.tcp(table)?;
        let is_a_file = |text: &String| {
            let (digits, unit) = spelling::split(text);
            digits.is_empty() || unit.contains('.') || digits.ends_with(['.', '/'])
        };
        match text_of(table, "measured")?.filter(is_a_file) {
            Some(file) => links.files.push((links.all.len(), self.folder.join(file))),
            None => link.measured = self.optional_rate(table, "measured")?,
        }
        links.push(link, table.line);
        Ok(())
    }

    /// Gives a class the network's packet size, unless it has one or is made of packets.
    pub fn with_usual_packet(&self, class: Class, model: &str) -> statmux::Result<Class> {
        let is_packets = model == "poisson" || class.source().as_trace().is_some_and(|trace| trace.is_packets());
        self.units
            .packet
            .filter(|_| class.packet().is_none() && !is_packets)
            .into_iter()
            .try_fold(class, Class::with_packet)
    }

    fn placed(&mut self, table: &Field, class: Class) -> Result<(NetworkClass, Vec<String>)> {
        let class = self.with_usual_packet(class, table.require("model")?.text()?).map_err(|it| table.blame(&it))?;
        if let Some(field) = table.get("initial") {
            return Err(field.fault("a network is answered for in its steady state, and has no initial state"));
        }
        let (key, field) = table.one_of(&["at", "route"])?;
        let name = |field: &Field| field.text().map(str::to_string);
        let names = if key == "at" { vec![name(field)?] } else { field.each(name)? };
        let mut placed = match &names[..] {
            [] => return Err(field.fault("a route has at least one link")),
            [link] if key == "at" => NetworkClass::at(link, class),
            route => NetworkClass::along(route, class),
        };
        placed.peak_up = self.optional_rate(table, "peak_up")?;
        placed.mean_up = table.get("mean_up").map(|field| self.quantity(field, Expected::Rate)).transpose()?;
        if let Some(field) = table.get("mean_on") {
            let (value, measure) = self.units.time_or_amount(&field.label, field.text()?)?;
            placed.burst_up = Some(measure.of(value));
        }
        Ok((placed, names))
    }

    /// Reads the whole network. `file` is its name in messages.
    pub(super) fn network(
        mut self,
        root: &Field,
        tables: &[Field],
        file: &str,
        beside: &Tables,
    ) -> Result<NetworkScenario> {
        self.take_units_from_all(tables)?;
        let (mut links, mut faults, mut classes) = (Links::default(), Faults::default(), Vec::new());
        tables.iter().try_for_each(|table| self.add_link(table, &mut links))?;
        links.check(file, &mut faults);
        for (table, class) in self.classes(root, MAX_CLASSES)? {
            let (placed, names) = self.placed(table, class)?;
            let line = table.get("at").or(table.get("route")).and_then(|field| field.line);
            names.iter().for_each(|name| _ = faults.keep(file, line, links.require_exactly(name)));
            classes.push(placed);
        }
        links.all.iter_mut().for_each(|link| link.buffer = link.buffer.map(|buffer| self.settled(buffer)));
        if !links.files.is_empty() || beside.measured.is_some() || beside.options.fetched().is_some() {
            self.units.rate("the monitoring data", "1 bit/s")?;
        }
        beside.measure(&mut links, beside.options, &mut faults, &mut self.warnings)?;
        tables.iter().try_for_each(|table| self.require_bits_for(table))?;
        self.units.require_same_items()?;
        NetworkScenario::new(links, classes, self.units, self.warnings)
    }
}
