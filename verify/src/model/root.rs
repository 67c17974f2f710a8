//! The smallest structure that needs reclamation.

use super::Payload;
use reclaim_core::sync::Ordering::{AcqRel, Relaxed};
use reclaim_core::{Atomic, Guard, OwnedGuard, Reclaimer};

/// One link to a [`Payload`].
///
/// It asks the least of the scheme: no fence of a guard's falls between unlinking a node and
/// retiring it, where it would stand in for one that the scheme lacks.
#[derive(Debug)]
pub struct Root<R: Reclaimer> {
    link: Atomic<Payload, R>,
    /// The domain of the nodes.
    pub domain: R,
}

impl<R: Reclaimer> Root<R> {
    /// A link to a new node of `domain`.
    pub fn new(domain: R) -> Self {
        Self { link: Atomic::new(domain.alloc(Payload::new(0)).into_ptr()), domain }
    }

    /// Protects the current node.
    pub fn hold(&self) -> Reader<'_, R> {
        let mut guard = self.domain.guard();
        // SAFETY: `link` is a root, and holds nodes of the domain.
        unsafe { guard.acquire(&self.link) };
        Reader(guard)
    }

    /// Protects the current node with a guard that belongs to no thread.
    pub fn hold_owned(&self) -> OwnedGuard<'_, Payload, R> {
        let mut guard = self.domain.owned_guard();
        // SAFETY: as in `hold`.
        unsafe { guard.acquire(&self.link) };
        guard
    }

    /// Reads the current node.
    pub fn read(&self) {
        self.hold().read();
    }

    /// As [`read`](Self::read), with a guard that is made and aimed in one step.
    pub fn read_at_once(&self) {
        // SAFETY: as in `hold`.
        Reader(unsafe { Guard::on(&self.domain, &self.link) }.0).read();
    }

    /// Puts a new node in, and retires the old one.
    pub fn replace(&self) {
        let guard = self.domain.guard::<Payload>();
        // Pairs with `hold` and other swaps: each sees the node that it finds complete.
        let old = self.link.swap(guard.alloc(Payload::new(0)).into_ptr(), AcqRel);
        // SAFETY: the swap unlinked the node and gave it to this thread alone.
        unsafe { self.domain.retire(old) };
    }
}

impl<R: Reclaimer> Drop for Root<R> {
    fn drop(&mut self) {
        settle(&self.domain);
        // SAFETY: the node is still linked, and no reader borrows the root.
        drop(unsafe { self.domain.take_back(self.link.load(Relaxed)) });
    }
}

/// A guard on the node of a [`Root`].
#[derive(Debug)]
pub struct Reader<'r, R: Reclaimer>(Guard<'r, Payload, R>);

impl<R: Reclaimer> Reader<'_, R> {
    pub fn read(&self) {
        self.0.as_ref().expect("a root is not null").read();
    }
}

/// Checks that one flush destroys all garbage, once the other threads are gone.
pub fn settle(domain: &impl Reclaimer) {
    domain.flush();
    let stats = domain.stats();
    assert_eq!(stats.destroyed, stats.retired, "a flush has left garbage");
}
