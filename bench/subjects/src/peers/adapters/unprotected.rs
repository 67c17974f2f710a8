//! No reclamation scheme at all, with a cache of freed nodes like that of our schemes.

use std::alloc::{Layout, dealloc};
use std::cell::Cell;
use std::ptr::null_mut;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use crate::peers::{Peer, Pointer};

/// Nodes of up to this many words are cached, as in `reclaim-core`.
const MAX_WORDS: usize = 16;

/// A free block's first word links to the next.
type Block = *mut u64;

/// A thread's free blocks. List `i` has those of `i + 1` words.
///
/// The lists need no limit: a node is freed at once, so they never hold more than a container did.
struct FreeLists([Cell<Block>; MAX_WORDS]);

thread_local! {
    static FREE: FreeLists = const { FreeLists([const { Cell::new(null_mut()) }; MAX_WORDS]) };
}

#[inline(always)]
fn pop(list: &Cell<Block>) -> Option<Block> {
    let block = list.get();
    // SAFETY: the list owns its blocks, and `Cached::free` wrote their links.
    list.set(unsafe { *block.cast::<Block>().as_ref()? });
    Some(block)
}

impl Drop for FreeLists {
    fn drop(&mut self) {
        for (list, words) in self.0.iter().zip(1..) {
            let layout = Layout::array::<u64>(words).expect("it is small");
            while let Some(block) = pop(list) {
                // SAFETY: the block was a box of this layout.
                unsafe { dealloc(block.cast(), layout) };
            }
        }
    }
}

/// A box that is made from a free block if there is one, and becomes one again.
#[derive(Debug)]
pub struct Cached<T>(*mut T);

impl<T> Cached<T> {
    /// Runs `work` on this thread's list for a `T`, unless there is none.
    #[inline(always)]
    fn with_list<U>(work: impl FnOnce(&Cell<Block>) -> U) -> Option<U> {
        let index = (size_of::<T>() / size_of::<u64>()).wrapping_sub(1);
        let fits = index < MAX_WORDS && Layout::array::<u64>(index + 1) == Ok(Layout::new::<T>());
        fits.then(|| FREE.try_with(|free| work(&free.0[index])).ok())?
    }
}

impl<T> Clone for Cached<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Cached<T> {}

impl<T> PartialEq for Cached<T> {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Cached<T> {}

impl<T> From<*mut T> for Cached<T> {
    #[inline(always)]
    fn from(pointer: *mut T) -> Self {
        Self(pointer)
    }
}

impl<T> From<Cached<T>> for *mut T {
    #[inline(always)]
    fn from(pointer: Cached<T>) -> Self {
        pointer.0
    }
}

impl<T> Pointer<T> for Cached<T> {
    #[inline(always)]
    fn null() -> Self {
        Self(null_mut())
    }

    #[inline(always)]
    fn alloc(node: T) -> Self
    where
        T: Send + 'static,
    {
        let Some(block) = Self::with_list(pop).flatten() else { return Self(Pointer::alloc(node)) };
        // SAFETY: the block is unused, and has the layout of a `T`.
        unsafe { block.cast::<T>().write(node) };
        Self(block.cast())
    }

    #[inline(always)]
    fn is_marked(self) -> bool {
        self.0.is_marked()
    }

    #[inline(always)]
    fn with_mark(self, marked: bool) -> Self {
        Self(self.0.with_mark(marked))
    }

    #[inline(always)]
    unsafe fn node<'a>(self) -> Option<&'a T> {
        // SAFETY: the caller's condition.
        unsafe { self.0.node() }
    }

    #[inline(always)]
    unsafe fn free(self) {
        // SAFETY: the caller gives up the node. With its value gone, the block has room for a link.
        let kept = Self::with_list(|list| unsafe {
            self.0.drop_in_place();
            self.0.cast::<Block>().write(list.replace(self.0.cast()));
        });
        if kept.is_none() {
            // SAFETY: the caller gives up the node, whose block began as a box of this layout.
            unsafe { self.0.free() }
        }
    }
}

/// No protection at all: a retired node is freed at once. This is the limit for any scheme.
#[derive(Debug)]
pub struct Unprotected(());

impl Unprotected {
    /// Makes the domain.
    ///
    /// # Safety
    ///
    /// Either nothing is retired while several threads use the domain, or only one thread uses it
    /// at a time and holds no node across an operation that retires.
    pub unsafe fn new() -> Self {
        Self(())
    }
}

// SAFETY: by the contract of `new`, nobody but its retirer has a node when it is retired, and the
// contract of `retire` ends that use.
unsafe impl Peer for Unprotected {
    const PROTECTS_REGIONS: bool = true;
    type Pin<'d, const SLOTS: usize> = ();
    type Region<'d> = ();

    // Acquire pairs with `replace`.
    plain_links!(Cached<T>, |_, link| link.load(Acquire));

    #[inline(always)]
    fn pin<const SLOTS: usize>(&self) {}

    #[inline(always)]
    fn region(&self) {}

    #[inline(always)]
    unsafe fn retire<T: Send + 'static, const N: usize>(&self, _: &(), node: Cached<T>) {
        // SAFETY: no other operation is under way, and the caller is done with the node.
        unsafe { node.free() }
    }
}
