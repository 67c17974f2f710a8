//! What all schemes share: retire lists, orphans, records and the end of a domain.
//!
//! Hazard pointers add the fewest steps of their own, so these models run on them.

use crate::check;
use reclaim_core::sync::{dismiss_idle_threads, exit_thread};
use reclaim_hp::{HazardPointers, Reclaimer};
use std::cell::Cell;
use verify::Eager;
use verify::model::{Payload, Root, race, race_each, reached_goal, settle};

fn retire(domain: &HazardPointers, count: usize) {
    (0..count).for_each(|_| domain.alloc(Payload::new(0)).retire());
}

#[test]
fn two_flushes_steal_from_one_retire_list() {
    check(2, || {
        let domain = HazardPointers::isolated();
        retire(&domain, 2);
        race(&[&|| domain.flush(), &|| domain.flush()]);
        assert_eq!(Payload::live(), 0);
    });
}

#[test]
fn a_flush_steals_while_the_owner_appends() {
    check(2, || {
        let domain = HazardPointers::isolated();
        race(&[&|| retire(&domain, 2), &|| domain.flush()]);
        reached_goal(Payload::live() == 1);
        settle(&domain);
    });
}

/// The list holds four entries, so the owner hands it over and writes its first slot again.
#[test]
fn a_flush_steals_while_the_list_overflows() {
    check(2, || {
        let domain = HazardPointers::isolated();
        retire(&domain, 3);
        race(&[&|| retire(&domain, 2), &|| domain.flush()]);
        settle(&domain);
    });
}

/// Lets a thread exit with garbage that the caller guards, and checks that the caller adopts it.
fn adopt_an_orphan(root: &Root<HazardPointers>, race_with: impl FnOnce(&dyn Fn())) {
    let reader = root.hold();
    race_with(&|| root.replace());
    reader.read();
    drop(reader);
    // Entries alone lead to a collection, if there are enough of them.
    (0..64).for_each(|_| drop(root.domain.guard::<()>()));
    assert_eq!(Payload::live(), 1, "an orphan was left behind");
}

#[test]
fn orphans_are_adopted_while_more_arrive() {
    check(2, || {
        let root = Root::new(HazardPointers::eager());
        adopt_an_orphan(&root, |writer| race(&[&|| retire(&root.domain, 2), writer, writer]));
    });
}

#[test]
fn a_record_is_orphaned_twice() {
    check(2, || {
        let root = Root::new(HazardPointers::eager());
        for _ in 0..2 {
            adopt_an_orphan(&root, |writer| race(&[&|| root.read(), writer]));
        }
    });
}

/// loom's cells fail unless each owner of a record happens before the next.
#[test]
fn records_pass_from_thread_to_thread() {
    check(2, || {
        let domain = HazardPointers::isolated();
        race_each(&[(); 2], |()| {
            retire(&domain, 1);
            exit_thread();
        });
        settle(&domain);
    });
}

#[test]
fn the_last_handle_ends_the_domain_while_a_thread_exits() {
    check(3, || {
        let domain = HazardPointers::isolated();
        let handles = [Cell::new(Some(domain.clone())), Cell::new(Some(domain))];
        let dropped = Cell::new(0);
        race_each(&handles, |handle| {
            let domain = handle.take().expect("each thread has a handle");
            retire(&domain, 1);
            drop(domain);
            dropped.set(dropped.get() + 1);
            assert!(dropped.get() < 2 || Payload::live() == 0, "garbage has outlived its domain");
        });
    });
}

#[test]
fn a_thread_without_destructors_offers_while_another_collects() {
    check(2, || {
        let domain = HazardPointers::isolated();
        let token = domain.without_destructors();
        retire(&domain, 1);
        race(&[&|| retire(&domain, 1), &|| domain.collect()]);
        race(&[&|| domain.collect(), &|| domain.collect()]);
        assert_eq!(Payload::live(), 0, "an offer was lost");
        drop(token);
    });
}

/// A block of the active list has eight ids, and scans skip one whose total is zero. The holder is the
/// only record of the second block, until a newcomer takes an id there and is dismissed at once.
#[test]
fn a_newcomer_is_dismissed_without_hiding_its_neighbour() {
    check(2, || {
        let root = Root::new(HazardPointers::isolated());
        let _first_block = [(); 7].map(|()| root.domain.owned_guard::<()>());
        let holder = root.hold_owned();
        dismiss_idle_threads(&root.domain);
        let writer = || {
            dismiss_idle_threads(&root.domain);
            root.replace();
            root.domain.collect();
        };
        race(&[&writer, &|| root.domain.offline()]);
        holder.as_ref().expect("a root is not null").read();
    });
}
