//! Guarantee 1: a guard keeps its value alive, whatever else happens.

use super::Subject;
use super::kit::{
    Ledger, Probe, RACERS, Random, in_parallel, in_turns, leaking, on_another_thread, or_miri,
    scaled, while_paused,
};
use super::root::{Root, assert_flush_empties, id_in, press};
use crate::{Guard, Reclaimer};
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::{mem, thread};

/// A domain, and a root in it whose probe has the id 7 and a ledger to itself.
fn watched<R: Reclaimer>(subject: &Subject<R>) -> (R, Root<R>, Ledger) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let root = Root::new(&domain, ledger.probe(7));
    (domain, root, ledger)
}

/// Asserts that the retired probe of [`watched`] lives exactly as long as `guard`.
#[track_caller]
fn assert_protects<R: Reclaimer>(guard: Guard<'_, Probe, R>, domain: &R, ledger: &Ledger) {
    press(domain);
    on_another_thread(&mut || press(domain));
    assert_eq!(ledger.alive(), 1, "a guarded value was dropped");
    assert_eq!(id_in(&guard), 7);
    drop(guard);
    assert_flush_empties(domain, ledger);
}

pub fn a_guard_protects_from_its_own_thread<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, root, ledger) = watched(subject);
    let guard = root.read();
    root.clear();
    assert_protects(guard, &domain, &ledger);
}

pub fn a_guard_protects_from_other_threads<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, root, ledger) = watched(subject);
    // The reader has been offline, and the domain has aged since the node was made.
    press(&domain);
    let guard = root.read();
    on_another_thread(&mut || root.clear());
    assert_protects(guard, &domain, &ledger);
}

pub fn thousands_of_guards_are_dropped_in_any_order<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let root = Root::new(&domain, ledger.probe(0));
    let (mut guards, mut random) = (Vec::new(), Random(1));
    for id in 0..scaled(2000) {
        guards.push((id, root.read()));
        root.replace(ledger.probe(id + 1));
    }
    root.clear();
    while !guards.is_empty() {
        if guards.len() % scaled(500) == 0 {
            on_another_thread(&mut || domain.flush());
            assert!(ledger.alive() >= guards.len(), "a guarded value was dropped");
        }
        let (id, guard) = guards.swap_remove(random.below(guards.len()));
        assert_eq!(id_in(&guard), id);
    }
    assert_flush_empties(&domain, &ledger);
}

pub fn swapping_and_resetting_move_the_protection<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, root, ledger) = watched(subject);
    let other = Root::new(&domain, Ledger::default().probe(8));
    let (mut first, mut second) = (root.read(), other.read());
    root.clear();
    first.swap(&mut second);
    assert_eq!((id_in(&first), id_in(&second)), (8, 7));
    first.reset();
    assert!(first.as_ref().is_none() && first.as_ptr::<0>().is_null());
    other.aim(&mut first);
    assert_eq!(id_in(&first), 8);
    root.aim(&mut first);
    assert!(first.as_ref().is_none());
    drop(first);
    assert_protects(second, &domain, &ledger);
}

pub fn acquire_if_equal_compares_address_and_mark<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, root, ledger) = watched(subject);
    let plain = root.link.load(Relaxed);
    let marked = plain.with_mark(1);
    // Pairs with the loads of the guard.
    root.link.store(marked, Release);
    let mut guard = root.read();
    for (expected, outcome) in
        [(plain, Err(marked)), (Default::default(), Err(marked)), (marked, Ok(marked))]
    {
        // SAFETY: the link is a root of the guard's domain.
        assert_eq!(unsafe { guard.acquire_if_equal(&root.link, expected) }, outcome);
        assert_eq!(guard.as_ref().is_some(), outcome.is_ok());
    }
    assert_eq!(guard.as_ptr(), plain);
    root.clear();
    assert_protects(guard, &domain, &ledger);
}

pub fn a_guard_protects_what_it_retires<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, root, ledger) = watched(subject);
    let mut guard = domain.guard();
    // SAFETY: this thread has just unlinked the node, and retires it once.
    unsafe {
        guard.acquire_unchecked(root.exchange(None));
        guard.retire();
    }
    assert_protects(guard, &domain, &ledger);
}

pub fn inner_guards_do_not_end_the_outer_one<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, root, ledger) = watched(subject);
    let (outer, filler) = (root.read(), Ledger::default());
    on_another_thread(&mut || root.replace(filler.probe(0)));
    for id in 1..or_miri(8, 3) {
        let region = domain.region();
        assert_eq!(id_in(&root.read()), id - 1);
        drop(region);
        root.replace(filler.probe(id));
        on_another_thread(&mut || domain.flush());
    }
    assert_protects(outer, &domain, &ledger);
}

pub fn a_guard_outlives_its_region_and_its_sibling<R: Reclaimer>(subject: &Subject<R>) {
    let domain = subject.domain();
    let (region, elder) = (domain.region(), domain.guard::<u8>());
    // The node is younger than the thread's entry.
    on_another_thread(&mut || press(&domain));
    let ledger = Ledger::default();
    let root = Root::new(&domain, ledger.probe(7));
    let mut guard = elder.sibling();
    root.aim(&mut guard);
    root.clear();
    drop((region, elder));
    assert_protects(guard, &domain, &ledger);
}

/// A scheme that promises no more than the contract gets its validation.
pub fn a_region_scheme_protects_unvalidated_nodes<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, root, ledger) = watched(subject);
    let mut guard = if R::PROTECTS_REGIONS { domain.guard() } else { root.read() };
    let node = root.link.load(Relaxed);
    on_another_thread(&mut || {
        root.clear();
        press(&domain);
    });
    assert_eq!(ledger.alive(), 1, "a protected value was dropped");
    if R::PROTECTS_REGIONS {
        // SAFETY: this thread has held the guard since before the node was unlinked.
        unsafe { guard.acquire_unchecked(node) };
    }
    assert_protects(guard, &domain, &ledger);
}

/// Covers overlaps that are hard to list, such as a reader that enters an epoch after the writer.
pub fn random_turns_never_destroy_a_guarded_value<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, root, ledger) = watched(subject);
    in_turns(3, scaled(400), &|index, next_turn| {
        let mut random = Random(index as u64);
        let (mut held, mut region) = ([None, None], None);
        while next_turn() {
            for _ in 0..=random.below(4) {
                for (id, guard) in held.iter().flatten() {
                    assert_eq!(id_in(guard), *id, "a guarded node was reused");
                }
                match random.below(12) {
                    0..3 => {
                        let guard = root.read();
                        held[random.below(2)] = Some((id_in(&guard), guard));
                    }
                    3 => held[random.below(2)] = None,
                    4 | 5 => (held, region) = ([None, None], None),
                    6 => region = region.is_none().then(|| domain.region()),
                    7 => domain.offline(),
                    8 | 9 => domain.flush(),
                    _ => root.replace(ledger.probe(random.below(1 << 30))),
                }
            }
        }
    });
    root.clear();
    assert_flush_empties(&domain, &ledger);
}

pub fn racing_readers_see_only_live_values<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, root, ledger) = watched(subject);
    in_parallel(RACERS, &|index| {
        for step in 0..scaled(2000) {
            let guard = root.read();
            let id = id_in(&guard);
            if step % 4 != index {
                root.replace(ledger.probe(4 * step + index));
            } else if step % 256 < 4 {
                thread::yield_now();
            }
            assert_eq!(id_in(&guard), id, "a guarded node was reused");
        }
    });
    root.clear();
    assert_flush_empties(&domain, &ledger);
}

pub fn forgetting_a_guard_or_region_only_leaks<R: Reclaimer>(subject: &Subject<R>) {
    leaking(&mut || {
        let (domain, root, _) = watched(subject);
        let forget = || mem::forget((root.read(), domain.region()));
        on_another_thread(&mut || leaking(&mut || forget()));

        // Later threads must not inherit the state of the one that forgot.
        let ledger = Ledger::default();
        root.replace(ledger.probe(8));
        while_paused(
            &mut |pause| {
                let guard = root.read();
                pause();
                assert_eq!(id_in(&guard), 8);
            },
            &mut || {
                root.clear();
                press(&domain);
                assert_eq!(ledger.alive(), 1, "a guarded value was dropped");
            },
        );
        forget();
        drop((root, domain));
        assert_eq!(ledger.alive(), 0, "only the forgotten guard's own value may leak");
    });
}
