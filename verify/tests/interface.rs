//! The calls for authors of structures that `conformance!` cannot demand of every scheme: those that
//! need whole regions, and those that a third party's scheme may lack.

#![cfg(not(any(reclaim_loom, reclaim_shuttle)))]

use reclaim_core::conformance::kit::{
    GARBAGE_BOUND, Ledger, Probe, in_parallel, on_another_thread, panics, planned_panic,
    while_paused,
};
use reclaim_core::scheme::GlobalDomain;
use reclaim_core::{Atomic, Guard, Owned, Reclaimer, Region, RegionReclaimer};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use verify::Eager;

/// A private field can take these traits away, and `catch_unwind` needs them. It is enough that this compiles.
fn _is_unwind_safe<R: Reclaimer>() {
    fn both<T: UnwindSafe + RefUnwindSafe>() {}
    both::<Owned<'_, u8, R>>();
    both::<Guard<'_, u8, reclaim_epoch::Epoch>>();
    both::<Region<'_, reclaim_epoch::Epoch>>();
    both::<GlobalDomain<R::Scheme>>();
}

fn deferred_work_waits_for_every_guard_that_was_alive<R: Eager + RegionReclaimer>() {
    let (domain, ledger, runs) = (R::eager(), Ledger::default(), AtomicUsize::new(0));
    let boxed = || Box::into_raw(Box::new(ledger.probe(0)));
    let waiting = || {
        domain.flush();
        (ledger.alive(), runs.load(Relaxed), domain.stats().pending())
    };
    while_paused(
        &mut |pause| {
            let _reader = domain.guard::<()>();
            pause();
        },
        &mut || {
            let (guard, probe) = (domain.guard::<()>(), ledger.probe(0));
            let slice: Box<[Probe]> = Box::new([ledger.probe(1), ledger.probe(2)]);
            guard.defer(move || drop(probe));
            // SAFETY: the boxes were never shared, and the flush below comes before `runs` goes.
            unsafe {
                guard.retire_box(boxed());
                guard.retire_box(Box::into_raw(slice));
                guard.retire_box_unchecked(Box::into_raw(Box::new((ledger.probe(3), &runs))));
                guard.defer_unchecked(|| _ = runs.fetch_add(1, Relaxed));
                reclaim_core::boxes::retire(&guard, boxed());
            }
            drop(guard);
            assert_eq!(waiting(), (6, 0, 6));
        },
    );
    assert_eq!(waiting(), (0, 1, 0));
}

fn deferred_work_may_defer_or_panic_and_runs_when_the_domain_ends<R: Eager + RegionReclaimer>() {
    let (domain, ledger) = (R::eager(), Ledger::default());
    let (guard, handle, probe) = (domain.guard::<()>(), domain.clone(), ledger.probe(0));
    guard.defer(|| planned_panic());
    guard.defer(move || handle.guard::<()>().defer(move || drop(probe)));
    assert!(panics(|| drop(guard)) | panics(|| domain.flush()));
    assert_eq!(ledger.alive(), 0);

    let (token, probe) = (domain.without_destructors(), ledger.probe(0));
    domain.guard::<()>().defer(move || drop(probe));
    drop(token);
    assert_eq!(ledger.alive(), 1);
    drop(domain);
    assert_eq!(ledger.alive(), 0);
}

fn renewing_leaves_only_for_the_last_guard_or_region<R: Eager + RegionReclaimer>() {
    let (domain, ledger) = (R::eager(), Ledger::default());
    let (mut guard, other) = (domain.guard(), domain.guard::<()>());
    // SAFETY: the node is this thread's alone, and is retired once.
    unsafe {
        guard.acquire_unchecked(domain.alloc(ledger.probe(0)).into_ptr::<0>());
        guard.retire();
    }
    guard.renew();
    assert!(guard.as_ref().is_none(), "a renewed guard still names its node");
    guard.renew_after(|| domain.flush());
    assert_eq!(ledger.alive(), 1, "the other guard protects it");
    drop(other);
    guard.renew_after(|| domain.flush());
    assert_eq!(ledger.alive(), 0);

    assert!(panics(|| guard.renew_after(|| planned_panic())));
    on_another_thread(&mut || {
        domain.alloc(ledger.probe(1)).retire();
        domain.flush();
    });
    assert_eq!(ledger.alive(), 1, "the guard did not enter again after a panic");

    let mut region = domain.region();
    for id in 0..4 * GARBAGE_BOUND {
        guard.defer({
            let probe = ledger.probe(id);
            move || drop(probe)
        });
        guard.renew_after(|| region.renew());
    }
    assert!(ledger.peak() < GARBAGE_BOUND, "{} values waited", ledger.peak());
}

fn every_guard_can_be_cloned<R: Eager>() {
    let (domain, ledger) = (R::eager(), Ledger::default());
    let mut guard = domain.guard();
    assert!(guard.try_clone().is_some_and(|empty| empty.as_ref().is_none()));
    // SAFETY: the node is this thread's alone, and is retired once.
    unsafe {
        guard.acquire_unchecked(domain.alloc(ledger.probe(7)).into_ptr::<0>());
        guard.retire();
    }
    for _ in 0..100 {
        guard = guard.clone();
        domain.flush();
    }
    assert_eq!((guard.as_ref().map(Probe::id), ledger.alive()), (Some(7), 1));
    drop(guard);
    domain.flush();
    assert_eq!(ledger.alive(), 0);
}

fn has_guard_is_about_this_thread_and_this_domain<R: Eager>() {
    let (domain, other) = (R::eager(), R::eager());
    assert!(!domain.has_guard());
    let guard = domain.guard::<()>();
    let sibling = guard.sibling::<()>();
    drop(guard);
    assert!(domain.has_guard() && sibling.domain().has_guard() && !other.has_guard());
    on_another_thread(&mut || assert!(!domain.has_guard()));
    drop(sibling);
    assert!(!domain.has_guard());
}

#[cfg(debug_assertions)]
fn a_node_of_another_domain_is_caught<R: Eager>() {
    use std::panic::{AssertUnwindSafe, catch_unwind};
    let (domain, other, ledger) = (R::eager(), R::eager(), Ledger::default());
    let node = domain.alloc(ledger.probe(0)).into_ptr::<0>();
    // SAFETY: in this build, each call panics before it touches anything but the node's label.
    let misuses: [&dyn Fn(); 3] = unsafe {
        [&|| other.retire(node), &|| other.retire_with(node, drop), &|| _ = other.take_back(node)]
    };
    for misuse in misuses {
        let panic = catch_unwind(AssertUnwindSafe(misuse)).expect_err("it was not caught");
        assert_eq!(panic.downcast_ref(), Some(&"the node is of another domain"));
    }
    assert_eq!((ledger.alive(), other.stats().retired, other.has_guard()), (1, 0, false));
    // SAFETY: the node was never shared.
    drop(unsafe { domain.take_back(node) });
}

/// Each thread owns one mark, so it knows what that bit must have been.
#[test]
fn racing_changes_of_marks_lose_none_and_keep_the_address() {
    let domain = reclaim_epoch::Epoch::isolated();
    let node = domain.alloc(7_u8).into_ptr();
    let link = Atomic::<u8, reclaim_epoch::Epoch, 3>::new(node);
    in_parallel(3, &|index| {
        let bit = 1 << index;
        for _ in 0..20_000 {
            assert_eq!(link.fetch_or(bit, Relaxed).mark() & bit, 0);
            assert_eq!(link.fetch_and(!bit, Relaxed).mark() & bit, bit);
        }
    });
    assert_eq!(link.fetch_or(usize::MAX, Relaxed), node);
    assert_eq!(link.fetch_and(0, Relaxed), node.with_mark(7));
    // SAFETY: the link is not used again.
    assert_eq!(*unsafe { domain.take_back(link.load(Relaxed)) }, 7);
}

macro_rules! tests {
    ($module:ident, $scheme:ty: $($(#[$attr:meta])* $test:ident),+) => {
        mod $module {$(
            $(#[$attr])*
            #[test]
            fn $test() {
                crate::$test::<$scheme>();
            }
        )+}
    };
}

mod any_scheme {
    macro_rules! on {
        ($module:ident, $scheme:ty) => {
            tests!($module, $scheme:
                every_guard_can_be_cloned,
                has_guard_is_about_this_thread_and_this_domain,
                #[cfg(debug_assertions)]
                a_node_of_another_domain_is_caught
            );
        };
    }
    verify::for_each_scheme!(on);
}

mod region_scheme {
    macro_rules! on {
        ($module:ident, $scheme:ty) => {
            tests!($module, $scheme:
                deferred_work_waits_for_every_guard_that_was_alive,
                deferred_work_may_defer_or_panic_and_runs_when_the_domain_ends,
                renewing_leaves_only_for_the_last_guard_or_region
            );
        };
    }
    on!(epoch, reclaim_epoch::Epoch);
    on!(new_epoch, reclaim_epoch::NewEpoch);
    on!(debra, reclaim_epoch::Debra);
    on!(qsr, reclaim_qsr::Qsr);
    on!(stamp_it, reclaim_stampit::StampIt);
    on!(stamp_it_relaxed, reclaim_stampit::RelaxedStampIt);
}
