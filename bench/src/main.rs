//! The program behind `cargo xtask bench` and `cargo xtask report`.

use std::process::ExitCode;

fn main() -> ExitCode {
    bench::cli::main().unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::FAILURE
    })
}
