//! The verdict on a file or a medium.

crate::keywords! {
    /// How far an entry, or a whole medium, can be trusted.
    ///
    /// Later variants are worse, so the greater of two conditions is the worse one.
    #[derive(PartialOrd, Ord)]
    #[non_exhaustive]
    pub enum Condition {
        /// A checksum on the medium confirms the data.
        Verified = "verified",
        /// The data was read in full without error, but there was no checksum to confirm it.
        Intact = "intact",
        /// The entry was listed, but its data was not read.
        Unchecked = "unchecked",
        /// The data was mended from redundancy on the medium, and then confirmed.
        Repaired = "repaired",
        /// A part of the data is on a volume that was not given.
        Continued = "continued",
        /// The image ends inside the data.
        Truncated = "truncated",
        /// Some bytes are bad or missing.
        Damaged = "damaged",
    }
}

impl Condition {
    /// Returns whether bytes are known to be bad or missing.
    pub fn is_loss(self) -> bool {
        self >= Self::Continued
    }
}
