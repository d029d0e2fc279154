//! The types of samples, and conversions between them.
//!
//! In memory, samples are always big-endian. They are swapped only when a little-endian file is
//! read or written.

use std::iter;

use binrw::binrw;

unspool_core::keywords! {
    /// The type of a sample, which is the value of one band at one pixel.
    #[non_exhaustive]
    pub enum Sample {
        /// An unsigned byte.
        U8 = "u8",
        /// A signed integer of 16 bits.
        I16 = "i16",
        /// An unsigned integer of 16 bits.
        U16 = "u16",
        /// A signed integer of 32 bits.
        I32 = "i32",
        /// An unsigned integer of 32 bits.
        U32 = "u32",
        /// A signed integer of 64 bits.
        I64 = "i64",
        /// An unsigned integer of 64 bits.
        U64 = "u64",
        /// An IEEE 754 number of 32 bits.
        F32 = "f32",
        /// An IEEE 754 number of 64 bits.
        F64 = "f64",
    }
}

unspool_core::keywords! {
    /// The order of the bytes of a sample.
    #[non_exhaustive]
    pub enum ByteOrder {
        /// The most significant byte comes first.
        Big = "big",
        /// The least significant byte comes first.
        Little = "little",
    }
}

/// How the bits of a sample are interpreted.
///
/// The values are those of TIFF's `SampleFormat` field. The labels of IDAM and pools use them too.
#[binrw]
#[brw(repr = u8)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SampleKind {
    Unsigned = 1,
    Signed = 2,
    Float = 3,
}

impl Sample {
    /// Returns the size of one sample in bytes.
    pub fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }

    /// Returns whether the type is unsigned, signed or floating-point.
    pub(super) fn kind(self) -> SampleKind {
        match self {
            Self::U8 | Self::U16 | Self::U32 | Self::U64 => SampleKind::Unsigned,
            Self::I16 | Self::I32 | Self::I64 => SampleKind::Signed,
            Self::F32 | Self::F64 => SampleKind::Float,
        }
    }

    /// Returns the type that has this kind and this size in bytes, if there is one.
    pub(super) fn from_kind(kind: SampleKind, bytes: usize) -> Option<Self> {
        Self::ALL.iter().copied().find(|sample| sample.kind() == kind && sample.bytes() == bytes)
    }

    /// Returns the value of one big-endian sample.
    pub(super) fn value(self, bytes: &[u8]) -> f64 {
        let mut bits = 0_u64;
        for &byte in bytes {
            bits = (bits << 8) | u64::from(byte);
        }
        match self.kind() {
            SampleKind::Unsigned => bits as f64,
            SampleKind::Signed => {
                // Shifting up and back down extends the sign.
                let unused_bits = 64 - 8 * bytes.len();
                ((bits << unused_bits).cast_signed() >> unused_bits) as f64
            }
            SampleKind::Float if self == Self::F32 => f32::from_bits(bits as u32).into(),
            SampleKind::Float => f64::from_bits(bits),
        }
    }

    /// Converts big-endian `samples` of this type to the type `wider`, which is of the same kind.
    pub(super) fn widen(self, samples: &[u8], wider: Self) -> Vec<u8> {
        if wider == self {
            return samples.to_vec();
        }
        let mut widened = Vec::with_capacity(samples.len() / self.bytes() * wider.bytes());
        for sample in samples.chunks(self.bytes()) {
            if self.kind() == SampleKind::Float {
                // The only wider floating-point type is `F64`.
                widened.extend(self.value(sample).to_be_bytes());
            } else {
                let is_negative = self.kind() == SampleKind::Signed && sample[0].cast_signed() < 0;
                let fill = if is_negative { 0xFF } else { 0 };
                widened.extend(iter::repeat_n(fill, wider.bytes() - self.bytes()));
                widened.extend_from_slice(sample);
            }
        }
        widened
    }

    /// Converts `samples` from either byte order to the other.
    pub(super) fn swap_bytes(self, samples: &mut [u8]) {
        if self.bytes() == 1 {
            return;
        }
        for sample in samples.chunks_mut(self.bytes()) {
            sample.reverse();
        }
    }
}
