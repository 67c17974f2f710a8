//! Finding threads that have gone idle without a word.
//!
//! Now and then a thread notes how far a few others have got, and later looks again. One that has
//! retired nothing since has its garbage taken over. One that has not used the domain at all is
//! dropped from the active list, so that scans pass it by. A wrong guess costs only a little time.

use super::{RecordId, Thread};
use crate::scheme::Scheme;
use crate::sync::{Cell, MODEL};
use std::array;

/// The most records that one round notes.
const SUSPECTS: usize = if MODEL { 2 } else { 8 };
/// The most records that it visits to find those.
const VISITS: usize = 32;
/// A round is due after this many leaves, or this many looks at the garbage.
const REST_LEAVES: u64 = 2048;
const REST_LOOKS: u64 = 32;
/// An active list of up to this many is scanned faster than it could be kept tidy.
const SMALL_ACTIVE_LIST: u32 = 4;

#[derive(Clone, Copy)]
struct Suspect {
    record_id: RecordId,
    /// The position of its retire list's end.
    enlisted: u64,
    /// Its count of looks, if the round wanted to shorten the active list.
    looks: Option<u64>,
}

pub(crate) struct IdleCheck {
    /// The counts of leaves and of looks at which the next round is due.
    due: Cell<(u64, u64)>,
    /// The count of retires at the last round.
    retired: Cell<u64>,
    /// Where the next round starts.
    next: Cell<RecordId>,
    suspects: Cell<[Option<Suspect>; SUSPECTS]>,
}

impl IdleCheck {
    /// The idle check of the record at `record_id`. Starting there spreads the idle checks over the active list.
    pub(crate) fn new(record_id: RecordId) -> Self {
        Self {
            due: Cell::new((REST_LEAVES, REST_LOOKS)),
            retired: Cell::new(0),
            next: Cell::new(record_id),
            suspects: Cell::new([None; SUSPECTS]),
        }
    }

    /// Makes the next round due.
    pub(super) fn hurry(&self) {
        self.due.set((0, 0));
    }
}

impl<S: Scheme> Thread<S> {
    /// Counts a look at the garbage, and goes a round if one is due.
    #[inline(never)]
    pub(super) fn check_for_idle_threads(&self) {
        let (leaves, looks) = self.idle_check.due.get();
        let is_due = self.nesting.looks.add(1) >= looks || self.schedule.leaves() >= leaves;
        if is_due && self.is_prompt() && !self.is_collecting() {
            self.go_a_round();
        }
    }

    #[cold]
    fn go_a_round(&self) {
        self.idle_check
            .due
            .set((self.schedule.leaves() + REST_LEAVES, self.nesting.looks.get() + REST_LOOKS));
        let active_list = &self.shared().registry.active_list;
        // Only a thread with garbage scans the active list, and so has a reason to shorten it. The others
        // keep off the lines that readers write.
        let has_retired =
            self.idle_check.retired.replace(self.own.retired.get()) != self.own.retired.get();
        let is_scanning = has_retired || self.has_garbage();
        let wants_shorter = is_scanning && active_list.active() > SMALL_ACTIVE_LIST;

        for suspect in self.idle_check.suspects.replace([None; SUSPECTS]).into_iter().flatten() {
            let record = active_list.get(suspect.record_id);
            if record.own.list.enlisted() != suspect.enlisted {
                continue;
            }
            let is_still = suspect.looks.is_some_and(|looks| looks == record.nesting.looks.get());
            if is_still && self.dismiss(record) {
                // Idle threads seldom come alone.
                self.idle_check.hurry();
            } else {
                self.take_over(record);
            }
        }

        let start = self.idle_check.next.get();
        let wrapped = active_list
            .starting_at(RecordId::FIRST)
            .take_while(|&(record_id, _)| record_id < start);
        let mut suspects = (active_list.starting_at(start).chain(wrapped).take(VISITS))
            .inspect(|&(record_id, _)| self.idle_check.next.set(record_id.next()))
            .filter(|&(record_id, record)| {
                record_id != self.record_id() && (wants_shorter || record.own_garbage() > 0)
            })
            .map(|(record_id, record)| Suspect {
                record_id,
                enlisted: record.own.list.enlisted(),
                looks: wants_shorter.then(|| record.nesting.looks.get()),
            });
        self.idle_check.suspects.set(array::from_fn(|_| suspects.next()));
    }

    /// Drops `record` from the active list and takes over its garbage, if the scheme calls it idle.
    pub(crate) fn dismiss(&self, record: &Self) -> bool {
        let is_idle = || self.scheme().is_idle(record.announcement());
        let dismissed = self.shared().registry.active_list.dismiss(record.listing(), is_idle);
        if dismissed {
            self.take_over(record);
        }
        dismissed
    }
}
