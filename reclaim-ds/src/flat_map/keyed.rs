//! The map's operations on one key.

use super::trie::{Cursor, Spot, Tag};
use super::{Entry, FlatMap, OccupiedError, OwnedRef, Ref};
use crate::held::OwnedHeld;
use crate::update::{Editor, Place, remove_where};
use equivalent::Equivalent;
use reclaim_core::counted::Counted;
use reclaim_core::unwind::Carried;
use reclaim_core::{Guard, Owned, Reclaimer};
use std::hash::{BuildHasher, Hash};

pub(super) type MapCursor<'a, K, V, R> = Cursor<'a, Entry<K, V>, R>;
type Node<'a, K, V, R> = Owned<'a, Counted<Entry<K, V>>, R>;

/// The test for the entry of `key`.
#[inline(always)]
pub(super) fn has_key<K, V, Q>(key: &Q) -> impl Fn(&Entry<K, V>) -> bool
where
    Q: Equivalent<K> + ?Sized,
{
    move |entry| key.equivalent(&entry.key)
}

impl<K: Send + 'static, V: Send + 'static, R: Reclaimer, S> FlatMap<K, V, R, S> {
    #[inline(always)]
    pub(super) fn cursor(&self, tag: Tag) -> MapCursor<'_, K, V, R> {
        // SAFETY: the guard and the type of entry are the trie's.
        unsafe { Cursor::new(&self.trie, self.domain().guard(), tag) }
    }

    /// A cursor for a call whose first attempt has failed. It takes over from that one's `guard`.
    #[inline]
    fn cursor_after<'a>(&'a self, guard: Guard<'a, (), R>, tag: Tag) -> MapCursor<'a, K, V, R> {
        // SAFETY: the guard and the type of entry are the trie's.
        let cursor = unsafe { Cursor::new(&self.trie, guard.sibling(), tag) };
        drop(guard);
        cursor
    }

    /// Removes every entry of `tag` that `is_wanted`. It runs no code of the key's.
    pub(crate) fn remove_tagged(&self, tag: Tag, is_wanted: impl Fn(&Entry<K, V>) -> bool) {
        let mut cursor = self.cursor(tag);
        while cursor.seek_again(&is_wanted) {
            cursor.remove();
        }
    }
}

impl<K, V, R: Reclaimer, S: BuildHasher> FlatMap<K, V, R, S> {
    #[inline(always)]
    pub(crate) fn tag_of<Q: Hash + ?Sized>(&self, key: &Q) -> Tag {
        Tag::of_hash(self.mixer, self.hasher.hash_one(key))
    }
}

impl<K, V, R: Reclaimer, S: BuildHasher> FlatMap<K, V, R, S>
where
    K: Hash + Eq + Send + 'static,
    V: Send + 'static,
{
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn find<Q: Equivalent<K> + ?Sized>(
        &self,
        tag: Tag,
        key: &Q,
    ) -> Option<Ref<'_, K, V, R>> {
        // SAFETY: the type of entry is the trie's. The guard is read only if it has found one.
        unsafe {
            let mut way = None;
            let (guard, spot) = self.trie.spot::<Entry<K, V>>(&mut way, tag);
            let is_filled = spot.map(Spot::is_filled);
            drop(way);
            match is_filled {
                Some(true) => Some(Ref::new(guard)).filter(|found| key.equivalent(found.key())),
                Some(false) => None,
                // Taking the result apart lets that of the first attempt stay in registers.
                None => Some(Ref::new(self.find_slowly(guard.erase(), tag, key)?.cast())),
            }
        }
    }

    #[cold]
    #[inline(never)]
    fn find_slowly<'a, Q: Equivalent<K> + ?Sized>(
        &'a self,
        guard: Guard<'a, (), R>,
        tag: Tag,
        key: &Q,
    ) -> Option<Guard<'a, Counted<Entry<K, V>>, R>> {
        let mut cursor = self.cursor_after(guard, tag);
        cursor.seek_where(has_key(key)).then(|| cursor.into_found())
    }

    /// The entry of `key`.
    ///
    /// The key may be a borrowed form of the map's, or any type that hashes alike and is
    /// [`Equivalent`] to it.
    ///
    /// ```
    /// use reclaim_ds::{Equivalent, FlatMap};
    ///
    /// #[derive(Hash)]
    /// struct Address<'a>(&'a str, u16);
    ///
    /// impl Equivalent<(String, u16)> for Address<'_> {
    ///     fn equivalent(&self, (host, port): &(String, u16)) -> bool {
    ///         (self.0, self.1) == (host, *port)
    ///     }
    /// }
    ///
    /// let load: FlatMap<(String, u16), u32, reclaim_era::BiasedEras> = FlatMap::new();
    /// load.insert(("db".to_owned(), 5432), 7);
    /// assert_eq!(load.get(&Address("db", 5432)).as_deref(), Some(&7));
    /// ```
    #[inline(always)]
    pub fn get<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<Ref<'_, K, V, R>> {
        self.find(self.tag_of(key), key)
    }

    /// The entry of `key`, as a reference that can cross an `.await` or move between threads.
    ///
    /// ```
    /// # use reclaim_ds::FlatMap;
    /// let names: FlatMap<u32, &str, reclaim_era::BiasedEras> = FlatMap::from([(1, "one")]);
    /// let one = names.get_owned(&1).unwrap();
    /// names.clear();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(move || assert_eq!(*one, "one"));
    /// });
    /// ```
    #[inline]
    pub fn get_owned<Q>(&self, key: &Q) -> Option<OwnedRef<'_, K, V, R>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        OwnedHeld::find(self.domain(), || Some(self.get(key)?.0)).map(OwnedRef)
    }

    /// Whether the map has an entry of `key`.
    #[inline]
    pub fn contains_key<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> bool {
        self.get(key).is_some()
    }

    /// Adds an entry, and returns the one that it has replaced, key and all. A reader finds the old
    /// entry or the new one, never neither.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn insert(&self, key: K, value: V) -> Option<Ref<'_, K, V, R>> {
        let (tag, entry) = (self.tag_of(&key), Carried::new(Entry { key, value }));
        // SAFETY: the type of entry is the trie's. The guard is read only if it has found one.
        let (refused, guard) = unsafe {
            // The search comes first, so that the processor allocates while it waits for the table.
            let mut way = None;
            let (guard, spot) = self.trie.spot::<Entry<K, V>>(&mut way, tag);
            let node = Counted::alloc(&guard, entry.into_inner());
            let refused = match spot {
                Some(spot) if !spot.is_filled() => spot.add(&guard, node).err()?,
                Some(spot) if node.key == guard.as_ref().unwrap_unchecked().key => {
                    let Err(refused) = spot.replace(&guard, node) else {
                        drop(way);
                        return Some(Ref::new(guard));
                    };
                    refused
                }
                _ => node,
            };
            (refused, guard)
        };
        self.insert_slowly(guard.erase(), tag, refused)
    }

    #[cold]
    #[inline(never)]
    fn insert_slowly<'a>(
        &'a self,
        guard: Guard<'a, (), R>,
        tag: Tag,
        mut node: Node<'a, K, V, R>,
    ) -> Option<Ref<'a, K, V, R>> {
        let mut cursor = self.cursor_after(guard, tag);
        loop {
            node = if cursor.seek_again(has_key(&node.key)) {
                match cursor.replace_found(node) {
                    // SAFETY: the search has found an entry.
                    Ok(()) => return Some(unsafe { Ref::new(cursor.into_found()) }),
                    Err(refused) => refused,
                }
            } else {
                cursor.add_node(node).err()?
            };
        }
    }

    /// Adds an entry and returns it, unless the key is there.
    ///
    /// ```
    /// # use reclaim_ds::FlatMap;
    /// let seats: FlatMap<u32, &str, reclaim_era::BiasedEras> = FlatMap::new();
    /// assert!(seats.try_insert(12, "Ada").is_ok());
    ///
    /// let taken = seats.try_insert(12, "Alan").unwrap_err();
    /// assert_eq!((*taken.current, taken.value), ("Ada", "Alan"));
    /// ```
    ///
    /// # Errors
    ///
    /// Returns the entry that is there, and gives `key` and `value` back.
    #[inline]
    pub fn try_insert(
        &self,
        key: K,
        value: V,
    ) -> Result<Ref<'_, K, V, R>, OccupiedError<'_, K, V, R>> {
        self.try_insert_at(self.tag_of(&key), key, value)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn try_insert_at(
        &self,
        tag: Tag,
        key: K,
        value: V,
    ) -> Result<Ref<'_, K, V, R>, OccupiedError<'_, K, V, R>> {
        let (mut key, mut value) = (Carried::new(key), Carried::new(value));
        let mut cursor = self.cursor(tag);
        if !cursor.seek_where(has_key(&*key)) {
            (key, value) = match cursor.add(key.into_inner(), value.into_inner()) {
                Ok(new) => {
                    drop(cursor);
                    return Ok(new);
                }
                Err(refused) => refused,
            };
        }
        // SAFETY: the last search has found an entry.
        let current = unsafe { Ref::new(cursor.into_found()) };
        Err(OccupiedError { current, key: key.into_inner(), value: value.into_inner() })
    }

    /// Removes the entry of `key` and returns it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn remove<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<Ref<'_, K, V, R>> {
        let tag = self.tag_of(key);
        // SAFETY: the type of entry is the trie's. The guard is read only if it has found one.
        let guard = unsafe {
            let mut way = None;
            let (guard, spot) = self.trie.spot::<Entry<K, V>>(&mut way, tag);
            if let Some(spot) = spot {
                if !spot.is_filled() || !key.equivalent(&guard.as_ref().unwrap_unchecked().key) {
                    return None;
                }
                if spot.remove(&guard) {
                    drop(way);
                    return Some(Ref::new(guard));
                }
            }
            guard
        };
        self.remove_slowly(guard.erase(), tag, key)
    }

    #[cold]
    #[inline(never)]
    fn remove_slowly<'a, Q: Equivalent<K> + ?Sized>(
        &'a self,
        guard: Guard<'a, (), R>,
        tag: Tag,
        key: &Q,
    ) -> Option<Ref<'a, K, V, R>> {
        remove_where(self.cursor_after(guard, tag), |it| it.seek_again(has_key(key)), |_| true)
    }
}
