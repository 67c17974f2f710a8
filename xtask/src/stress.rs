//! `cargo xtask stress`: builds the stress binary with optimisations and assertions, and runs it.

#[path = "../../verify/src/bin/stress/options.rs"]
mod options;

use crate::cargo::{self, Outcome};
use options::{Options, USAGE};

pub fn task(args: &[String]) -> Outcome {
    let parsed = Options::parse(args.iter().cloned());
    let Some(Options { seconds, seed }) = parsed.map_err(|cause| format!("{cause}\n\n{USAGE}"))?
    else {
        println!("{USAGE}");
        return Ok(());
    };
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
