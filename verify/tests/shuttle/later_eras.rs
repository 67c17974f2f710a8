//! A search of `FlatMap` that meets nodes from after the era in which it began, which its region does not cover.
//!
//! Whole writes must fall between two steps of the search, twice in a row. The usual schedulers hardly ever do that.

use crate::{iterations, run, seed};
use reclaim_core::Reclaimer;
use reclaim_era::Eras;
use shuttle::scheduler::{DataSource, RandomDataSource, Schedule, Scheduler, Task, TaskId};
use verify::Eager;
use verify::model::flat::{Flat, map};
use verify::model::{self, Freed, Payload};

/// Lets the newest thread interrupt the others at random steps, and go on until it yields.
struct Interruptions {
    random: RandomDataSource,
    executions_left: usize,
}

impl Scheduler for Interruptions {
    fn new_execution(&mut self) -> Option<Schedule> {
        self.executions_left = self.executions_left.checked_sub(1)?;
        Some(Schedule::new(self.random.reinitialize()))
    }

    fn next_task(
        &mut self,
        runnable: &[&Task],
        current: Option<TaskId>,
        is_yielding: bool,
    ) -> Option<TaskId> {
        let ids = || runnable.iter().map(|task| task.id());
        let goes_on = current == ids().max() && !is_yielding;
        if goes_on || self.next_u64().is_multiple_of(8) { ids().max() } else { ids().min() }
    }

    fn next_u64(&mut self) -> u64 {
        self.random.next_u64()
    }
}

/// Inserts each key, and then frees what can be freed, which ends the era. At the end it yields.
fn insert_and_flush(map: &Flat<Eras>, keys: &[u64]) {
    for &key in keys {
        map.insert(key, Payload::new(key));
        map.domain().flush();
    }
    shuttle::thread::yield_now();
}

/// Looks up the last of the `initial` keys, while another thread inserts the `later` ones, two at a time.
fn look_up_among_insertions(initial: &'static [u64], later: &'static [u64]) {
    let random = RandomDataSource::initialize(seed());
    run(Interruptions { random, executions_left: 10 * iterations() }, Freed::Kept, move || {
        let (map, key) = (map(Eras::eager()), initial[initial.len() - 1]);
        insert_and_flush(&map, initial);
        let reader = || assert_eq!(map.get(&key).expect("the key stays").read(), key);
        let writer = || later.chunks(2).for_each(|keys| insert_and_flush(&map, keys));
        model::race(&[&reader, &writer]);
    });
}

#[test]
fn an_entry_of_a_later_era_stays_protected() {
    look_up_among_insertions(&[0], &[0; 4]);
}

/// The key's table is below a branch. Each odd key replaces it.
#[test]
fn a_table_of_a_later_era_stays_protected() {
    look_up_among_insertions(&[0, 6, 1], &[0, 5, 3, 7]);
}
