//! The standard traits, and the constructors that use the process-wide domain.
//!
//! Nothing here retires a probe, so other users of that domain cannot delay a drop.

use super::either::{Flat, Listed, Map};
use super::key::{Hashing, Key, Set, entries};
use crate::{HashMap, Queue, RcuCell, SegmentQueue};
use reclaim_core::Reclaimer;
use reclaim_core::conformance::Subject;
use reclaim_core::conformance::kit::{Ledger, Probe, or_miri};
use std::fmt::Debug;

/// Collects 0 and 1, extends up to 5, and expects `Debug` to show `shown` and the owning iterator
/// to follow that order.
fn check_collection<T, C>(item: fn(&Ledger, usize) -> T, id: fn(T) -> usize, shown: &str)
where
    C: Default + Debug + FromIterator<T> + Extend<T> + IntoIterator<Item = T>,
    for<'a> &'a C: Extend<T>,
{
    let ledger = Ledger::default();
    assert!(C::default().into_iter().next().is_none());
    let mut collection = C::from_iter([item(&ledger, 0), item(&ledger, 1)]);
    collection.extend([item(&ledger, 2), item(&ledger, 3)]);
    (&collection).extend([item(&ledger, 4), item(&ledger, 5)]);
    assert_eq!(format!("{collection:?}"), shown);
    let mut rest = collection.into_iter();
    for expected in 0..5 {
        assert_eq!(rest.next().map(id), Some(expected));
    }
    drop(rest);
    assert_eq!(ledger.alive(), 0, "an owning iterator leaked what it did not yield");
}

pub fn the_queues_and_the_set_have_the_standard_ones<R: Reclaimer>(_: &Subject<R>) {
    let id = |probe: Probe| probe.id();
    check_collection::<_, Queue<Probe, R>>(Ledger::probe, id, "Queue { .. }");
    check_collection::<_, SegmentQueue<Probe, R>>(Ledger::probe, id, "SegmentQueue { .. }");
    check_collection::<_, Set<R>>(Key::new, |key| key.id(), "{0, 1, 2, 3, 4, 5}");
}

pub fn the_maps_have_the_standard_ones<R: Reclaimer>(subject: &Subject<R>) {
    let ledger = Ledger::default();
    let entry = |id| (Key::new(&ledger, id), ledger.probe(10 * id));
    let mut map = Listed::<R>::from_iter([entry(1)]);
    assert_eq!(format!("{map:?} {:?}", map.get(&1)), "{1: 10} Some(10)");
    assert_eq!(*map.hasher(), Hashing::Spread);
    map.extend([entry(2)]);
    (&map).extend([entry(3)]);
    let flat = Flat::<R>::from_iter(map.iter().map(|entry| (entry.key().clone(), entry.clone())));
    assert_eq!(entries(&Map::Flat(flat.clone())), [(1, 10), (2, 20), (3, 30)]);
    let last = flat.into_iter().nth(1).expect("it has three entries");
    assert_eq!((10 * last.0.id(), ledger.alive()), (last.1.id(), 8));
    drop(last);
    let (key, value) = map.into_iter().nth(1).expect("it has three entries");
    assert_eq!((10 * key.id(), ledger.alive()), (value.id(), 2));

    let fixed = Listed::with_hasher_in(Hashing::Spread, subject.domain()).fixed_buckets(3);
    let many = or_miri(100, 20);
    (0..many).for_each(|id| (&fixed).extend([entry(id)]));
    assert_eq!((fixed.bucket_count(), entries(&Map::Listed(fixed)).len()), (4, many));
    assert!(HashMap::<Key, Probe, R>::with_capacity(100).bucket_count() >= 100);
}

pub fn the_cell_has_the_standard_ones<R: Reclaimer>(_: &Subject<R>) {
    let cell = RcuCell::<u8, R>::from(7);
    assert_eq!(format!("{cell:?} {}", cell.load()), "RcuCell(7) 7");
    assert_eq!(RcuCell::<u8, R>::default().into_inner(), 0);
}
