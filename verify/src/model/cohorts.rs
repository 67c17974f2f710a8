//! The cohorts of the relaxed Stamp-it on their own, guarding one link.

use super::{Payload, race_each};
use reclaim_core::scheme::Stamp;
use reclaim_core::sync::AtomicPtr;
use reclaim_core::sync::Ordering::{AcqRel, Acquire, Relaxed};
use reclaim_stampit::model::Cohorts;
use std::cell::RefCell;

/// One step of a thread.
#[derive(Clone, Copy, Debug)]
pub enum Op {
    /// Enters, reads the linked value, and leaves.
    Read,
    /// Replaces the value, ends a batch, and frees those of its batches that the lowest stamp allows.
    Replace,
}

type Batches = Vec<(Stamp, *mut Payload)>;

fn new_value() -> *mut Payload {
    Box::into_raw(Box::new(Payload::new(0)))
}

fn reclaim(cohorts: &Cohorts, batches: &mut Batches) {
    let lowest = cohorts.lowest_stamp();
    for (_, value) in batches.extract_if(.., |(stamp, _)| *stamp <= lowest) {
        // SAFETY: it is an unlinked box, and the cohorts promise that its readers have left.
        drop(unsafe { Box::from_raw(value) });
    }
}

/// Races one thread for each script.
pub fn run(scripts: &[impl AsRef<[Op]>]) {
    let (cohorts, link) = (Cohorts::default(), AtomicPtr::new(new_value()));
    let left_over = RefCell::new(Batches::new());
    race_each(scripts, |script| {
        let mut batches = Batches::new();
        for op in script.as_ref() {
            match op {
                Op::Read => {
                    let ticket = cohorts.enter();
                    // Pairs with the swap below.
                    // SAFETY: the cohorts promise to keep the value until this thread leaves.
                    unsafe { &*link.load(Acquire) }.read();
                    cohorts.leave(ticket);
                }
                Op::Replace => {
                    // Pairs with the load above and with itself: each sees a complete value.
                    let old = link.swap(new_value(), AcqRel);
                    batches.push((cohorts.end_batch(), old));
                    reclaim(&cohorts, &mut batches);
                }
            }
        }
        left_over.borrow_mut().append(&mut batches);
    });
    let mut batches = left_over.take();
    batches.push((cohorts.end_batch(), link.load(Relaxed)));
    reclaim(&cohorts, &mut batches);
    assert!(batches.is_empty(), "the lowest stamp lags although all have left");
}
