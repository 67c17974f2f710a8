//! The parameters of the simulated machine.

use crate::time::Ticks;
use serde::{Deserialize, Serialize};
use std::fmt;

/// A machine. The default is fitted to the Intel machine of the Stamp-it paper.
#[derive(Clone, Copy, Debug, PartialEq, clap::Args, Serialize, Deserialize)]
#[command(next_help_heading = "The simulated machine")]
pub struct Model {
    /// Sockets, to which the threads are dealt in turn; each thread has a core to itself
    #[arg(long, value_name = "N", default_value_t = Self::default().sockets)]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=32))]
    pub sockets: u8,

    /// An atomic load or store of a line that the core holds, with the instructions around it
    #[arg(long, value_name = "NS", default_value_t = Self::default().access_ns, value_parser = time)]
    pub access_ns: f64,

    /// A read-modify-write of such a line, a fence, or a reading of the clock
    #[arg(long, value_name = "NS", default_value_t = Self::default().locked_ns, value_parser = time)]
    pub locked_ns: f64,

    /// Getting a line from within the socket, or from memory
    #[arg(long, value_name = "NS", default_value_t = Self::default().near_ns, value_parser = time)]
    pub near_ns: f64,

    /// Getting a line from another socket
    #[arg(long, value_name = "NS", default_value_t = Self::default().far_ns, value_parser = time)]
    pub far_ns: f64,

    /// One round of a spin loop
    #[arg(long, value_name = "NS", default_value_t = Self::default().spin_ns, value_parser = time)]
    pub spin_ns: f64,

    /// A process-wide barrier, for its caller; every other running thread loses a tenth of this
    #[arg(long, value_name = "NS", default_value_t = Self::default().barrier_ns, value_parser = time)]
    pub barrier_ns: f64,
}

impl Default for Model {
    fn default() -> Self {
        Self {
            sockets: 8,
            access_ns: 4.5,
            locked_ns: 5.0,
            near_ns: 120.0,
            far_ns: 360.0,
            spin_ns: 5.0,
            barrier_ns: 15_000.0,
        }
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { sockets, access_ns, locked_ns, near_ns, far_ns, spin_ns, barrier_ns } = self;
        write!(
            f,
            "{sockets} sockets; in ns: access {access_ns}, locked {locked_ns}, near {near_ns}, \
             far {far_ns}, spin {spin_ns}, barrier {barrier_ns}"
        )
    }
}

/// With no time at all, a spinning thread would stay the earliest for ever.
fn time(text: &str) -> Result<f64, &'static str> {
    let ns = text.parse().ok().filter(|ns| (0.1..=100_000.0).contains(ns));
    ns.ok_or("expected a number of nanoseconds from 0.1 to 100000")
}

/// The times of a [`Model`].
#[derive(Clone, Copy, Debug)]
pub struct Prices {
    pub access: Ticks,
    pub locked: Ticks,
    pub near: Ticks,
    pub far: Ticks,
    pub spin: Ticks,
    pub barrier: Ticks,
    /// What a barrier takes from each of the other threads.
    pub interruption: Ticks,
}

impl From<&Model> for Prices {
    fn from(model: &Model) -> Self {
        Self {
            access: Ticks::from_ns(model.access_ns),
            locked: Ticks::from_ns(model.locked_ns),
            near: Ticks::from_ns(model.near_ns),
            far: Ticks::from_ns(model.far_ns),
            spin: Ticks::from_ns(model.spin_ns),
            barrier: Ticks::from_ns(model.barrier_ns),
            interruption: Ticks::from_ns(model.barrier_ns / 10.0),
        }
    }
}
