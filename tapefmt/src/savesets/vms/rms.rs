//! The record attributes that RMS, the record layer of VMS, keeps in a file's header.

use binrw::BinRead;
use unspool_core::{Entry, RecordFormat};

use super::header::DISK_BLOCK_BYTES;

/// How a file is divided into records.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RmsFormat {
    Undefined,
    Fixed,
    /// Each record follows a word with its length.
    Variable,
    /// Like `Variable`, with a control area of a fixed size at the start of each record.
    VariableWithControl,
    /// This and the next two are text that has its own line ends.
    Stream,
    StreamLf,
    StreamCr,
}

impl RmsFormat {
    /// Returns the abbreviation that VMS uses.
    fn name(self) -> &'static str {
        match self {
            Self::Undefined => "UDF",
            Self::Fixed => "FIX",
            Self::Variable => "VAR",
            Self::VariableWithControl => "VFC",
            Self::Stream => "STM",
            Self::StreamLf => "STMLF",
            Self::StreamCr => "STMCR",
        }
    }
}

/// A bit in a file's record flags.
#[derive(Clone, Copy)]
pub(super) enum RecordFlag {
    /// The first character of each record is Fortran's carriage control.
    Fortran = 0x01,
    /// Each record is a line.
    CarriageReturn = 0x02,
    /// The control area of each record holds its carriage control.
    Print = 0x04,
    /// No record crosses from one disk block into the next.
    NoSpan = 0x08,
}

impl RecordFlag {
    const ALL: [Self; 4] = [Self::Fortran, Self::CarriageReturn, Self::Print, Self::NoSpan];

    /// Returns the name that the `record_attributes` attribute shows.
    fn name(self) -> &'static str {
        match self {
            Self::Fortran => "fortran",
            Self::CarriageReturn => "carriage-return",
            Self::Print => "print",
            Self::NoSpan => "no-span",
        }
    }
}

/// The record attributes of a file, which also give its size.
#[derive(BinRead, Clone, Copy, Default)]
#[br(little)]
pub(super) struct RecordAttributes {
    /// The organization in the high four bits, and the record format in the low four.
    rtype: u8,
    /// The [`RecordFlag`] bits.
    rattrib: u8,
    /// The length of a record.
    pub rsize: u16,
    _hiblk: u32,
    /// The disk block that holds the end of the file, from 1, with its more significant half first.
    efblk: [u16; 2],
    /// The first free byte in that block.
    ffbyte: u16,
    _bktsize: u8,
    /// The size of each record's control area.
    vfcsize: u8,
    /// The length of the longest record.
    maxrec: u16,
}

impl RecordAttributes {
    /// The size of a control area whose size is given as zero.
    const DEFAULT_CONTROL_BYTES: usize = 2;

    /// Returns the record format. An unknown one counts as undefined.
    pub fn format(&self) -> RmsFormat {
        match self.rtype & 0xF {
            1 => RmsFormat::Fixed,
            2 => RmsFormat::Variable,
            3 => RmsFormat::VariableWithControl,
            4 => RmsFormat::Stream,
            5 => RmsFormat::StreamLf,
            6 => RmsFormat::StreamCr,
            _ => RmsFormat::Undefined,
        }
    }

    /// Whether the records simply follow one another, as they do not in an indexed file.
    pub fn is_sequential(&self) -> bool {
        self.rtype >> 4 == 0
    }

    /// Whether `flag` is set for the file.
    pub fn has_flag(&self, flag: RecordFlag) -> bool {
        self.rattrib & flag as u8 != 0
    }

    /// Whether the records are meant to be printed. Any bit but `NoSpan` counts as saying so,
    /// including the four high bits, for which [`RecordFlag`] defines no meaning.
    pub fn has_carriage_control(&self) -> bool {
        self.rattrib & !(RecordFlag::NoSpan as u8) != 0
    }

    /// Returns how many bytes at the start of each record are a control area, and not text.
    pub fn control_size(&self) -> usize {
        match self.format() {
            RmsFormat::VariableWithControl if self.vfcsize == 0 => Self::DEFAULT_CONTROL_BYTES,
            RmsFormat::VariableWithControl => self.vfcsize.into(),
            _ => 0,
        }
    }

    /// Returns the size of the file in bytes.
    pub fn file_size(&self) -> u64 {
        let [high, low] = self.efblk;
        let end_block = u64::from(high) << 16 | u64::from(low);
        if end_block == 0 {
            return 0;
        }
        (end_block - 1) * DISK_BLOCK_BYTES as u64 + u64::from(self.ffbyte)
    }

    /// Sets the record format of `entry`, and the attributes that go with it.
    pub fn describe(&self, entry: &mut Entry) {
        let record_length = if self.rsize > 0 { self.rsize } else { self.maxrec };
        let format = RecordFormat::new(self.format().name(), record_length.into(), 0);
        entry.record_format = Some(format);

        let organization = match self.rtype >> 4 {
            0 => "sequential",
            1 => "relative",
            2 => "indexed",
            _ => "other",
        };
        entry.set_attribute("organization", organization);

        let flags = RecordFlag::ALL.into_iter().filter(|&flag| self.has_flag(flag));
        let flag_names: Vec<_> = flags.map(RecordFlag::name).collect();
        entry.set_attribute("record_attributes", flag_names.join(","));
    }
}
