//! Phrases for messages, whose wording depends on a number.

use std::ops::Range;

/// Returns a count with the right form of its noun, such as `1 copy` or `2 copies`.
pub fn counted(count: u64, singular: &str, plural: &str) -> String {
    let noun = if count == 1 { singular } else { plural };
    format!("{count} {noun}")
}

/// Describes a range by its first and last number, such as `sector 7` or `sectors 7 to 9`.
pub fn describe_range(noun: &str, range: &Range<u64>) -> String {
    if range.end - range.start == 1 {
        format!("{noun} {}", range.start)
    } else {
        format!("{noun}s {} to {}", range.start, range.end - 1)
    }
}
