//! The Harris-Michael list on a peer, step for step as in `reclaim-ds`.
//!
//! A node is removed by marking its `next` link, and retired by the thread that then unlinks it.

use std::sync::Arc;

use crossbeam_utils::Backoff;

use super::{Meter, OnPeer, Peer, Pointer};
use crate::workloads::{Set, Tracked};

/// A value that sorts by a number.
pub trait Keyed: Send + Sync + 'static {
    fn key(&self) -> u64;
}

impl Keyed for Tracked {
    #[inline(always)]
    fn key(&self) -> u64 {
        self.0
    }
}

struct Node<T: Keyed, P: Peer, M: Meter> {
    value: T,
    next: P::Link<Self>,
    _meter: M,
}

// SAFETY: a node is its value, which is `Send`, and an atomic pointer.
unsafe impl<T: Keyed, P: Peer, M: Meter> Send for Node<T, P, M> {}

/// The two nodes that an operation holds: the current one and the one before it.
pub type Pin<'d, P> = <P as Peer>::Pin<'d, 2>;

/// A sorted chain of nodes. Every call on one chain passes the same peer, and pins of that peer.
pub struct Chain<T: Keyed, P: Peer, M: Meter>(P::Link<Node<T, P, M>>);

// SAFETY: the links are atomic, and the values are `Send` and `Sync`.
unsafe impl<T: Keyed, P: Peer, M: Meter> Send for Chain<T, P, M> {}
// SAFETY: as for `Send`.
unsafe impl<T: Keyed, P: Peer, M: Meter> Sync for Chain<T, P, M> {}

/// Where a key is or belongs. The references hold until the pin is used again.
struct Position<'a, T: Keyed, P: Peer, M: Meter> {
    link: &'a P::Link<Node<T, P, M>>,
    current: P::Ptr<Node<T, P, M>>,
    /// The slot that protects `current`.
    slot: usize,
    /// The current node, if it has the key.
    found: Option<&'a Node<T, P, M>>,
}

impl<T: Keyed, P: Peer, M: Meter> Chain<T, P, M> {
    pub fn new() -> Self {
        Self(Default::default())
    }

    /// Walks to the first unmarked node whose key is at least `key`, unlinking marked ones.
    #[inline(always)]
    fn find(&self, peer: &P, pin: &mut Pin<'_, P>, key: u64) -> Position<'_, T, P, M> {
        let backoff = Backoff::new();
        'restart: loop {
            let (mut link, mut slot) = (&self.0, 0);
            let mut current = P::protect(pin, slot, link);
            // SAFETY: `current` is unmarked and came from an unmarked link, so it was in the list
            // when it was protected. The other slot keeps the node that holds `link`.
            while let Some(node) = unsafe { current.node() } {
                let next = P::load(pin, &node.next);
                if next.is_marked() {
                    if P::replace(pin, link, current, next.with_mark(false)) {
                        M::retiring();
                        // SAFETY: this thread unlinked the node, which happens once.
                        unsafe { peer.retire(pin, current) };
                    }
                } else if node.value.key() >= key {
                    let found = (node.value.key() == key).then_some(node);
                    return Position { link, current, slot, found };
                } else {
                    (link, slot) = (&node.next, slot ^ 1);
                    if P::PROTECTS_REGIONS {
                        current = next;
                        continue;
                    }
                }
                current = P::protect(pin, slot, link);
                if current.is_marked() {
                    backoff.spin();
                    continue 'restart;
                }
            }
            return Position { link, current, slot, found: None };
        }
    }

    /// The value with this key. It lives until `pin` is used again or dropped.
    #[inline(always)]
    pub fn get(&self, peer: &P, pin: &mut Pin<'_, P>, key: u64) -> Option<*const T> {
        if !P::PROTECTS_REGIONS {
            return self.find(peer, pin, key).found.map(|node| &raw const node.value);
        }
        let mut current = P::load(pin, &self.0);
        // SAFETY: the pointer is unmarked, and the pin protects all that a traversal can reach.
        while let Some(node) = unsafe { current.node() } {
            let next = P::load(pin, &node.next);
            if next.is_marked() {
                // Clearing the mark on every step would lengthen the chain of dependent loads.
                std::hint::cold_path();
                current = next.with_mark(false);
            } else if node.value.key() < key {
                current = next;
            } else {
                return (node.value.key() == key).then_some(&raw const node.value);
            }
        }
        None
    }

    /// Adds `value` unless its key is there, and tells whether it did. With `HOLD`, the value that
    /// has the key afterwards lives until `pin` is used again or dropped.
    #[inline(always)]
    pub fn insert<const HOLD: bool>(
        &self,
        peer: &P,
        pin: &mut Pin<'_, P>,
        value: T,
    ) -> (*const T, bool) {
        let key = value.key();
        let mut at = self.find(peer, pin, key);
        if let Some(node) = at.found {
            return (&node.value, false);
        }
        let new: P::Ptr<Node<T, P, M>> =
            Pointer::alloc(Node { value, next: Default::default(), _meter: M::default() });
        // SAFETY: the node was just made, and this reference is not used once it is shared.
        let node = unsafe { new.node().unwrap_unchecked() };
        let value = &raw const node.value;
        loop {
            P::store(&node.next, at.current);
            if HOLD && !P::PROTECTS_REGIONS {
                // The new node takes the slot of its successor. Should that be freed and its
                // address come back behind `at.link`, it might have a smaller key, so a second pin
                // keeps it until the swap is over.
                let mut keeper = peer.pin::<1>();
                if P::protect(&mut keeper, 0, at.link) == at.current {
                    let holder = P::Link::default();
                    P::store(&holder, new);
                    P::protect(pin, at.slot, &holder);
                    if P::replace(pin, at.link, at.current, new) {
                        return (value, true);
                    }
                }
            } else if P::replace(pin, at.link, at.current, new) {
                return (value, true);
            }
            at = self.find(peer, pin, key);
            if let Some(winner) = at.found {
                M::retiring();
                // SAFETY: the node was never shared.
                unsafe { new.free() };
                return (&winner.value, false);
            }
        }
    }

    /// Takes the key out, and tells whether it was there.
    #[inline(always)]
    pub fn remove(&self, peer: &P, pin: &mut Pin<'_, P>, key: u64) -> bool {
        loop {
            let at = self.find(peer, pin, key);
            let Some(node) = at.found else { return false };
            let mut next = P::load(pin, &node.next);
            while !next.is_marked() && !P::replace(pin, &node.next, next, next.with_mark(true)) {
                next = P::load(pin, &node.next);
            }
            if next.is_marked() {
                continue;
            }
            if P::replace(pin, at.link, at.current, next) {
                M::retiring();
                // SAFETY: this thread unlinked the node, which happens once.
                unsafe { peer.retire(pin, at.current) };
            } else {
                self.find(peer, pin, key);
            }
            return true;
        }
    }

    /// Frees every node.
    pub fn clear(&mut self, peer: &P) {
        let pin = peer.pin::<1>();
        let mut current = P::load(&pin, &self.0);
        P::store(&self.0, Pointer::null());
        // SAFETY: `&mut self` excludes other users, and a node that is linked is not retired.
        while let Some(node) = unsafe { current.node() } {
            let next = P::load(&pin, &node.next).with_mark(false);
            M::retiring();
            // SAFETY: nothing leads to the node any more.
            unsafe { current.free() };
            current = next;
        }
    }
}

/// A sorted set.
pub struct List<P: Peer, M: Meter> {
    chain: Chain<Tracked, P, M>,
    peer: Arc<P>,
}

impl<P: Peer, M: Meter> List<P, M> {
    /// An empty set.
    pub fn new(peer: Arc<P>) -> Self {
        Self { chain: Chain::new(), peer }
    }
}

impl<P: Peer, M: Meter> OnPeer for List<P, M> {
    type Peer = P;

    #[inline(always)]
    fn peer(&self) -> &Arc<P> {
        &self.peer
    }
}

impl<P: Peer, M: Meter> Set for List<P, M> {
    #[inline]
    fn insert(&self, key: Tracked) -> bool {
        self.insert_in(None, key)
    }

    #[inline]
    fn remove(&self, key: u64) -> bool {
        self.remove_in(None, key)
    }

    #[inline]
    fn contains(&self, key: u64) -> bool {
        self.contains_in(None, key)
    }

    #[inline(always)]
    fn insert_in(&self, region: Option<&Self::Region<'_>>, key: Tracked) -> bool {
        self.chain.insert::<false>(&self.peer, &mut self.peer.pin_in(region), key).1
    }

    #[inline(always)]
    fn remove_in(&self, region: Option<&Self::Region<'_>>, key: u64) -> bool {
        self.chain.remove(&self.peer, &mut self.peer.pin_in(region), key)
    }

    #[inline(always)]
    fn contains_in(&self, region: Option<&Self::Region<'_>>, key: u64) -> bool {
        self.chain.get(&self.peer, &mut self.peer.pin_in(region), key).is_some()
    }
}

impl<P: Peer, M: Meter> Drop for List<P, M> {
    fn drop(&mut self) {
        self.chain.clear(&self.peer);
    }
}

impl<P: Peer, M: Meter> std::fmt::Debug for List<P, M> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("List").finish_non_exhaustive()
    }
}
