//! A domain, and the threads in it.

mod collect;
mod entry;
mod handle;
pub(crate) mod membership;
mod nesting;
mod registry;
mod shared;
mod thread;

pub(crate) use entry::Entry;
pub use handle::{Domain, GlobalDomain};
pub use registry::{Announcements, ScanPosition};
pub(crate) use shared::Shared;
pub use thread::Thread;
