//! The containers, as they answer a [`Call`].

mod counted;
mod maps;

use super::inside::{Values, add_item};
use super::{Answer, Call, Kind, Verb};
use reclaim_core::Reclaimer;
use reclaim_core::conformance::kit::{Ledger, Probe};
use reclaim_ds::conformance::key::{Hashing, Key};
use reclaim_ds::{FlatMap, HashMap, ListSet, LockMap, Queue, RcuCell, SegmentQueue, SkipMap};

/// A container of any kind on any scheme.
pub trait Container: Send + Sync {
    /// Makes the call. Panics if the verb is not one of the container's kind.
    fn apply(&self, call: Call) -> Answer;

    /// Reserves room for so many entries, if it is of a kind that can, and returns its capacity.
    fn reserve(&self, _additional: usize) -> Option<usize> {
        None
    }

    /// The keys and values, ascending by key. A queue's keys are positions.
    fn into_entries(self: Box<Self>) -> Vec<(usize, usize)>;
}

pub(super) fn new<R: Reclaimer>(kind: Kind, domain: R, ledger: &Ledger) -> Box<dyn Container> {
    let ledger = Values(ledger.clone());
    match kind {
        Kind::Queue => Box::new(Adapter(Queue::new_in(domain), ledger)),
        Kind::SegmentQueue => Box::new(Adapter(SegmentQueue::new_in(domain), ledger)),
        Kind::Set => Box::new(Adapter(ListSet::new_in(domain), ledger)),
        Kind::Map | Kind::CollidingMap => {
            let hashing = if kind == Kind::Map { Hashing::Spread } else { Hashing::Constant };
            Box::new(Adapter(HashMap::with_hasher_in(hashing, domain), ledger))
        }
        Kind::FlatMap | Kind::RestlessFlatMap => {
            let hashing = if kind == Kind::FlatMap { Hashing::Spread } else { Hashing::Three };
            Box::new(Adapter(FlatMap::with_hasher_in(hashing, domain), ledger))
        }
        Kind::OrderedMap => Box::new(Adapter(SkipMap::new_in(domain), ledger)),
        Kind::LockMap => Box::new(Adapter(LockMap::with_hasher_in(Hashing::Three, domain), ledger)),
        Kind::Cell => Box::new(Adapter(RcuCell::new_in(ledger.of(0), domain), ledger)),
        Kind::SharedCell | Kind::SafeStack | Kind::SafeQueue | Kind::SafeList => {
            counted::new::<R>(kind)
        }
    }
}

struct Adapter<C>(C, Values);

/// So large that a segment holds only a few, and short runs cross many segments.
#[repr(C)]
struct Bulky(Probe, [u8; 800]);

macro_rules! impl_queue {
    ($queue:ident, $item:ty, $wrap:expr, $id:expr) => {
        impl<R: Reclaimer> Container for Adapter<$queue<$item, R>> {
            fn apply(&self, call: Call) -> Answer {
                match call.verb {
                    Verb::Push => {
                        self.0.push($wrap(self.1.of(call.value)));
                        None
                    }
                    Verb::Pop => self.0.pop().map($id),
                    Verb::IsEmpty => Some(self.0.is_empty().into()),
                    verb => panic!("a queue cannot {verb:?}"),
                }
            }

            fn into_entries(self: Box<Self>) -> Vec<(usize, usize)> {
                self.0.into_iter().map($id).enumerate().collect()
            }
        }
    };
}

impl_queue!(Queue, Probe, std::convert::identity, |probe| probe.id());
impl_queue!(SegmentQueue, Bulky, |probe| Bulky(probe, [0; 800]), |bulky| bulky.0.id());

impl<R: Reclaimer> Container for Adapter<ListSet<Key, R>> {
    fn apply(&self, Call { verb, key, .. }: Call) -> Answer {
        let Self(set, ledger) = self;
        match verb {
            Verb::TryInsert => (!set.insert(ledger.of(key).into())).then_some(key),
            Verb::Remove => set.remove(&key).then_some(key),
            Verb::Contains => set.contains(&key).then_some(key),
            Verb::IsEmpty => Some(set.is_empty().into()),
            Verb::Sum => {
                Some(set.iter().fold(0, |sum, member| add_item(sum, member.id(), member.id())))
            }
            verb => panic!("a set cannot {verb:?}"),
        }
    }

    fn into_entries(self: Box<Self>) -> Vec<(usize, usize)> {
        self.0.into_iter().map(|member| (member.id(), member.id())).collect()
    }
}

impl<R: Reclaimer> Container for Adapter<RcuCell<Probe, R>> {
    fn apply(&self, Call { verb, value, .. }: Call) -> Answer {
        let Self(cell, ledger) = self;
        match verb {
            Verb::Get => Some(cell.load().id()),
            Verb::Insert => Some(cell.swap(ledger.of(value)).id()),
            Verb::GetOwned => Some(cell.load_owned().id()),
            Verb::Increment => Some(cell.update(|old| ledger.successor(old)).id()),
            Verb::Store => {
                cell.store(ledger.of(value));
                None
            }
            verb => panic!("a cell cannot {verb:?}"),
        }
    }

    fn into_entries(self: Box<Self>) -> Vec<(usize, usize)> {
        vec![(0, self.0.into_inner().id())]
    }
}
