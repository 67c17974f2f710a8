//! Both hash maps behind one type, so that a check of both is written and compiled once.

use super::key::{Hashing, Key};
use crate::{FlatMap, HashMap, flat_map, map};
use reclaim_core::Reclaimer;
use reclaim_core::conformance::kit::{Probe, or_miri};
use std::borrow::Borrow;
use std::hash::Hash;
use std::ops::Deref;

pub(super) type Listed<R> = HashMap<Key, Probe, R, Hashing>;
pub(super) type Flat<R> = FlatMap<Key, Probe, R, Hashing>;

/// One thing or the other: the first of a `HashMap`, and the second of a `FlatMap`.
pub(super) enum Either<L, F> {
    Listed(L),
    Flat(F),
}

/// Evaluates an expression on whichever it is. After `map`, a result stays on its side.
macro_rules! either {
    (map $either:expr, $it:ident => $option:expr) => {
        match $either {
            Either::Listed($it) => $option.map(Either::Listed),
            Either::Flat($it) => $option.map(Either::Flat),
        }
    };
    ($either:expr, $it:ident => $result:expr) => {
        match $either {
            Either::Listed($it) => $result,
            Either::Flat($it) => $result,
        }
    };
}

/// Which map to make.
pub(super) type Design = Either<Hashing, Hashing>;

pub(super) const SPREAD: [&Design; 2] =
    [&Either::Listed(Hashing::Spread), &Either::Flat(Hashing::Spread)];
pub(super) const CONSTANT: [&Design; 2] =
    [&Either::Listed(Hashing::Constant), &Either::Flat(Hashing::Constant)];
pub(super) const DESIGNS: [&Design; or_miri(4, 3)] =
    *[SPREAD[0], SPREAD[1], CONSTANT[1], CONSTANT[0]].first_chunk().expect("there are four");

impl Design {
    pub(super) fn hashing(&self) -> Hashing {
        either!(self, hashing => *hashing)
    }
}

pub(super) type Map<R> = Either<Listed<R>, Flat<R>>;
type Ref<'a, R> = Either<map::Ref<'a, Key, Probe, R>, flat_map::Ref<'a, Key, Probe, R>>;
type OwnedRef<'a, R> =
    Either<map::OwnedRef<'a, Key, Probe, R>, flat_map::OwnedRef<'a, Key, Probe, R>>;

impl<L: Deref<Target = Probe>, F: Deref<Target = Probe>> Deref for Either<L, F> {
    type Target = Probe;

    fn deref(&self) -> &Probe {
        either!(self, entry => entry)
    }
}

impl<R: Reclaimer> Ref<'_, R> {
    pub(super) fn key(&self) -> &Key {
        either!(self, entry => entry.key())
    }
}

impl<R: Reclaimer> OwnedRef<'_, R> {
    pub(super) fn key(&self) -> &Key {
        either!(self, entry => entry.key())
    }
}

impl<L: Iterator, F: Iterator> Iterator for Either<L, F> {
    type Item = Either<L::Item, F::Item>;

    fn next(&mut self) -> Option<Self::Item> {
        either!(map self, entries => entries.next())
    }
}

pub(super) struct Occupied<'a, R: Reclaimer> {
    pub(super) current: Ref<'a, R>,
    pub(super) key: Key,
    pub(super) value: Probe,
}

impl<R: Reclaimer> Map<R> {
    pub(super) fn new(design: &Design, domain: R) -> Self {
        match *design {
            Either::Listed(hashing) => Self::Listed(HashMap::with_hasher_in(hashing, domain)),
            Either::Flat(hashing) => Self::Flat(FlatMap::with_hasher_in(hashing, domain)),
        }
    }

    /// The buckets or the capacity.
    pub(super) fn room(&self) -> usize {
        match self {
            Self::Listed(map) => map.bucket_count(),
            Self::Flat(map) => map.capacity(),
        }
    }

    pub(super) fn domain(&self) -> &R {
        either!(self, map => map.domain())
    }

    pub(super) fn len(&self) -> usize {
        either!(self, map => map.len())
    }

    pub(super) fn is_empty(&self) -> bool {
        either!(self, map => map.is_empty())
    }

    pub(super) fn reserve(&self, additional: usize) {
        either!(self, map => map.reserve(additional));
    }

    pub(super) fn get(&self, id: &usize) -> Option<Ref<'_, R>> {
        either!(map self, map => map.get(id))
    }

    pub(super) fn get_owned(&self, id: &usize) -> Option<OwnedRef<'_, R>> {
        either!(map self, map => map.get_owned(id))
    }

    pub(super) fn contains_key<Q: Hash + Eq>(&self, key: &Q) -> bool
    where
        Key: Borrow<Q>,
    {
        either!(self, map => map.contains_key(key))
    }

    pub(super) fn insert(&self, key: Key, value: Probe) -> Option<Ref<'_, R>> {
        either!(map self, map => map.insert(key, value))
    }

    pub(super) fn try_insert(&self, key: Key, value: Probe) -> Result<Ref<'_, R>, Occupied<'_, R>> {
        let occupied = |current, key, value| Occupied { current, key, value };
        match self {
            Self::Listed(map) => (map.try_insert(key, value).map(Either::Listed))
                .map_err(|it| occupied(Either::Listed(it.current), it.key, it.value)),
            Self::Flat(map) => (map.try_insert(key, value).map(Either::Flat))
                .map_err(|it| occupied(Either::Flat(it.current), it.key, it.value)),
        }
    }

    pub(super) fn get_or_insert_with(&self, key: Key, make: &dyn Fn() -> Probe) -> Ref<'_, R> {
        either!(map self, map => Some(map.get_or_insert_with(key, make))).expect("it is there")
    }

    pub(super) fn update<Q>(&self, key: &Q, f: &dyn Fn(&Probe) -> Probe) -> Option<Ref<'_, R>>
    where
        Q: Hash + Eq,
        Key: Borrow<Q>,
    {
        either!(map self, map => map.update(key, f))
    }

    pub(super) fn remove<Q: Hash + Eq>(&self, key: &Q) -> Option<Ref<'_, R>>
    where
        Key: Borrow<Q>,
    {
        either!(map self, map => map.remove(key))
    }

    pub(super) fn remove_if<Q: Hash + Eq>(
        &self,
        key: &Q,
        condition: &dyn Fn(&Key, &Probe) -> bool,
    ) -> Option<Ref<'_, R>>
    where
        Key: Borrow<Q>,
    {
        either!(map self, map => map.remove_if(key, condition))
    }

    pub(super) fn retain(&self, keep: &mut dyn FnMut(&Key, &Probe) -> bool) {
        either!(self, map => map.retain(keep));
    }

    pub(super) fn clear(&self) {
        either!(self, map => map.clear());
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Ref<'_, R>> {
        match self {
            Self::Listed(map) => Either::Listed(map.iter()),
            Self::Flat(map) => Either::Flat(map.iter()),
        }
    }

    pub(super) fn iter_owned(&self) -> impl Iterator<Item = OwnedRef<'_, R>> + Send + Sync {
        match self {
            Self::Listed(map) => Either::Listed(map.iter_owned()),
            Self::Flat(map) => Either::Flat(map.iter_owned()),
        }
    }
}
