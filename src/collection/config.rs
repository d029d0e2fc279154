//! The configuration file, which holds the defaults for the commands that run unattended.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::de::{self, IgnoredAny};
use serde::{Deserialize, Deserializer};
use unspool_core::{Glob, Result, units, yaml};

/// The version of the file's format.
const VERSION: u32 = 1;

/// What `scan` and `status` do when no option says otherwise, and what no command takes for media.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Config {
    /// The YAML reader checks the version. This field only makes the key a known one.
    #[serde(rename = "version")]
    _version: Option<IgnoredAny>,
    /// The folders to scan. A relative path starts from the folder of the configuration file.
    pub folders: Vec<PathBuf>,
    /// Patterns for the files and folders to leave out of a folder of media.
    #[serde(deserialize_with = "deserialize_patterns")]
    pub exclude: Vec<Glob>,
    /// How often each copy is read again.
    #[serde(deserialize_with = "units::deserialize_duration")]
    pub every: Option<Duration>,
    /// How long a scan may take.
    #[serde(deserialize_with = "units::deserialize_duration")]
    pub budget: Option<Duration>,
    /// How many bytes a second a scan may read.
    #[serde(deserialize_with = "units::deserialize_size")]
    pub rate: Option<u64>,
    /// How old the last scan of a folder may be before the status warns about it.
    #[serde(deserialize_with = "units::deserialize_duration")]
    pub stale: Option<Duration>,
}

impl Config {
    /// Reads the configuration from a YAML file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let mut config: Self = yaml::read_settings(path, VERSION)?;
        for folder in &mut config.folders {
            *folder = resolve_folder(folder, path);
        }
        Ok(config)
    }
}

/// Reads a list of patterns. A key without a value is an empty list.
fn deserialize_patterns<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Glob>, D::Error> {
    let patterns = Option::<Vec<String>>::deserialize(deserializer)?.unwrap_or_default();
    patterns.iter().map(|pattern| pattern.parse().map_err(de::Error::custom)).collect()
}

/// Expands a leading `~` to the home folder, and joins any other path to the file's own folder.
fn resolve_folder(folder: &Path, config_file: &Path) -> PathBuf {
    if let Ok(below_home) = folder.strip_prefix("~")
        && let Some(home) = std::env::home_dir()
    {
        return home.join(below_home);
    }
    config_file.parent().unwrap_or(config_file).join(folder)
}
