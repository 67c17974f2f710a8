//! The workspace's commands. Run `cargo xtask` for the list.

mod bench;
mod cargo;
mod models;
mod mutants;
mod sanitize;
mod stress;

use cargo::Outcome;
use std::process::ExitCode;

struct Task {
    name: &'static str,
    about: &'static str,
    run: fn(&[String]) -> Outcome,
}

const TASKS: &[Task] = &[
    Task {
        name: "bench",
        about: "compare the schemes on this machine",
        run: |args| bench::task("run", args),
    },
    Task {
        name: "report",
        about: "redraw the report from saved results",
        run: |args| bench::task("report", args),
    },
    Task { name: "loom", about: "check the models exhaustively, within bounds", run: models::loom },
    Task {
        name: "shuttle",
        about: "run deep random schedules and freeze threads",
        run: models::shuttle,
    },
    Task { name: "sanitize", about: "run the tests under AddressSanitizer", run: sanitize::task },
    Task {
        name: "stress",
        about: "run all containers on all schemes for a while",
        run: stress::task,
    },
    Task {
        name: "mutants",
        about: "show that the checks catch deliberate faults",
        run: mutants::task,
    },
];

fn usage() -> String {
    let tasks: String =
        TASKS.iter().map(|task| format!("\n  {:<10}{}", task.name, task.about)).collect();
    format!("Usage: cargo xtask TASK [--help | FLAGS]\n\nTasks:{tasks}")
}

fn dispatch() -> Outcome {
    let args: Vec<String> = std::env::args_os()
        .skip(1)
        .map(|arg| arg.into_string().map_err(|arg| format!("the argument {arg:?} is not UTF-8")))
        .collect::<Result<_, _>>()?;
    let name = args.first().map_or("help", String::as_str);
    if matches!(name, "help" | "--help" | "-h") {
        println!("{}", usage());
        return Ok(());
    }
    let task = TASKS.iter().find(|task| task.name == name);
    (task.ok_or_else(|| format!("there is no task `{name}`\n\n{}", usage()))?.run)(&args[1..])
}

fn main() -> ExitCode {
    match dispatch() {
        Ok(()) => ExitCode::SUCCESS,
        Err(cause) => {
            eprintln!("error: {cause}");
            ExitCode::FAILURE
        }
    }
}
