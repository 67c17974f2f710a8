//! One shared node on a peer.

use std::sync::Arc;

use super::{OnPeer, Peer, Pointer};
use crate::workloads::{Load, Store, Tracked};

/// A link that always leads to a value.
pub struct PeerCell<P: Peer, V: Send + Sync + 'static = Tracked> {
    link: P::Link<V>,
    peer: Arc<P>,
}

// SAFETY: the link is an atomic pointer to a value that is `Send` and `Sync`.
unsafe impl<P: Peer, V: Send + Sync> Send for PeerCell<P, V> {}
// SAFETY: as for `Send`.
unsafe impl<P: Peer, V: Send + Sync> Sync for PeerCell<P, V> {}

impl<P: Peer, V: Send + Sync> PeerCell<P, V> {
    /// A cell that holds `value`.
    pub fn new(peer: Arc<P>, value: V) -> Self {
        let link = P::Link::default();
        P::store(&link, P::Ptr::alloc(value));
        Self { link, peer }
    }

    /// Runs `read` while the value is protected.
    #[inline(always)]
    pub fn read<T>(&self, read: impl FnOnce(&V) -> T) -> T {
        self.read_in(None, read)
    }

    #[inline(always)]
    fn read_in<T>(&self, region: Option<&P::Region<'_>>, read: impl FnOnce(&V) -> T) -> T {
        let mut pin = self.peer.pin_in::<1>(region);
        let current = P::protect(&mut pin, 0, &self.link);
        // SAFETY: the link is never null or marked, and `pin` protects its node.
        read(unsafe { current.node().unwrap_unchecked() })
    }

    /// Replaces the value and retires the old one.
    #[inline]
    pub(crate) fn replace(&self, value: V) {
        let new = P::Ptr::alloc(value);
        let pin = self.peer.pin::<1>();
        loop {
            let old = P::load(&pin, &self.link);
            if P::replace(&pin, &self.link, old, new) {
                // SAFETY: this thread took the node out of the only link to it.
                return unsafe { self.peer.retire(&pin, old) };
            }
        }
    }
}

impl<P: Peer> OnPeer for PeerCell<P> {
    type Peer = P;

    #[inline(always)]
    fn peer(&self) -> &Arc<P> {
        &self.peer
    }
}

impl<P: Peer> Load for PeerCell<P> {
    #[inline(always)]
    fn load(&self) -> u64 {
        self.load_in(None)
    }

    #[inline(always)]
    fn load_in(&self, region: Option<&Self::Region<'_>>) -> u64 {
        self.read_in(region, |value| value.0)
    }
}

impl<P: Peer> Store for PeerCell<P> {
    #[inline]
    fn store(&self, value: Tracked) {
        self.replace(value);
    }
}

impl<P: Peer, V: Send + Sync> Drop for PeerCell<P, V> {
    fn drop(&mut self) {
        // SAFETY: `&mut self` excludes readers, and the link owns its node.
        unsafe { P::load(&self.peer.pin::<1>(), &self.link).free() }
    }
}

impl<P: Peer> std::fmt::Debug for PeerCell<P> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("PeerCell").field(&self.load()).finish()
    }
}
