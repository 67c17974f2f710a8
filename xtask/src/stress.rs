//! `cargo xtask stress`: builds the stress binary with optimisations and assertions, and runs it.

#[path = "../../verify/src/bin/stress/options.rs"]
#[allow(dead_code, reason = "only the stress binary parses these flags on their own")]
mod options;

use crate::cargo::{self, Outcome};
pub use options::Options;

pub fn run(Options { seconds, seed }: &Options) -> Outcome {
    cargo::exec(
        cargo::cargo()
            .current_dir(cargo::root())
            .env("CARGO_TARGET_DIR", cargo::target_dir("stress"))
            .env("CARGO_PROFILE_RELEASE_DEBUG_ASSERTIONS", "true")
            .env("CARGO_PROFILE_RELEASE_OVERFLOW_CHECKS", "true")
            .args(["run", "--release", "--package=verify", "--no-default-features", "--bin=stress"])
            .args(["--", &format!("--seconds={seconds}"), &format!("--seed={seed}")]),
    )
}
