//! One atomic step that may insert, replace, remove or leave alone.

use super::keyed::has_key;
use super::{Entry, FlatMap, Ref};
use reclaim_core::Reclaimer;
use reclaim_core::counted::Counted;
use reclaim_core::unwind::Carried;
use std::fmt;
use std::hash::{BuildHasher, Hash};

/// What the closure of [`FlatMap::compute`] wants for its key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change<V> {
    /// Give the key this value, whether or not it has one.
    Insert(V),
    /// Remove the key, if it is there.
    Remove,
    /// Leave the map as it is.
    Keep,
}

/// What [`FlatMap::compute`] has done.
pub enum Computed<'a, K, V, R: Reclaimer> {
    /// The key was absent, and now has this entry.
    Inserted(Ref<'a, K, V, R>),
    /// One entry has taken the place of another.
    Replaced {
        /// The entry that the closure saw.
        old: Ref<'a, K, V, R>,
        /// The entry with the value that it returned.
        new: Ref<'a, K, V, R>,
    },
    /// This entry was removed.
    Removed(Ref<'a, K, V, R>),
    /// Nothing. This is the entry that the closure saw, if there was one.
    Unchanged(Option<Ref<'a, K, V, R>>),
}

impl<'a, K, V, R: Reclaimer> Computed<'a, K, V, R> {
    /// The entry that the step has left the key with, if any.
    #[inline]
    pub fn into_current(self) -> Option<Ref<'a, K, V, R>> {
        let (gone, current) = match self {
            Self::Inserted(new) => (None, Some(new)),
            Self::Replaced { old, new } => (Some(old), Some(new)),
            Self::Removed(old) => (Some(old), None),
            Self::Unchanged(current) => (None, current),
        };
        drop(gone);
        current
    }
}

impl<K, V: fmt::Debug, R: Reclaimer> fmt::Debug for Computed<'_, K, V, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Inserted(new) => f.debug_tuple("Inserted").field(new).finish(),
            Self::Replaced { old, new } => {
                f.debug_struct("Replaced").field("old", old).field("new", new).finish()
            }
            Self::Removed(old) => f.debug_tuple("Removed").field(old).finish(),
            Self::Unchanged(current) => f.debug_tuple("Unchanged").field(current).finish(),
        }
    }
}

impl<K, V, R: Reclaimer, S: BuildHasher> FlatMap<K, V, R, S>
where
    K: Hash + Eq + Send + 'static,
    V: Send + 'static,
{
    /// Shows `decide` the value of `key`, if it has one, and makes the change that it returns, all
    /// in one atomic step.
    ///
    /// If another thread changes the key's entry meanwhile, `decide` is called again, and only its
    /// last answer counts. So it should have no effects of its own.
    ///
    /// ```
    /// use reclaim_ds::FlatMap;
    /// use reclaim_ds::flat_map::{Change, Computed};
    ///
    /// let users: FlatMap<&str, u32, reclaim_era::BiasedEras> = FlatMap::from([("lobby", 2)]);
    /// let leave = |count: Option<&u32>| match count {
    ///     None => Change::Keep,
    ///     Some(1) => Change::Remove,
    ///     Some(count) => Change::Insert(count - 1),
    /// };
    /// assert!(matches!(users.compute("lobby", leave), Computed::Replaced { new, .. } if *new == 1));
    /// assert!(matches!(users.compute("lobby", leave), Computed::Removed(_)));
    /// assert!(matches!(users.compute("lobby", leave), Computed::Unchanged(None)));
    /// ```
    pub fn compute(
        &self,
        key: K,
        mut decide: impl FnMut(Option<&V>) -> Change<V>,
    ) -> Computed<'_, K, V, R> {
        self.compute_reusing(key, move |current, _| decide(current))
    }

    /// Replaces the value of `key` with `update` of it, or adds the value of `make` if there is none,
    /// in one atomic step. Returns the new entry.
    ///
    /// If another thread changes the key's entry meanwhile, `update` is called with the new value.
    ///
    /// ```
    /// # use reclaim_ds::FlatMap;
    /// let counts: FlatMap<char, u32, reclaim_era::BiasedEras> = FlatMap::new();
    /// for letter in "hello".chars() {
    ///     counts.update_or_insert_with(letter, |count| count + 1, || 1);
    /// }
    /// assert_eq!(*counts.get(&'l').unwrap(), 2);
    /// ```
    pub fn update_or_insert_with(
        &self,
        key: K,
        mut update: impl FnMut(&V) -> V,
        make: impl FnOnce() -> V,
    ) -> Ref<'_, K, V, R> {
        let mut make = Some(make);
        let computed = self.compute_reusing(key, move |current, refused| {
            Change::Insert(match (current, make.take_if(|_| current.is_none())) {
                (Some(value), _) => update(value),
                (None, Some(make)) => make(),
                (None, None) => refused.take().expect("what `make` made has been refused"),
            })
        });
        computed.into_current().expect("every answer inserts")
    }

    /// As [`compute`](Self::compute). `decide` also gets the last value that it gave an absent key,
    /// if another call added the key first.
    #[inline(always)]
    fn compute_reusing(
        &self,
        key: K,
        decide: impl FnMut(Option<&V>, &mut Option<V>) -> Change<V>,
    ) -> Computed<'_, K, V, R> {
        let (mut key, mut decide) = (Carried::new(key), Carried::new(decide));
        let (mut refused, mut cursor) = (Carried::new(None), self.cursor(self.tag_of(&*key)));
        let mut is_there = cursor.seek(has_key(&*key));
        // Whether an entry was removed, the new entry, and the key if that has not taken it.
        let (is_removed, new, key) = loop {
            match decide(is_there.then(|| &cursor.found().value), &mut refused) {
                Change::Remove if is_there => {
                    if cursor.remove() {
                        break (true, None, Some(key));
                    }
                }
                Change::Remove | Change::Keep => break (false, None, Some(key)),
                Change::Insert(value) => {
                    let node = cursor.alloc(Entry { key: key.into_inner(), value });
                    let stored = if is_there {
                        Self::replace(&mut cursor, node)
                    } else {
                        Self::add(&mut cursor, node)
                    };
                    let entry = match stored {
                        Ok(new) => break (false, Some(new), None),
                        Err(node) => Counted::into_inner(node),
                    };
                    key = Carried::new(entry.key);
                    if !is_there {
                        (refused, is_there) = (Carried::new(Some(entry.value)), true);
                        continue;
                    }
                }
            }
            is_there = cursor.seek_again(has_key(&*key));
        };
        let found = cursor.into_found();
        // SAFETY: the last search has found an entry.
        let old = is_there.then(|| unsafe { Ref::new(found) });
        drop((key, decide, refused));
        match (old, new) {
            (None, Some(new)) => Computed::Inserted(new),
            (Some(old), Some(new)) => Computed::Replaced { old, new },
            (Some(old), None) if is_removed => Computed::Removed(old),
            (old, None) => Computed::Unchanged(old),
        }
    }
}
