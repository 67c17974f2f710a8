//! How often a thread collects.

/// When a thread calls [`Scheme::collect`](super::Scheme::collect). Both counts start again with
/// each collection, and zero counts as one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pace {
    pub(crate) retires: u32,
    pub(crate) retire_limit: u32,
    pub(crate) entries: u32,
}

impl Pace {
    /// Collects on leaving: once the thread has retired `retires` nodes, or has entered `entries`
    /// times and there is garbage. A thread that does not leave collects at twice `retires`.
    pub const fn new(retires: u32, entries: u32) -> Self {
        Self { retires, retire_limit: retires.saturating_mul(2), entries }
    }

    /// Collects as soon as the count of retires is reached, without waiting to leave.
    #[must_use]
    pub const fn at_once(self) -> Self {
        Self { retire_limit: self.retires, ..self }
    }
}
