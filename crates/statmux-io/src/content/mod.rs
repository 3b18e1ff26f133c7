//! Opens an input and unpacks it, to text, to records or to the stream of a capture.

pub(crate) mod capture_magic;
mod expansion;
mod packing;
mod parquet;
mod records;
mod spreadsheet;

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

pub(crate) use records::Records;

use crate::error::{Error, Result};
use crate::text;

/// Text is held in memory whole.
pub(crate) const LARGEST_TEXT: u64 = 1 << 30;
/// The limits are checked each time this much has been read.
const TEXT_CHUNK: u64 = 8 << 20;
/// More than any format needs to be told by.
const PEEKED: u64 = 4096;
const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

pub(crate) enum Content<'a> {
    Capture(Box<dyn Read + 'a>),
    Records(Records),
    /// A spreadsheet is turned into text as well.
    Text(String),
}

pub(crate) fn open_file(path: &Path) -> Result<File> {
    File::open(path)
        .map_err(|cause| Error::new(format!("cannot be opened: {cause}")).in_file(&path.display().to_string(), ""))
}

pub(crate) fn unreadable(cause: std::io::Error) -> Error {
    Error::new(format!("cannot be read: {cause}"))
}

/// The first bytes, and the stream with them put back.
fn peek<'a>(mut reader: impl Read + 'a) -> Result<(Vec<u8>, impl Read + 'a)> {
    let mut start = Vec::new();
    reader.by_ref().take(PEEKED).read_to_end(&mut start).map_err(unreadable)?;
    Ok((start.clone(), Cursor::new(start).chain(reader)))
}

/// Counts what is read through it.
struct Counted<R>(R, std::rc::Rc<std::cell::Cell<u64>>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.set(self.1.get() + count as u64))
    }
}

fn content<'a>(reader: impl Read + 'a) -> Result<Content<'a>> {
    let packed = std::rc::Rc::default();
    let (start, reader) = peek(Counted(reader, std::rc::Rc::clone(&packed)))?;
    let (start, mut reader) = peek(packing::unpacked(&start, reader)?)?;
    if capture_magic::is_capture(&start) {
        return Ok(Content::Capture(Box::new(reader)));
    }
    let mut bytes = Vec::new();
    while reader.by_ref().take(TEXT_CHUNK).read_to_end(&mut bytes).map_err(unreadable)? > 0 {
        if bytes.len() as u64 > LARGEST_TEXT.min(expansion::most_unpacked(packed.get())) {
            return Err(Error::past_limit(
                "the input is past the limit of 1 GiB of text, or of 200 times its packed size; cut it, or unpack it first",
            ));
        }
    }
    if bytes.starts_with(parquet::MAGIC) && bytes.ends_with(parquet::MAGIC) {
        return parquet::records(bytes).map(Content::Records);
    }
    Ok(Content::Text(if bytes.starts_with(ZIP_MAGIC) { spreadsheet::as_text(&bytes)? } else { text::decode(bytes)? }))
}

/// Opens a stream and parses it. Any error then names the file and quotes the line.
pub(crate) fn with_content<T>(
    reader: impl Read,
    path: &Path,
    parse: impl FnOnce(&mut Content) -> Result<T>,
) -> Result<T> {
    let name = path.display().to_string();
    let mut content = content(reader).map_err(|error| error.in_file(&name, ""))?;
    parse(&mut content)
        .map_err(|error| error.in_file(&name, if let Content::Text(text) = &content { text } else { "" }))
}
