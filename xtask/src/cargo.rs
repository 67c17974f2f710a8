//! Running cargo.

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, io};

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

/// The members of the workspace, as `cargo metadata` describes them.
pub fn packages() -> Result<Vec<Value>, String> {
    let flags = ["metadata", "--no-deps", "--format-version=1"];
    let metadata = serde_json::from_str::<Value>(&output(cargo().current_dir(root()).args(flags))?);
    let packages = metadata.and_then(|mut all| serde_json::from_value(all["packages"].take()));
    packages.map_err(|error| format!("cannot read `cargo metadata`: {error}"))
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
