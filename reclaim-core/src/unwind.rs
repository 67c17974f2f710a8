//! Finishing a series of destructors when some panic. Not part of the stable API.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::{mem, thread};

type Payload = Box<dyn Any + Send>;

/// The first panic of a series of calls, if any.
#[derive(Debug, Default)]
#[must_use]
pub struct FirstPanic(Option<Payload>);

impl FirstPanic {
    /// Runs `work` and catches its panic.
    #[inline]
    pub fn catch(&mut self, work: impl FnOnce()) {
        if let Err(panic) = panic::catch_unwind(AssertUnwindSafe(work)) {
            self.keep(panic);
        }
    }

    #[cold]
    fn keep(&mut self, panic: Payload) {
        match self.0 {
            None => self.0 = Some(panic),
            Some(_) => discard(panic),
        }
    }

    /// Lets the first panic go on.
    #[inline]
    pub fn resume(self) {
        match self.0 {
            // A destructor that is run by unwinding must not unwind too: the process would abort.
            // The panic hook has already reported this one.
            Some(panic) if thread::panicking() => discard(panic),
            Some(panic) => panic::resume_unwind(panic),
            None => {}
        }
    }
}

/// Drops a payload, whose own destructor may panic as well.
#[cold]
fn discard(panic: Payload) {
    mem::forget(panic::catch_unwind(AssertUnwindSafe(|| drop(panic))));
}

/// Drops every item, and then resumes the first panic.
pub fn drop_all<T>(items: impl Iterator<Item = T>) {
    let mut first = FirstPanic::default();
    items.for_each(|item| first.catch(|| drop(item)));
    first.resume();
}
