//! What the system and its allocator can tell about the memory of this process.

/// The bytes of the process that are in physical memory.
pub fn resident() -> Option<u64> {
    memory_stats::memory_stats().map(|usage| usage.physical_mem as u64)
}

/// The bytes that glibc's allocator has handed out and not got back, modulo 4 GiB.
pub fn in_use() -> Option<u64> {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        // SAFETY: the call has no preconditions.
        let counts = unsafe { libc::mallinfo() };
        Some(counts.uordblks.wrapping_add(counts.hblkhd).cast_unsigned().into())
    }
    #[cfg(not(all(target_os = "linux", target_env = "gnu")))]
    None
}

/// glibc merges freed nodes only when a later allocation needs it, which would charge one subject's
/// garbage to the next subject's trial.
pub fn tidy() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call has no preconditions, and touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// The global allocator that a program is built with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Allocator {
    /// The system's own
    System,
    /// mimalloc, which keeps free blocks per thread
    Mimalloc,
}
