//! `cargo xtask compat`: checks `compat/crossbeam-epoch` with its own tests and with those of crates
//! that were written for the original.

use crate::cargo::{self, Outcome, at};
use clap::ValueEnum;
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

/// The crates from the registry whose tests run, unchanged, and their versions.
const SUITES: [(&str, &str); 2] = [("crossbeam-deque", "0.8.8"), ("crossbeam-skiplist", "0.1.3")];

#[derive(Debug, clap::Args)]
pub struct Flags {
    /// The schemes to use, separated by commas [default: all, or new-epoch with --measure]
    #[arg(long, value_delimiter = ',')]
    scheme: Vec<Scheme>,
    /// Also run the examples in the other crates' documentation, which takes minutes
    #[arg(long, conflicts_with = "measure")]
    examples: bool,
    /// Run no tests, and measure the package against the original crossbeam-epoch
    #[arg(long)]
    measure: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Scheme {
    NewEpoch,
    Debra,
    Qsr,
    StampIt,
    StampItRelaxed,
}

impl Scheme {
    fn name(self) -> String {
        self.to_possible_value().expect("no scheme is skipped").get_name().to_owned()
    }

    /// The flag that chooses this scheme, where the package goes by the name `dependency`.
    fn flag(self, dependency: &str) -> Option<String> {
        (self != Self::NewEpoch).then(|| format!("--features={dependency}/{}", self.name()))
    }
}

impl Flags {
    pub fn run(self) -> Outcome {
        let schemes = match (&self.scheme[..], self.measure) {
            ([], true) => &[Scheme::NewEpoch],
            ([], false) => Scheme::value_variants(),
            (chosen, _) => chosen,
        };
        if self.measure {
            return schemes.iter().try_for_each(|&scheme| measure(scheme));
        }
        let (compat, suites) = (cargo::root().join("compat"), prepare_suites()?);
        println!("== the API tests, on the original crate");
        cargo::run(cargo_in(&compat).args(["test", "--quiet", "--locked", "--package=versus"]))?;
        for scheme in schemes {
            let feature = scheme.flag("crossbeam-epoch");
            println!("== {}: the package's own tests", scheme.name());
            let mut own = cargo_in(&compat.join("crossbeam-epoch"));
            cargo::run(own.args(["test", "--quiet", "--locked"]).args(&feature))?;

            println!("== {}: {}", scheme.name(), SUITES.map(|(name, _)| name).join(" and "));
            let mut theirs = cargo_in(&suites);
            theirs.args(["test", "--quiet", "--workspace"]).args(&feature);
            // Cargo caps the lints of a crate from the registry, but not those of a copy.
            for flags in ["RUSTFLAGS", "RUSTDOCFLAGS"] {
                theirs.env(flags, env::var(flags).unwrap_or_default() + " --cap-lints=allow");
            }
            cargo::run(theirs.args((!self.examples).then_some("--tests")))?;
        }
        Ok(())
    }
}

fn cargo_in(folder: &Path) -> Command {
    let mut command = cargo::cargo();
    command.current_dir(folder).env("CARGO_TARGET_DIR", cargo::target_dir("compat"));
    command
}

fn measure(scheme: Scheme) -> Outcome {
    println!("== {}", scheme.name());
    let mut versus = cargo_in(&cargo::root().join("compat/versus"));
    cargo::run(versus.args(["run", "--quiet", "--release", "--locked"]).args(scheme.flag("ours")))
}

/// Makes a workspace of copies of the suites, with the patch that a user would write.
fn prepare_suites() -> Result<PathBuf, String> {
    let folder = cargo::target_dir("compat").join("suites");
    let download = folder.with_file_name("download");
    let wanted = SUITES.map(|(name, version)| format!("{name} = \"={version}\"\n")).concat();
    write_package(&download, &format!("[workspace]\n[dependencies]\n{wanted}"))?;
    let downloaded = packages(&download)?;

    let members = SUITES.map(|(name, version)| format!("{name}-{version}"));
    for ((name, _), member) in SUITES.iter().zip(&members) {
        let manifest = (downloaded.iter().find(|package| package["name"] == *name))
            .and_then(|package| package["manifest_path"].as_str())
            .ok_or_else(|| format!("cargo has not downloaded {name}"))?;
        copy_changes(&Path::new(manifest).with_file_name(""), &folder.join(member))?;
    }
    // A string of JSON is one of TOML too.
    let ours = Value::from(cargo::root().join("compat/crossbeam-epoch").to_string_lossy());
    let rest = format!(
        "[workspace]\nmembers = {members:?}\n[dependencies]\ncrossbeam-epoch = \"0.9\"\n\
         [patch.crates-io]\ncrossbeam-epoch = {{ path = {ours} }}\n"
    );
    write_package(&folder, &rest)?;

    // Cargo only warns of a patch that it does not use, and the tests would then prove nothing.
    let is_original = |it: &Value| it["name"] == "crossbeam-epoch" && !it["source"].is_null();
    if packages(&folder)?.iter().any(is_original) {
        return Err(format!("{}: the original crossbeam-epoch is still in use", folder.display()));
    }
    Ok(folder)
}

/// Writes an empty library whose manifest ends with `rest`.
fn write_package(folder: &Path, rest: &str) -> Outcome {
    let manifest = format!("[package]\nname = \"suites\"\nedition = \"2024\"\n{rest}");
    write_if_changed(&folder.join("src/lib.rs"), b"")?;
    write_if_changed(&folder.join("Cargo.toml"), manifest.as_bytes())
}

/// Every package that the one in `folder` needs. Cargo downloads those that are missing.
fn packages(folder: &Path) -> Result<Vec<Value>, String> {
    let mut command = cargo_in(folder);
    command.args(["metadata", "--quiet", "--format-version=1"]).stderr(Stdio::inherit());
    let output = command.output().map_err(|error| format!("cannot run {command:?}: {error}"))?;
    let metadata = serde_json::from_slice::<Value>(&output.stdout).ok();
    (metadata.and_then(|metadata| metadata["packages"].as_array().cloned()))
        .ok_or_else(|| format!("{command:?} listed no packages, and ended with {}", output.status))
}

fn copy_changes(from: &Path, to: &Path) -> Outcome {
    if !from.is_dir() {
        return write_if_changed(to, &fs::read(from).map_err(at(from))?);
    }
    fs::read_dir(from).map_err(at(from))?.try_for_each(|entry| {
        let name = entry.map_err(at(from))?.file_name();
        copy_changes(&from.join(&name), &to.join(&name))
    })
}

/// Leaves a file alone that is already right, so that cargo does not build it again.
fn write_if_changed(path: &Path, content: &[u8]) -> Outcome {
    if fs::read(path).is_ok_and(|old| old == content) {
        return Ok(());
    }
    path.parent().map_or(Ok(()), fs::create_dir_all).map_err(at(path))?;
    fs::write(path, content).map_err(at(path))
}
