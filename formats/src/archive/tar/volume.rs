//! The headers with which GNU tar starts each volume of a set (GNU tar manual, "Using Multiple Tapes").

use super::header::{self, BLOCK, Header, TypeFlag};
use super::pax::Keywords;
use unspool_core::source::Stream;
use unspool_core::{SplitPoint, VolumeLink, field};

/// A continuation header has room for no more of a name.
const NAME_BYTES: usize = 100;

/// The pax headers that start a volume hold little more than two names.
const MAX_KEYWORD_BYTES: u64 = 64 << 10;

/// What stands before the members, or the rest of a member, on a volume.
#[derive(Default)]
pub(super) struct Preamble {
    pub label: String,
    /// The member that goes on here.
    pub split_point: Option<SplitPoint>,
    /// How many bytes all this takes up.
    pub length: usize,
}

pub(super) fn split_point(name: &[u8], at: u64) -> SplitPoint {
    let name = field::until_nul(name);
    SplitPoint { file_id: name[..name.len().min(NAME_BYTES)].to_vec(), position: at }
}

impl Preamble {
    pub fn peek(stream: &mut Stream<'_>) -> Self {
        let mut this = Self::default();
        while this.length < 16 * MAX_KEYWORD_BYTES as usize
            && let Some(header) = stream.peek_at(this.length, BLOCK).and_then(Header::sound)
        {
            let size = header.data_size();
            match header.type_flag() {
                TypeFlag::VolumeLabel => {
                    this.label =
                        String::from_utf8_lossy(field::until_nul(&header.name)).into_owned()
                }
                TypeFlag::Continuation => {
                    let at = header.gnu_fields().and_then(|gnu| header::unsigned(&gnu.offset));
                    this.split_point = Some(split_point(&header.name, at.unwrap_or(0)));
                    this.length += BLOCK;
                    break;
                }
                TypeFlag::Global if size <= MAX_KEYWORD_BYTES => {
                    let mut keywords = Keywords::default();
                    keywords.read(
                        stream.peek_at(this.length + BLOCK, size as usize).unwrap_or_default(),
                    );
                    if !this.take(&keywords) {
                        break;
                    }
                }
                // In the pax format, the rest of the member is dressed up as a member of its own.
                TypeFlag::Extended if this.split_point.is_some() && size <= MAX_KEYWORD_BYTES => {}
                TypeFlag::File if this.split_point.is_some() => {
                    this.length += BLOCK;
                    break;
                }
                _ => break,
            }
            this.length += BLOCK + header::padded(size.min(MAX_KEYWORD_BYTES)) as usize;
        }
        this
    }

    /// Returns whether the keywords are about the volume.
    fn take(&mut self, keywords: &Keywords) -> bool {
        if let Some(label) = keywords.get("GNU.volume.label") {
            self.label = String::from_utf8_lossy(label).into_owned();
        }
        if let Some(name) = keywords.get("GNU.volume.filename") {
            self.split_point =
                Some(split_point(name, keywords.number("GNU.volume.offset").unwrap_or(0)));
        }
        keywords.iter().any(|(key, _)| key.starts_with("GNU.volume."))
    }

    /// The name of the set and the number of the volume. `tar -M -V NAME` writes `NAME Volume 2`.
    pub fn numbered(&self) -> Option<(&str, u64)> {
        let (set, number) = self.label.rsplit_once(" Volume ")?;
        Some((set, number.parse().ok()?))
    }

    pub fn volume_link(&self) -> VolumeLink {
        VolumeLink {
            format: "tar",
            set: self.numbered().map(|(set, _)| set.to_owned()),
            rank: self.numbered().map(|(_, number)| (number, 0)),
            is_set_unique: false,
            starts_at: self.split_point.clone(),
        }
    }
}
