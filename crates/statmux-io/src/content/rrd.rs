//! Reads an rrdtool database, from the binary file of a 64-bit little-endian machine or from `rrdtool dump`. The binary
//! layout follows rrdtool's rrd_format.h.

use quick_xml::Reader;
use quick_xml::events::Event;

use crate::error::{Error, Result};
use crate::text::line_of;

pub const MAGIC: &[u8] = b"RRD\0";
/// The header holds this constant, which reveals the file's byte order and alignment.
const FLOAT_COOKIE: f64 = 8.642135e130;
/// The sizes in bytes of `stat_head_t`, `ds_def_t` or `rra_def_t`, a name, `live_head_t`, `pdp_prep_t` and
/// `cdp_prep_t`.
const HEADER: usize = 128;
const DEFINITION: usize = 120;
const NAME: usize = 20;
const LAST_UPDATE: usize = 16;
const PENDING_POINT: usize = 112;
const PENDING_ROW: usize = 80;
const WORD: usize = 8;

#[derive(Default)]
pub struct Database {
    pub sources: Vec<String>,
    /// The base step, in seconds.
    pub step: f64,
    pub last_update: f64,
    pub archives: Vec<Archive>,
}

#[derive(Default)]
pub struct Archive {
    /// The consolidation function, such as AVERAGE or MAX.
    pub function: String,
    pub steps_per_row: f64,
    /// The rows, oldest first, each with one value for every data source.
    pub values: Vec<f64>,
}

fn word(bytes: &[u8], offset: usize) -> Option<[u8; WORD]> {
    bytes.get(offset..)?.first_chunk().copied()
}

impl Database {
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let is_known =
            bytes.get(4..7) == Some(b"000") && bytes.get(7).is_some_and(|version| (b'3'..=b'5').contains(version));
        // A 32-bit ARM machine aligns the constant alike, but packs two counts into the word after it.
        let has_short_counts = word(bytes, 24).is_some_and(|counts| counts[4..] != [0; 4]);
        if !is_known || has_short_counts || word(bytes, 16).map(f64::from_le_bytes) != Some(FLOAT_COOKIE) {
            return Err(Error::new(
                "this RRD is of another version or kind of machine; give the output of rrdtool dump",
            ));
        }
        Self::parse_binary(bytes).ok_or_else(|| Error::new("this RRD is cut short or damaged"))
    }

    fn parse_binary(bytes: &[u8]) -> Option<Self> {
        let number = |offset: usize| word(bytes, offset).map(u64::from_le_bytes);
        // No count can exceed the size of the file, which keeps the sums below from overflowing.
        let count = |offset: usize| number(offset).map(|count| count as usize).filter(|count| *count <= bytes.len());
        let name = |offset: usize| {
            let letters = bytes.get(offset..offset + NAME)?.split(|byte| *byte == 0).next()?;
            Some(String::from_utf8_lossy(letters).into_owned())
        };
        let (sources, archives) = (count(24)?, count(32)?);
        let archives_at = HEADER + sources * DEFINITION;
        let update_at = archives_at + archives * DEFINITION;
        let pending =
            sources.checked_mul(PENDING_POINT + archives * PENDING_ROW).filter(|size| *size <= bytes.len())?;
        let pointers_at = update_at + LAST_UPDATE + pending;
        let mut rest = bytes.get(pointers_at + archives * WORD..)?;
        let archive = |index: usize| {
            let definition = archives_at + index * DEFINITION;
            let rows = rest.split_off(..count(definition + 24)?.checked_mul(sources * WORD)?)?;
            let mut values = Vec::from_iter(rows.as_chunks().0.iter().copied().map(f64::from_le_bytes));
            // The rows form a ring buffer, and the pointer marks the newest.
            let oldest = Some((count(pointers_at + index * WORD)? + 1) * sources).filter(|it| *it <= values.len())?;
            values.rotate_left(oldest);
            Some(Archive { function: name(definition)?, steps_per_row: number(definition + 32)? as f64, values })
        };
        Some(Self {
            archives: (0..archives).map(archive).collect::<Option<_>>()?,
            sources: (0..sources).map(|index| name(HEADER + index * DEFINITION)).collect::<Option<_>>()?,
            step: number(40)? as f64,
            last_update: number(update_at)? as f64,
        })
    }

    /// Parses the output of `rrdtool dump`, or returns `None` for other XML.
    pub fn from_dump(text: &str) -> Option<Result<Self>> {
        let mut reader = Reader::from_str(text);
        loop {
            match reader.read_event().ok()? {
                Event::Start(tag) if tag.name().as_ref() == "rrd" => break,
                Event::Start(_) | Event::Eof => return None,
                _ => {}
            }
        }
        Some(Self::parse_dump(&mut reader).ok_or_else(|| {
            let line = line_of(text, reader.buffer_position() as usize);
            Error::new("this dump of an RRD is cut short or damaged").on_line(line)
        }))
    }

    fn parse_dump(reader: &mut Reader<&[u8]>) -> Option<Self> {
        let (mut database, mut archive, mut content) = (Self::default(), Archive::default(), String::new());
        loop {
            match reader.read_event().ok()? {
                Event::Start(_) => content.clear(),
                Event::Text(text) => content += &text,
                Event::End(tag) => match (tag.name().as_ref(), content.trim()) {
                    ("step", seconds) => database.step = seconds.parse().ok()?,
                    ("lastupdate", time) => database.last_update = time.parse().ok()?,
                    ("name", name) => database.sources.push(name.into()),
                    ("cf", function) => archive.function = function.into(),
                    ("pdp_per_row", steps) => archive.steps_per_row = steps.parse().ok()?,
                    ("v", value) => archive.values.push(value.parse().ok()?),
                    ("row", _) => archive.values.len().is_multiple_of(database.sources.len()).then_some(())?,
                    ("rra", _) => database.archives.push(std::mem::take(&mut archive)),
                    ("rrd", _) => return Some(database),
                    _ => {}
                },
                Event::Eof => return None,
                _ => {}
            }
        }
    }
}
