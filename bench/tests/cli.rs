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

/// The warnings of a command that has to succeed.
fn warned(folder: &Path, arguments: &str) -> String {
    let output = bench(folder, arguments);
    let warnings = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{warnings}");
    warnings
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
        assert_eq!(drawn, !matches!(name, "overview" | "scaling" | "all"), "{name}");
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
        ("--allocator mimalloc", "built with system"),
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
mod signals {
    use std::os::unix::process::CommandExt;
    use std::process::{Child, Stdio};

    use libc::{SIG_DFL, SIG_IGN, SIGHUP, SIGINT, SIGTERM, c_int};

    use super::*;

    const SIGNALS: [c_int; 3] = [SIGINT, SIGTERM, SIGHUP];

    /// A long run, which has been started to ignore one signal or none.
    struct LongRun(Child, TempDir);

    impl LongRun {
        fn start(ignored: Option<c_int>) -> Self {
            let home = TempDir::new().unwrap();
            let mut run = command(home.path(), &format!("{SMALL_RUN} --trials 10000 --out run"));
            // SAFETY: `signal` may be called between a fork and an exec.
            unsafe {
                run.pre_exec(move || {
                    for signal in SIGNALS {
                        libc::signal(
                            signal,
                            if ignored == Some(signal) { SIG_IGN } else { SIG_DFL },
                        );
                    }
                    Ok(())
                });
            }
            let mut run =
                Self(run.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap(), home);
            run.expect_more_rows();
            run
        }

        fn rows(&self) -> usize {
            fs::read_to_string(self.1.path().join("run/results.csv"))
                .unwrap_or_default()
                .lines()
                .count()
        }

        fn expect_more_rows(&mut self) {
            let enough = self.rows() + 5;
            while self.rows() < enough {
                assert_eq!(self.0.try_wait().unwrap(), None, "the run has ended");
                std::thread::sleep(std::time::Duration::from_millis(5));
            }
        }

        fn send(&self, signal: c_int) {
            // SAFETY: the call has no preconditions, and the child has not been waited for.
            assert_eq!(unsafe { libc::kill(self.0.id().cast_signed(), signal) }, 0);
        }
    }

    impl Drop for LongRun {
        fn drop(&mut self) {
            let _ = self.0.kill().and_then(|()| self.0.wait());
        }
    }

    #[test]
    fn an_interruption_keeps_the_finished_trials_and_draws_them() {
        for signal in SIGNALS {
            let mut run = LongRun::start(None);
            run.send(signal);
            assert_eq!(run.0.wait().unwrap().code(), Some(130));
            assert!(run.rows() >= 5);
            assert!(read(&run.1, "run/report.html").contains("The run was interrupted"));
        }
    }

    #[test]
    fn an_ignored_signal_stays_ignored() {
        for signal in SIGNALS {
            let mut run = LongRun::start(Some(signal));
            run.send(signal);
            run.expect_more_rows();
        }
    }
}

#[test]
fn a_cut_row_is_left_out_with_its_line() {
    let home = TempDir::new().unwrap();
    let run = saved_run(&home, "run", |text| text);
    let cut = read(&home, "run/results.csv") + "1,overview,list,hp,1,10,20,100,0,0,1,2";
    fs::write(run.join("results.csv"), cut).unwrap();
    for text in [warned(home.path(), "report run"), read(&home, "run/report.html")] {
        assert!(text.contains("results.csv, line 13 is left out") && !text.contains("hp"));
    }
}

#[test]
fn another_file_gets_a_report_of_its_own() {
    let home = TempDir::new().unwrap();
    let run = saved_run(&home, "run", |text| text);
    fs::write(run.join("report.html"), "the run's").unwrap();
    for (file, report) in
        [("mine.csv", "mine.html"), ("report.csv", "report.csv.html"), ("a.html", "a.html.html")]
    {
        fs::copy(run.join("results.csv"), run.join(file)).unwrap();
        printed(home.path(), &format!("report run/{file}"));
        assert!(read(&home, &format!("run/{report}")).contains("<svg"));
        assert_eq!(read(&home, "run/report.html"), "the run's");
    }
    printed(home.path(), "report run/results.csv");
    assert!(read(&home, "run/report.html").contains("<svg"));
}

#[test]
fn a_flaw_in_run_json_costs_a_warning_and_not_the_report() {
    let home = TempDir::new().unwrap();
    let run = saved_run(&home, "run", |text| text);
    let sound = read(&home, "run/run.json");
    for (text, warning, knows_cpu) in [
        (sound.replace("\"seed\": 1,", ""), "lacks `settings.seed`", true),
        (sound.replace("\"latency\"", "\"sleepy\""), "sleepy", true),
        (sound.replace("\"cores\": 2", "\"cores\": \"two\""), "as `machine.cores`", true),
        (sound.replace("\"settings\"", "\"flags\""), "lacks `settings`", true),
        (sound.replace("\"format_version\": 1", "\"format_version\": 2"), "version 2", false),
        (sound[..sound.len() / 2].to_owned(), "run.json is left out", false),
    ] {
        fs::write(run.join("run.json"), text).unwrap();
        let text = warned(home.path(), "report run");
        assert!(text.contains(warning) && text.matches("warning: ").count() == 1, "{text}");
        assert_eq!(read(&home, "run/report.html").contains("Example CPU"), knows_cpu);
        refused(home.path(), "run --resume run");
    }
}

#[test]
fn a_flag_without_effect_gets_a_warning() {
    let home = TempDir::new().unwrap();
    let flags = "--experiment base-cost --threads 8 --scheme NewEpoch --trials 1 --trial-ms 1";
    assert!(
        warned(home.path(), &format!("run {flags}")).contains("warning: --threads 8 has no effect")
    );
}

#[test]
fn a_run_of_the_first_release_opens_whole() {
    let home = TempDir::new().unwrap();
    let run = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/release-0.1");
    let output = command(home.path(), "report --out old.html").arg(&run).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    let report = read(&home, "old.html");
    for row in fs::read_to_string(run.join("results.csv")).unwrap().lines().skip(1) {
        let cells = Vec::from_iter(row.split(','));
        let section =
            report.split("<h2 id=").find(|part| part.starts_with(&format!("\"{}\"", cells[1])));
        assert!(
            section.is_some_and(|section| section.contains(&format!("\n{}\n", cells[3]))),
            "{row}"
        );
    }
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
    assert!(report.contains("<td>qsr</td><td>32.4\u{a0}ns</td><td>seize, 1.25×</td>"));
}

#[test]
fn a_page_gets_the_figures_that_the_runs_have_and_keeps_the_rest() {
    let home = TempDir::new().unwrap();
    let flags = "--workload guard --threads 1 --trial-ms 1 --scheme biased-eras,sdd";
    printed(home.path(), &format!("run --targets biased-eras {flags} --trials 1 --out run"));
    let write = |text: &str| fs::write(home.path().join("page.md"), text).unwrap();
    let table = |name| format!("{name}:\n<!-- figures: {name} -->\nold\n<!-- end -->\n");

    write(&["machine", "biased-eras", "pauses"].map(table).concat());
    assert!(warned(home.path(), "report run --refill page.md").contains("`pauses`, which stays"));
    let page = read(&home, "page.md");
    assert!(page.starts_with("machine:") && page.ends_with(&table("pauses")), "{page}");
    assert!(page.contains("| GuardPtr, 1 thread | `biased-eras` "), "{page}");
    assert!(page.contains("† | 0.50 |"), "{page}");
    printed(home.path(), "report run --refill page.md");
    assert_eq!(read(&home, "page.md"), page);

    saved_run(&home, "other", |text| text);
    assert!(refused(home.path(), "report run other --refill page.md").contains("Example CPU"));
    let unended = table("machine").replace("<!-- end -->", "") + &table("pauses");
    for (bad, cause) in
        [(table("speed"), "`speed`"), (unended, "<!-- end"), ("x".into(), "no line")]
    {
        write(&bad);
        assert!(refused(home.path(), "report run --refill page.md").contains(cause), "{bad}");
        assert_eq!(read(&home, "page.md"), bad);
    }

    write(include_str!("../../docs/benchmarks.md"));
    printed(home.path(), "report run --refill page.md");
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
