//! Running cargo.

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, io};

/// The one library that is outside the workspace.
pub const COMPAT_MANIFEST: &str = "compat/crossbeam-epoch/Cargo.toml";

/// Why a task failed, in words for the user.
pub type Outcome = Result<(), String>;

/// Words an error of the file at `path`.
pub fn at(path: &Path) -> impl Fn(io::Error) -> String {
    move |error| format!("{}: {error}", path.display())
}

/// The root of the workspace.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is inside the workspace")
}

/// A folder of its own under the target directory, so that builds with other flags stay cached.
pub fn target_dir(name: &str) -> PathBuf {
    env::var_os("CARGO_TARGET_DIR").map_or_else(|| root().join("target"), PathBuf::from).join(name)
}

/// The cargo that started this task.
pub fn cargo() -> Command {
    Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
}

/// Runs `command` to its end.
pub fn run(command: &mut Command) -> Outcome {
    let status = command.status().map_err(|error| format!("cannot run {command:?}: {error}"))?;
    if status.success() { Ok(()) } else { Err(format!("{command:?} ended with {status}")) }
}

/// Runs `command` to its end, and returns what it has printed.
pub fn output(command: &mut Command) -> Result<String, String> {
    let output = command.output().map_err(|error| format!("cannot run {command:?}: {error}"))?;
    if !output.status.success() {
        let messages = String::from_utf8_lossy(&output.stderr);
        return Err(format!("{command:?} ended with {}\n{}", output.status, messages.trim_end()));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Adds to the user's `RUSTFLAGS`.
pub fn add_flags(cargo: &mut Command, flags: &str) {
    cargo.env("RUSTFLAGS", format!("{} {flags}", env::var("RUSTFLAGS").unwrap_or_default()));
    // It would take precedence.
    cargo.env_remove("CARGO_ENCODED_RUSTFLAGS");
}

/// As [`add_flags`], and lets a stable compiler take them.
pub fn add_unstable_flags(cargo: &mut Command, flags: &str) {
    add_flags(cargo.env("RUSTC_BOOTSTRAP", "1"), flags);
}

/// The program of this `kind` that cargo's JSON messages name. Beside a test they name the
/// package's binaries too, in any order.
pub fn executable(messages: &str, kind: &str) -> Option<PathBuf> {
    let messages = messages.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
    let mut programs = messages.filter(|message| message["target"]["kind"][0] == kind);
    programs.find_map(|program| program["executable"].as_str().map(PathBuf::from))
}

/// The crates that users build: those that claim the same oldest compiler as `reclaim-core`.
pub struct Libraries {
    pub rust_version: String,
    /// What selects them on cargo's command line.
    flags: Vec<String>,
}

impl Libraries {
    pub fn find() -> Result<Self, String> {
        let flags = ["metadata", "--no-deps", "--format-version=1"];
        let metadata: Value =
            serde_json::from_str(&output(cargo().current_dir(root()).args(flags))?)
                .map_err(|error| format!("cannot read `cargo metadata`: {error}"))?;
        let packages = || metadata["packages"].as_array().into_iter().flatten();
        let core = packages().find(|package| package["name"] == "reclaim-core");
        let version = core.and_then(|core| core["rust_version"].as_str());
        let version = version.ok_or("reclaim-core names no `rust-version`")?;
        let libraries = packages().filter(|package| package["rust_version"] == version);
        // By id, since a name may also be that of a dependency.
        let ids = libraries.filter_map(|package| package["id"].as_str());
        let flags = ids.map(|id| format!("--package={id}")).collect();
        Ok(Self { rust_version: version.to_owned(), flags })
    }

    /// Runs `check`, a `cargo check`, on them all and on the package in `compat`.
    pub fn check(&self, check: impl Fn() -> Command) -> Outcome {
        run(check().arg("--all-features").args(&self.flags))?;
        run(check().args(["--manifest-path", COMPAT_MANIFEST]))
    }
}

/// Lets `command` take this process's place where the system allows, so that Ctrl-C reaches it
/// alone and its exit code is ours.
pub fn exec(command: &mut Command) -> Outcome {
    #[cfg(unix)]
    {
        let error = std::os::unix::process::CommandExt::exec(command);
        Err(format!("cannot run {command:?}: {error}"))
    }
    #[cfg(not(unix))]
    run(command)
}
