//! GuardPtr and Cell: threads read one shared value, and perhaps replace it.

use anyhow::Result;

use super::{Action, Filled, Job, Mix, Regions, Tally, Tracked, Worker, drive};
use crate::case::Case;

/// What the cell holds at all times. Freed memory is unlikely to.
const CONTENT: u64 = 0x5eed_0fce_1150_0007;

/// One shared value.
pub trait Load: Regions {
    /// Protects the value, reads it, and lets go.
    fn load(&self) -> u64;

    /// As [`load`](Self::load), for a library that can use what the caller's region has.
    #[inline(always)]
    fn load_in(&self, _region: Option<&Self::Region<'_>>) -> u64 {
        self.load()
    }
}

/// One shared value that can be replaced.
pub trait Store: Load {
    /// Replaces the value and retires the old one.
    fn store(&self, value: Tracked);
}

/// A job that only reads the cell that `make` builds.
pub fn reading<C: Load>(case: &Case, make: impl FnOnce(Tracked) -> C) -> Filled {
    let (reading, tally) = Reading::new(case, make);
    (Box::new(reading), tally)
}

/// The same, for a cell without regions that `read` reads.
pub fn reading_by<C: Send + Sync + 'static>(
    case: &Case,
    make: impl FnOnce(Tracked) -> C,
    read: impl Fn(&C) -> u64 + Send + Sync + 'static,
) -> Filled {
    struct By<C, F>(C, F);

    impl<C: Send + Sync + 'static, F: Send + Sync + 'static> Regions for By<C, F> {
        type Region<'a> = ();

        fn region(&self) {}
    }

    impl<C: Send + Sync + 'static, F: Fn(&C) -> u64 + Send + Sync + 'static> Load for By<C, F> {
        #[inline(always)]
        fn load(&self) -> u64 {
            (self.1)(&self.0)
        }
    }

    reading(case, |value| By(make(value), read))
}

/// A job that replaces the value in the case's share of operations, and in all of a writer's.
pub fn updating<C: Store>(case: &Case, make: impl FnOnce(Tracked) -> C) -> Filled {
    let (reading, tally) = Reading::new(case, make);
    (Box::new(Updating { reading, mix: Mix::new(case) }), tally)
}

struct Reading<C> {
    cell: C,
    region: u32,
}

impl<C: Load> Reading<C> {
    fn new(case: &Case, make: impl FnOnce(Tracked) -> C) -> (Self, Tally) {
        let mut tally = Tally::default();
        (Self { cell: make(tally.track(CONTENT)), region: case.region }, tally)
    }

    #[inline(always)]
    fn read(&self, region: Option<&C::Region<'_>>, tally: &mut Tally) {
        tally.wrong_reads += u64::from(self.cell.load_in(region) != CONTENT);
    }
}

impl<C: Load> Job for Reading<C> {
    #[inline(never)]
    fn run(&self, worker: &mut Worker, operations: u32) {
        drive(&self.cell, self.region, worker, operations, |worker, region| {
            self.read(region, &mut worker.tally);
        });
    }

    fn verify(&self, total: &Tally) -> Result<()> {
        let mut found = Tally::default();
        self.read(None, &mut found);
        total.expect(&found)
    }
}

struct Updating<C> {
    reading: Reading<C>,
    mix: Mix,
}

impl<C: Store> Job for Updating<C> {
    fn run(&self, worker: &mut Worker, operations: u32) {
        if self.mix.updates == 0 {
            return self.reading.run(worker, operations);
        }
        let (Reading { cell, region }, mix) = (&self.reading, self.mix);
        drive(cell, *region, worker, operations, |worker, region| {
            match mix.draw(&mut worker.rng).0 {
                Action::Read => self.reading.read(region, &mut worker.tally),
                Action::Insert | Action::Remove => cell.store(worker.tally.track(CONTENT)),
            }
        });
    }

    fn write(&self, worker: &mut Worker, operations: u32) {
        for _ in 0..operations {
            self.reading.cell.store(worker.tally.track(CONTENT));
            super::count_if_simulated();
        }
    }

    fn verify(&self, total: &Tally) -> Result<()> {
        self.reading.verify(total)
    }
}
