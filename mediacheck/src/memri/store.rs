//! The interface between the MEMRI server and the catalog, which this crate does not depend on.

use unspool_core::{Result, Time};

use crate::history::History;
use crate::verdict::Verdict;

/// Stands in place of a volume's id for the settings that belong to the server as a whole.
pub(super) const NO_VOLUME: &str = "";

/// Something that has happened to a medium.
#[derive(Clone)]
pub struct Event {
    /// When the event happened.
    pub date: Time,
    /// What happened, as a client is told it.
    pub description: String,
}

/// What the catalog has recorded about one medium.
pub struct VolumeRecord {
    /// The medium's graded readings, and the verdict that follows from them.
    pub history: History,
    /// The events in the medium's life other than readings.
    pub events: Vec<Event>,
}

/// The verdict on one stored reading.
pub struct ReadingVerdict {
    /// The number of the reading. A reading that was stored later has a higher number.
    pub number: u64,
    /// The id of the medium that was read.
    pub volume: String,
    /// The verdict on this reading alone.
    pub verdict: Verdict,
}

/// The data that the server answers from, and the place where it keeps what clients have set.
pub trait Store {
    /// Returns the id of every medium.
    fn volumes(&self) -> Result<Vec<String>>;

    /// Returns the history and the events of one medium.
    fn volume(&self, id: &str) -> Result<VolumeRecord>;

    /// Returns the verdict on each reading that was stored after the reading with the number
    /// `after`, in order of number.
    fn readings_after(&self, after: u64) -> Result<Vec<ReadingVerdict>>;

    /// Returns the value that a client has set at `path`. The value belongs to the medium `volume`,
    /// or to the server if `volume` is empty.
    fn setting(&self, volume: &str, path: &str) -> Result<Option<String>>;

    /// Stores a value for [`Self::setting`] to return.
    fn set(&self, volume: &str, path: &str, value: &str) -> Result<()>;
}
