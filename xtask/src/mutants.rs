//! `cargo xtask mutants`: shows that the models can fail, by running them on broken code.

mod fault;
mod sandbox;

use crate::cargo::Outcome;
use fault::Fault;
use sandbox::{Sandbox, Verdict};
use std::time::Instant;

#[derive(Debug, clap::Args)]
pub struct Flags {
    /// Apply only the faults whose name contains one of these
    #[arg(value_name = "FILTER")]
    filters: Vec<String>,
    /// Name the faults, and apply none
    #[arg(long)]
    list: bool,
}

fn select(filters: &[String]) -> Result<Vec<Fault>, String> {
    let mut faults = fault::all()?;
    for filter in filters {
        if !faults.iter().any(|fault| fault.name.contains(filter)) {
            return Err(format!("no fault's name contains `{filter}`; `--list` shows the names"));
        }
    }
    faults.retain(|fault| filters.is_empty() || filters.iter().any(|f| fault.name.contains(f)));
    Ok(faults)
}

/// Tries faults that share a checker and a scheme, and returns the names of those not caught.
fn try_group(sandbox: &Sandbox, group: &[Fault]) -> Result<Vec<&'static str>, String> {
    let Fault { checker, scheme, .. } = group[0];
    sandbox.keep_only(scheme)?;
    let filters = Vec::from_iter(group.iter().map(|fault| fault.models));
    match sandbox.check(checker, &filters)? {
        Verdict::Passed => {}
        Verdict::Failed { model, cause } => {
            return Err(format!("{} {model} fails without any fault: {cause}", checker.name()));
        }
    }
    let mut missed = Vec::new();
    for fault in group {
        let verdict = sandbox.with_fault(fault, || sandbox.check(checker, &[fault.models]));
        let (checker, name) = (checker.name(), fault.name);
        match &verdict {
            Ok(Verdict::Failed { model, cause }) => {
                println!("caught    {name}\n            by {checker} {model}: {cause}");
                continue;
            }
            Ok(Verdict::Passed) => println!("SURVIVED  {name}: {checker} {}", fault.models),
            Err(error) => println!("ERROR     {name}: {error}"),
        }
        missed.push(name);
    }
    Ok(missed)
}

impl Flags {
    pub fn run(self) -> Outcome {
        let mut faults = select(&self.filters)?;
        if self.list {
            faults.iter().for_each(|fault| println!("{}", fault.name));
            return Ok(());
        }

        let start = Instant::now();
        let sandbox = Sandbox::new()?;
        let build_of = |fault: &Fault| (fault.checker, fault.scheme);
        faults.sort_by_key(build_of);
        let mut missed = Vec::new();
        for group in faults.chunk_by(|a, b| build_of(a) == build_of(b)) {
            missed.extend(try_group(&sandbox, group)?);
        }
        let (total, seconds) = (faults.len(), start.elapsed().as_secs());
        println!("\n{} of {total} faults caught in {seconds} s", total - missed.len());
        if missed.is_empty() { Ok(()) } else { Err(format!("not caught: {}", missed.join(", "))) }
    }
}
