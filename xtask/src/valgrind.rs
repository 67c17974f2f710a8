//! `cargo xtask valgrind`: Memcheck is quiet about a sound program, and sees a use after free.

use crate::cargo::{self, Outcome};
use crate::suite::{Build, expect_report};
use crate::toolchain::{Toolchain, require};
use std::path::PathBuf;
use std::process::Command;

fn memcheck(program: PathBuf) -> Command {
    let mut command = Command::new("valgrind");
    command.args(["--quiet", "--error-exitcode=1", "--leak-check=full"]);
    command.arg("--errors-for-leak-kinds=definite,indirect,possible").arg(program);
    command
}

pub fn run() -> Outcome {
    require("valgrind", "valgrind")?;
    for has_switch in [false, true] {
        let cargo = |verb: &str| {
            let mut cargo = Toolchain::own().cargo("valgrind");
            if has_switch {
                cargo::add_flags(&mut cargo, "--cfg reclaim_valgrind");
            }
            cargo.arg(verb);
            cargo
        };
        let build = Build { cargo: &cargo, launch: &memcheck };
        cargo::run(&mut build.example("sound")?)?;
        if has_switch {
            expect_report(build.example("unsound")?.arg("use-after-free"), "Invalid read")?;
        }
    }
    println!("passed: no error and no leak on any scheme, with the switch and without");
    Ok(())
}
