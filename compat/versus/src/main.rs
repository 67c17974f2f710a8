//! Prints what the same code costs on the original crossbeam-epoch and on ours.
//! `cargo xtask compat --measure` runs it.
//!
//! The two take turns in many short rounds. A ratio is the median of the rounds' own ratios.

use std::sync::Barrier;
use std::thread;
use std::time::Instant;

mod original {
    use crossbeam_epoch as epoch;
    include!("workloads.rs");
}

mod reclaim {
    use ours as epoch;
    include!("workloads.rs");
}

const ROUNDS: usize = 101;
const OPERATIONS: u32 = 50_000;

/// A workload on the original, and on ours.
macro_rules! both {
    ($name:ident) => {
        [original::$name, reclaim::$name]
    };
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The nanoseconds of one operation, while `threads` threads all do it.
fn time(workload: fn(u32), threads: usize) -> f64 {
    let start = Barrier::new(threads);
    let work = || {
        workload(OPERATIONS / 10);
        start.wait();
        let began = Instant::now();
        workload(OPERATIONS);
        began.elapsed().as_secs_f64() * 1e9 / f64::from(OPERATIONS)
    };
    thread::scope(|scope| {
        let workers = Vec::from_iter((0..threads).map(|_| scope.spawn(work)));
        let times = workers.into_iter().map(|worker| worker.join().expect("a workload panicked"));
        times.sum::<f64>() / threads as f64
    })
}

fn compare_times(title: &str, workloads: [fn(u32); 2], target: Option<f64>) {
    for threads in [1, 2] {
        let rounds = Vec::from_iter((0..ROUNDS).map(|round| {
            let mut times = [0.0; 2];
            for turn in [round % 2, 1 - round % 2] {
                times[turn] = time(workloads[turn], threads);
            }
            times
        }));
        let [original, ours] = [0, 1].map(|side| median(rounds.iter().map(|times| times[side])));
        let ratio = median(rounds.iter().map(|[original, ours]| ours / original));
        let verdict = target.map_or_else(String::new, |target| {
            format!("  target {target:.1}: {}", if ratio <= target { "met" } else { "missed" })
        });
        let title = format!("{title}, {threads} thread(s), ns");
        println!("{title:<56}{original:>10.1}{ours:>10.1}{ratio:>7.2}{verdict}");
    }
}

fn compare_counts(title: &str, workloads: [fn() -> usize; 2]) {
    let [original, ours] = workloads.map(|workload| workload());
    println!("{title:<56}{original:>10}{ours:>10}");
}

fn main() {
    println!("{:<56}{:>10}{:>10}{:>7}", "", "original", "reclaim", "ratio");
    compare_times("pin", both!(pin), Some(1.0));
    compare_times("pin and defer_destroy", both!(pin_and_destroy), Some(0.7));
    compare_times("pin, and defer a function that frees", both!(pin_and_defer), None);
    compare_times("pin, defer_destroy and flush", both!(pin_destroy_and_flush), None);
    compare_counts("most 1 MiB values alive, replacing one in a loop", both!(peak_of_large_values));
    compare_counts("values left after 10 rare replacements", both!(left_by_a_rare_writer));
    compare_counts("most destructors in one call after a stall", both!(longest_call_after_a_stall));
}
