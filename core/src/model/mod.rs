//! What every format reports: entries, findings, places and times.

mod data_location;
mod digest;
mod entry;
mod error;
mod finding;
mod place;
mod survey;
mod time;
mod track;
mod volume_link;

pub use data_location::{DataLocation, DataLocationSet};
pub use digest::Sha256;
pub use entry::{
    Attributes, Condition, Entry, EntryKind, Extent, Name, Owner, RecordFormat, SetAttribute,
};
pub use error::{Error, ErrorKind, IoContext, Result, invalid_argument};
pub use finding::{Code, Finding, Severity};
pub use place::Place;
pub use survey::{BadRange, Fault, Mending, Region, SectorSurvey};
pub use time::{Time, Zone};
pub use track::{DISC_SECTOR_BYTES, Session, Track, TrackMode};
pub use volume_link::{SplitPoint, VolumeLink};

/// Defines an enum whose variants have fixed spellings, for `Display`, `FromStr` and serde alike.
#[doc(hidden)]
#[macro_export]
macro_rules! keywords {
    ($(#[$meta:meta])* $vis:vis enum $name:ident {
        $($(#[$doc:meta])* $variant:ident = $text:literal,)+
    }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        $vis enum $name {
            $($(#[$doc])* $variant,)+
        }

        impl $name {
            /// Every value.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// The spelling on the command line and in JSON.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)+
                }
            }
        }

        impl ::std::fmt::Display for $name {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                f.pad(self.as_str())
            }
        }

        impl ::std::str::FromStr for $name {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                let found = Self::ALL.iter().find(|value| value.as_str().eq_ignore_ascii_case(text));
                found.copied().ok_or_else(|| {
                    let message = format!("{text:?} is not one of: {}", [$($text),+].join(", "));
                    $crate::Error::new($crate::ErrorKind::InvalidArgument, message)
                })
            }
        }

        $crate::serde_as_text!($name);
    };
}

/// Serialises a type through its `Display` and `FromStr`.
#[doc(hidden)]
#[macro_export]
macro_rules! serde_as_text {
    ($name:ident) => {
        impl ::serde::Serialize for $name {
            fn serialize<S: ::serde::Serializer>(
                &self,
                serializer: S,
            ) -> ::std::result::Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> ::serde::Deserialize<'de> for $name {
            fn deserialize<D: ::serde::Deserializer<'de>>(
                from: D,
            ) -> ::std::result::Result<Self, D::Error> {
                let custom = |error: $crate::Error| ::serde::de::Error::custom(error.message());
                String::deserialize(from)?.parse().map_err(custom)
            }
        }
    };
}
