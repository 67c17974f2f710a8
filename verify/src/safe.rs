//! The examples that are written without `unsafe`, as they are shipped.

#![allow(dead_code, reason = "each has a `main`")]

#[path = "../../reclaim-epoch/examples/safe_list.rs"]
pub(crate) mod list;
#[path = "../../reclaim-epoch/examples/safe_queue.rs"]
pub(crate) mod queue;
#[path = "../../reclaim-epoch/examples/safe_stack.rs"]
pub(crate) mod stack;
