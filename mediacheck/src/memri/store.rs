//! The interface between the MEMRI server and the catalog, which this crate does not depend on.

use unspool_core::{Result, Time};

use crate::history::History;
use crate::verdict::Verdict;

/// Stands in place of a volume's id for the settings that belong to the server as a whole.
pub(super) const NO_VOLUME: &str = "";

/// The data that the server answers from, and the place where it keeps what clients have set.
pub trait Store {
    /// Returns the id of every medium.
    fn volumes(&self) -> Result<Vec<String>>;

    /// Returns the history of one medium, and the time and the description of each event in its
    /// life other than a reading.
    fn volume(&self, id: &str) -> Result<(History, Vec<(Time, String)>)>;

    /// Returns the number, the medium's id and the verdict of each reading that was stored after
    /// the reading with the number `after`, in order of number.
    fn news(&self, after: u64) -> Result<Vec<(u64, String, Verdict)>>;

    /// Returns the value that a client has set at `path`. The value belongs to the medium `volume`,
    /// or to the server if `volume` is empty.
    fn setting(&self, volume: &str, path: &str) -> Result<Option<String>>;

    /// Stores a value for [`Self::setting`] to return.
    fn set(&self, volume: &str, path: &str, value: &str) -> Result<()>;
}
