//! Reads the fields about the link's packets. `packet` and `cell` define units, so they also affect how an input is
//! read.

use std::io::Read;
use std::path::Path;

use statmux::request::Ask;

use super::read::Form;
use crate::error::{Error, Result};
use crate::options::Group;
use crate::scenario::{Field, Reader, Scenario};
use crate::trace::TraceOptions;

impl Form {
    /// Reads a scenario file or a trace, with the form's `packet` and `cell` in place of the file's.
    pub fn open(&self, path: impl AsRef<Path>, options: &TraceOptions) -> Result<Scenario> {
        self.read(options.open(path.as_ref())?, path, options)
    }

    /// Like [`open`](Self::open), but reads from a stream as [`Scenario::read`] does.
    pub fn read(&self, reader: impl Read, path: impl AsRef<Path>, options: &TraceOptions) -> Result<Scenario> {
        self.refuse_keys_of_a_network()?;
        self.read_input(reader, path.as_ref(), options)?.into_link(path.as_ref())
    }

    /// The options with which a trace is read for this form's question.
    pub(super) fn for_its_question(&self, options: &TraceOptions) -> Result<TraceOptions> {
        let capacity = self.one("capacity").ok().flatten().filter(|text| !text.contains(':'));
        let options = &options.clone().on_a_link_of(capacity);
        Ok(match self.question {
            Ask::Forecast => options.for_a_forecast(),
            _ if self.is_of_a_pool() => options.for_a_limit(self.one("per")?),
            question if question.is_of_a_limit() => options.for_a_limit(self.one("per")?),
            _ => options.clone(),
        })
    }

    pub(super) fn link_flags(&self) -> Result<Field> {
        Ok(Field::from_flags(&self.each_one(&Group::Packets.keys())?))
    }

    /// Applies the form's kind of queue and its overhead to a scenario.
    pub(super) fn change_link(&self, scenario: &mut Scenario) -> Result<()> {
        let (flags, known) = (self.link_flags()?, &scenario.units);
        let given = Reader::new(Path::new(""), &flags)?.units;
        if given.packet.is_some() && given.packet != known.packet || given.cell.is_some() && given.cell != known.cell {
            return Err(Error::new("--packet and --cell are units of the input too, so it has to be read with them"));
        }
        let mut reader = Reader::with_units(known);
        scenario.multiplexer = reader.with_queue_of(scenario.multiplexer.clone(), &flags)?;
        scenario.units = reader.units;
        if !self.items("one_queue").is_empty() {
            scenario.multiplexer = scenario.multiplexer.clone().with_one_queue();
        }
        Ok(())
    }
}
