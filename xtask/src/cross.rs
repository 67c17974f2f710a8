//! `cargo xtask cross`: the suite on other processors and under Wine, and a type check for other systems.

use crate::cargo::{self, Outcome};
use crate::suite::{Build, Selection};
use crate::toolchain::{Toolchain, host_triple, require};
use crate::wine;
use clap::ValueEnum;
use std::process::Command;

#[derive(Debug, clap::Args)]
pub struct Flags {
    /// Only these [default: all]
    #[arg(long = "target", value_name = "NAMES", value_delimiter = ',')]
    targets: Vec<Target>,
    #[command(flatten)]
    suite: Selection,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Target {
    /// A type check of the libraries
    Macos,
    /// The same, for MSVC
    Windows,
    /// The same
    Android,
    /// The suite and a stress run, under qemu-user
    Aarch64,
    /// The same, on this machine's own processor
    I686,
    /// The same on this machine, with thread-locals built from keys as on Android and MinGW
    KeyedTls,
    /// The same for Windows with MinGW, under Wine
    Wine,
}

impl Flags {
    pub fn run(self) -> Outcome {
        let targets =
            if self.targets.is_empty() { Target::value_variants() } else { &self.targets };
        targets.iter().try_for_each(|target| {
            println!("== {target:?}");
            match target {
                Target::Macos => type_check("aarch64-apple-darwin"),
                Target::Windows => type_check("x86_64-pc-windows-msvc"),
                Target::Android => type_check("aarch64-linux-android"),
                Target::Aarch64 => self.run_on_linux("aarch64", Some("qemu-aarch64")),
                Target::I686 => self.run_on_linux("i686", None),
                Target::KeyedTls => self.run_with_keyed_thread_locals(),
                Target::Wine => self.run_under_wine(),
            }
        })
    }

    fn run_on_linux(&self, processor: &str, emulator: Option<&str>) -> Outcome {
        let triple = format!("{processor}-unknown-linux-gnu");
        let linker = format!("{processor}-linux-gnu-gcc");
        require(&linker, &format!("gcc-{processor}-linux-gnu"))?;
        emulator.map_or(Ok(()), |emulator| require(emulator, "qemu-user"))?;
        let cargo = cargo_for(&triple)?;
        self.run_checks(&Build {
            cargo: &|verb| {
                let mut cargo = cargo(verb);
                // A static program needs none of the other machine's libraries to start.
                cargo::add_flags(
                    &mut cargo,
                    &format!("-Clinker={linker} -Ctarget-feature=+crt-static"),
                );
                cargo
            },
            launch: &|path| {
                let mut command = Command::new(emulator.map_or(path.as_os_str(), AsRef::as_ref));
                command.args(emulator.and(Some(&path)));
                command
            },
        })
    }

    fn run_with_keyed_thread_locals(&self) -> Outcome {
        let (toolchain, host) = (Toolchain::with_source()?, host_triple()?);
        self.run_checks(&Build {
            cargo: &|verb| {
                let mut cargo = toolchain.cargo("cross");
                cargo::add_unstable_flags(&mut cargo, "-Zhas-thread-local=no");
                cargo.args([verb, "-Zbuild-std", "--target", &host]);
                cargo
            },
            launch: &Command::new,
        })
    }

    fn run_under_wine(&self) -> Outcome {
        let folder =
            std::path::absolute(cargo::target_dir("wine")).map_err(cargo::at(cargo::root()))?;
        let (launch, cargo) = (wine::launcher(&folder)?, cargo_for(wine::TRIPLE)?);
        if !Toolchain::own().has_target(wine::TRIPLE)? {
            Toolchain::with_source()?.build_startup_objects(wine::TRIPLE, &folder)?;
        }
        let cargo = |verb: &str| {
            let mut cargo = cargo(verb);
            cargo::add_flags(&mut cargo, &format!("-L{}", folder.display()));
            cargo
        };
        self.run_checks(&Build { cargo: &cargo, launch: &launch })
    }

    fn run_checks(&self, build: &Build<'_>) -> Outcome {
        build.conformance(&self.suite)?;
        if self.suite.filters.is_empty() {
            build.test("pthread_keys")?;
            build.test("bias")?;
            build.stress(5)?;
        }
        Ok(())
    }
}

fn type_check(triple: &str) -> Outcome {
    let cargo = cargo_for(triple)?;
    cargo::Libraries::find()?.check(|| cargo("check"))
}

/// Cargo for `triple`: with rustup's standard library if that is installed, and otherwise with one
/// built from source.
fn cargo_for(triple: &str) -> Result<impl Fn(&str) -> Command, String> {
    let is_installed = Toolchain::own().has_target(triple)?;
    let toolchain = if is_installed { Ok(Toolchain::own()) } else { Toolchain::with_source() };
    let toolchain = toolchain.map_err(|cause| {
        format!("{triple} is missing. `rustup target add {triple}` brings it. Otherwise: {cause}")
    })?;
    Ok(move |verb: &str| {
        let mut cargo = toolchain.cargo("cross");
        cargo.args([verb, "--target", triple]);
        if !is_installed {
            cargo.env("RUSTC_BOOTSTRAP", "1").arg("-Zbuild-std");
        }
        cargo
    })
}
