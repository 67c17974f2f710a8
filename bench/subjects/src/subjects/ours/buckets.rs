//! The cache that the peers run, on our schemes: Michael's array of lists, and a queue.
//!
//! It takes the steps of `peers::list`, through the public interface of `reclaim-core`. A node is
//! removed by marking its `next` link, and retired by the thread that then unlinks it. Every
//! `Acquire` here pairs with the `AcqRel` exchange that wrote the link.

use std::ops::Deref;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use crossbeam_utils::Backoff;
use reclaim_core::{Atomic, Guard, MarkedPtr, Reclaimer, Region};
use reclaim_ds::Queue;

use crate::workloads::Regions;
use crate::workloads::simulation::{BUCKETS, Cache, Partial, bucket_of};

const REMOVED: usize = 1;

type Link<R> = Atomic<Node<R>, R, 1>;

struct Node<R: Reclaimer> {
    result: Partial,
    next: Link<R>,
}

pub struct Buckets<R: Reclaimer> {
    heads: Box<[Link<R>]>,
    arrivals: Queue<u64, R>,
}

/// A guard that is aimed at a node.
pub struct Held<'a, R: Reclaimer>(Guard<'a, Node<R>, R>);

impl<R: Reclaimer> Deref for Held<'_, R> {
    type Target = Partial;

    #[inline(always)]
    fn deref(&self) -> &Partial {
        &self.0.as_ref().expect("it is aimed at a node").result
    }
}

/// The search for one key.
struct Search<'a, R: Reclaimer> {
    head: &'a Link<R>,
    key: u64,
    previous: Guard<'a, Node<R>, R>,
    current: Guard<'a, Node<R>, R>,
}

impl<'a, R: Reclaimer> Search<'a, R> {
    /// Walks to the first unmarked node whose key is not less, unlinking marked ones. Returns the
    /// link to it, which holds until the next walk, and the node if it has the key.
    #[inline(always)]
    fn walk(&mut self) -> (&Link<R>, MarkedPtr<Node<R>, 1>, Option<&Node<R>>) {
        let (mut link, backoff) = (self.head, Backoff::new());
        // As on the peers, no guard has to be aimed at the nodes that a region protects.
        loop {
            let seen = link.load(Acquire);
            if seen.mark() == REMOVED || !self.previous.protects_region() {
                break;
            }
            // SAFETY: the link was unmarked, so the node was in the list after `previous` was made.
            // That guard has just said that it protects it, which holds until it is swapped.
            match unsafe { seen.as_ref() } {
                Some(node) if node.result.key.0 < self.key => link = &node.next,
                _ => break,
            }
        }
        loop {
            // SAFETY: all links hold nodes of this domain, and `previous` keeps the one with `link`.
            let seen = unsafe { self.current.acquire(link) };
            if seen.mark() == REMOVED {
                backoff.spin();
                link = self.head;
                continue;
            }
            // SAFETY: the link was unmarked, so the node was in the list when it was protected.
            // One of the two guards keeps it for as long as the reference is used.
            let Some(node) = (unsafe { seen.as_ref() }) else { return (link, seen, None) };
            let next = node.next.load(Acquire);
            if next.mark() == REMOVED {
                if link.compare_exchange(seen, next.with_mark(0), AcqRel, Relaxed).is_ok() {
                    // SAFETY: this thread unlinked the node, which happens once.
                    unsafe { self.current.retire() };
                }
            } else if node.result.key.0 >= self.key {
                return (link, seen, (node.result.key.0 == self.key).then_some(node));
            } else {
                link = &node.next;
                self.previous.swap(&mut self.current);
            }
        }
    }

    #[inline(always)]
    fn into_held(self) -> Held<'a, R> {
        Held(self.current)
    }
}

impl<R: Reclaimer> Buckets<R> {
    pub fn new(domain: R) -> Self {
        let heads = (0..BUCKETS).map(|_| Atomic::null()).collect();
        Self { heads, arrivals: Queue::new_in(domain) }
    }

    #[inline(always)]
    fn guard(&self) -> Guard<'_, Node<R>, R> {
        self.arrivals.domain().guard()
    }

    #[inline(always)]
    fn search<'a>(&'a self, key: u64, current: Guard<'a, Node<R>, R>) -> Search<'a, R> {
        Search { head: &self.heads[bucket_of(key)], key, previous: current.sibling(), current }
    }
}

impl<R: Reclaimer> Regions for Buckets<R> {
    type Region<'a> = Region<'a, R>;

    #[inline(always)]
    fn region(&self) -> Region<'_, R> {
        self.arrivals.domain().region()
    }
}

impl<R: Reclaimer> Cache for Buckets<R> {
    type Held<'a> = Held<'a, R>;

    #[inline]
    fn get<'a>(&'a self, _: &'a Self::Region<'_>, key: u64) -> Option<Held<'a, R>> {
        let mut guard = self.guard();
        let mut current = self.heads[bucket_of(key)].load(Acquire);
        while guard.protects_region() {
            // SAFETY: the guard has just said that it protects all that was loaded so far.
            let node = unsafe { current.as_ref() }?;
            let next = node.next.load(Acquire);
            if next.mark() == REMOVED || node.result.key.0 < key {
                current = next;
            } else if node.result.key.0 == key {
                // SAFETY: `protects_region` has covered the node.
                unsafe { guard.acquire_in_region(current) };
                return Some(Held(guard));
            } else {
                return None;
            }
        }
        let mut search = self.search(key, guard);
        search.walk().2.is_some().then(|| search.into_held())
    }

    fn get_or_insert<'a>(
        &'a self,
        _: &'a Self::Region<'_>,
        result: Partial,
    ) -> (Held<'a, R>, bool) {
        let mut held = self.guard();
        let mut search = self.search(result.key.0, held.sibling());
        let (mut link, mut current, found) = search.walk();
        if found.is_some() {
            return (search.into_held(), false);
        }
        let mut new = held.alloc(Node { result, next: Atomic::null() });
        // SAFETY: this thread owns the node, and resets the guard before it frees it.
        unsafe { held.acquire_unchecked(new.as_ptr::<0>()) };
        loop {
            new.next.store(current, Relaxed);
            match link.compare_exchange_owned(current, new, AcqRel, Relaxed) {
                Ok(_) => return (Held(held), true),
                Err(refused) => new = refused.new,
            }
            let winner;
            (link, current, winner) = search.walk();
            if winner.is_some() {
                held.reset();
                return (search.into_held(), false);
            }
        }
    }

    fn remove(&self, _: &Self::Region<'_>, key: u64) -> bool {
        let mut search = self.search(key, self.guard());
        loop {
            let (link, current, Some(node)) = search.walk() else { return false };
            let next = node.next.load(Acquire);
            let marked = next.with_mark(REMOVED);
            if next == marked || node.next.compare_exchange(next, marked, AcqRel, Relaxed).is_err()
            {
                continue;
            }
            if link.compare_exchange(current, next, AcqRel, Relaxed).is_ok() {
                // SAFETY: this thread unlinked the node, which happens once.
                unsafe { search.current.retire() };
            } else {
                search.walk();
            }
            return true;
        }
    }

    fn push_key(&self, _: &Self::Region<'_>, key: u64) {
        self.arrivals.push(key);
    }

    fn pop_key(&self, _: &Self::Region<'_>) -> Option<u64> {
        self.arrivals.pop()
    }
}

impl<R: Reclaimer> Drop for Buckets<R> {
    fn drop(&mut self) {
        for head in &self.heads {
            let mut next = head.load(Relaxed);
            while !next.is_null() {
                // SAFETY: `&mut self` excludes other users, and a node that is linked is not retired.
                next = unsafe { self.arrivals.domain().take_back(next) }.next.load(Relaxed);
            }
        }
    }
}
