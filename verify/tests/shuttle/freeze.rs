//! Lock-freedom: wherever one thread stops, the others finish.
//!
//! A *round* is one seeded schedule of three threads. It is run again and again, with the first
//! thread frozen one step later each time, until that thread has no step left. The thread thaws when
//! the others have exited, so the workload's own checks also cover the longest possible stall.

use crate::{Workload, iterations, run, seed};
use shuttle::scheduler::{DataSource, RandomDataSource, Schedule, Scheduler, Task, TaskId};
use shuttle::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::cell::Cell;
use std::rc::Rc;
use verify::model::{Freed, race_each};

/// Shuttle numbers threads as they are spawned, after the main one.
const MAIN: usize = 0;
const VICTIM: usize = 1;
/// How many steps the others may take beside the frozen thread: many times what they need.
const TIMEOUT: usize = 20_000;
/// How many of the random schedules that a workload gets count as one round.
const ITERATIONS_PER_ROUND: usize = 50;

/// Where a frozen thread has kept the others from finishing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blocker {
    seed: u64,
    step: usize,
}

struct Freezer {
    seed: u64,
    random: RandomDataSource,
    /// The victim's steps before it freezes, or `None` before the first execution.
    freeze_at: Option<usize>,
    victim_steps: usize,
    steps_while_frozen: usize,
    blocker: Rc<Cell<Option<Blocker>>>,
}

impl Scheduler for Freezer {
    fn new_execution(&mut self) -> Option<Schedule> {
        let ran_out = self.freeze_at.is_some_and(|step| self.victim_steps <= step);
        if ran_out || self.blocker.get().is_some() {
            return None;
        }
        self.freeze_at = Some(self.freeze_at.map_or(0, |step| step + 1));
        (self.victim_steps, self.steps_while_frozen) = (0, 0);
        self.random = RandomDataSource::initialize(self.seed);
        Some(Schedule::new(self.seed))
    }

    fn next_task(&mut self, runnable: &[&Task], _: Option<TaskId>, _: bool) -> Option<TaskId> {
        let mut ids = Vec::from_iter(runnable.iter().map(|task| usize::from(task.id())));
        // The main thread only sets up, spawns, joins and checks.
        if ids.contains(&MAIN) {
            return Some(MAIN.into());
        }
        if self.freeze_at == Some(self.victim_steps) && ids.contains(&VICTIM) && ids.len() > 1 {
            self.steps_while_frozen += 1;
            if self.steps_while_frozen <= TIMEOUT {
                ids.retain(|&id| id != VICTIM);
            } else {
                self.blocker.set(Some(Blocker { seed: self.seed, step: self.victim_steps }));
            }
        }
        // The victim runs ahead, so that the others still have work to do wherever it freezes.
        let runs_ahead = ids.contains(&VICTIM) && self.next_u64().is_multiple_of(2);
        let id = if runs_ahead { VICTIM } else { ids[self.next_u64() as usize % ids.len()] };
        self.victim_steps += usize::from(id == VICTIM);
        Some(id.into())
    }

    fn next_u64(&mut self) -> u64 {
        self.random.next_u64()
    }
}

/// Freezes a thread of `workload` at each of its steps, in `weight` times the usual rounds.
pub fn find_blocker(weight: usize, workload: Workload) -> Option<Blocker> {
    (0..(weight * iterations()).div_ceil(ITERATIONS_PER_ROUND)).find_map(|round| {
        let seed = seed().rotate_left(32).wrapping_add(round as u64);
        let blocker = Rc::default();
        let freezer = Freezer {
            seed,
            random: RandomDataSource::initialize(seed),
            freeze_at: None,
            victim_steps: 0,
            steps_while_frozen: 0,
            blocker: Rc::clone(&blocker),
        };
        run(freezer, Freed::Kept, move || workload(3..=3));
        blocker.get()
    })
}

#[test]
fn a_spin_lock_is_caught() {
    let blocker = find_blocker(10, |threads| {
        let locked = AtomicBool::new(false);
        race_each(&vec![(); *threads.end()], |()| {
            while locked.swap(true, SeqCst) {}
            locked.store(false, SeqCst);
        });
    });
    assert!(blocker.is_some_and(|blocker| blocker.step > 0), "{blocker:?}");
}
