//! The compilers that some tasks need besides the user's own: rustup's if the user has them, and
//! otherwise [Debian's](debian).

mod debian;

use crate::cargo::{self, Outcome, at, output};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// A compiler for the user's cargo to drive.
#[derive(Debug)]
pub struct Toolchain {
    rustc: PathBuf,
    /// Where its shared libraries are, if it cannot find them itself.
    libraries: Option<PathBuf>,
}

impl Toolchain {
    /// The compiler that cargo would use anyway.
    pub fn own() -> Self {
        Self { rustc: env::var_os("RUSTC").unwrap_or("rustc".into()).into(), libraries: None }
    }

    /// A compiler that has the source of its standard library, for `-Zbuild-std`.
    pub fn with_source() -> Result<Self, String> {
        if Self::own().print("sysroot", &[])?.join("lib/rustlib/src/rust/library").exists() {
            return Ok(Self::own());
        }
        debian::unpack(None, &["rust-web-src"]).map_err(|cause| {
            format!(
                "the standard library's source is missing. `rustup component add rust-src` brings \
                 it.\nDebian's packages cannot stand in: {cause}"
            )
        })
    }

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
        self.show_libraries(&mut command);
        command
    }

    /// Whether a standard library for `triple` is installed.
    pub fn has_target(&self, triple: &str) -> Result<bool, String> {
        Ok(self.target_libraries(triple)?.exists())
    }

    /// Debian's compiler comes without a sanitizer's runtime, and gets a copy of the user's.
    pub fn provide_runtime(&self, sanitizer: &str, triple: &str) -> Outcome {
        let name = format!("librustc-stable_rt.{sanitizer}.a");
        let place = self.target_libraries(triple)?.join(name);
        if self.libraries.is_none() || place.exists() {
            return Ok(());
        }
        let (folder, ending) =
            (Self::own().target_libraries(triple)?, format!("_rt.{sanitizer}.a"));
        let mut files = fs::read_dir(&folder).map_err(at(&folder))?.flatten().map(|it| it.path());
        let runtime =
            files.find(|file| file.to_string_lossy().ends_with(&ending)).ok_or(format!(
                "{} has no runtime for {sanitizer}. rustup's toolchains have one",
                folder.display()
            ))?;
        let draft = place.with_extension("draft");
        fs::copy(runtime, &draft).and_then(|_| fs::rename(draft, &place)).map_err(at(&place))
    }

    /// Compiles the two objects that a program for MinGW begins and ends with, which `-Zbuild-std` leaves out.
    pub fn build_startup_objects(&self, triple: &str, folder: &Path) -> Outcome {
        let sources = self.print("sysroot", &[])?.join("lib/rustlib/src/rust/library/rtstartup");
        ["rsbegin.rs", "rsend.rs"].into_iter().try_for_each(|source| {
            let mut rustc = Command::new(&self.rustc);
            self.show_libraries(rustc.env("RUSTC_BOOTSTRAP", "1"));
            rustc.args(["--emit=obj", "--target", triple, "--out-dir"]).arg(folder);
            cargo::run(rustc.arg(sources.join(source)))
        })
    }

    fn target_libraries(&self, triple: &str) -> Result<PathBuf, String> {
        self.print("target-libdir", &["--target", triple])
    }

    fn print(&self, path: &str, flags: &[&str]) -> Result<PathBuf, String> {
        let mut command = Command::new(&self.rustc);
        self.show_libraries(&mut command);
        Ok(output(command.args(["--print", path]).args(flags))?.trim().into())
    }

    fn show_libraries(&self, command: &mut Command) {
        if let Some(libraries) = &self.libraries {
            let inherited = env::var_os("LD_LIBRARY_PATH").unwrap_or_default();
            let inherited = env::split_paths(&inherited).filter(|path| path.is_absolute());
            let paths = env::join_paths([libraries.clone()].into_iter().chain(inherited));
            command.envs(paths.map(|paths| ("LD_LIBRARY_PATH", paths)));
        }
    }
}

pub fn host_triple() -> Result<String, String> {
    let version = output(cargo::cargo().arg("-vV"))?;
    let host = version.lines().find_map(|line| line.strip_prefix("host: "));
    host.map(str::to_owned).ok_or_else(|| "`cargo -vV` names no host".to_owned())
}

/// Fails unless `program` is installed, and then names Debian's `package` for it.
pub fn require(program: &str, package: &str) -> Outcome {
    let missing = |_| format!("`{program}` is missing. On Debian: `apt-get install {package}`");
    output(Command::new(program).arg("--version")).map(drop).map_err(missing)
}

/// The names of the installed toolchains, if rustup is in use.
pub fn rustup_toolchains() -> Vec<String> {
    let listing = output(Command::new("rustup").args(["toolchain", "list"])).unwrap_or_default();
    listing.lines().filter_map(|line| line.split(' ').next()).map(str::to_owned).collect()
}

/// The compiler of an installed toolchain. Asking for one that is not would install it.
fn from_rustup(version: &str) -> Option<PathBuf> {
    let name = rustup_toolchains().into_iter().find(|name| is_of_version(name, version))?;
    let rustc = output(Command::new("rustup").args(["which", "--toolchain", &name, "rustc"]));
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
