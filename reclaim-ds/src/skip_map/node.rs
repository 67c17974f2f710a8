//! A node, its tower of links, and the claims that keep it from being retired.

use crate::held::Held;
use reclaim_core::container_domain::ContainerDomain;
use reclaim_core::counted::CountedTailed;
use reclaim_core::sync::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};
use reclaim_core::sync::{AtomicUsize, MODEL};
use reclaim_core::{Atomic, Guard, MarkedPtr, Owned, Reclaimer};

/// An entry, followed by one link for each level that it reaches.
pub(super) type Node<K, V, R> = CountedTailed<Entry<K, V>, Link<K, V, R>>;
pub(super) type NodeGuard<'a, K, V, R> = Guard<'a, Node<K, V, R>, R>;
pub(super) type HeldNode<'a, K, V, R> = Held<'a, Node<K, V, R>, R>;
pub(super) type OwnedNode<'a, K, V, R> = Owned<'a, Node<K, V, R>, R>;

/// The value of a link: a node or the end of the level, and the marks below.
pub(super) type Next<K, V, R> = MarkedPtr<Node<K, V, R>, 2>;

/// The link never changes again. On the bottom level, this mark deletes the link's node.
pub(super) const FROZEN: usize = 1;
/// In the head's bottom link, a `pop_first` has reserved the node that the link leads to. Beside
/// [`FROZEN`] in that node's own bottom link, the node was deleted for that call.
pub(super) const POPPED: usize = 2;

/// In this order, a search finds the key near the links however large the value is.
#[repr(C)]
pub(crate) struct Entry<K, V> {
    pub(crate) value: V,
    pub(crate) key: K,
    pub(super) claims: Claims,
}

/// An atomic [`Next`].
pub(crate) struct Link<K, V, R>(pub(super) Atomic<Node<K, V, R>, R, 2>);

// SAFETY: a link does not own its node, and only unsafe code reads through it. The map's own `Send`
// and `Sync` say which threads may reach the entries.
unsafe impl<K, V, R> Send for Link<K, V, R> {}
// SAFETY: as for `Send`.
unsafe impl<K, V, R> Sync for Link<K, V, R> {}

impl<K, V, R> Link<K, V, R> {
    #[inline]
    pub(super) fn end() -> Self {
        Self(Atomic::null())
    }

    #[inline]
    pub(super) fn load(&self) -> Next<K, V, R> {
        // Pairs with `change`, and with the exchanges that publish a node.
        self.0.load(SeqCst)
    }

    /// Sets a link that no other thread reads yet.
    #[inline]
    pub(super) fn prepare(&self, next: Next<K, V, R>) {
        self.0.store(next, Relaxed);
    }

    /// Compares and exchanges, and says whether the link held `current`.
    #[inline]
    pub(super) fn change(&self, current: Next<K, V, R>, new: Next<K, V, R>) -> bool {
        // Pairs with `load`, and with earlier changes: whoever sees this change sees
        // the node complete, and every deletion that led to it.
        self.0.compare_exchange(current, new, SeqCst, Relaxed).is_ok()
    }
}

#[inline]
pub(super) fn is_frozen<K, V, R>(next: Next<K, V, R>) -> bool {
    next.mark() & FROZEN != 0
}

/// The link of `node` on the bottom level.
#[inline]
pub(super) fn bottom<K, V, R>(node: &Node<K, V, R>) -> &Link<K, V, R> {
    // SAFETY: every node has a height of at least one.
    unsafe { node.tail.get_unchecked(0) }
}

#[inline]
pub(super) fn is_deleted<K, V, R>(node: &Node<K, V, R>) -> bool {
    is_frozen(bottom(node).load())
}

/// Starts to bring the node's key into the cache. Nothing waits for the result of this load.
#[inline(always)]
pub(super) fn touch<K, V, R>(node: &Node<K, V, R>) {
    if !MODEL {
        node.head.claims.0.load(Relaxed);
    }
}

/// What keeps a node from being retired: one claim for each level where it is linked or may yet be,
/// and one for each [`Pinned`]. Whoever gives up the last claim retires the node.
pub(super) struct Claims(AtomicUsize);

impl Claims {
    /// A pin counts this much, which is more than all levels together.
    const PIN: usize = 64;

    #[inline]
    pub(super) fn new(height: usize) -> Self {
        debug_assert!(height < Self::PIN);
        Self(AtomicUsize::new(height))
    }

    /// Gives up claims that weigh `count`, which is not zero. Says whether they were the last.
    #[inline]
    pub(super) fn release(&self, count: usize) -> bool {
        // Pairs with itself: every unlinking, and every read under a pin, happens before the retire.
        self.0.fetch_sub(count, AcqRel) == count
    }

    /// As [`release`](Self::release), for the map's sole owner. Any pin left was forgotten.
    pub(super) fn release_alone(&self, levels: usize) -> bool {
        let left = self.0.load(Relaxed) % Self::PIN - levels;
        self.0.store(left, Relaxed);
        left == 0
    }

    /// Adds a pin, unless the last claim has gone.
    fn pin(&self) -> bool {
        // Both pair with `release`: after a refusal, the caller's next search finds the node unlinked.
        let mut claims = self.0.load(Acquire);
        while claims != 0 {
            let more = claims.checked_add(Self::PIN).expect("too many iterators rest on one entry");
            match self.0.compare_exchange(claims, more, Acquire, Acquire) {
                Ok(_) => return true,
                Err(seen) => claims = seen,
            }
        }
        false
    }
}

/// Keeps one node from being retired. It needs no guard, and so delays nothing else on any scheme.
pub(super) struct Pinned<'a, K, V, R: Reclaimer> {
    node: Next<K, V, R>,
    domain: &'a ContainerDomain<R>,
    /// [`Reclaimer::retire`], whose bounds would otherwise be needed wherever an iterator is named.
    retire: unsafe fn(&R, Next<K, V, R>),
}

impl<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer> Pinned<'a, K, V, R> {
    /// Pins a node of `domain`, unless it has been retired.
    pub(super) fn new(
        node: &HeldNode<'a, K, V, R>,
        domain: &'a ContainerDomain<R>,
    ) -> Option<Self> {
        let is_pinned = node.head.claims.pin();
        is_pinned.then(|| Self { node: node.guard().as_ptr(), domain, retire: R::retire })
    }
}

impl<'a, K, V, R: Reclaimer> Pinned<'a, K, V, R> {
    #[inline]
    pub(super) fn node(&self) -> &Node<K, V, R> {
        // SAFETY: the pin keeps the node from being retired, and it is not null.
        unsafe { self.node.as_ref().unwrap_unchecked() }
    }

    /// A new guard on the node.
    pub(super) fn hold(&self) -> HeldNode<'a, K, V, R> {
        let mut guard = self.domain.guard();
        // SAFETY: the node is of this domain, and can be retired only after the pin has gone.
        unsafe {
            guard.acquire_unchecked(self.node);
            Held::new(guard)
        }
    }
}

impl<K, V, R: Reclaimer> Drop for Pinned<'_, K, V, R> {
    fn drop(&mut self) {
        if self.node().head.claims.release(Claims::PIN) {
            self.domain.note_retire_by_any_thread::<Node<K, V, R>>();
            // SAFETY: that was the last claim, so the node is unlinked from every level for good.
            unsafe { (self.retire)(self.domain, self.node) };
        }
    }
}
