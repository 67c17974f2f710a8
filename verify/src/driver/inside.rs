//! Lets a check act from inside a call: in its closure, between the steps of its iteration, or in a
//! destructor that it runs.

use reclaim_core::conformance::kit::{Ledger, Probe};
use std::cell::RefCell;
use std::rc::Rc;

/// Where user code is running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    /// In a closure that the call was given.
    Closure,
    /// An iteration has yielded this key.
    Item(usize),
    /// In the destructor of a value.
    Destructor,
}

type Action = Rc<dyn Fn(Moment)>;

thread_local!(static ACTION: RefCell<Option<Action>> = const { RefCell::new(None) });

/// Has this thread do `action` at every such moment from now on, or nothing.
pub fn act_inside(action: Option<Action>) {
    ACTION.set(action);
}

pub(super) fn reached(moment: Moment) {
    let action = ACTION.try_with(|action| action.borrow().clone()).ok().flatten();
    action.inspect(|action| action(moment));
}

/// Makes the values of one container.
pub(super) struct Values(pub(super) Ledger);

impl Values {
    pub(super) fn of(&self, id: usize) -> Probe {
        self.0.acting(id, || reached(Moment::Destructor))
    }

    pub(super) fn in_closure(&self, id: usize) -> Probe {
        reached(Moment::Closure);
        self.of(id)
    }

    pub(super) fn successor(&self, value: &Probe) -> Probe {
        self.in_closure(value.id() + 1)
    }
}

pub(super) fn is_even(_: &usize, value: &Probe) -> bool {
    reached(Moment::Closure);
    value.id().is_multiple_of(2)
}

/// Adds a value that an iteration has yielded to the sum of those before it.
pub(super) fn add_item(sum: usize, key: usize, value: usize) -> usize {
    reached(Moment::Item(key));
    sum.wrapping_add(value)
}
