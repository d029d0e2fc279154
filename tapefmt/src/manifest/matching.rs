//! Finds which of a manifest's cartridges each image is.
//!
//! The images may be given in any order, and may have been renamed or converted since the manifest
//! was made. So the content is trusted first, then the volume label, and then the file name.

use std::path::Path;

use unspool_core::{Report, Result, Sha256, invalid_argument};

use super::document::Cartridge;
use crate::labels;
use crate::tape::{Item, Tape};
use crate::volume::Volume;

/// The number of records that a cartridge's `start_sha256` covers.
const RECORDS_IN_START_DIGEST: usize = 16;

/// What the first records of a tape say about which tape it is.
pub(super) struct Fingerprint {
    /// The serial in the volume label, if the tape has labels. It may be empty.
    pub serial: Option<String>,
    /// The digest of the data of the first records.
    pub start_sha256: Sha256,
}

impl Fingerprint {
    /// Reads the fingerprint of a tape that stands at its start.
    pub fn read(mut tape: Tape) -> Self {
        let serial = labels::volume_label(&mut tape).map(|label| label.serial);

        let mut data = Vec::new();
        let mut records = 0;
        while records < RECORDS_IN_START_DIGEST
            && let Some(item) = tape.next()
        {
            if let Item::Record(record) = item {
                data.extend_from_slice(&record.data);
                records += 1;
            }
        }
        Self { serial, start_sha256: Sha256::of(&data) }
    }
}

/// The reasons to believe that an image is a certain cartridge.
///
/// The fields go from the strongest reason to the weakest, so the greater value is the better
/// match. The default value has no reason at all.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct MatchEvidence {
    has_same_content: bool,
    has_same_label: bool,
    has_same_file_name: bool,
    /// The manifest has only this cartridge, and gives no digest that could contradict the match.
    is_only_choice: bool,
}

impl MatchEvidence {
    /// Compares the image at `path` with one of a manifest's `cartridge_count` cartridges.
    fn gather(
        path: &Path,
        fingerprint: &Fingerprint,
        cartridge: &Cartridge,
        cartridge_count: usize,
    ) -> Self {
        let expected_serial = cartridge.label.as_ref().unwrap_or(&cartridge.id);
        let file_name = path.file_name().unwrap_or_default().to_string_lossy();
        let file_stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let is_named_as_image =
            cartridge.image.as_ref().is_some_and(|image| image.eq_ignore_ascii_case(&file_name));
        Self {
            has_same_content: cartridge.start_sha256 == Some(fingerprint.start_sha256),
            has_same_label: fingerprint.serial.as_ref() == Some(expected_serial),
            has_same_file_name: is_named_as_image || cartridge.id.eq_ignore_ascii_case(&file_stem),
            is_only_choice: cartridge_count == 1 && cartridge.start_sha256.is_none(),
        }
    }
}

/// The cartridge that an image has been found to be.
pub(super) struct Match<'c> {
    pub cartridge: &'c Cartridge,
    /// Whether the manifest has a digest of the first records, and the image does not match it.
    pub has_changed_start: bool,
}

/// Returns the cartridge that each volume is, in the order of `volumes`.
///
/// No cartridge is used twice. Of several that match equally well, the first is taken.
pub(super) fn match_cartridges<'c>(
    volumes: &[Volume],
    cartridges: &'c [Cartridge],
) -> Result<Vec<Match<'c>>> {
    let mut matched: Vec<Match<'c>> = Vec::new();
    for volume in volumes {
        let fingerprint = Fingerprint::read(volume.mount(None, &Report::default())?);

        let mut best = None;
        let mut best_evidence = MatchEvidence::default();
        for cartridge in cartridges {
            if matched.iter().any(|taken| taken.cartridge.id == cartridge.id) {
                continue;
            }
            let evidence =
                MatchEvidence::gather(volume.path(), &fingerprint, cartridge, cartridges.len());
            if evidence > best_evidence {
                best = Some(cartridge);
                best_evidence = evidence;
            }
        }

        let Some(best) = best else {
            let message = "it is none of the manifest's cartridges by content, label or name; \
                           name the image after its cartridge's id";
            return Err(invalid_argument(message).in_file(volume.path()));
        };
        let has_changed_start = best.start_sha256.is_some() && !best_evidence.has_same_content;
        matched.push(Match { cartridge: best, has_changed_start });
    }
    Ok(matched)
}
