//! Reads long text in chunks of whole lines, so that a log need not fit in memory.

use std::cell::Cell;
use std::io::Read;
use std::rc::Rc;

use statmux::{Cause, Warning};

use super::limits::{MAX_TEXT, max_decompressed};
use crate::error::{Error, Result};
use crate::text;

/// The size limits are checked after every chunk of this many bytes.
const CHUNK: u64 = 4 << 20;
/// A log's format is recognised from this many bytes at its start.
const SAMPLE_SIZE: usize = 1 << 20;

/// Changes each of some whole lines, and keeps their number.
pub type Rewrite = Box<dyn Fn(&str) -> String>;

pub struct TextChunks<'a> {
    reader: Box<dyn Read + 'a>,
    /// The bytes that have been read but not yet returned.
    pending: Vec<u8>,
    /// The number of bytes read so far, before and after decompression.
    compressed: Rc<Cell<u64>>,
    decompressed: u64,
    /// Set once a chunk has had characters that could not be decoded.
    pub encoding_warning: Option<Warning>,
    pub rewrite: Option<Rewrite>,
}

impl<'a> TextChunks<'a> {
    pub fn new(reader: impl Read + 'a, compressed: Rc<Cell<u64>>) -> Self {
        Self {
            reader: Box::new(reader),
            pending: Vec::new(),
            compressed,
            decompressed: 0,
            encoding_warning: None,
            rewrite: None,
        }
    }

    fn as_text(&self, bytes: Vec<u8>) -> Result<String> {
        text::normalise(bytes).map(|text| self.rewrite.as_ref().map(|rewrite| rewrite(&text)).unwrap_or(text))
    }

    pub fn whole_text(&mut self) -> Result<String> {
        self.whole().and_then(|bytes| self.as_text(bytes))
    }

    /// Appends a chunk to `pending`, and returns false at the end of the input.
    fn read_more(&mut self) -> Result<bool> {
        let count = self.reader.by_ref().take(CHUNK).read_to_end(&mut self.pending).map_err(Error::unreadable)?;
        self.decompressed += count as u64;
        if self.pending.len() as u64 > MAX_TEXT || self.decompressed > max_decompressed(self.compressed.get()) {
            return Err(Error::past_limit(
                "the input is past the limit of 1 GiB of text, or of 200 times its packed size; cut it, or unpack it first",
            ));
        }
        Ok(count > 0)
    }

    /// Reads ahead to find whether more than `bytes` remain.
    pub fn exceeds(&mut self, bytes: usize) -> Result<bool> {
        while self.pending.len() <= bytes && self.read_more()? {}
        Ok(self.pending.len() > bytes)
    }

    pub fn whole(&mut self) -> Result<Vec<u8>> {
        self.exceeds(usize::MAX).map(|_| std::mem::take(&mut self.pending))
    }

    /// Returns the first lines without consuming them, or `None` if they are not text.
    pub fn opening(&self) -> Option<String> {
        let start = &self.pending[..SAMPLE_SIZE.min(self.pending.len())];
        self.as_text(start[..=memchr::memrchr(b'\n', start)?].to_vec()).ok()
    }

    /// Calls `visit` with each chunk and the number of lines before it. Errors get their line number in the whole text.
    pub fn each(&mut self, mut visit: impl FnMut(&str, usize) -> Result<()>) -> Result<()> {
        let (mut lines, mut has_more) = (0, true);
        while has_more {
            has_more = self.read_more()?;
            let last_end = memchr::memrchr(b'\n', &self.pending).filter(|_| has_more);
            // A chunk with no line end may stop inside a character, so it is joined to the next one.
            let end = last_end.map_or(if has_more { 0 } else { self.pending.len() }, |end| end + 1);
            let rest = self.pending.split_off(end);
            let bytes = std::mem::replace(&mut self.pending, rest);
            if bytes.iter().all(|byte| byte.is_ascii_whitespace() || *byte == 0) {
                lines += memchr::memchr_iter(b'\n', &bytes).count();
                continue;
            }
            let chunk = self.as_text(bytes)?;
            if let Some(warning) = text::encoding_warning(&chunk) {
                let is_repeated = self.encoding_warning.is_some();
                self.encoding_warning =
                    Some(if is_repeated { Warning::of(Cause::FlawedData, warning.message) } else { warning });
            }
            let visited = text::check_line_lengths(&chunk).and_then(|()| visit(&chunk, lines));
            visited.map_err(|error| error.in_chunk(&chunk, lines))?;
            lines += memchr::memchr_iter(b'\n', chunk.as_bytes()).count();
        }
        Ok(())
    }
}
