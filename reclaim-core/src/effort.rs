//! A count of the records, lists and nodes that a thread has visited, by which the conformance suite
//! tests what a call costs without timing it. Other builds count nothing.

#[cfg(feature = "conformance")]
thread_local!(static STEPS: std::cell::Cell<usize> = const { std::cell::Cell::new(0) });

#[inline(always)]
pub(crate) fn count(_steps: usize) {
    #[cfg(feature = "conformance")]
    STEPS.set(STEPS.get().wrapping_add(_steps));
}

/// The steps that the calling thread takes in `work`.
#[cfg(all(feature = "conformance", not(any(reclaim_loom, reclaim_shuttle))))]
pub fn steps_in(work: impl FnOnce()) -> usize {
    let before = STEPS.get();
    work();
    STEPS.get().wrapping_sub(before)
}
