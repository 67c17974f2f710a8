//! The checks that span all schemes: conformance, models, linearizability and stress.

#[cfg(not(any(reclaim_loom, reclaim_shuttle)))]
pub mod driver;
#[cfg(doctest)]
mod manual;
#[cfg(any(reclaim_loom, reclaim_shuttle))]
pub mod model;
#[cfg(not(any(reclaim_loom, reclaim_shuttle)))]
mod safe;
mod schemes;

pub use schemes::Eager;
