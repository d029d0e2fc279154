//! YAML documents of Unspool's own. Only this module knows which library handles them.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Error, ErrorKind, Place, Result, text};

/// Writes a document.
pub fn to_string(value: &impl Serialize) -> Result<String> {
    serde_yaml::to_string(value).map_err(|error| Error::new(ErrorKind::Write, error))
}

/// Reads a document whose `version` key may be `newest` at most.
pub fn read<T: DeserializeOwned>(path: &Path, newest: u32) -> Result<T> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }

    let text = text::read(path)?;
    let malformed = |error: serde_yaml::Error| {
        let failure = Error::new(ErrorKind::Malformed, &error).in_file(path);
        match error.location() {
            Some(location) => failure.at(Place::line(location.line())),
            None => failure,
        }
    };
    let Versioned { version } = serde_yaml::from_str(&text).map_err(malformed)?;
    if version > newest {
        let message = format!(
            "it has format version {version}, and this Unspool reads up to {newest}; upgrade Unspool"
        );
        return Err(Error::new(ErrorKind::NewerVersion, message).in_file(path));
    }
    serde_yaml::from_str(&text).map_err(malformed)
}
