//! Runs the Rust snippets of the README and the manual as doctests. Those marked `ignore` are
//! excerpts of compiled files, which `tests/manual.rs` checks.

macro_rules! pages {
    ($($name:ident = $path:literal,)*) => {
        $(#[doc = include_str!(concat!("../../", $path))] mod $name {})*
    };
}

pages! {
    readme = "README.md",
    choosing = "docs/choosing.md",
    maps = "docs/maps.md",
}
