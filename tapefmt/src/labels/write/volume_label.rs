//! The serials and the `VOL1` labels of new volumes.

use unspool_core::field;

use crate::labels::fields::{Standard, VolumeLabel};

/// The name under which Unspool appears in labels.
pub(super) const SYSTEM_NAME: &str = "UNSPOOL";

const SERIAL_LENGTH: usize = 6;

/// The serial for a set whose name has no character that a serial may have.
const DEFAULT_SERIAL: &str = "VOL001";

/// Returns `text` as a field of `N` characters, cut short or filled up with blanks.
pub(super) fn blank_padded<const N: usize>(text: &str) -> [u8; N] {
    field::padded(text, b' ')
}

/// Returns the serial of the `number`th volume, from 1, of the set that is called `name`.
/// `AB0007` is followed by `AB0008`, and `DATA` by `DATA2`.
pub(crate) fn volume_serial(name: &str, number: u32) -> String {
    let first = first_serial(name);
    if number == 1 {
        return first;
    }

    let stem = first.trim_end_matches(|c: char| c.is_ascii_digit());
    let first_digits = &first[stem.len()..];
    let count = first_digits.parse().unwrap_or(1) + number - 1;
    let digits = format!("{count:0width$}", width = first_digits.len());

    // If the number has grown, it takes the place of the last letters.
    let room_for_stem = SERIAL_LENGTH.saturating_sub(digits.len());
    let serial = format!("{}{digits}", &stem[..stem.len().min(room_for_stem)]);
    serial[serial.len().saturating_sub(SERIAL_LENGTH)..].to_owned()
}

fn first_serial(name: &str) -> String {
    let allowed = name.chars().filter(|&c| c.is_ascii_alphanumeric() || c == '-');
    let serial: String = allowed.take(SERIAL_LENGTH).collect();
    if serial.is_empty() { DEFAULT_SERIAL.to_owned() } else { serial.to_ascii_uppercase() }
}

/// Returns the `VOL1` of a labelled tape, in Latin-1.
pub(super) fn volume_label(standard: Standard, serial: &str) -> Vec<u8> {
    let label = match standard {
        Standard::Ibm => VolumeLabel {
            accessibility: b'0',
            implementation: blank_padded(""),
            version: b' ',
            ..ansi_volume_label(serial)
        },
        Standard::Ansi => ansi_volume_label(serial),
    };
    field::to_bytes(&label)
}

/// Returns the `VOL1` of an LTFS partition.
pub(crate) fn ltfs_volume_label(serial: &str) -> Vec<u8> {
    field::to_bytes(&VolumeLabel {
        accessibility: b'L',
        implementation: blank_padded("LTFS"),
        ..ansi_volume_label(serial)
    })
}

fn ansi_volume_label(serial: &str) -> VolumeLabel {
    VolumeLabel {
        tag: *b"VOL1",
        serial: blank_padded(serial),
        accessibility: b' ',
        reserved1: blank_padded(""),
        implementation: blank_padded(SYSTEM_NAME),
        owner: blank_padded(""),
        reserved2: blank_padded(""),
        version: b'4',
    }
}

#[cfg(test)]
mod tests {
    use super::volume_serial;

    #[test]
    fn serials_count_on_and_stay_six_characters() {
        let first_two = |name| [volume_serial(name, 1), volume_serial(name, 2)];
        assert_eq!(first_two("AB0009"), ["AB0009", "AB0010"]);
        assert_eq!(first_two("data"), ["DATA", "DATA2"]);
        assert_eq!(first_two("my archive"), ["MYARCH", "MYARC2"]);
        assert_eq!(first_two("ABCDE9"), ["ABCDE9", "ABCD10"]);
        assert_eq!(first_two("日本"), ["VOL001", "VOL002"]);
    }
}
