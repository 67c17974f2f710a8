//! Large values: how much memory a cell takes when each of its values is large.

use std::hint::black_box;
use std::time::Instant;

use super::ledger::Event;
use super::script::{Findings, Stage, timed};
use super::{Container, Tracked};
use crate::metric::Metric;

/// The size of a value.
pub const VALUE_BYTES: u64 = 1 << 20;

/// A value whose memory is behind a pointer, where no scheme can see its size.
#[derive(Debug)]
pub struct Large {
    _counted: Tracked,
    _bytes: Vec<u8>,
}

impl Large {
    fn new() -> Self {
        // Zeroed memory could be had without touching it.
        Self { _counted: Tracked(0), _bytes: black_box(vec![1; VALUE_BYTES as usize]) }
    }
}

/// Owns a cell, and replaces its value.
pub type StoreLarge = dyn Fn(Large) + Send;

/// The cell that `make` builds, whose value `store` replaces.
pub fn cell<C: Send + 'static>(make: impl FnOnce(Large) -> C, store: fn(&C, Large)) -> Container {
    let cell = make(Large::new());
    Container::Large(Box::new(move |value| store(&cell, value)))
}

pub(super) fn run(store: &StoreLarge, stage: Stage<'_>) -> Findings {
    let (start, mut created, mut peak) = (Instant::now(), 1_u64, 0);
    for _ in 0..stage.size {
        let value = Large::new();
        created += 1;
        peak = peak.max(created.saturating_sub(stage.ledger.count(Event::Dropped)));
        store(value);
    }
    let mut measured = timed(start, stage.size);
    measured.set(Metric::PeakBytes, (peak * VALUE_BYTES) as f64);
    Findings { measured, created }
}
