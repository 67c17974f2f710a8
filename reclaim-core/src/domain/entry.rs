//! Nesting: what every guard and region holds.

use super::Thread;
use crate::NodeValue;
use crate::garbage::Retired;
use crate::scheme::{Node, Scheme};
use crate::stats::Counter;
use crate::sync::Cell;
use std::marker::PhantomData;
use std::mem;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::NonNull;

/// How a record is being entered.
#[repr(C)]
pub(crate) struct Nesting {
    /// Live guards and regions.
    depth: Cell<usize>,
    /// The leaves that took the slow path, by which other threads tell that the record is in use.
    pub(crate) looks: Counter,
}

impl Nesting {
    pub(super) fn new() -> Self {
        Self { depth: Cell::new(0), looks: Counter::default() }
    }

    #[inline]
    pub(super) fn depth(&self) -> usize {
        self.depth.get()
    }
}

/// One level of a thread's nesting. The first enters the scheme and the last leaves it, in whatever
/// order they are dropped.
///
/// It is a `&'d Thread<S>`, written as a pointer so that sending a guard to another thread gives one
/// compiler error and not one for each cell of the record.
pub(crate) struct Entry<'d, S: Scheme>(NonNull<Thread<S>>, PhantomData<&'d ()>);

// A record is consistent whenever a panic leaves it.
impl<S: Scheme> UnwindSafe for Entry<'_, S> {}
impl<S: Scheme> RefUnwindSafe for Entry<'_, S> {}

impl<'d, S: Scheme> Entry<'d, S> {
    #[inline(always)]
    pub(super) fn new(thread: &'d Thread<S>) -> Self {
        if Self::deepen(thread) == 0 {
            S::enter(thread);
        }
        Self(thread.into(), PhantomData)
    }

    /// Counts one more level, and returns the number before.
    #[inline(always)]
    fn deepen(thread: &Thread<S>) -> usize {
        let depth = thread.nesting.depth.get();
        // Entries that are forgotten add up, and a wrapped count would end the others' protection.
        #[cfg(not(target_pointer_width = "64"))]
        assert!(depth < usize::MAX, "too many guards on one thread");
        thread.nesting.depth.set(depth + 1);
        depth
    }

    #[inline]
    pub(crate) fn thread(&self) -> &'d Thread<S> {
        // SAFETY: it was made from a reference of this lifetime.
        unsafe { self.0.as_ref() }
    }

    /// # Safety
    ///
    /// `node` is an unlinked node of this domain that holds a `T`, and the caller gives it up.
    /// Any thread may drop the value at any later time.
    #[inline(always)]
    pub(crate) unsafe fn retire<T: NodeValue + ?Sized>(&self, node: Node) {
        // SAFETY: the caller's condition.
        unsafe { self.thread().shared().check_label(node) };
        // SAFETY: the caller's condition.
        self.hand_in(unsafe { Retired::dropping::<T, S>(node) });
    }

    /// Counts a retire, and passes it to the scheme.
    #[inline(always)]
    pub(crate) fn hand_in(&self, retired: Retired) {
        self.thread().own.retired.add(1);
        S::retire(self.thread(), retired);
    }

    /// # Safety
    ///
    /// As for [`retire`](Self::retire).
    pub(crate) unsafe fn retire_with<T: Send + 'static>(
        &self,
        node: Node,
        deleter: impl FnOnce(T) + Send + 'static,
    ) {
        // SAFETY: the caller's condition.
        unsafe { self.thread().shared().check_label(node) };
        // SAFETY: the caller's condition.
        self.hand_in(unsafe { Retired::with_deleter::<T, S, _>(node, deleter) });
    }

    /// Gives up this level, and says whether it was the last.
    #[inline(always)]
    fn leave(&self) -> bool {
        let thread = self.thread();
        let depth = thread.nesting.depth.get() - 1;
        thread.nesting.depth.set(depth);
        if depth == 0 {
            S::leave(thread);
        }
        depth == 0
    }

    /// Drops this without counting a leave, so that the stay is one with the thread's next.
    #[inline(always)]
    pub(crate) fn drop_quietly(self) {
        mem::ManuallyDrop::new(self).leave();
    }

    /// Gives up this level of the nesting while `work` runs.
    #[inline]
    pub(crate) fn step_out<U>(&mut self, work: impl FnOnce() -> U) -> U {
        struct StepIn<'d, S: Scheme>(&'d Thread<S>);
        impl<S: Scheme> Drop for StepIn<'_, S> {
            #[inline]
            fn drop(&mut self) {
                self.0.online();
                mem::forget(Entry::new(self.0));
            }
        }
        self.thread().hold(|thread| {
            let _step_in = StepIn(thread);
            drop(Self(self.0, PhantomData));
            work()
        })
    }
}

impl<S: Scheme> Clone for Entry<'_, S> {
    #[inline]
    fn clone(&self) -> Self {
        let before = Self::deepen(self.thread());
        // SAFETY: `self` is counted in the depth. This spares dropping the clone the code that leaves.
        unsafe { std::hint::assert_unchecked(before > 0) };
        Self(self.0, PhantomData)
    }
}

impl<S: Scheme> Drop for Entry<'_, S> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.leave() && self.thread().schedule.count_leave() {
            self.thread().after_leaving();
        }
    }
}
