//! Parses the margins, rates and confidence levels of `unspool health sample` and `estimate`.

/// Parses a fraction, such as `0.95`, or a percentage, such as `95%`.
pub fn parse_fraction(text: &str) -> Result<f64, &'static str> {
    let fraction = match text.strip_suffix('%') {
        Some(percent) => percent.trim().parse::<f64>().map(|percent| percent / 100.0),
        None => text.trim().parse(),
    };
    fraction.map_err(|_| "give a fraction such as 0.95, or 95%")
}
