//! `cargo xtask semver` and `cargo xtask released`: what was written against a release still works.

use crate::cargo::{self, Outcome, at};
use std::collections::HashSet;
use std::fs;
use std::path::Path;
use std::process::Command;

/// What users may have written programs against.
struct Release {
    commit: &'static str,
    libraries: &'static [&'static str],
    examples: &'static [&'static str],
    tests: &'static [&'static str],
}

const LIBRARIES: [&str; 9] = [
    "reclaim-core",
    "reclaim-ds",
    "reclaim-epoch",
    "reclaim-era",
    "reclaim-hp",
    "reclaim-lfrc",
    "reclaim-qsr",
    "reclaim-stampit",
    "reclaim",
];

const EXAMPLES: [&str; 5] = [
    "reclaim-ds/examples/cache.rs",
    "reclaim-ds/examples/config.rs",
    "reclaim-epoch/examples/stack.rs",
    "reclaim/examples/sessions.rs",
    "reclaim/examples/words.rs",
];

const RELEASES: [Release; 2] = [
    Release {
        commit: "2657467390f22c649c122f20e750aff950c031de",
        libraries: LIBRARIES.split_at(8).0,
        examples: EXAMPLES.split_at(3).0,
        tests: &[THIRD_PARTY_SCHEME],
    },
    Release {
        commit: "3f49f811e77456842eb20aee18db3d530ff841de",
        libraries: &LIBRARIES,
        examples: &EXAMPLES,
        tests: &[THIRD_PARTY_SCHEME, "reclaim/tests/usage.rs"],
    },
];

/// A scheme that uses the public interface alone, and runs the conformance suite on itself.
const THIRD_PARTY_SCHEME: &str = "verify/tests/own_scheme.rs";

fn git() -> Command {
    let mut git = Command::new("git");
    git.current_dir(cargo::root());
    git
}

/// A shallow clone lacks the release, and fetches that one commit.
fn fetch(commit: &str) -> Outcome {
    if cargo::output(git().args(["cat-file", "-e", &format!("{commit}^{{tree}}")])).is_ok() {
        return Ok(());
    }
    let missing = |cause| format!("this needs a clone that has the release {commit}: {cause}");
    let is_shallow = cargo::output(git().args(["rev-parse", "--is-shallow-repository"]));
    // A depth would make a full clone shallow.
    let depth = (is_shallow.map_err(missing)?.trim() == "true").then_some("--depth=1");
    cargo::run(git().arg("fetch").args(depth).args(["origin", commit])).map_err(missing)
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
    RELEASES.iter().try_for_each(|&Release { commit, libraries, .. }| {
        fetch(commit)?;
        // Whatever the version number says, only additions are allowed.
        let flags = ["--baseline-rev", commit, "--release-type=minor", "--all-features"];
        cargo::run(
            semver_checks().args(flags).args(libraries.iter().map(|it| format!("--package={it}"))),
        )
    })
}

/// Builds the programs of each release, unchanged, on today's libraries.
pub fn run_programs() -> Outcome {
    let package = cargo::target_dir("released");
    write(&package.join("Cargo.toml"), &manifest())?;
    let lock_file = cargo::root().join("Cargo.lock");
    fs::copy(&lock_file, package.join("Cargo.lock")).map_err(at(&lock_file))?;
    let mut known = HashSet::new();
    for Release { commit, examples, tests, .. } in RELEASES {
        fetch(commit)?;
        for (paths, kind, verb) in [(examples, "example", "run"), (tests, "test", "test")] {
            for path in paths {
                let source = cargo::output(git().arg("show").arg(format!("{commit}:{path}")))?;
                if !known.insert(source.clone()) {
                    println!("== {path} of {commit:.7} is that of an earlier release");
                    continue;
                }
                println!("== {path} of {commit:.7}");
                let stem = Path::new(path).file_stem().expect("it is a file").to_string_lossy();
                let name = format!("{stem}_{commit:.7}");
                write(&package.join(format!("{kind}s/{name}.rs")), &source)?;
                let mut command = cargo::cargo();
                command.current_dir(&package).env("CARGO_TARGET_DIR", "target");
                cargo::run(command.args([verb, "--quiet", &format!("--{kind}={name}")]))?;
            }
        }
    }
    Ok(())
}

fn manifest() -> String {
    let dependencies = LIBRARIES.map(|name| {
        let path = cargo::root().join(name);
        let features = if name == "reclaim-ds" { r#""conformance", "serde""# } else { "" };
        format!("{name} = {{ path = {path:?}, features = [{features}] }}\n")
    });
    format!(
        "[workspace]\n[package]\nname = \"released\"\nedition = \"2024\"\n\
         [profile.dev]\ndebug = false\n[lints.rust]\nunexpected_cfgs = \"allow\"\n\
         [dependencies]\nserde_json = \"1\"\ntokio = {{ version = \"1\", features = [\"rt-multi-thread\"] }}\n{}",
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
