//! One key's place in the map, locked for writing.

use super::slot::Locked;
use super::{LockMap, RefMut};
use crate::count::Writer;
use crate::flat_map::Tag;
use reclaim_core::Reclaimer;
use reclaim_core::unwind::Carried;
use std::hash::RandomState;
use std::{fmt, mem};

/// A key of a [`LockMap`], which no other thread can give a value, change or remove meanwhile. From
/// [`entry`](LockMap::entry).
#[must_use = "the key is unlocked when this is dropped"]
pub enum Entry<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer, S = RandomState> {
    /// The key has a value.
    Occupied(OccupiedEntry<'a, K, V, R, S>),
    /// The key has none.
    Vacant(VacantEntry<'a, K, V, R, S>),
}

/// A key of a [`LockMap`] that has a value.
pub struct OccupiedEntry<'a, K, V, R: Reclaimer, S = RandomState> {
    map: &'a LockMap<K, V, R, S>,
    tag: Tag,
    guard: RefMut<'a, K, V, R>,
}

/// A key of a [`LockMap`] that has no value. Dropping this leaves the key absent.
pub struct VacantEntry<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer, S = RandomState> {
    map: &'a LockMap<K, V, R, S>,
    tag: Tag,
    /// `None` once the key has a value.
    locked: Option<Locked<'a, K, V, R, true>>,
}

impl<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer, S> Entry<'a, K, V, R, S> {
    /// `locked` is an entry of `map` whose key has `tag`.
    #[inline(always)]
    pub(super) fn new(
        map: &'a LockMap<K, V, R, S>,
        tag: Tag,
        locked: Locked<'a, K, V, R, true>,
    ) -> Self {
        if locked.has_value() {
            Self::Occupied(OccupiedEntry { map, tag, guard: RefMut(locked) })
        } else {
            Self::Vacant(VacantEntry { map, tag, locked: Some(locked) })
        }
    }

    /// The key.
    pub fn key(&self) -> &K {
        match self {
            Self::Occupied(entry) => entry.key(),
            Self::Vacant(entry) => entry.key(),
        }
    }

    /// The key's value, which is `value` if it had none.
    #[inline]
    pub fn or_insert(self, value: V) -> RefMut<'a, K, V, R> {
        self.or_insert_with(|| value)
    }

    /// The key's value, which `make` makes if it had none. However many threads race for the key, only
    /// one runs its closure. If that panics, the key stays absent.
    #[inline]
    pub fn or_insert_with(self, make: impl FnOnce() -> V) -> RefMut<'a, K, V, R> {
        self.or_insert_with_key(|_| make())
    }

    /// As [`or_insert_with`](Self::or_insert_with), where `make` sees the key.
    #[inline]
    pub fn or_insert_with_key(self, make: impl FnOnce(&K) -> V) -> RefMut<'a, K, V, R> {
        match self {
            Self::Occupied(entry) => {
                drop(make);
                entry.into_mut()
            }
            Self::Vacant(entry) => {
                let value = make(entry.key());
                entry.insert(value)
            }
        }
    }

    /// As [`or_insert_with`](Self::or_insert_with), where `make` may fail.
    ///
    /// ```
    /// let ports = reclaim_ds::LockMap::<&str, u16, reclaim_era::BiasedEras>::new();
    /// assert!(ports.entry("http").or_try_insert_with(|| "eighty".parse()).is_err());
    /// assert!(ports.is_empty());
    /// ```
    ///
    /// # Errors
    ///
    /// Returns the error of `make`, and leaves the key absent.
    pub fn or_try_insert_with<E>(
        self,
        make: impl FnOnce() -> Result<V, E>,
    ) -> Result<RefMut<'a, K, V, R>, E> {
        match self {
            Self::Occupied(entry) => {
                drop(make);
                Ok(entry.into_mut())
            }
            Self::Vacant(entry) => match make().map_err(Carried::new) {
                Ok(value) => Ok(entry.insert(value)),
                Err(error) => {
                    drop(entry);
                    Err(error.into_inner())
                }
            },
        }
    }

    /// The key's value, which is the default if it had none.
    #[inline]
    pub fn or_default(self) -> RefMut<'a, K, V, R>
    where
        V: Default,
    {
        self.or_insert_with(V::default)
    }

    /// Changes the key's value, if it has one.
    ///
    /// ```
    /// let hits = reclaim_ds::LockMap::<&str, u32, reclaim_era::BiasedEras>::new();
    /// let hit = || *hits.entry("/").and_modify(|count| *count += 1).or_insert(1);
    /// assert_eq!([hit(), hit()], [1, 2]);
    /// ```
    #[inline]
    pub fn and_modify(mut self, change: impl FnOnce(&mut V)) -> Self {
        match &mut self {
            Self::Occupied(entry) => change(entry.get_mut()),
            Self::Vacant(_) => drop(change),
        }
        self
    }
}

impl<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer, S> OccupiedEntry<'a, K, V, R, S> {
    /// The key that is in the map.
    pub fn key(&self) -> &K {
        self.guard.key()
    }

    /// The value.
    pub fn get(&self) -> &V {
        &self.guard
    }

    /// The value, to change.
    pub fn get_mut(&mut self) -> &mut V {
        &mut self.guard
    }

    /// A guard that keeps the entry locked.
    #[inline]
    pub fn into_mut(self) -> RefMut<'a, K, V, R> {
        self.guard
    }

    /// Replaces the value, and returns the old one.
    pub fn insert(&mut self, value: V) -> V {
        mem::replace(self.get_mut(), value)
    }

    /// Removes the entry, and returns its value.
    pub fn remove(self) -> V {
        self.map.remove_locked(self.tag, self.guard.0).expect("the entry was occupied")
    }

    /// As [`remove`](Self::remove), with a clone of the key. Other threads may still be reading the key
    /// itself.
    pub fn remove_entry(self) -> (K, V)
    where
        K: Clone,
    {
        (self.key().clone(), self.remove())
    }
}

impl<'a, K: Send + 'static, V: Send + 'static, R: Reclaimer, S> VacantEntry<'a, K, V, R, S> {
    const LOCKED: &'static str = "only `insert` and `drop` take the lock";

    /// The key.
    pub fn key(&self) -> &K {
        self.locked.as_ref().expect(Self::LOCKED).key()
    }

    /// Gives the key `value`, and keeps it locked.
    pub fn insert(mut self, value: V) -> RefMut<'a, K, V, R> {
        let (value, guard) = (Carried::new(value), self.map.domain().guard::<()>());
        let mut locked = self.locked.take().expect(Self::LOCKED);
        self.map.count.insert(Writer::of(&guard));
        locked.fill(value.into_inner());
        guard.drop_quietly();
        RefMut(locked)
    }
}

impl<K: Send + 'static, V: Send + 'static, R: Reclaimer, S> Drop for VacantEntry<'_, K, V, R, S> {
    #[inline]
    fn drop(&mut self) {
        if let Some(locked) = self.locked.take() {
            self.map.remove_locked(self.tag, locked);
        }
    }
}

impl<K: fmt::Debug + Send + 'static, V: fmt::Debug + Send + 'static, R: Reclaimer, S> fmt::Debug
    for Entry<'_, K, V, R, S>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Occupied(entry) => entry.fmt(f),
            Self::Vacant(entry) => entry.fmt(f),
        }
    }
}

impl<K: fmt::Debug, V: fmt::Debug, R: Reclaimer, S> fmt::Debug for OccupiedEntry<'_, K, V, R, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OccupiedEntry").field(self.guard.key()).field(&self.guard).finish()
    }
}

impl<K: fmt::Debug + Send + 'static, V: Send + 'static, R: Reclaimer, S> fmt::Debug
    for VacantEntry<'_, K, V, R, S>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("VacantEntry").field(self.key()).finish()
    }
}
