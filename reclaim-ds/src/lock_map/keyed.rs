//! The map's operations on one key.

use super::slot::{Found, Locked, Slot, State, Wanted, let_go};
use super::{Entry, LockMap, Ref, RefMut};
use crate::count::Writer;
use crate::flat_map::{OccupiedError, Tag};
use equivalent::Equivalent;
use reclaim_core::Reclaimer;
use reclaim_core::counted::quietly;
use reclaim_core::unwind::Carried;
use std::hash::{BuildHasher, Hash};

impl<K: Send + 'static, V: Send + 'static, R: Reclaimer, S> LockMap<K, V, R, S> {
    /// Removes an entry whose key has `tag`, and returns its value.
    pub(super) fn remove_locked(&self, tag: Tag, locked: Locked<'_, K, V, R, true>) -> Option<V> {
        let (value, held) = locked.remove();
        if value.is_some() {
            self.count.remove(Writer::of(held.guard()));
        }
        let value = Carried::new(value);
        self.unlink_removed(tag);
        drop(held);
        value.into_inner()
    }

    /// Whoever finds a removed entry in its way does this too, so nobody waits for the remover.
    fn unlink_removed(&self, tag: Tag) {
        self.entries.remove_tagged(tag, |entry| entry.value.is(State::Removed));
    }
}

impl<K: Hash + Eq + Send + 'static, V: Send + 'static, R: Reclaimer, S: BuildHasher>
    LockMap<K, V, R, S>
{
    #[inline(always)]
    fn present<Q: Equivalent<K> + ?Sized>(&self, tag: Tag, key: &Q) -> Option<Found<'_, K, V, R>> {
        self.entries.find(tag, key).filter(|found| found.is(State::Present))
    }

    /// An entry that is removed while this waits was absent at that moment.
    #[inline(always)]
    fn lock<Q, const EXCLUSIVE: bool>(
        &self,
        tag: Tag,
        key: &Q,
    ) -> Option<Locked<'_, K, V, R, EXCLUSIVE>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        Locked::with_value(self.present(tag, key)?, self.domain())
    }

    #[inline(always)]
    fn try_lock<Q, const EXCLUSIVE: bool>(&self, key: &Q) -> Option<Locked<'_, K, V, R, EXCLUSIVE>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let found = self.present(self.entries.tag_of(key), key)?;
        let locked = Locked::try_new(&found, self.domain(), Wanted::Value).ok()?;
        let_go(found);
        Some(locked)
    }

    /// The entry of `key`, locked for reading. It waits while another thread has that locked for writing.
    #[inline]
    pub fn get<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<Ref<'_, K, V, R>> {
        self.lock(self.entries.tag_of(key), key).map(Ref)
    }

    /// The entry of `key`, locked for writing. It waits while another thread has that locked.
    #[inline]
    pub fn get_mut<Q: Hash + Equivalent<K> + ?Sized>(
        &self,
        key: &Q,
    ) -> Option<RefMut<'_, K, V, R>> {
        self.lock(self.entries.tag_of(key), key).map(RefMut)
    }

    /// As [`get`](Self::get), but returns `None` where that would wait.
    ///
    /// ```
    /// let stock = reclaim_ds::LockMap::<_, _, reclaim_era::BiasedEras>::from([("tea", 2)]);
    /// let _writing = stock.get_mut("tea");
    /// assert!(stock.try_get("tea").is_none() && stock.contains_key("tea"));
    /// ```
    pub fn try_get<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<Ref<'_, K, V, R>> {
        self.try_lock(key).map(Ref)
    }

    /// As [`get_mut`](Self::get_mut), but returns `None` where that would wait.
    pub fn try_get_mut<Q: Hash + Equivalent<K> + ?Sized>(
        &self,
        key: &Q,
    ) -> Option<RefMut<'_, K, V, R>> {
        self.try_lock(key).map(RefMut)
    }

    /// Whether `key` has a value. It never waits.
    #[inline]
    pub fn contains_key<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> bool {
        self.present(self.entries.tag_of(key), key).is_some()
    }

    /// Locks `key` for writing, whether or not it has a value. If the map has an equal key, this one is
    /// dropped with the entry locked.
    ///
    /// ```
    /// use reclaim_ds::lock_map::{Entry, LockMap};
    ///
    /// let users = LockMap::<_, _, reclaim_era::BiasedEras>::from([("lobby", 1)]);
    /// if let Entry::Occupied(mut room) = users.entry("lobby") {
    ///     *room.get_mut() -= 1;
    ///     if *room.get() == 0 {
    ///         room.remove();
    ///     }
    /// }
    /// assert!(users.is_empty());
    /// ```
    #[inline]
    pub fn entry(&self, key: K) -> Entry<'_, K, V, R, S> {
        let (entry, unused) = self.lock_key(key);
        drop(unused);
        entry
    }

    /// The entry of `key`, and that key if the map has an equal one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn lock_key(&self, key: K) -> (Entry<'_, K, V, R, S>, Option<Carried<K>>) {
        let (tag, key) = (self.entries.tag_of(&key), Carried::new(key));
        let found = self.entries.find(tag, &*key);
        match found.and_then(|found| Locked::new(found, self.domain(), Wanted::Key)) {
            Some(locked) => (Entry::new(self, tag, locked), Some(key)),
            None => self.new_entry(tag, key),
        }
    }

    #[inline(never)]
    #[cfg_attr(reclaim_shuttle, allow(clippy::result_large_err, reason = "its atomics are large"))]
    fn new_entry(
        &self,
        tag: Tag,
        mut key: Carried<K>,
    ) -> (Entry<'_, K, V, R, S>, Option<Carried<K>>) {
        let lock = |found| Locked::new(found, self.domain(), Wanted::Key);
        loop {
            // A panic between these steps would leave the entry waiting for its maker.
            let made = quietly(self.domain(), || {
                let new = self.entries.try_insert_at(tag, key.into_inner(), Slot::vacant())?;
                let locked = lock(new).expect("an entry awaits its maker");
                locked.note_maker();
                Ok(locked)
            });
            let other = match made {
                Ok(locked) => return (Entry::new(self, tag, locked), None),
                Err(OccupiedError { current, key: unused, .. }) => {
                    key = Carried::new(unused);
                    current
                }
            };
            if let Some(locked) = lock(other) {
                return (Entry::new(self, tag, locked), Some(key));
            }
            let stay = self.domain().guard::<()>();
            self.unlink_removed(tag);
            stay.drop_quietly();
        }
    }

    /// Gives `key` the value, and returns the one that it had. A key that is there stays as it is.
    pub fn insert(&self, key: K, value: V) -> Option<V> {
        let value = Carried::new(value);
        let (entry, unused) = self.lock_key(key);
        let old = match entry {
            Entry::Occupied(mut entry) => {
                let old = Carried::new(entry.insert(value.into_inner()));
                drop(entry);
                Some(old)
            }
            Entry::Vacant(entry) => {
                drop(entry.insert(value.into_inner()));
                None
            }
        };
        drop(unused);
        old.map(Carried::into_inner)
    }

    /// Removes `key` and returns its value. It waits while another thread has the entry locked.
    pub fn remove<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<V> {
        self.remove_if(key, |_, _| true)
    }

    /// As [`remove`](Self::remove), if `condition` holds. That runs once, with the entry locked.
    pub fn remove_if<Q: Hash + Equivalent<K> + ?Sized>(
        &self,
        key: &Q,
        condition: impl FnOnce(&K, &V) -> bool,
    ) -> Option<V> {
        let (tag, condition) = (self.entries.tag_of(key), Carried::new(condition));
        let entry = RefMut(self.lock(tag, key)?);
        if condition.into_inner()(entry.key(), &entry) {
            self.remove_locked(tag, entry.0)
        } else {
            None
        }
    }
}
