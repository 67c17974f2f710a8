//! Nodes that count their owners, for references that are kept for long. Not part of the stable API.
//!
//! The structure is a node's first owner. Retiring the node gives up that share only once the scheme
//! says that no guard is left, so a guard can always add an owner. Whoever goes last destroys the node.

use crate::domain::DomainState;
use crate::garbage::Retired;
use crate::scheme::{Node, Scheme};
use crate::tailed::Shape;
use crate::{Guard, NodeValue, Owned, Reclaimer, Tailed};
use std::alloc::Layout;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

/// A `T` in a counted node. It has no size only because every sized type is a plain node's value.
#[repr(C)]
pub struct Counted<T>(T, [()]);

/// A [`Tailed`] in a counted node.
#[repr(transparent)]
pub struct CountedTailed<H, E>(Tailed<H, E>);

/// Makes `$name` the value of a counted node, and otherwise the same as its `$inner`.
macro_rules! counted {
    ($name:ident<$($param:ident),+>($inner:ty), |$value:ident| $pointer:expr) => {
        impl<$($param),+> NodeValue for $name<$($param),+> {}

        impl<$($param),+> Shape for $name<$($param),+> {
            const RECLAIM_LAYOUT: Layout = <$inner>::RECLAIM_LAYOUT;
            const RECLAIM_HAS_TAIL: bool = <$inner>::RECLAIM_HAS_TAIL;
            const RECLAIM_IS_COUNTED: bool = true;

            #[inline(always)]
            unsafe fn reclaim_locate(address: NonNull<u8>) -> NonNull<Self> {
                // SAFETY: the caller's condition. The casts keep the address.
                unsafe {
                    let $value = <$inner>::reclaim_locate(address);
                    NonNull::new_unchecked($pointer.as_ptr() as *mut Self)
                }
            }

            #[inline]
            unsafe fn reclaim_measure(address: NonNull<u8>) -> Layout {
                // SAFETY: the caller's condition.
                unsafe { <$inner>::reclaim_measure(address) }
            }
        }

        impl<$($param),+> Deref for $name<$($param),+> {
            type Target = $inner;

            #[inline(always)]
            fn deref(&self) -> &$inner {
                &self.0
            }
        }

        impl<$($param),+> DerefMut for $name<$($param),+> {
            #[inline(always)]
            fn deref_mut(&mut self) -> &mut $inner {
                &mut self.0
            }
        }
    };
}

counted!(Counted<T>(T), |value| NonNull::slice_from_raw_parts(value, 0));
counted!(CountedTailed<H, E>(Tailed<H, E>), |value| value);

impl<T> Counted<T> {
    /// As [`Guard::alloc`].
    #[inline]
    pub fn alloc<'d, U, R>(guard: &Guard<'d, U, R>, value: T) -> Owned<'d, Self, R>
    where
        U: NodeValue + ?Sized,
        R: Reclaimer,
    {
        // SAFETY: it is a `T` and nothing else.
        unsafe { Owned::new(guard.entry().thread(), value) }
    }

    /// As [`Reclaimer::alloc`].
    pub fn alloc_in<R: Reclaimer>(domain: &R, value: T) -> Owned<'_, Self, R> {
        // SAFETY: as above.
        domain.raw_domain().with_thread(|thread| unsafe { Owned::new(thread, value) })
    }

    /// As [`Owned::into_inner`].
    #[inline]
    pub fn into_inner<R: Reclaimer>(node: Owned<'_, Self, R>) -> T {
        // SAFETY: it is a field.
        unsafe { node.into_part(|value| &value.0) }
    }
}

impl<H, E> CountedTailed<H, E> {
    /// As [`Guard::alloc_tailed`].
    #[inline]
    pub fn alloc<'d, R: Reclaimer>(
        guard: &Guard<'d, Self, R>,
        head: H,
        len: usize,
        element: impl FnMut(usize) -> E,
    ) -> Owned<'d, Self, R> {
        // SAFETY: it is a `Tailed` and nothing else.
        unsafe { Owned::with_tail(guard.entry().thread(), head, len, element) }
    }

    /// As [`Owned::into_head`], for a tail that needs no drop.
    #[inline]
    pub fn into_head<R: Reclaimer>(node: Owned<'_, Self, R>) -> H {
        // SAFETY: it is a field.
        unsafe { node.into_part(|value| &value.head) }
    }
}

/// One owner's share of a counted node, of whatever type. It involves no scheme until it is the last.
pub struct Share<'d, R: Reclaimer> {
    node: Node,
    /// [`Retired::dropping`] for the node's type.
    retired: unsafe fn(Node) -> Retired,
    domain: &'d DomainState<R::Scheme>,
}

// SAFETY: a share gives no access to the value. It is the last only if the node has been retired, and
// any thread may drop a retired value.
unsafe impl<R: Reclaimer> Send for Share<'_, R> {}
// SAFETY: as for `Send`, and the count is atomic.
unsafe impl<R: Reclaimer> Sync for Share<'_, R> {}

impl<'d, R: Reclaimer> Share<'d, R> {
    /// A share of the node in `guard`. Taking the node back ends all shares.
    ///
    /// # Safety
    ///
    /// The guard protects a node that holds a `T`. The share is forgotten, or dropped before the
    /// node is [taken back](Reclaimer::take_back).
    #[inline]
    pub unsafe fn of<T: NodeValue + ?Sized, U: NodeValue + ?Sized>(
        guard: &Guard<'d, U, R>,
    ) -> Self {
        const { assert!(T::RECLAIM_IS_COUNTED, "the node has no count") };
        // SAFETY: the caller's condition. The structure's own share lasts as long as the guard.
        let node = unsafe { guard.as_ptr::<0>().node().unwrap_unchecked() };
        // SAFETY: likewise.
        unsafe { node.count::<R::Scheme>() }.add();
        let domain = guard.entry().thread().shared();
        Self { node, retired: Retired::dropping::<T, R::Scheme>, domain }
    }
}

impl<R: Reclaimer> Clone for Share<'_, R> {
    #[inline]
    fn clone(&self) -> Self {
        // SAFETY: this share keeps the node.
        unsafe { self.node.count::<R::Scheme>() }.add();
        Self { ..*self }
    }
}

impl<R: Reclaimer> Drop for Share<'_, R> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: this share keeps the node.
        if !unsafe { self.node.count::<R::Scheme>() }.leave() {
            // SAFETY: the structure has given up its share, so the node is retired and unguarded.
            unsafe { destroy(self.domain, (self.retired)(self.node)) };
        }
    }
}

/// It is out of line and takes no reference to the share, which can then live in registers.
///
/// # Safety
///
/// As for [`Thread::destroy`](crate::scheme::Thread::destroy).
#[cold]
#[inline(never)]
unsafe fn destroy<S: Scheme>(domain: &DomainState<S>, retired: Retired) {
    // SAFETY: the caller's condition.
    domain.with_thread(|thread| unsafe { thread.destroy_owned(retired) });
}

/// Runs `work`, which leaves no guard behind. If that has brought the thread online in a scheme where
/// it then holds garbage back, it goes offline again.
#[inline]
pub fn briefly<R: Reclaimer, U>(domain: &R, work: impl FnOnce() -> U) -> U {
    let domain = domain.raw_domain();
    let was_offline = R::PROTECTS_REGIONS && domain.known_thread().is_none_or(|it| !it.is_online());
    let result = work();
    if was_offline {
        domain.with_thread(|thread| {
            if !thread.scheme().is_idle(thread.announcement()) {
                thread.offline();
            }
        });
    }
    result
}

/// Runs `work`, and leaves the destructors that fall due meanwhile to the thread's next call. It is for
/// the moments in which a container holds a lock that one of them might want.
#[inline(always)]
pub fn quietly<R: Reclaimer, U>(domain: &R, work: impl FnOnce() -> U) -> U {
    domain.raw_domain().with_thread(|thread| thread.quietly(work))
}
