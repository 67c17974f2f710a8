//! [`ListSet`], its iterators, and the references that they hand out.

use crate::held::OwnedHeld;
use crate::list::{self, Boundary, Cursor, First, Goal, HeldNode, Link, Node, Taken};
use crate::refs::impl_refs;
use crate::traits::{impl_collection, impl_owning};
use reclaim_core::Reclaimer;
use reclaim_core::container_domain::ContainerDomain;
use reclaim_core::unwind::{Carried, drop_all};
use std::borrow::Borrow;
use std::fmt;
use std::iter::{self, FusedIterator};

/// Harris and Michael's lock-free sorted set. Operations take time linear in its size.
///
/// ```
/// use reclaim_ds::ListSet;
/// use reclaim_epoch::Epoch;
///
/// let names: ListSet<String, Epoch> = ListSet::new();
/// assert!(names.insert("b".to_owned()));
/// assert!(names.insert("a".to_owned()));
/// assert!(names.contains("a"));
/// assert_eq!(names.iter().map(|name| name.clone()).collect::<Vec<_>>(), ["a", "b"]);
/// ```
pub struct ListSet<T, R: Reclaimer> {
    head: Link<T, R>,
    domain: ContainerDomain<R>,
}

// SAFETY: moving the set moves its values. `Sync` is derived, and needs `T: Send + Sync`.
unsafe impl<T: Send, R: Reclaimer> Send for ListSet<T, R> {}

/// A value that a [`ListSet`] holds or once held. It stays alive for as long as this does.
///
/// It is a guard, so it may delay the domain's garbage, and is not `Send`. An [`OwnedRef`] is.
pub struct Ref<'a, T, R: Reclaimer>(HeldNode<'a, T, R>);

/// A [`Ref`] that is `Send` and `Sync`. It keeps its own value and nothing else.
pub struct OwnedRef<'a, T, R: Reclaimer>(OwnedHeld<'a, Node<T, R>, R>);

impl_refs!(Ref, OwnedRef<T> => T, |node| &node.entry);

/// The goal of finding a value.
struct Equal<'q, Q: ?Sized>(&'q Q);

impl<T: Borrow<Q>, Q: Ord + ?Sized> Goal<T> for Equal<'_, Q> {
    #[inline]
    fn is_after(&self, value: &T) -> bool {
        value.borrow().cmp(self.0).is_lt()
    }

    #[inline]
    fn is(&self, value: &T) -> bool {
        value.borrow().cmp(self.0).is_eq()
    }
}

impl<T, R: Reclaimer> ListSet<T, R> {
    /// An empty set in the scheme's process-wide domain.
    pub fn new() -> Self {
        Self::new_in(R::default())
    }

    /// An empty set in `domain`.
    pub fn new_in(domain: R) -> Self {
        Self { head: Link::new(Boundary::END.into()), domain: ContainerDomain::new(domain) }
    }

    /// The set's domain.
    pub fn domain(&self) -> &R {
        &self.domain
    }

    fn take_node(&mut self) -> Option<Taken<T>> {
        // SAFETY: `&mut self` shuts out all others.
        unsafe { list::take_first(&*self.domain, &self.head) }
    }

    fn take_first(&mut self) -> Option<T> {
        iter::from_fn(|| self.take_node()).find_map(Taken::present)
    }
}

impl<T: Ord + Send + 'static, R: Reclaimer> ListSet<T, R> {
    /// Adds `value` and returns true, or drops it and returns false if an equal one is there.
    #[inline]
    pub fn insert(&self, value: T) -> bool {
        let value = Carried::new(value);
        let mut cursor = Cursor::new(self.domain.guard());
        if cursor.seek(&self.head, &Equal(&*value)) {
            cursor.end();
            return false;
        }
        let mut node = cursor.alloc(value.into_inner());
        while let Err(refused) = cursor.insert(node) {
            node = refused;
            if cursor.seek(&self.head, &Equal(&node.entry)) {
                return false;
            }
        }
        cursor.end();
        true
    }

    /// Removes the value equal to `value`, and says whether there was one.
    #[inline]
    pub fn remove<Q: Ord + ?Sized>(&self, value: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        let mut cursor = Cursor::new(self.domain.guard());
        while cursor.seek(&self.head, &Equal(value)) {
            if let Some(deleted) = cursor.delete() {
                cursor.unlink(&self.domain, deleted, &self.head, &Equal(value));
                return true;
            }
        }
        cursor.end();
        false
    }

    /// Whether a value equal to `value` is there.
    #[inline]
    pub fn contains<Q: Ord + ?Sized>(&self, value: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        list::contains(self.domain.guard(), &self.head, Equal(value))
    }

    /// Whether the set holds no value.
    pub fn is_empty(&self) -> bool {
        !Cursor::new(self.domain.guard()).seek(&self.head, &First)
    }

    /// The values in ascending order. It yields once each value that is present throughout, and may
    /// or may not yield those that come or go meanwhile.
    pub fn iter(&self) -> Iter<'_, T, R> {
        Iter { set: Some(self), last: None }
    }
}

/// The values of a [`ListSet`] in ascending order. It holds a guard from its first item to its end.
#[must_use = "iterators are lazy"]
pub struct Iter<'a, T, R: Reclaimer> {
    /// `None` at the end.
    set: Option<&'a ListSet<T, R>>,
    last: Option<HeldNode<'a, T, R>>,
}

impl<'a, T: Ord + Send + 'static, R: Reclaimer> Iterator for Iter<'a, T, R> {
    type Item = Ref<'a, T, R>;

    fn next(&mut self) -> Option<Self::Item> {
        let set = self.set?;
        let done = |value: &T, last: Option<&T>| last.is_some_and(|last| value.cmp(last).is_le());
        let node = list::next_after(&*set.domain, &mut self.last, &set.head, done);
        self.set = node.is_some().then_some(set);
        node.map(Ref)
    }
}

impl<T: Ord + Send + 'static, R: Reclaimer> FusedIterator for Iter<'_, T, R> {}

impl<T, R: Reclaimer> fmt::Debug for Iter<'_, T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}

impl<'a, T: Ord + Send + 'static, R: Reclaimer> IntoIterator for &'a ListSet<T, R> {
    type Item = Ref<'a, T, R>;
    type IntoIter = Iter<'a, T, R>;

    fn into_iter(self) -> Iter<'a, T, R> {
        self.iter()
    }
}

impl<T, R: Reclaimer> Drop for ListSet<T, R> {
    fn drop(&mut self) {
        drop_all(iter::from_fn(|| self.take_node()));
    }
}

impl<T: Ord + Send + fmt::Debug + 'static, R: Reclaimer> fmt::Debug for ListSet<T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self).finish()
    }
}

impl_collection!(ListSet, insert, Ord);
impl_owning!(ListSet);
