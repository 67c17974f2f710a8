//! `cargo xtask msrv`: the libraries on the oldest compiler that they claim.

use crate::cargo::{Libraries, Outcome};
use crate::toolchain::Toolchain;

pub fn run() -> Outcome {
    let libraries = Libraries::find()?;
    let toolchain = Toolchain::of_version(&libraries.rust_version)?;
    libraries.check(|| {
        let mut cargo = toolchain.cargo("msrv");
        cargo.arg("check");
        cargo
    })
}
