//! Dividing the text of a TOC file into words, strings and punctuation.

use unspool_core::text::CodePage;

/// One word, string or punctuation mark.
#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    /// The text. That of a string has no quotes, but still has its escapes.
    pub text: &'a str,
    pub is_string: bool,
    pub line_number: usize,
}

impl Token<'_> {
    /// Returns whether this is the keyword or the punctuation mark `word`.
    pub fn is(&self, word: &str) -> bool {
        !self.is_string && self.text.eq_ignore_ascii_case(word)
    }

    /// Returns the text of a string. cdrdao writes a byte outside ASCII as a backslash and three
    /// octal digits, and those are decoded in `page` if one is given.
    pub fn unescaped(&self, page: Option<CodePage>) -> String {
        let mut bytes = Vec::new();
        let mut has_octal_escapes = false;
        let mut rest = self.text;
        while let Some((before, after)) = rest.split_once('\\') {
            bytes.extend(before.as_bytes());
            if let Some(byte) = after.get(..3).and_then(|digits| u8::from_str_radix(digits, 8).ok())
            {
                has_octal_escapes = true;
                bytes.push(byte);
                rest = &after[3..];
            } else if after.starts_with(['"', '\\']) {
                bytes.push(after.as_bytes()[0]);
                rest = &after[1..];
            } else {
                bytes.push(b'\\');
                rest = after;
            }
        }
        bytes.extend(rest.as_bytes());
        let page = if has_octal_escapes { page } else { None };
        CodePage::decode_or_guess(page, &bytes).into_owned()
    }
}

/// Returns the tokens of `text`, without its comments.
pub(super) fn split(text: &str) -> Vec<Token<'_>> {
    let is_blank = |c: char| c.is_whitespace() || c == '\0';
    let is_punctuation = |c: char| matches!(c, '{' | '}' | ',');

    let mut tokens = Vec::new();
    for (line_number, line) in (1..).zip(text.lines()) {
        let mut rest = line.trim_start_matches(is_blank);
        while !rest.is_empty() && !rest.starts_with("//") {
            let is_string = rest.starts_with('"');
            let (text, after) = if is_string {
                split_string(&rest[1..])
            } else if rest.starts_with(is_punctuation) {
                rest.split_at(1)
            } else {
                let end = rest.find(|c| is_blank(c) || is_punctuation(c) || c == '"');
                rest.split_at(end.unwrap_or(rest.len()))
            };
            tokens.push(Token { text, is_string, line_number });
            rest = after.trim_start_matches(is_blank);
        }
    }
    tokens
}

/// Splits `text`, which follows an opening quote, at the closing quote. That may be missing.
fn split_string(text: &str) -> (&str, &str) {
    let mut is_escaped = false;
    for (index, character) in text.char_indices() {
        if character == '"' && !is_escaped {
            return (&text[..index], &text[index + 1..]);
        }
        is_escaped = character == '\\' && !is_escaped;
    }
    (text, "")
}
