//! Comparing all tags of a group with no branch, on x86-64.
//!
//! Rust has no atomic load of a vector, and a plain one would race with a thread that claims a tag. So
//! this is assembly. The processor reads each aligned word whole, which makes it the same as the three
//! loads of the portable form. Those acquire, so neither block may call itself `readonly`.

use super::tag::Tag;
use reclaim_core::sync::{MODEL, THREAD_SANITIZER};
use std::arch::asm;

/// The checkers and the simulator cannot see into assembly.
pub(super) const IS_USED: bool = !(MODEL || THREAD_SANITIZER || cfg!(any(miri, reclaim_sim)));

/// The slot of `group` whose tag is `tag`, or else `other`.
///
/// # Safety
///
/// `group` is aligned to 16 bytes. It has five tags, four more bytes, and then five slots of eight.
#[inline(always)]
pub(super) unsafe fn slot_or<T>(group: *const u8, tag: Tag, other: *const T) -> *const T {
    let slot;
    // SAFETY: it reads the group's first 32 bytes, and ignores all but the tags.
    unsafe {
        asm!(
            "movd {low}, {tag:e}",
            "pshufd {low}, {low}, 0",
            "movdqa {high}, {low}",
            "pcmpeqd {low}, [{group}]",
            "pcmpeqd {high}, [{group} + 16]",
            "packssdw {low}, {high}",
            // Two bits for each tag.
            "pmovmskb {matches:e}, {low}",
            "rep bsf {slot:e}, {matches:e}",
            "lea {slot}, [{group} + 4 * {slot} + 24]",
            "test {matches:e}, 0x3ff",
            "cmovz {slot}, {other}",
            group = in(reg) group,
            tag = in(reg) tag.0,
            other = in(reg) other,
            slot = out(reg) slot,
            matches = out(reg) _,
            low = out(xmm_reg) _,
            high = out(xmm_reg) _,
            options(nostack),
        );
    }
    slot
}

/// What the slot of `group` whose tag is `tag` holds, or else null.
///
/// A reader needs no address, and five conditional moves have its answer sooner than a vector would.
///
/// # Safety
///
/// As for [`slot_or`].
#[inline(always)]
pub(super) unsafe fn content_of(group: *const u8, tag: Tag) -> *mut () {
    let content;
    // SAFETY: it reads the group, each slot after its tag. On this processor, such a load is a `SeqCst` one.
    unsafe {
        asm!(
            "xor {content:e}, {content:e}",
            "cmp {tag:e}, [{group}]",
            "cmove {content}, [{group} + 24]",
            "cmp {tag:e}, [{group} + 4]",
            "cmove {content}, [{group} + 32]",
            "cmp {tag:e}, [{group} + 8]",
            "cmove {content}, [{group} + 40]",
            "cmp {tag:e}, [{group} + 12]",
            "cmove {content}, [{group} + 48]",
            "cmp {tag:e}, [{group} + 16]",
            "cmove {content}, [{group} + 56]",
            group = in(reg) group,
            tag = in(reg) tag.0,
            content = out(reg) content,
            options(nostack),
        );
    }
    content
}
