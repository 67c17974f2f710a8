//! The thresholds of the two schemes.

/// The thresholds of [`StampIt`](crate::StampIt).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Config {
    /// Inside a region, a thread tries to reclaim after this many retires; 128 by default. Zero
    /// counts as one. On leaving it always tries, or after half as many if it [lingers](Self::linger).
    pub retire_threshold: u32,
    /// A thread that leaves, is not the oldest, and has more nodes than this left, hands them to
    /// the global list; 128 by default.
    pub hand_over_threshold: u32,
    /// Whether to keep [guarantees](reclaim_core#guarantees) 10 to 12; true by default. A thread then
    /// collects sooner if it retires seldom or retires large nodes, destroys a bounded number in one
    /// call, and skips idle threads.
    pub prompt: bool,
    /// Whether a thread that leaves keeps its place in the thread-order list, until a collector needs
    /// it gone; true by default. Entering is then one exchange on a cache line of the thread's own.
    /// Without it, each entry and exit changes the list, as in the paper.
    pub linger: bool,
}

impl Config {
    /// The paper's algorithm with its authors' thresholds: 40 and 20, no limit on a sweep, and no lingering.
    pub fn paper() -> Self {
        Self { retire_threshold: 40, hand_over_threshold: 20, prompt: false, linger: false }
    }
}

impl Default for Config {
    fn default() -> Self {
        Self { retire_threshold: 128, hand_over_threshold: 128, prompt: true, linger: true }
    }
}

/// The thresholds of [`RelaxedStampIt`](crate::RelaxedStampIt).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RelaxedConfig {
    /// A thread ends its batch and tries to reclaim after at most this many retires; 64 by default. Zero
    /// counts as one.
    pub retire_threshold: u32,
    /// It also does so after this many entries, if any garbage waits; 256 by default. Zero counts
    /// as one.
    pub entry_threshold: u32,
    /// If it has more nodes than this left then, and is outside a region, it hands them to the
    /// global list; 128 by default.
    pub hand_over_threshold: u32,
    /// Whether to keep [guarantees](reclaim_core#guarantees) 10 to 12; true by default. A thread then
    /// collects sooner if it retires seldom or retires large nodes, destroys a bounded number in one
    /// call, and skips idle threads.
    pub prompt: bool,
}

impl Default for RelaxedConfig {
    fn default() -> Self {
        Self { retire_threshold: 64, entry_threshold: 256, hand_over_threshold: 128, prompt: true }
    }
}
