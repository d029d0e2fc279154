//! The calls into the drivers, with the structures of `<linux/mtio.h>` and `<scsi/sg.h>`.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_long, c_short, c_uint, c_void};
use std::fs::File;
use std::{io, ptr};

use rustix::ioctl::{Getter, NoArg, Opcode, Setter, Updater, ioctl, opcode};

use crate::device::{Operation, TapeStatus};
use crate::scsi::{Failure, RECOVERED};

#[repr(C)]
struct MtOp {
    operation: c_short,
    count: c_int,
}

#[repr(C)]
struct MtGet {
    _kind: c_long,
    _residue: c_long,
    density_and_size: c_long,
    flags: c_long,
    _errors: c_long,
    _file: c_int,
    _block: c_int,
}

#[repr(C)]
struct SgIo {
    interface: c_int,
    direction: c_int,
    command_length: u8,
    sense_room: u8,
    _vectors: u16,
    data_length: c_uint,
    data: *mut u8,
    command: *const u8,
    sense: *mut u8,
    milliseconds: c_uint,
    _flags: c_uint,
    _id: c_int,
    _user: *mut c_void,
    status: u8,
    _masked_status: u8,
    _message_status: u8,
    sense_length: u8,
    host_status: u16,
    _driver_status: u16,
    residue: c_int,
    _duration: c_uint,
    _info: c_uint,
}

const MTIOCTOP: Opcode = opcode::write::<MtOp>(b'm', 1);
const MTIOCGET: Opcode = opcode::read::<MtGet>(b'm', 2);
const MTIOCPOS: Opcode = opcode::read::<c_long>(b'm', 3);
const SG_IO: Opcode = 0x2285;
const CDROMEJECT: Opcode = 0x5309;

pub(super) fn operate(drive: &File, operation: Operation) -> io::Result<()> {
    let (operation, count) = match operation {
        Operation::ForwardMarks(count) => (1, count),
        Operation::ForwardBlocks(count) => (3, count),
        Operation::BackBlock => (4, 1),
        Operation::WriteMark => (5, 1),
        Operation::Rewind => (6, 1),
        Operation::Unload => (7, 1),
        Operation::BlockSize(bytes) => (20, bytes),
    };
    // SAFETY: MTIOCTOP reads one `struct mtop`, which `MtOp` mirrors.
    Ok(unsafe {
        ioctl(drive, Setter::<MTIOCTOP, _>::new(MtOp { operation, count: count.cast_signed() }))
    }?)
}

pub(super) fn status(drive: &File) -> io::Result<TapeStatus> {
    // SAFETY: MTIOCGET fills one `struct mtget`, which `MtGet` mirrors.
    let got = unsafe { ioctl(drive, Getter::<MTIOCGET, MtGet>::new()) }?;
    let has = |flags: c_long| got.flags & flags != 0;
    Ok(TapeStatus {
        is_empty: has(0x0004_0000),
        is_online: has(0x0100_0000),
        is_protected: has(0x0400_0000),
        is_at_end: has(0x2000_0000 | 0x0800_0000),
        block_size: got.density_and_size as u32 & 0xFF_FFFF,
    })
}

pub(super) fn position(drive: &File) -> Option<u64> {
    // SAFETY: MTIOCPOS fills one `struct mtpos`, which is a `long`.
    unsafe { ioctl(drive, Getter::<MTIOCPOS, c_long>::new()) }.ok()?.try_into().ok()
}

pub(super) fn eject(drive: &File) -> io::Result<()> {
    // SAFETY: CDROMEJECT takes no argument.
    Ok(unsafe { ioctl(drive, NoArg::<CDROMEJECT>::new()) }?)
}

pub(super) fn command(drive: &File, block: &[u8], length: usize) -> Result<Vec<u8>, Failure> {
    const NO_DATA: c_int = -1;
    const FROM_DEVICE: c_int = -3;
    let (mut data, mut sense) = (vec![0; length], [0; 64]);
    let mut request = SgIo {
        interface: b'S'.into(),
        direction: if length == 0 { NO_DATA } else { FROM_DEVICE },
        command_length: block.len() as u8,
        sense_room: sense.len() as u8,
        _vectors: 0,
        data_length: length as c_uint,
        data: data.as_mut_ptr(),
        command: block.as_ptr(),
        sense: sense.as_mut_ptr(),
        milliseconds: 120_000,
        _flags: 0,
        _id: 0,
        _user: ptr::null_mut(),
        status: 0,
        _masked_status: 0,
        _message_status: 0,
        sense_length: 0,
        host_status: 0,
        _driver_status: 0,
        residue: 0,
        _duration: 0,
        _info: 0,
    };
    // SAFETY: SG_IO updates one `sg_io_hdr`, which `SgIo` mirrors. Its three buffers outlive the call, and
    // have the lengths that it states.
    unsafe { ioctl(drive, Updater::<SG_IO, _>::new(&mut request)) }
        .map_err(|error| Failure::System(error.into()))?;
    match (
        request.status,
        request.host_status,
        Failure::of_sense(&sense[..sense.len().min(request.sense_length.into())]),
    ) {
        (0, 0, _) | (_, 0, Failure::Sense(RECOVERED, _)) => {
            data.truncate(length.saturating_sub(request.residue.max(0) as usize));
            Ok(data)
        }
        (_, 0, failure) => Err(failure),
        (_, host, _) => Err(Failure::System(io::Error::other(format!(
            "the host adapter reports status {host}"
        )))),
    }
}
