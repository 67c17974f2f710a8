//! The copy of the workspace that faults are applied to.

use super::fault::Fault;
use crate::cargo::{Outcome, at, root, target_dir};
use crate::models::{Checker, Purpose};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};
use std::{io, thread};

const SCHEME_LIST: &str = "verify/src/schemes.rs";
/// The checkers fail a model that loops, so a run that takes this long has shown nothing.
const TIME_LIMIT: Duration = Duration::from_secs(600);

pub enum Verdict {
    Passed,
    Failed { model: String, cause: String },
}

pub struct Sandbox {
    folder: PathBuf,
    workspace: PathBuf,
    scheme_list: String,
    /// Keeps a second run from changing the files under this one.
    _lock: File,
}

/// Copies with new times of modification, so that cargo keeps nothing that was built with a fault.
fn copy(from: &Path, to: &Path) -> io::Result<()> {
    if from.is_file() {
        return fs::write(to, fs::read(from)?);
    }
    fs::create_dir(to)?;
    for entry in fs::read_dir(from)? {
        let name = entry?.file_name();
        if name != "target" {
            copy(&from.join(&name), &to.join(&name))?;
        }
    }
    Ok(())
}

impl Sandbox {
    /// A fresh copy of the workspace's manifests and crates. Built dependencies are kept.
    pub fn new() -> Result<Self, String> {
        let folder = std::path::absolute(target_dir("mutants")).map_err(at(root()))?;
        let workspace = folder.join("workspace");
        fs::create_dir_all(&workspace).map_err(at(&workspace))?;
        let lock = File::create(folder.join("lock")).map_err(at(&folder))?;
        lock.try_lock().map_err(|_| format!("another run is using {}", folder.display()))?;
        let fill = || {
            fs::remove_dir_all(&workspace)?;
            fs::create_dir(&workspace)?;
            for entry in fs::read_dir(root())? {
                let (path, name) = entry.map(|entry| (entry.path(), entry.file_name()))?;
                if path.is_file() || path.join("Cargo.toml").is_file() {
                    copy(&path, &workspace.join(name))?;
                }
            }
            fs::read_to_string(workspace.join(SCHEME_LIST))
        };
        let scheme_list = fill().map_err(at(&workspace))?;
        Ok(Self { folder, workspace, scheme_list, _lock: lock })
    }

    /// Takes the other schemes off the list, which spares most of the time of a build.
    pub fn keep_only(&self, scheme: &str) -> Outcome {
        let entry = format!("$callback!({scheme},");
        if !self.scheme_list.contains(&entry) {
            return Err(format!("{SCHEME_LIST} has no scheme `{scheme}`"));
        }
        let keep = |line: &&str| !line.trim().starts_with("$callback!(") || line.contains(&entry);
        let list: String = self.scheme_list.split_inclusive('\n').filter(keep).collect();
        let path = self.workspace.join(SCHEME_LIST);
        fs::write(&path, list).map_err(at(&path))
    }

    /// Runs `work` while `fault` is in the copy.
    pub fn with_fault<T>(
        &self,
        fault: &Fault,
        work: impl FnOnce() -> Result<T, String>,
    ) -> Result<T, String> {
        let path = self.workspace.join(fault.file);
        let source = fs::read_to_string(&path).map_err(at(&path))?;
        fs::write(&path, fault.apply(&source)?).map_err(at(&path))?;
        let result = work();
        fs::write(&path, source).map_err(at(&path))?;
        result
    }

    /// Builds the copy and runs the models that match `filters`, up to the first that fails.
    pub fn check(&self, checker: Checker, filters: &[&str]) -> Result<Verdict, String> {
        let program =
            checker.build(&self.workspace, &self.folder.join(checker.name()), Purpose::Fault)?;
        let path = self.folder.join("log");
        let run = || {
            let (log, mut command) = (File::create(&path)?, Checker::command(&program));
            // On one thread the harness names a test before it runs it, so a crash has a name too.
            command.args(filters).args(["--test-threads=1", "--color=never"]);
            let status = wait(command.stdout(log.try_clone()?).stderr(log))?;
            Ok((status, fs::read(&path)?))
        };
        let (status, log) = run().map_err(at(&program))?;
        verdict(status, &String::from_utf8_lossy(&log))
    }
}

fn wait(command: &mut Command) -> io::Result<ExitStatus> {
    let (mut child, start) = (command.spawn()?, Instant::now());
    while start.elapsed() < TIME_LIMIT {
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        thread::sleep(Duration::from_millis(10));
    }
    child.kill()?;
    child.wait()?;
    Err(io::Error::other(format!("no verdict within {} s", TIME_LIMIT.as_secs())))
}

fn verdict(status: ExitStatus, log: &str) -> Result<Verdict, String> {
    let mut started = log.lines().filter_map(|line| line.strip_prefix("test ")?.split_once(" ..."));
    let (model, _) = started.next_back().ok_or("no model has run")?;
    if status.success() {
        return Ok(Verdict::Passed);
    }
    let message = log.lines().skip_while(|line| !line.starts_with("model ")).nth(1);
    let cause = message.map_or_else(|| status.to_string(), |m| m.chars().take(80).collect());
    Ok(Verdict::Failed { model: model.to_owned(), cause })
}
