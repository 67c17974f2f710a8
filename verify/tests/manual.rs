//! Every Rust snippet of the README and the manual is compiled, and every link leads somewhere.

#![cfg(not(any(reclaim_loom, reclaim_shuttle)))]

use std::fs;
use std::path::{Path, PathBuf};

const DOCTESTS: &str = include_str!("../src/manual.rs");

fn pages() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let docs = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    docs.chain([root.join("README.md")])
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .map(|path| (path.clone(), fs::read_to_string(path).unwrap()))
        .collect()
}

/// The language and the text of each fenced block.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

/// The files that a page links to.
fn links<'a>(path: &'a Path, page: &'a str) -> impl Iterator<Item = PathBuf> + 'a {
    page.split("](")
        .skip(1)
        .map(|rest| rest.split([')', '#']).next().unwrap())
        .filter(|target| !target.is_empty() && !target.starts_with("https://"))
        .map(move |target| path.with_file_name(target))
}

fn unindented(code: &str) -> String {
    code.lines().map(str::trim).collect::<Vec<_>>().join("\n")
}

#[test]
fn every_snippet_is_a_doctest_or_an_excerpt_of_a_linked_source() {
    let (mut doctests, mut excerpts) = (0, 0);
    for (path, page) in pages() {
        let name = path.file_name().unwrap().to_str().unwrap();
        let sources: String = links(&path, &page)
            .filter(|link| link.extension().is_some_and(|extension| extension == "rs"))
            .map(|link| unindented(&fs::read_to_string(link).unwrap()))
            .collect();
        for (language, code) in blocks(&page) {
            match language.trim() {
                "rust" => {
                    assert!(DOCTESTS.contains(name), "src/manual.rs does not list {name}");
                    doctests += 1;
                }
                "rust,ignore" => {
                    assert!(
                        sources.contains(&unindented(code)),
                        "{name} differs from its source:\n{code}"
                    );
                    excerpts += 1;
                }
                "sh" | "text" | "toml" => {}
                other => panic!("{name} has a block of unknown language `{other}`"),
            }
        }
    }
    assert!(doctests > 0 && excerpts > 0);
}

#[test]
fn every_link_leads_to_a_file() {
    for (path, page) in pages() {
        for link in links(&path, &page) {
            assert!(link.exists(), "{} links to {}", path.display(), link.display());
        }
    }
}
