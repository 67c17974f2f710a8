//! The one kind of link that the root, the branches and the slots of tables are made of.

use reclaim_core::sync::Ordering::{Relaxed, SeqCst};
use reclaim_core::{Atomic, Guard, MarkedPtr, NodeValue, Owned, Reclaimer};
use std::ptr;

const FROZEN: usize = 1;
const NESTED: usize = 2;

/// The value of a [`Link`]: a node or null, and two marks.
///
/// | in | a plain node is | a nested one is |
/// | --- | --- | --- |
/// | the root or a branch | a table | a branch |
/// | a slot | an entry | a collision list |
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Target(MarkedPtr<(), 2>);

impl Target {
    pub(super) const NULL: Self = Self(MarkedPtr::null());

    #[inline]
    pub(super) fn plain<T: NodeValue + ?Sized, R: Reclaimer>(node: &Owned<'_, T, R>) -> Self {
        Self::of(node.as_ptr())
    }

    #[inline]
    pub(super) fn nested<T: NodeValue + ?Sized, R: Reclaimer>(node: &Owned<'_, T, R>) -> Self {
        Self::of(node.as_ptr().with_mark(NESTED))
    }

    #[inline]
    pub(super) fn of<T: NodeValue + ?Sized>(ptr: MarkedPtr<T, 2>) -> Self {
        Self(MarkedPtr::from_word(ptr.into_word()))
    }

    /// The pointer, to whichever type of node the caller knows it to be.
    #[inline]
    pub(super) fn ptr<T: NodeValue + ?Sized>(self) -> MarkedPtr<T, 2> {
        MarkedPtr::from_word(self.0.into_word())
    }

    #[inline]
    pub(super) fn is_null(self) -> bool {
        self.0.is_null()
    }

    /// The address and the marks.
    #[inline]
    pub(super) fn bits(self) -> usize {
        self.0.into_word().addr()
    }

    #[inline]
    pub(super) fn is_frozen(self) -> bool {
        self.0.mark() & FROZEN != 0
    }

    #[inline]
    pub(super) fn is_nested(self) -> bool {
        self.0.mark() & NESTED != 0
    }

    /// Whether it is neither frozen nor nested.
    #[inline]
    pub(super) fn is_unmarked(self) -> bool {
        self.0.mark() == 0
    }

    #[inline]
    pub(super) fn thawed(self) -> Self {
        Self(self.0.with_mark(self.0.mark() & !FROZEN))
    }
}

/// An atomic [`Target`]. Once it is frozen, it never changes again.
pub(super) struct Link<R>(Atomic<(), R, 2>);

impl<R: Reclaimer> Link<R> {
    #[inline]
    pub(super) fn new(target: Target) -> Self {
        Self(Atomic::new(target.0))
    }

    #[inline]
    pub(super) fn load(&self) -> Target {
        // Pairs with `change`.
        Target(self.0.load(SeqCst))
    }

    /// As [`load`](Self::load), and hints that the node will be read soon. That does not touch the
    /// node, so it need not be protected.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn load_and_prefetch(&self) -> Target {
        let seen = self.load();
        #[cfg(all(target_arch = "x86_64", target_feature = "sse", not(miri)))]
        {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            // Null would cost a walk of the page tables, and skipping it a mispredicted branch.
            let node = seen.0.into_word().cast_const();
            let address = if seen.is_null() { ptr::from_ref(self).cast() } else { node };
            // SAFETY: the target has the instruction, and it accepts any address.
            unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) };
        }
        seen
    }

    /// Sets a link of a node that is not yet published.
    #[inline]
    pub(super) fn initialise(&self, target: Target) {
        self.0.store(target.0, Relaxed);
    }

    /// Stores `new` and returns true, if the link holds `current` and that is not frozen.
    #[inline]
    pub(super) fn change(&self, current: Target, new: Target) -> bool {
        // Pairs with `load`, `freeze` and the guards: who reads a node from a link sees it complete.
        !current.is_frozen() && self.0.compare_exchange(current.0, new.0, SeqCst, Relaxed).is_ok()
    }

    /// Freezes the link, and returns its last value.
    #[inline]
    pub(super) fn freeze(&self) -> Target {
        let seen = self.load();
        // Pairs with `change`.
        if seen.is_frozen() { seen } else { Target(self.0.fetch_or(FROZEN, SeqCst)) }
    }

    /// As [`Guard::on`].
    ///
    /// # Safety
    ///
    /// As for [`acquire`](Self::acquire).
    #[inline(always)]
    pub(super) unsafe fn guard<'d, T: NodeValue + ?Sized>(
        &self,
        domain: &'d R,
    ) -> (Guard<'d, T, R>, Target) {
        // SAFETY: the caller's condition.
        let (guard, seen) = unsafe { Guard::on(domain, self.typed()) };
        (guard, Target::of(seen))
    }

    #[inline(always)]
    fn typed<T: NodeValue + ?Sized>(&self) -> &Atomic<T, R, 2> {
        // SAFETY: an `Atomic` is one untyped pointer, whatever its type of node.
        unsafe { &*ptr::from_ref(&self.0).cast() }
    }

    /// As [`Guard::acquire`].
    ///
    /// # Safety
    ///
    /// As there, and the caller reads the node only if the result shows it to be a `T`.
    #[inline(always)]
    pub(super) unsafe fn acquire<T: NodeValue + ?Sized>(
        &self,
        guard: &mut Guard<'_, T, R>,
    ) -> Target {
        // SAFETY: the caller's condition.
        Target::of(unsafe { guard.acquire(self.typed()) })
    }
}
