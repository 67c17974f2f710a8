//! The checks that span all schemes: conformance, models, linearizability and stress.

#[cfg(not(any(loom, shuttle)))]
pub mod driver;
#[cfg(doctest)]
mod manual;
#[cfg(any(loom, shuttle))]
pub mod model;
mod schemes;

pub use schemes::Eager;
