//! The `SG_IO` ioctl, which sends a SCSI command to a drive. The names are those of `<scsi/sg.h>`.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_uint, c_void};
use std::fs::File;
use std::{io, ptr};

use rustix::ioctl::{Opcode, Updater, ioctl};

use crate::scsi::ScsiError;
use crate::scsi::sense::{Sense, SenseKey};

/// The ioctl that runs a command, and waits for its end.
const SG_IO: Opcode = 0x2285;
/// The value that marks a request as an `sg_io_hdr`.
const SG_INTERFACE_ID: c_int = b'S' as c_int;
/// The direction of a command that transfers no data.
const SG_DXFER_NONE: c_int = -1;
/// The direction of a command that gets data from the drive.
const SG_DXFER_FROM_DEV: c_int = -3;
/// The status with which the drive says that a command has succeeded.
const STATUS_GOOD: u8 = 0;
/// The status with which the host adapter says that it had no trouble.
const HOST_STATUS_OK: u16 = 0;

/// How long a drive may take over one command.
const TIMEOUT_MILLISECONDS: c_uint = 120_000;
/// The size of the buffer for sense data.
const SENSE_BUFFER_BYTES: usize = 64;

/// The kernel's `sg_io_hdr`. The caller fills in the fields before `status`, and the kernel the
/// rest.
#[repr(C)]
struct SgIoHdr {
    interface_id: c_int,
    dxfer_direction: c_int,
    /// The length of the command at `cmdp`.
    cmd_len: u8,
    /// The size of the buffer at `sbp`.
    mx_sb_len: u8,
    _iovec_count: u16,
    /// The size of the buffer at `dxferp`.
    dxfer_len: c_uint,
    /// The buffer for the response.
    dxferp: *mut u8,
    /// The command descriptor block.
    cmdp: *const u8,
    /// The buffer for sense data.
    sbp: *mut u8,
    /// The time limit in milliseconds.
    timeout: c_uint,
    _flags: c_uint,
    _pack_id: c_int,
    _usr_ptr: *mut c_void,
    /// The drive's status.
    status: u8,
    _masked_status: u8,
    _msg_status: u8,
    /// The number of bytes of sense data that were written.
    sb_len_wr: u8,
    /// The host adapter's status.
    host_status: u16,
    _driver_status: u16,
    /// The number of bytes by which the response is shorter than its buffer.
    resid: c_int,
    _duration: c_uint,
    _info: c_uint,
}

/// Runs the command in `cdb`, and returns its response, which has at most `max_bytes` bytes.
pub(super) fn execute(drive: &File, cdb: &[u8], max_bytes: usize) -> Result<Vec<u8>, ScsiError> {
    let mut response = vec![0; max_bytes];
    let mut sense_buffer = [0; SENSE_BUFFER_BYTES];
    let mut request = SgIoHdr {
        interface_id: SG_INTERFACE_ID,
        dxfer_direction: if max_bytes == 0 { SG_DXFER_NONE } else { SG_DXFER_FROM_DEV },
        cmd_len: cdb.len() as u8,
        mx_sb_len: SENSE_BUFFER_BYTES as u8,
        _iovec_count: 0,
        dxfer_len: max_bytes as c_uint,
        dxferp: response.as_mut_ptr(),
        cmdp: cdb.as_ptr(),
        sbp: sense_buffer.as_mut_ptr(),
        timeout: TIMEOUT_MILLISECONDS,
        _flags: 0,
        _pack_id: 0,
        _usr_ptr: ptr::null_mut(),
        status: 0,
        _masked_status: 0,
        _msg_status: 0,
        sb_len_wr: 0,
        host_status: 0,
        _driver_status: 0,
        resid: 0,
        _duration: 0,
        _info: 0,
    };
    // SAFETY: SG_IO updates one `sg_io_hdr`, which `SgIoHdr` mirrors. The three buffers outlive the
    // call, and have the lengths that the request states.
    unsafe { ioctl(drive, Updater::<SG_IO, SgIoHdr>::new(&mut request)) }
        .map_err(|errno| ScsiError::System(errno.into()))?;

    check_status(&request, &sense_buffer)?;
    let missing_bytes = request.resid.max(0) as usize;
    response.truncate(max_bytes.saturating_sub(missing_bytes));
    Ok(response)
}

/// Fails unless a finished request has succeeded. An error from which the drive has recovered by
/// itself counts as success.
fn check_status(request: &SgIoHdr, sense_buffer: &[u8]) -> Result<(), ScsiError> {
    if request.host_status != HOST_STATUS_OK {
        let message = format!("the host adapter reports status {}", request.host_status);
        return Err(ScsiError::System(io::Error::other(message)));
    }
    if request.status == STATUS_GOOD {
        return Ok(());
    }

    let sense_bytes = sense_buffer.len().min(request.sb_len_wr.into());
    let sense = Sense::parse(&sense_buffer[..sense_bytes]);
    if sense.key == SenseKey::RECOVERED_ERROR {
        return Ok(());
    }
    Err(ScsiError::Sense(sense))
}
