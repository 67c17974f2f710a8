//! The deliberate faults, which the files in `faults` describe like this:
//!
//! ```text
//! # Comments, and then the fault's name.
//! hp/guard-without-fence
//! in reclaim-hp/src/hazard.rs protect
//! - fence(SeqCst);
//! +
//! by loom hp schemes::
//! ```
//!
//! `in` names a file and a function. The text after `-` must occur there once, and that after `+`
//! replaces it. `by` names the checker, the scheme to build the models for, as `for_each_scheme!`
//! calls it, and a filter for the models that must catch the fault. A blank line ends the entry.
//!
//! Every `.txt` file in `faults` is read, so a new scheme or container only adds a file of its own.

use crate::cargo::{at, root};
use crate::models::Checker;
use std::collections::HashSet;
use std::ops::Range;
use std::path::Path;
use std::{fs, io};

#[derive(Clone, Copy, Debug)]
pub struct Fault {
    pub name: &'static str,
    pub file: &'static str,
    function: &'static str,
    old: &'static str,
    new: &'static str,
    pub checker: Checker,
    pub scheme: &'static str,
    pub models: &'static str,
}

pub fn all() -> Result<Vec<Fault>, String> {
    let folder = root().join("xtask/src/mutants/faults");
    let list = || fs::read_dir(&folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>();
    let mut files: Vec<_> = list().map_err(at(&folder))?;
    files.retain(|file| file.extension().is_some_and(|extension| extension == "txt"));
    files.sort();
    let mut faults = Vec::new();
    for file in files {
        // The faults borrow from the text, and are needed until the program ends.
        faults.extend(parse_file(&file, fs::read_to_string(&file).map_err(at(&file))?.leak())?);
    }
    let mut names = HashSet::new();
    match faults.iter().find(|fault| !names.insert(fault.name)) {
        Some(fault) => Err(format!("two faults are called `{}`", fault.name)),
        None => Ok(faults),
    }
}

fn parse_file(path: &Path, text: &'static str) -> Result<Vec<Fault>, String> {
    let lines = Vec::from_iter((1..).zip(text.lines()).filter(|(_, line)| !line.starts_with('#')));
    let entries = lines.split(|(_, line)| line.trim().is_empty()).filter(|entry| !entry.is_empty());
    let parse = |entry: &[(usize, &'static str)]| {
        Fault::parse(&Vec::from_iter(entry.iter().map(|&(_, line)| line))).ok_or_else(|| {
            let (number, name) = entry[0];
            format!(
                "{}:{number}: `{name}` must be followed by four lines: `in FILE FUNCTION`, \
                 `- OLD`, `+ NEW` and `by loom|shuttle SCHEME FILTER`",
                path.display()
            )
        })
    };
    entries.map(parse).collect()
}

impl Fault {
    fn parse(entry: &[&'static str]) -> Option<Self> {
        let &[name, place, old, new, check] = entry else { return None };
        let (file, function) = place.strip_prefix("in ")?.split_once(' ')?;
        let (old, new) = (old.strip_prefix("- ")?, new.strip_prefix('+')?.trim_start());
        let ["by", checker, scheme, models] = Vec::from_iter(check.split(' '))[..] else {
            return None;
        };
        let checker =
            [Checker::Loom, Checker::Shuttle].into_iter().find(|c| c.name() == checker)?;
        Some(Self { name, file, function, old, new, checker, scheme, models })
    }

    /// The text of the fault's file, given as `source`, with the fault in it.
    pub fn apply(&self, source: &str) -> Result<String, String> {
        let places = Vec::from_iter(functions(source, self.function).flat_map(|function| {
            source[function.clone()].match_indices(self.old).map(move |(at, _)| function.start + at)
        }));
        let [at] = places[..] else {
            let Self { old, function, file, .. } = self;
            return Err(format!("`{old}` occurs {} times in `{function}` of {file}", places.len()));
        };
        Ok([&source[..at], self.new, &source[at + self.old.len()..]].concat())
    }
}

/// The functions called `name`. In formatted code, each ends with a brace as indented as its start.
fn functions(source: &str, name: &str) -> impl Iterator<Item = Range<usize>> {
    let starts = ['(', '<'].into_iter().flat_map(move |after| {
        Vec::from_iter(source.match_indices(&format!("fn {name}{after}")).map(|(at, _)| at))
    });
    starts.filter_map(|start| {
        let line = source[..start].rsplit('\n').next()?;
        let indent = &line[..line.len() - line.trim_start().len()];
        Some(start..start + source[start..].find(&format!("\n{indent}}}"))?)
    })
}

#[cfg(test)]
mod tests {
    use super::{Fault, all, parse_file};
    use crate::cargo::root;
    use std::fs;

    #[test]
    fn every_fault_applies_exactly_once() {
        let stale = Vec::from_iter(all().unwrap().into_iter().filter_map(|fault| {
            let source = fs::read_to_string(root().join(fault.file)).unwrap_or_default();
            fault.apply(&source).err().map(|cause| format!("{}: {cause}", fault.name))
        }));
        assert!(stale.is_empty(), "\n{}", stale.join("\n"));
    }

    #[test]
    fn a_malformed_fault_is_named_with_its_line() {
        let text = "# A comment.\ngood\nin a.rs f\n- x\n+\nby loom hp m\n \nbad\nin a.rs f\n- x\n";
        assert!(parse_file("f.txt".as_ref(), text).unwrap_err().starts_with("f.txt:8: `bad`"));
    }

    #[test]
    fn every_scheme_has_three_faults() {
        let faults = all().unwrap();
        let schemes =
            "lfrc hp epoch new-epoch debra qsr stamp-it stamp-it-relaxed eras biased-eras";
        for scheme in schemes.split(' ') {
            let own = faults.iter().filter(|fault| fault.name.split('/').next() == Some(scheme));
            assert!(own.count() >= 3, "{scheme}");
        }
    }

    #[test]
    fn a_fault_changes_its_own_function_and_is_not_ambiguous() {
        let fault =
            Fault::parse(&["name", "in lib.rs b", "- x()", "+ y()", "by loom hp schemes::"]);
        let apply = |source| fault.unwrap().apply(source);
        let changed = apply("fn b() {\n    x()\n}\nfn c() {\n    x()\n}\n");
        assert_eq!(changed.unwrap(), "fn b() {\n    y()\n}\nfn c() {\n    x()\n}\n");
        assert!(apply("fn b() {\n    x() + x()\n}\n").unwrap_err().contains("2 times"));
        assert!(apply("fn bc() {\n    x()\n}\n").unwrap_err().contains("0 times"));
    }
}
