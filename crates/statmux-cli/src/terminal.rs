//! Results on standard output; notes, warnings and errors on standard error.

use std::io::{self, Write};

use statmux::Warning;

use crate::failure::{Failure, Result};

pub fn to_stderr(level: &str, message: &str) {
    // With standard error closed there is nowhere left to complain.
    let _ = writeln!(io::stderr(), "{level}: {message}");
}

/// The notes first, so that what calls for action stands nearest the answer.
pub fn tell(said: &[Warning]) {
    for (level, are_notes) in [("note", true), ("warning", false)] {
        said.iter().filter(|it| it.is_note == are_notes).for_each(|it| to_stderr(level, &it.message));
    }
}

pub fn to_stdout(text: &str) -> Result<()> {
    let mut out = io::stdout().lock();
    check_written(out.write_all(text.as_bytes()).and_then(|()| out.flush()))
}

/// A reader that stops early, as `head` does, is no fault.
pub fn check_written(written: io::Result<()>) -> Result<()> {
    match written {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::wrong_input(format!("cannot write the results: {cause}")))
        }
        _ => Ok(()),
    }
}
