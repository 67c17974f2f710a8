//! Stamp-it's thread-order list on its own.
//!
//! Each stay in the list has a [`Payload`], which its thread reads just before it leaves. Whoever
//! sees the lowest stamp above the stay's drops the payload. So the lowest stamp must not pass a
//! thread in a region, and that thread's reads must happen before it is seen to have passed.

use super::{Payload, race_each};
use Op::{Evict, Stay};
use reclaim_core::scheme::Stamp;
use reclaim_stampit::model::{BlockId, ThreadOrder};
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

/// What a thread does to the list.
#[derive(Clone, Copy, Debug)]
pub enum Op {
    /// Enters and leaves.
    Stay,
    /// Evicts every idle block that it can, as a collector does.
    Evict,
    /// Removes its own block if that lingers, as a collector also does.
    Remove,
}

struct Observed {
    order: ThreadOrder<false>,
    stays: RefCell<BTreeMap<Stamp, Rc<Payload>>>,
    /// The highest that any thread has seen the lowest stamp.
    passed: Cell<Stamp>,
}

impl Observed {
    /// `pushed` is the block's stamp while it lingers.
    fn stay(&self, block: BlockId, pushed: &mut Option<Stamp>) {
        let presence = self.order.presence(block);
        let stamp = pushed.filter(|_| presence.resume()).unwrap_or_else(|| {
            self.remove(block, pushed);
            let stamp = self.order.push(block);
            let other = self.stays.borrow_mut().insert(stamp, Rc::new(Payload::new(0)));
            assert!(other.is_none(), "two threads have the same stamp");
            stamp
        });
        *pushed = Some(stamp);
        assert!(stamp >= self.passed.get(), "a thread has entered below the lowest stamp");
        let payload = Rc::clone(&self.stays.borrow()[&stamp]);
        payload.read();
        drop(payload);
        if !presence.rest() {
            self.remove(block, pushed);
        }
    }

    fn remove(&self, block: BlockId, pushed: &mut Option<Stamp>) {
        if pushed.take().is_some() {
            self.order.remove(block);
        }
    }

    fn perform(&self, block: BlockId, script: &[Op]) {
        let mut pushed = None;
        for op in script {
            match op {
                Stay => self.stay(block, &mut pushed),
                Evict => self.order.evict_below(self.order.next_stamp()),
                Op::Remove => self.remove(block, &mut pushed),
            }
            if pushed.is_none() || !matches!(op, Stay) {
                self.observe();
            }
        }
    }

    fn observe(&self) {
        let lowest = self.order.lowest_stamp();
        self.passed.set(self.passed.get().max(lowest));
        let passed: Vec<_> = self.stays.borrow_mut().extract_if(..lowest, |_, _| true).collect();
        let all_have_left = passed.iter().all(|(_, payload)| Rc::strong_count(payload) == 1);
        assert!(all_have_left, "the lowest stamp has passed a thread in a region");
    }
}

/// Races one thread for each number in `stays`, which enters and leaves that many times, as in the paper.
pub fn run(stays: &[usize]) {
    race_scripts(false, &Vec::from_iter(stays.iter().map(|&stays| vec![Stay; stays])));
}

/// Races one thread for each script, with blocks that linger. They stay behind when their threads exit.
pub fn run_lingering(scripts: &[impl AsRef<[Op]>]) {
    race_scripts(true, scripts);
}

fn race_scripts(linger: bool, scripts: &[impl AsRef<[Op]>]) {
    let (stays, passed) = Default::default();
    let list = Observed { order: ThreadOrder::new(linger), stays, passed };
    let threads = Vec::from_iter(scripts.iter().map(|script| (list.order.add_block(), script)));
    race_each(&threads, |&(block, script)| list.perform(block, script.as_ref()));
    if linger {
        list.order.evict_below(list.order.next_stamp());
    }
    list.observe();
    assert!(list.stays.borrow().is_empty(), "the lowest stamp lags although all have left");
}
