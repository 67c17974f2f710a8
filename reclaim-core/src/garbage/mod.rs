//! Where retired nodes wait. Nothing here knows of threads, or runs a destructor.
//!
//! ```text
//! a thread's RetireList ---> the domain's SharedList <---> its Shelves
//!            \                        /
//!             `-------> Sweep <------'  ---> the collector, which destroys them ---> NodeCache
//! ```
//!
//! A node first waits in its thread's [`RetireList`]. It moves to the [`SharedList`] when that
//! overflows, or when another thread takes it over. What a stalled reader holds back in bulk goes on
//! the [`Shelves`], where it costs nothing until that reader has gone. Any thread can take from all
//! three, so garbage is out of reach only while a running thread is sorting or moving it.

mod box_cell;
mod cache;
mod retire_list;
mod retired;
mod shared_list;
mod shelves;
mod sweep;

pub(crate) use cache::NodeCache;
pub(crate) use retire_list::RetireList;
pub use retired::{Deleter, Retired};
pub(crate) use retired::{Judged, Stamped};
pub(crate) use shared_list::SharedList;
pub(crate) use shelves::Shelves;
pub(crate) use sweep::Piles;
pub use sweep::Sweep;

/// The garbage of a domain that is no thread's own.
#[derive(Default)]
pub(crate) struct SharedGarbage {
    pub(crate) list: SharedList,
    pub(crate) shelves: Shelves,
    /// Nodes that a scheme has let go, and that the call had no budget left for.
    pub(crate) ready: SharedList,
}

impl SharedGarbage {
    /// Whether a scheme has nothing to judge.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.list.is_empty() && self.shelves.is_empty()
    }
}
