//! Scans that can move between threads.

use super::list::List;
use super::node::Node;
use super::steps::{Answers, Rest};
use super::{OwnedRef, SkipMap};
use crate::held::OwnedHeld;
use reclaim_core::Reclaimer;
use reclaim_core::unwind::Carried;
use std::borrow::Borrow;
use std::iter::FusedIterator;
use std::marker::PhantomData;
use std::ops::{RangeBounds, RangeFull};
use std::{fmt, mem};

impl<K: Ord + Send + 'static, V: Send + 'static, R: Reclaimer> SkipMap<K, V, R> {
    /// As [`range`](Self::range), where the iterator and its items can cross an `.await` or move between
    /// threads. It keeps the last item from each end, and holds nothing else back.
    ///
    /// ```
    /// # use {reclaim_ds::SkipMap, reclaim_epoch::Epoch};
    /// let squares: SkipMap<u32, u32, Epoch> = (0..10).map(|n| (n, n * n)).collect();
    /// let mut middle = squares.range_owned(2..5);
    /// assert_eq!(*middle.next_back().unwrap(), 16);
    /// std::thread::scope(|scope| {
    ///     scope.spawn(move || assert!(middle.map(|entry| *entry).eq([4, 9])));
    /// });
    /// ```
    pub fn range_owned<Q: Ord + ?Sized, B: RangeBounds<Q>>(
        &self,
        bounds: B,
    ) -> OwnedRange<'_, K, V, R, Q, B>
    where
        K: Borrow<Q>,
    {
        let (list, bounds) = (Some(&self.list), Carried::new(bounds));
        let ends = [(); 2].map(|()| End { item: None, is_owed: false });
        OwnedRange { list, ends, answers: Answers::default(), bounds, key: PhantomData }
    }

    /// All entries, as a [`range_owned`](Self::range_owned) without bounds yields them.
    pub fn iter_owned(&self) -> OwnedIter<'_, K, V, R> {
        self.range_owned(..)
    }
}

/// All entries of a [`SkipMap`]. From [`iter_owned`](SkipMap::iter_owned).
pub type OwnedIter<'a, K, V, R> = OwnedRange<'a, K, V, R, K, RangeFull>;

/// A [`Range`](super::Range) that is `Send`. From [`range_owned`](SkipMap::range_owned).
#[must_use = "iterators are lazy"]
pub struct OwnedRange<'a, K, V, R: Reclaimer, Q: ?Sized, B> {
    /// `None` once the ends have met.
    list: Option<&'a List<K, V, R>>,
    /// By [`Side`].
    ends: [End<'a, K, V, R>; 2],
    answers: Answers,
    bounds: Carried<B>,
    key: PhantomData<fn(&Q)>,
}

#[derive(Clone, Copy)]
enum Side {
    Front,
    Back,
}

struct End<'a, K, V, R: Reclaimer> {
    item: Option<OwnedHeld<'a, Node<K, V, R>, R>>,
    /// Whether the item is not yet yielded, since the destructor of the one before it has panicked.
    is_owed: bool,
}

impl<'a, K, V, R: Reclaimer, Q: Ord + ?Sized, B: RangeBounds<Q>> OwnedRange<'a, K, V, R, Q, B>
where
    K: Borrow<Q> + Ord + Send + 'static,
    V: Send + 'static,
{
    fn step(&mut self, side: Side) -> Option<OwnedRef<'a, K, V, R>> {
        let list = self.list?;
        if !self.ends[side as usize].is_owed {
            let [front, back] = self.ends.each_ref().map(|end| end.item.as_deref());
            let rest = Rest { bounds: &*self.bounds, front, back, key: PhantomData };
            let item = OwnedHeld::find(&*list.domain, || {
                let stay = list.domain.guard();
                let item = match side {
                    Side::Front => rest.first(list, &stay),
                    Side::Back => rest.last(list, &stay, &self.answers),
                };
                drop(stay);
                item
            });
            if item.is_none() {
                self.list = None;
                drop(self.ends.each_mut().map(|end| end.item.take()));
                return None;
            }
            drop(mem::replace(&mut self.ends[side as usize], End { item, is_owed: true }));
        }
        let end = &mut self.ends[side as usize];
        end.is_owed = false;
        end.item.clone().map(OwnedRef)
    }
}

impl<'a, K, V, R: Reclaimer, Q: Ord + ?Sized, B: RangeBounds<Q>> Iterator
    for OwnedRange<'a, K, V, R, Q, B>
where
    K: Borrow<Q> + Ord + Send + 'static,
    V: Send + 'static,
{
    type Item = OwnedRef<'a, K, V, R>;

    fn next(&mut self) -> Option<Self::Item> {
        self.step(Side::Front)
    }

    fn last(mut self) -> Option<Self::Item> {
        let item = self.next_back();
        drop(self);
        item
    }
}

impl<K, V, R: Reclaimer, Q: Ord + ?Sized, B: RangeBounds<Q>> DoubleEndedIterator
    for OwnedRange<'_, K, V, R, Q, B>
where
    K: Borrow<Q> + Ord + Send + 'static,
    V: Send + 'static,
{
    fn next_back(&mut self) -> Option<Self::Item> {
        self.step(Side::Back)
    }
}

impl<K, V, R: Reclaimer, Q: ?Sized, B> FusedIterator for OwnedRange<'_, K, V, R, Q, B> where
    Self: Iterator
{
}

impl<K, V, R: Reclaimer, Q: ?Sized, B> fmt::Debug for OwnedRange<'_, K, V, R, Q, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OwnedRange").finish_non_exhaustive()
    }
}
