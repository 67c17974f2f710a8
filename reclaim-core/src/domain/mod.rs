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
mod state;
mod tenure;
mod thread;

pub(crate) use entry::Entry;
#[cfg(any(reclaim_loom, reclaim_shuttle))]
pub(crate) use handle::STAND_IN;
pub use handle::{Domain, GlobalDomain};
pub(crate) use roster::Seat;
pub use scan::{ActiveAnnouncements, ActivePosition, Announcements, ScanPosition};
pub(crate) use state::DomainState;
pub(crate) use tenure::Hold;
pub use thread::Thread;
