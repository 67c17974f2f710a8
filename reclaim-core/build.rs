//! Sets `cfg(asan)` under AddressSanitizer, where recycled nodes would hide a use after free,
//! `cfg(tsan)` under ThreadSanitizer, which cannot see a process-wide barrier, and
//! `cfg(pointer_bit_ops)` where `AtomicPtr` has `fetch_or` and `fetch_and`.

use std::env;
use std::process::Command;

/// The 95 of "rustc 1.95.0".
fn minor_version() -> Option<u32> {
    let output = Command::new(env::var_os("RUSTC")?).arg("--version").output().ok()?;
    String::from_utf8(output.stdout).ok()?.split('.').nth(1)?.parse().ok()
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let sanitizers = env::var("CARGO_CFG_SANITIZE").unwrap_or_default();
    for (sanitizer, cfg) in [("address", "asan"), ("thread", "tsan")] {
        if sanitizers.split(',').any(|name| name == sanitizer) {
            println!("cargo::rustc-cfg={cfg}");
        }
    }
    println!("cargo::rustc-check-cfg=cfg(pointer_bit_ops)");
    if minor_version().is_some_and(|minor| minor >= 91) {
        println!("cargo::rustc-cfg=pointer_bit_ops");
    }
}
