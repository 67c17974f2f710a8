//! `cargo xtask stress`: builds the stress binary with optimisations and assertions, and runs it.

#[path = "../../verify/src/bin/stress/options.rs"]
mod options;

use crate::cargo::{self, Outcome};
use options::{Options, USAGE};
use std::ffi::OsString;

#[derive(Debug, clap::Args)]
#[command(disable_help_flag = true, override_help = USAGE)]
pub struct Flags {
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    flags: Vec<OsString>,
}

pub fn run(Flags { flags }: Flags) -> Outcome {
    let parsed = Options::parse(flags.into_iter()).map_err(|cause| format!("{cause}\n\n{USAGE}"));
    let Some(Options { seconds, seed }) = parsed? else {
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
