//! Detection by bidding.
//!
//! Each format in a table looks at the content and says how strong its evidence is. The highest
//! bid wins, so the order of a table matters only when two bids are equal.

/// What shows that some content is in a format. Later variants are stronger.
///
/// Zeros are never evidence, because any blank stretch of a medium has them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    /// The format has no signature, but its lengths hold to the end of the file or of a long
    /// sample.
    PlausibleLengths,
    /// A signature or a structure was found some way into the content. It is weaker than evidence
    /// at the start, because it may belong to a file that is stored inside the medium.
    InnerSignature,
    /// The content starts, or for some formats ends, with the format's signature.
    Signature,
    /// The content starts with a chain of frames, in which each frame confirms the one before.
    FrameChain,
    /// The content starts with a structure whose checksum holds.
    Checksum,
}

/// One format's claim to some content.
#[derive(Clone, Copy, Debug)]
pub struct Bid<F> {
    /// The format, with whatever it has learned from the content.
    pub format: F,
    score: Score,
}

/// Scores compare field by field, so a file's name only breaks ties.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    evidence: Evidence,
    count: usize,
    extension_fits: bool,
}

impl<F> Bid<F> {
    /// A bid that rests on one piece of `evidence`.
    pub fn new(format: F, evidence: Evidence) -> Self {
        Self { format, score: Score { evidence, count: 1, extension_fits: false } }
    }

    /// Says how often the evidence was found, for example how many frames the chain has.
    #[must_use]
    pub fn with_count(mut self, count: usize) -> Self {
        self.score.count = count;
        self
    }

    /// Notes whether the file's `extension`, in lower case, is one of the format's `usual` ones.
    #[must_use]
    pub fn with_extension(mut self, extension: &str, usual: &[&str]) -> Self {
        self.score.extension_fits = usual.contains(&extension);
        self
    }

    /// What the bid rests on.
    pub fn evidence(&self) -> Evidence {
        self.score.evidence
    }

    /// Converts the format, so that the bids of different tables can be compared.
    pub fn map<G>(self, convert: impl FnOnce(F) -> G) -> Bid<G> {
        Bid { format: convert(self.format), score: self.score }
    }
}

/// The bid with the best score. Of several equal ones, the first wins.
pub fn highest_bid<F>(bids: impl IntoIterator<Item = Bid<F>>) -> Option<Bid<F>> {
    let mut highest: Option<Bid<F>> = None;
    for bid in bids {
        if highest.as_ref().is_none_or(|highest| bid.score > highest.score) {
            highest = Some(bid);
        }
    }
    highest
}

#[cfg(test)]
mod tests {
    use super::*;

    fn winner<const N: usize>(bids: [Bid<&'static str>; N]) -> &'static str {
        highest_bid(bids).unwrap().format
    }

    #[test]
    fn stronger_evidence_wins_whatever_the_order_the_count_and_the_name() {
        let weak = Bid::new("tpc", Evidence::PlausibleLengths)
            .with_count(1000)
            .with_extension("tpc", &["tpc"]);
        let strong = Bid::new("tar", Evidence::Checksum);
        assert_eq!(winner([weak, strong]), "tar");
        assert_eq!(winner([strong, weak]), "tar");
    }

    #[test]
    fn a_longer_chain_beats_a_fitting_name() {
        let named = Bid::new("aws", Evidence::FrameChain).with_extension("aws", &["aws"]);
        let longer = Bid::new("simh", Evidence::FrameChain).with_count(2);
        assert_eq!(winner([named, longer]), "simh");
    }

    #[test]
    fn a_tie_goes_to_the_name_and_then_to_the_first() {
        let simh = Bid::new("simh", Evidence::FrameChain);
        let e11 = Bid::new("e11", Evidence::FrameChain);
        assert_eq!(winner([simh, e11.with_extension("e11", &["e11"])]), "e11");
        assert_eq!(winner([simh, e11]), "simh");
    }
}
