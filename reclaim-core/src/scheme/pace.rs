//! How often a thread collects, and how hard it tries.

/// When a thread calls [`Scheme::collect`](super::Scheme::collect). Both counts start again with
/// each collection, and zero counts as one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pace {
    pub(crate) retires: u32,
    pub(crate) retire_limit: u32,
    pub(crate) entries: u32,
    pub(crate) prompt: bool,
}

impl Pace {
    /// Collects on leaving: once the thread has retired `retires` nodes, or has entered `entries`
    /// times and there is garbage. A thread that does not leave collects at twice `retires`.
    pub const fn new(retires: u32, entries: u32) -> Self {
        Self { retires, retire_limit: retires.saturating_mul(2), entries, prompt: false }
    }

    /// Collects as soon as the count of retires is reached, without waiting to leave.
    #[must_use]
    pub const fn at_once(self) -> Self {
        Self { retire_limit: self.retires, ..self }
    }

    /// Whether to do core's share of [guarantees](crate#guarantees) 10 to 12:
    ///
    /// - A call destroys a bounded number of nodes, and the following calls go on with the rest.
    /// - The count of retires becomes an upper limit. A thread that retires seldom, or retires large
    ///   nodes, collects sooner and with a higher [`Urgency`].
    /// - Threads take over the garbage of idle ones, and drop those that the scheme
    ///   [calls idle](super::Scheme::is_idle) from [its scans](super::Thread::active_announcements).
    #[must_use]
    pub const fn prompt(self, prompt: bool) -> Self {
        Self { prompt, ..self }
    }
}

/// How much effort a collection is worth, from [`Sweep::urgency`](super::Sweep::urgency).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Urgency {
    /// The thread is busy, and the next collection can free what this one leaves.
    #[default]
    Routine,
    /// The batch is small, because its nodes are large or were slow to come. Free it in this
    /// collection if that is cheap.
    Soon,
    /// The thread may not be back for long, or the user has asked. Free all that no reader holds.
    Now,
}
