//! `unspool refresh` and `unspool restore`.

use std::io::Write;
use std::path::PathBuf;

use unspool::{RefreshOptions, WriteFormat};

use super::args::one_of;
use super::table::Table;
use super::{Context, Status, write};

/// Spread packages over new volumes, read them back, and record them as copies
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  unspool refresh archive --format ltfs --capacity 18TB --to volumes"
)]
pub(super) struct Args {
    /// Packages, or folders of them
    #[arg(required = true, value_name = "PACKAGE")]
    packages: Vec<PathBuf>,
    /// The format of the volumes. Under ibm-sl or ansi labels, each holds one tar archive
    #[arg(long, ignore_case = true, value_parser = one_of(RefreshOptions::FORMATS, WriteFormat::as_str))]
    format: WriteFormat,
    /// The size of a volume, such as 25GB or 18TB
    #[arg(long, value_name = "SIZE", value_parser = write::size::<u64>)]
    capacity: u64,
    /// The folder for their images
    #[arg(long, value_name = "DIR")]
    to: PathBuf,
    /// What their names start with: ARC gives ARC001, ARC002 and so on [default: three free letters]
    #[arg(long)]
    label: Option<String>,
    /// The type of medium that they are for, such as LTO-9, for the inventory
    #[arg(long = "type", value_name = "TYPE")]
    medium_type: Option<String>,
}

/// Put the packages on a set of volumes together again, and check them
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool restore volumes --to archive")]
pub(super) struct RestoreArgs {
    /// Volumes that `refresh` wrote, in any order: images, folders of them, or mounted volumes
    #[arg(required = true, value_name = "VOLUME")]
    volumes: Vec<PathBuf>,
    /// The folder for the packages. Nothing in it is replaced
    #[arg(long, value_name = "DIR")]
    to: PathBuf,
}

pub(super) fn run(args: Args, context: &mut Context) -> anyhow::Result<Status> {
    context.console.show_progress();
    let mut options = RefreshOptions::new(args.format, args.capacity);
    (options.label, options.medium_type, options.observer) =
        (args.label, args.medium_type, context.console.observer());
    let set = unspool::refresh(&mut context.open_catalog()?, &args.packages, &args.to, &options)?;
    context.console.finish();
    set.left_out
        .iter()
        .for_each(|error| context.console.error(&format_args!("{error}; it is left out")));
    set.split.iter().for_each(|path| {
        context.console.say(format_args!("{path}: no volume can hold it, so it is split"))
    });
    if context.json {
        context.print_json(&set)?;
    } else {
        let mut table = Table::new(["VOLUME", "#BYTES", "#PACKAGES", "IMAGE"]);
        set.volumes.iter().for_each(|volume| {
            table.add([
                &volume.id,
                &volume.bytes,
                &volume.packages.len(),
                &volume.images[0].display(),
            ])
        });
        table.print(&mut context.out)?;
    }
    Ok(if set.left_out.is_empty() { Status::Well } else { Status::Flawed })
}

pub(super) fn restore(args: RestoreArgs, context: &mut Context) -> anyhow::Result<Status> {
    context.console.show_progress();
    let done = unspool::restore(
        &mut context.open_catalog()?,
        &args.volumes,
        &args.to,
        &context.console.observer(),
    )?;
    context.console.finish();
    done.problems.iter().for_each(|error| context.console.error(error));
    if context.json {
        context.print_json(&done)?;
    } else {
        let mut table = Table::new(["PACKAGE", "FOLDER", "STATE"]);
        for package in &done.packages {
            let folder = package.path.as_ref().map_or("-".into(), |path| path.to_string_lossy());
            table.add([&package.name, &folder, &package.problem.as_deref().unwrap_or("whole")]);
        }
        table.print(&mut context.out)?;
        context.out.flush()?;
    }
    Ok(if done.is_whole() { Status::Well } else { Status::Flawed })
}
