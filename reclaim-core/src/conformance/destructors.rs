//! Guarantee 6: destructors may do anything.

use super::Subject;
use super::kit::{Ledger, Probe, on_small_stack, or_miri, panics, planned_panic, scaled};
use super::root::{Root, id_in, retire_many};
use crate::Reclaimer;
use std::sync::Arc;

pub fn they_may_read_retire_and_flush<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let root = Arc::new(Root::new(&domain, ledger.probe(0)));
    for _ in 0..scaled(300) {
        let (root, counts) = (root.clone(), ledger.clone());
        let meddle = move || {
            let (_region, guard) = (root.domain.region(), root.read());
            let id = id_in(&guard);
            root.replace(counts.probe(id + 1));
            root.domain.flush();
            root.domain.offline();
            assert_eq!(id_in(&guard), id);
        };
        domain.alloc(ledger.acting(0, meddle)).retire();
    }
    domain.flush();
    assert_eq!((id_in(&root.read()), ledger.alive()), (scaled(300), 1));
}

pub fn a_chain_uses_constant_stack<R: Reclaimer>(subject: &Subject<R>) {
    const LENGTH: u64 = or_miri(scaled(scaled(100_000)), 30) as u64;
    struct Link<R: Reclaimer>(R, u64);
    impl<R: Reclaimer> Drop for Link<R> {
        fn drop(&mut self) {
            let Self(domain, position) = self;
            if *position < LENGTH {
                domain.alloc(Self(domain.clone(), *position + 1)).retire();
            }
            if *position < LENGTH / 10 {
                domain.flush();
            }
        }
    }
    let domain = subject.domain();
    on_small_stack(&mut || {
        domain.alloc(Link(domain.clone(), 1)).retire();
        domain.flush();
    });
    assert_eq!(domain.stats().destroyed, LENGTH);
}

pub fn a_chain_through_many_domains_uses_constant_stack<R: Reclaimer>(subject: &Subject<R>) {
    /// Owns the last handle of a domain, whose garbage is the next link.
    struct Link<R> {
        _next: Option<R>,
        _probe: Probe,
    }
    let (outer, ledger) = (subject.domain(), Ledger::default());
    on_small_stack(&mut || {
        let (container_domain, last) = (outer.clone(), ledger.probe(0));
        let mut link = Link {
            _next: None,
            _probe: ledger.acting(0, move || container_domain.alloc(last).retire()),
        };
        for id in 0..scaled(2_000) {
            let domain = subject.domain();
            domain.alloc(link).retire();
            link = Link { _next: Some(domain), _probe: ledger.probe(id) };
        }
        outer.alloc(link).retire();
        outer.flush();
    });
    assert_eq!(ledger.alive(), 0, "values outlived a flush");
}

pub fn a_panic_reaches_the_caller_and_spares_the_rest<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    // Depending on the scheme, the bomb goes off in a retire, in a guard's drop or in the flush.
    for (before, after) in [(0, 0), (10, 10), (scaled(100), scaled(400))] {
        retire_many(&domain, &ledger, before);
        let root = Root::new(&domain, ledger.bomb(0));
        let guard = root.read();
        root.clear();
        let mut caught = usize::from(panics(|| drop(guard)));
        for _ in 0..after {
            caught += usize::from(panics(|| retire_many(&domain, &ledger, 1)));
        }
        caught += usize::from(panics(|| domain.flush()));
        assert_eq!((caught, ledger.alive(), domain.stats().pending()), (1, 0, 0));
    }
}

pub fn a_panic_in_a_deleter_or_at_the_end_spares_the_rest<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let mut panicked = false;
    for id in 0..10 {
        retire_many(&domain, &ledger, 1);
        panicked |= panics(|| domain.alloc(ledger.bomb(id)).retire());
        let node = domain.alloc(ledger.probe(id)).into_ptr::<0>();
        // SAFETY: the node was never shared.
        panicked |= panics(|| unsafe { domain.retire_with(node, |_: Probe| planned_panic()) });
        // An eager scheme must not find a bomb left for the next, unwatched retire.
        if id < 9 {
            panicked |= panics(|| domain.flush());
        }
    }
    panicked |= panics(|| drop(domain));
    assert_eq!((panicked, ledger.alive()), (true, 0));
}

pub fn a_panic_while_unwinding_does_not_abort<R: Reclaimer>(subject: &Subject<R>) {
    let ledger = Ledger::default();
    assert!(panics(|| {
        let root = Root::new(&subject.domain(), ledger.bomb(0));
        let _guard = root.read();
        root.clear();
        planned_panic();
    }));
    assert_eq!(ledger.alive(), 0);
}
