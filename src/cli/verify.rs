//! `unspool verify`.

use std::io::{self, Write};
use std::path::PathBuf;

use serde::Serialize;
use unspool::Verification;

use super::console::printable;
use super::{Context, Status};

/// Check packages and new volumes, and name each changed, missing and extra file
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool verify archive/payroll")]
pub(super) struct Args {
    /// BagIt bags or OCFL objects from any program, volumes from `refresh`, or folders of those
    #[arg(required = true, value_name = "PACKAGE")]
    packages: Vec<PathBuf>,
}

#[derive(Serialize)]
struct Line {
    package: String,
    valid: bool,
    #[serde(flatten)]
    verification: Option<Verification>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    context.console.show_progress();
    let mut status = Status::Well;
    for bag in args.packages.iter().flat_map(unspool::packages_in) {
        context.console.work_on(&bag);
        let result = unspool::verify(&bag, &context.console.observer());
        context.console.finish();
        let valid = result.as_ref().is_ok_and(Verification::is_valid);
        status = status.max(match &result {
            Ok(_) if valid => Status::Well,
            Ok(_) => Status::Flawed,
            Err(_) => Status::Failed,
        });
        let error = result
            .as_ref()
            .err()
            .inspect(|error| context.console.error(error))
            .map(ToString::to_string);
        let line =
            Line { package: bag.display().to_string(), valid, verification: result.ok(), error };
        if context.json {
            context.print_json(&line)?;
        } else if let Some(verification) = &line.verification {
            print(&printable(&line.package), verification, &mut context.out)?;
        }
        context.out.flush()?;
    }
    Ok(status)
}

fn print(package: &str, verification: &Verification, out: &mut impl Write) -> io::Result<()> {
    for problem in &verification.discrepancies {
        writeln!(
            out,
            "{package}: {}: {} ({})",
            problem.kind,
            printable(&problem.path),
            printable(&problem.detail)
        )?;
    }
    for manifest in &verification.unchecked_manifests {
        writeln!(out, "{package}: not checked: {} (unknown algorithm)", printable(manifest))?;
    }
    let verdict = if verification.is_valid() { "valid" } else { "NOT valid" };
    writeln!(
        out,
        "{package}: {verdict}, {} files, {} bytes",
        verification.files, verification.bytes
    )
}
