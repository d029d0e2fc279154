//! `unspool check` reads images, or the media in drives, in full and gives a verdict on each.

use std::borrow::Cow;
use std::io::{self, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::Serialize;
use unspool::health::ImportOptions;
use unspool::{
    Check, Code, Drive, Entry, ImageOptions, Media, Medium, ReadOptions, SectorSurvey, SkipReason,
};

use crate::cli::context::Context;
use crate::cli::exit::{ExitStatus, UsageError};
use crate::cli::format::{write_line, write_reasons};
use crate::cli::options::{DriveArgs, ExcludeArgs, ReadArgs};
use crate::cli::shelf::{PassedOver, name_skipped, status_of_failure, was_found_in_folder};
use crate::cli::table::Column::{Left, Right};
use crate::cli::table::Table;

/// How many ranges of bad sectors are listed without `--verbose`.
const MAX_SECTOR_RANGES: usize = 20;

/// How many ranges of damaged bytes are listed for one file.
const MAX_BYTE_RANGES: usize = 4;

/// Read each image in full, and say whether its medium is failing and which files are hit
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool check disc.iso --map rescue.map")]
pub struct Args {
    /// Images, folders of them, or drives. The volumes of a set are checked together
    #[arg(required = true, value_name = "SOURCE")]
    sources: Vec<PathBuf>,

    /// Store the result in the catalog, as a reading of this medium
    #[arg(long, value_name = "ID")]
    medium: Option<String>,

    /// The drive that made the image, for that reading
    #[arg(long, value_name = "NAME", requires = "medium")]
    drive: Option<String>,

    #[command(flatten)]
    excluding: ExcludeArgs,

    #[command(flatten)]
    imaging: DriveArgs,

    #[command(flatten)]
    reading: ReadArgs,
}

/// What `--json` prints for each medium.
#[derive(Serialize)]
struct JsonLine<'a> {
    source: Cow<'a, str>,
    #[serde(flatten)]
    check: &'a Check,
}

/// What `--json` prints for a file in a folder that could not be opened.
#[derive(Serialize)]
struct JsonFailure<'a> {
    source: Cow<'a, str>,
    status: &'static str,
    error: String,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    context.console.show_progress();
    let mut read_options = args.reading.into_options(context);
    read_options.exclude = args.excluding.into_config()?.exclude;
    let (devices, images): (Vec<_>, Vec<_>) =
        args.sources.iter().partition(|source| unspool::is_device(source));

    let media = unspool::find_media(&images, &read_options);
    if args.medium.is_some() && media.len() + devices.len() > 1 {
        anyhow::bail!(UsageError::new("--medium names one medium, and these sources are several"));
    }
    if media.len() == 0 && !images.is_empty() {
        anyhow::bail!(
            "{}: there is no image in it; for a mounted medium, give --mounted",
            args.sources[0].display()
        );
    }

    let mut record_as = ImportOptions::default();
    record_as.medium = args.medium;
    record_as.drive = args.drive;

    let mut status = ExitStatus::Success;
    if !devices.is_empty() {
        let image_options = args.imaging.options_with_signal_handlers(context)?;
        for device in devices {
            status.worsen(check_drive(device, &image_options, &read_options, &record_as, context)?);
        }
    }
    status.worsen(check_images(media, &args.sources, &record_as, context)?);
    Ok(status)
}

/// Checks the `media` that were found among `sources`, and says what else lay in the folders.
fn check_images(
    media: Media,
    sources: &[PathBuf],
    record_as: &ImportOptions,
    context: &mut Context,
) -> anyhow::Result<ExitStatus> {
    let mut passed_over = PassedOver::default();
    for skipped in media.skipped() {
        let is_folder = matches!(skipped.reason, SkipReason::SystemFolder | SkipReason::Link);
        if is_folder || context.console.is_verbose() {
            name_skipped(&skipped.source, skipped.reason, &context.console);
        }
        passed_over.count(skipped.reason);
    }

    let mut status = ExitStatus::Success;
    for medium in media {
        status.worsen(match medium {
            Ok(medium) => check_image(&medium, record_as, context)?,
            Err(error) => report_failure(&error, sources, context)?,
        });
    }
    passed_over.print(&context.console);
    Ok(status)
}

/// Reports a source that could not be opened, and returns its status. A file that was found in one
/// of the folders among `sources` also gets a line among the results.
fn report_failure(
    error: &unspool::Error,
    sources: &[PathBuf],
    context: &mut Context,
) -> anyhow::Result<ExitStatus> {
    let Some(source) = error.path().filter(|path| was_found_in_folder(path, sources)) else {
        return Ok(context.report_error(error));
    };
    context.console.error(error);
    if context.json {
        let source = source.to_string_lossy();
        context.print_json(&JsonFailure { source, status: "failed", error: error.to_string() })?;
    } else {
        write_line(&mut context.out, &format!("{}: not checked", source.display()))?;
    }
    context.out.flush()?;
    Ok(status_of_failure(source, error, sources))
}

/// Checks the medium in a drive. The result is stored in the catalog if `record_as` names a medium.
fn check_drive(
    device: &Path,
    image_options: &ImageOptions,
    read_options: &ReadOptions,
    record_as: &ImportOptions,
    context: &mut Context,
) -> anyhow::Result<ExitStatus> {
    context.console.label_progress(device);
    let mut health = context.open_health(None)?;
    let medium_id = record_as.medium.as_deref();
    let result = Drive::open(device)
        .and_then(|mut drive| drive.check(&mut health, medium_id, image_options, read_options));
    let (imaging, check) = match result {
        Ok(checked) => checked,
        Err(error) => return Ok(context.report_error(&error)),
    };

    if medium_id.is_some() {
        let mut record_as = record_as.clone();
        record_as.drive.get_or_insert(imaging.imaged.drive);
        health.record(&check, &record_as)?;
    }
    context.console.clear_progress();
    report(device, &check, context)
}

/// Checks an image. The result is stored in the catalog if `record_as` names a medium.
fn check_image(
    medium: &Medium,
    record_as: &ImportOptions,
    context: &mut Context,
) -> anyhow::Result<ExitStatus> {
    context.console.label_progress(medium.path());
    let check = match medium.check() {
        Ok(check) => check,
        Err(error) => return Ok(context.report_error(&error)),
    };
    context.console.clear_progress();

    if record_as.medium.is_some() {
        context.open_health(None)?.record(&check, record_as)?;
    }
    report(medium.path(), &check, context)
}

/// Prints the result of one check, and returns its status.
fn report(source: &Path, check: &Check, context: &mut Context) -> anyhow::Result<ExitStatus> {
    if context.json {
        context.print_json(&JsonLine { source: source.to_string_lossy(), check })?;
    } else {
        let max_ranges = context.console.row_limit(MAX_SECTOR_RANGES);
        let out = &mut context.out;
        write_line(out, &format!("{}: {}", source.display(), check.verdict))?;
        write_reasons(out, &check.reasons)?;
        if let Some(survey) = &check.sectors {
            print_bad_sectors(survey, max_ranges, out)?;
        }
        print_affected_files(&check.files, out)?;
    }
    context.out.flush()?;

    // The reasons sum up the findings. They do not say that evidence had to be left out, though.
    let mut findings = check.summary.findings.clone();
    if !context.console.is_verbose() {
        findings.retain(|finding| finding.code == Code::SidecarIgnored);
    }
    context.console.findings(source, &findings);

    let status = ExitStatus::of_verdict(check.verdict);
    Ok(status.max(ExitStatus::of_condition(check.summary.condition)))
}

/// Prints the count of bad sectors and their ranges, if there are any.
fn print_bad_sectors(
    survey: &SectorSurvey,
    max_ranges: usize,
    out: &mut impl Write,
) -> io::Result<()> {
    if survey.ranges.is_empty() {
        return Ok(());
    }
    writeln!(
        out,
        "\nBad sectors: {} of {}. Longest burst: {}",
        survey.bad, survey.total, survey.longest_burst
    )?;

    let mut table = Table::new([Left("FAULT"), Right("FIRST"), Right("SECTORS"), Left("IN")]);
    for range in survey.ranges.iter().take(max_ranges) {
        let sector_count = range.end - range.start;
        table.add_row([&range.kind, &range.start, &sector_count, &range.region]);
    }
    table.print(out)?;

    if survey.ranges.len() > max_ranges {
        writeln!(out, "{} more ranges; --verbose shows them", survey.ranges.len() - max_ranges)?;
    }
    Ok(())
}

/// Prints the files that the damage has hit, if there are any.
fn print_affected_files(files: &[Entry], out: &mut impl Write) -> io::Result<()> {
    if files.is_empty() {
        return Ok(());
    }

    let mut table = Table::new([Left("CONDITION"), Left("FILE"), Left("BYTES HIT")]);
    for entry in files {
        let name = match entry.attributes.get("view") {
            Some(view) => format!("{} (view {view})", entry.path),
            None => entry.path.clone(),
        };
        table.add_row([&entry.condition, &name, &describe_damage(&entry.damage)]);
    }
    writeln!(out)?;
    table.print(out)
}

/// Lists the first few ranges of damaged bytes. An empty range is damage of unknown length.
fn describe_damage(damage: &[Range<u64>]) -> String {
    let mut parts = Vec::new();
    for range in damage.iter().take(MAX_BYTE_RANGES) {
        if range.is_empty() {
            parts.push(format!("{}-?", range.start));
        } else {
            parts.push(format!("{}-{}", range.start, range.end - 1));
        }
    }
    if damage.len() > MAX_BYTE_RANGES {
        parts.push(format!("and {} more", damage.len() - MAX_BYTE_RANGES));
    }
    parts.join(" ")
}
