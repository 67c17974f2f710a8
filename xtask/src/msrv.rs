//! `cargo xtask msrv`: the libraries on the oldest compiler that they claim.

use crate::cargo::{self, Outcome};
use crate::toolchain::Toolchain;

pub fn run() -> Outcome {
    let packages = cargo::packages()?;
    let core = packages.iter().find(|package| package["name"] == "reclaim-core");
    let version = core.and_then(|core| core["rust_version"].as_str());
    let version = version.ok_or("reclaim-core names no `rust-version`")?;
    let libraries = packages.iter().filter(|package| package["rust_version"] == version);
    let names = libraries.filter_map(|package| package["name"].as_str());

    let mut command = Toolchain::of_version(version)?.cargo("msrv");
    command.args(["check", "--all-features"]).args(names.map(|name| format!("--package={name}")));
    cargo::run(&mut command)
}
