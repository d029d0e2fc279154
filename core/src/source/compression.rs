//! Compression of a whole image.

use std::io::{self, BufRead, BufReader, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;

use crate::limits;

crate::keywords! {
    /// What a whole image is compressed with.
    #[non_exhaustive]
    pub enum Compression {
        /// RFC 1952.
        Gzip = "gzip",
        /// bzip2.
        Bzip2 = "bzip2",
        /// The .xz format.
        Xz = "xz",
    }
}

impl Compression {
    pub(super) const SIGNATURE_BYTES: u64 = 10;

    pub(super) fn detect(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, 8, ..0x20, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, 0x41 | 0x72, ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            _ => None,
        }
    }

    pub(super) fn decoder(self, source: impl Read + 'static) -> Box<dyn Read> {
        let source = BufReader::with_capacity(128 << 10, source);
        match self {
            Self::Gzip => Box::new(Members::new(source, GzDecoder::new, GzDecoder::into_inner)),
            Self::Bzip2 => Box::new(Members::new(source, BzDecoder::new, BzDecoder::into_inner)),
            Self::Xz => Box::new(lzma_rust2::XzReader::new_mem_limit(
                source,
                true,
                limits::MAX_XZ_MEMORY_KIB,
            )),
        }
    }
}

/// Decodes one compressed stream after another. Unlike the libraries' own versions of this, it
/// allows the zeros with which a tape pads a file to a whole block.
struct Members<R, D> {
    decoder: Option<D>,
    start: fn(R) -> D,
    stop: fn(D) -> R,
}

impl<R, D> Members<R, D> {
    fn new(source: R, start: fn(R) -> D, stop: fn(D) -> R) -> Self {
        Self { decoder: Some(start(source)), start, stop }
    }
}

impl<R: BufRead, D: Read> Read for Members<R, D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder {
            match decoder.read(buffer)? {
                0 if !buffer.is_empty() => {}
                count => return Ok(count),
            }
            if let Some(mut source) = self.decoder.take().map(self.stop)
                && skip_zeros(&mut source)?
            {
                self.decoder = Some((self.start)(source));
            }
        }
        Ok(0)
    }
}

/// Returns whether anything follows the zeros.
fn skip_zeros(source: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = source.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => source.consume(zeros),
        }
    }
}
