//! `run.json`: where and how a run was made.

use std::path::Path;
use std::process::Command;
use std::time::SystemTime;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{FORMAT_VERSION, dialect};
use crate::heap::Allocator;
use crate::plan::{COMMAND, Settings};

/// The machine and the build.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Machine {
    pub cpu: String,
    /// The hardware threads that the process may use.
    pub cores: u32,
    pub os: String,
    pub compiler: String,
    pub commit: String,
    pub allocator: String,
}

/// All that is known about a run besides its trials.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RunInfo {
    pub format_version: u32,
    /// In UTC, as RFC 3339 writes it.
    pub started: String,
    pub command: String,
    pub machine: Machine,
    pub settings: Settings,
    /// Whether every planned trial has been tried.
    pub complete: bool,
    /// A sentence for each cell that failed its check, and therefore has no rows.
    pub failures: Vec<String>,
}

impl RunInfo {
    /// Describes a run that starts now, with the arguments of this process.
    pub fn new(settings: Settings, machine: Machine) -> Self {
        let mut command = COMMAND.to_owned();
        for argument in env::args_os().skip(2) {
            let argument = argument.to_string_lossy();
            let plain = argument.chars().all(|c| c.is_alphanumeric() || "-,./=_".contains(c));
            let quoted = shlex::try_quote(&argument).ok().filter(|_| !plain);
            command = format!("{command} {}", quoted.as_deref().unwrap_or(&argument));
        }
        Self {
            format_version: FORMAT_VERSION,
            started: humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
            command,
            machine,
            settings,
            complete: false,
            failures: Vec::new(),
        }
    }

    /// Reads a file in which every field is as this build writes it.
    pub fn load(path: &Path) -> Result<Self> {
        (read_fields(path).and_then(|fields| Ok(serde_json::from_value(fields)?)))
            .with_context(|| format!("cannot read {}", path.display()))
    }
}

/// The fields of a `run.json`, unless it is of another version.
pub fn read_fields(path: &Path) -> Result<Value> {
    let fields: Value = serde_json::from_str(&dialect::decode(&fs::read(path)?)?)?;
    ensure!(fields.is_object(), "it holds no JSON object");
    if let Some(version) = fields.get("format_version") {
        let is_ours = version.as_f64() == Some(FORMAT_VERSION.into());
        ensure!(is_ours, "format version {version} is unknown to this build");
    }
    Ok(fields)
}

impl Machine {
    pub fn detect(allocator: Allocator) -> Self {
        let unknown = || "unknown".to_owned();
        let system = output("uname", &["-sr"]).unwrap_or_else(|| env::consts::OS.to_owned());
        let library = match () {
            () if cfg!(all(target_os = "linux", target_env = "gnu")) => " (glibc malloc)",
            () if cfg!(target_env = "musl") => " (musl malloc)",
            () => "",
        };
        let preloaded = env::var("LD_PRELOAD").ok().filter(|libraries| !libraries.is_empty());
        let preloaded = preloaded.map(|libraries| format!(", with {libraries} preloaded"));
        let describe =
            ["-C", env!("CARGO_MANIFEST_DIR"), "describe", "--always", "--dirty", "--abbrev=12"];
        Self {
            cpu: cpu().unwrap_or_else(unknown),
            cores: std::thread::available_parallelism().map_or(1, |cores| cores.get() as u32),
            os: format!("{system} {}", env::consts::ARCH),
            compiler: env!("BENCH_COMPILER").to_owned(),
            commit: output("git", &describe).unwrap_or_else(unknown),
            allocator: match allocator {
                Allocator::System => format!("system{library}{}", preloaded.unwrap_or_default()),
                Allocator::Mimalloc => "mimalloc".to_owned(),
            },
        }
    }

    /// The virtual machine of a run with `settings`.
    #[cfg(reclaim_sim)]
    pub fn running(self, settings: &Settings) -> Self {
        Self {
            cpu: format!("simulated: {}", settings.simulation.model),
            cores: settings.threads.iter().copied().max().unwrap_or(crate::plan::VIRTUAL_CORES),
            allocator: "simulated, and free of cost".to_owned(),
            ..self
        }
    }

    /// Outside a simulation, a run is on this machine whatever its settings.
    #[cfg(not(reclaim_sim))]
    pub fn running(self, _: &Settings) -> Self {
        self
    }

    /// Each fact with its name.
    pub fn facts(&self) -> [(&'static str, String); 6] {
        [
            ("CPU", self.cpu.clone()),
            ("Cores", self.cores.to_string()),
            ("OS", self.os.clone()),
            ("Compiler", self.compiler.clone()),
            ("Commit", self.commit.clone()),
            ("Allocator", self.allocator.clone()),
        ]
    }
}

fn cpu() -> Option<String> {
    let field = |text: String, name: &str| {
        let (_, value) = text.lines().find(|line| line.starts_with(name))?.split_once(':')?;
        Some(value.trim().to_owned())
    };
    (fs::read_to_string("/proc/cpuinfo").ok().and_then(|text| field(text, "model name")))
        .or_else(|| field(output("lscpu", &[])?, "Model name"))
        .or_else(|| output("sysctl", &["-n", "machdep.cpu.brand_string"]))
        .or_else(|| env::var("PROCESSOR_IDENTIFIER").ok())
}

/// What a command prints, if it exists and succeeds.
fn output(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
