//! The types in which every format reports what it has read.
//!
//! A reader delivers an [`Entry`] for each file, folder and link, and gives each a [`Condition`].
//! Whatever else the user should know becomes a [`Finding`] at a [`Place`] on the medium. Damage
//! is reported in those two ways. An [`Error`] means that the work itself could not be done.

mod attributes;
mod code;
mod condition;
mod data_location;
mod digest;
mod entry;
mod error;
mod evidence;
mod finding;
mod keywords;
mod name;
mod place;
mod survey;
mod time;
mod track;
mod volume_link;

pub use attributes::{Attributes, SetAttribute};
pub use code::{Code, Severity};
pub use condition::Condition;
pub use data_location::{DataLocation, DataLocationSet};
pub use digest::Sha256;
pub use entry::{Entry, EntryKind, Extent, Owner, RecordFormat};
pub use error::{Error, ErrorKind, IoContext, Result, invalid_argument};
pub(crate) use evidence::EntryEvidence;
pub use evidence::{Check, FileEnd};
pub use finding::Finding;
pub use name::Name;
pub use place::{Place, PlaceField};
pub use survey::{BadRange, Fault, Mending, Region, SectorSurvey};
pub(crate) use time::ExactTime;
pub use time::{Time, UtcFields, Zone};
pub use track::{DISC_SECTOR_BYTES, Session, Track, TrackMode};
pub use volume_link::{MidStreamStart, SplitPoint, UnmarkedStart, VolumeLink, VolumeRank};
