use crossbeam_epoch::{
    Atomic, Collector, Guard, Owned, default_collector, is_pinned, pin, unprotected,
};
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Acquire, SeqCst};
use std::sync::{Arc, Barrier};
use std::thread;
use std::time::{Duration, Instant};

/// Counts the deferred functions that have run.
#[derive(Clone, Default)]
struct Runs(Arc<AtomicUsize>);

impl Runs {
    fn function(&self) -> impl FnOnce() -> usize + Send + 'static {
        let runs = self.0.clone();
        move || runs.fetch_add(1, SeqCst)
    }

    fn count(&self) -> usize {
        self.0.load(SeqCst)
    }

    /// Flushes until `count` have run. Other tests may be pinned in the default collector meanwhile.
    fn flush_until(&self, count: usize, pin: impl Fn() -> Guard) {
        let start = Instant::now();
        while self.count() < count {
            assert!(start.elapsed() < Duration::from_secs(60), "only {} ran", self.count());
            pin().flush();
            thread::yield_now();
        }
        assert_eq!(self.count(), count);
    }
}

#[test]
fn pins_nest_and_each_handle_counts_its_own() {
    assert!(!is_pinned());
    let (outer, inner) = (pin(), pin());
    assert_eq!(outer.collector(), Some(default_collector()));
    drop(outer);
    assert!(is_pinned());
    drop(inner);

    let collector = Collector::default();
    assert!(collector != *default_collector() && collector == collector.clone());
    let (first, second) = (collector.register(), collector.register());
    let guard = first.pin();
    assert_eq!((first.is_pinned(), second.is_pinned(), is_pinned()), (true, false, false));
    assert_eq!((guard.collector(), first.collector()), (Some(&collector), &collector));
    drop(guard);
    assert!(!first.is_pinned());
}

#[test]
fn a_function_waits_for_every_thread_that_was_pinned_and_for_no_idle_one() {
    let (collector, runs, step) = (Collector::new(), Runs::default(), Barrier::new(2));
    let handle = collector.register();
    thread::scope(|scope| {
        scope.spawn(|| {
            let handle = collector.register();
            let guard = handle.pin();
            (0..2).for_each(|_| _ = step.wait());
            drop(guard);
            step.wait();
        });
        step.wait();
        handle.pin().defer(runs.function());
        (0..1000).for_each(|_| handle.pin().flush());
        let early = runs.count();
        step.wait();
        let outcome = catch_unwind(AssertUnwindSafe(|| runs.flush_until(1, || handle.pin())));
        step.wait();
        assert!(early == 0 && outcome.is_ok());
    });
}

#[test]
fn what_a_sleeping_thread_has_flushed_any_thread_runs() {
    let (collector, runs, step) = (Collector::new(), Runs::default(), Barrier::new(2));
    let handle = collector.register();
    thread::scope(|scope| {
        let reader = handle.pin();
        scope.spawn(|| {
            let handle = collector.register();
            let guard = handle.pin();
            (0..10).for_each(|_| guard.defer(runs.function()));
            guard.flush();
            drop(guard);
            (0..2).for_each(|_| _ = step.wait());
        });
        step.wait();
        drop(reader);
        (0..8).for_each(|_| handle.pin().flush());
        let count = runs.count();
        step.wait();
        assert_eq!(count, 10);
    });
}

#[test]
fn a_guard_outlives_its_handle_and_collector_whose_end_runs_everything() {
    let runs = Runs::default();
    let mut guard = Collector::new().register().pin();
    guard.repin();
    (0..1000).for_each(|_| guard.defer(runs.function()));
    guard.flush();
    assert_eq!(runs.count(), 0);
    drop(guard);
    assert_eq!(runs.count(), 1000);
}

#[test]
fn repinning_lets_garbage_go_only_for_the_sole_guard() {
    let (handle, runs) = (Collector::new().register(), Runs::default());
    let (mut guard, other) = (handle.pin(), handle.pin());
    guard.defer(runs.function());
    let churn = |guard: &mut Guard| {
        for _ in 0..100 {
            guard.flush();
            guard.repin();
        }
    };
    churn(&mut guard);
    assert!(guard.repin_after(|| handle.is_pinned()));
    assert_eq!(runs.count(), 0);
    drop(other);
    churn(&mut guard);
    assert_eq!(runs.count(), 1);
}

#[test]
fn a_thread_holds_nothing_back_during_repin_after_and_is_pinned_again_after_a_panic() {
    let (collector, runs) = (Collector::new(), Runs::default());
    let handle = collector.register();
    let mut guard = handle.pin();
    guard.repin_after(|| {
        assert!(!handle.is_pinned());
        thread::scope(|scope| {
            scope.spawn(|| {
                let handle = collector.register();
                handle.pin().defer(runs.function());
                runs.flush_until(1, || handle.pin());
            });
        });
    });
    assert!(catch_unwind(AssertUnwindSafe(|| guard.repin_after(|| panic!("expected")))).is_err());
    assert!(handle.is_pinned());
    guard.defer(runs.function());
    (0..100).for_each(|_| handle.pin().flush());
    assert_eq!(runs.count(), 1);
}

#[test]
fn the_unprotected_guard_runs_functions_at_once() {
    let (guard, runs) = (unsafe { unprotected() }, Runs::default());
    guard.defer(runs.function());
    guard.flush();
    assert_eq!((runs.count(), guard.collector(), is_pinned()), (1, None, false));
}

#[test]
fn functions_of_any_size_and_alignment_arrive_intact() {
    #[repr(align(256))]
    struct Large([u8; 5000]);
    let (guard, runs) = (Collector::new().register().pin(), Runs::default());
    let (large, count) = (Large([7; 5000]), runs.function());
    guard.defer(|| ());
    guard.defer(move || {
        let large = &large;
        (std::ptr::from_ref(large).is_aligned() && large.0 == [7; 5000]).then(count)
    });
    drop(guard);
    assert_eq!(runs.count(), 1);
}

#[test]
fn a_deferred_function_may_pin_defer_and_flush() {
    fn chain(runs: Runs, left: usize) {
        let mut guard = pin();
        guard.repin();
        runs.function()();
        if left > 0 {
            guard.defer(move || chain(runs, left - 1));
            guard.flush();
        }
    }
    let runs = Runs::default();
    chain(runs.clone(), 1000);
    runs.flush_until(1001, pin);
}

#[test]
fn a_deferred_function_may_own_a_clone_of_its_collector() {
    let (handle, runs) = (Collector::new().register(), Runs::default());
    let (collector, count, later) = (handle.collector().clone(), runs.function(), runs.function());
    handle.pin().defer(move || {
        collector.register().pin().defer(later);
        count()
    });
    runs.flush_until(2, || handle.pin());
}

#[test]
fn thread_local_destructors_may_pin_and_hold_guards() {
    struct AtExit(Runs, Option<Guard>);
    impl Drop for AtExit {
        fn drop(&mut self) {
            pin().defer(self.0.function());
            let mut guard = self.1.take().unwrap_or_else(pin);
            guard.flush();
            guard.repin();
            guard.defer(self.0.function());
        }
    }
    thread_local! {
        static EARLY: RefCell<Option<AtExit>> = const { RefCell::new(None) };
        static LATE: RefCell<Option<AtExit>> = const { RefCell::new(None) };
    }
    let runs = Runs::default();
    for holds_a_guard in [false, true] {
        let runs = runs.clone();
        // One is registered before the collector's own destructor, and one after it.
        let worker = thread::spawn(move || {
            EARLY.with(|early| {
                *early.borrow_mut() = Some(AtExit(runs.clone(), holds_a_guard.then(pin)));
            });
            drop(pin());
            LATE.set(Some(AtExit(runs, holds_a_guard.then(pin))));
        });
        worker.join().unwrap();
    }
    runs.flush_until(8, pin);
}

#[test]
fn readers_never_see_an_object_that_is_destroyed() {
    const ROUNDS: usize = 20_000;
    struct Canary(AtomicUsize, Runs);
    impl Drop for Canary {
        fn drop(&mut self) {
            self.0.store(0, SeqCst);
            self.1.function()();
        }
    }
    let (collector, runs) = (Collector::new(), Runs::default());
    let canary = || Canary(AtomicUsize::new(0xC0FFEE), runs.clone());
    let slot = Atomic::new(canary());
    let work = || {
        let handle = collector.register();
        for round in 0..ROUNDS {
            let guard = &handle.pin();
            let seen = slot.load(Acquire, guard);
            unsafe { guard.defer_destroy(slot.swap(Owned::new(canary()), AcqRel, guard)) };
            if round % 64 == 0 {
                guard.flush();
                thread::yield_now();
            }
            assert_eq!(unsafe { seen.deref() }.0.load(SeqCst), 0xC0FFEE);
        }
    };
    thread::scope(|scope| (0..3).for_each(|_| _ = scope.spawn(work)));
    drop((collector, unsafe { slot.into_owned() }));
    assert_eq!(runs.count(), 3 * ROUNDS + 1);
}

/// Tests in the wild loop a few hundred times.
#[test]
fn a_few_flushes_run_what_a_thread_has_deferred_before_it_let_go_or_parked() {
    use std::sync::{Arc, Barrier};
    for (burst, keeps_handle) in [(1, false), (1, true), (1001, false), (1001, true)] {
        let (collector, token, step) =
            (crossbeam_epoch::Collector::new(), Arc::new(()), Barrier::new(2));
        let ours = collector.register();
        std::thread::scope(|scope| {
            let reader = ours.pin();
            scope.spawn(|| {
                let theirs = collector.register();
                (0..burst)
                    .map(|_| token.clone())
                    .for_each(|token| theirs.pin().defer(move || token));
                let _kept = Some(theirs).filter(|_| keeps_handle).inspect(|it| it.pin().flush());
                (0..2).for_each(|_| _ = step.wait());
            });
            step.wait();
            drop(reader);
            let rounds = (1..=20).find(|_| {
                ours.pin().flush();
                Arc::strong_count(&token) == 1
            });
            step.wait();
            assert!(rounds.is_some(), "{burst} deferred, handle kept: {keeps_handle}");
        });
    }
}
