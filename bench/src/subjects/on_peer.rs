//! The paper's workloads on a peer.

use std::sync::Arc;

use super::{Built, Container, Order};
use crate::case::{Case, Workload};
use crate::costs::Cost;
use crate::harness::{Domain, Garbage};
use crate::peers::Pointer;
use crate::peers::{
    List, Meter, Metered, Peer, PeerCache, PeerCell, Queue, Unmetered, Unprotected,
};
use crate::workloads::{Tracked, cell, queue, set, simulation};

/// Builds the order's container in `peer`.
pub fn container<P: Peer>(order: &Order, peer: P) -> Built {
    if order.metered {
        with_meter::<P, Metered>(order, Arc::new(peer))
    } else {
        with_meter::<P, Unmetered>(order, Arc::new(peer))
    }
}

fn with_meter<P: Peer, M: Meter>(order: &Order, peer: Arc<P>) -> Built {
    let case = &order.case;
    let metered = M::COUNTS || case.workload == Workload::Hashmap;
    let domain = PeerDomain { peer: Arc::clone(&peer), metered };
    let job = match case.workload {
        Workload::Guard => cell::reading(case, |value| PeerCell::new(peer, value)),
        Workload::Queue => queue::job(case, Queue::<_, _, M>::new(peer)),
        Workload::List => set::job(case, List::<_, M>::new(peer)),
        Workload::Hashmap => simulation::job(order.result_bytes, PeerCache::new(peer)),
        other => unreachable!("no peer is listed for {other:?}"),
    };
    (Container::Filled(job), Box::new(domain))
}

/// Whether freeing at once is sound in `case`.
pub fn needs_no_protection(case: &Case) -> bool {
    (case.threads == 1 || case.is_read_only()) && case.idle_threads == 0 && !case.stalled
}

/// Builds the order's container with no protection.
pub fn unprotected(order: &Order) -> Built {
    assert!(needs_no_protection(&order.case));
    // SAFETY: the case retires nothing or has one thread, and filling and checking happen while no
    // worker runs. Only a simulation holds nodes, and it lets go of them before it evicts.
    container(order, unsafe { Unprotected::new() })
}

struct PeerDomain<P> {
    peer: Arc<P>,
    metered: bool,
}

impl<P: Peer> Domain for PeerDomain<P> {
    fn garbage(&self) -> Garbage {
        if self.metered { Garbage::InLedger } else { Garbage::Unknown }
    }

    fn flush(&self) {
        self.peer.flush();
    }

    fn repeat(&self, cost: Cost, times: u64) {
        let cell = PeerCell::new(Arc::clone(&self.peer), Tracked(0));
        cost.repeat(times, &cell, || {
            let unshared: P::Ptr<u64> = Pointer::alloc(0);
            // SAFETY: the node came from `alloc`, and nothing leads to it.
            unsafe { self.peer.retire(&self.peer.pin::<1>(), unshared) }
        });
    }

    fn hold_guard(&self, value: Tracked, meanwhile: &mut dyn FnMut()) {
        PeerCell::new(Arc::clone(&self.peer), value).read(|_| meanwhile());
    }
}
