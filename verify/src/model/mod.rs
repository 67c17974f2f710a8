//! What the loom and shuttle models share.
//!
//! A model builds something, lets a few actors [`race`] on it, and checks the outcome. Both
//! checkers run all of a model's threads on one system thread and switch only at atomic operations.
//! So a model may keep its books in plain cells, which order nothing in the checker's eyes.

pub mod cohorts;
pub mod counted;
mod execution;
pub mod flat;
pub mod keyed;
pub mod locking;
mod memory;
pub mod order;
pub mod ordered;
mod payload;
pub mod queues;
mod root;

pub use execution::{Setting, execute, race, race_each, reached_goal, take_goal};
pub use memory::{Freed, Poisoning};
pub use payload::Payload;
pub use root::{Root, settle};
