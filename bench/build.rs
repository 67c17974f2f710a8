//! Records the compiler and its flags, which every result file names.

use std::env;
use std::process::Command;

fn main() {
    let rustc = env::var_os("RUSTC").unwrap_or_else(|| "rustc".into());
    let version = match Command::new(rustc).arg("--version").output() {
        Ok(output) => String::from_utf8_lossy(&output.stdout).trim().to_owned(),
        Err(_) => "unknown".to_owned(),
    };
    let profile = env::var("PROFILE").unwrap_or_default();
    let flags = env::var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default();
    let build = format!("{profile} {}", flags.replace('\x1f', " "));
    println!("cargo::rustc-env=BENCH_COMPILER={version}, {}", build.trim());
    println!("cargo::rerun-if-changed=build.rs");
}
