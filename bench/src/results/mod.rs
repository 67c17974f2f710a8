//! The files of a run. `docs/result-files.md` describes their format.

mod dialect;
mod folder;
mod info;
mod read;
mod row;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

pub use folder::{Folder, new_folder, replace_file};
pub use info::{Machine, RunInfo};
pub use row::Row;

/// Raised only when a column changes its meaning or goes away. New columns leave it as it is.
pub const FORMAT_VERSION: u32 = 1;

pub const RESULTS_FILE: &str = "results.csv";
pub const INFO_FILE: &str = "run.json";
pub const REPORT_FILE: &str = "report.html";

/// The results of one run.
#[derive(Debug)]
pub struct Run {
    /// The folder that holds it.
    pub folder: PathBuf,
    /// Missing if only `results.csv` was kept.
    pub info: Option<RunInfo>,
    pub rows: Vec<Row>,
}

impl Run {
    /// Reads a run from its folder, or from a results file and the `run.json` beside it.
    pub fn load(path: &Path) -> Result<Self> {
        let file = if path.is_dir() { path.join(RESULTS_FILE) } else { path.to_owned() };
        let folder = file.parent().unwrap_or(Path::new("")).to_owned();
        let bytes =
            std::fs::read(&file).with_context(|| format!("cannot read {}", file.display()))?;
        let rows = read::rows(&bytes).with_context(|| file.display().to_string())?;
        let info = folder.join(INFO_FILE);
        let info = info.exists().then(|| RunInfo::load(&info)).transpose()?;
        Ok(Self { folder, info, rows })
    }

    /// The hardware threads of the machine that made the run, if known.
    pub fn cores(&self) -> Option<u32> {
        self.info.as_ref().map(|info| info.machine.cores)
    }
}
