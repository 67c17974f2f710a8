//! The folder of a run in progress. Each trial is on disk as soon as it is over.

use std::fs::{self, File, OpenOptions};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result, anyhow, ensure};

use super::{About, INFO_FILE, REPORT_FILE, RESULTS_FILE, Row, Run, RunInfo, read};

/// Where results go unless `--out` says otherwise.
const DEFAULT_PARENT: &str = "bench-results";
/// Locked while a process writes to the folder, and removed when it is done.
const LOCK_FILE: &str = ".lock";

/// A run that this process is writing.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    pub info: RunInfo,
    rows: Vec<Row>,
    _lock: Lock,
}

impl Folder {
    /// Starts a run in `path`, which must hold no earlier one, or else in a new folder.
    pub fn create(path: Option<&Path>, info: RunInfo) -> Result<Self> {
        let path = match path {
            Some(path) => path.to_owned(),
            None => new_folder()?,
        };
        fs::create_dir_all(&path)
            .with_context(|| format!("--out: cannot create the folder {}", path.display()))?;
        let lock = Lock::take(&path)?;
        for name in [RESULTS_FILE, INFO_FILE, REPORT_FILE] {
            ensure!(
                !path.join(name).exists(),
                "--out: {} already holds {name}; name another folder, or continue that run with --resume",
                path.display()
            );
        }
        let folder = Self { path, info, rows: Vec::new(), _lock: lock };
        folder.save_info()?;
        folder.save_rows()?;
        Ok(folder)
    }

    /// Opens an earlier run, if `accept` has no objection to it.
    pub fn resume(path: &Path, accept: impl FnOnce(&RunInfo) -> Result<()>) -> Result<Self> {
        let info = RunInfo::load(&path.join(INFO_FILE))?;
        accept(&info)?;
        let lock = Lock::take(path)?;
        let file = path.join(RESULTS_FILE);
        let bytes = fs::read(&file).with_context(|| format!("cannot read {}", file.display()))?;
        // A crash can leave half a row at the end. Its trial runs again.
        let rows = read::table(&bytes).with_context(|| file.display().to_string())?.rows;
        let rewritten = encode_table(&rows)?;
        let rest = bytes.strip_prefix(&rewritten[..]);
        if rest.is_none_or(|rest| rest.contains(&b'\n')) {
            // New rows need the file in its first form, and someone may have added to this one.
            let copies = (1..).map(|number| path.join(format!("results-edited-{number}.csv")));
            let copy =
                copies.into_iter().find(|copy| !copy.exists()).context("no free file name")?;
            replace_file(&copy, &bytes)?;
        }
        let folder = Self { path: path.to_owned(), info, rows, _lock: lock };
        folder.save_rows()?;
        Ok(folder)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// Adds a finished trial.
    pub fn append(&mut self, row: Row) -> Result<()> {
        let file = self.path.join(RESULTS_FILE);
        let line = encode([row.record()])?;
        self.rows.push(row);
        (OpenOptions::new().append(true).open(&file))
            .and_then(|mut file| file.write_all(&line))
            .with_context(|| format!("cannot write to {}", file.display()))
    }

    /// Records a failed check, and takes out the rows that it discredits.
    pub fn fail(&mut self, failure: String, discredited: impl Fn(&Row) -> bool) -> Result<()> {
        self.info.failures.push(failure);
        self.rows.retain(|row| !discredited(row));
        self.save_info()?;
        self.save_rows()
    }

    /// Ends the writing.
    pub fn close(mut self, complete: bool) -> Result<Run> {
        self.info.complete = complete;
        self.save_info()?;
        let (report, about) = (self.path.join(REPORT_FILE), About::of(&self.info));
        Ok(Run { folder: self.path, report, about, rows: self.rows, warnings: Vec::new() })
    }

    fn save_info(&self) -> Result<()> {
        let text = serde_json::to_string_pretty(&self.info)? + "\n";
        replace_file(&self.path.join(INFO_FILE), text.as_bytes())
    }

    fn save_rows(&self) -> Result<()> {
        replace_file(&self.path.join(RESULTS_FILE), &encode_table(&self.rows)?)
    }
}

fn encode_table(rows: &[Row]) -> Result<Vec<u8>> {
    let header = Row::header().into_iter().map(str::to_owned).collect();
    encode([header].into_iter().chain(rows.iter().map(Row::record)))
}

fn encode(records: impl IntoIterator<Item = Vec<String>>) -> Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    records.into_iter().try_for_each(|record| writer.write_record(record))?;
    Ok(writer.into_inner()?)
}

/// Creates a folder that is named after the time and did not exist.
pub fn new_folder() -> Result<PathBuf> {
    let time = humantime::format_rfc3339_seconds(SystemTime::now()).to_string().replace(':', "");
    let parent = Path::new(DEFAULT_PARENT);
    let (mut path, mut number) = (parent.join(&time), 1);
    loop {
        match fs::create_dir_all(parent).map(|()| fs::create_dir(&path)) {
            Ok(Ok(())) => return Ok(path),
            Ok(Err(error)) if error.kind() == ErrorKind::AlreadyExists => number += 1,
            Ok(Err(error)) | Err(error) => {
                return Err(error).with_context(|| format!("cannot create {}", path.display()));
            }
        }
        path = parent.join(format!("{time}-{number}"));
    }
}

/// Writes a file so that a crash leaves either the old contents or the new.
pub fn replace_file(path: &Path, contents: &[u8]) -> Result<()> {
    let draft = path.with_added_extension("partial");
    (fs::write(&draft, contents).and_then(|()| fs::rename(&draft, path)))
        .with_context(|| format!("cannot write {}", path.display()))
}

#[derive(Debug)]
struct Lock {
    path: PathBuf,
    _file: File,
}

impl Lock {
    fn take(folder: &Path) -> Result<Self> {
        let path = folder.join(LOCK_FILE);
        let file =
            File::create(&path).with_context(|| format!("cannot write to {}", folder.display()))?;
        match file.try_lock() {
            Err(fs::TryLockError::WouldBlock) => {
                Err(anyhow!("another run is writing to {}", folder.display()))
            }
            // A file system without locks is no reason not to measure.
            Ok(()) | Err(fs::TryLockError::Error(_)) => Ok(Self { path, _file: file }),
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}
