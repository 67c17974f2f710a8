//! An allocator under which a use after free fails at once.
//!
//! A model checker's atomic is a handle into the checker's own tables, so the checker panics on one
//! that has been overwritten.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

const POISON: u8 = 0xDD;

/// What becomes of the memory that a model frees, once it has been overwritten.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Freed {
    /// It is kept until the execution ends. No address repeats, so the schedule alone decides what
    /// happens, as loom requires.
    Kept,
    /// It may be handed out again at once, which invites the ABA problem.
    Reused,
}

thread_local! {
    static MODE: Cell<Option<Freed>> = const { Cell::new(None) };
    static KEPT: Cell<Vec<(*mut u8, Layout)>> = const { Cell::new(Vec::new()) };
}

/// The global allocator of a model's test program.
#[derive(Debug)]
pub struct Poisoning;

// SAFETY: all memory comes from `System`, and goes back to it once, with its layout.
unsafe impl GlobalAlloc for Poisoning {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's condition.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // Taking the mode lets the list of kept blocks free its own memory.
        let mode = MODE.take();
        if mode.is_some() {
            // SAFETY: the caller gives up a block of this size.
            unsafe { block.write_bytes(POISON, layout.size()) };
        }
        if mode == Some(Freed::Kept) {
            let mut kept = KEPT.take();
            kept.push((block, layout));
            KEPT.set(kept);
        } else {
            // SAFETY: the caller's condition.
            unsafe { System.dealloc(block, layout) };
        }
        MODE.set(mode);
    }
}

pub(super) fn with(freed: Freed, model: &dyn Fn()) {
    MODE.set(Some(freed));
    model();
    stop();
    for (block, layout) in KEPT.take() {
        // SAFETY: `dealloc` was given the block, and kept it.
        unsafe { System.dealloc(block, layout) };
    }
}

/// Frees memory in the usual way from now on.
pub(super) fn stop() {
    MODE.set(None);
}
