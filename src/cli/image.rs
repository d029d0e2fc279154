//! `unspool image`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use signal_hook::consts::TERM_SIGNALS;
use unspool::health::Health;
use unspool::plan::{Action, Plan};
use unspool::{Drive, ImageOptions, Imaging, Severity};
use unspool_core::units::parse_size;

use super::console::printable;
use super::{Context, Status, health};

/// Image the tape or disc in a drive, or go on with an unfinished image
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool image /dev/nst0 --to payroll.tap")]
pub(super) struct Args {
    /// A tape drive such as /dev/nst0, an optical drive such as /dev/sr0, or another block device
    device: PathBuf,
    /// The image: .tap, .aws or .het for a tape; .iso, or .cue for raw sectors. With --batch, a folder
    #[arg(long, value_name = "IMAGE")]
    to: PathBuf,
    /// The id to store the drive's readings under [default: the image's name]
    #[arg(long, value_name = "ID", conflicts_with = "batch")]
    medium: Option<String>,
    /// The ddrescue map of a disc [default: IMAGE.map]
    #[arg(long, value_name = "MAPFILE", conflicts_with = "batch")]
    map: Option<PathBuf>,
    /// Go on where the image cannot hold something, such as audio, and say what is dropped
    #[arg(long)]
    allow_loss: bool,
    /// Ask for one medium after another, and name each image after its id
    #[arg(long, help_heading = "A stack of media")]
    batch: bool,
    /// Propose the ids of the media that this plan wants imaged
    #[arg(long, value_name = "FILE", requires = "batch", help_heading = "A stack of media")]
    plan: Option<PathBuf>,
    /// The extension of each image [default: the one that keeps most]
    #[arg(long, requires = "batch", help_heading = "A stack of media")]
    extension: Option<String>,
    #[command(flatten)]
    care: Care,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Options for drives")]
pub(super) struct Care {
    /// Never try a bad block or sector again
    #[arg(long, conflicts_with = "retries")]
    gentle: bool,
    /// How often to try one again [default: 3]
    #[arg(long, value_name = "N")]
    retries: Option<u8>,
    /// Take a tape drive to have failed after this many bad blocks in a row [default: 16]
    #[arg(long, value_name = "N")]
    give_up: Option<std::num::NonZeroU16>,
    /// How much from a tape may wait for the disk [default: 64M]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    buffer: Option<u64>,
}

impl Care {
    /// Options by which a first signal stops the work in good order, and a second at once.
    pub fn options(&self, context: &Context) -> io::Result<ImageOptions> {
        let mut options = ImageOptions::default();
        options.retries = if self.gentle { 0 } else { self.retries.unwrap_or(options.retries) };
        options.give_up = self.give_up.map_or(options.give_up, |blocks| blocks.get().into());
        (options.buffer, options.observer) =
            (self.buffer.unwrap_or(options.buffer), context.console.observer());
        for &signal in TERM_SIGNALS {
            signal_hook::flag::register_conditional_default(signal, options.stop.clone())?;
            signal_hook::flag::register(signal, options.stop.clone())?;
        }
        Ok(options)
    }
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    context.console.show_progress();
    context.console.work_on(&args.device);
    let (mut options, mut health) = (args.care.options(context)?, health::open(None, context)?);
    (options.map, options.allow_loss) = (args.map.clone(), args.allow_loss);
    if args.batch {
        return batch(&args, &options, &mut health, context);
    }
    let done = Drive::open(&args.device)?.image(
        &mut health,
        args.medium.as_deref(),
        &args.to,
        &options,
    )?;
    print(&args.device, &done, context)
}

/// Shows what imaging has found, and gives the status for that.
pub(super) fn tell(device: &Path, done: &Imaging, context: &Context) -> Status {
    context.console.findings(device, &done.imaged.findings, |_| false);
    let is_news = |reason: &&String| done.verdict.is_at_risk() || reason.starts_with("The drive");
    done.reasons
        .iter()
        .filter(is_news)
        .for_each(|reason| context.console.say(format_args!("{}: {reason}", device.display())));
    let has_error = done.imaged.findings.iter().any(|finding| finding.severity == Severity::Error);
    if has_error { Status::Flawed } else { Status::of_verdict(done.verdict) }
}

fn print(device: &Path, done: &Imaging, context: &mut Context) -> anyhow::Result<Status> {
    let (status, imaged) = (tell(device, done, context), &done.imaged);
    context.console.finish();
    if context.json {
        context.print_json(done)?;
    } else {
        let tape = imaged
            .tape
            .map(|tape| format!(", {} blocks and {} marks", tape.records, tape.tape_marks))
            .unwrap_or_default();
        let digest =
            imaged.sha256.map_or("unfinished".to_owned(), |digest| format!("SHA-256 {digest}"));
        let line = format!(
            "{}: {} bytes{tape}, {} unread, {digest}",
            imaged.images[0].display(),
            imaged.bytes,
            imaged.bad_sectors
        );
        writeln!(context.out, "{}", printable(&line))?;
    }
    Ok(context.out.flush().map(|()| status)?)
}

/// `None` if the operator has had enough.
fn ask(question: &str, options: &ImageOptions, context: &Context) -> io::Result<Option<String>> {
    use std::sync::atomic::Ordering::Relaxed;
    // While nothing is under way, a signal ends the program at once.
    if options.stop.swap(true, Relaxed) {
        return Ok(None);
    }
    context.console.say(question);
    let mut line = String::new();
    let is_over = io::stdin().read_line(&mut line)? == 0 || line.trim().eq_ignore_ascii_case("q");
    options.stop.store(false, Relaxed);
    Ok((!is_over).then(|| line.trim().to_owned()))
}

fn batch(
    args: &Args,
    options: &ImageOptions,
    health: &mut Health,
    context: &mut Context,
) -> anyhow::Result<Status> {
    let steps =
        args.plan.as_ref().map(Plan::read).transpose()?.unwrap_or_default().media.into_iter();
    let mut wanted: Vec<_> = steps
        .filter(|step| step.action == Action::Image && !step.skip)
        .map(|step| step.id)
        .collect();
    let (mut status, mut last) = (Status::Well, String::new());
    loop {
        let next = wanted.first().map_or("the next medium", String::as_str);
        if ask(&format!("Put in {next}, and press Enter. To stop, type q."), options, context)?
            .is_none()
        {
            return Ok(status);
        }
        let mut drive = match Drive::open(&args.device) {
            Err(error) if error.kind() == unspool::ErrorKind::NotFound => {
                context.console.error(&error);
                continue;
            }
            drive => drive?,
        };
        let proposal =
            drive.cartridge().or_else(|| wanted.first().cloned()).or_else(|| successor(&last));
        let question = proposal
            .as_ref()
            .map_or("Its id?".to_owned(), |id| format!("Is it {id}? Press Enter, or type its id."));
        let id = loop {
            let Some(answer) = ask(&question, options, context)? else { return Ok(status) };
            match answer.to_lowercase().as_str() {
                "n" | "no" => {}
                "" | "y" | "yes" => match &proposal {
                    Some(id) => break id.clone(),
                    None => continue,
                },
                _ => break answer,
            }
        };
        let extension = args.extension.as_deref().unwrap_or_else(|| drive.best_extension());
        let image = args
            .to
            .join(unspool_migrate::folder_name(&id))
            .with_added_extension(extension.trim_start_matches('.'));
        status = status.max(match drive.image(health, Some(&id), image, options) {
            Ok(done) => print(&args.device, &done, context)?,
            Err(error) => {
                context.console.error(&error);
                Status::Failed
            }
        });
        // A drive that cannot eject has a button.
        let _ = drive.eject();
        wanted.retain(|other| *other != id);
        last = id;
    }
}

/// After `CD-009` comes `CD-010`.
fn successor(id: &str) -> Option<String> {
    let stem = id.trim_end_matches(|c: char| c.is_ascii_digit());
    let number: u64 = id[stem.len()..].parse().ok()?;
    Some(format!("{stem}{:01$}", number.checked_add(1)?, id.len() - stem.len()))
}
