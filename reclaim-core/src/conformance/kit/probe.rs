//! Values that report an early, a missing or a second drop.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Counts the live [`Probe`]s that it has made.
#[derive(Clone, Default)]
pub struct Ledger(Arc<Counts>);

#[derive(Default)]
struct Counts {
    alive: AtomicUsize,
    peak: AtomicUsize,
}

impl Ledger {
    pub fn probe(&self, id: usize) -> Probe {
        self.0.peak.fetch_max(self.0.alive.fetch_add(1, Relaxed) + 1, Relaxed);
        Probe { seal: AtomicUsize::new(id ^ SEAL), id, ledger: self.clone(), last_act: None }
    }

    /// A probe whose destructor counts the drop and then runs `last_act`.
    pub fn acting(&self, id: usize, last_act: impl FnOnce() + Send + Sync + 'static) -> Probe {
        let mut probe = self.probe(id);
        probe.last_act = Some(Box::new(last_act));
        probe
    }

    /// A probe whose destructor panics.
    pub fn bomb(&self, id: usize) -> Probe {
        self.acting(id, || super::planned_panic())
    }

    pub fn alive(&self) -> usize {
        self.0.alive.load(Relaxed)
    }

    /// The most that were alive at once.
    pub fn peak(&self) -> usize {
        self.0.peak.load(Relaxed)
    }
}

const SEAL: usize = 0x5ea1_ed00;

pub struct Probe {
    /// `id ^ SEAL` until the drop. Atomic, so that the last store is not optimised away.
    seal: AtomicUsize,
    id: usize,
    ledger: Ledger,
    last_act: Option<Box<dyn FnOnce() + Send + Sync>>,
}

impl Probe {
    /// Panics if the probe has been dropped.
    #[track_caller]
    pub fn id(&self) -> usize {
        assert!(self.seal.load(Relaxed) == self.id ^ SEAL, "a value was used after its drop");
        self.id
    }

    /// A probe of the same ledger whose id is one higher.
    pub fn successor(&self) -> Self {
        self.ledger.probe(self.id() + 1)
    }
}

impl Clone for Probe {
    fn clone(&self) -> Self {
        self.ledger.probe(self.id())
    }
}

impl Drop for Probe {
    fn drop(&mut self) {
        self.seal.store(!self.id() ^ SEAL, Relaxed);
        assert!(self.ledger.0.alive.fetch_sub(1, Relaxed) > 0, "a value was dropped twice");
        if let Some(last_act) = self.last_act.take() {
            last_act();
        }
    }
}

impl fmt::Debug for Probe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.id().fmt(f)
    }
}
