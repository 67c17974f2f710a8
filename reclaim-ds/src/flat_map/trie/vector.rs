//! Comparing all tags of a group at once, on x86-64.
//!
//! Rust has no atomic load of a vector, and a plain one would race with a thread that claims a tag. So
//! this is assembly. The processor reads each aligned word whole, which makes it the same as the three
//! loads of the portable form. Those acquire, so the block may not call itself `readonly`.

use super::tag::Tag;
use reclaim_core::sync::{MODEL, THREAD_SANITIZER};
use std::arch::asm;
use std::num::NonZeroU32;

/// The checkers and the simulator cannot see into assembly.
pub(super) const IS_USED: bool = !(MODEL || THREAD_SANITIZER || cfg!(any(miri, reclaim_sim)));

/// The offset in bytes, from the first slot of `group`, of the one whose tag is `tag`.
///
/// # Safety
///
/// `group` is aligned to 16 bytes. It has five tags, and then twelve more bytes.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) unsafe fn slot_offset(group: *const u8, tag: Tag) -> Option<usize> {
    let matches: u32;
    // SAFETY: it reads the group's first 32 bytes.
    unsafe {
        asm!(
            "movd {low}, {tag:e}",
            "pshufd {low}, {low}, 0",
            "movdqa {high}, {low}",
            "pcmpeqd {low}, [{group}]",
            "pcmpeqd {high}, [{group} + 16]",
            "packssdw {low}, {high}",
            "pmovmskb {matches:e}, {low}",
            group = in(reg) group,
            tag = in(reg) tag.0,
            matches = lateout(reg) matches,
            low = out(xmm_reg) _,
            high = out(xmm_reg) _,
            options(nostack, preserves_flags),
        );
    }
    // Each tag has two bits there, and each slot eight bytes.
    NonZeroU32::new(matches & 0x3ff).map(|matches| 4 * matches.trailing_zeros() as usize)
}
