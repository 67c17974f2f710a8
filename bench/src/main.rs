//! The program behind `cargo xtask bench` and `cargo xtask report`.

use std::process::ExitCode;

use bench::cli::{Allocator, main_on};

fn main() -> ExitCode {
    main_on(Allocator::System)
}
