//! `unspool image` images the medium in a drive.
//!
//! With `--batch` it images a stack of media. It asks the operator for each medium, proposes an id,
//! names the image after that id, and ejects the medium.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use unspool::health::Health;
use unspool::plan::{Action, Plan};
use unspool::text::safe_file_name;
use unspool::{Drive, ErrorKind, ImageOptions, Imaging};

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::options::DriveArgs;
use crate::cli::outcome::report_imaging;

/// Image the tape or disc in a drive, or go on with an unfinished image
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool image /dev/nst0 --to payroll.tap")]
pub struct Args {
    /// A tape drive such as /dev/nst0, an optical drive such as /dev/sr0, or another block device
    device: PathBuf,

    /// The image: .tap, .aws or .het for a tape; .iso, or .cue for raw sectors. With --batch, a
    /// folder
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
    imaging: DriveArgs,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    context.console.show_progress();
    context.console.label_progress(&args.device);

    let mut options = args.imaging.options_with_signal_handlers(context)?;
    options.map = args.map.clone();
    options.allow_loss = args.allow_loss;
    let mut health = context.open_health(None)?;

    if args.batch {
        return image_batch(&args, &options, &mut health, context);
    }
    let imaging = Drive::open(&args.device)?.image(
        &mut health,
        args.medium.as_deref(),
        &args.to,
        &options,
    )?;
    report(&args.device, &imaging, context)
}

/// Prints the findings and a line about the new image, and returns their status.
fn report(device: &Path, imaging: &Imaging, context: &mut Context) -> anyhow::Result<ExitStatus> {
    let status = report_imaging(device, imaging, context);

    let imaged = &imaging.imaged;
    let tape_counts = match imaged.tape {
        Some(tape) => format!(", {} blocks and {} marks", tape.records, tape.tape_marks),
        None => String::new(),
    };
    let digest = match imaged.sha256 {
        Some(digest) => format!("SHA-256 {digest}"),
        None => "unfinished".to_owned(),
    };
    let line = format!(
        "{}: {} bytes{tape_counts}, {} unread, {digest}",
        imaged.images[0].display(),
        imaged.bytes,
        imaged.bad_sectors
    );

    context.print_result(imaging, &line)?;
    context.out.flush()?;
    Ok(status)
}

/// Images one medium after another, until the operator stops.
fn image_batch(
    args: &Args,
    options: &ImageOptions,
    health: &mut Health,
    context: &mut Context,
) -> anyhow::Result<ExitStatus> {
    let mut planned_ids = match &args.plan {
        Some(path) => ids_to_image(Plan::read(path)?),
        None => Vec::new(),
    };
    let mut previous_id = String::new();
    let mut status = ExitStatus::Success;

    loop {
        let next = planned_ids.first().map_or("the next medium", String::as_str);
        let request = format!("Put in {next}, and press Enter. To stop, type q.");
        if ask(&request, options, context)?.is_none() {
            return Ok(status);
        }
        let mut drive = match Drive::open(&args.device) {
            Ok(drive) => drive,
            Err(error) if error.kind() == ErrorKind::NotFound => {
                context.console.error(&error);
                continue;
            }
            Err(error) => return Err(error.into()),
        };

        let proposal = drive
            .cartridge()
            .or_else(|| planned_ids.first().cloned())
            .or_else(|| next_id_after(&previous_id));
        let Some(id) = ask_for_id(proposal, options, context)? else {
            return Ok(status);
        };

        let image = image_path(args, &id, &mut drive);
        match drive.image(health, Some(&id), image, options) {
            Ok(imaging) => status.worsen(report(&args.device, &imaging, context)?),
            Err(error) => {
                context.console.error(&error);
                status.worsen(ExitStatus::Failed);
            }
        }

        // If the drive cannot eject the medium, the operator can press its button.
        let _ = drive.eject();
        planned_ids.retain(|planned| *planned != id);
        previous_id = id;
    }
}

/// Returns the ids of the media that a plan wants imaged, in its order.
fn ids_to_image(plan: Plan) -> Vec<String> {
    plan.media
        .into_iter()
        .filter(|step| step.action == Action::Image && !step.skip)
        .map(|step| step.id)
        .collect()
}

/// Returns the path for the image of one medium of a batch.
fn image_path(args: &Args, id: &str, drive: &mut Drive) -> PathBuf {
    let extension = match &args.extension {
        Some(extension) => extension.trim_start_matches('.'),
        None => drive.best_extension(),
    };
    args.to.join(safe_file_name(id)).with_added_extension(extension)
}

/// Asks until the operator accepts the proposed id or types one. Returns `None` to stop the batch.
fn ask_for_id(
    proposal: Option<String>,
    options: &ImageOptions,
    context: &Context,
) -> io::Result<Option<String>> {
    let question = match &proposal {
        Some(id) => format!("Is it {id}? Press Enter, or type its id."),
        None => "Its id?".to_owned(),
    };
    while let Some(answer) = ask(&question, options, context)? {
        match answer.to_lowercase().as_str() {
            "" | "y" | "yes" if proposal.is_some() => return Ok(proposal),
            "" | "y" | "yes" | "n" | "no" => continue,
            _ => return Ok(Some(answer)),
        }
    }
    Ok(None)
}

/// Asks the operator a question, and returns the answer. Returns `None` to stop the batch: after
/// a signal, a `q`, or the end of the input.
fn ask(question: &str, options: &ImageOptions, context: &Context) -> io::Result<Option<String>> {
    // Setting the stop flag cancels nothing here, since nothing is being imaged. It imitates a
    // first Ctrl-C, so that the next one ends the program at once, even while it waits for input.
    // The flag is cleared again after the answer. If it was set already, a real signal has come.
    let was_interrupted = options.stop.swap(true, Ordering::Relaxed);
    if was_interrupted {
        return Ok(None);
    }

    context.console.message(question);
    let mut line = String::new();
    let bytes_read = io::stdin().read_line(&mut line)?;
    options.stop.store(false, Ordering::Relaxed);

    let answer = line.trim();
    if bytes_read == 0 || answer.eq_ignore_ascii_case("q") {
        return Ok(None);
    }
    Ok(Some(answer.to_owned()))
}

/// Adds one to the number at the end of an id, so that `CD-009` gives `CD-010`.
fn next_id_after(id: &str) -> Option<String> {
    let prefix = id.trim_end_matches(|character: char| character.is_ascii_digit());
    let digits = &id[prefix.len()..];
    let next = digits.parse::<u64>().ok()?.checked_add(1)?;
    Some(format!("{prefix}{next:0width$}", width = digits.len()))
}
