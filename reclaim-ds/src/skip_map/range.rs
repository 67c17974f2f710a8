//! Scans in both directions.

use super::list::List;
use super::node::{HeldNode, Node, Pinned};
use super::read_ahead::read_ahead;
use super::steps::{Answers, Rest, successor};
use super::{Ref, SkipMap};
use crate::held::Held;
use reclaim_core::Reclaimer;
use reclaim_core::sync::MODEL;
use reclaim_core::unwind::Carried;
use std::borrow::Borrow;
use std::iter::FusedIterator;
use std::marker::PhantomData;
use std::ops::{RangeBounds, RangeFull};
use std::{fmt, mem};

/// How many items a forward scan yields before it lets go of its guards for a moment.
const ITEMS_PER_STAY: usize = if MODEL { 2 } else { 48 };
/// How many items a scan yields before it first reads ahead, which a short one would not gain by.
const COLD_ITEMS: usize = if MODEL { 1 } else { 3 };
/// How many it yields before the next try, if reading ahead was of no use.
const ITEMS_AFTER_REFUSAL: usize = 256;

impl<K: Ord + Send + 'static, V: Send + 'static, R: Reclaimer> SkipMap<K, V, R> {
    /// The entries whose keys are within `bounds`, in ascending order or, from the back, descending.
    ///
    /// It yields each key that is present throughout exactly once, however often that is replaced,
    /// and no key twice. A key that comes or goes meanwhile may be missed. Bounds that start after
    /// they end hold no key.
    ///
    /// ```
    /// # use {reclaim_ds::SkipMap, reclaim_epoch::Epoch};
    /// let squares: SkipMap<u32, u32, Epoch> = (0..10).map(|n| (n, n * n)).collect();
    /// assert!(squares.range(2..5).map(|entry| *entry).eq([4, 9, 16]));
    ///
    /// let at_most_seven = squares.range(..=7).next_back().unwrap();
    /// assert_eq!((at_most_seven.key(), at_most_seven.value()), (&7, &49));
    /// ```
    pub fn range<Q: Ord + ?Sized, B: RangeBounds<Q>>(&self, bounds: B) -> Range<'_, K, V, R, Q, B>
    where
        K: Borrow<Q>,
    {
        Range {
            list: Some(&self.list),
            front: Front::Start,
            back: None,
            answers: Answers::default(),
            owed: Owed::default(),
            items_left: ITEMS_PER_STAY,
            warm_items: COLD_ITEMS,
            bounds: Carried::new(bounds),
            key: PhantomData,
        }
    }

    /// All entries, as a [`range`](Self::range) without bounds yields them.
    ///
    /// ```
    /// # use {reclaim_ds::SkipMap, reclaim_epoch::Epoch};
    /// let map: SkipMap<_, _, Epoch> = SkipMap::from([(2, 'b'), (3, 'c'), (1, 'a')]);
    /// assert_eq!(map.iter().map(|entry| *entry).collect::<String>(), "abc");
    /// assert_eq!(map.iter().rev().map(|entry| *entry).collect::<String>(), "cba");
    /// ```
    pub fn iter(&self) -> Iter<'_, K, V, R> {
        self.range(..)
    }
}

/// All entries of a [`SkipMap`]. From [`iter`](SkipMap::iter).
pub type Iter<'a, K, V, R> = Range<'a, K, V, R, K, RangeFull>;

/// The entries of a [`SkipMap`] within some bounds. From [`range`](SkipMap::range).
///
/// A step forward follows one link, and a step back goes down from the top again, with few comparisons. The two ends never cross.
///
/// Between its first item and its end it holds back no more than a [`Ref`] to the last item from each
/// end would. A scan that keeps moving leaves the domain every few dozen items, so even the schemes
/// that protect regions go on reclaiming beside it, provided that it keeps none of its items.
#[must_use = "iterators are lazy"]
pub struct Range<'a, K, V, R: Reclaimer, Q: ?Sized, B> {
    /// `None` once the ends have met.
    list: Option<&'a List<K, V, R>>,
    front: Front<'a, K, V, R>,
    /// The last item from the back.
    back: Option<Pinned<'a, K, V, R>>,
    answers: Answers,
    owed: Owed,
    /// Items until the front is pinned.
    items_left: usize,
    /// Items until the scan reads ahead.
    warm_items: usize,
    bounds: Carried<B>,
    key: PhantomData<fn(&Q)>,
}

/// The ends that have moved to an item and not yet yielded it. Moving may run a destructor that
/// panics, and the next call then yields the item.
#[derive(Default)]
struct Owed {
    front: bool,
    back: bool,
}

/// The last item from the front.
enum Front<'a, K, V, R: Reclaimer> {
    Start,
    Guarded(HeldNode<'a, K, V, R>),
    Pinned(Pinned<'a, K, V, R>),
}

impl<K, V, R: Reclaimer> Front<'_, K, V, R> {
    #[inline(always)]
    fn node(&self) -> Option<&Node<K, V, R>> {
        match self {
            Self::Start => None,
            Self::Guarded(node) => Some(node),
            Self::Pinned(pin) => Some(pin.node()),
        }
    }
}

impl<'a, K, V, R: Reclaimer, Q: Ord + ?Sized, B: RangeBounds<Q>> Range<'a, K, V, R, Q, B>
where
    K: Borrow<Q> + Ord + Send + 'static,
    V: Send + 'static,
{
    #[inline(always)]
    fn rest(&self) -> Rest<'_, K, V, R, Q, B> {
        let (front, back) = (self.front.node(), self.back.as_ref().map(Pinned::node));
        Rest { bounds: &*self.bounds, front, back, key: PhantomData }
    }

    /// The next item, if the front's link leads straight to it. This is nearly every step.
    #[inline(always)]
    fn follow_link(&mut self) -> Option<HeldNode<'a, K, V, R>> {
        let Front::Guarded(last) = &self.front else { return None };
        let item = successor(last, last.guard().sibling())?;
        (self.rest().is_before_back(&item.head.key) && self.rest_on(&item)).then_some(item)
    }

    /// Makes the front a second guard on `item`, unless a pin is due or the scheme cannot make one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn rest_on(&mut self, item: &HeldNode<'a, K, V, R>) -> bool {
        let Some(left) = self.items_left.checked_sub(1) else { return false };
        match &mut self.front {
            // SAFETY: the front's guard has lived since before `item` was found linked.
            Front::Guarded(last) if R::PROTECTS_REGIONS => unsafe { last.move_in_region(item) },
            front => {
                let Some(clone) = item.guard().try_clone() else { return false };
                self.owed.front = true;
                // SAFETY: the clone protects the node that `item` does.
                *front = Front::Guarded(unsafe { Held::new(clone) });
            }
        }
        self.items_left = left;
        true
    }

    /// Any step forward.
    #[inline(never)]
    fn step(&mut self) -> Option<HeldNode<'a, K, V, R>> {
        let list = self.list?;
        let stay = list.domain.guard();
        loop {
            let Some(item) = self.rest().first(list, &stay) else { return self.finish() };
            if self.rest_on(&item) {
                return Some(item);
            }
            // The pin fails only if the item has been removed since.
            let Some(pin) = Pinned::new(&item, &list.domain) else { continue };
            self.items_left = ITEMS_PER_STAY;
            self.owed.front = true;
            self.front = Front::Pinned(pin);
            drop((item, stay));
            return self.front_again();
        }
    }

    /// The item that the front rests on.
    #[cold]
    fn front_again(&self) -> Option<HeldNode<'a, K, V, R>> {
        match &self.front {
            Front::Start => None,
            // SAFETY: the clone protects the node that the front does.
            Front::Guarded(node) => Some(unsafe { Held::new(node.guard().try_clone()?) }),
            Front::Pinned(pin) => Some(pin.hold()),
        }
    }

    #[inline(never)]
    fn warm_up(&mut self) {
        let rest = self.rest();
        let (is_behind, is_wanted) =
            (|key: &K| rest.is_behind_front(key), |key: &K| rest.is_before_back(key));
        let found = self.list.and_then(|list| read_ahead(list, is_behind, is_wanted));
        // The next reading starts from the tall node at which this one has ended.
        self.warm_items = found.map_or(ITEMS_AFTER_REFUSAL, |found| found + 1);
    }

    /// Ends the scan, and lets go of all that it holds.
    fn finish<T>(&mut self) -> Option<T> {
        self.list = None;
        self.front = Front::Start;
        self.back = None;
        None
    }
}

impl<'a, K, V, R: Reclaimer, Q: Ord + ?Sized, B: RangeBounds<Q>> Iterator
    for Range<'a, K, V, R, Q, B>
where
    K: Borrow<Q> + Ord + Send + 'static,
    V: Send + 'static,
{
    type Item = Ref<'a, K, V, R>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.warm_items == 0 {
            self.warm_up();
        }
        self.warm_items -= 1;
        let item = if self.owed.front {
            self.front_again()
        } else {
            match self.follow_link() {
                Some(item) => Some(item),
                None => self.step(),
            }
        };
        self.owed.front = false;
        item.map(Ref)
    }

    fn last(mut self) -> Option<Self::Item> {
        let item = self.next_back();
        drop(self);
        item
    }
}

impl<K, V, R: Reclaimer, Q: Ord + ?Sized, B: RangeBounds<Q>> DoubleEndedIterator
    for Range<'_, K, V, R, Q, B>
where
    K: Borrow<Q> + Ord + Send + 'static,
    V: Send + 'static,
{
    fn next_back(&mut self) -> Option<Self::Item> {
        let list = self.list?;
        if mem::take(&mut self.owed.back) {
            return self.back.as_ref().map(|pin| Ref(pin.hold()));
        }
        let stay = list.domain.guard();
        loop {
            let Some(item) = self.rest().last(list, &stay, &self.answers) else {
                return self.finish();
            };
            // The pin fails only if the item has been removed since.
            if let Some(pin) = Pinned::new(&item, &list.domain) {
                self.owed.back = true;
                self.back = Some(pin);
                self.owed.back = false;
                return Some(Ref(item));
            }
        }
    }
}

impl<K, V, R: Reclaimer, Q: Ord + ?Sized, B: RangeBounds<Q>> FusedIterator
    for Range<'_, K, V, R, Q, B>
where
    K: Borrow<Q> + Ord + Send + 'static,
    V: Send + 'static,
{
}

impl<K, V, R: Reclaimer, Q: ?Sized, B> fmt::Debug for Range<'_, K, V, R, Q, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Range").finish_non_exhaustive()
    }
}
