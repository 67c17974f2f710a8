//! A domain, and the threads in it.

mod active_list;
mod collecting;
mod entry;
mod handle;
mod id;
mod idle_check;
mod late_hook;
pub(crate) mod membership;
mod ownership;
mod pacing;
mod registry;
mod retiring;
mod scan;
mod state;
mod thread;

pub(crate) use active_list::RecordId;
pub(crate) use entry::Entry;
#[cfg(any(reclaim_loom, reclaim_shuttle))]
pub(crate) use handle::STAND_IN;
pub use handle::{Domain, GlobalDomain};
pub(crate) use ownership::Hold;
pub use scan::{ActiveAnnouncements, ActivePosition, Announcements, ScanPosition};
pub(crate) use state::DomainState;
pub use thread::Thread;
