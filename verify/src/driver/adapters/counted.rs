//! The structures on counted pointers, as they answer a [`Call`].
//!
//! They are in the scheme's process-wide domain, which other checks use at the same time. So their values
//! have a ledger that nobody reads, and notice only a late use or a second drop.

use super::Container;
use crate::driver::{Answer, Call, Kind, Verb};
use crate::safe::{list::List, queue::Queue, stack::Stack};
use reclaim_core::conformance::kit::{Ledger, Probe};
use reclaim_core::{AtomicShared, Reclaimer, Shared};
use reclaim_ds::conformance::key::Key;
use std::iter;
use std::marker::PhantomData;

/// No check uses a list with a key beyond this.
const KEYS: usize = 64;

pub(super) fn new<R: Reclaimer>(kind: Kind) -> Box<dyn Container> {
    fn boxed<R: Reclaimer>(structure: impl Structure + 'static) -> Box<dyn Container> {
        Box::new(Counted(structure, Ledger::default(), PhantomData::<R>))
    }
    match kind {
        Kind::SafeStack => boxed::<R>(Stack::<_, R>::new()),
        Kind::SafeQueue => boxed::<R>(Queue::<_, R>::new()),
        Kind::SafeList => boxed::<R>(List::<_, R>::new()),
        _ => boxed::<R>(AtomicShared::<_, R>::new(Shared::new(Ledger::default().probe(0)))),
    }
}

trait Structure: Send + Sync {
    fn apply(&self, call: Call, ledger: &Ledger) -> Answer;
    fn entries(&self) -> Vec<(usize, usize)>;
}

struct Counted<S, R>(S, Ledger, PhantomData<R>);

impl<S: Structure, R: Reclaimer> Container for Counted<S, R> {
    fn apply(&self, call: Call) -> Answer {
        self.0.apply(call, &self.1)
    }

    fn into_entries(self: Box<Self>) -> Vec<(usize, usize)> {
        let entries = self.0.entries();
        drop(self);
        R::default().flush();
        entries
    }
}

macro_rules! impl_pile {
    ($($pile:ident pushes $push:ident),+) => {$(
        impl<R: Reclaimer> Structure for $pile<Probe, R> {
            fn apply(&self, call: Call, ledger: &Ledger) -> Answer {
                match call.verb {
                    Verb::$push => self.push(ledger.probe(call.value)),
                    Verb::Pop => return self.pop().map(|probe| probe.id()),
                    verb => panic!("it cannot {verb:?}"),
                }
                None
            }

            fn entries(&self) -> Vec<(usize, usize)> {
                iter::from_fn(|| self.pop()).map(|probe| probe.id()).enumerate().collect()
            }
        }
    )+};
}

impl_pile!(Stack pushes PushFront, Queue pushes Push);

impl<R: Reclaimer> Structure for List<Key, R> {
    fn apply(&self, Call { verb, key, .. }: Call, ledger: &Ledger) -> Answer {
        assert!(key < KEYS);
        match verb {
            Verb::TryInsert => (!self.insert(Key::new(ledger, key))).then_some(key),
            Verb::Remove => self.remove(&key).then_some(key),
            Verb::Contains => self.contains(&key).then_some(key),
            verb => panic!("a list cannot {verb:?}"),
        }
    }

    fn entries(&self) -> Vec<(usize, usize)> {
        (0..KEYS).filter(|key| self.contains(key)).map(|key| (key, key)).collect()
    }
}

impl<R: Reclaimer> Structure for AtomicShared<Probe, R> {
    fn apply(&self, Call { verb, value, .. }: Call, ledger: &Ledger) -> Answer {
        let new = |id| Some(Shared::new(ledger.probe(id)));
        match verb {
            Verb::Get => self.load().as_ref().map(Probe::id),
            Verb::GetOwned => self.load_shared().map(|probe| probe.id()),
            Verb::Insert => self.swap(new(value)).map(|old| old.id()),
            Verb::Store => {
                self.store(new(value));
                None
            }
            Verb::Increment => loop {
                let old = self.load();
                let id = old.as_ref()?.id() + 1;
                if self.compare_exchange(&old, new(id)).is_ok() {
                    return Some(id);
                }
            },
            verb => panic!("a link cannot {verb:?}"),
        }
    }

    fn entries(&self) -> Vec<(usize, usize)> {
        Vec::from_iter(self.load().as_ref().map(|probe| (0, probe.id())))
    }
}
