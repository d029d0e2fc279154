//! `unspool migrate`.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::Serialize;
use unspool::plan::{self, Campaign, Plan, StepState};
use unspool::{Drive, ErrorKind, Imaging, MigrateOptions, Outcome, Package, PackageFormat};
use unspool_core::invalid_argument;

use super::table::Table;
use super::{Context, Status, args, image};

/// Turn each medium into a verified archival package, and record it in the catalog
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool migrate shelf --to archive")]
pub(super) struct Args {
    /// Images, folders that stand for the media in them, or one drive
    #[arg(required_unless_present = "plan", value_name = "SOURCE")]
    sources: Vec<PathBuf>,
    /// The folder for the packages
    #[arg(long, value_name = "DIR")]
    to: PathBuf,
    /// Leave the source image out of each package
    #[arg(long)]
    no_image: bool,
    /// How each package is laid out
    #[arg(long, value_name = "FORMAT", default_value = "bagit", ignore_case = true, value_parser = args::one_of(PackageFormat::ALL, PackageFormat::as_str))]
    package: PackageFormat,
    /// Take the media of this plan in its order, and look for their images among the sources
    #[arg(long, value_name = "FILE")]
    plan: Option<PathBuf>,
    /// The id of the medium in a drive [default: its barcode, or else its label]
    #[arg(long, value_name = "ID")]
    medium: Option<String>,
    #[command(flatten)]
    care: image::Care,
    #[command(flatten)]
    reading: args::Reading,
}

const HEADINGS: [&str; 5] = ["MEDIUM", "FORMAT", "#FILES", "#BYTES", "CONDITION"];

#[derive(Serialize)]
struct Line<'o> {
    source: String,
    /// `migrated`, `already-migrated`, `skipped` or `failed`.
    status: &'static str,
    #[serde(flatten)]
    package: Option<&'o Package>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    imaging: Option<&'o Imaging>,
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    context.console.show_progress();
    let mut options = MigrateOptions::default();
    (options.read, options.catalog) = (args.reading.options(context), context.catalog.clone());
    (options.image, options.package) = (!args.no_image, args.package);
    if let Some(plan) = &args.plan {
        return follow(
            plan::carry_out(Plan::read(plan)?, &args.sources, &args.to, &options)?,
            context,
        );
    }

    match (&args.sources[..], args.sources.iter().any(unspool::is_device)) {
        ([device], true) => {
            context.console.work_on(device);
            let imaging = args.care.options(context)?;
            let (done, package) = Drive::open(device)?.migrate(
                args.medium.as_deref(),
                &args.to,
                &imaging,
                &options,
            )?;
            return tell_of_drive(device, &done, &package, context);
        }
        (_, true) => {
            return Err(
                invalid_argument("a drive is migrated by itself, with no other source").into()
            );
        }
        _ if args.medium.is_some() => {
            return Err(
                invalid_argument("--medium is for a drive; an image goes by its name").into()
            );
        }
        _ => {}
    }
    let mut migration = unspool::migrate(&args.sources, &args.to, &options)?;
    let mut table = Table::new(HEADINGS);
    let (mut status, mut has_package) = (Status::Well, false);
    loop {
        migration.upcoming().inspect(|source| context.console.work_on(source));
        let Some(outcome) = migration.next() else { break };
        let line = |source: &Path, status| Line {
            source: source.display().to_string(),
            status,
            package: None,
            error: None,
            imaging: None,
        };
        let line = match &outcome {
            Outcome::Packaged { source, package, .. } => {
                let summary = &package.summary;
                if !package.is_new {
                    context.console.say(format_args!(
                        "{}: already migrated to {}",
                        source.display(),
                        package.path.display()
                    ));
                }
                context.console.findings(source, &summary.findings, |_| false);
                table.add(row(package));
                (status, has_package) = (status.max(Status::of(summary.condition)), true);
                Line {
                    package: Some(package),
                    ..line(source, if package.is_new { "migrated" } else { "already-migrated" })
                }
            }
            Outcome::Skipped { source, .. } => {
                context.console.say(format_args!("{}: skipped: not a medium", source.display()));
                line(source, "skipped")
            }
            Outcome::Failed { source, error, .. } => {
                context.console.error(error);
                table.add([
                    &source.file_name().unwrap_or(source.as_os_str()).display(),
                    &"-",
                    &"-",
                    &"-",
                    &"failed",
                ]);
                // One bad image on a shelf is damage to report. Anything else is work not done.
                let is_bad_image = !args.sources.contains(source)
                    && matches!(error.kind(), ErrorKind::Unrecognised | ErrorKind::Malformed);
                status =
                    status.max(if is_bad_image { Status::Flawed } else { Status::of_error(error) });
                Line { error: Some(error.to_string()), ..line(source, "failed") }
            }
            _ => continue,
        };
        if context.json {
            context.console.finish();
            context.print_json(&line)?;
            context.out.flush()?;
        }
    }
    context.console.finish();
    if !context.json {
        table.print(&mut context.out)?;
    }
    if !has_package && status < Status::WrongUsage {
        anyhow::bail!(
            "{}: there are no media in it; --mounted takes a folder itself as one",
            args.sources[0].display()
        );
    }
    Ok(status)
}

fn tell_of_drive(
    device: &Path,
    done: &Imaging,
    package: &Package,
    context: &mut Context,
) -> anyhow::Result<Status> {
    let (summary, status) = (&package.summary, image::tell(device, done, context));
    context.console.findings(device, &summary.findings, |_| false);
    context.console.finish();
    if context.json {
        let (source, state) = (
            device.display().to_string(),
            if package.is_new { "migrated" } else { "already-migrated" },
        );
        context.print_json(&Line {
            source,
            status: state,
            package: Some(package),
            error: None,
            imaging: Some(done),
        })?;
    } else {
        let mut table = Table::new(HEADINGS);
        table.add(row(package));
        table.print(&mut context.out)?;
    }
    Ok(status.max(Status::of(summary.condition)))
}

fn follow(mut campaign: Campaign, context: &mut Context) -> anyhow::Result<Status> {
    let (mut table, mut status) = (Table::new(["MEDIUM", "STATUS", "NOTE"]), Status::Well);
    loop {
        campaign.upcoming().inspect(|id| context.console.work_on(Path::new(id)));
        let Some(progress) = campaign.next() else { break };
        progress.package.iter().for_each(|package| {
            context.console.findings(Path::new(&package.id), &package.summary.findings, |_| false)
        });
        status = status.max(match progress.state {
            StepState::Migrated | StepState::AlreadyMigrated | StepState::Skipped => Status::Well,
            StepState::Failed => Status::Failed,
            _ => Status::Flawed,
        });
        context.console.finish();
        if context.json {
            context.print_json(&progress)?;
            context.out.flush()?;
        } else {
            table.add([&progress.medium, &progress.state, &progress.detail]);
        }
    }
    Ok(table.print(&mut context.out).map(|()| status)?)
}

/// What a package has under each of the headings.
fn row(package: &Package) -> [&dyn std::fmt::Display; 5] {
    let summary = &package.summary;
    [&package.id, &package.format, &summary.files, &summary.bytes, &summary.condition]
}
