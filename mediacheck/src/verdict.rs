//! The verdict on a medium, which is the outcome of every check and every grading.

unspool_core::keywords! {
    /// What to do about a medium. Later variants are worse, so the worst verdict is the maximum.
    #[derive(PartialOrd, Ord)]
    #[non_exhaustive]
    pub enum Verdict {
        /// There is not enough evidence to judge the medium.
        Unknown = "unknown",
        /// Nothing is wrong with the medium.
        Good = "good",
        /// The medium shows the first signs of decay. Test it again soon.
        Watch = "watch",
        /// The medium is failing. Copy it now.
        Migrate = "migrate",
        /// The medium has lost data.
        Failed = "failed",
    }
}

impl Verdict {
    /// Returns whether the medium needs attention, which is so for `Watch` and anything worse.
    pub fn is_at_risk(self) -> bool {
        self >= Self::Watch
    }
}

/// One reason for a verdict. The worst of a medium's reasons decides its verdict.
pub(crate) struct Reason {
    /// The verdict that this reason alone would justify.
    pub verdict: Verdict,
    /// The explanation that the user sees.
    pub text: String,
}

impl Reason {
    /// Makes a reason from its verdict and anything that prints as its explanation.
    pub fn new(verdict: Verdict, text: impl ToString) -> Self {
        Self { verdict, text: text.to_string() }
    }
}

/// Puts the worst reasons first. Reasons with the same verdict keep their order.
pub(crate) fn sort_worst_first(reasons: &mut [Reason]) {
    reasons.sort_by_key(|reason| std::cmp::Reverse(reason.verdict));
}
