//! The compilers that some tasks need besides the user's own: rustup's if the user has them, and
//! otherwise [Debian's](debian).

mod debian;

use crate::cargo::{self, output};
use std::env;
use std::path::PathBuf;
use std::process::Command;

/// A compiler for the user's cargo to drive.
#[derive(Debug)]
pub struct Toolchain {
    rustc: PathBuf,
    /// Where its shared libraries are, if it cannot find them itself.
    libraries: Option<PathBuf>,
}

impl Toolchain {
    /// A compiler of this version, such as `1.85`.
    pub fn of_version(version: &str) -> Result<Self, String> {
        if let Some(rustc) = from_rustup(version) {
            return Ok(Self { rustc, libraries: None });
        }
        debian::unpack(Some(version), &[]).map_err(|cause| {
            format!(
                "Rust {version} is missing. `rustup toolchain install {version}` brings it.\n\
                 Debian's packages cannot stand in: {cause}"
            )
        })
    }

    /// Cargo with this compiler, in the workspace, with the target folder of this name.
    pub fn cargo(&self, folder: &str) -> Command {
        let mut command = cargo::cargo();
        command.current_dir(cargo::root());
        command.env("CARGO_TARGET_DIR", cargo::target_dir(folder)).env("RUSTC", &self.rustc);
        if let Some(libraries) = &self.libraries {
            let inherited = env::var_os("LD_LIBRARY_PATH").unwrap_or_default();
            let inherited = env::split_paths(&inherited).filter(|path| path.is_absolute());
            let paths = env::join_paths([libraries.clone()].into_iter().chain(inherited));
            command.envs(paths.map(|paths| ("LD_LIBRARY_PATH", paths)));
        }
        command
    }
}

/// The compiler of an installed toolchain. Asking for one that is not would install it.
fn from_rustup(version: &str) -> Option<PathBuf> {
    let installed = output(Command::new("rustup").args(["toolchain", "list"])).ok()?;
    let name = installed.split_whitespace().find(|name| is_of_version(name, version))?;
    let rustc = output(Command::new("rustup").args(["which", "--toolchain", name, "rustc"]));
    Some(rustc.ok()?.trim().into())
}

/// Whether a toolchain's name or a package's version starts with all of `version`.
fn is_of_version(name: &str, version: &str) -> bool {
    name.strip_prefix(version).is_some_and(|rest| !rest.starts_with(|c: char| c.is_ascii_digit()))
}

#[cfg(test)]
mod tests {
    use super::is_of_version;

    #[test]
    fn a_version_matches_whole_numbers_only() {
        for name in ["1.85", "1.85-x86_64-apple-darwin", "1.85.1", "1.85.0+dfsg3-1~deb12u3"] {
            assert!(is_of_version(name, "1.85"), "{name}");
            assert!(!is_of_version(name, "1.8"), "{name}");
        }
    }
}
