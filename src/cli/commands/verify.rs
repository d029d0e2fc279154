//! `unspool verify` checks packages and new volumes against their checksums.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use unspool::{PassedOver, Verification};

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::format::write_line;

/// Check packages and new volumes, and name each changed, missing and extra file
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool verify archive/payroll")]
pub struct Args {
    /// BagIt bags or OCFL objects from any program, volumes from `refresh`, or folders of those
    #[arg(required = true, value_name = "PACKAGE")]
    packages: Vec<PathBuf>,
}

/// What `--json` prints for each package. It has either a verification or an error.
#[derive(Serialize)]
struct JsonLine<'a> {
    package: &'a str,
    valid: bool,
    #[serde(flatten)]
    verification: Option<&'a Verification>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    context.console.show_progress();
    let mut status = ExitStatus::Success;
    for search in args.packages.iter().map(unspool::find_packages) {
        for package in &search.packages {
            status.worsen(verify_package(package, context)?);
            context.out.flush()?;
        }
        for item in &search.passed_over {
            status.worsen(report_passed_over(item, context)?);
        }
    }
    Ok(status)
}

/// Names something in a folder that was not checked, and returns the status that it calls for.
fn report_passed_over(item: &PassedOver, context: &mut Context) -> anyhow::Result<ExitStatus> {
    if !item.is_problem {
        context.console.message_about(&item.path, format!("passed over: {}", item.reason));
        return Ok(ExitStatus::Success);
    }

    let package = item.path.to_string_lossy();
    if context.json {
        let error = Some(item.reason.clone());
        context.print_json(&JsonLine {
            package: &package,
            valid: false,
            verification: None,
            error,
        })?;
    } else {
        write_line(&mut context.out, &format!("{package}: NOT valid: {}", item.reason))?;
    }
    Ok(ExitStatus::ProblemsFound)
}

/// Verifies one package, prints the result, and returns its status.
fn verify_package(path: &Path, context: &mut Context) -> anyhow::Result<ExitStatus> {
    context.console.label_progress(path);
    let result = unspool::verify(path, &context.console.observer());
    context.console.clear_progress();

    let status = match &result {
        Ok(verification) => ExitStatus::problems_if(!verification.is_valid()),
        Err(error) => {
            context.console.error(error);
            ExitStatus::Failed
        }
    };

    let package = path.to_string_lossy();
    if context.json {
        context.print_json(&JsonLine {
            package: &package,
            valid: status == ExitStatus::Success,
            verification: result.as_ref().ok(),
            error: result.as_ref().err().map(ToString::to_string),
        })?;
    } else if let Ok(verification) = &result {
        print_verification(&package, verification, &mut context.out)?;
    }
    Ok(status)
}

/// Prints each problem of a package, and then the verdict on it.
fn print_verification(
    package: &str,
    verification: &Verification,
    out: &mut impl Write,
) -> io::Result<()> {
    for problem in &verification.discrepancies {
        let line = format!("{package}: {}: {} ({})", problem.kind, problem.path, problem.detail);
        write_line(out, &line)?;
    }
    for manifest in &verification.unchecked_manifests {
        write_line(out, &format!("{package}: not checked: {manifest} (unknown algorithm)"))?;
    }

    let verdict = if verification.is_valid() { "valid" } else { "NOT valid" };
    let Verification { files, bytes, .. } = verification;
    write_line(out, &format!("{package}: {verdict}, {files} files, {bytes} bytes"))
}
