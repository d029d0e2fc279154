//! Sends SCSI commands to a drive.
//!
//! A command is a few bytes, the command descriptor block (CDB), of which the first is the
//! operation code. The drive responds with data, or fails and explains why in its sense data.
//! Numbers are big-endian throughout.
//!
//! Each CDB is a `binrw` structure whose magic number is the operation code. Its padding stands for
//! the fields that Unspool leaves zero. The structure of a response ends with the last field that
//! Unspool needs, so a response that is cut short after that field is still accepted.

pub mod health;
pub mod identity;
pub mod mmc;
pub mod sense;
pub mod spc;
pub mod ssc;

use std::{fmt, io};

use binrw::BinWrite;
use binrw::meta::WriteEndian;
use unspool_core::field;

use sense::{Sense, SenseKey};

/// How many times [`query`] sends a command to a drive that keeps reporting UNIT ATTENTION.
const MAX_UNIT_ATTENTIONS: usize = 4;

/// A device that may take SCSI commands.
pub(crate) trait ScsiDevice: Send {
    /// Runs the command in `cdb`, and returns its response, which has at most `max_bytes` bytes.
    fn execute(&mut self, cdb: &[u8], max_bytes: usize) -> Result<Vec<u8>, ScsiError>;
}

/// A command descriptor block.
pub(crate) trait Command: for<'a> BinWrite<Args<'a> = ()> + WriteEndian {
    /// Returns the greatest number of bytes that the command asks the drive for.
    fn response_bytes(&self) -> usize;
}

/// The reason why a command has failed.
#[derive(Debug)]
pub(crate) enum ScsiError {
    /// The drive has rejected the command, or could not carry it out.
    Sense(Sense),
    /// The command did not reach the drive, or got no proper response.
    System(io::Error),
}

impl fmt::Display for ScsiError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sense(sense) => sense.fmt(f),
            Self::System(error) => error.fmt(f),
        }
    }
}

/// Sends a command once, and returns its response.
fn send(drive: &mut dyn ScsiDevice, command: &impl Command) -> Result<Vec<u8>, ScsiError> {
    drive.execute(&field::to_bytes(command), command.response_bytes())
}

/// Sends a command that asks for information, and returns its response.
///
/// The command is repeated after a UNIT ATTENTION, with which the drive only announces that it was
/// reset or has a new medium.
pub(crate) fn query(
    drive: &mut dyn ScsiDevice,
    command: &impl Command,
) -> Result<Vec<u8>, ScsiError> {
    for _ in 0..MAX_UNIT_ATTENTIONS {
        match send(drive, command) {
            Err(ScsiError::Sense(sense)) if sense.key == SenseKey::UNIT_ATTENTION => {}
            result => return result,
        }
    }
    Err(ScsiError::Sense(Sense { key: SenseKey::UNIT_ATTENTION, code: 0, qualifier: 0 }))
}

/// Sends a command that reads sectors, once. Fails unless all the bytes that it asks for arrive.
pub(crate) fn read_exact(
    drive: &mut dyn ScsiDevice,
    command: &impl Command,
) -> Result<Vec<u8>, ScsiError> {
    let response = send(drive, command)?;
    let expected = command.response_bytes();
    if response.len() != expected {
        let message = format!("the drive gave {} of {expected} bytes", response.len());
        return Err(ScsiError::System(io::Error::other(message)));
    }
    Ok(response)
}
