//! Finding threads that have gone idle without a word.
//!
//! Now and then a thread notes how far a few others have got, and later looks again. One that has
//! retired nothing since has its garbage taken over. One that has not used the domain at all is
//! dropped from the roster, so that scans pass it by. A wrong guess costs only a little time.

use super::{Seat, Thread};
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
/// A roster of up to this many is scanned faster than it could be kept tidy.
const SMALL_ROSTER: u32 = 4;

#[derive(Clone, Copy)]
struct Suspect {
    seat: Seat,
    /// The position of its retire list's end.
    enlisted: u64,
    /// Its count of looks, if the round wanted to shorten the roster.
    looks: Option<u64>,
}

pub(crate) struct Patrol {
    /// The counts of leaves and of looks at which the next round is due.
    due: Cell<(u64, u64)>,
    /// The count of retires at the last round.
    retired: Cell<u64>,
    /// Where the next round starts.
    next: Cell<Seat>,
    suspects: Cell<[Option<Suspect>; SUSPECTS]>,
}

impl Patrol {
    /// The patrol of the record at `seat`. Starting there spreads the patrols over the roster.
    pub(crate) fn new(seat: Seat) -> Self {
        Self {
            due: Cell::new((REST_LEAVES, REST_LOOKS)),
            retired: Cell::new(0),
            next: Cell::new(seat),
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
    pub(super) fn patrol(&self) {
        let (leaves, looks) = self.patrol.due.get();
        let is_due = self.nesting.looks.add(1) >= looks || self.schedule.leaves() >= leaves;
        if is_due && self.is_prompt() && !self.is_collecting() {
            self.go_a_round();
        }
    }

    #[cold]
    fn go_a_round(&self) {
        self.patrol
            .due
            .set((self.schedule.leaves() + REST_LEAVES, self.nesting.looks.get() + REST_LOOKS));
        let roster = &self.shared().registry.roster;
        // Only a thread with garbage scans the roster, and so has a reason to shorten it. The others
        // keep off the lines that readers write.
        let has_retired =
            self.patrol.retired.replace(self.own.retired.get()) != self.own.retired.get();
        let is_scanning = has_retired || self.has_garbage();
        let wants_shorter = is_scanning && roster.active() > SMALL_ROSTER;

        for suspect in self.patrol.suspects.replace([None; SUSPECTS]).into_iter().flatten() {
            let record = roster.get(suspect.seat);
            if record.own.list.enlisted() != suspect.enlisted {
                continue;
            }
            let is_still = suspect.looks.is_some_and(|looks| looks == record.nesting.looks.get());
            if is_still && self.dismiss(record) {
                // Idle threads seldom come alone.
                self.patrol.hurry();
            } else {
                self.take_over(record);
            }
        }

        let start = self.patrol.next.get();
        let wrapped = roster.starting_at(Seat::FIRST).take_while(|&(seat, _)| seat < start);
        let mut suspects = (roster.starting_at(start).chain(wrapped).take(VISITS))
            .inspect(|&(seat, _)| self.patrol.next.set(seat.next()))
            .filter(|&(seat, record)| {
                seat != self.seat() && (wants_shorter || record.own_garbage() > 0)
            })
            .map(|(seat, record)| Suspect {
                seat,
                enlisted: record.own.list.enlisted(),
                looks: wants_shorter.then(|| record.nesting.looks.get()),
            });
        self.patrol.suspects.set(array::from_fn(|_| suspects.next()));
    }

    /// Drops `record` from the roster and takes over its garbage, if the scheme calls it idle.
    pub(crate) fn dismiss(&self, record: &Self) -> bool {
        let is_idle = || self.scheme().is_idle(record.announcement());
        let dismissed = self.shared().registry.roster.dismiss(record.attendance(), is_idle);
        if dismissed {
            self.take_over(record);
        }
        dismissed
    }
}
