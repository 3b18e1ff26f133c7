//! Opens and decompresses an input, and presents it as text, as columns, as sheets or as a capture.

mod arrow_schema;
mod chunks;
pub(crate) mod columns;
mod compression;
mod folder;
mod foreign;
mod limits;
mod parquet;
pub(crate) mod pcap;
mod records;
pub(crate) mod rrd;
mod spreadsheet;

use std::borrow::Cow;
use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

pub(crate) use chunks::{Rewrite, TextChunks};
pub(crate) use folder::data_files_in;
pub(crate) use records::Records;
pub(crate) use spreadsheet::SheetText;
use statmux::Warning;

use crate::error::{Error, Result};
use crate::interrupt::{self, Interrupt};
use crate::text;

/// Text up to this many bytes is always read into memory, and longer text may be streamed.
const STREAMING_THRESHOLD: usize = 16 << 20;
/// This many bytes are enough to recognise any binary format.
const PEEK_SIZE: u64 = 4096;
pub(crate) const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

pub(crate) enum Content<'a> {
    Capture(Box<dyn Read + 'a>),
    Columns(Vec<columns::Column>),
    Workbook(Vec<SheetText>),
    Rrd(rrd::Database),
    /// Text in memory, which may have been made from a spreadsheet.
    Text(String),
    /// Long text, of which only the start has been read.
    Streamed(TextChunks<'a>),
}

impl Content<'_> {
    /// Reads the rest of a long text into memory.
    pub fn read_to_end(&mut self) -> Result<()> {
        if let Self::Streamed(chunks) = self {
            *self = Self::Text(chunks.whole_text()?);
        }
        Ok(())
    }

    /// The start of a text, or all of a short one.
    pub fn opening(&self) -> Option<Cow<'_, str>> {
        match self {
            Self::Text(text) => Some(text.into()),
            Self::Streamed(chunks) => chunks.opening().map(Cow::Owned),
            _ => None,
        }
    }

    /// Changes all lines of a text, including those that have not been read yet.
    pub fn rewrite_lines(&mut self, rewrite: Rewrite) {
        match self {
            Self::Text(text) => *text = rewrite(text),
            Self::Streamed(chunks) => chunks.rewrite = Some(rewrite),
            _ => {}
        }
    }

    /// Reports any characters that could not be decoded in what has been read.
    pub fn encoding_warning(&self) -> Option<Warning> {
        match self {
            Self::Text(text) => text::encoding_warning(text),
            Self::Streamed(chunks) => chunks.encoding_warning.clone(),
            _ => None,
        }
    }
}

pub(crate) fn open_file(path: &Path) -> Result<File> {
    File::open(path)
        .map_err(|cause| Error::new(format!("cannot be opened: {cause}")).in_file(&path.display().to_string(), ""))
}

/// Returns the first bytes, and a stream that still begins with them.
fn peek<'a>(mut reader: impl Read + 'a) -> Result<(Vec<u8>, impl Read + 'a)> {
    let mut start = Vec::new();
    reader.by_ref().take(PEEK_SIZE).read_to_end(&mut start).map_err(Error::unreadable)?;
    Ok((start.clone(), Cursor::new(start).chain(reader)))
}

/// Counts the bytes that are read through it, and stops if the reading is interrupted.
struct CountingReader<R>(R, std::rc::Rc<std::cell::Cell<u64>>);

impl<R: Read> Read for CountingReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        interrupt::check().map_err(std::io::Error::other)?;
        self.0.read(buffer).inspect(|&count| self.1.set(self.1.get() + count as u64))
    }
}

fn content<'a>(reader: impl Read + 'a) -> Result<Content<'a>> {
    let compressed = std::rc::Rc::default();
    let (start, reader) = peek(CountingReader(reader, std::rc::Rc::clone(&compressed)))?;
    let (start, reader) = peek(compression::decompress(&start, reader)?)?;
    if pcap::is_capture(&start) {
        return Ok(Content::Capture(Box::new(reader)));
    }
    foreign::refuse(&start)?;
    if [parquet::MAGIC, rrd::MAGIC, ZIP_MAGIC].iter().any(|magic| start.starts_with(magic)) {
        return match TextChunks::new(reader, compressed).whole()? {
            bytes if bytes.starts_with(parquet::MAGIC) => parquet::columns(bytes).map(Content::Columns),
            bytes if bytes.starts_with(rrd::MAGIC) => rrd::Database::from_bytes(&bytes).map(Content::Rrd),
            bytes => spreadsheet::sheets(&bytes).map(Content::Workbook),
        };
    }
    let mut chunks = TextChunks::new(text::decode(reader), compressed);
    let is_long = chunks.exceeds(STREAMING_THRESHOLD)?;
    let mut content = Content::Streamed(chunks);
    if is_long { Ok(content) } else { content.read_to_end().map(|()| content) }
}

/// Opens a stream and parses it. Any error then names the file and quotes the line.
pub(crate) fn with_content<T>(
    reader: impl Read,
    path: &Path,
    interrupt: &Interrupt,
    parse: impl FnOnce(&mut Content) -> Result<T>,
) -> Result<T> {
    let name = path.display().to_string();
    let read = interrupt.watching(|| {
        let mut content = content(reader)?;
        parse(&mut content)
            .map_err(|error| error.in_file(&name, if let Content::Text(text) = &content { text } else { "" }))
    });
    read.map_err(|error| error.in_file(&name, ""))
}

/// Every sheet of a workbook with its name, or else the one text of any other file.
pub(crate) fn tables_in(reader: impl Read, path: &Path, interrupt: &Interrupt) -> Result<Vec<(String, String)>> {
    with_content(reader, path, interrupt, |content| match content.read_to_end().map(|()| content)? {
        Content::Workbook(sheets) => {
            sheets.drain(..).map(|sheet| sheet.require_whole().map(|()| (sheet.name, sheet.text))).collect()
        }
        Content::Text(text) => Ok(vec![(String::new(), std::mem::take(text))]),
        _ => Err(Error::new("this is no table of links or subscribers; give CSV, xlsx or LibreQoS's JSON")),
    })
}
