//! Sets `cfg(asan)` under AddressSanitizer, where recycled nodes would hide a use after free, and
//! `cfg(tsan)` under ThreadSanitizer, which cannot see a process-wide barrier.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let sanitizers = std::env::var("CARGO_CFG_SANITIZE").unwrap_or_default();
    for (sanitizer, cfg) in [("address", "asan"), ("thread", "tsan")] {
        if sanitizers.split(',').any(|name| name == sanitizer) {
            println!("cargo::rustc-cfg={cfg}");
        }
    }
}
