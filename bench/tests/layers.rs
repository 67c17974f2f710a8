//! The modules import in one direction, and the files and the report do not depend on the harness,
//! so that something other than real threads can produce the rows.

use std::fs;
use std::path::Path;

/// A module may import only those before it.
const LAYERS: &str = "metric heap case workloads peers subjects costs plan results analysis report harness interrupt session cli";

fn source(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| source(&entry.unwrap().path())).collect(),
        Err(_) => fs::read_to_string(path).unwrap(),
    }
}

#[test]
fn no_module_imports_a_later_one() {
    let layers = Vec::from_iter(LAYERS.split(' '));
    let folders = ["subjects/src", "src"].map(|it| Path::new(env!("CARGO_MANIFEST_DIR")).join(it));
    for entry in folders.into_iter().flat_map(|folder| fs::read_dir(folder).unwrap()) {
        let path = entry.unwrap().path();
        let module = path.file_stem().unwrap().to_str().unwrap();
        if matches!(module, "lib" | "main") {
            continue;
        }
        let place = layers.iter().position(|layer| *layer == module);
        let allowed = &layers[..=place.unwrap_or_else(|| panic!("`{module}` has no layer"))];
        for after in source(&path).split("crate::").skip(1) {
            let import = after.split(|c: char| !c.is_alphanumeric()).next().unwrap();
            assert!(allowed.contains(&import), "`{module}` imports `{import}`");
        }
    }
}
