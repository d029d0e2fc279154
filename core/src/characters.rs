//! The characters that need care when a name or other text from a medium is stored or shown.

/// Returns whether XML 1.0 has no way to write this character, not even as a character reference.
pub fn is_forbidden_in_xml(c: char) -> bool {
    matches!(c, '\0'..='\x08' | '\x0b' | '\x0c' | '\x0e'..='\x1f' | '\u{fffe}' | '\u{ffff}')
}

/// Returns whether a character can move a terminal's cursor, or change how the text around it
/// reads.
pub fn is_unprintable(c: char) -> bool {
    let is_separator = matches!(c, '\u{2028}' | '\u{2029}');
    let changes_direction = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let is_noncharacter = matches!(c, '\u{fffe}' | '\u{ffff}');
    c.is_control() || is_separator || changes_direction || is_noncharacter
}
