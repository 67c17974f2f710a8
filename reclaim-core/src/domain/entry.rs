//! Nesting: what every guard and region holds.

use super::Thread;
use crate::garbage::Retired;
use crate::scheme::{Node, Scheme};

/// One level of a thread's nesting. The first enters the scheme and the last leaves it, in whatever
/// order they are dropped.
pub(crate) struct Entry<'d, S: Scheme>(&'d Thread<S>);

impl<'d, S: Scheme> Entry<'d, S> {
    #[inline(always)]
    pub(super) fn new(thread: &'d Thread<S>) -> Self {
        let depth = thread.depth.get();
        // Entries that are forgotten add up, and a wrapped count would end the others' protection.
        #[cfg(not(target_pointer_width = "64"))]
        assert!(depth < usize::MAX, "too many guards on one thread");
        thread.depth.set(depth + 1);
        if depth == 0 {
            S::enter(thread);
        }
        Self(thread)
    }

    #[inline]
    pub(crate) fn thread(&self) -> &'d Thread<S> {
        self.0
    }

    /// # Safety
    ///
    /// `node` is an unlinked node of this domain that holds a `T`, and the caller gives it up.
    #[inline]
    pub(crate) unsafe fn retire<T: Send + 'static>(&self, node: Node) {
        self.0.retired.add(1);
        // SAFETY: the caller's condition.
        S::retire(self.0, unsafe { Retired::dropping::<T, S>(node) });
    }

    /// # Safety
    ///
    /// As for [`retire`](Self::retire).
    pub(crate) unsafe fn retire_with<T: Send + 'static>(
        &self,
        node: Node,
        deleter: impl FnOnce(T) + Send + 'static,
    ) {
        self.0.retired.add(1);
        // SAFETY: the caller's condition.
        S::retire(self.0, unsafe { Retired::with_deleter::<T, S, _>(node, deleter) });
    }
}

impl<S: Scheme> Clone for Entry<'_, S> {
    #[inline]
    fn clone(&self) -> Self {
        // SAFETY: `self` is counted in the depth. This spares the clone the code that enters.
        unsafe { std::hint::assert_unchecked(self.0.has_entered()) };
        Self::new(self.0)
    }
}

impl<S: Scheme> Drop for Entry<'_, S> {
    #[inline(always)]
    fn drop(&mut self) {
        let thread = self.0;
        let depth = thread.depth.get() - 1;
        thread.depth.set(depth);
        if depth == 0 {
            S::leave(thread);
            let left = thread.entries_left.get() - 1;
            thread.entries_left.set(left);
            if left < 0 {
                thread.after_leaving();
            }
        }
    }
}
