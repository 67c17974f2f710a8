//! The model, on programs whose outcome can be worked out by hand.

#![cfg(reclaim_sim)]

use reclaim_core::const_thread_local;
use reclaim_core::sync::Ordering::Relaxed;
use reclaim_core::sync::simulated::with_machine;
use reclaim_core::sync::{AtomicU64, Serial};
use simulator::{Counts, Limit, Model, count_operation, is_over, simulate};
use std::cell::{Cell, RefCell};
use std::time::Duration;

#[global_allocator]
static ALLOCATOR: simulator::Allocator = simulator::Allocator;

const MODEL: Model = Model {
    sockets: 2,
    access_ns: 1.0,
    locked_ns: 10.0,
    near_ns: 50.0,
    far_ns: 200.0,
    spin_ns: 1.0,
    barrier_ns: 1000.0,
};
const LENGTH: Duration = Duration::from_micros(200);

#[derive(Default)]
#[repr(align(64))]
struct Line([AtomicU64; 8]);

#[derive(Debug, PartialEq)]
struct Outcome {
    /// Of each thread.
    operations: Vec<u64>,
    counts: Counts,
}

impl Outcome {
    #[track_caller]
    fn assert_ns_between_operations(&self, expected: f64) {
        let ns = LENGTH.as_nanos() as f64 / self.operations.iter().sum::<u64>() as f64;
        assert!((ns / expected - 1.0).abs() < 0.03, "{ns} ns, and not {expected}");
    }
}

/// Repeats `operation` on each thread, which is given its number and many shared lines.
fn repeat(model: Model, threads: usize, seed: u64, operation: fn(usize, &[Line])) -> Outcome {
    let outcome = simulate(&model, seed, |simulation| {
        let lines = &simulation.alone(|| Vec::from_iter((0..8192).map(|_| Line::default())));
        simulation.run(|run| {
            let spawn = |number| {
                run.spawn(move || {
                    while !is_over() {
                        operation(number, lines);
                        count_operation();
                    }
                })
            };
            let ids = Vec::from_iter((0..threads).map(spawn));
            run.advance(Limit::Time(run.now() + LENGTH));
            let operations = ids.iter().map(|&id| run.work(id).operations).collect();
            Outcome { operations, counts: run.take_counts() }
        })
    });
    outcome.unwrap()
}

fn increment_by_exchange(_: usize, lines: &[Line]) {
    let word = &lines[0].0[0];
    let mut seen = word.load(Relaxed);
    while let Err(now) = word.compare_exchange(seen, seen + 1, Relaxed, Relaxed) {
        seen = now;
    }
}

#[test]
fn readers_and_writers_of_their_own_lines_scale() {
    let outcome = repeat(MODEL, 8, 1, |number, lines| {
        lines[100].0[0].load(Relaxed);
        lines[number].0[0].fetch_add(1, Relaxed);
    });
    outcome.assert_ns_between_operations(11.0 / 8.0);
    assert_eq!(outcome.counts.transfers, 0);
}

#[test]
fn transfers_of_one_line_take_turns_and_cost_more_between_sockets() {
    // The spin keeps a thread from using the line twice in its turn.
    let write_own_word = |number: usize, lines: &[Line]| {
        lines[0].0[number].fetch_add(1, Relaxed);
        with_machine(|machine| machine.spin(250));
    };
    for (sockets, ns) in [(1, 50.0), (8, 200.0)] {
        let outcome = repeat(Model { sockets, ..MODEL }, 8, 1, write_own_word);
        outcome.assert_ns_between_operations(ns);
        let [cause] = outcome.counts.contention[..] else { panic!("{outcome:?}") };
        assert_eq!(cause.file, file!());
    }
}

#[test]
fn a_write_costs_each_reader_one_transfer() {
    let outcome = repeat(MODEL, 5, 1, |number, lines| {
        if number == 0 {
            simulator::sleep(LENGTH * 2 / 3);
            lines[0].0[0].store(1, Relaxed);
        } else {
            lines[0].0[1].load(Relaxed);
        }
    });
    assert_eq!(outcome.counts.transfers, 1 + 4);
}

#[test]
fn lines_that_do_not_fit_the_cache_are_fetched_again() {
    let read_all = |_: usize, lines: &[Line]| {
        for line in lines.iter().cycle().take_while(|_| !is_over()) {
            line.0[0].load(Relaxed);
            count_operation();
        }
    };
    let model = Model { access_ns: 0.5, near_ns: 5.0, ..MODEL };
    repeat(model, 1, 1, read_all).assert_ns_between_operations(5.5);
}

#[test]
fn a_barrier_delays_the_other_threads() {
    let outcome = repeat(MODEL, 2, 1, |number, lines| match number {
        0 => _ = with_machine(|machine| machine.fence_all_threads()),
        _ => _ = lines[0].0[0].load(Relaxed),
    });
    outcome.assert_ns_between_operations(1.0 / 0.9);
    assert!(outcome.counts.barriers.abs_diff(200) <= 1, "{outcome:?}");
}

#[test]
fn exchanges_fail_only_under_contention_and_the_seed_decides_which() {
    let run = |threads, seed| repeat(MODEL, threads, seed, increment_by_exchange);
    assert_eq!(run(1, 1).counts.failed_exchanges, 0);
    assert!(run(6, 1).counts.failed_exchanges > 100);
    assert_eq!(run(6, 1), run(6, 1));
    assert_ne!(run(6, 1), run(6, 2));
}

#[test]
fn each_thread_has_its_own_locals_and_each_simulation_its_own_serials() {
    static SERIAL: Serial = Serial::new();
    const_thread_local! {
        static LOCAL: Cell<usize> = Cell::new(100);
    }
    for _ in 0..2 {
        let seen = RefCell::new(Vec::with_capacity(3));
        let work = || {
            LOCAL.with(|local| local.set(local.get() + SERIAL.draw()));
            simulator::park();
            seen.borrow_mut().push(LOCAL.with(Cell::get));
        };
        let result = simulate(&MODEL, 1, |simulation| {
            simulation.run(|threads| {
                (0..3).for_each(|_| _ = threads.spawn(work));
                threads.advance(Limit::Quiet);
            });
        });
        result.unwrap();
        assert_eq!(seen.into_inner(), [100, 101, 102]);
    }
}

#[test]
#[should_panic(expected = "in a virtual thread")]
fn a_panic_reaches_the_caller() {
    repeat(MODEL, 3, 1, |number, lines| {
        increment_by_exchange(number, lines);
        assert!(number != 1, "in a virtual thread");
    });
}
