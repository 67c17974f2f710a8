//! Both queues.

use super::bag::{Fifo, fifos};
use reclaim_core::Reclaimer;
use reclaim_core::conformance::Subject;
use reclaim_core::conformance::kit::{Ledger, RACERS, in_parallel, or_miri, scaled};
use std::sync::Mutex;

const PUSHES: usize = 4 * or_miri(scaled(250), 2);

/// Each thread pushes `burst` values, pops as many and calls `between`, again and again. So no pop
/// may find the queue empty.
fn exchange(queue: &dyn Fifo, burst: usize, between: &(dyn Fn() + Sync)) {
    let (ledger, popped) = (Ledger::default(), Mutex::new(Vec::new()));
    in_parallel(RACERS, &|index| {
        let (mut newest, mut seen) = ([None; RACERS], Vec::new());
        for first in (0..PUSHES).step_by(burst) {
            (first..first + burst).for_each(|n| queue.put(ledger.probe(n * RACERS + index)));
            for _ in 0..burst {
                assert!(!queue.is_empty(), "a queue with values looks empty");
                let id = queue.pop().expect("more was pushed than popped").id();
                assert!(newest[id % RACERS].replace(id) < Some(id), "{id} was overtaken");
                seen.push(id);
            }
            between();
        }
        popped.lock().unwrap().append(&mut seen);
    });
    let mut popped = popped.into_inner().unwrap();
    popped.sort_unstable();
    assert!(popped.into_iter().eq(0..RACERS * PUSHES), "a value was lost or popped twice");
    assert!(queue.is_empty() && queue.pop().is_none());
    assert_eq!(ledger.alive(), 0);
}

pub fn each_producers_values_arrive_in_order<R: Reclaimer>(subject: &Subject<R>) {
    for queue in fifos(&subject.new_domain) {
        exchange(&*queue, PUSHES / 4, &|| ());
    }
}

/// In a nearly empty queue the head keeps catching up with the tail, and the flushes free at once a
/// node that was retired with the tail still on it.
pub fn the_tail_never_leads_to_a_retired_node<R: Reclaimer>(subject: &Subject<R>) {
    let domain = subject.domain();
    for queue in fifos(&|| domain.clone()) {
        exchange(&*queue, 1, &|| domain.flush());
    }
}

/// There are more watchers than most machines have idle cores, so some are preempted in mid-call
/// while the one value moves on by whole segments.
pub fn one_that_always_has_a_value_never_looks_empty<R: Reclaimer>(subject: &Subject<R>) {
    for queue in fifos(&subject.new_domain) {
        let ledger = Ledger::default();
        queue.put(ledger.probe(0));
        in_parallel(or_miri(6, 3), &|index| {
            for id in 0..or_miri(scaled(5000), 6) {
                if index < 2 {
                    queue.put(ledger.probe(id));
                    assert!(queue.take(id), "a value was lost");
                } else {
                    assert!((0..4).all(|_| !queue.is_empty()), "a queue with values looks empty");
                }
            }
        });
    }
}

pub fn len_is_exact_while_nobody_else_writes<R: Reclaimer>(subject: &Subject<R>) {
    let ledger = Ledger::default();
    for queue in fifos(&subject.new_domain) {
        // Consumers that run ahead spoil slots, which must not count.
        in_parallel(RACERS, &|index| {
            for id in 0..scaled(500) {
                if index % 2 == 0 {
                    queue.put(ledger.probe(id))
                } else {
                    drop(queue.pop())
                }
                assert!(queue.len() <= 1000);
            }
        });
        for id in 0..scaled(600) {
            assert_eq!(queue.len(), ledger.alive());
            if id < scaled(300) { queue.put(ledger.probe(id)) } else { drop(queue.pop()) }
        }
        while queue.pop().is_some() {}
        assert_eq!(queue.len(), 0);
    }
}
