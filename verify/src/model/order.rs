//! Stamp-it's thread-order list on its own.
//!
//! Each stay in the list has a [`Payload`], which its thread reads just before it leaves. Whoever
//! sees the lowest stamp above the stay's drops the payload. So the lowest stamp must not pass a
//! thread in a region, and that thread's reads must happen before it is seen to have passed.

use super::{Payload, race_each};
use reclaim_core::scheme::Stamp;
use reclaim_stampit::model::{BlockId, ThreadOrder};
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

#[derive(Default)]
struct Observed {
    order: ThreadOrder<false>,
    stays: RefCell<BTreeMap<Stamp, Rc<Payload>>>,
    /// The highest that any thread has seen the lowest stamp.
    passed: Cell<Stamp>,
}

impl Observed {
    fn stay(&self, block: BlockId) {
        let stamp = self.order.push(block);
        assert!(stamp >= self.passed.get(), "a thread has entered below the lowest stamp");
        let payload = Rc::new(Payload::new(0));
        let other = self.stays.borrow_mut().insert(stamp, Rc::clone(&payload));
        assert!(other.is_none(), "two threads have the same stamp");
        payload.read();
        drop(payload);
        self.order.remove(block);
        self.observe();
    }

    fn observe(&self) {
        let lowest = self.order.lowest_stamp();
        self.passed.set(self.passed.get().max(lowest));
        let passed: Vec<_> = self.stays.borrow_mut().extract_if(..lowest, |_, _| true).collect();
        let all_have_left = passed.iter().all(|(_, payload)| Rc::strong_count(payload) == 1);
        assert!(all_have_left, "the lowest stamp has passed a thread in a region");
    }
}

/// Races one thread for each number in `stays`, which enters and leaves that many times.
pub fn run(stays: &[usize]) {
    let list = Observed::default();
    let threads: Vec<_> = stays.iter().map(|&stays| (list.order.add_block(), stays)).collect();
    race_each(&threads, |&(block, stays)| (0..stays).for_each(|_| list.stay(block)));
    list.observe();
    assert!(list.stays.borrow().is_empty(), "the lowest stamp lags although all have left");
}
