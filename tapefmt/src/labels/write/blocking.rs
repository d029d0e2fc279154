//! Choosing the record format, the record length and the block size for a new labelled tape.

use unspool_core::{Recfm, Records, Result, WriteOptions, invalid_argument};

use super::sections::MAX_LENGTH_IN_LABEL;
use crate::labels::fields::Standard;
use crate::records::{Blocking, DESCRIPTOR_BYTES, MAX_ANSI_SEGMENT, MAX_IBM_LENGTH};

const DEFAULT_ANSI_BLOCK_SIZE: usize = 2048;

/// The length of a punched card, which is the usual length of a fixed record.
const CARD_LENGTH: usize = 80;

/// Fills in what `options` leave open, and refuses what the standard or the format does not allow.
pub(super) fn choose_blocking(standard: Standard, options: &WriteOptions) -> Result<Blocking> {
    let shape = options.records.unwrap_or(Records::Data);
    let recfm = choose_recfm(standard, options.record_format, shape)?;
    let given_block_size = options.block_size.map(|size| size as usize);
    let given_record_length = options.record_length.map(|length| length as usize);

    let block_limit = given_block_size.unwrap_or(match standard {
        Standard::Ibm => MAX_IBM_LENGTH,
        Standard::Ansi if recfm == Recfm::S => DEFAULT_ANSI_BLOCK_SIZE,
        Standard::Ansi => DEFAULT_ANSI_BLOCK_SIZE.max(given_record_length.unwrap_or(0)),
    });
    let record_length = given_record_length.unwrap_or(match recfm {
        Recfm::F => given_block_size.unwrap_or(CARD_LENGTH),
        // Records of one byte hold a file of any length exactly.
        Recfm::Fb if shape == Records::Data => 1,
        Recfm::Fb => CARD_LENGTH,
        Recfm::V | Recfm::Vb => block_limit.min(MAX_IBM_LENGTH).saturating_sub(DESCRIPTOR_BYTES),
        Recfm::Vs | Recfm::Vbs | Recfm::S => MAX_IBM_LENGTH - DESCRIPTOR_BYTES,
        Recfm::D => block_limit.min(MAX_ANSI_SEGMENT),
        _ => 0,
    });
    let block_size = given_block_size.unwrap_or(match recfm {
        Recfm::F => record_length,
        Recfm::Fb => {
            // The block holds as many whole records as fit, and at least one.
            let remainder = block_limit.checked_rem(record_length).unwrap_or(0);
            (block_limit - remainder).max(record_length)
        }
        _ => block_limit,
    });

    let blocking =
        Blocking { recfm, record_length, block_size, is_ansi: standard == Standard::Ansi };
    if let Some(problem) = find_problem(blocking) {
        return Err(invalid_argument(format!(
            "{recfm} with records of {record_length} and blocks of {block_size} bytes: {problem}"
        )));
    }
    Ok(blocking)
}

fn choose_recfm(standard: Standard, asked: Option<Recfm>, shape: Records) -> Result<Recfm> {
    let Some(asked) = asked else {
        return Ok(match standard {
            Standard::Ansi if shape != Records::Data => Recfm::D,
            Standard::Ibm if shape == Records::Rdw => Recfm::Vb,
            _ => Recfm::Fb,
        });
    };
    match (standard, asked) {
        // ANSI's F puts as many records in a block as fit.
        (Standard::Ansi, Recfm::F) => Ok(Recfm::Fb),
        (Standard::Ansi, Recfm::V | Recfm::Vb | Recfm::Vs | Recfm::Vbs)
        | (Standard::Ibm, Recfm::D | Recfm::S) => {
            let message = format!("{} labels have no record format {asked}", standard.name());
            Err(invalid_argument(message))
        }
        _ => Ok(asked),
    }
}

/// Says why the lengths do not suit the format or the labels, if they do not.
fn find_problem(blocking: Blocking) -> Option<&'static str> {
    let Blocking { recfm, record_length, block_size, is_ansi } = blocking;
    if record_length > MAX_LENGTH_IN_LABEL || (is_ansi && block_size > MAX_LENGTH_IN_LABEL) {
        return Some("the label cannot say more than 99999");
    }
    let has_descriptors = !matches!(recfm, Recfm::F | Recfm::Fb | Recfm::U);
    if blocking.max_data_length() == 0 || (has_descriptors && block_size <= 2 * DESCRIPTOR_BYTES) {
        return Some("that leaves no room for data");
    }
    match recfm {
        Recfm::F if block_size != record_length => Some("a block is one record"),
        Recfm::Fb if block_size == 0 || !block_size.is_multiple_of(record_length) => {
            Some("a block is a whole number of records")
        }
        Recfm::V | Recfm::Vb
            if record_length + DESCRIPTOR_BYTES > block_size || record_length > MAX_IBM_LENGTH =>
        {
            Some("a record has 32760 bytes at most, and four fewer than a block")
        }
        Recfm::D if record_length > block_size.min(MAX_ANSI_SEGMENT) => {
            Some("a record has 9999 bytes at most, and no more than a block")
        }
        _ => None,
    }
}
