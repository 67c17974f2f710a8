//! A run on mimalloc says so, and can be resumed there.

use std::process::Command;

#[test]
fn the_run_uses_mimalloc_and_records_it() {
    let home = tempfile::TempDir::new().unwrap();
    let run = |flags: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_bench-mimalloc"));
        command.current_dir(&home).env("MIMALLOC_VERBOSE", "1");
        let output =
            command.args(["run", "--allocator", "mimalloc"]).args(flags.split(' ')).output();
        let output = output.unwrap();
        let messages = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && messages.contains("mimalloc: "), "{messages}");
    };
    run("--workload queue --scheme hp --threads 1 --trials 1 --trial-ms 1 --out run");
    let info = std::fs::read_to_string(home.path().join("run/run.json")).unwrap();
    assert!(info.contains(r#""allocator": "mimalloc""#));
    run("--resume run");
}
