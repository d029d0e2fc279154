//! `unspool refresh` spreads packages over the images of new volumes.

use std::path::PathBuf;

use unspool::{RefreshOptions, WriteFormat};

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::options::{one_of, positive_size};
use crate::cli::table::Column::{Left, Right};
use crate::cli::table::Table;

/// Spread packages over new volumes, read them back, and record them as copies
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  unspool refresh archive --format ltfs --capacity 18TB --to volumes")]
pub struct Args {
    /// Packages, or folders of them
    #[arg(required = true, value_name = "PACKAGE")]
    packages: Vec<PathBuf>,

    /// The format of the volumes. Under ibm-sl or ansi labels, each holds one tar archive
    #[arg(
        long,
        ignore_case = true,
        value_parser = one_of(RefreshOptions::FORMATS, WriteFormat::as_str)
    )]
    format: WriteFormat,

    /// The size of a volume, such as 25GB or 18TB
    #[arg(long, value_name = "SIZE", value_parser = positive_size::<u64>)]
    capacity: u64,

    /// The folder for their images
    #[arg(long, value_name = "DIR")]
    to: PathBuf,

    /// What their names start with: ARC gives ARC001, ARC002 and so on
    /// [default: three free letters]
    #[arg(long)]
    label: Option<String>,

    /// The type of medium that they are for, such as LTO-9, for the inventory
    #[arg(long = "type", value_name = "TYPE")]
    medium_type: Option<String>,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    context.console.show_progress();
    let mut options = RefreshOptions::new(args.format, args.capacity);
    options.label = args.label;
    options.medium_type = args.medium_type;
    options.observer = context.console.observer();

    let set = unspool::refresh(&mut context.open_catalog()?, &args.packages, &args.to, &options)?;
    context.console.clear_progress();
    for error in &set.left_out {
        context.console.error(format_args!("{error}; it is left out"));
    }
    for path in &set.split {
        context.console.message(format_args!("{path}: no volume can hold it, so it is split"));
    }

    if context.json {
        context.print_json(&set)?;
    } else {
        let mut table =
            Table::new([Left("VOLUME"), Right("BYTES"), Right("PACKAGES"), Left("IMAGE")]);
        for volume in &set.volumes {
            let image = volume.images[0].display();
            table.add_row([&volume.id, &volume.bytes, &volume.packages.len(), &image]);
        }
        table.print(&mut context.out)?;
    }
    Ok(ExitStatus::problems_if(!set.left_out.is_empty()))
}
