//! A guard that belongs to no thread.

use crate::scheme::Scheme;
use crate::{Atomic, Guard, MarkedPtr, NodeValue, Reclaimer};
use std::{fmt, ptr};

/// A [`Guard`] that is `Send` and `Sync`, so that it can cross an `.await` or outlive its thread.
///
/// Made by [`Reclaimer::owned_guard`]. To the scheme it is a thread of its own, which is inside for
/// as long as the guard lives. So it holds back what a stalled reader does, and takes a thread's
/// record of about 1 KiB, which is reused afterwards. Schemes that scan visit each live one at every
/// collection, so thousands at once slow the writers down.
///
/// ```
/// use reclaim_core::{Atomic, Reclaimer};
/// use reclaim_epoch::Epoch;
///
/// let domain = Epoch::isolated();
/// let root: Atomic<u32, Epoch> = Atomic::new(domain.alloc(7).into_ptr());
/// let mut guard = domain.owned_guard();
/// // SAFETY: `root` is a root, and holds a node of `domain`. It is not used again.
/// unsafe { domain.retire(guard.acquire(&root)) };
///
/// std::thread::scope(|scope| {
///     scope.spawn(move || assert_eq!(guard.as_ref(), Some(&7)));
/// });
/// ```
#[must_use = "a guard protects nothing once it is dropped"]
pub struct OwnedGuard<'d, T: ?Sized, R: Reclaimer>(Guard<'d, T, R>);

// SAFETY: the inner guard is the only one on a record that no thread has, so moving it moves all
// that uses the record, and `new` has checked that the scheme allows it. It gives the other thread a `&T`.
unsafe impl<T: Sync + ?Sized, R: Reclaimer> Send for OwnedGuard<'_, T, R> {}
// SAFETY: the methods on `&self` read only the pointer and the `T`, and not the record.
unsafe impl<T: Sync + ?Sized, R: Reclaimer> Sync for OwnedGuard<'_, T, R> {}

impl<'d, T: NodeValue + ?Sized, R: Reclaimer> OwnedGuard<'d, T, R> {
    #[inline]
    pub(crate) fn new(reclaimer: &'d R) -> Self {
        assert!(R::Scheme::MOVABLE, "the scheme does not set `Scheme::MOVABLE`");
        Self(Guard::new(reclaimer.raw_domain().with_thread(|thread| thread.lend())))
    }

    /// As [`Guard::acquire`].
    ///
    /// # Safety
    ///
    /// As for [`Guard::acquire`].
    #[inline]
    pub unsafe fn acquire<const BITS: u32>(
        &mut self,
        link: &Atomic<T, R, BITS>,
    ) -> MarkedPtr<T, BITS> {
        // SAFETY: the caller's conditions.
        unsafe { self.0.acquire(link) }
    }

    /// Runs a traversal that is written for ordinary guards, and keeps the guard that it returns.
    ///
    /// `traverse` gets this guard, and may make [siblings](Guard::sibling) of it. The thread's own
    /// guards are unrelated to these: none extends the protection of the other kind.
    ///
    /// ```
    /// # use reclaim_core::{Atomic, Reclaimer};
    /// # let domain = reclaim_epoch::Epoch::isolated();
    /// let root: Atomic<u32, reclaim_epoch::Epoch> = Atomic::null();
    /// let found = domain.owned_guard().search(|mut guard| {
    ///     // SAFETY: `root` is a root, and holds only nodes of `domain`.
    ///     unsafe { guard.acquire(&root) };
    ///     guard.as_ref().is_some().then_some(guard)
    /// });
    /// assert!(found.is_none());
    /// ```
    ///
    /// # Panics
    ///
    /// If the returned guard is not this one or a sibling, or if another of those is still alive.
    #[inline]
    pub fn search<U: NodeValue + ?Sized>(
        self,
        traverse: impl FnOnce(Guard<'d, T, R>) -> Option<Guard<'d, U, R>>,
    ) -> Option<OwnedGuard<'d, U, R>> {
        let record = self.0.entry().thread();
        let found = traverse(self.0)?;
        let is_ours = ptr::eq(found.entry().thread(), record);
        // The record may have gone back meanwhile, and have become this thread's own.
        assert!(
            is_ours && record.is_lent_to_one(),
            "a search must return the last of its own guards"
        );
        Some(OwnedGuard(found))
    }

    /// The protected value, or `None` if the guard is empty.
    #[inline]
    pub fn as_ref(&self) -> Option<&T> {
        self.0.as_ref()
    }

    /// The node's address with a mark of zero, or null if the guard is empty.
    #[inline]
    pub fn as_ptr<const BITS: u32>(&self) -> MarkedPtr<T, BITS> {
        self.0.as_ptr()
    }
}

impl<T: NodeValue + ?Sized, R: Reclaimer> fmt::Debug for OwnedGuard<'_, T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OwnedGuard").field(&self.as_ptr::<0>().into_word()).finish()
    }
}
