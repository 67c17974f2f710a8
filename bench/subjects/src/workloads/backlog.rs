//! Backlog: who pays for the garbage that piled up behind a stalled reader, and in what steps.

use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::ledger::Event;
use super::script::{Findings, Stage, timed};
use super::{Container, Store, Tracked};
use crate::metric::Metric;

/// The loads within which the library promises that a backlog is gone.
const LOADS: u32 = 20_000;
/// The stores that follow them, for the libraries in which only writers free.
const STORES: u64 = 2000;

/// A cell whose value can be held while another thread replaces it.
pub trait Hold: Send + Sync {
    /// Protects the value while `meanwhile` runs.
    fn hold(&self, meanwhile: &mut dyn FnMut());
    fn replace(&self, value: Tracked);
}

/// A cell, and its way of protecting the value.
struct Holding<C>(C, fn(&C, &mut dyn FnMut()));

impl<C: Store> Hold for Holding<C> {
    fn hold(&self, meanwhile: &mut dyn FnMut()) {
        self.1(&self.0, meanwhile);
    }

    fn replace(&self, value: Tracked) {
        self.0.store(value);
    }
}

/// The cell that `make` builds, whose value `hold` protects while it calls its argument.
pub fn cell<C: Store>(
    make: impl FnOnce(Tracked) -> C,
    hold: fn(&C, &mut dyn FnMut()),
) -> Container {
    Container::Held(Box::new(Holding(make(Tracked(0)), hold)))
}

/// The worst of the calls that one thread makes.
struct Worst<'a> {
    stage: Stage<'a>,
    time: Duration,
    drops: u64,
}

impl Worst<'_> {
    fn dropped(&self) -> u64 {
        self.stage.ledger.count(Event::Dropped)
    }

    fn begin(&self) -> (u64, Instant) {
        (self.dropped(), Instant::now())
    }

    fn end(&mut self, (dropped, start): (u64, Instant)) {
        self.time = self.time.max(start.elapsed());
        self.drops = self.drops.max(self.dropped() - dropped);
    }

    fn of(&mut self, call: impl FnOnce()) {
        let begun = self.begin();
        call();
        self.end(begun);
    }
}

pub(super) fn run(cell: &dyn Hold, stage: Stage<'_>) -> Result<Findings> {
    let mut worst = Worst { stage, time: Duration::ZERO, drops: 0 };
    let mut stall = None;
    cell.hold(&mut || {
        let stores = stage.ledger.run(|| {
            let start = Instant::now();
            (0..stage.size).for_each(|value| cell.replace(Tracked(value)));
            timed(start, stage.size)
        });
        // Letting go of the value is the first of the calls.
        stall = Some((stores, worst.begin()));
    });
    let (stores, letting_go) = stall.context("the cell never held its value")?;
    worst.end(letting_go);
    let mut measured = stores?;

    (0..LOADS).for_each(|_| worst.of(|| black_box(cell).hold(&mut || ())));
    measured.set(Metric::GarbageLeft, stage.size.saturating_sub(worst.dropped()) as f64);
    (0..STORES).for_each(|value| worst.of(|| cell.replace(Tracked(value))));
    measured.set(Metric::Max, worst.time.as_nanos() as f64);
    measured.set(Metric::MostDrops, worst.drops as f64);
    Ok(Findings { measured, created: 1 + stage.size + STORES })
}
