//! The algorithms of `reclaim-ds` on other reclamation libraries.
//!
//! [`Peer`] is the least that the containers need from a library, and each implementation forwards
//! to the library's own calls. Outside a region every operation pins once. Inside one it
//! uses the region's guard, which is the best use of each library.
//! `cargo bench -p bench --bench adapters` sets each adapter
//! beside direct use of its library.

mod adapters;
mod cache;
mod cell;
mod list;
mod pointer;
mod queue;

use std::sync::Arc;

pub(crate) use adapters::Pinned;
pub use adapters::{Crossbeam, Haphazard, Sdd, Seize, Unprotected};
pub(crate) use cache::PeerCache;
pub use cell::PeerCell;
pub use list::List;
pub use pointer::Pointer;
pub(crate) use queue::Queue;

use crate::workloads::Regions;
use crate::workloads::ledger::Event;

/// A reclamation library.
///
/// # Safety
///
/// A node that [`protect`](Self::protect) returns, and that was not yet retired at that moment,
/// must stay allocated until the slot is used again or the pin is dropped. With
/// `PROTECTS_REGIONS`, every node that was not yet retired when the pin was made must stay
/// allocated until the pin is dropped.
pub unsafe trait Peer: Send + Sync + Sized + 'static {
    /// Whether a pin protects all that it can reach, so that a traversal needs no validation.
    const PROTECTS_REGIONS: bool;

    /// Whether a region protects nothing, and is only what a thread keeps between operations.
    const KEEPS_REGION: bool = false;

    /// A shared pointer with one mark bit. The default is null.
    type Link<T: 'static>: Default;
    /// The value of a link.
    type Ptr<T: 'static>: Pointer<T>;
    /// The protection of one operation, for up to `SLOTS` nodes at a time.
    type Pin<'d, const SLOTS: usize>;
    /// What stays alive across the operations of a region.
    type Region<'d>;

    /// Starts an operation.
    fn pin<const SLOTS: usize>(&self) -> Self::Pin<'_, SLOTS>;

    /// Starts an operation with what its region, if any, already has. The region is this domain's.
    #[inline(always)]
    fn pin_in<'r, const SLOTS: usize>(
        &'r self,
        _region: Option<&'r Self::Region<'_>>,
    ) -> Self::Pin<'r, SLOTS> {
        self.pin()
    }

    /// Opens a region.
    fn region(&self) -> Self::Region<'_>;

    /// Reads a link and protects its node in `slot`. Acquires from `store` and `replace`.
    #[inline(always)]
    fn protect<T: 'static, const N: usize>(
        pin: &mut Self::Pin<'_, N>,
        _slot: usize,
        link: &Self::Link<T>,
    ) -> Self::Ptr<T> {
        Self::load(pin, link)
    }

    /// Reads a link without using a slot. Acquires from `store` and `replace`.
    fn load<T: 'static, const N: usize>(
        pin: &Self::Pin<'_, N>,
        link: &Self::Link<T>,
    ) -> Self::Ptr<T>;

    /// Sets a link that no other thread can reach yet.
    fn store<T: 'static>(link: &Self::Link<T>, new: Self::Ptr<T>);

    /// Changes a link from `old` to `new`, and tells whether it held `old`. Releases to `load`.
    fn replace<T: 'static, const N: usize>(
        pin: &Self::Pin<'_, N>,
        link: &Self::Link<T>,
        old: Self::Ptr<T>,
        new: Self::Ptr<T>,
    ) -> bool;

    /// Destroys a node once no thread protects it.
    ///
    /// # Safety
    ///
    /// `node` is unmarked, came from [`Pointer::alloc`], can no longer be reached, and is retired
    /// once. The caller does not use it again.
    unsafe fn retire<T: Send + 'static, const N: usize>(
        &self,
        pin: &Self::Pin<'_, N>,
        node: Self::Ptr<T>,
    );

    /// Nudges a library whose domain outlives this value to destroy what it can.
    fn flush(&self) {}
}

/// A field of every node, which lets the harness see a peer's garbage.
pub trait Meter: Default + Send + Sync + 'static {
    /// Whether anything is counted.
    const COUNTS: bool;

    /// Called before a node is retired or freed.
    #[inline(always)]
    fn retiring() {
        if Self::COUNTS {
            Event::Retired.record();
        }
    }
}

/// Counts nothing and costs nothing: the meter of timed trials.
#[derive(Debug, Default)]
pub struct Unmetered;

impl Meter for Unmetered {
    const COUNTS: bool = false;
}

/// Counts nodes as they are retired and destroyed.
#[derive(Debug, Default)]
pub struct Metered;

impl Meter for Metered {
    const COUNTS: bool = true;
}

impl Drop for Metered {
    #[inline(always)]
    fn drop(&mut self) {
        Event::Destroyed.record();
    }
}

/// A container that lives in a peer's domain.
pub trait OnPeer: Send + Sync + 'static {
    /// The library.
    type Peer: Peer;

    /// The domain.
    fn peer(&self) -> &Arc<Self::Peer>;
}

impl<C: OnPeer> Regions for C {
    const ALWAYS_OPEN: bool = C::Peer::KEEPS_REGION;
    type Region<'a> = <C::Peer as Peer>::Region<'a>;

    #[inline(always)]
    fn region(&self) -> Self::Region<'_> {
        self.peer().region()
    }
}
