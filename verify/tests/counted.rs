//! `Shared`, `AtomicShared` and `Snapshot` on every scheme.
//!
//! They use the process-wide domain, so a scheme's checks run one after the other, and nothing else in this
//! program uses that domain.

#![cfg(not(any(reclaim_loom, reclaim_shuttle)))]
#![allow(unexpected_cfgs, reason = "each scheme's name is one")]
#![cfg_attr(chosen_schemes, allow(dead_code))]

#[path = "../src/safe.rs"]
mod safe;

use reclaim_core::conformance::kit::{
    GARBAGE_BOUND, Ledger, Probe, Random, assert_calls_drain, at_thread_exit, in_parallel,
    in_turns, on_another_thread, on_small_stack, panics, pass_time, scaled, stop_clock,
};
use reclaim_core::{AtomicShared, Reclaimer, Shared};
use safe::{queue::Queue, stack::Stack};
use std::any::type_name;
use std::time::Duration;

struct Node<R: Reclaimer> {
    probe: Probe,
    next: Link<R>,
}

type Link<R> = AtomicShared<Node<R>, R, 1>;

fn node<R: Reclaimer>(
    probe: Probe,
    next: Option<Shared<Node<R>, R>>,
) -> Option<Shared<Node<R>, R>> {
    Some(Shared::new(Node { probe, next: Link::new(next) }))
}

/// Nodes with the ids from zero up.
fn chain<R: Reclaimer>(ledger: &Ledger, length: usize) -> Link<R> {
    Link::new((0..length).rev().fold(None, |next, id| node(ledger.probe(id), next)))
}

/// The number of nodes from `link` on, or `limit`.
fn walk<R: Reclaimer>(link: &Link<R>, limit: usize) -> usize {
    let (mut current, mut length) = (link.load(), 0);
    while let Some(node) = current.as_ref().filter(|_| length < limit) {
        node.probe.id();
        (current, length) = (node.next.load(), length + 1);
    }
    length
}

fn a_snapshot_outlives_its_link_and_leads_on_from_an_unlinked_node<R: Reclaimer>(ledger: &Ledger) {
    let link = chain::<R>(ledger, 3);
    let first = link.load();
    drop(link);
    on_another_thread(&mut || R::default().flush());
    let second = first.as_ref().unwrap().next.load();
    let copy = second.clone();
    drop((first, second));
    on_another_thread(&mut || R::default().flush());
    assert_eq!(walk(&copy.as_ref().unwrap().next, 9), 1);

    let handle = copy.to_shared().unwrap();
    drop(copy);
    R::default().flush();
    assert_eq!((handle.probe.id(), ledger.alive()), (1, 2));
}

fn a_value_may_be_in_many_links_and_go_in_and_out_of_them<R: Reclaimer>(ledger: &Ledger) {
    let (links, handle) = ([(); 3].map(|()| Link::<R>::null()), node(ledger.probe(7), None));
    for round in 0..scaled(1000) {
        links.iter().for_each(|link| link.store(handle.clone()));
        let seen = links[round % 3].load();
        assert!(Shared::ptr_eq(&links[0].swap(None).unwrap(), handle.as_ref().unwrap()));
        assert!(links[1].compare_exchange(&seen, None).is_ok());
        assert!(links[1].compare_exchange(&seen, None).is_err());
        assert!(links[2].try_mark(&seen, 1) && !links[2].try_mark(&seen, 1));
    }
    R::default().flush();
    assert_eq!(ledger.alive(), 1);
}

fn a_long_chain_goes_in_constant_stack_and_one_flush<R: Reclaimer>(ledger: &Ledger) {
    let lengths = if cfg!(miri) { [600, 50] } else { [scaled(1_000_000), scaled(20_000)] };
    for (length, is_read) in lengths.into_iter().zip([false, true]) {
        on_small_stack(&mut || {
            let link = chain::<R>(ledger, length);
            assert!(!is_read || walk(&link, length) == length);
            drop(link);
            R::default().flush();
        });
        assert_eq!(ledger.alive(), 0);
    }
}

fn no_call_drops_much_of_a_chain_and_later_calls_finish_it<R: Reclaimer>(ledger: &Ledger) {
    let (length, cell) = (scaled(5000), reclaim_ds::RcuCell::<_, R>::new(0));
    let (read, write): (&dyn Fn(), &dyn Fn()) = (&|| drop(cell.load()), &|| cell.store(1));
    // `Lfrc` drops at once whatever a guard was the last to keep.
    let cases = if type_name::<R>().contains("Lfrc") { 1 } else { 3 };
    for (is_read, call) in [(false, read), (true, read), (true, write)].into_iter().take(cases) {
        let mut link = Some(chain::<R>(ledger, length));
        assert!(!is_read || link.as_ref().map(|link| walk(link, length)) == Some(length));
        assert_calls_drain(ledger, 250, &mut || link.take().map_or_else(call, drop));
    }
}

fn garbage_stays_bounded_in_a_queue_and_a_stack<R: Reclaimer>(ledger: &Ledger) {
    let (queue, stack) = (Queue::<Probe, R>::new(), Stack::<Probe, R>::new());
    R::default().offline();
    in_turns(2, scaled(200), &|_, next_turn| {
        while next_turn() {
            (0..scaled(100)).for_each(|id| queue.push(ledger.probe(id)));
            (0..scaled(100)).for_each(|_| stack.push(queue.pop().unwrap()));
            (0..scaled(100)).rev().for_each(|id| assert_eq!(stack.pop().unwrap().id(), id));
            assert!(ledger.alive() < 2 * GARBAGE_BOUND, "{} values wait", ledger.alive());
            R::default().offline();
        }
    });
}

fn garbage_stays_bounded_while_chains_are_built_and_dropped<R: Reclaimer>(ledger: &Ledger) {
    stop_clock();
    let (length, other) = (scaled(1000), Link::<R>::null());
    for (is_read, holds_a_snapshot) in [(false, false), (false, true), (true, false)] {
        let _held = holds_a_snapshot.then(|| other.load());
        for _ in 0..scaled(20) {
            let link = chain::<R>(ledger, length);
            assert!(!is_read || walk(&link, length) == length);
            pass_time(Duration::from_millis(1));
            assert!(
                ledger.alive() <= 2 * length + scaled(GARBAGE_BOUND),
                "{} values are alive",
                ledger.alive()
            );
        }
    }
}

fn racing_threads_see_only_live_values<R: Reclaimer>(ledger: &Ledger) {
    let links = [(); 3].map(|()| chain::<R>(ledger, 2));
    R::default().offline();
    in_parallel(4, &|index| {
        let mut random = Random(index as u64);
        for id in 0..scaled(5000) {
            let [from, to] = [(); 2].map(|()| &links[random.below(3)]);
            let seen = from.load();
            match random.below(6) {
                0 => to.store(node(ledger.probe(id), seen.to_shared())),
                1 => to.store(seen.as_ref().and_then(|node| node.next.load_shared())),
                2 => drop(from.compare_exchange(&seen, to.swap(None))),
                3 => seen.as_ref().map_or((), |node| node.next.store(None)),
                4 => R::default().collect(),
                _ => _ = walk(to, 5),
            }
            seen.as_ref().map(|node| node.probe.id());
        }
    });
}

fn destructors_may_panic_or_use_links_and_a_thread_may_as_it_exits<R: Reclaimer>(ledger: &Ledger) {
    let link = Shared::<_, R>::new(Link::<R>::null());
    let (other, counts) = (link.clone(), ledger.clone());
    let meddler = ledger.acting(1, move || other.store(node(counts.probe(9), other.load_shared())));
    let head = node::<R>(ledger.bomb(0), node(meddler, node(ledger.bomb(2), None)));
    assert!(panics(|| drop(head)));
    R::default().flush();
    assert_eq!((ledger.alive(), walk(&link, 9)), (1, 1));

    on_another_thread(&mut || {
        let (link, counts) = (link.clone(), ledger.clone());
        at_thread_exit(Box::new(move || {
            link.store(node(counts.probe(0), link.load().to_shared()))
        }));
    });
    assert_eq!(walk(&link, 9), 2);
}

fn run<R: Reclaimer>() {
    let checks: [fn(&Ledger); 8] = [
        a_snapshot_outlives_its_link_and_leads_on_from_an_unlinked_node::<R>,
        a_value_may_be_in_many_links_and_go_in_and_out_of_them::<R>,
        a_long_chain_goes_in_constant_stack_and_one_flush::<R>,
        no_call_drops_much_of_a_chain_and_later_calls_finish_it::<R>,
        garbage_stays_bounded_in_a_queue_and_a_stack::<R>,
        garbage_stays_bounded_while_chains_are_built_and_dropped::<R>,
        racing_threads_see_only_live_values::<R>,
        destructors_may_panic_or_use_links_and_a_thread_may_as_it_exits::<R>,
    ];
    for (index, check) in checks.into_iter().enumerate() {
        let ledger = Ledger::default();
        check(&ledger);
        R::default().flush();
        assert_eq!((ledger.alive(), R::default().stats().pending()), (0, 0), "after check {index}");
    }
}

macro_rules! tests {
    ($name:ident, $scheme:ty) => {
        #[cfg(any(not(chosen_schemes), $name))]
        #[test]
        fn $name() {
            run::<$scheme>();
        }
    };
}

verify::for_each_scheme!(tests);
