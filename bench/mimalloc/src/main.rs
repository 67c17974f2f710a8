//! The program behind `cargo xtask bench --allocator mimalloc`.
//!
//! It is a package and not a feature of `bench`, so that both programs link the same compiled loops.

use std::process::ExitCode;

use bench::cli::{Allocator, main_on};

#[global_allocator]
static MIMALLOC: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    main_on(Allocator::Mimalloc)
}
