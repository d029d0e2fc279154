//! `unspool check`.

use std::io::{self, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::Serialize;
use unspool::health::ImportOptions;
use unspool::{Check, Code, Drive};
use unspool_core::invalid_argument;

use super::console::printable;
use super::table::Table;
use super::{Context, Status, args, health, image};

/// How many bad ranges are listed, unless all are asked for.
const SHOWN_RANGES: usize = 20;

/// Read each image in full, and say whether its medium is failing and which files are hit
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool check disc.iso --map rescue.map")]
pub(super) struct Args {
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
    care: image::Care,
    #[command(flatten)]
    reading: args::Reading,
}

#[derive(Serialize)]
struct Line<'a> {
    source: std::borrow::Cow<'a, str>,
    #[serde(flatten)]
    check: &'a Check,
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    context.console.show_progress();
    let options = args.reading.options(context);
    let (drives, images): (Vec<_>, Vec<_>) =
        args.sources.iter().partition(|source| unspool::is_device(source));
    let media = unspool::open_all(&images, &options);
    if args.medium.is_some() && media.len() + drives.len() > 1 {
        return Err(
            invalid_argument("--medium names one medium, and these sources are several").into()
        );
    }
    if media.len() == 0 && !images.is_empty() {
        anyhow::bail!(
            "{}: there is no image in it; for a mounted medium, give --mounted",
            args.sources[0].display()
        );
    }
    let (mut about, mut status) = (ImportOptions::default(), Status::Well);
    (about.medium, about.drive) = (args.medium, args.drive);
    let imaging =
        drives.first().map(|_| args.care.options(context)).transpose()?.unwrap_or_default();
    for device in drives {
        context.console.work_on(device);
        let mut health = health::open(None, context)?;
        status = status.max(
            match Drive::open(device).and_then(|mut drive| {
                drive.check(&mut health, about.medium.as_deref(), &imaging, &options)
            }) {
                Ok((done, check)) => {
                    let mut about = about.clone();
                    about.drive.get_or_insert(done.imaged.drive);
                    about
                        .medium
                        .iter()
                        .try_for_each(|_| health.record(&check, &about).map(drop))?;
                    context.console.finish();
                    report(device, &check, context)?
                }
                Err(error) => {
                    context.console.error(&error);
                    Status::of_error(&error)
                }
            },
        );
    }
    for medium in media {
        let checked = medium.and_then(|medium| {
            context.console.work_on(medium.path());
            Ok((medium.check()?, medium))
        });
        context.console.finish();
        status = status.max(match checked {
            Ok((check, medium)) => {
                if about.medium.is_some() {
                    health::open(None, context)?.record(&check, &about)?;
                }
                report(medium.path(), &check, context)?
            }
            Err(error) => {
                context.console.error(&error);
                Status::of_error(&error)
            }
        });
    }
    Ok(status)
}

fn report(source: &Path, check: &Check, context: &mut Context) -> anyhow::Result<Status> {
    let is_verbose = context.console.is_verbose();
    if context.json {
        context.print_json(&Line { source: source.to_string_lossy(), check })?;
    } else {
        print(source, check, is_verbose, &mut context.out)?;
    }
    context.out.flush()?;
    // The reasons stand for the findings, except where evidence had to be left out.
    let findings = check
        .summary
        .findings
        .iter()
        .filter(|finding| is_verbose || finding.code == Code::SidecarIgnored);
    context.console.findings(source, &Vec::from_iter(findings.cloned()), |_| false);
    Ok(Status::of_verdict(check.verdict).max(Status::of(check.summary.condition)))
}

fn print(source: &Path, check: &Check, is_verbose: bool, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{}: {}", printable(&source.to_string_lossy()), check.verdict)?;
    check.reasons.iter().try_for_each(|reason| writeln!(out, "  {}", printable(reason)))?;
    if let Some(survey) = check.sectors.as_ref().filter(|survey| !survey.ranges.is_empty()) {
        writeln!(
            out,
            "\nBad sectors: {} of {}. Longest burst: {}",
            survey.bad, survey.total, survey.longest_burst
        )?;
        let (mut table, shown) = (
            Table::new(["FAULT", "#FIRST", "#SECTORS", "IN"]),
            if is_verbose { usize::MAX } else { SHOWN_RANGES },
        );
        survey.ranges.iter().take(shown).for_each(|range| {
            table.add([&range.kind, &range.start, &(range.end - range.start), &range.region])
        });
        table.print(out)?;
        if survey.ranges.len() > shown {
            writeln!(out, "{} more ranges; --verbose shows them", survey.ranges.len() - shown)?;
        }
    }
    let mut table = Table::new(["CONDITION", "FILE", "BYTES HIT"]);
    for entry in &check.files {
        let view =
            entry.attributes.get("view").map(|view| format!(" (view {view})")).unwrap_or_default();
        table.add([&entry.condition, &format!("{}{view}", entry.path), &ranges(&entry.damage)]);
    }
    if !check.files.is_empty() {
        writeln!(out)?;
    }
    table.print(out)
}

fn ranges(damage: &[Range<u64>]) -> String {
    const SHOWN: usize = 4;
    let range = |range: &Range<u64>| {
        if range.is_empty() {
            format!("{}-?", range.start)
        } else {
            format!("{}-{}", range.start, range.end - 1)
        }
    };
    let more = (damage.len() > SHOWN).then(|| format!("and {} more", damage.len() - SHOWN));
    damage.iter().take(SHOWN).map(range).chain(more).collect::<Vec<_>>().join(" ")
}
