//! The standard traits that several containers implement in the same way.

/// `Default`, `FromIterator` and `Extend` for a container of `T` whose `$add` takes one.
macro_rules! impl_collection {
    ($name:ident, $add:ident $(, $bound:path)?) => {
        impl<T, R: Reclaimer> Default for $name<T, R> {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<T: Send + 'static $(+ $bound)?, R: Reclaimer> Extend<T> for &$name<T, R> {
            fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
                for value in &mut *reclaim_core::unwind::Carried::new(values.into_iter()) {
                    self.$add(value);
                }
            }
        }

        impl<T: Send + 'static $(+ $bound)?, R: Reclaimer> Extend<T> for $name<T, R> {
            fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
                (&*self).extend(values);
            }
        }

        impl<T: Send + 'static $(+ $bound)?, R: Reclaimer> FromIterator<T> for $name<T, R> {
            fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
                let mut container = Self::new();
                container.extend(values);
                container
            }
        }
    };
}

/// `IntoIterator` and its `IntoIter`, for a container whose `take_first` moves a `T` out.
macro_rules! impl_owning {
    ($name:ident) => {
        #[doc = concat!("Moves the values out of a [`", stringify!($name), "`], in order.")]
        pub struct IntoIter<T, R: Reclaimer>($name<T, R>);

        impl<T, R: Reclaimer> Iterator for IntoIter<T, R> {
            type Item = T;

            fn next(&mut self) -> Option<T> {
                self.0.take_first()
            }
        }

        impl<T, R: Reclaimer> std::iter::FusedIterator for IntoIter<T, R> {}

        $crate::traits::impl_opaque_debug!(IntoIter<T, R>);

        impl<T, R: Reclaimer> IntoIterator for $name<T, R> {
            type Item = T;
            type IntoIter = IntoIter<T, R>;

            fn into_iter(self) -> IntoIter<T, R> {
                IntoIter(self)
            }
        }
    };
}

/// A `Debug` that shows only the name, and so asks nothing of the parameters.
macro_rules! impl_opaque_debug {
    ($name:ident<$($life:lifetime,)? $($param:ident),+>) => {
        impl<$($param),+> std::fmt::Debug for $name<$($life,)? $($param),+>
        where
            R: Reclaimer,
        {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}

/// The `OccupiedError` of a map, around the `Ref` that is in scope.
macro_rules! occupied_error {
    ($map:ident) => {
        #[doc = concat!(
            "The key was already in the map. From [`try_insert`](super::",
            stringify!($map),
            "::try_insert).\n\n",
            "Its `Debug` shows neither key nor value, so that `unwrap` asks nothing of their types."
        )]
        #[non_exhaustive]
        pub struct OccupiedError<'a, K, V, R: Reclaimer> {
            /// The key that was not inserted.
            pub key: K,
            /// The value that was not inserted.
            pub value: V,
            // Dropped last. It may run a retired value's destructor, and only the panic of such a one
            // gives way to an earlier panic instead of aborting.
            /// The entry that is in the map.
            pub current: Ref<'a, K, V, R>,
        }

        $crate::traits::impl_opaque_debug!(OccupiedError<'_, K, V, R>);

        impl<K, V, R: Reclaimer> std::fmt::Display for OccupiedError<'_, K, V, R> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str("the key is already in the map")
            }
        }

        impl<K, V, R: Reclaimer> std::error::Error for OccupiedError<'_, K, V, R> {}
    };
}

/// `Debug` for a hash map that can be iterated without waiting.
macro_rules! impl_map_debug {
    ($name:ident) => {
        impl<K, V, R: Reclaimer, S> std::fmt::Debug for $name<K, V, R, S>
        where
            K: std::fmt::Debug + Send + 'static,
            V: std::fmt::Debug + Send + 'static,
        {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let mut map = f.debug_map();
                for entry in self {
                    map.entry(entry.key(), entry.value());
                }
                map.finish()
            }
        }
    };
}

/// `Default`, `Extend` and `FromIterator` for a hash map.
macro_rules! impl_hash_map {
    ($name:ident) => {
        impl<K, V, R: Reclaimer, S: Default> Default for $name<K, V, R, S> {
            fn default() -> Self {
                Self::with_hasher(S::default())
            }
        }

        impl<K, V, R: Reclaimer, S: BuildHasher> Extend<(K, V)> for &$name<K, V, R, S>
        where
            K: Hash + Eq + Send + 'static,
            V: Send + 'static,
        {
            fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
                for (key, value) in &mut *reclaim_core::unwind::Carried::new(entries.into_iter()) {
                    self.insert(key, value);
                }
            }
        }

        impl<K, V, R: Reclaimer, S: BuildHasher> Extend<(K, V)> for $name<K, V, R, S>
        where
            K: Hash + Eq + Send + 'static,
            V: Send + 'static,
        {
            fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
                (&*self).extend(entries);
            }
        }

        impl<K, V, R: Reclaimer, S: BuildHasher + Default> FromIterator<(K, V)>
            for $name<K, V, R, S>
        where
            K: Hash + Eq + Send + 'static,
            V: Send + 'static,
        {
            fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
                let mut map = Self::default();
                map.extend(entries);
                map
            }
        }
    };
}

/// `Clone`, `PartialEq`, `Eq` and `From` an array, for a hash map. One whose entries have locks names the
/// function that keeps destructors from running while it has one locked.
macro_rules! impl_map_values {
    ($name:ident) => {
        impl_map_values!($name, |_, work: &dyn Fn() -> bool| work());
    };
    ($name:ident, $while_locked:expr) => {
        impl<K, V, R: Reclaimer, S: BuildHasher + Clone> Clone for $name<K, V, R, S>
        where
            K: Clone + Hash + Eq + Send + 'static,
            V: Clone + Send + 'static,
        {
            /// A map in the same domain, with the entries that [`iter`](Self::iter) yields.
            fn clone(&self) -> Self {
                let copy = Self::with_hasher_in(self.hasher().clone(), self.domain().clone());
                copy.reserve(self.len());
                for entry in self {
                    let pair = reclaim_core::unwind::Carried::new((
                        entry.key().clone(),
                        entry.value().clone(),
                    ));
                    drop(entry);
                    let (key, value) = pair.into_inner();
                    copy.insert(key, value);
                }
                copy.cancel_reservation();
                copy
            }
        }

        impl<K, V, R: Reclaimer, S: BuildHasher> PartialEq for $name<K, V, R, S>
        where
            K: Hash + Eq + Send + 'static,
            V: PartialEq + Send + 'static,
        {
            /// Whether both have the same entries. The answer is exact while neither is written to.
            fn eq(&self, other: &Self) -> bool {
                // Where entries have locks, all threads take those of two maps in the same order.
                let order = std::ptr::from_ref(self).cmp(&std::ptr::from_ref(other));
                let (first, second) = if order.is_le() { (self, other) } else { (other, self) };
                let is_equal = |key: &K, value: &V| match order {
                    std::cmp::Ordering::Equal => V::eq(value, value),
                    _ => $while_locked(second.domain(), &|| {
                        let is_same =
                            |it: &V| if order.is_lt() { value == it } else { it == value };
                        second.get(key).is_some_and(|entry| is_same(&entry))
                    }),
                };
                self.len() == other.len() && first.iter().all(|it| is_equal(it.key(), it.value()))
            }
        }

        impl<K, V: Eq, R: Reclaimer, S> Eq for $name<K, V, R, S> where Self: PartialEq {}

        impl<K, V, R: Reclaimer, const N: usize> From<[(K, V); N]> for $name<K, V, R>
        where
            K: Hash + Eq + Send + 'static,
            V: Send + 'static,
        {
            fn from(entries: [(K, V); N]) -> Self {
                Self::from_iter(entries)
            }
        }
    };
}

/// The constructors and the methods on capacity, for a `$noun` around the `FlatMap` in its `$field`.
macro_rules! impl_table_methods {
    ($name:ident<$($param:ident),+>, $noun:literal, $field:tt, $around:expr) => {
        impl<$($param,)+ R: Reclaimer> $name<$($param,)+ R> {
            #[doc = concat!("An empty ", $noun, " in the scheme's process-wide domain. It allocates nothing until it is used.")]
            pub fn new() -> Self {
                Self::with_hasher(RandomState::new())
            }

            #[doc = concat!("An empty ", $noun, " in `domain`.")]
            pub fn new_in(domain: R) -> Self {
                Self::with_hasher_in(RandomState::new(), domain)
            }

            #[doc = concat!("An empty ", $noun, " that has [reserved](Self::reserve) room for `capacity` entries.")]
            #[track_caller]
            pub fn with_capacity(capacity: usize) -> Self {
                Self::with_capacity_and_hasher(capacity, RandomState::new())
            }
        }

        impl<$($param,)+ R: Reclaimer, S> $name<$($param,)+ R, S> {
            #[doc = concat!("An empty ", $noun, " in the scheme's process-wide domain that hashes with `hasher`.")]
            pub fn with_hasher(hasher: S) -> Self {
                Self::with_hasher_in(hasher, R::default())
            }

            #[doc = concat!("An empty ", $noun, " in `domain` that hashes with `hasher`.")]
            pub fn with_hasher_in(hasher: S, domain: R) -> Self {
                ($around)(FlatMap::with_hasher_in(hasher, domain))
            }

            /// As [`with_capacity`](Self::with_capacity), with a `hasher`.
            #[track_caller]
            pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
                ($around)(FlatMap::with_capacity_and_hasher(capacity, hasher))
            }

            /// Plans for `additional` more entries, as [`FlatMap::reserve`] does.
            ///
            /// # Panics
            ///
            #[doc = concat!("If no ", $noun, " has room for that many.")]
            #[track_caller]
            pub fn reserve(&self, additional: usize) {
                self.$field.reserve(additional);
            }

            /// As [`reserve`](Self::reserve), with an error in place of the panic.
            ///
            /// # Errors
            ///
            #[doc = concat!("If no ", $noun, " has room for that many.")]
            pub fn try_reserve(&self, additional: usize) -> Result<(), TryReserveError> {
                self.$field.try_reserve(additional)
            }

            /// About how many entries there is room for, as in [`FlatMap::capacity`].
            pub fn capacity(&self) -> usize {
                self.$field.capacity()
            }

            /// Gives up what was reserved, and fits each table to its entries.
            pub fn shrink_to_fit(&self) {
                self.$field.shrink_to_fit();
            }

            /// Whether [`len`](Self::len) is zero.
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }

            #[doc = concat!("The ", $noun, "'s domain.")]
            #[inline]
            pub fn domain(&self) -> &R {
                self.$field.domain()
            }

            #[doc = concat!("The ", $noun, "'s hasher.")]
            pub fn hasher(&self) -> &S {
                self.$field.hasher()
            }
        }
    };
}

pub(crate) use {
    impl_collection, impl_hash_map, impl_map_debug, impl_map_values, impl_opaque_debug,
    impl_owning, impl_table_methods, occupied_error,
};
