//! `unspool status`, for Nagios and Prometheus, and `unspool report`, for people.

use std::fmt::Write as _;
use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use unspool::collection::{Alarm, Standing};
use unspool::health::Health;
use unspool::plan::{Plan, PlanOptions, Site};
use unspool::{Catalog, CopyState, ReportOptions, Verdict};
use unspool_core::publish::PendingFile;
use unspool_core::units::parse_duration;

use super::console::printable;
use super::{Context, Status, args, health};

/// Nagios keeps only so much of what a plug-in prints.
const SHOWN_CONCERNS: usize = 20;

#[derive(clap::Args)]
struct Judging {
    /// Warn if a folder has not been scanned for this long [default: 3d]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    stale: Option<Duration>,

    /// The limits to grade readings by [default: $UNSPOOL_PROFILE, or else the built-in ones]
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,

    #[command(flatten)]
    config: args::ConfigFile,
}

impl Judging {
    fn open(self, context: &Context) -> unspool::Result<(Health, Duration)> {
        let stale =
            self.stale.or(self.config.read()?.stale).unwrap_or(ReportOptions::default().stale);
        Ok((
            Health::new(
                Catalog::open_to_read(context.catalog_path()?)?,
                health::profile(self.profile.as_deref())?,
            ),
            stale,
        ))
    }
}

/// Say how the collection stands, as a Nagios plug-in. Only the catalog is read
#[derive(clap::Args)]
#[command(
    after_help = "Exit status: 0 OK, 1 WARNING, 2 CRITICAL, 3 UNKNOWN.\n\nExample:\n  unspool status --prometheus unspool.prom"
)]
pub(super) struct StatusArgs {
    /// Also write this textfile for Prometheus's node exporter
    #[arg(long, value_name = "FILE")]
    prometheus: Option<PathBuf>,

    #[command(flatten)]
    judging: Judging,
}

/// Write one HTML file on what is at risk, what is held, and the health of each medium
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool report --to collection.html")]
pub(super) struct ReportArgs {
    /// The file, which replaces an earlier one
    #[arg(long, value_name = "FILE")]
    to: PathBuf,
    /// The plan to show as a timeline [default: the last that was saved]
    #[arg(long, value_name = "FILE")]
    plan: Option<PathBuf>,
    /// Show a new plan for this site instead
    #[arg(long, value_name = "FILE", conflicts_with = "plan")]
    site: Option<PathBuf>,

    #[command(flatten)]
    judging: Judging,
}

pub(super) fn report(args: ReportArgs, context: &mut Context) -> anyhow::Result<Status> {
    context.refuse_catalog(&args.to)?;
    drop(context.open_catalog()?);
    let (health, stale) = args.judging.open(context)?;
    let mut options = ReportOptions::default();
    (options.stale, options.plan) = (stale, args.plan.map(Plan::read).transpose()?);
    if let Some(site) = args.site {
        let mut planning = PlanOptions::default();
        planning.site = Site::read(site)?;
        options.plan = Some(health.plan(&planning)?);
    }
    let standing = health.report(&args.to, &options)?;
    if context.json {
        context.print_json(&standing)?;
    }
    Ok(Status::Well)
}

pub(super) fn status(args: StatusArgs, context: &mut Context) -> anyhow::Result<Status> {
    let standing =
        args.judging.open(context).and_then(|(health, stale)| health.standing(stale)).and_then(
            |standing| {
                args.prometheus.iter().try_for_each(|path| {
                    context.refuse_catalog(path)?;
                    PendingFile::write_whole(path, textfile(&standing).as_bytes())
                })?;
                Ok(standing)
            },
        );
    // After a `|`, Nagios expects figures.
    let plain = |text: &str| printable(text).replace('|', "¦");
    let standing = match standing {
        Ok(standing) => standing,
        Err(error) if context.json => {
            return context
                .print_json(&serde_json::json!({"alarm": "UNKNOWN", "error": error.to_string()}))
                .map(|()| Status::Failed);
        }
        Err(error) => {
            return Ok(writeln!(context.out, "UNSPOOL UNKNOWN - {}", plain(&error.to_string()))
                .map(|()| Status::Failed)?);
        }
    };
    if context.json {
        context.print_json(&standing)?;
    } else {
        let lines: Vec<_> = standing
            .concerns
            .iter()
            .map(|concern| {
                plain(&format!(
                    "{}{}",
                    concern.medium.as_ref().map(|id| format!("{id}: ")).unwrap_or_default(),
                    concern.reason
                ))
            })
            .collect();
        let [critical, warning] = [Alarm::Critical, Alarm::Warning]
            .map(|alarm| standing.concerns.iter().filter(|concern| concern.alarm == alarm).count());
        let (media, first) =
            (standing.media.len(), lines.first().map_or("nothing is at risk", String::as_str));
        writeln!(
            context.out,
            "UNSPOOL {} - {first} | media={media};;;0 critical={critical};;0;0 warning={warning};0;;0",
            standing.alarm
        )?;
        lines
            .iter()
            .take(SHOWN_CONCERNS)
            .skip(1)
            .try_for_each(|line| writeln!(context.out, "{line}"))?;
    }
    Ok(Status::of_alarm(standing.alarm))
}

/// No label has text from a medium, so none needs escaping.
fn textfile(standing: &Standing) -> String {
    let mut text = String::new();
    let mut gauge = |name: &str, help: &str, samples: &mut dyn Iterator<Item = (String, f64)>| {
        let _ = writeln!(text, "# HELP unspool_{name} {help}\n# TYPE unspool_{name} gauge");
        text.extend(samples.map(|(labels, value)| format!("unspool_{name}{labels} {value}\n")));
    };
    let one = |value: Option<f64>| value.into_iter().map(|value| (String::new(), value));
    let held = || standing.media.iter().filter(|(medium, _)| !medium.inventory.is_retired());
    let copies = || standing.media.iter().flat_map(|(medium, _)| medium.stored());
    let by_verdict = |&verdict| {
        (
            format!("{{verdict=\"{verdict}\"}}"),
            held().filter(|(_, history)| history.verdict == verdict).count() as f64,
        )
    };
    let by_state = |&state| {
        (
            format!("{{state=\"{state}\"}}"),
            copies().filter(|copy| copy.state == state).count() as f64,
        )
    };
    gauge(
        "status",
        "0 is OK, 1 a warning, and 2 critical.",
        &mut one(Some((Status::of_alarm(standing.alarm) as u8).into())),
    );
    gauge("concerns", "Things that need doing.", &mut one(Some(standing.concerns.len() as f64)));
    gauge(
        "media",
        "Media that are not retired, by the verdict of their readings.",
        &mut Verdict::ALL.iter().map(by_verdict),
    );
    gauge(
        "media_without_copy",
        "Those that have no good package or image.",
        &mut one(Some(held().filter(|(medium, _)| medium.good_copies == 0).count() as f64)),
    );
    gauge(
        "files",
        "The files on them.",
        &mut one(Some(held().fold(0.0, |sum, (medium, _)| sum + medium.files as f64))),
    );
    gauge(
        "content_bytes",
        "The size of those files.",
        &mut one(Some(held().fold(0.0, |sum, (medium, _)| sum + medium.bytes as f64))),
    );
    gauge(
        "copies",
        "Packages and files of images, by their state at the last scan.",
        &mut CopyState::ALL.iter().map(by_state),
    );
    gauge(
        "last_scan_timestamp_seconds",
        "The last scan of the folder that has waited longest.",
        &mut one(standing.last_scan.map(|time| time.unix_seconds() as f64)),
    );
    gauge(
        "oldest_verification_timestamp_seconds",
        "When the copy that has waited longest was last found whole.",
        &mut one(copies()
            .map(|copy| copy.verified.unix_seconds())
            .min()
            .map(|seconds| seconds as f64)),
    );
    text
}
