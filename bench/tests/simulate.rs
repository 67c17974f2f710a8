//! Short simulations of the shipped code. They run only under `--cfg reclaim_sim`.

#![cfg(reclaim_sim)]

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::process::{Command, Output};

type Row = HashMap<String, String>;

fn program(folder: &Path, arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bench"));
    command.current_dir(folder).args(arguments.split_whitespace()).output().unwrap()
}

fn rows_in(folder: &Path, flags: &str) -> Vec<Row> {
    let output = program(folder, &format!("run --out run {flags}"));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let file = csv::Reader::from_path(folder.join("run/results.csv"));
    file.unwrap().deserialize().map(Result::unwrap).collect()
}

fn rows(flags: &str) -> Vec<Row> {
    rows_in(tempfile::tempdir().unwrap().path(), flags)
}

fn figure(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// The warm-up is long enough for `BiasedEras` to earn its biases, and for the reader that inherits
/// the filling thread's record to finish that thread's idle check.
const READS: &str =
    "--workload cell,map,flat-map,skip-map --elements 8 --updates 0 --threads 6 --effort 500";

fn shares_a_written_line(row: &Row) -> bool {
    !row["hot_lines"].is_empty()
}

#[test]
fn reads_share_no_written_line() {
    let rows =
        rows(&format!("{READS} --scheme hp,epoch,new-epoch,debra,qsr,stamp-it,eras,biased-eras"));
    assert_eq!(rows.len(), 4 * 8);
    for row in rows {
        assert!(figure(&row, "operations") > 8000.0 && !shares_a_written_line(&row), "{row:?}");
    }
}

/// The control: these schemes count their readers, and the same check finds where.
#[test]
fn reads_that_do_share_a_written_line_are_caught() {
    for (scheme, file) in
        [("lfrc", "reclaim-lfrc/src/count.rs"), ("stamp-it-relaxed", "cohorts.rs")]
    {
        let rows = rows(&format!("{READS} --scheme {scheme}"));
        assert_eq!(rows.len(), 4);
        for row in rows {
            assert!(shares_a_written_line(&row) && row["hot_lines"].contains(file), "{row:?}");
        }
    }
}

#[test]
fn a_result_depends_on_the_seed_and_on_no_earlier_trial() {
    let flags = "--workload flat-map,skip-map --elements 100 --updates 50 --threads 6 --effort 20";
    let of_hp = |more| {
        let mut rows = rows(&format!("{flags} {more}"));
        rows.retain(|row| row["scheme"] == "hp" && row["threads"] == "6");
        assert_eq!(rows.len(), 2);
        rows
    };
    let alone = of_hp("--scheme hp");
    assert_eq!(alone, of_hp("--scheme hp,qsr,biased-eras --threads 3"));
    assert_ne!(alone, of_hp("--scheme hp --seed 2"));
}

#[test]
fn every_figure_is_marked_also_when_redrawn_from_the_rows_alone() {
    let folder = tempfile::tempdir().unwrap();
    let flags = "--workload queue --scheme eras --threads 1,512 --effort 5";
    let rows = rows_in(folder.path(), flags);
    assert!(rows.iter().all(|row| row["simulated"] == "1"));
    assert_eq!(figure(&rows[0], "transfers"), 0.0);
    assert!(figure(&rows[1], "transfers") > 1.0 && figure(&rows[1], "failed_exchanges") > 0.0);

    fs::remove_file(folder.path().join("run/run.json")).unwrap();
    let text = String::from_utf8(program(folder.path(), "report run").stdout).unwrap();
    let page = fs::read_to_string(folder.path().join("run/report.html")).unwrap();
    for (report, unit) in [(text, "simulated ns per"), (page, "simulated time per")] {
        assert!(report.contains("reclaim-ds/src/") && !report.contains("this machine"), "{report}");
        let [all, marked] = ["", "simulated "].map(|mark| {
            report.to_lowercase().matches(&format!("{mark}line transfers per operation")).count()
        });
        assert!(all > 0 && marked == all && report.contains(unit), "{report}");
    }
}

#[test]
fn threads_that_stall_idle_or_write_beside_the_workers_are_simulated() {
    let stalled = rows("--experiment stalled --workload queue --scheme qsr,eras --effort 100");
    let peak = |scheme| stalled.iter().find(|row| row["scheme"] == scheme).unwrap();
    assert!(figure(peak("qsr"), "garbage_peak") > 5.0 * figure(peak("eras"), "garbage_peak"));
    let pool = rows("--workload pool --elements 100 --scheme biased-eras --trial-ms 1");
    assert!(figure(&pool[0], "writer_ns") > 0.0);
    assert_eq!(rows("--experiment idle-threads --scheme stamp-it-relaxed --effort 50").len(), 5);
}

#[test]
fn what_cannot_be_simulated_is_refused_with_the_reason() {
    for (flags, reason) in [
        ("--workload grow", "until time is up"),
        ("--experiment oversubscribed", "a core to itself"),
        ("--targets schemes", "cargo xtask bench"),
        ("--scheme papaya", "--scheme"),
        ("--near-ns 0", "from 0.1"),
        ("--effort 5 --trial-ms 5", "cannot be used with"),
        ("--resume run --sockets 2", "cannot be used with"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let output = program(folder.path(), &format!("run {flags}"));
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && complaint.contains(reason), "{flags}: {complaint}");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0, "{flags}");
    }
}
