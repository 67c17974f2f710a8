//! `cargo xtask sanitize`: the native checks under AddressSanitizer, with leak detection.

use crate::cargo::{self, Outcome};
use std::env;
use std::process::Command;

#[derive(Debug, clap::Args)]
pub struct Flags {
    /// Run only the conformance tests whose names contain one of these, such as `hp::eager`
    #[arg(value_name = "FILTER")]
    filters: Vec<String>,
}

/// The sanitizer needs an explicit target, which keeps it out of build scripts.
fn host_triple() -> Result<String, String> {
    let output = cargo::cargo().arg("-vV").output();
    let output = output.map_err(|error| format!("cannot run cargo: {error}"))?;
    let version = String::from_utf8_lossy(&output.stdout);
    let host = version.lines().find_map(|line| line.strip_prefix("host: "));
    host.map(str::to_owned).ok_or_else(|| "`cargo -vV` names no host".to_owned())
}

fn sanitized(subcommand: &str, host: &str) -> Command {
    let inherited = |name| env::var(name).unwrap_or_default();
    let mut command = cargo::cargo();
    command
        .current_dir(cargo::root())
        .env("CARGO_TARGET_DIR", cargo::target_dir("sanitize"))
        .env("CARGO_PROFILE_DEV_DEBUG", "line-tables-only")
        // The flag is unstable, and this lets a stable compiler take it.
        .env("RUSTC_BOOTSTRAP", "1")
        .env("RUSTFLAGS", inherited("RUSTFLAGS") + " -Zsanitizer=address")
        // It would take precedence over `RUSTFLAGS`.
        .env_remove("CARGO_ENCODED_RUSTFLAGS")
        // Fake stacks make each of the many short threads slow to start. The user's options win.
        .env(
            "ASAN_OPTIONS",
            format!("detect_leaks=1:detect_stack_use_after_return=0:{}", inherited("ASAN_OPTIONS")),
        )
        .args([subcommand, "--package=verify", "--no-default-features", "--target", host]);
    command
}

impl Flags {
    pub fn run(self) -> Outcome {
        let filters = &self.filters;
        let host = host_triple()?;
        let conformance = |flag| {
            let mut command = sanitized("test", &host);
            command.args(["--test=conformance", "--", flag]).args(filters);
            command
        };
        if !filters.is_empty() {
            let listing = conformance("--list").stderr(std::process::Stdio::inherit()).output();
            let listing = listing.map_err(|error| format!("cannot run cargo: {error}"))?;
            if listing.status.success()
                && !String::from_utf8_lossy(&listing.stdout).contains(": test")
            {
                return Err(format!("no test's name contains `{}`", filters.join("` or `")));
            }
            return cargo::run(&mut conformance("--quiet"));
        }
        cargo::run(&mut conformance("--quiet"))?;
        cargo::run(sanitized("test", &host).args(["--test=memory", "--", "--quiet"]))?;
        cargo::run(sanitized("run", &host).args(["--bin=stress", "--", "--seconds=5"]))
    }
}
