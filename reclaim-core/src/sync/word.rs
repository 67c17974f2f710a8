//! Typed one-word states on top of the swappable `AtomicU64`.

use super::{AtomicU64, Ordering};
use std::marker::PhantomData;

/// A value that packs into 64 bits.
pub trait Word: Copy {
    /// Packs the value.
    fn to_bits(self) -> u64;
    /// Unpacks what `to_bits` made.
    fn from_bits(bits: u64) -> Self;
}

/// An atomic [`Word`]. Its methods are those of `AtomicU64`.
#[derive(Debug)]
pub struct AtomicWord<W>(AtomicU64, PhantomData<W>);

#[allow(missing_docs)]
impl<W: Word> AtomicWord<W> {
    #[inline]
    pub fn new(word: W) -> Self {
        Self(AtomicU64::new(word.to_bits()), PhantomData)
    }

    #[inline]
    pub fn load(&self, order: Ordering) -> W {
        W::from_bits(self.0.load(order))
    }

    /// A relaxed load whose stale values loom need not try: a first guess, or mere advice.
    #[inline]
    pub fn hint(&self) -> W {
        W::from_bits(super::hint::word(&self.0))
    }

    #[inline]
    #[cfg_attr(reclaim_sim, track_caller)]
    pub fn store(&self, word: W, order: Ordering) {
        self.0.store(word.to_bits(), order);
    }

    #[inline]
    #[cfg_attr(reclaim_sim, track_caller)]
    pub fn compare_exchange(
        &self,
        current: W,
        new: W,
        success: Ordering,
        failure: Ordering,
    ) -> Result<W, W> {
        self.0
            .compare_exchange(current.to_bits(), new.to_bits(), success, failure)
            .map(W::from_bits)
            .map_err(W::from_bits)
    }

    #[inline]
    #[cfg_attr(reclaim_sim, track_caller)]
    pub fn fetch_add(&self, word: W, order: Ordering) -> W {
        W::from_bits(self.0.fetch_add(word.to_bits(), order))
    }

    #[inline]
    #[cfg_attr(reclaim_sim, track_caller)]
    pub fn fetch_sub(&self, word: W, order: Ordering) -> W {
        W::from_bits(self.0.fetch_sub(word.to_bits(), order))
    }

    #[inline]
    #[cfg_attr(reclaim_sim, track_caller)]
    pub fn fetch_or(&self, word: W, order: Ordering) -> W {
        W::from_bits(self.0.fetch_or(word.to_bits(), order))
    }

    #[inline]
    #[cfg_attr(reclaim_sim, track_caller)]
    pub fn swap(&self, word: W, order: Ordering) -> W {
        W::from_bits(self.0.swap(word.to_bits(), order))
    }

    /// A loop, since ThreadSanitizer does not see the ordering of the standard library's.
    #[inline]
    #[cfg_attr(reclaim_sim, track_caller)]
    pub fn fetch_max(&self, word: W, order: Ordering) -> W {
        if super::MODEL {
            return W::from_bits(self.0.fetch_max(word.to_bits(), order));
        }
        let mut seen = self.0.load(Ordering::Relaxed);
        loop {
            match self.0.compare_exchange_weak(
                seen,
                seen.max(word.to_bits()),
                order,
                Ordering::Relaxed,
            ) {
                Ok(before) => return W::from_bits(before),
                Err(now) => seen = now,
            }
        }
    }
}

impl<W: Word + Default> Default for AtomicWord<W> {
    fn default() -> Self {
        Self::new(W::default())
    }
}

/// Implements [`Word`] for a tuple struct around a `u64`.
#[doc(hidden)]
#[macro_export]
macro_rules! impl_word {
    ($type:ty) => {
        impl $crate::sync::Word for $type {
            #[inline]
            fn to_bits(self) -> u64 {
                self.0
            }

            #[inline]
            fn from_bits(bits: u64) -> Self {
                Self(bits)
            }
        }
    };
}
