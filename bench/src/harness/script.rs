//! Runs each script in a process of its own, so that its memory owes nothing to earlier trials and
//! leaves nothing to later ones.

use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use super::check_drops;
use crate::case::{Case, Script, Workload, value_name};
use crate::metric::Measured;
use crate::subjects::Subject;
use crate::workloads::ledger::Ledger;
use crate::workloads::script::{self, Stage};
use crate::workloads::{Built, Order};

/// What the parent asks of the child.
#[derive(Debug, clap::Args)]
pub struct ScriptArgs {
    script: Script,
    subject: String,
    workload: Workload,
    elements: u32,
    #[arg(long)]
    paper_thresholds: bool,
}

/// Runs `scripts` on `subject`. Where several take the same measurement, the first one's counts.
pub fn run_scripts(scripts: &[Script], subject: &Subject, order: &Order) -> Result<Measured> {
    let mut measured = Measured::default();
    for script in scripts {
        let output = Command::new(std::env::current_exe()?)
            .args(["script", &value_name(script), subject.name])
            .args([order.case.workload.name(), order.case.elements.to_string()])
            .args(order.paper_thresholds.then_some("--paper-thresholds"))
            .stdin(Stdio::null())
            .output()
            .context("cannot start the measuring process")?;
        let complaint = String::from_utf8_lossy(&output.stderr);
        ensure!(output.status.success(), "{} ({})", complaint.trim(), output.status);
        measured.fill_from(serde_json::from_slice(&output.stdout)?);
    }
    Ok(measured)
}

/// The child's side of [`run_scripts`].
pub fn serve_script(args: &ScriptArgs) -> Result<()> {
    let case = Case::sized(args.workload, args.elements);
    let subject = Subject::named(&args.subject).filter(|subject| subject.supports(&case));
    let subject = subject.with_context(|| format!("{} cannot run {case}", args.subject))?;
    let order = Order { paper_thresholds: args.paper_thresholds, ..Order::plain(case) };
    let measured = run_here(args.script, case, &|| subject.build(&order))?;
    println!("{}", serde_json::to_string(&measured)?);
    Ok(())
}

/// Runs a script in this process, and checks that every value was dropped once.
pub(super) fn run_here(
    script: Script,
    case: Case,
    build: &(dyn Fn() -> Built + Sync),
) -> Result<Measured> {
    let ledger = &Ledger::default();
    let (findings, domain) = ledger.run(|| {
        let (container, domain) = build();
        let stage = Stage { size: case.elements.into(), ledger, domain: &*domain };
        (script::run(script, container, stage), domain)
    })?;
    let findings = findings?;
    check_drops(ledger, domain, findings.created)?;
    Ok(findings.measured)
}
