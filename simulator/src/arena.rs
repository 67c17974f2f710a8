//! The memory of virtual threads.
//!
//! Which words share a cache line depends on their addresses, and the system's allocator gives other
//! ones in each run. So virtual threads allocate from one range that each simulation starts afresh.
//! As in a modern allocator, a thread carves blocks from pages of its own, and keeps those that it
//! frees. None of this costs virtual time.

use memmap2::{MmapMut, MmapOptions};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicUsize};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{io, ptr};

/// The addresses that are reserved. Only what is used takes memory.
pub const BYTES: usize = 16 << 30;
const PAGE: usize = 4096;
/// Blocks grow in steps of this up to [`SMALL`], and by doubling from there.
const STEP: usize = 16;
const SMALL: usize = 1024;
const CLASSES: usize = SMALL / STEP + (BYTES / SMALL).ilog2() as usize + 1;

/// Null until the first simulation.
static START: AtomicPtr<u8> = AtomicPtr::new(ptr::null_mut());
/// The blocks in the range that have not been freed.
static LIVE: AtomicUsize = AtomicUsize::new(0);
/// How far simulations have used the range. The lock admits one of them at a time.
static USED: Mutex<usize> = Mutex::new(0);

thread_local! {
    /// The running virtual thread's.
    static CURRENT: Cell<Option<(*const Arena, *const Heap)>> = const { Cell::new(None) };
}

/// Zeroed addresses that take memory only where they are used.
pub fn reserve(bytes: usize) -> io::Result<MmapMut> {
    MmapOptions::new().len(bytes).no_reserve_swap().map_anon()
}

/// One simulation's part of the range.
#[derive(Debug)]
pub struct Arena {
    start: *mut u8,
    /// The offset of `start` in the range.
    first: usize,
    next: Cell<usize>,
    used: MutexGuard<'static, usize>,
}

impl Arena {
    /// Waits until no other simulation is running.
    pub fn open() -> io::Result<Self> {
        let used = USED.lock().unwrap_or_else(PoisonError::into_inner);
        if START.load(Relaxed).is_null() {
            START.store(Box::leak(Box::new(reserve(BYTES)?)).as_mut_ptr(), Relaxed);
        }
        // A block that has outlived its simulation, such as an error's text, stays where it is.
        // Acquire pairs with `dealloc`, which another real thread may have called.
        let first = if LIVE.load(Acquire) == 0 { 0 } else { *used };
        Ok(Self { start: START.load(Relaxed).wrapping_add(first), first, next: Cell::new(0), used })
    }

    /// The lowest address.
    pub fn start(&self) -> usize {
        self.start.addr()
    }

    /// Makes `heap` serve all allocations during `work`.
    #[inline]
    pub fn serve<U>(&self, heap: &Heap, work: impl FnOnce() -> U) -> U {
        struct Restore(Option<(*const Arena, *const Heap)>);
        impl Drop for Restore {
            #[inline]
            fn drop(&mut self) {
                CURRENT.set(self.0);
            }
        }
        let _restore = Restore(CURRENT.replace(Some((self, heap))));
        work()
    }

    /// Null if the range is used up.
    fn take_pages(&self, bytes: usize) -> *mut u8 {
        let next = self.next.get();
        if self.first + next + bytes > BYTES {
            return ptr::null_mut();
        }
        self.next.set(next + bytes);
        self.start.wrapping_add(next)
    }
}

impl Drop for Arena {
    fn drop(&mut self) {
        *self.used = self.first + self.next.get();
    }
}

/// One virtual thread's free blocks, by size. Each block's first word links to the next.
#[derive(Debug)]
pub struct Heap([Cell<*mut u8>; CLASSES]);

impl Default for Heap {
    fn default() -> Self {
        Self([const { Cell::new(ptr::null_mut()) }; CLASSES])
    }
}

/// The place in a [`Heap`] for blocks of `layout`, and their size, unless the arena has no such.
fn class(layout: Layout) -> Option<(usize, usize)> {
    let size = layout.pad_to_align().size().next_multiple_of(STEP);
    if size <= SMALL {
        return Some((size / STEP, size));
    }
    let size = size.next_power_of_two();
    (layout.align() <= PAGE && size <= BYTES)
        .then(|| (SMALL / STEP + (size / SMALL).ilog2() as usize, size))
}

impl Heap {
    /// # Safety
    ///
    /// `block` is unused, and of this class.
    unsafe fn push(&self, class: usize, block: *mut u8) {
        // SAFETY: every block is large and aligned enough for a link.
        unsafe { block.cast::<*mut u8>().write(self.0[class].replace(block)) };
    }

    fn pop(&self, arena: &Arena, (class, size): (usize, usize)) -> *mut u8 {
        if self.0[class].get().is_null() {
            let bytes = size.max(PAGE);
            let pages = arena.take_pages(bytes);
            if pages.is_null() {
                return pages;
            }
            for index in (0..bytes / size).rev() {
                // SAFETY: the pages are new. A layout's alignment divides its block's size and a page.
                unsafe { self.push(class, pages.add(index * size)) };
            }
        }
        let block = self.0[class].get();
        // SAFETY: `push` wrote the link.
        self.0[class].set(unsafe { block.cast::<*mut u8>().read() });
        LIVE.fetch_add(1, Relaxed);
        block
    }
}

/// The global allocator of a program that simulates. Outside virtual threads it is the system's.
#[derive(Debug)]
pub struct Allocator;

fn current<'a>() -> Option<(&'a Arena, &'a Heap)> {
    // SAFETY: `Arena::serve` borrows both for as long as they are current.
    CURRENT.get().map(|(arena, heap)| unsafe { (&*arena, &*heap) })
}

// SAFETY: a block of the range is in one heap or with one user, and the range starts over only when
// no block is with a user. Any other block is the system's.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        match current().zip(class(layout)) {
            Some(((arena, heap), class)) => heap.pop(arena, class),
            // SAFETY: the caller's condition.
            None => unsafe { System.alloc(layout) },
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let start = START.load(Relaxed);
        if start.is_null() || block.addr().wrapping_sub(start.addr()) >= BYTES {
            // SAFETY: the caller's condition.
            return unsafe { System.dealloc(block, layout) };
        }
        if let Some(((arena, heap), (class, _))) = current().zip(class(layout))
            && block >= arena.start
        {
            // SAFETY: the caller gives the block up, and allocated it with this layout.
            unsafe { heap.push(class, block) };
        }
        // Pairs with `Arena::open`.
        LIVE.fetch_sub(1, Release);
    }
}
