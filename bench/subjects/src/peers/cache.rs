//! The cache of the HashMap workload on a peer: Michael's array of lists, and a queue.

use std::ops::Deref;
use std::sync::Arc;

use super::list::{Chain, Keyed, Pin};
use super::{Metered, OnPeer, Peer, Queue};
use crate::workloads::simulation::{BUCKETS, Cache, Partial, bucket_of};

impl Keyed for Partial {
    #[inline(always)]
    fn key(&self) -> u64 {
        self.key.0
    }
}

/// Always metered: two increments per node vanish beside computing and summing the results.
pub struct PeerCache<P: Peer> {
    buckets: Box<[Chain<Partial, P, Metered>]>,
    arrivals: Queue<u64, P, Metered>,
}

impl<P: Peer> PeerCache<P> {
    pub fn new(peer: Arc<P>) -> Self {
        Self { buckets: (0..BUCKETS).map(|_| Chain::new()).collect(), arrivals: Queue::new(peer) }
    }

    #[inline(always)]
    fn bucket(&self, key: u64) -> &Chain<Partial, P, Metered> {
        &self.buckets[bucket_of(key)]
    }
}

impl<P: Peer> OnPeer for PeerCache<P> {
    type Peer = P;

    #[inline(always)]
    fn peer(&self) -> &Arc<P> {
        self.arrivals.peer()
    }
}

/// A result, and the pin that keeps it.
pub struct Held<'a, P: Peer> {
    result: *const Partial,
    _pin: Pin<'a, P>,
}

impl<P: Peer> Deref for Held<'_, P> {
    type Target = Partial;

    #[inline(always)]
    fn deref(&self) -> &Partial {
        // SAFETY: the pin that found the result is alive and has not been used since.
        unsafe { &*self.result }
    }
}

impl<P: Peer> Cache for PeerCache<P> {
    type Held<'a> = Held<'a, P>;

    #[inline]
    fn get<'a>(&'a self, region: &'a Self::Region<'_>, key: u64) -> Option<Held<'a, P>> {
        let mut pin = self.peer().pin_in(Some(region));
        let result = self.bucket(key).get(self.peer(), &mut pin, key)?;
        Some(Held { result, _pin: pin })
    }

    fn get_or_insert<'a>(
        &'a self,
        region: &'a Self::Region<'_>,
        result: Partial,
    ) -> (Held<'a, P>, bool) {
        let mut pin = self.peer().pin_in(Some(region));
        let (result, added) =
            self.bucket(result.key()).insert::<true>(self.peer(), &mut pin, result);
        (Held { result, _pin: pin }, added)
    }

    fn remove(&self, region: &Self::Region<'_>, key: u64) -> bool {
        self.bucket(key).remove(self.peer(), &mut self.peer().pin_in(Some(region)), key)
    }

    fn push_key(&self, region: &Self::Region<'_>, key: u64) {
        self.arrivals.push(Some(region), key);
    }

    fn pop_key(&self, region: &Self::Region<'_>) -> Option<u64> {
        self.arrivals.pop(Some(region))
    }
}

impl<P: Peer> Drop for PeerCache<P> {
    fn drop(&mut self) {
        for bucket in &mut self.buckets {
            bucket.clear(self.arrivals.peer());
        }
    }
}
