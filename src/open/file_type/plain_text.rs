//! Deciding whether a file is text from its first byte to its last.
//!
//! The whole file is looked at, because a medium may start with any amount of text. Reading stops
//! at the first character that text does not have, which in a medium usually comes at once.

use unspool_core::Observer;
use unspool_core::source::{Stream, StreamEnd};
use unspool_core::text::Decoder;

/// CP/M and DOS programs pad a text with Ctrl-Z or NUL, to a multiple of this many bytes.
const MAX_PADDING: u64 = 128;

/// Text in any language has a space or a line break at least this often.
const MAX_WORD_LENGTH: u64 = 4096;

/// A text of this length has more than one distinct character. A blank disk need not have.
const MIN_FILL_LENGTH: u64 = 128;

/// Returns whether all of `stream` is text, in Unicode or in a code page that extends ASCII.
pub(super) fn is_plain_text(stream: &mut Stream<'_>, observer: &Observer) -> bool {
    let mut decoder = Decoder::new(stream.peek(4));
    let mut survey = TextSurvey::default();
    loop {
        let bytes = stream.peek_chunk();
        if bytes.is_empty() {
            return stream.ending() == Some(StreamEnd::Complete) && survey.is_text();
        }
        for character in decoder.push(bytes).chars() {
            survey.add(character);
        }
        if survey.has_binary_data || observer.is_cancelled() {
            return false;
        }
        let count = bytes.len();
        stream.consume(count);
    }
}

/// What the characters of a file have shown so far.
#[derive(Default)]
struct TextSurvey {
    /// The number of characters, without any padding.
    length: u64,
    /// The number of padding characters, which may come only at the end.
    padding: u64,
    first: Option<char>,
    has_binary_data: bool,
    has_distinct_characters: bool,
    has_line_break: bool,
    has_white_space: bool,
    /// Whether some bytes are not Unicode. The file is then in a code page, or is no text.
    has_undecoded_bytes: bool,
    word_length: u64,
    longest_word: u64,
}

impl TextSurvey {
    fn add(&mut self, character: char) {
        if matches!(character, '\0' | '\x1A') {
            self.padding += 1;
            self.has_binary_data |= self.padding > MAX_PADDING;
            return;
        }
        self.has_binary_data |= self.padding > 0 || is_binary(character);
        self.length += 1;
        self.has_distinct_characters |= character != *self.first.get_or_insert(character);
        self.has_line_break |= matches!(character, '\n' | '\r');
        self.has_undecoded_bytes |= character == char::REPLACEMENT_CHARACTER;

        if character.is_ascii_whitespace() {
            self.has_white_space = true;
            self.word_length = 0;
        } else {
            self.word_length += 1;
            self.longest_word = self.longest_word.max(self.word_length);
        }
    }

    /// Returns whether a file that ends here is text.
    fn is_text(&self) -> bool {
        let is_fill = self.length >= MIN_FILL_LENGTH && !self.has_distinct_characters;
        if self.length == 0 || is_fill {
            return false;
        }
        // Nearly any byte is a letter in some code page, so such text must also have words.
        let has_words = self.has_white_space && self.longest_word <= MAX_WORD_LENGTH;
        if self.has_undecoded_bytes && !has_words {
            return false;
        }
        // Programs write XML and JSON as one long line. Anything else of that shape is more likely
        // the records of a tape.
        let is_markup = matches!(self.first, Some('<' | '{' | '['));
        self.has_line_break || is_markup || self.length <= MAX_WORD_LENGTH
    }
}

/// Returns whether `character` is a control character that not even the log of a terminal has.
fn is_binary(character: char) -> bool {
    const ESCAPE: char = '\x1B';
    // The range runs from the bell to the carriage return, and includes the tab and the form feed.
    character.is_ascii_control() && !matches!(character, '\x07'..='\r' | ESCAPE)
}
