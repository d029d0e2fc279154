//! The headers with which GNU tar starts each volume of a set (GNU tar manual, "Using Multiple Tapes").

use super::header::{self, BLOCK, Header, TypeFlag};
use super::pax::Keywords;
use crate::source::Stream;
use crate::{Joint, Seam, field};

/// A continuation header has room for no more of a name.
const NAME_BYTES: usize = 100;

/// The pax headers that start a volume hold little more than two names.
const MOST_KEYWORD_BYTES: u64 = 64 << 10;

/// What stands before the members, or the rest of a member, on a volume.
#[derive(Default)]
pub(super) struct Preamble {
    pub label: String,
    /// The member that goes on here.
    pub seam: Option<Seam>,
    /// How many bytes all this takes up.
    pub length: usize,
}

pub(super) fn seam(name: &[u8], at: u64) -> Seam {
    let name = field::until_nul(name);
    Seam { file: name[..name.len().min(NAME_BYTES)].to_vec(), at }
}

impl Preamble {
    pub fn peek(stream: &mut Stream<'_>) -> Self {
        let mut this = Self::default();
        while this.length < 16 * MOST_KEYWORD_BYTES as usize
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
                    this.seam = Some(seam(&header.name, at.unwrap_or(0)));
                    this.length += BLOCK;
                    break;
                }
                TypeFlag::Global if size <= MOST_KEYWORD_BYTES => {
                    let mut keywords = Keywords::default();
                    keywords.read(
                        stream.peek_at(this.length + BLOCK, size as usize).unwrap_or_default(),
                    );
                    if !this.take(&keywords) {
                        break;
                    }
                }
                // In the pax format, the rest of the member is dressed up as a member of its own.
                TypeFlag::Extended if this.seam.is_some() && size <= MOST_KEYWORD_BYTES => {}
                TypeFlag::File if this.seam.is_some() => {
                    this.length += BLOCK;
                    break;
                }
                _ => break,
            }
            this.length += BLOCK + header::padded(size.min(MOST_KEYWORD_BYTES)) as usize;
        }
        this
    }

    /// Returns whether the keywords are about the volume.
    fn take(&mut self, keywords: &Keywords) -> bool {
        if let Some(label) = keywords.get("GNU.volume.label") {
            self.label = String::from_utf8_lossy(label).into_owned();
        }
        if let Some(name) = keywords.get("GNU.volume.filename") {
            self.seam = Some(seam(name, keywords.number("GNU.volume.offset").unwrap_or(0)));
        }
        keywords.iter().any(|(key, _)| key.starts_with("GNU.volume."))
    }

    /// The name of the set and the number of the volume. `tar -M -V NAME` writes `NAME Volume 2`.
    pub fn numbered(&self) -> Option<(&str, u64)> {
        let (set, number) = self.label.rsplit_once(" Volume ")?;
        Some((set, number.parse().ok()?))
    }

    pub fn joint(&self) -> Joint {
        Joint {
            format: "tar",
            set: self.numbered().map(|(set, _)| set.to_owned()),
            rank: self.numbered().map(|(_, number)| (number, 0)),
            is_set_unique: false,
            head: self.seam.clone(),
        }
    }
}
