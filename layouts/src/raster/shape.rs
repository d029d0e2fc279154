//! The size of a raster, and what its samples are.

use binrw::binrw;
use serde::Serialize;
use unspool_core::invalid_argument;
use unspool_core::{Error, ErrorKind, Result, limits};

unspool_core::keywords! {
    /// What one band has for one pixel.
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

/// The numbers are those of TIFF's `SampleFormat`, which our labels use too.
#[binrw]
#[brw(repr = u8)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Unsigned = 1,
    Signed = 2,
    Float = 3,
}

impl Sample {
    /// How many bytes it has.
    pub fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }

    pub(super) fn kind(self) -> Kind {
        match self {
            Self::U8 | Self::U16 | Self::U32 | Self::U64 => Kind::Unsigned,
            Self::I16 | Self::I32 | Self::I64 => Kind::Signed,
            Self::F32 | Self::F64 => Kind::Float,
        }
    }

    pub(super) fn of(kind: Kind, bytes: usize) -> Option<Self> {
        Self::ALL.iter().copied().find(|sample| (sample.kind(), sample.bytes()) == (kind, bytes))
    }

    /// The value of one sample, whose most significant byte is first.
    pub(super) fn value(self, bytes: &[u8]) -> f64 {
        let bits = bytes.iter().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
        let unused = 64 - 8 * bytes.len();
        match self {
            Self::F32 => f32::from_bits(bits as u32).into(),
            Self::F64 => f64::from_bits(bits),
            _ if self.kind() == Kind::Signed => ((bits << unused).cast_signed() >> unused) as f64,
            _ => bits as f64,
        }
    }

    /// The same values as samples of a `wider` type of this kind.
    pub(super) fn widen(self, samples: &[u8], wider: Self) -> Vec<u8> {
        if wider == self {
            return samples.to_vec();
        }
        let mut wide = Vec::with_capacity(samples.len() / self.bytes() * wider.bytes());
        for sample in samples.chunks(self.bytes()) {
            if self.kind() == Kind::Float {
                wide.extend(self.value(sample).to_be_bytes());
            } else {
                let fill = if self.kind() == Kind::Signed && sample[0] >= 0x80 { 0xFF } else { 0 };
                wide.extend(
                    std::iter::repeat_n(fill, wider.bytes() - self.bytes())
                        .chain(sample.iter().copied()),
                );
            }
        }
        wide
    }

    /// Turns samples from one byte order into the other.
    pub(super) fn swap(self, samples: &mut [u8]) {
        if self.bytes() > 1 {
            samples.chunks_mut(self.bytes()).for_each(<[u8]>::reverse);
        }
    }
}

/// The lines or the pixels that a raster has, by their numbers in the image that it came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Axis {
    /// The number of the first.
    pub first: u32,
    /// How many there are.
    pub count: u32,
    /// How far apart their numbers are: the skip factor.
    pub step: u32,
}

impl Axis {
    pub(super) fn from_fields([first, count, step]: [u32; 3]) -> Self {
        Self { first, count, step }
    }

    pub(super) fn fields(self) -> [u32; 3] {
        [self.first, self.count, self.step]
    }

    /// The numbers, in order.
    pub fn numbers(self) -> impl Iterator<Item = u32> {
        (0..self.count).map(move |index| self.number(index as usize))
    }

    pub(super) fn number(self, index: usize) -> u32 {
        self.first + index as u32 * self.step
    }

    /// Where the line or pixel with this number is.
    pub(super) fn index(self, number: u32, noun: &str) -> Result<usize> {
        let distance = number
            .checked_sub(self.first)
            .filter(|distance| distance % self.step == 0 && distance / self.step < self.count);
        distance.map(|distance| (distance / self.step) as usize).ok_or_else(|| {
            invalid_argument(format!("it has no {noun} {number}; its {noun}s are {self}"))
        })
    }
}

impl std::fmt::Display for Axis {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} to {}", self.first, self.number(self.count as usize - 1))?;
        if self.step > 1 { write!(f, " in steps of {}", self.step) } else { Ok(()) }
    }
}

/// The size of a raster, and the numbers that its parts go by.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Shape {
    /// The numbers of its bands. Those of a volume are its slices.
    pub bands: Vec<u32>,
    /// Its lines.
    pub lines: Axis,
    /// The pixels of each line.
    pub pixels: Axis,
    /// What its samples are.
    pub sample: Sample,
}

pub(super) const MAX_BANDS: usize = u16::MAX as usize;

impl Shape {
    /// The bytes of one band of one line.
    pub(super) fn channel_line_bytes(&self) -> u64 {
        u64::from(self.pixels.count) * self.sample.bytes() as u64
    }

    pub(super) fn line_bytes(&self) -> u64 {
        self.channel_line_bytes() * self.bands.len() as u64
    }

    pub(super) fn bytes(&self) -> u64 {
        self.line_bytes() * u64::from(self.lines.count)
    }

    /// Refuses a shape that is empty or beyond the limits. All arithmetic on shapes relies on this.
    pub(super) fn checked(self) -> Result<Self> {
        let fits = |axis: Axis| {
            axis.count
                .checked_sub(1)
                .and_then(|last| last.checked_mul(axis.step)?.checked_add(axis.first))
                .is_some()
                && axis.step > 0
        };
        if self.bands.is_empty() || !fits(self.lines) || !fits(self.pixels) {
            return Err(Error::new(
                ErrorKind::Malformed,
                "a raster has at least one band, line and pixel, whose numbers fit 32 bits",
            ));
        }
        if self.bands.len() > MAX_BANDS || self.line_bytes() > limits::MAX_RASTER_LINE_BYTES {
            let message = format!(
                "a raster may have {MAX_BANDS} bands, and {} MiB in a line with all of them",
                limits::MAX_RASTER_LINE_BYTES >> 20
            );
            return Err(Error::new(ErrorKind::Limit, message));
        }
        Ok(self)
    }
}
