//! Compares file names by the value of the numbers in them, so that `tape2` precedes `tape10`.
//!
//! A name is split into runs of digits and runs of other bytes. Without its leading zeros, a number
//! with fewer digits is the smaller one, so numbers of any length compare without being parsed.

use std::path::Path;

use crate::field;

/// The length that a run of non-digits has in a key. It makes text sort after every number.
const TEXT_RUN: usize = usize::MAX;

/// Returns a key by which `tape2` sorts before `tape10`.
///
/// The key has a pair for each run: the number of its significant digits, and its bytes.
pub fn natural_key(path: &Path) -> Vec<(usize, Vec<u8>)> {
    let bytes = path.as_os_str().as_encoded_bytes();
    let mut key = Vec::new();
    for run in bytes.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        if run[0].is_ascii_digit() {
            let leading_zeros = run.iter().take_while(|&&digit| digit == b'0').count();
            let digits = &run[leading_zeros..];
            key.push((digits.len(), digits.to_vec()));
        } else {
            key.push((TEXT_RUN, run.to_vec()));
        }
    }
    key
}

/// Returns whether two names differ in just one number, which is greater by one in `second`.
pub fn have_consecutive_numbers(first: &Path, second: &Path) -> bool {
    let first_key = natural_key(first);
    let second_key = natural_key(second);
    if first_key.len() != second_key.len() {
        return false;
    }

    let differences: Vec<_> = first_key.iter().zip(&second_key).filter(|(a, b)| a != b).collect();
    let [((_, first_run), (_, second_run))] = differences[..] else {
        return false;
    };
    let Some(first_number) = number_in_run(first_run) else {
        return false;
    };
    first_number.checked_add(1) == number_in_run(second_run)
}

/// Returns the value of a run from a key, or `None` if the run is text or is too large.
fn number_in_run(run: &[u8]) -> Option<u64> {
    // Nothing is left of the number zero once its leading zeros are removed.
    if run.is_empty() {
        return Some(0);
    }
    field::number(run, 10)
}
