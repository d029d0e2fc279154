//! The groups of options, and the parsers of values, that several commands share.

use std::io;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use signal_hook::consts::TERM_SIGNALS;
use unspool::collection::Config;
use unspool::text::{parse_duration, parse_size};
use unspool::{
    Catalog, CodePage, Collection, Container, Glob, ImageOptions, Medium, ReadOptions, Records,
    ReportOptions, Zone,
};

use super::context::{Context, path_from_environment, read_profile};

/// The options of every command that reads a medium.
#[derive(clap::Args)]
#[command(next_help_heading = "Reading options")]
pub struct ReadArgs {
    /// The view to read, as `info` lists them [default: the newest and richest]
    #[arg(long, value_name = "ID")]
    view: Option<String>,

    /// The code page of names, such as cp437 or shift_jis [default: UTF-8, else Latin-1]
    #[arg(long, value_name = "CODEPAGE")]
    names: Option<CodePage>,

    /// The zone of times that were recorded without one, such as Europe/Berlin or -05:00
    #[arg(long, value_name = "TZ", allow_hyphen_values = true)]
    zone: Option<Zone>,

    /// Stop at tape files and data sets, and leave the archives in them packed
    #[arg(long)]
    no_unpack: bool,

    /// How to deliver records [default: rdw if their length varies, else data]
    #[arg(
        long,
        value_name = "SHAPE",
        ignore_case = true,
        value_parser = one_of(Records::ALL, Records::as_str)
    )]
    records: Option<Records>,

    /// The code page of records read as text, such as cp037 or cp1047
    /// [default: that of --names, else of the labels]
    #[arg(long, value_name = "CODEPAGE")]
    codepage: Option<CodePage>,

    /// The container of the source [default: told by its content]
    #[arg(
        long,
        value_name = "NAME",
        ignore_case = true,
        value_parser = one_of(Container::ALL, Container::as_str)
    )]
    container: Option<Container>,

    /// An interchange manifest that says where the files on the tapes are
    #[arg(long, value_name = "FILE")]
    manifest: Option<PathBuf>,

    /// A ddrescue map of the image [default: one beside it that has its name]
    #[arg(long, value_name = "MAPFILE")]
    map: Option<PathBuf>,

    /// Take a folder as one medium, such as a mounted disc
    #[arg(long, conflicts_with = "container")]
    mounted: bool,
}

impl ReadArgs {
    /// Returns the library's options, with an observer that moves the progress bar.
    pub fn into_options(self, context: &Context) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.container = if self.mounted { Some(Container::Folder) } else { self.container };
        options.view = self.view;
        options.names = self.names;
        options.text = self.codepage.or(self.names);
        options.zone = self.zone;
        options.unpack = !self.no_unpack;
        options.records = self.records;
        options.manifest = self.manifest;
        options.map = self.map;
        options.observer = context.console.observer();
        options
    }

    /// Opens one image, or the volumes of one set.
    pub fn open(self, sources: &[PathBuf], context: &Context) -> unspool::Result<Medium> {
        if let Some(first) = sources.first() {
            context.console.label_progress(first);
        }
        unspool::open_with(sources, &self.into_options(context))
    }
}

/// The options of every command that reads from a drive.
#[derive(clap::Args)]
#[command(next_help_heading = "Options for drives")]
pub struct DriveArgs {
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

impl DriveArgs {
    /// Returns the library's options, and installs signal handlers for them: the first signal
    /// stops the imaging in good order, and a second ends the program at once.
    pub fn options_with_signal_handlers(&self, context: &Context) -> io::Result<ImageOptions> {
        let mut options = ImageOptions::default();
        if self.gentle {
            options.retries = 0;
        } else if let Some(retries) = self.retries {
            options.retries = retries;
        }
        if let Some(blocks) = self.give_up {
            options.give_up = blocks.get().into();
        }
        if let Some(bytes) = self.buffer {
            options.buffer = bytes;
        }
        options.observer = context.console.observer();

        for &signal in TERM_SIGNALS {
            // Handlers run in this order. The first ends the program if the flag is set already.
            signal_hook::flag::register_conditional_default(signal, options.stop.clone())?;
            signal_hook::flag::register(signal, options.stop.clone())?;
        }
        Ok(options)
    }
}

/// The option that names the configuration file.
#[derive(clap::Args)]
pub struct ConfigArgs {
    /// The configuration [default: $UNSPOOL_CONFIG, or else ~/.config/unspool/config.yaml]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

impl ConfigArgs {
    /// Reads the configuration. If there is none, the defaults apply.
    pub fn read(&self) -> unspool::Result<Config> {
        let named = self.config.clone().or_else(|| path_from_environment("UNSPOOL_CONFIG"));
        if let Some(path) = named {
            return Config::read(path);
        }
        match default_config_path() {
            Some(path) if path.exists() => Config::read(path),
            _ => Ok(Config::default()),
        }
    }
}

/// The options that leave files out of a folder of media.
#[derive(clap::Args)]
pub struct ExcludeArgs {
    /// Leave what this pattern selects out of the folders; may be given more than once
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<Glob>,

    #[command(flatten)]
    config: ConfigArgs,
}

impl ExcludeArgs {
    /// Reads the configuration, and adds the patterns of the command line to its own.
    pub fn into_config(self) -> unspool::Result<Config> {
        let mut config = self.config.read()?;
        config.exclude.extend(self.exclude);
        Ok(config)
    }
}

/// Returns where the configuration is looked for if none is named.
fn default_config_path() -> Option<PathBuf> {
    let folder = match path_from_environment("XDG_CONFIG_HOME") {
        Some(folder) => folder,
        None => std::env::home_dir()?.join(".config"),
    };
    Some(folder.join("unspool/config.yaml"))
}

/// The options by which `status` and `report` judge a collection.
#[derive(clap::Args)]
pub struct GradingArgs {
    /// Warn if a folder has not been scanned for this long [default: 3d]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    stale: Option<Duration>,

    /// The limits to grade readings by [default: $UNSPOOL_PROFILE, or else the built-in ones]
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,

    #[command(flatten)]
    config: ConfigArgs,
}

impl GradingArgs {
    /// Returns how long a folder may go without a scan before that is a concern.
    pub fn stale_after(&self) -> unspool::Result<Duration> {
        let config = self.config.read()?;
        Ok(self.stale.or(config.stale).unwrap_or(ReportOptions::default().stale))
    }

    /// Opens the collection for reading only. Fails if there is no catalog.
    pub fn open_collection(&self, context: &Context) -> unspool::Result<Collection> {
        let catalog = Catalog::open_to_read(context.catalog_path()?)?;
        let profile = read_profile(self.profile.as_deref())?;
        Ok(Collection::new(catalog, profile))
    }
}

/// Returns a parser that accepts the keywords of `values`, and lists them in the help.
pub fn one_of<T>(
    values: &'static [T],
    keyword: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = unspool::Error> + Copy + Send + Sync,
{
    let keywords = values.iter().map(|&value| keyword(value));
    PossibleValuesParser::new(keywords).try_map(|text| text.parse())
}

/// Parses a number of bytes that is not zero and fits in `T`.
pub fn positive_size<T: TryFrom<u64>>(text: &str) -> Result<T, &'static str> {
    const ADVICE: &str = "give a size such as 32760, 64K, 650MiB or 2.5TB";

    match parse_size(text) {
        Ok(0) | Err(_) => Err(ADVICE),
        Ok(bytes) => T::try_from(bytes).map_err(|_| ADVICE),
    }
}

#[cfg(test)]
mod tests {
    use super::positive_size;

    #[test]
    fn sizes_are_binary_unless_they_end_in_a_plain_b() {
        let texts = ["800", "800B", "64k", "1 MiB", "1MB", "2.5TB"];
        let sizes = texts.map(|text| positive_size::<u64>(text).unwrap());
        assert_eq!(sizes, [800, 800, 65_536, 1_048_576, 1_000_000, 2_500_000_000_000]);

        for text in ["", "0", "-1", "1,5G", "1X", "8G"] {
            assert!(positive_size::<u32>(text).is_err(), "{text}");
        }
    }
}
