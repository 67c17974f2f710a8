//! What passes between a subject and whatever runs it: an order, and the container that is built.

use reclaim_stampit::Iterations;

use super::backlog::Hold;
use super::growth::Growing;
use super::large::StoreLarge;
use super::references::Keeper;
use super::{Cost, Filled, Tracked};
use crate::case::Case;

/// What a subject needs to know to build its container.
#[derive(Clone, Copy, Debug)]
pub struct Order {
    pub case: Case,
    /// Use the paper's thresholds in place of the library's defaults.
    pub paper_thresholds: bool,
    /// A peer has to count its garbage.
    pub metered: bool,
    /// Stamp-it has to count its iterations.
    pub count_iterations: bool,
    /// The size of a result of the HashMap workload.
    pub result_bytes: u32,
}

impl Order {
    /// `case` with the library's defaults, and with nothing counted.
    pub fn plain(case: Case) -> Self {
        Self {
            case,
            paper_thresholds: false,
            metered: false,
            count_iterations: false,
            result_bytes: 8,
        }
    }
}

/// A container that is ready for its workload.
pub enum Container {
    /// For threads to work on until time is up.
    Filled(Filled),
    /// A map for the scripts that fill one.
    Empty(Box<dyn Growing>),
    /// A cell for the script of a stall.
    Held(Box<dyn Hold>),
    /// A cell for the script of large values.
    Large(Box<StoreLarge>),
    /// What runs the scripts that keep references.
    Keeper(Box<Keeper>),
}

/// A container and the domain that it lives in.
pub type Built = (Container, Box<dyn Domain>);

/// Where the number of retired objects that are not yet destroyed comes from.
#[derive(Clone, Copy, Debug)]
pub enum Garbage {
    /// The scheme reports it.
    Known(u64),
    /// The nodes count themselves in the ledger.
    InLedger,
    /// Nobody counts.
    Unknown,
}

/// What the harness needs from a subject besides its container.
pub trait Domain: Send + Sync {
    /// Destroys what can be destroyed, or makes progress towards that.
    fn flush(&self);

    fn garbage(&self) -> Garbage {
        Garbage::Unknown
    }

    /// The objects that have been retired so far.
    #[cfg(reclaim_sim)]
    fn retired(&self) -> u64;

    /// Does what the scheme demands of a thread that is about to sleep, if anything.
    fn before_sleep(&self) {}

    /// Puts `value` in a node, and holds a guard on that node while `meanwhile` runs.
    fn hold_guard(&self, _value: Tracked, meanwhile: &mut dyn FnMut()) {
        meanwhile();
    }

    /// Pays `cost` so many times. A container library has no such calls, and does nothing.
    fn repeat(&self, _cost: Cost, _times: u64) {}

    /// Stamp-it's counters, if they are on.
    fn iterations(&self) -> Option<Iterations> {
        None
    }
}
