//! Finishing a series of destructors when some panic. Not part of the stable API.

use std::any::Any;
use std::mem::{self, ManuallyDrop};
use std::ops::{Deref, DerefMut};
use std::panic::{self, AssertUnwindSafe};
use std::thread;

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

/// Drops a value in place. If the thread is unwinding already, a second panic ends here.
///
/// # Safety
///
/// As for [`std::ptr::drop_in_place`].
#[inline]
pub(crate) unsafe fn drop_in_place<T: ?Sized>(value: *mut T) {
    if mem::needs_drop::<T>() {
        let mut panic = FirstPanic::default();
        // SAFETY: the caller's condition.
        panic.catch(|| unsafe { value.drop_in_place() });
        panic.resume();
    }
}

/// A user's value, held by a call that may run the destructors of retired values.
///
/// If one of those panics, unwinding drops the value. Were that to panic as well, the process would
/// abort. This lets the first panic go on instead.
#[derive(Debug)]
#[repr(transparent)]
pub struct Carried<T>(ManuallyDrop<T>);

impl<T> Carried<T> {
    /// Wraps `value`.
    #[inline(always)]
    pub fn new(value: T) -> Self {
        Self(ManuallyDrop::new(value))
    }

    /// Unwraps the value.
    #[inline(always)]
    pub fn into_inner(self) -> T {
        // SAFETY: the wrapper is never dropped, so the value is moved out once.
        unsafe { ManuallyDrop::take(&mut ManuallyDrop::new(self).0) }
    }
}

impl<T> Deref for Carried<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Carried<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl<T> Drop for Carried<T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the value is not used again.
        unsafe { drop_in_place::<T>(&raw mut *self.0) };
    }
}
