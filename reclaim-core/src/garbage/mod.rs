//! Where retired nodes wait, and how they are destroyed.
//!
//! A node first waits in its thread's [`RetireList`]. It moves to the domain's [`SharedList`] when
//! that overflows, when the thread has exited, or when a scheme hands it over. A second shared list
//! holds what a scan found protected in bulk. Any thread can take from all of them, so garbage is out
//! of reach only while a running thread is sweeping or moving it.

mod cache;
mod retire_list;
mod retired;
mod shared_list;
mod sweep;

pub(crate) use cache::NodeCache;
pub(crate) use retire_list::RetireList;
pub(crate) use retired::Stamped;
pub use retired::{Deleter, Retired};
pub(crate) use shared_list::SharedList;
pub use sweep::Sweep;
