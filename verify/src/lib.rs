//! The checks that span all schemes: conformance, models, linearizability and stress.

mod schemes;

pub use schemes::Eager;
