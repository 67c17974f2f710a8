//! The shipped code under shuttle, which samples the schedules of more threads than loom can
//! exhaust. Every atomic is sequentially consistent here. Run it with `cargo xtask shuttle`.
#![cfg(reclaim_shuttle)]

mod freeze;
mod later_eras;
mod stalls;
mod workloads;

use shuttle::scheduler::{PctScheduler, RandomScheduler, Scheduler};
use shuttle::{Config, FailurePersistence, MaxSteps, Runner};
use stalls::Stalls;
use std::env;
use std::ops::RangeInclusive;
use verify::model::{Freed, Poisoning, Setting, execute};

#[global_allocator]
static ALLOCATOR: Poisoning = Poisoning;

/// A model, given the numbers of threads to choose from.
type Workload = fn(RangeInclusive<usize>);

/// The most ordering constraints that PCT combines to expose a bug.
const PCT_DEPTH: usize = 5;

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |value| value.parse().expect("a whole number"))
}

fn seed() -> u64 {
    setting("MODEL_SEED", 0)
}

fn iterations() -> usize {
    setting("MODEL_ITERATIONS", 200) as usize
}

fn run(
    scheduler: impl Scheduler + 'static,
    freed: Freed,
    model: impl Fn() + Send + Sync + 'static,
) {
    let mut config = Config::new();
    // A failure is repeated from its seed.
    config.failure_persistence = FailurePersistence::None;
    config.max_steps = MaxSteps::FailAfter(200_000);
    config.silence_warnings = true;
    let setting = Setting { reversed: false, freed };
    Runner::new(scheduler, config).run(move || execute(setting, &model));
}

/// Runs `workload` on four to eight threads. A quarter of the schedules are uniformly random, a
/// quarter are PCT's, and half are those of [`Stalls`].
fn explore(iterations: usize, workload: Workload) {
    let model = move || workload(4..=8);
    let each = iterations.div_ceil(8);
    for (offset, freed) in [(0, Freed::Kept), (1 << 63, Freed::Reused)] {
        let seed = seed() ^ offset;
        run(RandomScheduler::new_from_seed(seed, each), freed, model);
        run(Stalls::new(seed, 2 * each), freed, model);
        run(PctScheduler::new_from_seed(seed, PCT_DEPTH, each), freed, model);
    }
}

/// Declares both kinds of test for a workload, which gets `$weight` times the usual schedules.
macro_rules! workload_tests {
    ($module:ident, $weight:literal, $workload:expr) => {
        mod $module {
            #[test]
            fn random_schedules() {
                crate::explore($weight * crate::iterations(), $workload);
            }

            #[test]
            fn a_frozen_thread_stops_nobody() {
                let blocker = crate::freeze::find_blocker($weight, $workload);
                assert!(blocker.is_none(), "the others wait for a frozen thread: {blocker:?}");
            }
        }
    };
}

workload_tests!(stamp_it_list, 50, crate::workloads::list);
workload_tests!(stamp_it_eviction, 50, crate::workloads::lingering_list);
workload_tests!(stamp_it_cohorts, 25, crate::workloads::cohorts);

macro_rules! scheme_tests {
    ($module:ident, $scheme:ty) => {
        mod $module {
            workload_tests!(guards, 2, crate::workloads::guards::<$scheme>);
            workload_tests!(queue, 1, crate::workloads::queue::<$scheme>);
            workload_tests!(segment_queue, 1, crate::workloads::segment_queue::<$scheme>);
            workload_tests!(flat_map, 1, crate::workloads::flat_map::<$scheme>);
            workload_tests!(flat_map_merge, 1, crate::workloads::flat_map_merge::<$scheme>);
            workload_tests!(set, 1, crate::workloads::set::<$scheme>);
            workload_tests!(map, 1, crate::workloads::map::<$scheme>);
            workload_tests!(skip_map, 1, crate::workloads::skip_map::<$scheme>);
            workload_tests!(cell, 1, crate::workloads::cell::<$scheme>);
            workload_tests!(counted, 1, crate::workloads::counted::<$scheme>);

            /// A frozen thread may hold a lock.
            #[test]
            fn lock_map_in_random_schedules() {
                crate::explore(crate::iterations(), crate::workloads::lock_map::<$scheme>);
            }
        }
    };
}

verify::for_each_scheme!(scheme_tests);
