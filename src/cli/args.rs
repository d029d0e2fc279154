//! The options that the reading commands share.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use unspool::collection::Config;
use unspool::{CodePage, Container, Medium, ReadOptions, Records, Zone};

use super::Context;

#[derive(clap::Args)]
#[command(next_help_heading = "Reading options")]
pub(super) struct Reading {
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
    #[arg(long, value_name = "SHAPE", ignore_case = true, value_parser = one_of(Records::ALL, Records::as_str))]
    records: Option<Records>,
    /// The code page of records read as text, such as cp037 or cp1047 [default: that of --names, else of the labels]
    #[arg(long, value_name = "CODEPAGE")]
    codepage: Option<CodePage>,
    /// The container of the source [default: told by its content]
    #[arg(long, value_name = "NAME", ignore_case = true, value_parser = one_of(Container::ALL, Container::as_str))]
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

/// A parser for one of Unspool's keywords, which lists them in the help.
pub(super) fn one_of<T>(
    all: &'static [T],
    spell: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr<Err = unspool::Error> + Copy + Send + Sync,
{
    PossibleValuesParser::new(all.iter().map(|&value| spell(value))).try_map(|text| text.parse())
}

impl Reading {
    pub fn options(self, context: &Context) -> ReadOptions {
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

    pub fn open(self, sources: &[impl AsRef<Path>], context: &Context) -> unspool::Result<Medium> {
        sources.iter().take(1).for_each(|source| context.console.work_on(source.as_ref()));
        unspool::open_with(sources, &self.options(context))
    }
}

#[derive(clap::Args)]
pub(super) struct ConfigFile {
    /// The configuration [default: $UNSPOOL_CONFIG, or else ~/.config/unspool/config.yaml]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

impl ConfigFile {
    pub fn read(&self) -> unspool::Result<Config> {
        let variable =
            |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let folder =
            variable("XDG_CONFIG_HOME").or_else(|| Some(std::env::home_dir()?.join(".config")));
        let usual =
            folder.map(|folder| folder.join("unspool/config.yaml")).filter(|path| path.exists());
        self.config
            .clone()
            .or_else(|| variable("UNSPOOL_CONFIG"))
            .or(usual)
            .map_or_else(|| Ok(Config::default()), Config::read)
    }
}
