//! Lets the reading of an input be interrupted from another thread.
//!
//! The flag belongs to the reading thread, so that the innermost loops can check it with no argument passed to them.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result};

/// A loop over rows checks the flag once in this many, which takes about a millisecond.
const ROWS_BETWEEN_CHECKS: usize = 4096;

thread_local! {
    static WATCHED: RefCell<Interrupt> = RefCell::default();
}

/// A flag that ends the reading once it is set. It is no part of what is read, so any two are equal.
#[derive(Debug, Clone, Default)]
pub struct Interrupt(pub Option<Arc<AtomicBool>>);

impl PartialEq for Interrupt {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Interrupt {
    pub fn check(&self) -> Result<()> {
        let is_set = self.0.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed));
        if is_set { Err(Error::interrupted()) } else { Ok(()) }
    }

    /// Does the work with this flag as the thread's. A reader may take the interruption for the end of its file, or for
    /// a fault in it, so its result counts only if the flag is still clear.
    pub fn watching<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        struct Restore(Interrupt);
        impl Drop for Restore {
            fn drop(&mut self) {
                WATCHED.set(std::mem::take(&mut self.0));
            }
        }
        let _restore = Restore(WATCHED.replace(self.clone()));
        let result = work();
        self.check().and(result)
    }
}

/// Fails if the reading on this thread has been interrupted.
pub fn check() -> Result<()> {
    WATCHED.with_borrow(Interrupt::check)
}

#[inline]
pub fn check_at_row(row: usize) -> Result<()> {
    if row.is_multiple_of(ROWS_BETWEEN_CHECKS) { check() } else { Ok(()) }
}
