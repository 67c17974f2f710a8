//! [`FlatSet`], its iterators, and the references that it hands out.

use crate::flat_map::{self, Entry, FlatMap, TryReserveError};
use crate::held::{Held, OwnedHeld};
use crate::refs::{impl_ref_eq, impl_refs};
use crate::traits::{impl_opaque_debug, impl_table_methods};
use equivalent::Equivalent;
use reclaim_core::Reclaimer;
use reclaim_core::counted::Counted;
use reclaim_core::unwind::Carried;
use std::fmt;
use std::hash::{BuildHasher, Hash, RandomState};
use std::iter::FusedIterator;

/// A lock-free hash set: a [`FlatMap`] with no values. Each method is as that map's.
///
/// ```
/// use reclaim_ds::FlatSet;
/// use reclaim_era::BiasedEras;
///
/// let seen: FlatSet<String, BiasedEras> = FlatSet::new();
/// assert!(seen.insert("/index".to_owned()));
/// assert!(!seen.insert("/index".to_owned()));
/// assert!(seen.contains("/index"));
/// assert!(seen.remove("/index"));
/// ```
pub struct FlatSet<T, R: Reclaimer, S = RandomState>(FlatMap<T, (), R, S>);

/// A value that a [`FlatSet`] holds or once held. It stays alive for as long as this does.
///
/// It is a guard, so it may delay the domain's garbage. It is not `Send`; an [`OwnedRef`] is.
pub struct Ref<'a, T, R: Reclaimer>(Held<'a, Counted<Entry<T, ()>>, R>);

/// A [`Ref`] that is `Send` and `Sync`, so that it can cross an `.await`.
pub struct OwnedRef<'a, T, R: Reclaimer>(OwnedHeld<'a, Counted<Entry<T, ()>>, R>);

impl_refs!(Ref, OwnedRef<T> => T, |node| &node.key);
impl_ref_eq!(Ref<T> => T, OwnedRef<T> => T);

impl_table_methods!(FlatSet<T>, "set", 0, Self);

impl<T, R: Reclaimer, S> FlatSet<T, R, S> {
    /// The number of values. It is exact while no other thread writes.
    pub fn len(&self) -> usize {
        self.0.len()
    }
}

impl<T: Send + 'static, R: Reclaimer, S> FlatSet<T, R, S> {
    /// The values, in no particular order. It yields exactly once each that is present throughout.
    pub fn iter(&self) -> Iter<'_, T, R, S> {
        Iter(self.0.iter())
    }

    /// As [`iter`](Self::iter), where the iterator and its items can cross an `.await`.
    pub fn iter_owned(&self) -> OwnedIter<'_, T, R, S> {
        OwnedIter(self.0.iter_owned())
    }

    /// Removes the values for which `keep` is false, visiting them as [`iter`](Self::iter) does.
    pub fn retain(&self, mut keep: impl FnMut(&T) -> bool) {
        self.0.retain(move |value, ()| keep(value));
    }

    /// Removes all values, one by one. Those that are inserted meanwhile may stay.
    pub fn clear(&self) {
        self.0.clear();
    }
}

impl<T: Hash + Eq + Send + 'static, R: Reclaimer, S: BuildHasher> FlatSet<T, R, S> {
    /// Adds `value` and returns true, or drops it and returns false if an equal one is there.
    #[inline]
    pub fn insert(&self, value: T) -> bool {
        self.0.try_insert(value, ()).is_ok()
    }

    /// The value that is equal to `value`, which is added if there is none.
    ///
    /// ```
    /// # use std::sync::Arc;
    /// let names = reclaim_ds::FlatSet::<Arc<str>, reclaim_era::BiasedEras>::new();
    /// let intern = |name: &str| Arc::clone(&names.get_or_insert(name.into()));
    /// assert!(Arc::ptr_eq(&intern("a"), &intern("a")));
    /// ```
    pub fn get_or_insert(&self, value: T) -> Ref<'_, T, R> {
        Ref(self.0.get_or_insert_with(value, || ()).0)
    }

    /// Whether a value equal to `value` is there.
    #[inline]
    pub fn contains<Q: Hash + Equivalent<T> + ?Sized>(&self, value: &Q) -> bool {
        self.0.contains_key(value)
    }

    /// The value that is equal to `value`.
    #[inline]
    pub fn get<Q: Hash + Equivalent<T> + ?Sized>(&self, value: &Q) -> Option<Ref<'_, T, R>> {
        self.0.get(value).map(|entry| Ref(entry.0))
    }

    /// As [`get`](Self::get), with a reference that can cross an `.await`.
    pub fn get_owned<Q>(&self, value: &Q) -> Option<OwnedRef<'_, T, R>>
    where
        Q: Hash + Equivalent<T> + ?Sized,
    {
        self.0.get_owned(value).map(|entry| OwnedRef(entry.0))
    }

    /// Removes the value equal to `value`, and says whether there was one.
    #[inline]
    pub fn remove<Q: Hash + Equivalent<T> + ?Sized>(&self, value: &Q) -> bool {
        self.take(value).is_some()
    }

    /// Removes the value equal to `value` and returns it.
    #[inline]
    pub fn take<Q: Hash + Equivalent<T> + ?Sized>(&self, value: &Q) -> Option<Ref<'_, T, R>> {
        self.0.remove(value).map(|entry| Ref(entry.0))
    }
}

/// An iterator of the set around the map's iterator of the same name.
macro_rules! borrowing_iterator {
    ($(#[$doc:meta])* $name:ident => $item:ident) => {
        $(#[$doc])*
        #[must_use = "iterators are lazy"]
        pub struct $name<'a, T, R: Reclaimer, S = RandomState>(flat_map::$name<'a, T, (), R, S>);

        impl<'a, T: Send + 'static, R: Reclaimer, S> Iterator for $name<'a, T, R, S> {
            type Item = $item<'a, T, R>;

            #[inline]
            fn next(&mut self) -> Option<Self::Item> {
                self.0.next().map(|entry| $item(entry.0))
            }
        }

        impl<T: Send + 'static, R: Reclaimer, S> FusedIterator for $name<'_, T, R, S> {}

        impl_opaque_debug!($name<'_, T, R, S>);
    };
}

borrowing_iterator! {
    /// The values of a [`FlatSet`]. Between its first item and its end it may hold a guard.
    Iter => Ref
}

borrowing_iterator! {
    /// The values of a [`FlatSet`], as references that can move between threads. It holds no guard.
    OwnedIter => OwnedRef
}

/// Moves the values out of a [`FlatSet`], in no particular order.
pub struct IntoIter<T, R: Reclaimer, S = RandomState>(flat_map::IntoIter<T, (), R, S>);

impl<T, R: Reclaimer, S> Iterator for IntoIter<T, R, S> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.next().map(|(value, ())| value)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<T, R: Reclaimer, S> ExactSizeIterator for IntoIter<T, R, S> {}
impl<T, R: Reclaimer, S> FusedIterator for IntoIter<T, R, S> {}
impl_opaque_debug!(IntoIter<T, R, S>);

impl<T, R: Reclaimer, S> IntoIterator for FlatSet<T, R, S> {
    type Item = T;
    type IntoIter = IntoIter<T, R, S>;

    fn into_iter(self) -> Self::IntoIter {
        IntoIter(self.0.into_iter())
    }
}

impl<'a, T: Send + 'static, R: Reclaimer, S> IntoIterator for &'a FlatSet<T, R, S> {
    type Item = Ref<'a, T, R>;
    type IntoIter = Iter<'a, T, R, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T, R: Reclaimer, S: Default> Default for FlatSet<T, R, S> {
    fn default() -> Self {
        Self(FlatMap::default())
    }
}

impl<T: fmt::Debug + Send + 'static, R: Reclaimer, S> fmt::Debug for FlatSet<T, R, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self).finish()
    }
}

impl<T, R: Reclaimer, S: BuildHasher + Clone> Clone for FlatSet<T, R, S>
where
    T: Clone + Hash + Eq + Send + 'static,
{
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: Hash + Eq + Send + 'static, R: Reclaimer, S: BuildHasher> PartialEq for FlatSet<T, R, S> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T, R: Reclaimer, S> Eq for FlatSet<T, R, S> where Self: PartialEq {}

impl<T: Hash + Eq + Send + 'static, R: Reclaimer, S: BuildHasher> Extend<T> for &FlatSet<T, R, S> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
        Carried::new(values.into_iter()).by_ref().for_each(|value| _ = self.insert(value));
    }
}

impl<T: Hash + Eq + Send + 'static, R: Reclaimer, S: BuildHasher> Extend<T> for FlatSet<T, R, S> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
        (&*self).extend(values);
    }
}

impl<T, R: Reclaimer, S: BuildHasher + Default> FromIterator<T> for FlatSet<T, R, S>
where
    T: Hash + Eq + Send + 'static,
{
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut set = Self::default();
        set.extend(values);
        set
    }
}

impl<T: Hash + Eq + Send + 'static, R: Reclaimer, const N: usize> From<[T; N]> for FlatSet<T, R> {
    fn from(values: [T; N]) -> Self {
        Self::from_iter(values)
    }
}
