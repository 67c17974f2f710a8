//! The program behind `cargo xtask bench`, `report` and `simulate`.

use std::process::ExitCode;

use bench::cli::{Allocator, main_on};

#[cfg(reclaim_sim)]
#[global_allocator]
static ALLOCATOR: simulator::Allocator = simulator::Allocator;

fn main() -> ExitCode {
    main_on(Allocator::System)
}
