//! The attention flag, by which a client learns of bad readings without asking about every medium.
//!
//! The flag itself is not stored. The server only remembers the last reading that the client has
//! acknowledged. The flag is raised while any later reading is at or above the attention level.

use unspool_core::Result;

use super::store::{NO_VOLUME, Store};
use crate::verdict::Verdict;

/// The name of the flag. A client acknowledges all readings so far by setting it to 0.
pub(super) const ATTENTION: &str = "ATTENTION";

/// The name of the setting for the lowest level of a verdict that raises the flag.
pub(super) const ATTENTION_LEVEL: &str = "ATTENTION_LEVEL";

/// The name of the container that lists the volumes which have raised the flag.
pub(super) const ATTENTION_VOLUMES: &str = "ATTENTION_VOLUMES";

/// The name of the hidden setting for the number of the last reading that was acknowledged.
const LAST_ACKNOWLEDGED: &str = "ATTENDED";

/// Returns the integer that stands for a verdict in MEMRI. Higher levels are worse.
pub(super) fn level_of(verdict: Verdict) -> i32 {
    match verdict {
        Verdict::Unknown | Verdict::Good => 0,
        Verdict::Watch => 1,
        Verdict::Migrate => 2,
        Verdict::Failed => 3,
    }
}

/// Returns the attention level. Unless a client has set it, any medium at risk raises the flag.
pub(super) fn configured_level(store: &dyn Store) -> Result<i32> {
    let setting = store.setting(NO_VOLUME, ATTENTION_LEVEL)?;
    Ok(setting.and_then(|level| level.parse().ok()).unwrap_or(level_of(Verdict::Watch)))
}

/// Returns the sorted ids of the media that have an unacknowledged reading at or above `level`.
pub(super) fn volumes_needing_attention(store: &dyn Store, level: i32) -> Result<Vec<String>> {
    let mut volumes = Vec::new();
    for reading in store.readings_after(last_acknowledged(store)?)? {
        if level_of(reading.verdict) >= level {
            volumes.push(reading.volume);
        }
    }
    volumes.sort();
    volumes.dedup();
    Ok(volumes)
}

/// Clears the flag by acknowledging every reading that has been stored so far.
pub(super) fn clear(store: &dyn Store) -> Result<()> {
    let new_readings = store.readings_after(last_acknowledged(store)?)?;
    if let Some(latest) = new_readings.last() {
        store.set(NO_VOLUME, LAST_ACKNOWLEDGED, &latest.number.to_string())?;
    }
    Ok(())
}

/// Returns the number of the last reading that the client has acknowledged, or 0 if there is none.
fn last_acknowledged(store: &dyn Store) -> Result<u64> {
    let setting = store.setting(NO_VOLUME, LAST_ACKNOWLEDGED)?;
    Ok(setting.and_then(|number| number.parse().ok()).unwrap_or(0))
}
