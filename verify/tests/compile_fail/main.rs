//! Guarantee 1 at compile time: programs that must be refused, each for the right reason.
//!
//! A line of a case that ends in `//~ TEXT` must get an error with `TEXT` in it, and no other line
//! may get one. So the unmarked lines show what is allowed, and a typo fails the test. With
//! `//~ elsewhere: TEXT`, the compiler reports the error inside the library. Only codes and a few
//! words are matched, which keeps the cases valid across compiler versions.

#![cfg(not(any(reclaim_loom, reclaim_shuttle)))]

use std::collections::BTreeSet;
use std::env;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const SOME_SCHEME: &str = "reclaim_epoch::Epoch";

fn scheme_types() -> Vec<&'static str> {
    let mut types = Vec::new();
    macro_rules! add {
        ($name:ident, $scheme:ty) => {
            types.extend([stringify!($scheme)])
        };
    }
    verify::for_each_scheme!(add);
    types
}

fn crates() -> BTreeSet<&'static str> {
    let schemes = scheme_types().into_iter().map(|path| path.split("::").next().unwrap().trim());
    schemes.chain(["reclaim_core", "reclaim_ds"]).collect()
}

/// Builds the libraries in a folder of their own, where each has one known path.
fn libraries() -> &'static Path {
    static FOLDER: OnceLock<PathBuf> = OnceLock::new();
    FOLDER.get_or_init(|| {
        let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join("compile-fail");
        let output = Command::new(env!("CARGO"))
            .args(["build", "--offline", "--profile=unoptimised", "--target-dir"])
            .arg(&target)
            .args(crates().iter().map(|name| format!("--package={}", name.replace('_', "-"))))
            .output()
            .expect("cargo starts");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        target.join("unoptimised")
    })
}

/// The compiler's errors, one to a line, for `case` with `R` as the scheme.
fn errors(case: &str, scheme: &str) -> Vec<String> {
    // Each run needs a name of its own for the files that it leaves on its way.
    static RUNS: AtomicUsize = AtomicUsize::new(0);
    let folder = libraries().display();
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()))
        .args(["-", "--edition=2024", "--crate-type=lib", "--error-format=short", "-Awarnings"])
        .arg(format!("--crate-name=case{}", RUNS.fetch_add(1, Relaxed)))
        // Some errors come only with code generation.
        .args(["--emit=llvm-ir=-", &format!("-Ldependency={folder}/deps")])
        .args(crates().iter().map(|name| format!("--extern={name}={folder}/lib{name}.rlib")))
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .arg(format!("--out-dir={folder}"))
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .expect("rustc starts");
    let imports = "use reclaim_core::*; use reclaim_ds::*;";
    write!(rustc.stdin.take().unwrap(), "{case}\n{imports} type R = {scheme};").unwrap();
    let report = String::from_utf8(rustc.wait_with_output().unwrap().stderr).unwrap();
    let is_error = |line: &&str| {
        line.contains(": error") || line.starts_with("error") && !line.contains("aborting due to")
    };
    report.lines().filter(is_error).map(Into::into).collect()
}

/// The expected errors that did not come, and the errors that were not expected.
fn surprises(case: &str, scheme: &str) -> Vec<String> {
    let errors = errors(case, scheme);
    let (mut unexpected, mut surprises) = (errors.clone(), Vec::new());
    for (line, number) in case.lines().zip(1..) {
        let Some((_, text)) = line.split_once("//~ ") else { continue };
        let (place, text) = match text.strip_prefix("elsewhere: ") {
            Some(text) => (String::new(), text),
            None => (format!("<anon>:{number}:"), text),
        };
        let fits = |error: &String| error.starts_with(&place) && error.contains(text);
        if !errors.iter().any(fits) {
            surprises.push(format!("line {number} did not get: {text}"));
        }
        unexpected.retain(|error| !fits(error));
    }
    [surprises, unexpected].concat()
}

#[track_caller]
fn check(case: &str, scheme: &str) {
    let surprises = surprises(case, scheme);
    assert!(surprises.is_empty(), "with {scheme}:\n{}", surprises.join("\n"));
}

#[test]
fn send_and_sync() {
    for scheme in scheme_types() {
        check(include_str!("cases/send_sync.rs"), scheme);
    }
}

#[test]
fn variance() {
    check(include_str!("cases/variance.rs"), SOME_SCHEME);
}

#[test]
fn retired_values_are_send_and_static() {
    check(include_str!("cases/retire_bounds.rs"), SOME_SCHEME);
}

#[test]
fn borrows() {
    check(include_str!("cases/borrows.rs"), SOME_SCHEME);
}

#[test]
fn raw_calls_are_unsafe() {
    check(include_str!("cases/unsafety.rs"), SOME_SCHEME);
}

#[test]
fn region_calls_need_a_scheme_that_protects_regions() {
    let case = include_str!("cases/region_only.rs");
    let per_node = ["reclaim_hp::HazardPointers", "reclaim_era::Eras", "reclaim_lfrc::Lfrc"];
    per_node.into_iter().chain(["reclaim_era::BiasedEras"]).for_each(|scheme| check(case, scheme));
    assert_eq!(errors(case, SOME_SCHEME), [""; 0]);
}

#[test]
fn a_scheme_that_protects_single_nodes_cannot_pass_for_one_that_protects_regions() {
    let scheme = include_str!("cases/per_node_scheme.rs");
    let acquire = "pub static F: unsafe fn(Mine, Atomic<u8, Mine>) = |domain, link| unsafe { \
        domain.guard().acquire(&link); }; //~ elsewhere: must define `covers`";
    let defer = "impl scheme::RegionScheme for Careless {} \
        pub static F: fn(Mine) = |domain| domain.guard::<u8>().defer(|| ()); \
        //~ elsewhere: the scheme does not protect whole regions";
    for usage in [acquire, defer] {
        check(&format!("{scheme}{usage}"), SOME_SCHEME);
        let honest =
            scheme.replace("PROTECTS_REGIONS: bool = false", "PROTECTS_REGIONS: bool = true");
        assert_eq!(errors(&format!("{honest}{usage}"), SOME_SCHEME), [""; 0]);
    }
}

#[test]
fn counted_pointers_need_a_scheme_that_has_agreed_to_them() {
    let scheme = include_str!("cases/per_node_scheme.rs")
        .replace("PROTECTS_REGIONS: bool = false", "PROTECTS_REGIONS: bool = true");
    let usage = "pub static F: fn() = || drop(Shared::<u8, Mine>::new(0)); //~ elsewhere: does not set `Scheme::RETIRES_AGAIN`";
    check(&format!("{scheme}{usage}"), SOME_SCHEME);
    let willing =
        scheme.replace("    fn new_local", "    const RETIRES_AGAIN: bool = true; fn new_local");
    assert_eq!(errors(&format!("{willing}{usage}"), SOME_SCHEME), [""; 0]);
}

#[test]
fn a_cfg_applies_to_a_whole_scheme_handle() {
    check(include_str!("cases/scheme_handle.rs"), SOME_SCHEME);
}

#[test]
fn mark_bits() {
    let case = |bits| format!("pub fn f() -> bool {{ MarkedPtr::<u8, {bits}>::null().is_null() }}");
    check(&case(3), SOME_SCHEME);
    let expected = "//~ elsewhere: no room for this many mark bits";
    let forced = "pub static F: fn() -> bool = f;";
    check(&format!("{} {forced} {expected}", case(4)), SOME_SCHEME);
}

#[test]
fn a_missing_or_different_error_is_noticed() {
    assert_eq!(surprises("fn fine() {} //~ E0277", SOME_SCHEME).len(), 1);
    assert_eq!(surprises("fn typo(_: Qeue) {} //~ E0277", SOME_SCHEME).len(), 2);
}
