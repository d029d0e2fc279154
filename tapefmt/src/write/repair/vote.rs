//! Chooses among the versions that several copies have of one block.
//!
//! Only sound versions have a vote. A record needs more than half of those votes to count as good,
//! but a tape mark needs only the most votes. A tie goes to the earliest copy.

use super::copy::Block;

/// The result of a vote.
pub(super) enum Outcome<'b> {
    /// This good record or tape mark can be trusted.
    Winner(&'b Block),
    /// The sound versions differ, and none has a majority. This is the data of the commonest.
    NoMajority(&'b [u8]),
    /// No version is sound. This is the data of the longest.
    AllBad(&'b [u8]),
}

/// Holds a vote among `versions`, which are in the order of their copies.
pub(super) fn vote(versions: &[Block]) -> Outcome<'_> {
    let sound: Vec<&Block> = versions.iter().filter(|version| version.is_sound()).collect();
    let mut commonest = None;
    let mut most_votes = 0;
    for &candidate in &sound {
        let votes = sound.iter().filter(|&&other| other == candidate).count();
        if votes > most_votes {
            commonest = Some(candidate);
            most_votes = votes;
        }
    }

    let has_majority = 2 * most_votes > sound.len();
    match commonest {
        None => Outcome::AllBad(longest_bad_record(versions)),
        Some(Block::Good(data)) if !has_majority => Outcome::NoMajority(data),
        Some(block) => Outcome::Winner(block),
    }
}

/// Returns the data of the longest bad record among `versions`, or of the first if they tie.
fn longest_bad_record(versions: &[Block]) -> &[u8] {
    let mut longest: &[u8] = &[];
    for version in versions {
        if let Block::Bad(data) = version
            && data.len() > longest.len()
        {
            longest = data;
        }
    }
    longest
}
