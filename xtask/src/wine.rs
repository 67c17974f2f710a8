//! What it takes to run a program for Windows under Wine.

use crate::cargo::{self, at};
use crate::toolchain::require;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const TRIPLE: &str = "x86_64-pc-windows-gnu";
const COMPILER: &str = "x86_64-w64-mingw32-gcc";

/// Rust's standard library gets its random numbers from `bcryptprimitives.dll`, which Wine 8 lacks.
const RANDOM_NUMBERS: &str = "
#include <windows.h>
#include <ntsecapi.h>
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T count) {
    return RtlGenRandom(bytes, (ULONG)count);
}
";

/// Builds that library, and returns what starts a program in a Wine of its own in `folder`.
pub fn launcher(folder: &Path) -> Result<impl Fn(PathBuf) -> Command, String> {
    require(COMPILER, "gcc-mingw-w64-x86-64")?;
    require("wine", "wine wine64")?;
    let source = folder.join("bcryptprimitives.c");
    fs::create_dir_all(folder)
        .and_then(|()| fs::write(&source, RANDOM_NUMBERS))
        .map_err(at(&source))?;
    cargo::run(
        Command::new(COMPILER)
            .args(["-shared", "-o"])
            .arg(source.with_extension("dll"))
            .arg(&source),
    )?;
    Ok(move |program| {
        let mut wine = Command::new("wine");
        wine.env("WINEPREFIX", folder.join("prefix"))
            .env("WINEPATH", folder)
            .env("WINEDEBUG", "-all");
        // Otherwise it offers to download a browser and .NET.
        wine.env("WINEDLLOVERRIDES", "mscoree,mshtml=").arg(program);
        wine
    })
}
