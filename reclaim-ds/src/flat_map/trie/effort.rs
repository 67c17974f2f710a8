//! A count of the groups, links and members of collision lists that a thread has visited, by which the unit
//! tests tell what a call costs without timing it. Other builds count nothing.

#[cfg(test)]
thread_local!(pub(in crate::flat_map) static STEPS: std::cell::Cell<usize> = const { std::cell::Cell::new(0) });

#[inline(always)]
pub(super) fn count(_steps: usize) {
    #[cfg(test)]
    STEPS.set(STEPS.get() + _steps);
}
