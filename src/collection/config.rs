//! The configuration file.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;
use serde::de::IgnoredAny;
use unspool_core::{Result, units, yaml};

const VERSION: u32 = 1;

/// What `scan` and `status` do when no option says otherwise.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Config {
    #[serde(rename = "version")]
    _version: Option<IgnoredAny>,
    /// The folders to scan. A relative path counts from the file's folder.
    pub folders: Vec<PathBuf>,
    /// How often each copy is read again.
    #[serde(deserialize_with = "units::duration")]
    pub every: Option<Duration>,
    /// How long a scan may take.
    #[serde(deserialize_with = "units::duration")]
    pub budget: Option<Duration>,
    /// How many bytes a second it may read.
    #[serde(deserialize_with = "units::size")]
    pub rate: Option<u64>,
    /// How old the last scan of a folder may be.
    #[serde(deserialize_with = "units::duration")]
    pub stale: Option<Duration>,
}

impl Config {
    /// Reads a YAML file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let (path, mut config): (_, Self) =
            (path.as_ref(), yaml::read_settings(path.as_ref(), VERSION)?);
        for folder in &mut config.folders {
            let in_home = folder
                .strip_prefix("~")
                .ok()
                .and_then(|rest| Some(std::env::home_dir()?.join(rest)));
            *folder = in_home.unwrap_or_else(|| path.parent().unwrap_or(path).join(&folder));
        }
        Ok(config)
    }
}
