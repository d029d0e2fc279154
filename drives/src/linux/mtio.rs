//! The ioctls of the `st` tape driver. The names are those of `<linux/mtio.h>`.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_long, c_short};
use std::fs::File;
use std::io;

use rustix::ioctl::{Getter, Opcode, Setter, ioctl, opcode};

use crate::device::{TapeOperation, TapeStatus};

/// The ioctl that carries out an operation.
const MTIOCTOP: Opcode = opcode::write::<MtOp>(b'm', 1);
/// The ioctl that gets the status of the drive.
const MTIOCGET: Opcode = opcode::read::<MtGet>(b'm', 2);
/// The ioctl that gets the position of the tape.
const MTIOCPOS: Opcode = opcode::read::<c_long>(b'm', 3);

/// Spaces forward over tape marks.
const MTFSF: c_short = 1;
/// Spaces forward over blocks.
const MTFSR: c_short = 3;
/// Spaces back over blocks.
const MTBSR: c_short = 4;
/// Writes tape marks.
const MTWEOF: c_short = 5;
/// Rewinds the tape.
const MTREW: c_short = 6;
/// Rewinds the tape, and takes the drive offline.
const MTOFFL: c_short = 7;
/// Sets the block size.
const MTSETBLK: c_short = 20;

/// The head is at the end of the tape.
const GMT_EOT: c_long = 0x2000_0000;
/// The head is at the end of the data.
const GMT_EOD: c_long = 0x0800_0000;
/// The tape is write-protected.
const GMT_WR_PROT: c_long = 0x0400_0000;
/// The drive has a tape, and is ready.
const GMT_ONLINE: c_long = 0x0100_0000;
/// The door is open, which means that the drive has no tape.
const GMT_DR_OPEN: c_long = 0x0004_0000;

/// The bits of [`MtGet::mt_dsreg`] that hold the block size.
const MT_ST_BLKSIZE_MASK: u32 = 0x00FF_FFFF;

/// The kernel's `struct mtop`, which is an operation and its count.
#[repr(C)]
struct MtOp {
    mt_op: c_short,
    mt_count: c_int,
}

/// The kernel's `struct mtget`, which is the status of a drive.
#[repr(C)]
struct MtGet {
    _mt_type: c_long,
    _mt_resid: c_long,
    /// The density code and the block size.
    mt_dsreg: c_long,
    /// The `GMT_` flags.
    mt_gstat: c_long,
    _mt_erreg: c_long,
    _mt_fileno: c_int,
    _mt_blkno: c_int,
}

/// Makes the drive carry out an operation.
pub(super) fn operate(drive: &File, operation: TapeOperation) -> io::Result<()> {
    let request = |mt_op, count: u32| MtOp { mt_op, mt_count: count.cast_signed() };
    let request = match operation {
        TapeOperation::ForwardMarks(count) => request(MTFSF, count),
        TapeOperation::ForwardBlocks(count) => request(MTFSR, count),
        TapeOperation::BackBlock => request(MTBSR, 1),
        TapeOperation::WriteMark => request(MTWEOF, 1),
        TapeOperation::Rewind => request(MTREW, 1),
        TapeOperation::Unload => request(MTOFFL, 1),
        TapeOperation::SetBlockSize(bytes) => request(MTSETBLK, bytes),
    };
    // SAFETY: MTIOCTOP reads one `struct mtop`, which `MtOp` mirrors.
    unsafe { ioctl(drive, Setter::<MTIOCTOP, MtOp>::new(request)) }?;
    Ok(())
}

/// Returns the status of the drive.
pub(super) fn status(drive: &File) -> io::Result<TapeStatus> {
    // SAFETY: MTIOCGET fills one `struct mtget`, which `MtGet` mirrors.
    let status = unsafe { ioctl(drive, Getter::<MTIOCGET, MtGet>::new()) }?;
    let has_flag = |flag: c_long| status.mt_gstat & flag != 0;
    Ok(TapeStatus {
        is_empty: has_flag(GMT_DR_OPEN),
        is_online: has_flag(GMT_ONLINE),
        is_write_protected: has_flag(GMT_WR_PROT),
        is_at_end: has_flag(GMT_EOT) || has_flag(GMT_EOD),
        block_size: status.mt_dsreg as u32 & MT_ST_BLKSIZE_MASK,
    })
}

/// Returns the number of blocks and tape marks before the head, if the drive can tell.
pub(super) fn position(drive: &File) -> Option<u64> {
    // SAFETY: MTIOCPOS fills one `struct mtpos`, which consists of one `long`.
    let position = unsafe { ioctl(drive, Getter::<MTIOCPOS, c_long>::new()) }.ok()?;
    u64::try_from(position).ok()
}
