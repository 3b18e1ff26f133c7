//! The bytes of a capture, a record at a time.

use std::io::{ErrorKind, Read};

use crate::content::unreadable;
use crate::error::Error;

/// Holds many records, so that few reads reach the system.
const BUFFER: usize = 1 << 18;

/// Why reading stopped.
pub enum End {
    Clean,
    CutOff,
    Fault(Error),
}

pub type Step<T> = Result<T, End>;

pub struct Stream<'a> {
    reader: &'a mut dyn Read,
    buffer: Vec<u8>,
    /// What the buffer holds that has not been taken.
    start: usize,
    end: usize,
    pub position: u64,
}

impl<'a> Stream<'a> {
    pub fn new(reader: &'a mut dyn Read) -> Self {
        Self { reader, buffer: vec![0; BUFFER], start: 0, end: 0, position: 0 }
    }

    /// The buffer grows only as bytes come, so a false length costs no memory.
    #[cold]
    fn fill(&mut self, count: usize) -> Step<()> {
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        while self.end < count {
            if self.end == self.buffer.len() {
                self.buffer.resize(2 * self.end, 0);
            }
            match self.reader.read(&mut self.buffer[self.end..]) {
                Ok(0) => return Err(End::CutOff),
                Ok(read) => self.end += read,
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => return Err(End::CutOff),
                Err(cause) => return Err(End::Fault(unreadable(cause))),
            }
        }
        Ok(())
    }

    /// The first bytes of the next record, which stay to be taken.
    #[inline]
    pub fn opening(&mut self, count: usize) -> Step<&[u8]> {
        if self.end - self.start < count {
            self.fill(count)
                .map_err(|end| if self.end == 0 && matches!(end, End::CutOff) { End::Clean } else { end })?;
        }
        Ok(&self.buffer[self.start..][..count])
    }

    #[inline]
    pub fn take(&mut self, count: usize) -> Step<&[u8]> {
        if self.end - self.start < count {
            self.fill(count)?;
        }
        (self.start, self.position) = (self.start + count, self.position + count as u64);
        Ok(&self.buffer[self.start - count..self.start])
    }
}
