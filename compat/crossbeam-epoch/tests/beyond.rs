//! What this package promises and the original does not.

use crossbeam_epoch::{Collector, domain, is_pinned, pin};
use reclaim_core::Reclaimer;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Barrier};
use std::thread;

/// The only test here that uses the default collector.
#[test]
fn the_domain_counts_and_flushes_what_an_idle_thread_has_deferred() {
    let (token, step) = (Arc::new(()), Barrier::new(2));
    thread::scope(|scope| {
        let reader = domain().guard::<()>();
        assert!(is_pinned(), "a pin would not fence now");
        scope.spawn(|| {
            (0..10).map(|_| token.clone()).for_each(|token| pin().defer(move || token));
            (0..2).for_each(|_| _ = step.wait());
        });
        step.wait();
        let pending = domain().stats().pending();
        drop(reader);
        domain().flush();
        let alive = Arc::strong_count(&token) - 1;
        step.wait();
        assert_eq!((pending, alive), (10, 0));
    });
}

#[test]
fn garbage_stays_bounded_beside_a_thread_that_has_pinned_and_sleeps() {
    let (collector, token, step) = (Collector::new(), Arc::new(()), Barrier::new(2));
    thread::scope(|scope| {
        scope.spawn(|| {
            drop(collector.register().pin());
            (0..2).for_each(|_| _ = step.wait());
        });
        step.wait();
        let handle = collector.register();
        let waiting = (0..20_000).map(|_| token.clone()).map(|clone| {
            handle.pin().defer(move || clone);
            Arc::strong_count(&token)
        });
        let peak = waiting.max();
        step.wait();
        assert!(peak < Some(1000), "{peak:?}");
    });
}

#[test]
fn no_call_runs_more_than_256_functions_of_a_backlog() {
    let (handle, token) = (Collector::new().register(), Arc::new(()));
    let mut guard = Some(handle.pin());
    (0..10_000).map(|_| token.clone()).for_each(|token| handle.pin().defer(move || token));
    for _ in 0..1000 {
        let before = Arc::strong_count(&token);
        guard.take().unwrap_or_else(|| handle.pin()).flush();
        assert!(before - Arc::strong_count(&token) <= 256);
    }
    assert_eq!(Arc::strong_count(&token), 1);
}

#[test]
fn a_function_that_panics_unpins_the_thread_and_spares_the_others() {
    let (collector, token) = (Collector::new(), Arc::new(()));
    let handle = collector.register();
    let (guard, clone) = (handle.pin(), token.clone());
    guard.defer(|| panic!("expected"));
    guard.defer(move || clone);
    guard.flush();
    assert!(catch_unwind(AssertUnwindSafe(|| drop(guard))).is_err());
    assert_eq!((handle.is_pinned(), Arc::strong_count(&token)), (false, 1));

    let (handle_elsewhere, clone) = (|| collector.register(), token.clone());
    thread::scope(|scope| {
        scope.spawn(move || {
            let guard = handle_elsewhere().pin();
            guard.defer(move || clone);
            guard.flush();
        });
    });
    assert_eq!(Arc::strong_count(&token), 1, "the first thread still holds garbage back");
}

/// The original fails a debug assertion of its own here.
#[test]
fn a_guard_that_outlives_its_handle_can_step_out_while_the_thread_exits() {
    struct AtExit(Collector, Arc<()>);
    impl Drop for AtExit {
        fn drop(&mut self) {
            let (mut guard, clone) = (self.0.register().pin(), self.1.clone());
            guard.repin_after(|| self.0.register().pin().flush());
            guard.defer(move || clone);
        }
    }
    thread_local!(static AT_EXIT: Cell<Option<AtExit>> = const { Cell::new(None) });
    let (collector, token) = (Collector::new(), Arc::new(()));
    let at_exit = AtExit(collector.clone(), token.clone());
    let handle_before_exit = collector.clone();
    let worker = thread::spawn(move || {
        AT_EXIT.set(Some(at_exit));
        drop(handle_before_exit.register().pin());
    });
    worker.join().unwrap();
    let handle = collector.register();
    handle.pin().flush();
    assert_eq!(Arc::strong_count(&token), 1);
}
