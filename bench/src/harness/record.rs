//! Turns what the threads of a trial did into its figures.

use std::time::Duration;

use anyhow::{Context, Result};
use reclaim_stampit::Iterations;

use super::shift::Shift;
use crate::metric::{Measured, Metric};

pub fn times(measured: &mut Measured, shifts: &[Shift], cores: u32) {
    let threads = shifts.len() as f64;
    let operations = shifts.iter().map(|shift| shift.operations).sum::<u64>() as f64;
    let first = shifts.iter().map(|shift| shift.start).min();
    let last = shifts.iter().map(|shift| shift.end).max();
    let wall_ns = first.zip(last).map_or(0.0, |(first, last)| (last - first).as_nanos() as f64);
    let per_operation = if shifts.len() > cores as usize && !shifts.iter().any(Shift::slept) {
        // A thread that the scheduler starves, or starts late, would decide a mean over threads.
        wall_ns * threads / operations
    } else {
        shifts.iter().map(Shift::ns_per_operation).sum::<f64>() / threads
    };
    measured.set(Metric::ElapsedMs, wall_ns / 1e6);
    measured.set(Metric::NsPerOp, per_operation);
    measured.set(Metric::Operations, operations);
}

/// Adds the time that one thread spent on the garbage of a trial, shared among its operations.
pub fn charge(measured: &mut Measured, cleanup: Duration) {
    if let Some((time, operations)) =
        measured.get(Metric::NsPerOp).zip(measured.get(Metric::Operations))
    {
        let share = cleanup.as_nanos() as f64 / operations;
        measured.set(Metric::CleanupNs, share);
        measured.set(Metric::NsPerOp, time + share);
    }
}

pub fn latencies(measured: &mut Measured, shifts: &[Shift]) -> Result<()> {
    let mut histograms = shifts.iter().filter_map(|shift| shift.latencies.as_ref());
    let Some(mut all) = histograms.next().cloned() else { return Ok(()) };
    histograms.try_for_each(|other| all.add(other)).context("cannot merge the latencies")?;
    let quantiles =
        [(Metric::P50, 0.5), (Metric::P99, 0.99), (Metric::P999, 0.999), (Metric::Max, 1.0)];
    for (metric, quantile) in quantiles {
        measured.set(metric, all.value_at_quantile(quantile) as f64);
    }
    Ok(())
}

/// Sums up the samples, if there are any.
pub fn garbage(measured: &mut Measured) {
    if let Some(&peak) = measured.samples.iter().max() {
        let mean = measured.samples.iter().sum::<u64>() as f64 / measured.samples.len() as f64;
        measured.set(Metric::GarbageMean, mean);
        measured.set(Metric::GarbagePeak, peak as f64);
    }
}

pub fn iterations(measured: &mut Measured, before: &Iterations, after: &Iterations) {
    let (pushes, removes) = (after.pushes - before.pushes, after.removes - before.removes);
    for (metric, steps, calls) in [
        (Metric::PushIterations, after.push_steps - before.push_steps, pushes),
        (Metric::UnlinkIterations, after.unlink_steps - before.unlink_steps, removes),
        (Metric::HintIterations, after.hint_steps - before.hint_steps, removes),
    ] {
        if calls > 0 {
            measured.set(metric, steps as f64 / calls as f64);
        }
    }
}
