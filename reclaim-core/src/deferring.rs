//! What only schemes that protect whole regions can offer.

use crate::scheme::RegionScheme;
use crate::{Guard, NodeValue, Reclaimer};
use std::mem::ManuallyDrop;

/// A [`Reclaimer`] that [protects regions](Reclaimer::PROTECTS_REGIONS): `Epoch`, `NewEpoch`,
/// `Debra`, `Qsr` and the two Stamp-its.
///
/// Its guards hold back everything that is retired until they are dropped or
/// [renewed](Guard::renew), so it can also defer work that concerns no node: see [`Guard::defer`] and
/// [`Guard::retire_box`].
///
/// ```
/// use reclaim_core::RegionReclaimer;
///
/// fn close_later(domain: &impl RegionReclaimer, file: std::fs::File) {
///     domain.guard::<()>().defer(move || drop(file));
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not protect whole regions",
    note = "use a scheme such as `reclaim_epoch::NewEpoch`, or add the bound `{Self}: RegionReclaimer`"
)]
pub trait RegionReclaimer: Reclaimer {}

#[diagnostic::do_not_recommend]
impl<R: Reclaimer<Scheme: RegionScheme>> RegionReclaimer for R {}

/// Refuses to compile for a scheme that claims the marker and not the guarantee.
#[inline]
pub(crate) fn assert_protects_regions<R: RegionReclaimer>() {
    const { assert!(R::PROTECTS_REGIONS, "the scheme does not protect whole regions") }
}

/// Calls a closure when it is dropped.
struct Deferred<F: FnOnce()>(ManuallyDrop<F>);

impl<F: FnOnce()> Drop for Deferred<F> {
    fn drop(&mut self) {
        // SAFETY: it is taken once, and not used again.
        unsafe { ManuallyDrop::take(&mut self.0)() };
    }
}

impl<T: NodeValue + ?Sized, R: Reclaimer> Guard<'_, T, R> {
    /// Runs `work`, on any thread, once every guard of the domain that is alive now has been dropped
    /// or [renewed](Self::renew).
    ///
    /// It counts as one retired object, and runs where a destructor would.
    ///
    /// ```
    /// use reclaim_epoch::{NewEpoch, Reclaimer};
    ///
    /// let (domain, (done, is_done)) = (NewEpoch::isolated(), std::sync::mpsc::channel());
    /// let guard = domain.guard::<()>();
    /// guard.defer(move || done.send(()).unwrap());
    /// domain.flush();
    /// assert!(is_done.try_recv().is_err());
    ///
    /// drop(guard);
    /// domain.flush();
    /// assert!(is_done.try_recv().is_ok());
    /// ```
    #[inline]
    pub fn defer(&self, work: impl FnOnce() + Send + 'static)
    where
        R: RegionReclaimer,
    {
        // SAFETY: the bounds let it run on any thread at any time.
        unsafe { self.defer_unchecked(work) }
    }

    /// As [`defer`](Self::defer), for a closure that is not `Send` or not `'static`.
    ///
    /// # Safety
    ///
    /// `work` is sound to run on any thread, at any time until it has run. That is at the latest when
    /// the domain ends or, if it ends inside a retired value's destructor, when the outermost call
    /// that runs destructors returns.
    #[inline]
    pub unsafe fn defer_unchecked(&self, work: impl FnOnce())
    where
        R: RegionReclaimer,
    {
        assert_protects_regions::<R>();
        let node = self.alloc(Deferred(ManuallyDrop::new(work)));
        // SAFETY: the node is of this domain, and the caller vouches for its destructor.
        unsafe { node.retire_in(self.entry()) };
    }

    /// Drops a `Box` that the domain did not allocate, once every guard that is alive now has gone.
    ///
    /// ```
    /// use reclaim_epoch::{NewEpoch, Reclaimer};
    /// use std::sync::atomic::{AtomicPtr, Ordering::AcqRel};
    ///
    /// let (domain, link) = (NewEpoch::isolated(), AtomicPtr::new(Box::into_raw(Box::new(1))));
    /// let guard = domain.guard::<()>();
    /// let old = link.swap(std::ptr::null_mut(), AcqRel);
    /// // SAFETY: the swap unlinked the box, and its readers hold guards of `domain`.
    /// unsafe { guard.retire_box(old) };
    /// ```
    ///
    /// # Safety
    ///
    /// 1. `boxed` came from `Box::into_raw`, and the caller gives it up.
    /// 2. The writes that made it unreachable happen before this call, and every thread that still
    ///    uses it holds a guard of this domain that it has held, and not renewed, since before then.
    #[inline]
    pub unsafe fn retire_box<U: ?Sized + Send + 'static>(&self, boxed: *mut U)
    where
        R: RegionReclaimer,
    {
        // SAFETY: the caller's conditions, and the bounds.
        unsafe { self.retire_box_unchecked(boxed) }
    }

    /// As [`retire_box`](Self::retire_box), for a value that is not `Send` or not `'static`.
    ///
    /// # Safety
    ///
    /// As for [`retire_box`](Self::retire_box), and the value is sound to drop on any thread, at any
    /// of the times at which [`defer_unchecked`](Self::defer_unchecked) may run its closure.
    #[inline]
    pub unsafe fn retire_box_unchecked<U: ?Sized>(&self, boxed: *mut U)
    where
        R: RegionReclaimer,
    {
        // SAFETY: the closure runs once the box's last reader has gone, and the caller vouches for
        // the thread and the time.
        unsafe { self.defer_unchecked(move || drop(Box::from_raw(boxed))) }
    }

    /// Empties the guard, and leaves and re-enters the domain, so that a long loop lets garbage go.
    ///
    /// The thread leaves only if this is its one guard or region in the domain. Either way, treat the
    /// guard as new: it no longer protects what was loaded before.
    ///
    /// ```
    /// use reclaim_epoch::{NewEpoch, Reclaimer};
    ///
    /// let domain = NewEpoch::isolated();
    /// let mut guard = domain.guard::<()>();
    /// for round in 0..10_000 {
    ///     domain.alloc(round).retire();
    ///     guard.renew();
    /// }
    /// assert!(domain.stats().pending() < 1000);
    /// ```
    #[inline]
    pub fn renew(&mut self)
    where
        R: RegionReclaimer,
    {
        self.renew_after(|| ());
    }

    /// As [`renew`](Self::renew), and runs `work` while the thread is outside: a sleep, for example.
    ///
    /// ```
    /// use reclaim_epoch::{NewEpoch, Reclaimer};
    ///
    /// let domain = NewEpoch::isolated();
    /// let mut guard = domain.guard::<()>();
    /// assert!(!guard.renew_after(|| domain.has_guard()));
    /// ```
    #[inline]
    pub fn renew_after<U>(&mut self, work: impl FnOnce() -> U) -> U
    where
        R: RegionReclaimer,
    {
        assert_protects_regions::<R>();
        self.step_out(work)
    }
}
