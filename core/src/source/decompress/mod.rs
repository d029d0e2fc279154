//! Undoing gzip, bzip2 and xz compression, and keeping account of their checksums.
//!
//! A checksum comes after the bytes that it covers: a whole member of a gzip file, or one block
//! of a bzip2 or xz stream. The bytes are delivered as they are decoded, and each result is written
//! to a [`LateCheck`], for which the verdicts on the files wait.

mod bzip2;
mod gzip;
mod trailing;
mod xz;

use std::io::{self, BufRead};
use std::ops::Range;

use self::trailing::Trailing;
use super::read_errors::is_read_failure;
use super::{Compression, StreamEnd};
use crate::late_check::LateCheck;
use crate::model::{Check, Code, Place};
use crate::report::Report;

/// Decodes one compressed stream: from its signature to its last checksum.
trait Decoder<Input> {
    /// Decodes the next bytes into `buffer`, which is not empty. Returns zero once the stream has
    /// ended and its last checksum has matched.
    fn decode(&mut self, buffer: &mut [u8]) -> io::Result<usize>;

    /// Returns how many of the decoded bytes are confirmed by the checksums of whole blocks.
    fn confirmed_bytes(&self) -> u64;

    /// Returns whether the decoder ran out of input although the stream does not look cut short.
    /// Corrupt bytes have then made it read past the stream's end, and its output is not trusted.
    fn has_overrun_its_end(&self) -> bool {
        false
    }

    /// Gives back the input.
    fn into_input(self: Box<Self>) -> Input;
}

/// Compressed bytes, in which the decompressor can look ahead.
pub(super) trait CompressedInput: BufRead {
    /// Returns the next `count` bytes, or all that are left, without consuming them.
    fn look_ahead(&mut self, count: usize) -> io::Result<&[u8]>;
}

/// Decodes all the streams that follow one another in an input, and reports what goes wrong.
pub(super) struct Decompressor<'a, Input> {
    compression: Compression,
    /// The decoder of the current stream. This is `None` once there is no more to decode.
    decoder: Option<Box<dyn Decoder<Input> + 'a>>,
    /// How many bytes the earlier streams gave.
    stream_start: u64,
    ending: StreamEnd,
    has_broken_stream: bool,
    checksums: LateCheck,
    /// Where the compressed bytes lie on the medium, if they are not the image as a whole.
    place: Option<Place>,
    report: Report,
}

impl<'a, Input: CompressedInput + 'a> Decompressor<'a, Input> {
    /// Starts decoding `input`, and registers its checksums in `report`. `place` is where the
    /// input lies on the medium, or `None` if it is the whole image.
    pub fn new(
        compression: Compression,
        input: Input,
        place: Option<Place>,
        report: &Report,
    ) -> Self {
        let mut checksums = LateCheck::new(Check::StreamChecksum);
        checksums.covers_whole_image = place.is_none();
        report.stream_checksums().started.push(checksums.clone());
        Self {
            compression,
            decoder: Some(new_decoder(compression, input)),
            stream_start: 0,
            ending: StreamEnd::Complete,
            has_broken_stream: false,
            checksums,
            place,
            report: report.clone(),
        }
    }

    /// Appends `count` bytes to `buffer`, or all that are left.
    ///
    /// Damage becomes a finding. This fails only if the input itself cannot be read, and the bytes
    /// that came before the failure are still appended.
    pub fn append(&mut self, count: usize, buffer: &mut Vec<u8>) -> io::Result<()> {
        let mut filled = buffer.len();
        buffer.resize(filled + count, 0);
        while filled < buffer.len() && self.decoder.is_some() {
            match self.step(&mut buffer[filled..]) {
                Ok(decoded) => filled += decoded,
                Err(error) => {
                    buffer.truncate(filled);
                    self.end_as_cut();
                    return Err(error);
                }
            }
        }
        buffer.truncate(filled);
        Ok(())
    }

    /// Returns how the decompressed bytes have ended, once there are no more.
    pub fn ending(&self) -> StreamEnd {
        self.ending
    }

    /// Returns whether a stream has failed its checksum, or could not be decoded.
    pub fn has_broken_stream(&self) -> bool {
        self.has_broken_stream
    }

    /// Decodes some bytes into `buffer`, or else deals with the end of the current stream.
    fn step(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(decoder) = &mut self.decoder else { return Ok(0) };
        let result = decoder.decode(buffer);
        if let Ok(count) = result {
            self.checksums.deliver(count as u64);
        }
        self.checksums.pass_up_to(self.stream_start + decoder.confirmed_bytes());

        match result {
            Ok(0) => self.after_sound_stream()?,
            Ok(count) => return Ok(count),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) if is_read_failure(&error) => return Err(error),
            Err(error)
                if error.kind() == io::ErrorKind::UnexpectedEof
                    && !decoder.has_overrun_its_end() =>
            {
                let message = format!("The {} stream is cut short", self.compression);
                self.add_finding(Code::ImageTruncated, message);
                self.end_as_cut();
            }
            Err(error) => self.after_broken_stream(&error)?,
        }
        Ok(0)
    }

    /// Goes on with the next stream, or else accounts for whatever follows the last one.
    fn after_sound_stream(&mut self) -> io::Result<()> {
        self.checksums.pass_delivered();
        let Some(mut input) = self.start_next_stream()? else { return Ok(()) };

        let compression = self.compression;
        match Trailing::read(&mut input, compression)? {
            Trailing::Nothing => {}
            Trailing::Padding { length } => {
                let message = format!("{length} bytes follow the end of the {compression} stream");
                self.add_finding(Code::StrayBytes, message);
            }
            Trailing::PossibleStream { length } => {
                let message = format!(
                    "{length} bytes follow the end of the {compression} stream, and may be \
                     another stream whose start is broken"
                );
                self.add_finding(Code::CompressionDamaged, message);
                self.ending = StreamEnd::Cut;
            }
        }
        Ok(())
    }

    /// Puts the unconfirmed bytes in doubt, and goes on if another stream comes next.
    fn after_broken_stream(&mut self, error: &io::Error) -> io::Result<()> {
        self.has_broken_stream = true;
        let doubted = self.checksums.fail_delivered();
        let is_rest_lost = match self.start_next_stream()? {
            Some(mut rest) => !rest.fill_buf()?.is_empty(),
            None => false,
        };
        if is_rest_lost {
            self.ending = StreamEnd::Cut;
        }

        let mut message = format!("Decompression fails ({error})");
        if !doubted.is_empty() {
            let Range { start, end } = doubted;
            message += &format!("; decompressed bytes {start} to {} may be wrong", end - 1);
        }
        if is_rest_lost {
            message += "; whatever came after this point is lost";
        }
        self.add_finding(Code::CompressionDamaged, message);
        Ok(())
    }

    /// Drops the current decoder, and starts another if a stream comes next. If none does, this
    /// returns the rest of the input.
    fn start_next_stream(&mut self) -> io::Result<Option<Input>> {
        let Some(finished) = self.decoder.take() else { return Ok(None) };
        let mut input = finished.into_input();
        // A tape pads each file to a whole block with zeros.
        skip_zeros(&mut input)?;

        let head = input.look_ahead(Compression::SIGNATURE_BYTES)?;
        if Compression::of_signature(head) != Some(self.compression) {
            return Ok(Some(input));
        }
        self.stream_start = self.checksums.delivered();
        self.decoder = Some(new_decoder(self.compression, input));
        Ok(None)
    }

    /// Stops at a point where the input is cut short. The checksum is then missing, not wrong. So
    /// the bytes so far are trusted, just as they would be in a truncated, uncompressed image.
    fn end_as_cut(&mut self) {
        self.decoder = None;
        self.ending = StreamEnd::Cut;
        self.checksums.pass_delivered();
    }

    fn add_finding(&self, code: Code, message: String) {
        let place = self.place.unwrap_or(Place::byte(self.checksums.delivered()));
        self.report.add_finding(code, place, message);
    }
}

/// The check is closed only here, and not at the end of the input. A format's reader may have read
/// ahead, and the entries that it makes from those bytes must still be covered by the check.
impl<Input> Drop for Decompressor<'_, Input> {
    fn drop(&mut self) {
        self.checksums.close();
    }
}

fn new_decoder<'a, Input: BufRead + 'a>(
    compression: Compression,
    input: Input,
) -> Box<dyn Decoder<Input> + 'a> {
    match compression {
        Compression::Gzip => Box::new(gzip::GzipDecoder::new(input)),
        Compression::Bzip2 => Box::new(bzip2::Bzip2Decoder::new(input)),
        Compression::Xz => Box::new(xz::XzDecoder::new(input)),
    }
}

fn skip_zeros(input: &mut impl BufRead) -> io::Result<()> {
    loop {
        let zeros = input.fill_buf()?.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(());
        }
        input.consume(zeros);
    }
}
