//! What a reader has found out about an entry, and the one rule that turns it into a condition.
//!
//! A reader can make an entry's condition worse, but it cannot make it `intact` or `verified`. It
//! hands in evidence, and the walk calls [`judge`] when the entry ends:
//!
//! | Condition | Requires |
//! |---|---|
//! | `intact` | Every byte was read, and every check that bears on the file has passed |
//! | `verified` | The same, and a checksum that covers every byte was computed, and matched |

use serde::{Deserialize, Serialize};

use super::condition::Condition;

/// A check that bears on a file, other than a checksum of the file itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Check {
    /// As many bytes were found as the medium states for the file.
    StatedSize,
    /// The header that follows the file is sound, and lies where it should.
    NextHeader,
    /// The padding after the file's data is what the program that wrote it normally leaves.
    Padding,
    /// As many blocks were read as the medium counts.
    BlockCount,
    /// The numbers of the blocks or headers follow one another.
    SequenceNumber,
    /// The file's blocks lie where the medium says that they do.
    Position,
    /// The fields that the medium records twice agree.
    DuplicateFields,
    /// No records are lost or repeated in the part of the tape that holds this file and others.
    TapeRecords,
    /// The checksum of the compressed stream that holds the file matches.
    StreamChecksum,
    /// The checksum of the whole image matches.
    ImageChecksum,
}

impl Check {
    /// Says what is wrong with a file that has failed this check.
    pub fn failure(self) -> &'static str {
        match self {
            Self::StatedSize => "it has fewer bytes than the medium states",
            Self::NextHeader => "the header after it is broken or misplaced",
            Self::Padding => "the padding after it holds other data",
            Self::BlockCount => "the medium counts a different number of blocks",
            Self::SequenceNumber => "blocks are lost, repeated or out of order",
            Self::Position => "its blocks may not be where the medium says",
            Self::DuplicateFields => "two fields that describe it disagree",
            Self::TapeRecords => "records may be lost or repeated where it lies on the tape",
            Self::StreamChecksum => "it lies in a compressed stream that is broken",
            Self::ImageChecksum => "the image that holds it fails its checksum",
        }
    }

    /// Returns whether the check covers much more than one file. A failure then does not say which
    /// file is damaged, so a file whose own checksum matches is still good.
    fn covers_many_files(self) -> bool {
        matches!(self, Self::TapeRecords | Self::StreamChecksum | Self::ImageChecksum)
    }
}

/// How a reader knows that it has come to the end of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileEnd {
    /// The medium states the size, and the reader has put it in the entry. The walk checks that
    /// every byte up to that size was delivered or marked as missing.
    StatedSize,
    /// The data ran up to something that ends it, such as a tape mark or the next header. If it
    /// stopped anywhere else, the reader has marked the rest as missing.
    Delimiter,
}

/// The evidence about one entry. The default is no evidence at all.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct EntryEvidence {
    /// Whether the reader has come to the proper end of the entry.
    pub(crate) has_reached_end: bool,
    /// Whether any of the entry's data was passed over without being read.
    pub(crate) has_unread_data: bool,
    /// Whether a checksum that covers every byte has matched.
    pub(crate) is_confirmed_by_checksum: bool,
    /// Whether checksums have confirmed every part so far, in a format that has one for each
    /// block. This is `None` until the reader reports on a part.
    pub(crate) all_parts_confirmed: Option<bool>,
    /// The checks that have failed, each listed once.
    pub(crate) failed_checks: Vec<Check>,
}

impl EntryEvidence {
    /// Returns whether checksums confirm every byte, either as a whole or part by part.
    fn is_confirmed(&self) -> bool {
        self.is_confirmed_by_checksum || self.all_parts_confirmed == Some(true)
    }

    /// Adds a failed check, and returns whether it puts the file in doubt.
    pub(crate) fn add_failure(&mut self, check: Check) -> bool {
        if self.is_confirmed() && check.covers_many_files() {
            return false;
        }
        if !self.failed_checks.contains(&check) {
            self.failed_checks.push(check);
        }
        true
    }
}

/// Returns the condition of an entry. `reported` is the worst condition that its reader has set.
/// That is kept only if it is worse than `unchecked`, because a better one needs evidence.
pub(super) fn judge(reported: Condition, evidence: &EntryEvidence) -> Condition {
    if !evidence.failed_checks.is_empty() {
        return Condition::Damaged;
    }
    if reported > Condition::Unchecked {
        return reported;
    }
    if !evidence.has_reached_end || evidence.has_unread_data {
        return Condition::Unchecked;
    }
    if evidence.is_confirmed() { Condition::Verified } else { Condition::Intact }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_in_full() -> EntryEvidence {
        EntryEvidence { has_reached_end: true, ..EntryEvidence::default() }
    }

    #[test]
    fn a_claim_without_evidence_is_unchecked() {
        for claim in [Condition::Verified, Condition::Intact, Condition::Unchecked] {
            assert_eq!(judge(claim, &EntryEvidence::default()), Condition::Unchecked);
        }
    }

    #[test]
    fn only_a_checksum_makes_a_file_verified() {
        assert_eq!(judge(Condition::Verified, &read_in_full()), Condition::Intact);

        let confirmed = EntryEvidence { is_confirmed_by_checksum: true, ..read_in_full() };
        assert_eq!(judge(Condition::Unchecked, &confirmed), Condition::Verified);

        let partly_read = EntryEvidence { has_unread_data: true, ..confirmed };
        assert_eq!(judge(Condition::Unchecked, &partly_read), Condition::Unchecked);
    }

    #[test]
    fn a_failed_check_outweighs_everything_else() {
        let mut evidence = EntryEvidence { is_confirmed_by_checksum: true, ..read_in_full() };
        evidence.add_failure(Check::NextHeader);
        assert_eq!(judge(Condition::Verified, &evidence), Condition::Damaged);
    }

    #[test]
    fn a_files_own_checksum_clears_it_when_that_of_the_image_fails() {
        let mut confirmed = EntryEvidence { is_confirmed_by_checksum: true, ..read_in_full() };
        confirmed.add_failure(Check::ImageChecksum);
        assert_eq!(judge(Condition::Unchecked, &confirmed), Condition::Verified);

        let mut unconfirmed = read_in_full();
        unconfirmed.add_failure(Check::ImageChecksum);
        assert_eq!(judge(Condition::Unchecked, &unconfirmed), Condition::Damaged);
    }
}
