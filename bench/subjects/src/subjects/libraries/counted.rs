//! The safe examples' stack and queue, on the counted pointers of other libraries.
//!
//! sdd has the stack only. It frees a chain one node for each epoch, so the garbage of this queue would
//! grow without bound. aarc takes about twice as long as these two, and is left out. Each `Acquire` pairs
//! with the `AcqRel` exchanges.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use circ::{AtomicRc, Rc, RcObject, cs};
use sdd::{AtomicShared, Guard, Shared, Tag};

use super::Flush;
use crate::case::Kind;
use crate::peers::{Peer, Sdd};
use crate::workloads::queue::{self, Copying, OfNumbers};
use crate::workloads::{Built, Container, Order};

pub fn sdd_stack(order: &Order) -> Built {
    let job = queue::job(&order.case, OfNumbers(SddStack(AtomicShared::null())));
    (Container::Filled(job), Box::new(Flush(|| Sdd.flush())))
}

pub fn circ(Order { case, .. }: &Order) -> Built {
    let job = if case.facts().container == Kind::SafeStack {
        queue::job(case, OfNumbers(CircStack(AtomicRc::null())))
    } else {
        let [head, tail] = Rc::new_many(CircNode(0, AtomicRc::null())).map(AtomicRc::from);
        queue::job(case, OfNumbers(CircQueue { head, tail }))
    };
    (Container::Filled(job), Box::new(Flush(|| cs().flush())))
}

struct SddNode(u64, AtomicShared<Self>);

struct SddStack(AtomicShared<SddNode>);

impl Copying for SddStack {
    const IS_QUEUE: bool = false;

    #[inline]
    fn push(&self, number: u64) {
        let guard = &Guard::new();
        let mut node = Shared::new(SddNode(number, self.0.clone(Acquire, guard)));
        loop {
            let below = node.1.load(Relaxed, guard);
            let Err((Some(refused), _)) =
                self.0.compare_exchange(below, (Some(node), Tag::None), AcqRel, Acquire, guard)
            else {
                return;
            };
            node = refused;
            node.1.swap((self.0.get_shared(Acquire, guard), Tag::None), Relaxed);
        }
    }

    #[inline]
    fn pop(&self) -> Option<u64> {
        let guard = &Guard::new();
        loop {
            let top = self.0.load(Acquire, guard);
            let SddNode(number, below) = top.as_ref()?;
            let below = (below.get_shared(Acquire, guard), Tag::None);
            if self.0.compare_exchange(top, below, AcqRel, Acquire, guard).is_ok() {
                return Some(*number);
            }
        }
    }
}

struct CircNode(u64, AtomicRc<Self>);

// SAFETY: it hands over the node's one link, and nothing else.
unsafe impl RcObject for CircNode {
    fn pop_edges(&mut self, edges: &mut Vec<Rc<Self>>) {
        edges.push(self.1.take());
    }
}

/// Whether `link` has gone from `old` to `new`.
#[inline(always)]
fn advance(
    link: &AtomicRc<CircNode>,
    old: circ::Snapshot<'_, CircNode>,
    new: Rc<CircNode>,
    guard: &circ::Guard,
) -> bool {
    link.compare_exchange(old, new, AcqRel, Acquire, guard).map(|old| old.finalize(guard)).is_ok()
}

struct CircStack(AtomicRc<CircNode>);

impl Copying for CircStack {
    const IS_QUEUE: bool = false;

    #[inline]
    fn push(&self, number: u64) {
        let guard = &cs();
        let mut top = self.0.load(Acquire, guard);
        let mut node = Rc::new(CircNode(number, top.counted().into()));
        loop {
            match self.0.compare_exchange(top, node, AcqRel, Acquire, guard) {
                Ok(old) => return old.finalize(guard),
                Err(refused) => (node, top) = (refused.desired, refused.current),
            }
            node.as_ref().inspect(|node| node.1.store(top.counted(), Relaxed, guard));
        }
    }

    #[inline]
    fn pop(&self) -> Option<u64> {
        let guard = &cs();
        loop {
            let top = self.0.load(Acquire, guard);
            let CircNode(number, below) = top.as_ref()?;
            if advance(&self.0, top, below.load(Acquire, guard).counted(), guard) {
                return Some(*number);
            }
        }
    }
}

struct CircQueue {
    head: AtomicRc<CircNode>,
    tail: AtomicRc<CircNode>,
}

const NEVER_NULL: &str = "both ends always have a node";

impl Copying for CircQueue {
    const IS_QUEUE: bool = true;

    #[inline]
    fn push(&self, number: u64) {
        let (guard, [mut node, for_tail]) =
            (&cs(), Rc::new_many(CircNode(number, AtomicRc::null())));
        loop {
            let tail = self.tail.load(Acquire, guard);
            let link = &tail.as_ref().expect(NEVER_NULL).1;
            match link.compare_exchange(circ::Snapshot::null(), node, AcqRel, Acquire, guard) {
                Ok(_) => {
                    advance(&self.tail, tail, for_tail, guard);
                    return;
                }
                Err(refused) => {
                    node = refused.desired;
                    advance(&self.tail, tail, refused.current.counted(), guard);
                }
            }
        }
    }

    #[inline]
    fn pop(&self) -> Option<u64> {
        let guard = &cs();
        loop {
            let head = self.head.load(Acquire, guard);
            let first = head.as_ref().expect(NEVER_NULL).1.load(Acquire, guard);
            let number = first.as_ref()?.0;
            if advance(&self.head, head, first.counted(), guard) {
                return Some(number);
            }
        }
    }
}
