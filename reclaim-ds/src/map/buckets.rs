//! The buckets: shortcuts into the map's one list.
//!
//! A bucket is a single link, stored in the array itself. The array is a series of segments that
//! double in size and never move, and a new one is zeroed memory. Growing only widens a mask. Each
//! new bucket is linked into the list by a later insertion, or by the first operation to need it:
//!
//! | its link | state |
//! | --- | --- |
//! | unset | nobody has needed it |
//! | marked | one thread has claimed it and is linking it in |
//! | unmarked | it is in the list |
//!
//! Others do not wait for that thread. They start from the bucket that this one was split from, and
//! if they come across the new one in the list, they clear its mark themselves.

use super::order::{Entry, Order};
use crate::list::{Boundary, Cursor, Link, Next, Route, Skipping};
use reclaim_core::Reclaimer;
use reclaim_core::sync::Ordering::{Relaxed, SeqCst};
use reclaim_core::sync::{AtomicPtr, AtomicUsize, MODEL};
use std::alloc::{self, Layout};
use std::marker::PhantomData;
use std::{array, iter, ptr};

/// The most segments, which allows 2^39 buckets.
const LEVELS: usize = if MODEL {
    8
} else if usize::BITS < 64 {
    28
} else {
    40
};
const MAX_BUCKETS: usize = 1 << (LEVELS - 1);

const FIRST: Boundary = Boundary(0);

type Bucket<K, V, R> = Link<Entry<K, V>, R>;

#[repr(C)]
pub(super) struct Buckets<K, V, R> {
    /// The high bits of an order that select its bucket. Any past value is as correct as the latest.
    mask: AtomicUsize,
    /// Level 0 holds the first bucket, and level `n` those that the `n`th doubling added.
    segments: [AtomicPtr<Bucket<K, V, R>>; LEVELS],
    /// How many buckets, counted level by level, `link_ahead` has dealt out.
    dealt: AtomicUsize,
    /// Gives the buckets the variance and auto traits of the links in them.
    marker: PhantomData<Bucket<K, V, R>>,
}

fn segment_len(level: usize) -> usize {
    (1_usize << level).div_ceil(2)
}

/// The level of a bucket and its index there.
#[inline]
fn locate(bucket: Boundary) -> (usize, usize) {
    let zeros = bucket.0.trailing_zeros();
    ((usize::BITS - zeros) as usize, (bucket.0 >> 1).wrapping_shr(zeros))
}

/// The `number`th bucket, counted level by level, for a number above zero.
fn numbered(number: usize) -> Boundary {
    Boundary((number << 1 | 1) << number.leading_zeros())
}

/// The bucket that `bucket` was split from.
fn parent(bucket: Boundary) -> Boundary {
    Boundary(bucket.0 & (bucket.0 - 1))
}

fn mask_for(count: usize) -> usize {
    !(usize::MAX >> count.min(MAX_BUCKETS).next_power_of_two().ilog2())
}

impl<K, V, R> Buckets<K, V, R> {
    pub(super) fn new() -> Self {
        Self {
            mask: AtomicUsize::new(0),
            segments: array::from_fn(|_| AtomicPtr::default()),
            dealt: AtomicUsize::new(1),
            marker: PhantomData,
        }
    }

    #[inline]
    pub(super) fn count(&self) -> usize {
        1 << self.mask.load(Relaxed).leading_ones()
    }

    /// Panics if there cannot be `count` buckets.
    #[track_caller]
    pub(super) fn check_count(count: Option<usize>) {
        assert!(count.is_some_and(|count| count <= MAX_BUCKETS), "capacity overflow");
    }

    /// Has at least `count` buckets from now on.
    pub(super) fn grow_to(&self, count: usize) {
        self.mask.fetch_max(mask_for(count), Relaxed);
    }

    /// Has `count` buckets from now on, rounded up to a power of two.
    pub(super) fn set_count(&mut self, count: usize) {
        self.mask.store(mask_for(count), Relaxed);
    }

    #[inline]
    fn get(&self, bucket: Boundary) -> Option<&Bucket<K, V, R>> {
        let (level, index) = locate(bucket);
        // Pairs with the exchange in `get_or_allocate`.
        let segment = self.segments.get(level)?.load(SeqCst);
        // SAFETY: the index is below `segment_len(level)`, and segments live as long as `self`.
        (!segment.is_null()).then(|| unsafe { &*segment.add(index) })
    }

    /// Returns `None` if there is no memory for the bucket's segment. The map works without it.
    fn get_or_allocate(&self, bucket: Boundary) -> Option<&Bucket<K, V, R>> {
        if let Some(link) = self.get(bucket) {
            return Some(link);
        }
        let (level, _) = locate(bucket);
        let len = segment_len(level);
        let segment: *mut [Bucket<K, V, R>] = if MODEL || bucket == FIRST {
            Box::into_raw(iter::repeat_with(|| Link::new(Next::UNSET)).take(len).collect())
        } else {
            // SAFETY: the size is not zero. Zero is an unset link, and the system hands out such pages
            // lazily, so this does not pause for the size of the segment.
            let zeroed =
                unsafe { alloc::alloc_zeroed(Layout::array::<Bucket<K, V, R>>(len).ok()?) };
            ptr::slice_from_raw_parts_mut(ptr::NonNull::new(zeroed)?.as_ptr().cast(), len)
        };
        // Pairs with `get`, and with the winner's exchange.
        if self.segments[level]
            .compare_exchange(ptr::null_mut(), segment.cast(), SeqCst, SeqCst)
            .is_err()
        {
            // SAFETY: it was never shared.
            drop(unsafe { Box::from_raw(segment) });
        }
        self.get(bucket)
    }

    /// The bucket's link, if the bucket is known to be in the list.
    #[inline]
    fn linked(&self, bucket: Boundary) -> Option<&Bucket<K, V, R>> {
        self.get(bucket).filter(|link| {
            // Pairs with `Link::change`: the bucket's linking happens before all that starts here.
            let next = link.load(SeqCst);
            next != Next::UNSET && !next.is_marked()
        })
    }

    /// The link of a bucket that was found in the list, or `None` at the end.
    fn reached(&self, bucket: Boundary) -> Option<&Bucket<K, V, R>> {
        let link = self.get(bucket)?;
        // Pairs with `Link::change`.
        let next = link.load(SeqCst);
        if next.is_marked() {
            let _ = link.change(next, next.unmarked());
        }
        Some(link)
    }

    /// The route to the entries of `order`, unless nothing was ever inserted. It changes nothing.
    pub(super) fn existing_route(&self, order: Order) -> Option<Stretch<'_, K, V, R>> {
        let start = self.linked_ancestor(order.bucket(self.mask.load(Relaxed)))?;
        Some(Stretch { buckets: self, start, end: order })
    }

    /// The link of `bucket`, or of the nearest that it was split from, that is in the list.
    fn linked_ancestor(&self, bucket: Boundary) -> Option<&Bucket<K, V, R>> {
        iter::successors(Some(bucket), |&bucket| (bucket != FIRST).then(|| parent(bucket)))
            .find_map(|bucket| self.linked(bucket))
    }

    /// The route over the whole list, unless nothing was ever inserted.
    pub(super) fn everything(&self) -> Option<Stretch<'_, K, V, R>> {
        Some(Stretch { buckets: self, start: self.linked(FIRST)?, end: Order::LAST })
    }
}

impl<K: Send + 'static, V: Send + 'static, R: Reclaimer> Buckets<K, V, R> {
    /// The route to the entries of `order`, from their own bucket. `domain` is the map's, and the
    /// caller has entered it, so that linking buckets in does not leave it again and again.
    #[inline]
    pub(super) fn route(&self, order: Order, domain: &R) -> Stretch<'_, K, V, R> {
        let start = self.start_of(order.bucket(self.mask.load(Relaxed)), domain);
        Stretch { buckets: self, start, end: order }
    }

    /// As [`existing_route`](Self::existing_route), but may link the bucket in. It allocates nothing.
    #[inline]
    pub(super) fn lookup_route(&self, order: Order, domain: &R) -> Option<Stretch<'_, K, V, R>> {
        let bucket = order.bucket(self.mask.load(Relaxed));
        let start = self.linked(bucket).or_else(|| self.link_in_if_at_hand(bucket, domain))?;
        Some(Stretch { buckets: self, start, end: order })
    }

    /// After a doubling, a new bucket has its memory and a linked parent. A map that is only read from
    /// then on would stay slow if lookups did not link it in. In a large map with few entries such
    /// buckets are rare, so misses leave its pages untouched.
    #[cold]
    #[inline(never)]
    fn link_in_if_at_hand(&self, bucket: Boundary, domain: &R) -> Option<&Bucket<K, V, R>> {
        if bucket != FIRST && self.get(bucket).and(self.linked(parent(bucket))).is_some() {
            Some(self.link_in(bucket, domain))
        } else {
            self.linked_ancestor(bucket)
        }
    }

    /// Links in up to `count` new buckets, so that lookups need not. Taking them in order is also
    /// kinder to the cache.
    #[inline]
    pub(super) fn link_ahead(&self, count: usize, domain: &R) {
        let first = self.dealt.load(Relaxed);
        let end = self.count().min(first + count);
        if first < end && self.dealt.compare_exchange(first, end, Relaxed, Relaxed).is_ok() {
            for number in first..end {
                self.start_of(numbered(number), domain);
            }
        }
    }

    #[inline]
    fn start_of(&self, bucket: Boundary, domain: &R) -> &Bucket<K, V, R> {
        self.linked(bucket).unwrap_or_else(|| self.link_in(bucket, domain))
    }

    /// Links a bucket in, and returns its link. If another thread is doing that, it returns the link
    /// of an earlier bucket. It recurses once per level at most.
    #[cold]
    #[inline(never)]
    fn link_in(&self, bucket: Boundary, domain: &R) -> &Bucket<K, V, R> {
        let Some(link) = self.get_or_allocate(bucket) else {
            return self.start_of(parent(bucket), domain);
        };
        let end = Next::from(Boundary::END);
        if bucket == FIRST {
            let _ = link.change(Next::UNSET, end);
            return link;
        }
        let start = self.start_of(parent(bucket), domain);
        if link.change(Next::UNSET, end.marked()).is_err() {
            return start;
        }
        // If a destructor panics in the search, the bucket stays claimed. That only costs time.
        let route = Stretch { buckets: self, start, end: Order::at(bucket) };
        let mut cursor = Cursor::new(domain.guard());
        let pending = loop {
            cursor.seek(
                route,
                &Skipping(|entry: &Entry<K, V>| !entry.position.order.is_beyond(bucket)),
            );
            if let Some(pending) = cursor.insert_boundary(bucket, link) {
                break pending;
            }
        };
        // This fails only if the mark is gone already.
        let _ = link.change(pending, pending.unmarked());
        link
    }
}

impl<K, V, R> Drop for Buckets<K, V, R> {
    fn drop(&mut self) {
        for (level, segment) in self.segments.iter().enumerate() {
            let segment = segment.load(Relaxed);
            if !segment.is_null() {
                // SAFETY: `get_or_allocate` made it as a box of this length is made.
                drop(unsafe {
                    Box::from_raw(ptr::slice_from_raw_parts_mut(segment, segment_len(level)))
                });
            }
        }
    }
}

/// The list from one bucket up to the entries of one order.
pub(super) struct Stretch<'a, K, V, R> {
    buckets: &'a Buckets<K, V, R>,
    start: &'a Bucket<K, V, R>,
    end: Order,
}

impl<K, V, R> Stretch<'_, K, V, R> {
    /// From the same start to the end of the list.
    pub(super) fn onwards(self) -> Self {
        Self { end: Order::LAST, ..self }
    }
}

impl<K, V, R> Clone for Stretch<'_, K, V, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V, R> Copy for Stretch<'_, K, V, R> {}

impl<'a, K, V, R> Route<'a, Entry<K, V>, R> for Stretch<'a, K, V, R> {
    #[inline]
    fn start(self) -> &'a Bucket<K, V, R> {
        self.start
    }

    #[inline]
    fn cross(self, boundary: Boundary) -> Option<&'a Bucket<K, V, R>> {
        if self.end.is_beyond(boundary) { self.buckets.reached(boundary) } else { None }
    }
}
