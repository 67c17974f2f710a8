//! The files of a run. `docs/result-files.md` describes their format.

mod about;
mod dialect;
mod folder;
mod info;
mod read;
mod row;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

pub use about::About;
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
    /// Where its report goes by default.
    pub report: PathBuf,
    pub about: About,
    pub rows: Vec<Row>,
    /// A sentence for each part of its files that could not be used.
    pub warnings: Vec<String>,
}

impl Run {
    /// Reads a run from its folder, or from a results file and the `run.json` beside it.
    pub fn load(path: &Path) -> Result<Self> {
        let file = if path.is_dir() { path.join(RESULTS_FILE) } else { path.to_owned() };
        let folder = file.parent().unwrap_or(Path::new("")).to_owned();
        let bytes =
            std::fs::read(&file).with_context(|| format!("cannot read {}", file.display()))?;
        let read::Table { rows, left_out } =
            read::table(&bytes).with_context(|| file.display().to_string())?;
        let name = file.file_name().unwrap_or_default().display();
        let mut warnings = left_out.iter().map(|what| format!("{name}, {what}.")).collect();
        let about = About::load(&folder.join(INFO_FILE), &mut warnings);
        Ok(Self { folder, report: report_of(&file), about, rows, warnings })
    }

    /// The hardware threads of the machine that made the run, if it is real and known.
    pub fn cores(&self) -> Option<u32> {
        self.about.cores().filter(|_| !self.is_simulated())
    }

    /// Whether any of its trials ran on virtual threads.
    pub fn is_simulated(&self) -> bool {
        self.rows.iter().any(Row::is_simulated)
    }
}

/// The report of a results file. Only the run's own file is drawn into the run's own report.
fn report_of(file: &Path) -> PathBuf {
    let report = file.with_extension("html");
    let is = |path: &Path, name| path.file_name().is_some_and(|own| own.eq_ignore_ascii_case(name));
    if file.ends_with(RESULTS_FILE) {
        file.with_file_name(REPORT_FILE)
    } else if is(&report, REPORT_FILE.as_ref()) || is(file, report.file_name().unwrap_or_default())
    {
        file.with_added_extension("html")
    } else {
        report
    }
}
