//! A domain, and the threads in it.

mod collecting;
mod entry;
mod handle;
mod id;
mod late_hook;
pub(crate) mod membership;
mod pacing;
mod patrol;
mod registry;
mod retiring;
mod roster;
mod scan;
mod shared;
mod tenure;
mod thread;

pub(crate) use entry::Entry;
pub use handle::{Domain, GlobalDomain};
pub(crate) use roster::Seat;
pub use scan::{ActiveAnnouncements, ActivePosition, Announcements, ScanPosition};
pub(crate) use shared::Shared;
pub(crate) use tenure::Hold;
pub use thread::Thread;
