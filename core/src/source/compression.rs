//! Recognising and undoing the compression of a whole image.

use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;

use crate::limits;

/// How many bytes at the start of a file are read to look for a signature.
const SIGNATURE_BYTES: u64 = 10;

/// The size of the buffer for compressed bytes.
const INPUT_BUFFER_BYTES: usize = 128 << 10;

crate::keywords! {
    /// What a whole image is compressed with.
    #[non_exhaustive]
    pub enum Compression {
        /// The gzip format of RFC 1952.
        Gzip = "gzip",
        /// The bzip2 format.
        Bzip2 = "bzip2",
        /// The .xz format.
        Xz = "xz",
    }
}

impl Compression {
    /// Reads the first bytes from `reader`, and returns the compression whose signature they have.
    pub(super) fn detect(reader: impl Read) -> io::Result<Option<Self>> {
        let mut head = Vec::new();
        reader.take(SIGNATURE_BYTES).read_to_end(&mut head)?;
        let compression = match head[..] {
            // The magic number, the method "deflate", and flags with no reserved bit set.
            [0x1f, 0x8b, 8, ..0x20, ..] => Some(Self::Gzip),
            // The magic number, the block size, and the start of a block or of the end marker.
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, 0x41 | 0x72, ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            _ => None,
        };
        Ok(compression)
    }

    /// Returns a reader that decompresses `input`, which may hold several streams in a row.
    pub(super) fn decoder(self, input: impl Read + 'static) -> Box<dyn Read> {
        let input = BufReader::with_capacity(INPUT_BUFFER_BYTES, input);
        match self {
            Self::Gzip => Box::new(MultiDecoder::new(input, GzDecoder::new, GzDecoder::into_inner)),
            Self::Bzip2 => {
                Box::new(MultiDecoder::new(input, BzDecoder::new, BzDecoder::into_inner))
            }
            Self::Xz => {
                let allow_multiple_streams = true;
                let memory_limit = limits::MAX_XZ_MEMORY_KIB;
                Box::new(XzReader::new_mem_limit(input, allow_multiple_streams, memory_limit))
            }
        }
    }
}

/// Returns the extension of `path` in lower case, ignoring one that compression has added.
/// For `a.ISO.gz`, that is `iso`.
pub fn extension(path: &Path) -> String {
    let inner = without_compression(path);
    inner.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// Returns `path` without a last extension that only names a compression.
pub fn without_compression(path: &Path) -> PathBuf {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    match extension.to_str() {
        Some("gz" | "bz2" | "xz") => path.with_extension(""),
        _ => path.to_owned(),
    }
}

/// Decodes one compressed stream after another.
///
/// Unlike the libraries' own versions of this, it allows the zeros with which a tape pads a file
/// to a whole block.
struct MultiDecoder<Input, Decoder> {
    /// The decoder of the current stream. This is `None` after the last stream.
    decoder: Option<Decoder>,
    /// Starts decoding a stream.
    new_decoder: fn(Input) -> Decoder,
    /// Takes the input back from a decoder whose stream has ended.
    into_input: fn(Decoder) -> Input,
}

impl<Input: BufRead, Decoder> MultiDecoder<Input, Decoder> {
    fn new(
        input: Input,
        new_decoder: fn(Input) -> Decoder,
        into_input: fn(Decoder) -> Input,
    ) -> Self {
        Self { decoder: Some(new_decoder(input)), new_decoder, into_input }
    }

    /// Drops the finished decoder, and starts another if anything but zeros follows.
    fn start_next_stream(&mut self) -> io::Result<()> {
        let Some(finished) = self.decoder.take() else { return Ok(()) };
        let mut input = (self.into_input)(finished);
        let has_more = skip_zeros(&mut input)?;
        if has_more {
            self.decoder = Some((self.new_decoder)(input));
        }
        Ok(())
    }
}

impl<Input: BufRead, Decoder: Read> Read for MultiDecoder<Input, Decoder> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder {
            let count = decoder.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            self.start_next_stream()?;
        }
        Ok(0)
    }
}

/// Skips zeros, and returns whether anything follows them.
fn skip_zeros(input: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = input.fill_buf()?;
        let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(!bytes.is_empty());
        }
        input.consume(zeros);
    }
}
