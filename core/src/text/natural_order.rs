//! Compares file names by the value of the numbers in them, so that `tape2` precedes `tape10`.
//!
//! A name is split into runs of digits and runs of other bytes. Without its leading zeros, a number
//! with fewer digits is the smaller one, so numbers of any length compare without being parsed.

use std::path::Path;

use crate::field;

/// A key by which `tape2` sorts before `tape10`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NaturalKey(Vec<Run>);

/// One part of a name. Text sorts after every number.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Run {
    /// A number without its leading zeros.
    Number {
        digit_count: usize,
        digits: Vec<u8>,
    },
    Text(Vec<u8>),
}

impl Run {
    /// Returns the run's value, or `None` if the run is text or is too large.
    fn value(&self) -> Option<u64> {
        match self {
            // Nothing is left of the number zero once its leading zeros are removed.
            Self::Number { digit_count: 0, .. } => Some(0),
            Self::Number { digits, .. } => field::parse_number(digits, 10),
            Self::Text(_) => None,
        }
    }
}

/// Returns the key by which to sort `path`.
pub fn natural_key(path: &Path) -> NaturalKey {
    let bytes = path.as_os_str().as_encoded_bytes();
    let mut runs = Vec::new();
    for run in bytes.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        if run[0].is_ascii_digit() {
            let leading_zeros = run.iter().take_while(|&&digit| digit == b'0').count();
            let digits = run[leading_zeros..].to_vec();
            runs.push(Run::Number { digit_count: digits.len(), digits });
        } else {
            runs.push(Run::Text(run.to_vec()));
        }
    }
    NaturalKey(runs)
}

/// Returns whether two names differ in just one number, which is greater by one in `second`.
pub fn have_consecutive_numbers(first: &Path, second: &Path) -> bool {
    let NaturalKey(first_runs) = natural_key(first);
    let NaturalKey(second_runs) = natural_key(second);
    if first_runs.len() != second_runs.len() {
        return false;
    }

    let differences: Vec<_> = first_runs.iter().zip(&second_runs).filter(|(a, b)| a != b).collect();
    let [(first_run, second_run)] = differences[..] else {
        return false;
    };
    let Some(first_number) = first_run.value() else {
        return false;
    };
    first_number.checked_add(1) == second_run.value()
}
