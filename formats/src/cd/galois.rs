//! Arithmetic in GF(2⁸), the finite field on which a sector's Reed-Solomon codes are built.
//!
//! An element is a byte, and adding two is their exclusive or. Every element but zero is a power of
//! α, which is the byte 2. So multiplying comes down to adding logarithms.

/// The low eight bits of the field's polynomial, x⁸ + x⁴ + x³ + x² + 1.
pub(super) const POLYNOMIAL: u8 = 0x1D;

/// The number of elements other than zero. α to this power is 1 again.
const ORDER: usize = 255;

struct Tables {
    /// α to the power of each index.
    powers: [u8; ORDER],
    /// The logarithm of each index but zero.
    logarithms: [u8; 256],
}

static TABLES: Tables = {
    let mut tables = Tables { powers: [1; ORDER], logarithms: [0; 256] };
    let mut exponent = 1;
    while exponent < ORDER {
        let power = times_alpha(tables.powers[exponent - 1]);
        tables.powers[exponent] = power;
        tables.logarithms[power as usize] = exponent as u8;
        exponent += 1;
    }
    tables
};

/// Multiplies by α. It has no branch, so that the compiler can vectorise loops that call it.
pub(super) const fn times_alpha(value: u8) -> u8 {
    (value << 1) ^ (POLYNOMIAL * (value >> 7))
}

/// α to the power of `exponent`.
pub(super) fn power(exponent: usize) -> u8 {
    TABLES.powers[exponent % ORDER]
}

/// The exponent that gives `value`, which must not be zero.
pub(super) fn logarithm(value: u8) -> usize {
    TABLES.logarithms[usize::from(value)].into()
}

/// Multiplies `value` by α to the power of `exponent`.
pub(super) fn times_power(value: u8, exponent: usize) -> u8 {
    if value == 0 { 0 } else { power(logarithm(value) + exponent) }
}

/// Divides `value` by `divisor`, which must not be zero.
pub(super) fn divide(value: u8, divisor: u8) -> u8 {
    times_power(value, ORDER - logarithm(divisor))
}
