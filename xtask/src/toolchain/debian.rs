//! Debian's builds of Rust, unpacked into the user's cache folder. That needs no root, changes
//! nothing on the system, and lets two versions exist side by side.

use super::{Toolchain, is_of_version};
use crate::cargo::{self, at, output};
use std::path::{Path, PathBuf};
use std::process::{self, Command};
use std::{env, fs};

const COMPILER: &str = "rustc-web";

/// The compiler of this version, or else the newest if that can build the checks, with `extras` of the same version.
pub fn unpack(version: Option<&str>, extras: &[&str]) -> Result<Toolchain, String> {
    let offers = output(Command::new("apt-cache").args(["madison", COMPILER]))?;
    let release = choose(&offers, version).ok_or_else(|| {
        format!("apt offers no fitting `{COMPILER}`. Debian 12 does, after `apt-get update`")
    })?;
    let folder = cache()?.join([&[COMPILER, release], extras].concat().join("_"));
    if !folder.exists() {
        eprintln!("Unpacking Debian's {COMPILER} {release} into {}", folder.display());
        // Beside its place, so that an interrupted run leaves nothing that looks complete.
        let draft = folder.with_file_name(format!("draft-{}", process::id()));
        let outcome = fill(&draft, release, extras)
            .and_then(|()| fs::rename(&draft, &folder).map_err(at(&folder)));
        let _ = fs::remove_dir_all(&draft);
        // Another run may have been quicker.
        if !folder.exists() {
            outcome?;
        }
    }
    let libraries = folder.join(format!("usr/lib/{}-linux-gnu", env::consts::ARCH));
    Ok(Toolchain { rustc: folder.join("usr/bin/rustc"), libraries: Some(libraries) })
}

/// `apt-cache madison` lists `package | version | archive`, with the newest first.
fn choose<'a>(offers: &'a str, version: Option<&str>) -> Option<&'a str> {
    let mut releases = offers.lines().filter_map(|line| line.split('|').nth(1)).map(str::trim);
    releases.find(|release| match version {
        Some(version) => is_of_version(release, version),
        None => numbers(release) >= numbers(env!("CARGO_PKG_RUST_VERSION")),
    })
}

/// The major and the minor number of a version.
fn numbers(version: &str) -> Vec<u32> {
    version.split('.').take(2).map_while(|number| number.parse().ok()).collect()
}

/// It is outside the checkout, where cargo would take the standard library for a workspace member.
fn cache() -> Result<PathBuf, String> {
    let cache = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let cache = cache.or_else(|| Some(env::home_dir()?.join(".cache")));
    Ok(cache.ok_or("neither XDG_CACHE_HOME nor HOME is set")?.join("reclaim-xtask"))
}

fn fill(folder: &Path, release: &str, extras: &[&str]) -> cargo::Outcome {
    let minor = release.split('.').take(2).collect::<Vec<_>>().join(".");
    let driver = format!("libstd-rust-web-{minor}");
    let rust = [COMPILER, &driver, "libstd-rust-web-dev"];
    let mut packages: Vec<_> =
        rust.iter().chain(extras).map(|name| format!("{name}={release}")).collect();
    let llvm = dependencies(&format!("{driver}={release}"), &["libllvm"])?;
    for package in llvm {
        // The rest of what LLVM links to is on every system that runs apt.
        packages.extend(dependencies(&package, &["libedit", "libxml", "libz3"])?);
        packages.push(package);
    }

    let downloads = folder.join("downloads");
    fs::create_dir_all(&downloads).map_err(at(&downloads))?;
    output(Command::new("apt-get").current_dir(&downloads).arg("download").args(packages))?;
    for package in fs::read_dir(&downloads).map_err(at(&downloads))? {
        let package = package.map_err(at(&downloads))?.path();
        output(Command::new("dpkg").arg("--extract").arg(package).arg(folder))?;
    }
    fs::remove_dir_all(&downloads).map_err(at(&downloads))
}

/// The packages that `package` depends on, and whose names start with one of `prefixes`.
fn dependencies(package: &str, prefixes: &[&str]) -> Result<Vec<String>, String> {
    let listing = output(Command::new("apt-cache").args(["depends", package]).env("LC_ALL", "C"))?;
    let names = listing.lines().filter_map(|line| line.trim().strip_prefix("Depends: "));
    let wanted = names.filter(|name| prefixes.iter().any(|prefix| name.starts_with(prefix)));
    Ok(wanted.map(str::to_owned).collect())
}

#[cfg(test)]
mod tests {
    use super::choose;

    #[test]
    fn the_named_version_or_the_newest_is_chosen() {
        let offers = " rustc-web | 1.96.0+dfsg1-1 | security\n rustc-web | 1.85.0+dfsg3-1 | main\n";
        assert_eq!(choose(offers, None), Some("1.96.0+dfsg1-1"));
        assert_eq!(choose(offers, Some("1.85")), Some("1.85.0+dfsg3-1"));
        assert_eq!(choose(offers, Some("1.63")), None);
        assert_eq!(choose(" rustc-web | 1.85.0+dfsg3-1 | main\n", None), None, "it is too old");
    }
}
