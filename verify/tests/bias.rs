//! `BiasedEras` in the biased state, and with a barrier that is refused.

#![cfg(all(target_os = "linux", not(any(reclaim_loom, reclaim_shuttle, miri, tsan))))]

use reclaim_core::Reclaimer;
use reclaim_core::conformance::kit::{
    GARBAGE_BOUND, Ledger, Probe, on_another_thread, stop_clock, while_paused,
};
use reclaim_ds::RcuCell;
use reclaim_era::{BiasedEras, Config};

type Cell = RcuCell<Probe, BiasedEras>;

fn cell(ledger: &Ledger) -> Cell {
    RcuCell::new_in(ledger.probe(0), BiasedEras::isolated())
}

/// Reads until this thread has a bias, and returns the number of reads.
fn earn_bias(cell: &Cell) -> Option<usize> {
    (1..=100_000).find(|_| {
        drop(cell.load());
        cell.domain().is_biased()
    })
}

/// Gives the calling thread's later `membarrier` calls this `outcome`, for good. Emulators have no
/// such filters, and the test is skipped there.
fn filter_barrier(outcome: u32) -> bool {
    use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, BPF_W, c_ulong};
    let step = |code: u32, k, jf| libc::sock_filter { code: code as u16, jt: 0, jf, k };
    let mut steps = [
        step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        step(BPF_JMP | BPF_JEQ, libc::SYS_membarrier as u32, 1),
        step(BPF_RET, outcome, 0),
        step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
    ];
    let program = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
    let (yes, unused, mode): (c_ulong, c_ulong, c_ulong) = (1, 0, libc::SECCOMP_MODE_FILTER.into());
    // SAFETY: the kernel only reads the program, which outlives the call.
    let is_installed = unsafe {
        libc::prctl(libc::PR_SET_NO_NEW_PRIVS, yes, unused, unused, unused) == 0
            && libc::prctl(libc::PR_SET_SECCOMP, mode, &raw const program) == 0
    };
    if !is_installed {
        eprintln!("skipped: no seccomp filter can be installed");
    }
    is_installed
}

const REFUSE: u32 = libc::SECCOMP_RET_ERRNO | libc::EPERM as u32;

#[test]
fn a_sleeper_loses_its_bias_to_a_flush_and_must_earn_it_again() {
    let ledger = Ledger::default();
    let cell = cell(&ledger);
    while_paused(
        &mut |pause| {
            let first = earn_bias(&cell).expect("this system has the barrier");
            assert!(first > 4000, "{first} reads have earned a bias");
            pause();
            assert!(!cell.domain().is_biased());
            assert!(earn_bias(&cell).is_some_and(|second| second > 2 * first));
        },
        &mut || {
            cell.store(ledger.probe(1));
            cell.domain().flush();
            assert_eq!(ledger.alive(), 1);
        },
    );
}

#[test]
fn a_biased_sleeper_holds_nothing_back_from_a_busy_writer() {
    stop_clock();
    let (ledger, filler) = (Ledger::default(), Ledger::default());
    let cell = cell(&filler);
    (0..2000).for_each(|id| cell.store(filler.probe(id)));
    let domain = cell.domain();
    let mut existing = Vec::from_iter((0..10_000).map(|id| domain.alloc(ledger.probe(id))));
    while_paused(
        &mut |pause| {
            assert!(earn_bias(&cell).is_some());
            pause();
        },
        &mut || {
            for node in existing.drain(..) {
                node.retire();
                assert!(domain.stats().pending() < GARBAGE_BOUND as u64, "{:?}", domain.stats());
            }
        },
    );
}

#[test]
fn a_biased_reader_that_stalls_keeps_its_value_and_nothing_newer() {
    let ledger = Ledger::default();
    let cell = cell(&ledger);
    while_paused(
        &mut |pause| {
            assert!(earn_bias(&cell).is_some());
            let stalled = cell.load();
            pause();
            assert_eq!(stalled.id(), 0);
        },
        &mut || {
            (1..10_000).for_each(|id| cell.store(ledger.probe(id)));
            cell.domain().flush();
            assert!((2..=3).contains(&ledger.alive()) && ledger.peak() < GARBAGE_BOUND);
        },
    );
}

#[test]
fn where_the_barrier_is_refused_no_thread_earns_a_bias() {
    on_another_thread(&mut || {
        if filter_barrier(REFUSE) {
            let ledger = Ledger::default();
            let cell = cell(&ledger);
            assert_eq!(earn_bias(&cell), None);
            on_another_thread(&mut || cell.store(ledger.probe(1)));
            assert_eq!(ledger.alive(), 1);
        }
    });
}

#[test]
fn a_barrier_that_fails_later_holds_garbage_back_until_the_sleeper_wakes() {
    let ledger = Ledger::default();
    let cell = cell(&ledger);
    assert!(earn_bias(&cell).is_some());
    let mut is_filtered = false;
    on_another_thread(&mut || {
        is_filtered = filter_barrier(REFUSE);
        cell.store(ledger.probe(1));
        cell.domain().flush();
    });
    if is_filtered {
        assert_eq!(ledger.alive(), 2, "a value was dropped on trust");
        assert_eq!(earn_bias(&cell), None);
        on_another_thread(&mut || cell.domain().flush());
        assert_eq!(ledger.alive(), 1);
    }
}

/// Runs the test `name` alone in a new process, unless this is that process. Says whether it is.
fn is_alone(name: &str) -> bool {
    const MARK: &str = "RECLAIM_TEST_IS_ALONE";
    if std::env::var_os(MARK).is_some() {
        return true;
    }
    let mut test = std::process::Command::new(std::env::current_exe().unwrap());
    match test.args(["--exact", name]).env(MARK, "1").output() {
        Ok(output) if output.stdout.is_empty() => {
            eprintln!("skipped: the program needs an emulator")
        }
        Ok(output) => {
            let report = String::from_utf8_lossy(&output.stdout);
            assert!(report.contains(" 1 passed"), "{}\n{report}", output.status);
        }
        Err(error) => eprintln!("skipped: {error}"),
    }
    false
}

#[test]
fn a_process_makes_about_a_hundred_barriers_a_second() {
    if !is_alone("a_process_makes_about_a_hundred_barriers_a_second") {
        return;
    }
    let (ledger, start) = (Ledger::default(), std::time::Instant::now());
    let mut config = Config::default();
    config.bias_threshold = 1;
    let cell = RcuCell::new_in(ledger.probe(0), BiasedEras::with_config(config));
    let mut revocations = 0;
    for id in 0..1000 {
        (0..100).for_each(|_| drop(cell.load()));
        revocations += u128::from(cell.domain().is_biased());
        on_another_thread(&mut || {
            cell.store(ledger.probe(id));
            cell.domain().collect();
        });
        assert_eq!(ledger.alive(), 1, "a value has waited for the sleeping reader");
    }
    let allowed = 12 + start.elapsed().as_millis() / 10;
    assert!((1..=allowed).contains(&revocations), "{revocations} barriers, of {allowed} allowed");
}

#[test]
fn a_process_that_has_disabled_the_barrier_never_calls_it() {
    if is_alone("a_process_that_has_disabled_the_barrier_never_calls_it") {
        reclaim::disable_process_barrier();
        makes_no_barrier_call(BiasedEras::default);
        makes_no_barrier_call(BiasedEras::isolated);
    }
}

/// The call would end the process.
fn makes_no_barrier_call<R: Reclaimer>(domain: fn() -> R) {
    on_another_thread(&mut || {
        filter_barrier(libc::SECCOMP_RET_KILL_PROCESS);
        let ledger = Ledger::default();
        let cell = RcuCell::new_in(ledger.probe(0), domain());
        (0..10_000).for_each(|_| drop(cell.load()));
        on_another_thread(&mut || cell.store(ledger.probe(1)));
        cell.domain().flush();
        assert_eq!(ledger.alive(), 1);
    });
}

fn without_barrier() -> BiasedEras {
    let mut config = Config::default();
    config.process_barrier = false;
    BiasedEras::with_config(config)
}

macro_rules! tests {
    (biased_eras, $scheme:ty) => {
        tests!(biased_eras, $scheme, without_barrier);
    };
    ($name:ident, $scheme:ty) => {
        tests!($name, $scheme, <$scheme>::isolated);
    };
    ($name:ident, $scheme:ty, $domain:expr) => {
        #[test]
        fn $name() {
            makes_no_barrier_call::<$scheme>($domain);
        }
    };
}

mod no_barrier_call {
    use super::*;

    verify::for_each_scheme!(tests);
}
