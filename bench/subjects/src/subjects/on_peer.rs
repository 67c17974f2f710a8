//! The paper's workloads on a peer.

use std::sync::Arc;

use crate::case::{Case, Company, Kind};
use crate::peers::Pointer;
use crate::peers::{
    List, Meter, Metered, Peer, PeerCache, PeerCell, Queue, Unmetered, Unprotected,
};
use crate::workloads::{Built, Container, Cost, Domain, Garbage, Order, Tracked};
use crate::workloads::{backlog, cell, large, queue, set, simulation};

/// What [`container`] can build.
pub const CONTAINERS: &[Kind] = &[
    Kind::Node,
    Kind::Queue,
    Kind::List,
    Kind::Cache,
    Kind::ListCache,
    Kind::HeldCell,
    Kind::LargeCell,
];

/// Builds the order's container in `peer`.
pub fn container<P: Peer>(order: &Order, peer: P) -> Built {
    let (case, peer) = (&order.case, Arc::new(peer));
    let metered = order.metered || case.facts().holds_results;
    let domain = PeerDomain { peer: Arc::clone(&peer), metered };
    let container = match case.facts().container {
        Kind::Node => Container::Filled(cell::reading(case, |value| PeerCell::new(peer, value))),
        Kind::Cache | Kind::ListCache => {
            Container::Filled(simulation::job(order.result_bytes, PeerCache::new(peer)))
        }
        Kind::HeldCell => backlog::cell(
            |value| PeerCell::new(peer, value),
            |cell, meanwhile| cell.read(|_| meanwhile()),
        ),
        Kind::LargeCell => large::cell(|value| PeerCell::new(peer, value), PeerCell::replace),
        _ if metered => with_meter::<P, Metered>(case, peer),
        _ => with_meter::<P, Unmetered>(case, peer),
    };
    (container, Box::new(domain))
}

fn with_meter<P: Peer, M: Meter>(case: &Case, peer: Arc<P>) -> Container {
    Container::Filled(match case.facts().container {
        Kind::Queue => queue::job(case, Queue::<_, _, M>::new(peer)),
        Kind::List => set::job(case, List::<_, M>::new(peer)),
        other => unreachable!("no peer is listed for {other:?}"),
    })
}

/// Whether freeing at once is sound in `case`.
pub fn needs_no_protection(case: &Case) -> bool {
    let alone = case.idle_threads == 0 && !case.stalled && case.facts().company == Company::None;
    alone && case.facts().container != Kind::HeldCell && (case.threads == 1 || case.is_read_only())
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
