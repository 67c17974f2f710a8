//! Runs all containers on all schemes for a while. `cargo xtask stress` builds and starts it.

#[cfg(not(any(reclaim_loom, reclaim_shuttle)))]
mod options;
#[cfg(not(any(reclaim_loom, reclaim_shuttle)))]
mod round;

#[cfg(any(reclaim_loom, reclaim_shuttle))]
fn main() {}

#[cfg(not(any(reclaim_loom, reclaim_shuttle)))]
fn main() -> std::process::ExitCode {
    use options::{Options, USAGE};
    use std::process::ExitCode;

    match Options::parse(std::env::args_os().skip(1)) {
        Ok(Some(options)) => round::run_all(&options),
        Ok(None) => println!("{USAGE}"),
        Err(cause) => {
            eprintln!("error: {cause}\n\n{USAGE}");
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}
