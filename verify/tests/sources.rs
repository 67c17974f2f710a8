//! What can be read off the library's source: no locks (guarantee 8), and nothing but single-word
//! atomics and fences (guarantee 9).

#![cfg(not(any(reclaim_loom, reclaim_shuttle)))]

use std::fs;
use std::path::{Path, PathBuf};

/// Names that block, start a thread, or reach past the standard library's atomics.
const FORBIDDEN: &str = "Mutex RwLock Condvar Barrier Once OnceLock LazyLock mpsc AtomicCell \
    ShardedLock WaitGroup Parker park park_timeout sleep yield_now snooze spawn spawn_scoped \
    AtomicU128 AtomicI128 asm global_asm naked_asm arch extern libc parking_lot";

/// Lines that name one of them and do none of that.
const HARMLESS: [&str; 2] =
    ["PhantomData<std::sync::OnceLock<", "use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};"];

/// Guarantee 9's one exception: the file that may call `membarrier`, and its crate.
const BARRIER_FILE: &str = "reclaim-era/src/barrier.rs";

/// That file and this one may also read a clock of Linux's.
const CLOCK_FILE: &str = "reclaim-core/src/collect/clock.rs";

/// The crates from outside that a library may build on. The model checkers are not in normal builds.
const DEPENDENCIES: [&str; 7] =
    ["cfg-if", "crossbeam-utils", "equivalent", "loom", "parking_lot", "serde", "shuttle"];

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

fn libraries() -> Vec<PathBuf> {
    let is_library = |path: &PathBuf| {
        path.is_dir() && path.file_name().unwrap().to_string_lossy().starts_with("reclaim")
    };
    let libraries: Vec<_> = entries(root()).filter(is_library).collect();
    assert!(libraries.len() >= 9, "found only {libraries:?}");
    libraries
}

/// The Rust files at or below `path`, without tests.
fn shipped_files(path: PathBuf) -> Vec<PathBuf> {
    if path.ends_with("conformance") || path.ends_with("tests.rs") {
        Vec::new()
    } else if path.is_dir() {
        entries(&path).flat_map(shipped_files).collect()
    } else {
        Vec::from_iter(path.extension().is_some_and(|ending| ending == "rs").then_some(path))
    }
}

fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|c: char| !c.is_alphanumeric() && c != '_')
}

/// The numbers of the lines that use a forbidden name.
fn offences(source: &str) -> Vec<usize> {
    let lines: Vec<_> = source.lines().map(|line| line.split("//").next().unwrap()).collect();
    let offends = |index: &usize| {
        let declares_sanitizer = lines[*index].contains("extern \"C\"")
            && lines.get(index + 1).is_some_and(|next| next.contains("fn __asan_"));
        !declares_sanitizer
            && !HARMLESS.iter().any(|harmless| lines[*index].contains(harmless))
            && words(lines[*index]).any(|word| FORBIDDEN.split_whitespace().any(|bad| bad == word))
    };
    (0..lines.len()).filter(offends).map(|index| index + 1).collect()
}

#[test]
fn the_scan_finds_code_and_passes_over_comments() {
    let source = "use std::sync::Mutex;\n// a Mutex\nlet f: FnOnce;\nextern \"C\" {\nfn raise();";
    assert_eq!(offences(source), [1, 4]);
}

#[test]
fn no_library_locks_waits_spawns_or_uses_a_double_word() {
    for library in libraries() {
        let files = shipped_files(library.join("src"));
        assert!(!files.is_empty(), "{library:?} has no source");
        for file in files {
            let mut source = fs::read_to_string(&file).unwrap();
            if file.ends_with(BARRIER_FILE) {
                for allowed in ["use libc::{MEMBARRIER", "libc::syscall(libc::SYS_membarrier"] {
                    source = source.replacen(allowed, "", 1);
                }
            }
            if file.ends_with(BARRIER_FILE) || file.ends_with(CLOCK_FILE) {
                source = source.replacen("libc::clock_gettime(libc::CLOCK_MONOTONIC", "", 1);
            }
            if file.ends_with("reclaim-core/src/domain/late_hook.rs") {
                // Guarantee 5 needs a pthread key: its three functions, and its destructor.
                source = source.replacen("extern \"C\"", "", 1).replacen(
                    "use libc::{c_void, pthread_key",
                    "",
                    1,
                );
            }
            if file.ends_with("reclaim-ds/src/flat_map/trie/vector.rs") {
                // It only reads a line of tags.
                source = source.replacen("use std::arch::asm;", "", 1).replacen("asm!", "", 2);
            }
            let is_in_lock_map = file.parent().is_some_and(|folder| folder.ends_with("lock_map"));
            if is_in_lock_map {
                // Guarantee 8's one exception.
                source = source.replace("parking_lot", "");
            }
            if file.ends_with("reclaim-core/src/sync/mod.rs") {
                source = source.replace("yield_now as let_others_run", "");
                // This defines a function that cannot unwind, and imports none.
                source = source.replacen("pub extern \"C\" fn rarely", "", 1);
            }
            assert_eq!(offences(&source), [], "lines of {file:?}");
        }
    }
}

#[test]
fn no_library_has_a_dependency_that_the_scan_does_not_know() {
    for library in libraries() {
        let manifest = fs::read_to_string(library.join("Cargo.toml")).unwrap();
        let tables = manifest.split("\n[").filter_map(|table| table.split_once("]\n"));
        let lists =
            tables.filter(|(name, _)| name.ends_with("dependencies") && !name.contains("dev-"));
        let names: Vec<_> = lists
            .flat_map(|(_, list)| list.lines().filter_map(|line| line.split(['.', ' ']).next()))
            .filter(|name| !name.is_empty() && !name.starts_with('#'))
            .collect();
        assert!(!names.is_empty(), "found no dependency of {library:?}");
        for name in names {
            let is_for_linux = name == "libc"
                && [BARRIER_FILE, CLOCK_FILE]
                    .iter()
                    .any(|it| root().join(it).starts_with(&library));
            let is_ours = if library.ends_with("reclaim") {
                ["reclaim-ds", "reclaim-era"].contains(&name)
            } else {
                name == "reclaim-core"
            };
            assert!(is_for_linux || is_ours || DEPENDENCIES.contains(&name), "{library:?}: {name}");
        }
    }
}

/// A check is public, so the compiler does not notice if its macro leaves it out.
#[test]
fn every_conformance_check_is_run() {
    for library in ["reclaim-core", "reclaim-ds"] {
        let folder = root().join(library).join("src/conformance");
        let listing = fs::read_to_string(folder.join("mod.rs")).unwrap();
        let mut found = 0;
        for file in entries(&folder).filter(|path| path.is_file()) {
            let group = file.file_stem().unwrap().to_string_lossy();
            let listed = listing.split(&format!(" {group} {{")).nth(1).unwrap_or_default();
            let listed = listed.split('}').next().unwrap();
            for line in fs::read_to_string(&file).unwrap().lines() {
                if let Some(check) =
                    line.strip_prefix("pub fn ").and_then(|rest| words(rest).next())
                {
                    assert!(words(listed).any(|word| word == check), "{group}::{check} never runs");
                    found += 1;
                }
            }
        }
        assert!(found > 0, "found no check in {folder:?}");
    }
}
