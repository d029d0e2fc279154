//! The syndromes of all the words of P or Q at once, in vector registers.
//!
//! Each word has a lane. A step takes the next symbol of every word: it is added to the sum, and to the
//! weighted sum once that has been multiplied by α.

use super::parity::{COLUMNS, Code, ROWS};
use super::{ADDRESS, RAW};

/// P has 86 words and Q 52. The lanes beyond those hold nothing of meaning.
const LANES: usize = 96;
const Q_LANES: usize = 64;

/// For each word, its sum, and its sum weighted by falling powers of α. Both are zero if it is sound.
pub(crate) struct Syndromes {
    pub sums: [u8; LANES],
    pub weighted: [u8; LANES],
}

impl Syndromes {
    pub fn of(code: Code, sector: &[u8; RAW]) -> Self {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            #[expect(unsafe_code, reason = "the processor has just said that it has AVX2")]
            return unsafe { avx2::syndromes(code, sector) };
        }
        Self::portable(code, sector)
    }

    /// The compiler makes of this what vector instructions every processor of the target has.
    fn portable(code: Code, sector: &[u8; RAW]) -> Self {
        let mut this = Self { sums: [0; _], weighted: [0; _] };
        let mut step = |symbols: &[u8]| {
            for ((sum, weighted), symbol) in
                this.sums.iter_mut().zip(&mut this.weighted).zip(symbols)
            {
                (*sum, *weighted) = (*sum ^ symbol, super::parity::times_alpha(*weighted) ^ symbol);
            }
        };
        match code {
            Code::P => (0..ROWS).for_each(|row| step(p_symbols(sector, row))),
            Code::Q => q_symbols(sector).iter().for_each(|symbols| step(symbols)),
        }
        this
    }
}

/// A row has one symbol of each word of P.
fn p_symbols(sector: &[u8; RAW], row: usize) -> &[u8] {
    &sector[ADDRESS.start + 2 * COLUMNS * row..][..LANES]
}

/// For each step of Q, where the 16-bit word is that each diagonal has in that column.
static DIAGONALS: [[u16; ROWS]; COLUMNS] = {
    let (mut offsets, mut index) = ([[0; ROWS]; COLUMNS], 0);
    while index < COLUMNS * ROWS {
        let (column, diagonal) = (index / ROWS, index % ROWS);
        offsets[column][diagonal] =
            (ADDRESS.start + 2 * ((diagonal + column) % ROWS * COLUMNS + column)) as u16;
        index += 1;
    }
    offsets
};

/// Each column, turned so that its diagonals are in order, has one symbol of each word of Q. Its parity follows.
#[inline(always)]
fn q_symbols(sector: &[u8; RAW]) -> [[u8; Q_LANES]; COLUMNS + 2] {
    let mut symbols = [[0; Q_LANES]; COLUMNS + 2];
    for (symbols, offsets) in symbols.iter_mut().zip(&DIAGONALS) {
        for (word, &at) in symbols.as_chunks_mut::<2>().0.iter_mut().zip(offsets) {
            word.copy_from_slice(&sector[usize::from(at)..][..2]);
        }
    }
    let parity = sector[ADDRESS.start + 2 * COLUMNS * ROWS..].chunks(2 * ROWS);
    symbols[COLUMNS..]
        .iter_mut()
        .zip(parity)
        .for_each(|(symbols, parity)| symbols[..2 * ROWS].copy_from_slice(parity));
    symbols
}

#[cfg(target_arch = "x86_64")]
#[expect(unsafe_code, reason = "loads and stores of vectors take pointers")]
mod avx2 {
    use std::arch::x86_64::{
        __m256i, _mm256_add_epi8, _mm256_and_si256, _mm256_cmpgt_epi8, _mm256_loadu_si256,
        _mm256_set1_epi8, _mm256_setzero_si256, _mm256_storeu_si256, _mm256_xor_si256,
    };

    use super::{Code, LANES, Q_LANES, RAW, ROWS, Syndromes, p_symbols, q_symbols};

    const VECTOR: usize = size_of::<__m256i>();

    #[target_feature(enable = "avx2")]
    pub fn syndromes(code: Code, sector: &[u8; RAW]) -> Syndromes {
        match code {
            Code::P => {
                accumulate::<{ LANES / VECTOR }>((0..ROWS).map(|row| p_symbols(sector, row)))
            }
            Code::Q => accumulate::<{ Q_LANES / VECTOR }>(
                q_symbols(sector).iter().map(|symbols| &symbols[..]),
            ),
        }
    }

    #[target_feature(enable = "avx2")]
    fn accumulate<'s, const VECTORS: usize>(steps: impl Iterator<Item = &'s [u8]>) -> Syndromes {
        let (zero, polynomial) = (_mm256_setzero_si256(), _mm256_set1_epi8(0x1D));
        let (mut sums, mut weighted) = ([zero; VECTORS], [zero; VECTORS]);
        for symbols in steps {
            for (index, bytes) in symbols.as_chunks::<VECTOR>().0[..VECTORS].iter().enumerate() {
                // SAFETY: `bytes` is as long as a vector, and the load needs no alignment.
                let symbols = unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) };
                let carries =
                    _mm256_and_si256(_mm256_cmpgt_epi8(zero, weighted[index]), polynomial);
                weighted[index] = _mm256_xor_si256(
                    _mm256_add_epi8(weighted[index], weighted[index]),
                    _mm256_xor_si256(carries, symbols),
                );
                sums[index] = _mm256_xor_si256(sums[index], symbols);
            }
        }
        let mut all = Syndromes { sums: [0; _], weighted: [0; _] };
        for (lanes, vectors) in [(&mut all.sums, sums), (&mut all.weighted, weighted)] {
            for (bytes, vector) in lanes.as_chunks_mut::<VECTOR>().0.iter_mut().zip(vectors) {
                // SAFETY: as for the load.
                unsafe { _mm256_storeu_si256(bytes.as_mut_ptr().cast(), vector) };
            }
        }
        all
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::super::parity::times_alpha;
    use super::*;

    proptest! {
        #![proptest_config(Config { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn every_kernel_gives_what_one_word_at_a_time_gives(sector in prop::collection::vec(any::<u8>(), RAW)) {
            let sector: [u8; RAW] = sector.try_into().unwrap();
            for code in [Code::P, Code::Q] {
                for found in [Syndromes::of(code, &sector), Syndromes::portable(code, &sector)] {
                    for (lane, word) in code.codewords().iter().enumerate() {
                        let scalar = word.iter().fold((0, 0), |(sum, weighted), &at| (sum ^ sector[at], times_alpha(weighted) ^ sector[at]));
                        prop_assert_eq!((found.sums[lane], found.weighted[lane]), scalar);
                    }
                }
            }
        }
    }
}
