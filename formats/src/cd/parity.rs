//! The P and Q parity of a sector: two Reed-Solomon codes that cross each other.
//!
//! The bytes from the address on are taken as 16-bit words, in rows of 43. P runs down the 43
//! columns, and Q along the 26 diagonals of those rows and of P's own two. The two bytes of a word
//! are coded apart, so P has 86 codewords and Q has 52.
//!
//! A codeword has two parity bytes. They can correct one wrong byte anywhere in it, or two whose
//! places are known. Since every byte is in a codeword of each code, the codes can take turns.

use std::sync::LazyLock;

use unspool_core::field;

use super::galois;
use super::raw::{ADDRESS, RAW_SECTOR_BYTES};
use super::suspects::Suspects;
use super::syndromes::{COLUMNS, ROWS, Syndromes};

/// One of the two codes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Code {
    P,
    Q,
}

/// The offsets in a sector of the bytes of one codeword. The last two are its parity.
type Codeword = Vec<usize>;

/// The two sums that show what is wrong with one codeword. Both are zero if nothing is.
#[derive(Clone, Copy)]
struct Syndrome {
    /// The sum of the bytes. If one byte is wrong, this is its error.
    sum: u8,
    /// The sum of the bytes, each multiplied by α to the power of its distance from the end.
    weighted: u8,
}

impl Syndrome {
    fn is_zero(self) -> bool {
        self.sum == 0 && self.weighted == 0
    }

    /// The index of the wrong byte in a codeword of `length`, if one wrong byte explains the sums.
    fn locate_single_error(self, length: usize) -> Option<usize> {
        if self.sum == 0 || self.weighted == 0 {
            return None;
        }
        let distance_from_end = galois::logarithm(galois::divide(self.weighted, self.sum));
        (length - 1).checked_sub(distance_from_end)
    }
}

impl Code {
    /// The codewords, in the order of the lanes of [`Syndromes`].
    pub fn codewords(self) -> &'static [Codeword] {
        static P: LazyLock<Vec<Codeword>> =
            LazyLock::new(|| (0..COLUMNS).map(column_words).flat_map(split_words).collect());
        static Q: LazyLock<Vec<Codeword>> =
            LazyLock::new(|| (0..ROWS).map(diagonal_words).flat_map(split_words).collect());
        match self {
            Self::P => &P,
            Self::Q => &Q,
        }
    }

    /// Whether every codeword of this code is right.
    pub fn holds(self, sector: &[u8; RAW_SECTOR_BYTES]) -> bool {
        let syndromes = self.all_syndromes(sector);
        let count = self.codewords().len();
        field::is_zero(&syndromes.sums[..count]) && field::is_zero(&syndromes.weighted[..count])
    }

    fn all_syndromes(self, sector: &[u8; RAW_SECTOR_BYTES]) -> Syndromes {
        match self {
            Self::P => Syndromes::of_p(sector),
            Self::Q => Syndromes::of_q(sector),
        }
    }

    /// Each codeword with its syndrome. The codewords of one code share no byte, so correcting one
    /// leaves the syndromes of the others valid.
    fn syndromes(
        self,
        sector: &[u8; RAW_SECTOR_BYTES],
    ) -> impl Iterator<Item = (&'static Codeword, Syndrome)> + use<> {
        let all = self.all_syndromes(sector);
        self.codewords().iter().enumerate().map(move |(lane, codeword)| {
            (codeword, Syndrome { sum: all.sums[lane], weighted: all.weighted[lane] })
        })
    }
}

/// The numbers of the 16-bit words in one column.
fn column_words(column: usize) -> Vec<usize> {
    (0..ROWS).map(|row| row * COLUMNS + column).collect()
}

/// The numbers of the 16-bit words on one diagonal, followed by those of its parity.
fn diagonal_words(diagonal: usize) -> Vec<usize> {
    let mut words = Vec::new();
    for column in 0..COLUMNS {
        let row = (diagonal + column) % ROWS;
        words.push(row * COLUMNS + column);
    }
    let first_parity_word = COLUMNS * ROWS + diagonal;
    words.extend([first_parity_word, first_parity_word + ROWS]);
    words
}

/// Makes two codewords of these 16-bit words: one of their first bytes, and one of their second.
fn split_words(words: Vec<usize>) -> [Codeword; 2] {
    [0, 1].map(|half| words.iter().map(|word| ADDRESS.start + 2 * word + half).collect())
}

/// Computes both parities of a sector, and stores them in it.
pub(super) fn fill_in(sector: &mut [u8; RAW_SECTOR_BYTES]) {
    for code in [Code::P, Code::Q] {
        for (codeword, syndrome) in code.syndromes(sector) {
            let parity_indexes = [codeword.len() - 2, codeword.len() - 1];
            solve_for_two(sector, codeword, syndrome, parity_indexes);
        }
    }
}

/// Makes a codeword right by changing only its bytes at the two `indexes`.
fn solve_for_two(
    sector: &mut [u8; RAW_SECTOR_BYTES],
    codeword: &[usize],
    syndrome: Syndrome,
    indexes: [usize; 2],
) {
    // With errors x and y at the distances i and j from the end, sum = x + y, and
    // weighted = x·αⁱ + y·αʲ. So x = (weighted + sum·αʲ) / (αⁱ + αʲ).
    let [i, j] = indexes.map(|index| codeword.len() - 1 - index);
    let numerator = syndrome.weighted ^ galois::times_power(syndrome.sum, j);
    let x = galois::divide(numerator, galois::power(i) ^ galois::power(j));
    sector[codeword[indexes[0]]] ^= x;
    sector[codeword[indexes[1]]] ^= x ^ syndrome.sum;
}

/// The bytes at which a wrong codeword of P crosses a wrong codeword of Q.
pub(super) fn suspects_at_crossings(sector: &[u8; RAW_SECTOR_BYTES]) -> Suspects {
    let mut suspects = Suspects::ALL;
    for code in [Code::P, Code::Q] {
        for (codeword, syndrome) in code.syndromes(sector) {
            if syndrome.is_zero() {
                suspects.clear(codeword);
            }
        }
    }
    suspects
}

/// Corrects with each code in turn, for as long as that helps. Each correction can bring a codeword
/// of the other code within reach.
///
/// The result may be wrong. Only the EDC can tell.
pub(super) fn correct_sector(
    sector: &mut [u8; RAW_SECTOR_BYTES],
    order: [Code; 2],
    mut suspects: Suspects,
) {
    let mut wrong_two_rounds_ago = usize::MAX;
    let mut wrong_last_round = usize::MAX;
    loop {
        let mut wrong = 0;
        for code in order {
            for (codeword, syndrome) in code.syndromes(sector) {
                if syndrome.is_zero() {
                    suspects.clear(codeword);
                } else {
                    wrong += 1;
                    correct_codeword(sector, codeword, syndrome, &mut suspects);
                }
            }
        }
        // A round that only clears suspects can still prepare the next one. So the work stops only
        // when two rounds have brought no progress.
        if wrong == 0 || wrong >= wrong_two_rounds_ago {
            return;
        }
        wrong_two_rounds_ago = wrong_last_round;
        wrong_last_round = wrong;
    }
}

/// Corrects one wrong byte of a codeword, or two that are suspect, if that is possible.
fn correct_codeword(
    sector: &mut [u8; RAW_SECTOR_BYTES],
    codeword: &[usize],
    syndrome: Syndrome,
    suspects: &mut Suspects,
) {
    let mut suspect_indexes = (0..codeword.len()).filter(|&index| suspects.has(codeword[index]));
    let first = suspect_indexes.next();
    let second = suspect_indexes.next();
    let has_more_than_two = suspect_indexes.next().is_some();

    if let (Some(first), Some(second)) = (first, second)
        && !has_more_than_two
    {
        solve_for_two(sector, codeword, syndrome, [first, second]);
        suspects.clear(codeword);
        return;
    }
    let Some(index) = syndrome.locate_single_error(codeword.len()) else { return };
    if !has_more_than_two {
        sector[codeword[index]] ^= syndrome.sum;
        suspects.clear(codeword);
    } else if suspects.has(codeword[index]) {
        // Among many suspects this guess is too often wrong, so the others stay suspect.
        sector[codeword[index]] ^= syndrome.sum;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    /// Sums one codeword a byte at a time, as the definition does.
    fn plain_syndrome(sector: &[u8; RAW_SECTOR_BYTES], codeword: &[usize]) -> Syndrome {
        let mut syndrome = Syndrome { sum: 0, weighted: 0 };
        for &offset in codeword {
            syndrome.sum ^= sector[offset];
            syndrome.weighted = galois::times_alpha(syndrome.weighted) ^ sector[offset];
        }
        syndrome
    }

    proptest! {
        #![proptest_config(Config {
            cases: 64,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..Config::default()
        })]

        #[test]
        fn every_kernel_gives_what_one_word_at_a_time_gives(
            sector in prop::collection::vec(any::<u8>(), RAW_SECTOR_BYTES),
        ) {
            let sector: [u8; RAW_SECTOR_BYTES] = sector.try_into().unwrap();
            let results = [
                (Code::P, Syndromes::of_p(&sector)),
                (Code::P, Syndromes::portable_p(&sector)),
                (Code::Q, Syndromes::of_q(&sector)),
                (Code::Q, Syndromes::portable_q(&sector)),
            ];
            for (code, found) in results {
                for (lane, codeword) in code.codewords().iter().enumerate() {
                    let expected = plain_syndrome(&sector, codeword);
                    prop_assert_eq!(found.sums[lane], expected.sum);
                    prop_assert_eq!(found.weighted[lane], expected.weighted);
                }
            }
        }
    }
}
