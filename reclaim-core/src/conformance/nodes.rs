//! What authors of structures build with, beyond single nodes and guards.

use super::Subject;
use super::kit::{Ledger, Probe, on_another_thread, panics, planned_panic, scaled};
use super::root::{Root, assert_flush_empties, id_in, press};
use crate::{Atomic, MarkedPtr, Reclaimer, Tailed};
use std::sync::atomic::Ordering::{Relaxed, Release};

pub fn a_tail_of_any_length_is_guarded_and_dropped<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    for len in [0, 1, 2, 33, 0, scaled(300), 1] {
        let node = domain.alloc_tailed(ledger.probe(len), len, |id| ledger.probe(id));
        let link: Atomic<Tailed<Probe, Probe>, R, 3> = Atomic::new(node.into_ptr().with_mark(5));
        let mut guard = domain.guard();
        // SAFETY: the link is a root of this domain, and is not used again.
        unsafe { domain.retire(guard.acquire(&link)) };
        domain.flush();
        let node = guard.as_ref().expect("the link is not null");
        assert!(node.head.id() == len && node.tail.iter().map(Probe::id).eq(0..len));
        drop(guard);
        assert_flush_empties(&domain, &ledger);
    }
}

pub fn a_tail_may_be_aligned_empty_or_cut_short_by_a_panic<R: Reclaimer>(subject: &Subject<R>) {
    #[repr(align(256))]
    struct Wide(u8);
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let mut wide = domain.alloc_tailed(1_u8, 3, |index| Wide(index as u8));
    wide.tail[2].0 += wide.head;
    assert_eq!((wide.tail.as_ptr().addr() % 256, wide.tail[2].0), (0, 3));
    // SAFETY: the node was never shared.
    assert_eq!(unsafe { domain.take_back(wide.into_ptr::<8>()) }.tail.len(), 3);
    assert_eq!(domain.alloc_tailed((), 1000, |_| ()).tail.len(), 1000);

    let element = |id| if id < 3 { ledger.probe(id) } else { planned_panic() };
    assert!(panics(|| drop(domain.alloc_tailed(ledger.bomb(0), 5, element))));
    assert_eq!(ledger.alive(), 0);
}

pub fn an_exchange_takes_a_node_or_gives_it_back<R: Reclaimer>(subject: &Subject<R>) {
    let (domain, ledger) = (subject.domain(), Ledger::default());
    let root = Root::new(&domain, ledger.probe(0));
    let (old, new) = (root.link.load(Relaxed), domain.alloc(ledger.probe(1)));
    let refused =
        root.link.compare_exchange_owned(MarkedPtr::null(), new, Release, Relaxed).unwrap_err();
    assert_eq!((refused.current, refused.new.id()), (old, 1));

    // Pairs with `Root::aim`.
    let published = root.link.compare_exchange_owned_marked(old, refused.new, 1, Release, Relaxed);
    // SAFETY: the exchange unlinked it.
    unsafe { domain.retire(old) };
    assert_eq!(root.link.fetch_and(0, Relaxed), published.expect("the link is unchanged"));
    assert_eq!((root.link.fetch_or(1, Relaxed).mark(), root.link.load(Relaxed).mark()), (0, 1));
    domain.flush();
    assert_eq!((id_in(&root.read()), ledger.alive()), (1, 1));
}

pub fn a_guards_clone_protects_a_retired_node_alone<R: Reclaimer>(subject: &Subject<R>) {
    let domain = subject.domain();
    for keep_the_clone in [true, false] {
        let (ledger, _region) = (Ledger::default(), domain.region());
        on_another_thread(&mut || press(&domain));
        let (root, other) =
            (Root::new(&domain, ledger.probe(7)), Root::new(&domain, Ledger::default().probe(8)));
        let mut first = root.read();
        root.clear();
        // A scheme may be unable to, and must then say so.
        let Some(mut second) = first.try_clone() else { continue };
        if keep_the_clone {
            first.swap(&mut second);
        }
        other.aim(&mut second);
        assert_eq!((id_in(&second), second.domain()), (8, domain.clone()));
        drop(second);
        on_another_thread(&mut || press(&domain));
        assert_eq!((ledger.alive(), id_in(&first), domain.has_guard()), (1, 7, true));
        drop((first, _region));
        assert_flush_empties(&domain, &ledger);
    }
    assert!(!domain.has_guard());
}

pub fn an_owned_guard_outlives_its_thread<R: Reclaimer>(subject: &Subject<R>) {
    if !subject.has_owned_guards() {
        return;
    }
    let (domain, ledger) = (subject.domain(), Ledger::default());
    for id in 0..3 {
        let (root, mut kept) = (Root::new(&domain, ledger.probe(id)), None);
        on_another_thread(&mut || {
            kept = domain.owned_guard::<u8>().search(|first| {
                let mut second = first.sibling();
                root.aim(&mut second);
                Some(second)
            });
            assert!(!domain.has_guard(), "it counts as the thread's own");
        });
        root.clear();
        press(&domain);
        on_another_thread(&mut || {
            press(&domain);
            let guard = kept.take().expect("the search returned one");
            assert_eq!((ledger.alive(), guard.as_ref().map(Probe::id)), (1, Some(id)));
        });
        assert_flush_empties(&domain, &ledger);
    }
}

pub fn owned_guards_reuse_their_records<R: Reclaimer>(subject: &Subject<R>) {
    if !subject.has_owned_guards() {
        return;
    }
    let domain = subject.domain();
    for _ in 0..1 + scaled(19) {
        let mut guards = Vec::from_iter((0..10).map(|_| domain.owned_guard::<u8>()));
        on_another_thread(&mut || guards.clear());
    }
    assert_eq!(domain.raw_domain().shared().registry.records().count(), 12);
}
