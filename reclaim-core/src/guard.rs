//! Robison's `guard_ptr`.

use crate::domain::{Domain, Entry};
use crate::scheme::Scheme;
use crate::sync::Ordering::{Acquire, SeqCst};
use crate::{Atomic, MarkedPtr, NodeValue, Owned, Reclaimer, Tailed};
use std::sync::atomic::compiler_fence;
use std::{fmt, mem, ptr};

/// Protects one node from being destroyed, until it is re-aimed, reset or dropped.
///
/// Made by [`Reclaimer::guard`] or [`Guard::on`], or more cheaply from another guard by [`sibling`](Self::sibling).
/// A thread may hold any number and drop them in any order. With most schemes a live guard, even an
/// empty one, delays all garbage of the domain, so keep guards short. A guard stays on its thread.
///
/// # The protection contract
///
/// [`acquire`](Self::acquire) and [`acquire_if_equal`](Self::acquire_if_equal) end with a load of
/// the link, which *validates* the guard. **The node is protected only if it was still reachable
/// at that load**, that is, if the write that unlinks it had not yet taken effect. This is known
///
/// - if the link is a root of the structure, such as the top of a stack; or
/// - if the link is in a protected node that the loaded value, or a later check, shows to have been
///   still linked: an unmarked `next` in a Harris list, or an unchanged head in a queue.
///
/// Following the link of a deleted node does no harm, but the node that it leads to may be gone and
/// must not be read. Some schemes promise more: see [`protects_region`](Self::protects_region).
///
/// ```
/// use reclaim_core::{Atomic, MarkedPtr, Reclaimer};
/// use reclaim_epoch::Epoch;
/// use std::sync::atomic::Ordering::{Relaxed, Release};
///
/// let domain = Epoch::isolated();
/// let root: Atomic<u32, Epoch> = Atomic::new(domain.alloc(7).into_ptr());
///
/// let mut guard = domain.guard();
/// // SAFETY: `root` is a root, and holds only nodes of `domain`.
/// let seen = unsafe { guard.acquire(&root) };
/// if root.compare_exchange(seen, MarkedPtr::null(), Release, Relaxed).is_ok() {
///     // SAFETY: this thread's exchange unlinked the node.
///     unsafe { guard.retire() };
/// }
/// domain.flush();
/// assert_eq!(guard.as_ref(), Some(&7));
/// ```
#[must_use = "a guard protects nothing once it is dropped"]
pub struct Guard<'d, T: ?Sized, R: Reclaimer> {
    /// The node's value, or null. Invariant in `T`.
    value: MarkedPtr<T>,
    shield: <R::Scheme as Scheme>::Shield,
    /// Dropped after the shield is released, also if that panics.
    entry: Entry<'d, R::Scheme>,
}

impl<'d, T: NodeValue + ?Sized, R: Reclaimer> Guard<'d, T, R> {
    #[inline]
    pub(crate) fn new(entry: Entry<'d, R::Scheme>) -> Self {
        Self { value: MarkedPtr::null(), shield: R::Scheme::shield(entry.thread()), entry }
    }

    /// A new guard of `domain` that has [acquired](Self::acquire) `link`, and the link's value. With some
    /// schemes that is cheaper than making a guard and then aiming it.
    ///
    /// ```
    /// use reclaim_core::{Atomic, Guard, Reclaimer};
    /// use reclaim_epoch::Epoch;
    ///
    /// let domain = Epoch::isolated();
    /// let root: Atomic<u32, Epoch> = Atomic::new(domain.alloc(7).into_ptr());
    /// // SAFETY: `root` is a root, and holds only nodes of `domain`.
    /// let (guard, _seen) = unsafe { Guard::on(&domain, &root) };
    /// assert_eq!(guard.as_ref(), Some(&7));
    /// # // SAFETY: the root is not used again.
    /// # unsafe { guard.retire() };
    /// ```
    ///
    /// # Safety
    ///
    /// As for `acquire`.
    #[inline(always)]
    pub unsafe fn on<const BITS: u32>(
        domain: &'d R,
        link: &Atomic<T, R, BITS>,
    ) -> (Self, MarkedPtr<T, BITS>) {
        // SAFETY: the caller's conditions.
        unsafe { Self::acquiring(domain.raw_domain().enter(), link) }
    }

    /// # Safety
    ///
    /// As for [`acquire`](Self::acquire).
    #[inline(always)]
    pub(crate) unsafe fn acquiring<const BITS: u32>(
        entry: Entry<'d, R::Scheme>,
        link: &Atomic<T, R, BITS>,
    ) -> (Self, MarkedPtr<T, BITS>) {
        // Pairs with the Release store that published the node.
        if let Some((shield, seen)) =
            R::Scheme::shield_and_load(entry.thread(), || link.load(SeqCst))
        {
            return (Self { value: MarkedPtr::from_word(seen.address()), shield, entry }, seen);
        }
        let mut guard = Self::new(entry);
        // SAFETY: the caller's conditions.
        let seen = unsafe { guard.acquire(link) };
        (guard, seen)
    }

    /// Another, empty guard of the same domain. The two are independent.
    #[inline]
    pub fn sibling<U: NodeValue + ?Sized>(&self) -> Guard<'d, U, R> {
        Guard::new(self.entry.clone())
    }

    /// As [`Reclaimer::alloc`] on this guard's domain, but cheaper.
    #[inline]
    pub fn alloc<U>(&self, value: U) -> Owned<'d, U, R> {
        // SAFETY: the types are the same.
        unsafe { Owned::new(self.entry.thread(), value) }
    }

    /// As [`Reclaimer::alloc_tailed`] on this guard's domain, but cheaper.
    #[inline]
    pub fn alloc_tailed<H, E>(
        &self,
        head: H,
        len: usize,
        element: impl FnMut(usize) -> E,
    ) -> Owned<'d, Tailed<H, E>, R> {
        // SAFETY: the types are the same.
        unsafe { Owned::with_tail(self.entry.thread(), head, len, element) }
    }

    /// A handle to the guard's domain.
    #[inline]
    pub fn domain(&self) -> R {
        R::from_raw_domain(Domain::another(self.entry.thread().shared()))
    }

    /// A second guard on the same node, even if that has been retired since. The two are independent.
    ///
    /// Every scheme of this project can make one, so [`clone`](Clone::clone) does as well there. A
    /// scheme that protects single nodes and lacks [`Scheme::share`] returns `None`.
    ///
    /// ```
    /// use reclaim_core::Reclaimer;
    ///
    /// let domain = reclaim_epoch::Epoch::isolated();
    /// let mut first = domain.guard();
    /// // SAFETY: the node is this thread's alone, and is retired once.
    /// unsafe {
    ///     first.acquire_unchecked(domain.alloc(7).into_ptr::<0>());
    ///     first.retire();
    /// }
    /// let second = first.try_clone().unwrap();
    /// drop(first);
    /// domain.flush();
    /// assert_eq!(second.as_ref(), Some(&7));
    /// ```
    #[inline(always)]
    pub fn try_clone(&self) -> Option<Self> {
        // The entry comes first, since its limit also keeps the scheme's count of clones from wrapping.
        let entry = self.entry.clone();
        // SAFETY: the shield is this thread's.
        let shield = unsafe { R::Scheme::share(entry.thread(), &self.shield) }?;
        Some(Self { value: self.value, shield, entry })
    }

    /// Aims the guard at the node in `link`, and returns the link's value. The load is `SeqCst`, and so acquires.
    ///
    /// # Safety
    ///
    /// 1. `link` holds null or pointers that were allocated in this guard's domain. Each node's
    ///    initialisation happens before the store that put it in the link, and that store was made
    ///    with `Release` or before the link was shared. A thread that copies a pointer from one link
    ///    to another must therefore have loaded it with `Acquire`.
    /// 2. The caller reads the node only if the [contract](Self#the-protection-contract) protects
    ///    it, and nobody frees it as an [`Owned`] while the guard is used to read it.
    #[inline(always)]
    pub unsafe fn acquire<const BITS: u32>(
        &mut self,
        link: &Atomic<T, R, BITS>,
    ) -> MarkedPtr<T, BITS> {
        // Both loads pair with the Release store that published the node.
        let mut seen = link.load(SeqCst);
        // The first round stands apart, so that a scheme which always needs two has no loop left.
        if !self.covers(seen) {
            loop {
                // SAFETY: by condition 1, `seen` was allocated in this domain.
                unsafe { self.protect(seen) };
                seen = link.load(SeqCst);
                if self.covers(seen) {
                    break;
                }
            }
        }
        self.value = MarkedPtr::from_word(seen.address());
        seen
    }

    /// As [`acquire`](Self::acquire), but only while `link` holds `expected`, mark included.
    ///
    /// Use the returned pointer from here on. It has the address of `expected`, but may be a newer
    /// node at that address.
    ///
    /// # Errors
    ///
    /// Returns the link's value if it differs, and leaves the guard empty.
    ///
    /// # Safety
    ///
    /// As for [`acquire`](Self::acquire), but condition 1 applies only while `link` holds `expected`.
    #[inline(always)]
    pub unsafe fn acquire_if_equal<const BITS: u32>(
        &mut self,
        link: &Atomic<T, R, BITS>,
        expected: MarkedPtr<T, BITS>,
    ) -> Result<MarkedPtr<T, BITS>, MarkedPtr<T, BITS>> {
        // The first round stands apart, as in `acquire`.
        let (mut seen, mut node) = self.load_if_equal(link, expected)?;
        if !self.covers(node) {
            loop {
                // SAFETY: by condition 1, `node` was allocated in this domain.
                unsafe { self.protect(node) };
                (seen, node) = self.load_if_equal(link, expected)?;
                if self.covers(node) {
                    break;
                }
            }
        }
        self.value = node;
        Ok(seen)
    }

    /// The link's value with and without its mark, if that is `expected`. Empties the guard if not.
    #[inline(always)]
    fn load_if_equal<const BITS: u32>(
        &mut self,
        link: &Atomic<T, R, BITS>,
        expected: MarkedPtr<T, BITS>,
    ) -> Result<(MarkedPtr<T, BITS>, MarkedPtr<T>), MarkedPtr<T, BITS>> {
        // Pairs with the Release store that published the node.
        let seen = link.load(SeqCst);
        if seen != expected {
            self.reset();
            return Err(seen);
        }
        // The same as `seen.as_ptr()`, but free where the caller has just tested the mark.
        Ok((seen, MarkedPtr::from_word(seen.into_word().wrapping_byte_sub(expected.mark()))))
    }

    /// Aims the guard at a node that needs no validation. The mark is ignored.
    ///
    /// # Safety
    ///
    /// `ptr` is null or a node of this guard's domain whose allocation happens before this call.
    /// Nobody frees it as an [`Owned`] while the guard is used to read it. And either
    ///
    /// 1. the caller owns the node or has just unlinked it, so that it can be retired only after
    ///    this call;
    /// 2. the scheme [protects regions](Reclaimer::PROTECTS_REGIONS), and this thread has held a
    ///    guard of the domain without a break since before the node was unlinked. The guards of an
    ///    [`OwnedGuard::search`](crate::OwnedGuard::search) count as those of a thread of their own; or
    /// 3. this guard's [`protects_region`](Self::protects_region) has covered the node.
    #[inline(always)]
    pub unsafe fn acquire_unchecked<const BITS: u32>(&mut self, ptr: MarkedPtr<T, BITS>) {
        if !self.covers(ptr) {
            // SAFETY: `ptr` is null or was allocated in this domain.
            unsafe { self.protect(ptr) };
        }
        self.value = MarkedPtr::from_word(ptr.address());
    }

    /// Whether the guard protects more than its own node, so that a traversal can skip validation.
    ///
    /// If so, it protects, until it is dropped, swapped or renewed, every node that was not yet
    /// unlinked when it was made and that this thread has loaded with `Acquire` before this call. So ask
    /// after each load, and fall back to [`acquire`](Self::acquire) on a no. The answer is always yes
    /// with [`PROTECTS_REGIONS`](Reclaimer::PROTECTS_REGIONS), and with `Eras` while the era lasts.
    #[inline(always)]
    pub fn protects_region(&self) -> bool {
        R::Scheme::covers_region(self.entry.thread(), &self.shield)
    }

    /// [`protects_region`](Self::protects_region), for asking often. Not part of the stable API.
    #[doc(hidden)]
    #[inline(always)]
    pub fn region_watch(&self) -> impl Fn() -> bool {
        R::Scheme::region_watch(self.entry.thread(), &self.shield)
    }

    /// As [`acquire_unchecked`](Self::acquire_unchecked) under its third condition, and free.
    ///
    /// # Safety
    ///
    /// As for `acquire_unchecked`, where this guard's [`protects_region`](Self::protects_region) has
    /// covered the node, and the guard has not been aimed in another way since it said so.
    #[inline(always)]
    pub unsafe fn acquire_in_region<const BITS: u32>(&mut self, ptr: MarkedPtr<T, BITS>) {
        self.value = MarkedPtr::from_word(ptr.address());
    }

    /// The protected value, or `None` if the guard is empty.
    #[inline]
    pub fn as_ref(&self) -> Option<&T> {
        // SAFETY: whoever aimed the guard promised to call this only on a protected node, and the
        // borrow keeps the guard from being re-aimed.
        unsafe { self.value.as_ref() }
    }

    /// The node's address with a mark of zero, or null if the guard is empty.
    #[inline]
    pub fn as_ptr<const BITS: u32>(&self) -> MarkedPtr<T, BITS> {
        MarkedPtr::from_word(self.value.into_word())
    }

    /// Empties the guard.
    #[inline(always)]
    pub fn reset(&mut self) {
        // SAFETY: null needs no allocation.
        unsafe { self.acquire_unchecked(MarkedPtr::<T>::null()) };
    }

    /// Exchanges the nodes of two guards, with no gap in protection: one step of a traversal.
    #[inline(always)]
    pub fn swap(&mut self, other: &mut Self) {
        // SAFETY: the types are the same.
        unsafe { self.swap_unchecked(other) }
    }

    /// As [`swap`](Self::swap), for guards of different types. Not part of the stable API.
    ///
    /// # Safety
    ///
    /// Each guard is used to read its node only if that is of its own type.
    #[doc(hidden)]
    #[inline(always)]
    pub unsafe fn swap_unchecked<U: NodeValue + ?Sized>(&mut self, other: &mut Guard<'d, U, R>) {
        let (ours, theirs) = (self.value.into_word(), other.value.into_word());
        (self.value, other.value) = (MarkedPtr::from_word(theirs), MarkedPtr::from_word(ours));
        // This orders nothing. It keeps the compiler from merging these swaps into wide loads, which
        // would stall on the narrow store that has just set `value`.
        compiler_fence(Acquire);
        mem::swap(&mut self.shield, &mut other.shield);
        mem::swap(&mut self.entry, &mut other.entry);
    }

    /// [Retires](Reclaimer::retire) the node, if any. The guard goes on protecting it.
    ///
    /// # Safety
    ///
    /// As for [`Reclaimer::retire`].
    #[inline(always)]
    pub unsafe fn retire(&self)
    where
        T: Send + 'static,
    {
        if let Some(node) = self.as_ptr::<0>().node() {
            // SAFETY: the caller gives up an unlinked node of this domain that holds a `T`.
            unsafe { self.entry.retire::<T>(node) }
        }
    }

    /// A small number that no other thread has in this domain meanwhile. The thread that had it before
    /// has exited, and that happens before this call. Not part of the stable API.
    #[doc(hidden)]
    #[inline]
    pub fn thread_number(&self) -> usize {
        self.entry.thread().record_id().0 as usize
    }

    /// Reads the clock, so that this thread's next retire does not wait for a batch if it comes
    /// after a pause. Not part of the stable API.
    #[doc(hidden)]
    #[inline]
    pub fn notice_pause(&self) {
        self.entry.thread().notice_pause();
    }

    /// Has this thread collect when it leaves the domain, and offer the others what it cannot free
    /// then. It costs nothing if no garbage waits. Not part of the stable API.
    #[doc(hidden)]
    #[inline]
    pub fn hasten_collection(&self) {
        self.entry.thread().hasten_collection();
    }

    /// Retires the node, if any, [with a deleter](Reclaimer::retire_with). The guard goes on
    /// protecting it.
    ///
    /// # Safety
    ///
    /// As for [`Reclaimer::retire`].
    pub unsafe fn retire_with(&self, deleter: impl FnOnce(T) + Send + 'static)
    where
        T: Sized + Send + 'static,
    {
        if let Some(node) = self.as_ptr::<0>().node() {
            // SAFETY: the caller gives up an unlinked node of this domain that holds a `T`.
            unsafe { self.entry.retire_with(node, deleter) }
        }
    }

    /// The same guard, for a holder that knows the node's type in another way. Not part of the stable API.
    #[doc(hidden)]
    #[inline]
    pub fn erase(self) -> Guard<'d, (), R> {
        // SAFETY: a `()` can be read anywhere.
        unsafe { self.cast() }
    }

    /// The same guard, on another type. Not part of the stable API.
    ///
    /// # Safety
    ///
    /// It is used to read its node only if that holds a `U`.
    #[doc(hidden)]
    #[inline(always)]
    pub unsafe fn cast<U: NodeValue + ?Sized>(self) -> Guard<'d, U, R> {
        let this = mem::ManuallyDrop::new(self);
        // SAFETY: `this` is never dropped, so its fields move once.
        let (shield, entry) = unsafe { (ptr::read(&this.shield), ptr::read(&this.entry)) };
        Guard { value: MarkedPtr::from_word(this.value.into_word()), shield, entry }
    }

    /// Drops a guard in the middle of a call. That neither collects nor earns the right to, so it runs no
    /// destructor unless the guard's node is retired.
    #[doc(hidden)]
    #[inline(always)]
    pub fn drop_quietly(self) {
        let mut this = mem::ManuallyDrop::new(self);
        // SAFETY: `this` is never dropped, so its fields go once, and in their usual order.
        unsafe {
            R::Scheme::release(this.entry.thread(), &mut this.shield);
            ptr::drop_in_place(&mut this.shield);
            ptr::read(&this.entry).drop_quietly();
        }
    }

    #[inline]
    pub(crate) fn entry(&self) -> &Entry<'d, R::Scheme> {
        &self.entry
    }

    /// Runs `work` as if the guard had been dropped before, and made again afterwards.
    #[inline]
    pub(crate) fn step_out<U>(&mut self, work: impl FnOnce() -> U) -> U {
        /// Holds a guard whose shield is released.
        struct Unshielded<'g, 'd, T: ?Sized, R: Reclaimer>(&'g mut Guard<'d, T, R>);
        impl<T: ?Sized, R: Reclaimer> Drop for Unshielded<'_, '_, T, R> {
            #[inline]
            fn drop(&mut self) {
                self.0.shield = R::Scheme::shield(self.0.entry.thread());
            }
        }
        self.value = MarkedPtr::null();
        let guard = Unshielded(self);
        // SAFETY: the shield is this thread's, and is replaced before its next use.
        unsafe { R::Scheme::release(guard.0.entry.thread(), &mut guard.0.shield) };
        guard.0.entry.step_out(work)
    }

    #[inline]
    fn covers<const BITS: u32>(&self, ptr: MarkedPtr<T, BITS>) -> bool {
        R::Scheme::covers(self.entry.thread(), &self.shield, ptr.node())
    }

    /// # Safety
    ///
    /// `ptr` is null or was allocated in this domain.
    #[inline(always)]
    unsafe fn protect<const BITS: u32>(&mut self, ptr: MarkedPtr<T, BITS>) {
        // Letting go of the old node may run a destructor that panics. The guard is empty by then.
        self.value = MarkedPtr::null();
        // SAFETY: the shield is this thread's, and the caller vouches for the node.
        unsafe { R::Scheme::protect(self.entry.thread(), &mut self.shield, ptr.node()) };
    }
}

impl<T: NodeValue + ?Sized, R: Reclaimer> Clone for Guard<'_, T, R> {
    /// As [`try_clone`](Self::try_clone), and panics where that returns `None`.
    #[inline]
    fn clone(&self) -> Self {
        self.try_clone().expect("the scheme does not implement `Scheme::share`")
    }
}

impl<T: ?Sized, R: Reclaimer> Drop for Guard<'_, T, R> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: the shield is this thread's and is not used again.
        unsafe { R::Scheme::release(self.entry.thread(), &mut self.shield) };
    }
}

impl<T: NodeValue + ?Sized, R: Reclaimer> fmt::Debug for Guard<'_, T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Guard").field(&self.value.into_word()).finish()
    }
}
