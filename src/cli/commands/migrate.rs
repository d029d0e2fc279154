//! `unspool migrate` turns media into archival packages.
//!
//! It works in one of three ways: on images and folders of images, on the medium in a drive, or on
//! the media of a plan. JSON is printed as each medium is done, and a table at the end.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::Serialize;
use unspool::plan::{self, Campaign, Plan, StepState};
use unspool::{
    Drive, Imaging, MigrateOptions, Migration, Outcome, Package, PackageFormat, SkipReason,
};

use crate::cli::context::Context;
use crate::cli::exit::{ExitStatus, UsageError};
use crate::cli::options::{DriveArgs, ExcludeArgs, ReadArgs, one_of};
use crate::cli::outcome::report_imaging;
use crate::cli::shelf::{PassedOver, name_skipped, status_of_failure};
use crate::cli::table::Column::{Left, Right};
use crate::cli::table::Table;

/// Turn each medium into a verified archival package, and record it in the catalog
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool migrate shelf --to archive")]
pub struct Args {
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
    #[arg(
        long,
        value_name = "FORMAT",
        default_value = "bagit",
        ignore_case = true,
        value_parser = one_of(PackageFormat::ALL, PackageFormat::as_str)
    )]
    package: PackageFormat,

    /// Take the media of this plan in its order, and look for their images among the sources
    #[arg(long, value_name = "FILE")]
    plan: Option<PathBuf>,

    /// The id of the medium in a drive [default: its barcode, or else its label]
    #[arg(long, value_name = "ID")]
    medium: Option<String>,

    #[command(flatten)]
    excluding: ExcludeArgs,

    #[command(flatten)]
    imaging: DriveArgs,

    #[command(flatten)]
    reading: ReadArgs,
}

/// What `--json` prints for each source.
#[derive(Serialize)]
struct JsonLine<'a> {
    source: String,
    status: SourceStatus,
    #[serde(flatten)]
    package: Option<&'a Package>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    /// Why the source was skipped.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<SkipReason>,
    #[serde(skip_serializing_if = "Option::is_none")]
    imaging: Option<&'a Imaging>,
}

/// What became of one source.
#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
enum SourceStatus {
    Migrated,
    AlreadyMigrated,
    Skipped,
    Failed,
}

impl<'a> JsonLine<'a> {
    fn new(source: &Path, status: SourceStatus) -> Self {
        let source = source.display().to_string();
        Self { source, status, package: None, error: None, reason: None, imaging: None }
    }

    /// Returns the line for a source that has a package, new or from an earlier run.
    fn packaged(source: &Path, package: &'a Package) -> Self {
        let status =
            if package.is_new { SourceStatus::Migrated } else { SourceStatus::AlreadyMigrated };
        Self { package: Some(package), ..Self::new(source, status) }
    }

    /// Returns the line for a file in a folder that is of no concern.
    fn skipped(source: &Path, reason: SkipReason) -> Self {
        Self { reason: Some(reason), ..Self::new(source, SourceStatus::Skipped) }
    }

    /// Returns the line for a source that could not be migrated.
    fn failed(source: &Path, error: &unspool::Error) -> Self {
        Self { error: Some(error.to_string()), ..Self::new(source, SourceStatus::Failed) }
    }
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    context.console.show_progress();
    let mut options = MigrateOptions::default();
    options.read = args.reading.into_options(context);
    options.read.exclude = args.excluding.into_config()?.exclude;
    options.catalog = context.catalog.clone();
    options.image = !args.no_image;
    options.package = args.package;

    if let Some(path) = &args.plan {
        let campaign = plan::carry_out(Plan::read(path)?, &args.sources, &args.to, &options)?;
        return follow_plan(campaign, context);
    }

    if args.sources.iter().any(unspool::is_device) {
        let [device] = args.sources.as_slice() else {
            anyhow::bail!(UsageError::new("a drive is migrated by itself, with no other source"));
        };
        context.console.label_progress(device);
        let image_options = args.imaging.options_with_signal_handlers(context)?;
        let medium_id = args.medium.as_deref();
        let (imaging, package) =
            Drive::open(device)?.migrate(medium_id, &args.to, &image_options, &options)?;
        return report_drive(device, &imaging, &package, context);
    }

    if args.medium.is_some() {
        anyhow::bail!(UsageError::new("--medium is for a drive; an image goes by its name"));
    }
    let migration = unspool::migrate(&args.sources, &args.to, &options)?;
    migrate_images(migration, &args.sources, context)
}

/// Runs the migration of `sources`, which are images and folders of images.
fn migrate_images(
    mut migration: Migration,
    sources: &[PathBuf],
    context: &mut Context,
) -> anyhow::Result<ExitStatus> {
    let mut table = package_table();
    let mut status = ExitStatus::Success;
    let mut passed_over = PassedOver::default();
    let mut has_package = false;

    while let Some(outcome) = migrate_next(&mut migration, context) {
        let json_line = match &outcome {
            Outcome::Packaged { source, package, .. } => {
                report_package(source, package, context);
                add_package_row(&mut table, package);
                status.worsen(ExitStatus::of_condition(package.summary.condition));
                has_package = true;
                JsonLine::packaged(source, package)
            }
            Outcome::Skipped { source, reason, .. } => {
                if *reason != SkipReason::Excluded || context.console.is_verbose() {
                    name_skipped(source, *reason, &context.console);
                }
                passed_over.count(*reason);
                JsonLine::skipped(source, *reason)
            }
            Outcome::Failed { source, error, .. } => {
                context.console.error(error);
                let name = source.file_name().unwrap_or(source.as_os_str());
                table.add_row([&name.display(), &"-", &"-", &"-", &"failed"]);
                status.worsen(status_of_failure(source, error, sources));
                JsonLine::failed(source, error)
            }
            _ => continue,
        };
        if context.json {
            context.console.clear_progress();
            context.print_json(&json_line)?;
            context.out.flush()?;
        }
    }

    context.console.clear_progress();
    if !context.json {
        table.print(&mut context.out)?;
    }
    passed_over.print(&context.console);
    if !has_package && status == ExitStatus::Success {
        anyhow::bail!(
            "{}: there are no media in it; --mounted takes a folder itself as one",
            sources[0].display()
        );
    }
    Ok(status)
}

/// Migrates the next medium, with its name on the progress bar.
fn migrate_next(migration: &mut Migration, context: &Context) -> Option<Outcome> {
    if let Some(source) = migration.upcoming() {
        context.console.label_progress(source);
    }
    migration.next()
}

/// Prints the messages about one package, on standard error.
fn report_package(source: &Path, package: &Package, context: &Context) {
    if !package.is_new {
        let message = format!("already migrated to {}", package.path.display());
        context.console.message_about(source, message);
    }
    context.console.findings(source, &package.summary.findings);
}

/// Prints the result of migrating the medium in a drive, and returns its status.
fn report_drive(
    device: &Path,
    imaging: &Imaging,
    package: &Package,
    context: &mut Context,
) -> anyhow::Result<ExitStatus> {
    let imaging_status = report_imaging(device, imaging, context);
    context.console.findings(device, &package.summary.findings);
    context.console.clear_progress();

    if context.json {
        let line = JsonLine { imaging: Some(imaging), ..JsonLine::packaged(device, package) };
        context.print_json(&line)?;
    } else {
        let mut table = package_table();
        add_package_row(&mut table, package);
        table.print(&mut context.out)?;
    }
    Ok(imaging_status.max(ExitStatus::of_condition(package.summary.condition)))
}

/// Migrates the media of a plan, in its order.
fn follow_plan(mut campaign: Campaign, context: &mut Context) -> anyhow::Result<ExitStatus> {
    let mut table = Table::new([Left("MEDIUM"), Left("STATUS"), Left("NOTE")]);
    let mut status = ExitStatus::Success;

    loop {
        if let Some(id) = campaign.upcoming() {
            context.console.label_progress(Path::new(id));
        }
        let Some(progress) = campaign.next() else { break };

        if let Some(package) = &progress.package {
            context.console.findings(Path::new(&package.id), &package.summary.findings);
        }
        status.worsen(status_of_step(progress.state));

        context.console.clear_progress();
        if context.json {
            context.print_json(&progress)?;
            context.out.flush()?;
        } else {
            table.add_row([&progress.medium, &progress.state, &progress.detail]);
        }
    }

    table.print(&mut context.out)?;
    Ok(status)
}

/// Returns the status for one step of a plan.
fn status_of_step(state: StepState) -> ExitStatus {
    match state {
        StepState::Migrated | StepState::AlreadyMigrated | StepState::Skipped => {
            ExitStatus::Success
        }
        StepState::Failed => ExitStatus::Failed,
        _ => ExitStatus::ProblemsFound,
    }
}

/// Returns an empty table with the columns that [`add_package_row`] fills.
fn package_table() -> Table<5> {
    Table::new([Left("MEDIUM"), Left("FORMAT"), Right("FILES"), Right("BYTES"), Left("CONDITION")])
}

/// Adds a package's id, format, totals and condition to the table.
fn add_package_row(table: &mut Table<5>, package: &Package) {
    let Package { id, format, summary, .. } = package;
    table.add_row([id, format, &summary.files, &summary.bytes, &summary.condition]);
}
