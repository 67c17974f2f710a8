//! The Grow workload. Each measurement runs in a process of its own, so that the growth of its
//! resident memory is the size of the map and owes nothing to earlier trials.

use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};

use super::check_drops;
use crate::case::{Case, Workload};
use crate::results::{Measured, Metric};
use crate::subjects::{Container, Order, Subject};
use crate::workloads::ledger::Ledger;
use crate::workloads::map::Growing;

/// What the parent asks of the child.
#[derive(Debug, clap::Args)]
pub struct GrowthArgs {
    subject: String,
    keys: u32,
    /// Find the slowest insert. Reading the clock that often would spoil the other figures.
    #[arg(long)]
    worst_insert: bool,
}

/// Measures `subject` on `keys` keys.
pub fn measure_growth(subject: &Subject, keys: u32) -> Result<Measured> {
    let mut measured = Measured::default();
    for flag in [None, Some("--worst-insert")] {
        let output = Command::new(std::env::current_exe()?)
            .args(["grow", subject.name, &keys.to_string()])
            .args(flag)
            .stdin(Stdio::null())
            .output()
            .context("cannot start the measuring process")?;
        let complaint = String::from_utf8_lossy(&output.stderr);
        ensure!(output.status.success(), "{} ({})", complaint.trim(), output.status);
        let figures: Vec<(Metric, f64)> = serde_json::from_slice(&output.stdout)?;
        figures.into_iter().for_each(|(metric, value)| measured.set(metric, value));
    }
    Ok(measured)
}

/// The child's side of [`measure_growth`].
pub fn serve_growth(args: &GrowthArgs) -> Result<()> {
    let case = Case { elements: args.keys, ..Case::new(Workload::Grow) };
    let subject = Subject::named(&args.subject).filter(|subject| subject.supports(&case));
    let subject = subject.with_context(|| format!("{} has no growing map", args.subject))?;
    let order = Order::plain(case);
    let keys = u64::from(args.keys);
    let ledger = Ledger::default();
    let (figures, domain) = ledger.run(|| {
        let (Container::Empty(map), domain) = subject.build(&order) else {
            bail!("{} built a filled map", subject.name);
        };
        let figures = if args.worst_insert {
            vec![(Metric::Max, map.fill_timing_each(keys).as_nanos() as f64)]
        } else {
            time_each_stage(map, keys)?
        };
        Ok((figures, domain))
    })??;
    check_drops(&ledger, domain, keys)?;
    println!("{}", serde_json::to_string(&figures)?);
    Ok(())
}

fn time_each_stage(map: Box<dyn Growing>, keys: u64) -> Result<Vec<(Metric, f64)>> {
    let per_key = |start: Instant| start.elapsed().as_nanos() as f64 / keys as f64;
    let resident = || memory_stats::memory_stats().map(|usage| usage.physical_mem);
    let empty = resident();

    let start = Instant::now();
    map.fill(keys);
    let mut figures = vec![(Metric::NsPerOp, per_key(start)), (Metric::Operations, keys as f64)];
    if let Some((empty, full)) = empty.zip(resident()) {
        figures.push((Metric::BytesPerEntry, full.saturating_sub(empty) as f64 / keys as f64));
    }

    let start = Instant::now();
    map.look_up(keys)?;
    figures.push((Metric::LookupNs, per_key(start)));

    let start = Instant::now();
    drop(map);
    figures.push((Metric::DropNs, per_key(start)));
    Ok(figures)
}
