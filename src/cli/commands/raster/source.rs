//! The arguments that say where a raster is, and how bare samples are laid out.

use std::path::{Path, PathBuf};

use unspool::raster::{self, ByteOrder, Interleave, Raster, Sample, SourceOptions};

use crate::cli::context::Context;
use crate::cli::options::{ReadArgs, one_of};

#[derive(clap::Args)]
#[command(next_help_heading = "The source")]
pub struct SourceArgs {
    /// An IDAM image, the discs of a pool or their folder, or bare samples. With --path, any medium
    #[arg(required = true, value_name = "SOURCE", help_heading = None)]
    sources: Vec<PathBuf>,

    /// The raster's path inside the medium
    #[arg(long)]
    path: Option<String>,

    /// The ENVI header of bare samples [default: one beside them that has their name]
    #[arg(long, value_name = "FILE")]
    header: Option<PathBuf>,

    /// How many pixels a line has
    #[arg(long, value_name = "N")]
    width: Option<u32>,

    /// How many lines there are
    #[arg(long, value_name = "N")]
    height: Option<u32>,

    /// How many bands there are [default: 1]
    #[arg(long, value_name = "N")]
    channels: Option<u32>,

    /// What the samples are [default: u8]
    #[arg(
        long,
        value_name = "TYPE",
        ignore_case = true,
        value_parser = one_of(Sample::ALL, Sample::as_str)
    )]
    sample: Option<Sample>,

    /// The order of the samples of several bands
    #[arg(
        long,
        value_name = "ORDER",
        ignore_case = true,
        value_parser = one_of(Interleave::ALL, Interleave::as_str)
    )]
    interleave: Option<Interleave>,

    /// The order of the bytes of a sample
    #[arg(
        long,
        value_name = "ORDER",
        ignore_case = true,
        value_parser = one_of(ByteOrder::ALL, ByteOrder::as_str)
    )]
    byte_order: Option<ByteOrder>,

    /// How many bytes come before the first record
    #[arg(long, value_name = "BYTES")]
    offset: Option<u32>,

    /// How many bytes of each record come before its samples
    #[arg(long, value_name = "BYTES")]
    prefix: Option<u32>,

    /// How many come after them
    #[arg(long, value_name = "BYTES")]
    suffix: Option<u32>,

    #[command(flatten)]
    reading: ReadArgs,
}

impl SourceArgs {
    /// Returns the first source, by which messages name the raster.
    pub fn first_path(&self) -> &Path {
        &self.sources[0]
    }

    /// Opens the raster, and shows the progress bar from then on.
    pub fn open(self, context: &Context) -> unspool::Result<Raster> {
        context.console.show_progress();
        context.console.label_progress(self.first_path());

        let mut options = SourceOptions::default();
        options.path = self.path;
        options.header = self.header;
        options.reading = self.reading.into_options(context);
        options.raw.width = self.width;
        options.raw.height = self.height;
        options.raw.channels = self.channels;
        options.raw.sample = self.sample;
        options.raw.interleave = self.interleave;
        options.raw.byte_order = self.byte_order;
        options.raw.offset = self.offset;
        options.raw.prefix = self.prefix;
        options.raw.suffix = self.suffix;
        raster::open_with(&self.sources, &options)
    }
}
