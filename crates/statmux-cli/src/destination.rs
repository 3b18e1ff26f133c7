//! Output to a file, which appears whole or not at all, or to standard output.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::arguments::Destination;
use crate::failure::{Failure, Result};
use crate::output::check_written;

impl Destination {
    /// Refuses early, before the work, to replace a file unasked.
    pub fn check(&self) -> Result<()> {
        match &self.output {
            Some(path) if path.exists() && !self.force => {
                Err(Failure::wrong_input(format!("{} exists; give --force to replace it", path.display())))
            }
            _ => Ok(()),
        }
    }

    /// `fill` gives a failure of its own, or else how its writing went.
    pub fn write(&self, fill: impl FnOnce(&mut dyn Write) -> Result<io::Result<()>>) -> Result<()> {
        let Some(path) = &self.output else {
            let mut out = BufWriter::new(io::stdout().lock());
            return check_written(fill(&mut out)?.and_then(|()| out.flush()));
        };
        let failed = |cause: io::Error| Failure::wrong_input(format!("cannot write {}: {cause}", path.display()));
        if path.exists() && !path.is_file() {
            // A device or a pipe is written to, never replaced.
            let mut out = BufWriter::new(std::fs::File::create(path).map_err(failed)?);
            return fill(&mut out)?.and_then(|()| out.flush()).map_err(failed);
        }
        crate::interrupt::listen();
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let mut draft = tempfile::Builder::new()
            .prefix(".statmux")
            .make_in(folder, |path| std::fs::File::create_new(path))
            .map_err(failed)?;
        let mut out = BufWriter::new(draft.as_file_mut());
        fill(&mut out)?.and_then(|()| out.flush()).map_err(failed)?;
        drop(out);
        let kept = if self.force { draft.persist(path) } else { draft.persist_noclobber(path) };
        kept.map(drop).map_err(|error| failed(error.error))
    }
}
