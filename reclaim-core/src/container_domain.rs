//! A container's handle to its domain. Not part of the stable API.

use crate::domain::RecordId;
use crate::sync::Ordering::Relaxed;
use crate::sync::UncheckedU64;
use crate::{Guard, NodeValue, Reclaimer};
use std::mem;
use std::ops::Deref;

const NOBODY: u64 = u64::MAX;
const SEVERAL: u64 = u64::MAX - 1;

/// A domain, and which thread has retired a container's values to it. Dropping this drops those
/// values, as far as no reader is in the way. It does nothing if there were none.
#[derive(Debug)]
pub struct ContainerDomain<R: Reclaimer> {
    domain: R,
    /// A thread's id, or one of the two constants. It is read when all calls have returned.
    retirer: UncheckedU64,
}

impl<R: Reclaimer> ContainerDomain<R> {
    /// The domain of a new container.
    pub fn new(domain: R) -> Self {
        Self { domain, retirer: UncheckedU64::new(NOBODY) }
    }

    /// Notes that the thread of `guard`, which is of this domain, retires a `T`.
    #[inline]
    pub fn note_retire<T: NodeValue + ?Sized>(&self, guard: &Guard<'_, T, R>) {
        if mem::needs_drop::<T>() {
            let (ours, seen) =
                (guard.entry().thread().record_id().0.into(), self.retirer.load(Relaxed));
            let claim = || self.retirer.compare_exchange(NOBODY, ours, Relaxed, Relaxed).is_ok();
            if seen != ours && seen != SEVERAL && !claim() {
                self.note_retire_by_any_thread::<T>();
            }
        }
    }

    /// Notes that a `T` is left to whichever thread gets to it.
    #[inline]
    pub fn note_retire_by_any_thread<T: ?Sized>(&self) {
        if mem::needs_drop::<T>() && self.retirer.load(Relaxed) != SEVERAL {
            self.retirer.store(SEVERAL, Relaxed);
        }
    }
}

impl<R: Reclaimer> Deref for ContainerDomain<R> {
    type Target = R;

    #[inline(always)]
    fn deref(&self) -> &R {
        &self.domain
    }
}

impl<R: Reclaimer> Drop for ContainerDomain<R> {
    #[inline]
    fn drop(&mut self) {
        let retirer = self.retirer.load(Relaxed);
        if retirer != NOBODY {
            let record_id = u32::try_from(retirer).ok().map(RecordId);
            self.domain.raw_domain().with_thread(|thread| thread.drain(record_id));
        }
    }
}
