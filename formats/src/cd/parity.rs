//! The P and Q parity of a sector: a product of two Reed-Solomon codes with two check symbols each.
//!
//! The bytes from the header on are 16-bit words in rows of 43, and each half of a word is coded
//! apart: P down the 43 columns, then Q along the 26 diagonals of those rows and P's.

use std::sync::LazyLock;

use super::syndromes::Syndromes;
use super::{ADDRESS, RAW, Suspects};
use unspool_core::field;

pub(crate) const COLUMNS: usize = 43;
/// With the two of P's parity.
pub(crate) const ROWS: usize = 26;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Code {
    P,
    Q,
}

/// The offsets of a codeword's symbols in a sector. The last two are its parity.
type Codeword = Vec<usize>;

impl Code {
    pub fn codewords(self) -> &'static [Codeword] {
        static TABLES: LazyLock<[Vec<Codeword>; 2]> = LazyLock::new(|| {
            let column = |column| (0..ROWS).map(|row| COLUMNS * row + column).collect();
            let diagonal = |diagonal| {
                let words =
                    (0..COLUMNS).map(|step| (44 * step + COLUMNS * diagonal) % (COLUMNS * ROWS));
                words.chain([0, ROWS].map(|row| COLUMNS * ROWS + row + diagonal)).collect()
            };
            let halves = |words: Vec<usize>| {
                [0, 1]
                    .map(|half| words.iter().map(|word| ADDRESS.start + 2 * word + half).collect())
            };
            [
                (0..COLUMNS).map(column).flat_map(halves).collect(),
                (0..ROWS).map(diagonal).flat_map(halves).collect(),
            ]
        });
        &TABLES[self as usize]
    }

    pub fn holds(self, sector: &[u8; RAW]) -> bool {
        let (Syndromes { sums, weighted }, words) =
            (Syndromes::of(self, sector), self.codewords().len());
        field::is_zero(&sums[..words]) && field::is_zero(&weighted[..words])
    }

    /// For each word, its sum and its weighted sum.
    fn syndromes(self, sector: &[u8; RAW]) -> impl Iterator<Item = [u8; 2]> + use<> {
        let Syndromes { sums, weighted } = Syndromes::of(self, sector);
        sums.into_iter().zip(weighted).map(<[u8; 2]>::from).take(self.codewords().len())
    }
}

/// Multiplies by α in the field whose polynomial is x⁸ + x⁴ + x³ + x² + 1.
pub(crate) const fn times_alpha(value: u8) -> u8 {
    (value << 1) ^ (0x1D * (value >> 7))
}

/// The powers of α, and the logarithm of each element but zero.
const FIELD: ([u8; 255], [u8; 256]) = {
    let (mut powers, mut logarithms, mut exponent) = ([1; 255], [0; 256], 1);
    while exponent < 255 {
        powers[exponent] = times_alpha(powers[exponent - 1]);
        logarithms[powers[exponent] as usize] = exponent as u8;
        exponent += 1;
    }
    (powers, logarithms)
};

fn power(exponent: usize) -> u8 {
    FIELD.0[exponent % 255]
}

fn logarithm(value: u8) -> usize {
    FIELD.1[usize::from(value)].into()
}

/// Multiplies by a power of α.
fn scale(value: u8, exponent: usize) -> u8 {
    if value == 0 { 0 } else { power(logarithm(value) + exponent) }
}

/// Makes a word sound by changing the two symbols that have these places in it.
fn solve(sector: &mut [u8; RAW], word: &[usize], [sum, weighted]: [u8; 2], places: [usize; 2]) {
    let [first, second] = places.map(|place| word.len() - 1 - place);
    let change =
        scale(weighted ^ scale(sum, second), 255 - logarithm(power(first) ^ power(second)));
    sector[word[places[0]]] ^= change;
    sector[word[places[1]]] ^= change ^ sum;
}

/// Fills in both parities.
pub(crate) fn seal(sector: &mut [u8; RAW]) {
    for code in [Code::P, Code::Q] {
        for (word, syndromes) in code.codewords().iter().zip(code.syndromes(sector)) {
            solve(sector, word, syndromes, [word.len() - 2, word.len() - 1]);
        }
    }
}

/// Corrects with each code in turn for as long as that helps. Each correction can bring a word of
/// the other code within reach. The result may be wrong: only the EDC can tell.
///
/// Without `suspects`, they are the bytes at which unsound words of the two codes cross.
pub(crate) fn decode(sector: &mut [u8; RAW], order: [Code; 2], suspects: Option<Suspects>) {
    let mut suspects = suspects.unwrap_or_else(|| {
        let mut crossings = Suspects::ALL;
        let words =
            order.iter().flat_map(|code| code.codewords().iter().zip(code.syndromes(sector)));
        let sound = words.filter(|(_, syndromes)| *syndromes == [0, 0]);
        sound.flat_map(|(word, _)| word).for_each(|&at| crossings.clear(at));
        crossings
    });
    let mut before = [usize::MAX; 2];
    loop {
        let mut unsound = 0;
        for code in order {
            // The words of one code share no byte, so correcting one leaves the others' syndromes.
            for (word, syndromes) in code.codewords().iter().zip(code.syndromes(sector)) {
                unsound += usize::from(syndromes != [0, 0]);
                correct(sector, word, syndromes, &mut suspects);
            }
        }
        // A round that only clears suspects can still prepare the next.
        if unsound == 0 || unsound >= before[0] {
            return;
        }
        before = [before[1], unsound];
    }
}

/// Corrects one wrong symbol, or two that are suspect.
fn correct(sector: &mut [u8; RAW], word: &[usize], syndromes: [u8; 2], suspects: &mut Suspects) {
    let [sum, weighted] = syndromes;
    let mut erased = (0..word.len()).filter(|&place| suspects.has(word[place]));
    let located = (sum != 0 && weighted != 0)
        .then(|| (word.len() - 1).checked_sub((255 + logarithm(weighted) - logarithm(sum)) % 255))
        .flatten();
    match (std::array::from_fn(|_| erased.next()), located) {
        _ if syndromes == [0, 0] => {}
        ([Some(first), Some(second), None], _) => solve(sector, word, syndromes, [first, second]),
        ([_, None, None], Some(place)) => sector[word[place]] ^= sum,
        // Among many suspects, a guess is too often wrong to clear the others.
        (_, Some(place)) if suspects.has(word[place]) => {
            sector[word[place]] ^= sum;
            return;
        }
        _ => return,
    }
    word.iter().for_each(|&at| suspects.clear(at));
}
