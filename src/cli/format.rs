//! Lays out lines and numbers for people.

use std::fmt::Display;
use std::io::{self, Write};

use unspool::text::escape_for_terminal;

/// Writes one line, escaped for the terminal because it may hold text from a medium.
pub fn write_line(out: &mut impl Write, line: &str) -> io::Result<()> {
    writeln!(out, "{}", escape_for_terminal(line))
}

/// Writes one line of a description: a heading in a column of its own, and then a value.
pub fn write_field(out: &mut impl Write, heading: &str, value: impl Display) -> io::Result<()> {
    writeln!(out, "{heading:<11}{}", escape_for_terminal(&value.to_string()))
}

/// Writes the reasons for a verdict, each indented on a line of its own.
pub fn write_reasons(out: &mut impl Write, reasons: &[String]) -> io::Result<()> {
    for reason in reasons {
        writeln!(out, "  {}", escape_for_terminal(reason))?;
    }
    Ok(())
}

/// Returns the value as text, or `-` if there is none.
pub fn or_dash(value: Option<impl Display>) -> String {
    match value {
        Some(value) => value.to_string(),
        None => "-".to_owned(),
    }
}

/// Returns a count with its noun, such as `1 copy` or `2 copies`.
pub fn counted(count: u64, singular: &str, plural: &str) -> String {
    let noun = if count == 1 { singular } else { plural };
    format!("{count} {noun}")
}

/// Returns a number of bytes in powers of 1000, such as `512 B` or `1.5 TB`.
pub fn human_bytes(bytes: f64) -> String {
    const UNITS: [&str; 7] = ["B", "kB", "MB", "GB", "TB", "PB", "EB"];

    let power_of_ten = bytes.max(1.0).log10() as usize;
    let power = (power_of_ten / 3).min(UNITS.len() - 1);
    let decimals = if power == 0 { 0 } else { 1 };
    let scaled = bytes / 1000_f64.powi(power as i32);
    format!("{scaled:.decimals$} {}", UNITS[power])
}

/// Returns a length of time in the unit that suits it, such as `45 s` or `2.5 h`.
pub fn human_seconds(seconds: f64) -> String {
    match seconds {
        // The sum of no numbers is a negative zero. Adding zero removes its sign.
        ..10.0 => format!("{:.2} s", seconds + 0.0),
        ..600.0 => format!("{seconds:.0} s"),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}

/// Rounds to four significant digits, but keeps all digits before the decimal point.
pub fn round_for_display(value: f64) -> f64 {
    let power_of_ten = value.abs().log10().floor();
    let decimals = (3.0 - power_of_ten).clamp(0.0, 12.0);
    let scale = 10_f64.powf(decimals);
    (value * scale).round() / scale
}
