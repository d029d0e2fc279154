//! Computing the syndromes of all the codewords of P or of Q at once, in vector registers.
//!
//! This is the hot loop of `check` on a raw CD image. `parity.rs` explains the codes.
//!
//! Each codeword has one lane, which is one byte of a vector. A step takes the next byte of every
//! codeword. It adds that byte to the lane's sum, and to the lane's weighted sum once that has been
//! multiplied by α.

use super::galois;
use super::raw::{ADDRESS, RAW_SECTOR_BYTES};

/// The 16-bit words in each row of a sector.
pub(super) const COLUMNS: usize = 43;
/// The rows of a sector, including the two that hold P's parity.
pub(super) const ROWS: usize = 26;

/// P's 86 codewords, rounded up to whole vectors. The spare lanes hold nothing of meaning.
const P_LANES: usize = 96;
/// Q's 52 codewords, rounded up to whole vectors.
const Q_LANES: usize = 64;

/// Two sums for each codeword of one code. Both are zero if the codeword is right.
pub(super) struct Syndromes {
    pub sums: [u8; P_LANES],
    /// The sums in which each byte is weighted by a falling power of α.
    pub weighted: [u8; P_LANES],
}

impl Syndromes {
    const ZERO: Self = Self { sums: [0; _], weighted: [0; _] };

    /// The syndromes of P, by the fastest kernel that the processor can run.
    pub fn of_p(sector: &[u8; RAW_SECTOR_BYTES]) -> Self {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            #[expect(unsafe_code, reason = "the processor has just said that it has AVX2")]
            return unsafe { avx2::p_syndromes(sector) };
        }
        Self::portable_p(sector)
    }

    /// The syndromes of Q, by the fastest kernel that the processor can run.
    pub fn of_q(sector: &[u8; RAW_SECTOR_BYTES]) -> Self {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            #[expect(unsafe_code, reason = "the processor has just said that it has AVX2")]
            return unsafe { avx2::q_syndromes(sector) };
        }
        Self::portable_q(sector)
    }

    /// The syndromes of P, on any processor.
    pub fn portable_p(sector: &[u8; RAW_SECTOR_BYTES]) -> Self {
        let mut syndromes = Self::ZERO;
        for row in 0..ROWS {
            syndromes.add_step(p_step(sector, row));
        }
        syndromes
    }

    /// The syndromes of Q, on any processor.
    pub fn portable_q(sector: &[u8; RAW_SECTOR_BYTES]) -> Self {
        let mut syndromes = Self::ZERO;
        for step in &q_steps(sector) {
            syndromes.add_step(step);
        }
        syndromes
    }

    /// The compiler turns this loop into the vector instructions that the whole target has.
    fn add_step(&mut self, bytes: &[u8]) {
        let lanes = self.sums.iter_mut().zip(&mut self.weighted);
        for ((sum, weighted), byte) in lanes.zip(bytes) {
            *sum ^= byte;
            *weighted = galois::times_alpha(*weighted) ^ byte;
        }
    }
}

/// One step of P. A row of the sector already has one byte of each codeword, in order.
fn p_step(sector: &[u8; RAW_SECTOR_BYTES], row: usize) -> &[u8] {
    &sector[ADDRESS.start + 2 * COLUMNS * row..][..P_LANES]
}

/// For each column, the offset in the sector of the 16-bit word that each diagonal has there.
static DIAGONAL_OFFSETS: [[u16; ROWS]; COLUMNS] = {
    let mut offsets = [[0; ROWS]; COLUMNS];
    let mut index = 0;
    while index < COLUMNS * ROWS {
        let column = index / ROWS;
        let diagonal = index % ROWS;
        let row = (diagonal + column) % ROWS;
        offsets[column][diagonal] = (ADDRESS.start + 2 * (row * COLUMNS + column)) as u16;
        index += 1;
    }
    offsets
};

/// All the steps of Q: each column, rotated so that its diagonals are in order, and then the two
/// rows of Q's parity.
#[inline(always)]
fn q_steps(sector: &[u8; RAW_SECTOR_BYTES]) -> [[u8; Q_LANES]; COLUMNS + 2] {
    let mut steps = [[0; Q_LANES]; COLUMNS + 2];
    for (step, offsets) in steps.iter_mut().zip(&DIAGONAL_OFFSETS) {
        let (words, _) = step.as_chunks_mut::<2>();
        for (word, &offset) in words.iter_mut().zip(offsets) {
            word.copy_from_slice(&sector[usize::from(offset)..][..2]);
        }
    }
    let parity_rows = sector[ADDRESS.start + 2 * COLUMNS * ROWS..].chunks(2 * ROWS);
    for (step, parity) in steps[COLUMNS..].iter_mut().zip(parity_rows) {
        step[..2 * ROWS].copy_from_slice(parity);
    }
    steps
}

#[cfg(target_arch = "x86_64")]
#[expect(unsafe_code, reason = "loads and stores of vectors take pointers")]
mod avx2 {
    use std::arch::x86_64::{
        __m256i, _mm256_add_epi8, _mm256_and_si256, _mm256_cmpgt_epi8, _mm256_loadu_si256,
        _mm256_set1_epi8, _mm256_setzero_si256, _mm256_storeu_si256, _mm256_xor_si256,
    };

    use super::{P_LANES, Q_LANES, RAW_SECTOR_BYTES, ROWS, Syndromes, galois, p_step, q_steps};

    const VECTOR_BYTES: usize = size_of::<__m256i>();

    #[target_feature(enable = "avx2")]
    pub fn p_syndromes(sector: &[u8; RAW_SECTOR_BYTES]) -> Syndromes {
        accumulate::<{ P_LANES / VECTOR_BYTES }>((0..ROWS).map(|row| p_step(sector, row)))
    }

    #[target_feature(enable = "avx2")]
    pub fn q_syndromes(sector: &[u8; RAW_SECTOR_BYTES]) -> Syndromes {
        accumulate::<{ Q_LANES / VECTOR_BYTES }>(q_steps(sector).iter().map(|step| &step[..]))
    }

    /// Sums up `steps`, each of which fills `VECTORS` vectors.
    #[target_feature(enable = "avx2")]
    fn accumulate<'s, const VECTORS: usize>(steps: impl Iterator<Item = &'s [u8]>) -> Syndromes {
        let zero = _mm256_setzero_si256();
        let polynomial = _mm256_set1_epi8(galois::POLYNOMIAL.cast_signed());
        let mut sums = [zero; VECTORS];
        let mut weighted = [zero; VECTORS];
        for step in steps {
            let (vectors, _) = step.as_chunks::<VECTOR_BYTES>();
            for (index, bytes) in vectors[..VECTORS].iter().enumerate() {
                // SAFETY: `bytes` is as long as a vector, and the load needs no alignment.
                let bytes = unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) };
                // To multiply by α, double each lane, and add the polynomial to the lanes whose top
                // bit was set. Those are the lanes that are negative as signed bytes.
                let doubled = _mm256_add_epi8(weighted[index], weighted[index]);
                let overflowed = _mm256_cmpgt_epi8(zero, weighted[index]);
                let reduction = _mm256_and_si256(overflowed, polynomial);
                weighted[index] = _mm256_xor_si256(doubled, _mm256_xor_si256(reduction, bytes));
                sums[index] = _mm256_xor_si256(sums[index], bytes);
            }
        }
        let mut syndromes = Syndromes::ZERO;
        store(&sums, &mut syndromes.sums);
        store(&weighted, &mut syndromes.weighted);
        syndromes
    }

    #[target_feature(enable = "avx2")]
    fn store(vectors: &[__m256i], lanes: &mut [u8; P_LANES]) {
        let (destinations, _) = lanes.as_chunks_mut::<VECTOR_BYTES>();
        for (bytes, &vector) in destinations.iter_mut().zip(vectors) {
            // SAFETY: `bytes` is as long as a vector, and the store needs no alignment.
            unsafe { _mm256_storeu_si256(bytes.as_mut_ptr().cast(), vector) };
        }
    }
}
