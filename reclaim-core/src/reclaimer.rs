//! The trait that data structures are generic over.

use crate::scheme::{Domain, Scheme};
use crate::{
    Guard, MarkedPtr, NodeValue, Owned, OwnedGuard, Region, Stats, Tailed, WithoutDestructors,
};
use std::fmt::Debug;
use std::hash::Hash;

/// A reclamation scheme. A value is a cheap handle to a *domain*: one independent instance of it.
///
/// `R::default()` is the scheme's process-wide domain and [`R::isolated()`](Self::isolated) a new
/// one. Clones are handles to the same domain, and compare equal.
///
/// Any call that retires, flushes, allocates, or re-aims or drops a guard or region may run the
/// destructors of retired values, and so may panic if one of them does.
///
/// ```
/// use reclaim_core::Reclaimer;
/// use reclaim_epoch::NewEpoch;
///
/// let domain = NewEpoch::isolated();
/// {
///     let _region = domain.region();
///     domain.alloc(String::from("garbage")).retire();
/// }
/// domain.flush();
/// assert_eq!(domain.stats().destroyed, 1);
/// ```
///
/// # Safety
///
/// Implement it with [`reclaimer!`](crate::reclaimer) only. Other implementations are not supported,
/// and a later release may add items that the macro supplies.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a reclamation scheme",
    note = "use a scheme such as `reclaim_era::BiasedEras`, or add the bound `{Self}: Reclaimer`"
)]
pub unsafe trait Reclaimer:
    Clone + Debug + Default + Eq + Hash + Send + Sync + 'static
{
    /// The algorithm. Which type a scheme has here is its own affair, and may change.
    type Scheme: Scheme;

    /// Whether a guard protects more than its own node. If so, it protects, until it is dropped or
    /// [renewed](Guard::renew), every node that was not yet unlinked when it was made. A traversal may
    /// then follow links with plain `Acquire` loads, through deleted nodes too, and validate nothing.
    const PROTECTS_REGIONS: bool = Self::Scheme::PROTECTS_REGIONS;

    /// A new domain with default settings. It ends with its last handle, which destroys all that
    /// is still retired to it.
    ///
    /// A retired value may itself hold a handle, as a container inside a container of the same
    /// domain does. That is a cycle, as with `Arc`: call [`flush`](Self::flush) before dropping the
    /// last handle from outside, or the domain leaks.
    fn isolated() -> Self;

    /// The domain behind this handle, the same for all its clones.
    #[doc(hidden)]
    fn raw_domain(&self) -> &Domain<Self::Scheme>;

    /// The handle around `domain`.
    #[doc(hidden)]
    fn from_raw_domain(domain: Domain<Self::Scheme>) -> Self;

    /// Whether this thread holds a guard of this domain, or a region that the scheme honours.
    #[inline]
    fn has_guard(&self) -> bool {
        self.raw_domain().with_thread(|thread| thread.has_entered())
    }

    /// A guard that protects nothing yet.
    #[inline]
    fn guard<T: NodeValue + ?Sized>(&self) -> Guard<'_, T, Self> {
        Guard::new(self.raw_domain().enter())
    }

    /// A guard that protects nothing yet, and that can move between threads.
    ///
    /// # Panics
    ///
    /// On a third party's scheme that is not [movable](crate::scheme::Scheme::MOVABLE).
    #[inline]
    fn owned_guard<T: NodeValue + ?Sized>(&self) -> OwnedGuard<'_, T, Self> {
        OwnedGuard::new(self)
    }

    /// Opens a [`Region`]. Regions nest. They do nothing in `Epoch`, `HazardPointers` and `Lfrc`.
    #[inline]
    fn region(&self) -> Region<'_, Self> {
        Region::new(self)
    }

    /// Moves `value` into a new node of this domain.
    #[inline]
    fn alloc<T>(&self, value: T) -> Owned<'_, T, Self> {
        // SAFETY: the types are the same.
        self.raw_domain().with_thread(|thread| unsafe { Owned::new(thread, value) })
    }

    /// A new node that holds `head`, and after it `len` elements: `element` of each index.
    /// [`Tailed`] has an example.
    ///
    /// # Panics
    ///
    /// If the node would be larger than `isize::MAX` bytes.
    #[inline]
    fn alloc_tailed<H, E>(
        &self,
        head: H,
        len: usize,
        element: impl FnMut(usize) -> E,
    ) -> Owned<'_, Tailed<H, E>, Self> {
        // SAFETY: the types are the same.
        self.raw_domain()
            .with_thread(|thread| unsafe { Owned::with_tail(thread, head, len, element) })
    }

    /// Regains sole ownership of a node, to free it at once. The mark is ignored.
    ///
    /// # Safety
    ///
    /// 1. `ptr` is a node of this domain that is not retired and has no other [`Owned`].
    /// 2. No other thread can reach the node and no guard is used to read it again, as when the
    ///    structure that holds it is being dropped.
    #[inline]
    unsafe fn take_back<T: NodeValue + ?Sized, const BITS: u32>(
        &self,
        ptr: MarkedPtr<T, BITS>,
    ) -> Owned<'_, T, Self> {
        // SAFETY: the caller's conditions are those of `from_node`, and a node is not null.
        unsafe { Owned::from_node(self.raw_domain().shared(), ptr.node().unwrap_unchecked()) }
    }

    /// Hands a node over, to be dropped and freed once no guard protects it. The mark is ignored,
    /// and null does nothing. A debug build panics if the node is of another domain.
    ///
    /// # Safety
    ///
    /// 1. `ptr` is null, or a node of this domain that is not yet retired and has no [`Owned`].
    /// 2. The node is unlinked for good: the writes that made it unreachable happen before this
    ///    call, and so does its allocation.
    #[inline]
    unsafe fn retire<T: NodeValue + ?Sized + Send + 'static, const BITS: u32>(
        &self,
        ptr: MarkedPtr<T, BITS>,
    ) {
        if let Some(node) = ptr.node() {
            // SAFETY: the caller gives up an unlinked node of this domain that holds a `T`.
            unsafe { self.raw_domain().enter().retire::<T>(node) }
        }
    }

    /// As [`retire`](Self::retire), but passes the value to `deleter` instead of dropping it.
    ///
    /// This defers any action until the readers are gone: put a handle to the resource (a mapping,
    /// a slot in a pool) in a node, and release it in `deleter`, which may run on any thread.
    ///
    /// # Safety
    ///
    /// As for [`retire`](Self::retire).
    unsafe fn retire_with<T: Send + 'static, const BITS: u32>(
        &self,
        ptr: MarkedPtr<T, BITS>,
        deleter: impl FnOnce(T) + Send + 'static,
    ) {
        if let Some(node) = ptr.node() {
            // SAFETY: the caller gives up an unlinked node of this domain that holds a `T`.
            unsafe { self.raw_domain().enter().retire_with(node, deleter) }
        }
    }

    /// Makes one bounded collection, now.
    ///
    /// With no reader in the way, it drops what this thread has retired, and then what exited threads
    /// and those [without destructors](Self::without_destructors) have left: at most 256 objects in
    /// all. Unlike [`flush`](Self::flush), it takes from no other running thread, and keeps this
    /// thread's cache of free nodes.
    ///
    /// ```
    /// use reclaim_epoch::{NewEpoch, Reclaimer};
    ///
    /// let domain = NewEpoch::isolated();
    /// (0..1000).for_each(|number| domain.alloc(number).retire());
    /// domain.collect(); // before the thread goes to sleep
    /// assert_eq!(domain.stats().pending(), 0);
    /// ```
    fn collect(&self) {
        self.raw_domain().with_thread(|thread| thread.collect());
    }

    /// Spares this thread the destructors of this domain's retired values, for as long as the token
    /// lives. For threads with a deadline.
    ///
    /// The other threads that use the domain take its garbage instead, so there must be one. If none
    /// is busy, let one call [`collect`](Self::collect) now and then. On this thread, `collect` and
    /// `flush` drop nothing meanwhile.
    ///
    /// ```
    /// use reclaim_epoch::{NewEpoch, Reclaimer};
    ///
    /// let domain = NewEpoch::isolated();
    /// let _token = domain.without_destructors();
    /// domain.alloc(vec![0_u8; 1 << 20]).retire();
    /// assert_eq!(domain.stats().pending(), 1);
    ///
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| domain.collect());
    /// });
    /// assert_eq!(domain.stats().pending(), 0);
    /// ```
    fn without_destructors(&self) -> WithoutDestructors<'_, Self> {
        WithoutDestructors::new(self)
    }

    /// Destroys all the garbage that can be destroyed now, whichever thread retired it.
    ///
    /// It never waits. If no other thread is working in the domain and no guard or region is alive
    /// (and, for `Qsr`, every other thread is offline or gone), that is everything retired so far,
    /// and what its destructors retire in turn. Called from such a destructor, it leaves the work
    /// to the outer call. It visits every thread, so prefer [`collect`](Self::collect) on hot paths.
    ///
    /// A thread is *gone* once its thread-local destructors have run. Joining it waits for those, but
    /// the end of a `thread::scope` does not. So on `Qsr`, join a scope's threads by hand, or let
    /// each call [`offline`](Self::offline) last.
    fn flush(&self) {
        self.raw_domain().with_thread(|thread| thread.flush());
    }

    /// Declares that this thread holds nothing and may sleep. Its next use of the domain undoes it.
    ///
    /// Only `Qsr` needs this. It is harmless elsewhere, and does nothing while the thread has a
    /// guard or region.
    fn offline(&self) {
        self.raw_domain().with_thread(|thread| thread.offline());
    }

    /// Counts of retired and destroyed objects.
    fn stats(&self) -> Stats {
        self.raw_domain().shared().stats()
    }
}
