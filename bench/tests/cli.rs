//! The commands, as a user runs them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use tempfile::TempDir;

const SMALL_RUN: &str =
    "run --workload list --scheme hp,seize --threads 2 --updates 50 --trial-ms 1";

fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bench"));
    command.current_dir(folder).args(arguments.split_whitespace());
    command
}

fn bench(folder: &Path, arguments: &str) -> Output {
    command(folder, arguments).output().unwrap()
}

/// What a command that has to succeed prints.
fn printed(folder: &Path, arguments: &str) -> String {
    let output = bench(folder, arguments);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The complaint of a command that has to fail without a panic.
fn refused(folder: &Path, arguments: &str) -> String {
    let output = bench(folder, arguments);
    let complaint = String::from_utf8(output.stderr).unwrap();
    assert!(matches!(output.status.code(), Some(1 | 2)), "{arguments}: {complaint}");
    complaint
}

fn read(folder: &TempDir, file: &str) -> String {
    fs::read_to_string(folder.path().join(file)).unwrap()
}

/// Copies the saved run to `name`, with `edit` applied to both files.
fn saved_run(folder: &TempDir, name: &str, edit: impl Fn(String) -> String) -> PathBuf {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/version-1");
    let copy = folder.path().join(name);
    fs::create_dir(&copy).unwrap();
    for file in ["results.csv", "run.json"] {
        fs::write(copy.join(file), edit(fs::read_to_string(source.join(file)).unwrap())).unwrap();
    }
    copy
}

#[test]
fn a_run_writes_a_row_per_trial_in_rounds_to_a_new_folder() {
    let home = TempDir::new().unwrap();
    let folders = [(); 2].map(|()| {
        let text = printed(home.path(), &format!("{SMALL_RUN} --trials 3"));
        text.lines().find_map(|line| line.strip_prefix("Results: ")).unwrap().to_owned()
    });
    assert_ne!(folders[0], folders[1]);
    let results = read(&home, &format!("{}/results.csv", folders[0]));
    let trials: Vec<_> = results.lines().map(|line| line.split(',').nth(10).unwrap()).collect();
    assert_eq!(trials, ["trial", "1", "1", "2", "2", "3", "3"]);

    let report = format!("{}/report.html", folders[0]);
    let first = read(&home, &report);
    assert!(first.contains("<svg") && first.contains("cargo xtask bench --workload list"));
    fs::remove_file(home.path().join(&report)).unwrap();
    printed(home.path(), &format!("report {}", folders[0]));
    assert!(read(&home, &report) == first, "the redrawn report differs");
}

#[test]
fn every_experiment_runs_and_is_drawn() {
    let home = TempDir::new().unwrap();
    let flags =
        "--scheme stamp-it,lfrc,sdd,papaya --threads 1 --elements 8 --updates 20 --trials 1";
    printed(home.path(), &format!("run --experiment all {flags} --trial-ms 1 --out all"));
    let report = read(&home, "all/report.html");
    let list = printed(home.path(), "run --list");
    let lines = list.lines().skip(1).take_while(|line| !line.is_empty());
    for name in lines.filter_map(|line| line.split_whitespace().next()) {
        let drawn = report.contains(&format!("<h2 id=\"{name}\">"));
        assert_eq!(drawn, !matches!(name, "overview" | "all"), "{name}");
    }
}

#[test]
fn bad_flags_are_refused_by_name_and_leave_nothing_behind() {
    let home = TempDir::new().unwrap();
    for (flags, expected) in [
        ("--scheme hp,rcu", "stamp-it-relaxed"),
        ("--workload tree", "hashmap"),
        ("--experiment speed", "base-cost"),
        ("--threads 1,0", "--threads"),
        ("--threads 1000000", "--threads"),
        ("--trials 0", "--trials"),
        ("--trial-ms -5", "--trial-ms"),
        ("--updates 101", "--updates"),
        ("--elements 5000000", "--elements"),
        ("--scheme unprotected --workload queue --threads 2", "nothing to measure"),
        ("--resume nowhere", "nowhere"),
        ("--resume nowhere --trials 2", "--resume"),
    ] {
        let complaint = refused(home.path(), &format!("run {flags}"));
        assert!(complaint.contains(expected), "{flags}: {complaint}");
    }
    assert_eq!(fs::read_dir(home.path()).unwrap().count(), 0);
}

#[test]
fn earlier_results_are_never_overwritten() {
    let home = TempDir::new().unwrap();
    saved_run(&home, "old", |text| text);
    let before = read(&home, "old/results.csv");
    assert!(refused(home.path(), &format!("{SMALL_RUN} --out old")).contains("already holds"));
    assert!(refused(home.path(), "report old --out old/results.csv").contains(".html"));
    assert!(refused(home.path(), "run --resume old").contains("start a new run"));
    assert_eq!(read(&home, "old/results.csv"), before);
}

#[test]
fn resuming_keeps_the_whole_rows_and_runs_the_rest() {
    let home = TempDir::new().unwrap();
    printed(home.path(), &format!("{SMALL_RUN} --trials 3 --out run"));
    let kept: String = read(&home, "run/results.csv").split_inclusive('\n').take(4).collect();
    fs::write(home.path().join("run/results.csv"), format!("{kept}1,overview,li")).unwrap();
    printed(home.path(), "run --resume run");
    let resumed = read(&home, "run/results.csv");
    assert!(resumed.starts_with(&kept));
    assert_eq!(resumed.lines().count(), 7);
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_finished_trials_and_draws_them() {
    use std::process::Stdio;
    let home = TempDir::new().unwrap();
    let mut run = command(home.path(), &format!("{SMALL_RUN} --trials 10000 --out run"));
    let mut run = run.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let rows = || {
        fs::read_to_string(home.path().join("run/results.csv")).unwrap_or_default().lines().count()
    };
    while rows() < 3 && run.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    Command::new("sh").args(["-c", &format!("kill -INT {}", run.id())]).status().unwrap();
    assert_eq!(run.wait().unwrap().code(), Some(130));
    assert!(rows() >= 3);
    assert!(read(&home, "run/report.html").contains("The run was interrupted"));
}

#[test]
fn a_version_1_run_is_read_and_set_beside_another() {
    let home = TempDir::new().unwrap();
    saved_run(&home, "before", |text| text);
    saved_run(&home, "after", |text| text.replace("Example CPU", "Other CPU"));
    printed(home.path(), "report before after --out both.html");
    let report = read(&home, "both.html");
    for expected in ["Run 1: before", "Run 2: after", "<td>Example CPU</td><td>Other CPU</td>"] {
        assert!(report.contains(expected), "{expected}");
    }
    // In the fixture, seize takes 1.25 times as long as qsr in every round.
    assert!(report.contains("<td>qsr</td><td>32.4</td><td>seize, 1.25×</td>"));
}

#[test]
fn text_from_files_is_escaped() {
    let home = TempDir::new().unwrap();
    saved_run(&home, "run", |text| {
        text.replace("seize", "<script>&").replace("Example CPU", "<script>")
    });
    printed(home.path(), "report run");
    let report = read(&home, "run/report.html");
    assert!(report.contains("&lt;script&gt;&amp;") && !report.contains("<script"));
}
