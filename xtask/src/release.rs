//! `cargo xtask semver` and `cargo xtask released`: what was written against the release still works.

use crate::cargo::{self, Outcome, at};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The commit of version 0.1.0.
const RELEASE: &str = "2657467390f22c649c122f20e750aff950c031de";

/// The release's library crates.
const LIBRARIES: [&str; 8] = ["core", "ds", "epoch", "era", "hp", "lfrc", "qsr", "stampit"];

const EXAMPLES: [&str; 3] = [
    "reclaim-ds/examples/cache.rs",
    "reclaim-ds/examples/config.rs",
    "reclaim-epoch/examples/stack.rs",
];

/// A scheme that uses the public interface alone, and runs the conformance suite on itself.
const THIRD_PARTY_SCHEME: &str = "verify/tests/own_scheme.rs";

fn git() -> Command {
    let mut git = Command::new("git");
    git.current_dir(cargo::root());
    git
}

/// A shallow clone lacks the release, and fetches that one commit.
fn fetch_release() -> Outcome {
    if cargo::output(git().args(["cat-file", "-e", &format!("{RELEASE}^{{tree}}")])).is_ok() {
        return Ok(());
    }
    let missing = |cause| format!("this needs a clone that has the release, {RELEASE}: {cause}");
    let is_shallow = cargo::output(git().args(["rev-parse", "--is-shallow-repository"]));
    // A depth would make a full clone shallow.
    let depth = (is_shallow.map_err(missing)?.trim() == "true").then_some("--depth=1");
    cargo::run(git().arg("fetch").args(depth).args(["origin", RELEASE])).map_err(missing)
}

pub fn check_interface() -> Outcome {
    let semver_checks = || {
        let mut command = cargo::cargo();
        command.current_dir(cargo::root()).arg("semver-checks");
        command
    };
    cargo::output(semver_checks().arg("--version")).map_err(|_| {
        "cargo-semver-checks is missing. `cargo install --locked cargo-semver-checks` brings it"
    })?;
    fetch_release()?;
    // Whatever the version number says, only additions are allowed.
    let flags = ["--baseline-rev", RELEASE, "--release-type=minor", "--all-features"];
    cargo::run(
        semver_checks().args(flags).args(LIBRARIES.map(|it| format!("--package=reclaim-{it}"))),
    )
}

/// Builds the release's programs, unchanged, on today's libraries.
pub fn run_programs() -> Outcome {
    fetch_release()?;
    let package = cargo::target_dir("released");
    write(&package.join("Cargo.toml"), &manifest())?;
    let lock_file = cargo::root().join("Cargo.lock");
    fs::copy(&lock_file, package.join("Cargo.lock")).map_err(at(&lock_file))?;
    let extract = |path: &str, folder: &str| -> Result<PathBuf, String> {
        let name = Path::new(path).file_name().expect("it is a file");
        let source = cargo::output(git().arg("show").arg(format!("{RELEASE}:{path}")))?;
        write(&package.join(folder).join(name), &source)?;
        Ok(Path::new(name).with_extension(""))
    };
    let cargo = || {
        let mut command = cargo::cargo();
        command.current_dir(&package).env("CARGO_TARGET_DIR", "target");
        command
    };
    for example in EXAMPLES {
        let name = extract(example, "examples")?;
        cargo::run(cargo().args(["run", "--quiet", "--example"]).arg(name))?;
    }
    let name = extract(THIRD_PARTY_SCHEME, "tests")?;
    cargo::run(cargo().args(["test", "--quiet", "--test"]).arg(name))
}

fn manifest() -> String {
    let dependencies = LIBRARIES.map(|name| {
        let path = cargo::root().join(format!("reclaim-{name}"));
        let features = if name == "ds" { r#""conformance""# } else { "" };
        format!("reclaim-{name} = {{ path = {path:?}, features = [{features}] }}\n")
    });
    format!(
        "[workspace]\n[package]\nname = \"released\"\nedition = \"2024\"\n\
         [profile.dev]\ndebug = false\n[lints.rust]\nunexpected_cfgs = \"allow\"\n\
         [dependencies]\n{}",
        dependencies.concat()
    )
}

/// Leaves a file alone that has these contents, so that cargo does not build it again.
fn write(path: &Path, contents: &str) -> Outcome {
    if fs::read_to_string(path).is_ok_and(|old| old == contents) {
        return Ok(());
    }
    let folder = path.parent().expect("it is in a folder");
    fs::create_dir_all(folder).and_then(|()| fs::write(path, contents)).map_err(at(path))
}
