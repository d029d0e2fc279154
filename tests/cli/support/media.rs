//! Archives and discs for tests.

use std::io::{Read, Write};

use tar::{EntryType, Header};

/// A tar header with any bytes for a name, which the `tar` crate would refuse.
pub fn tar_header(name: &[u8], kind: EntryType, size: usize, link: &[u8]) -> Header {
    let mut header = Header::new_ustar();
    let old = header.as_old_mut();
    old.name[..name.len()].copy_from_slice(name);
    old.linkname[..link.len()].copy_from_slice(link);
    header.set_entry_type(kind);
    header.set_size(size as u64);
    header.set_mode(if kind.is_dir() { 0o750 } else { 0o640 });
    header.set_mtime(TAR_TIME);
    header.set_cksum();
    header
}

/// 1985-06-07T08:09:10Z.
pub const TAR_TIME: u64 = 486_979_750;

#[derive(Default)]
pub struct Tar(Vec<u8>);

impl Tar {
    pub fn raw(mut self, header: &Header, data: &[u8]) -> Self {
        self.0.extend(header.as_bytes());
        self.0.extend(data);
        self.0.resize(self.0.len().next_multiple_of(512), 0);
        self
    }

    pub fn file(mut self, name: impl AsRef<[u8]>, data: impl AsRef<[u8]>) -> Self {
        let (name, data) = (name.as_ref(), data.as_ref());
        if name.len() > 100 {
            self = self
                .raw(&tar_header(b"././@LongLink", EntryType::GNULongName, name.len(), b""), name);
        }
        self.raw(
            &tar_header(&name[..name.len().min(100)], EntryType::Regular, data.len(), b""),
            data,
        )
    }

    pub fn other(self, name: &str, kind: EntryType, link: &str) -> Self {
        self.raw(&tar_header(name.as_bytes(), kind, 0, link.as_bytes()), b"")
    }

    /// Adds the end marker, and fills the last record.
    pub fn finish(mut self) -> Vec<u8> {
        self.0.resize((self.0.len() + 1024).next_multiple_of(10240), 0);
        self.0
    }
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn bzip2(bytes: &[u8]) -> Vec<u8> {
    drain(bzip2::read::BzEncoder::new(bytes, Default::default()))
}

pub fn zlib(bytes: &[u8]) -> Vec<u8> {
    drain(flate2::read::ZlibEncoder::new(bytes, Default::default()))
}

fn drain(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

/// The shelf's disc, decompressed.
pub fn reports_iso() -> Vec<u8> {
    unxz(&super::shelf("reports.iso.xz"))
}

/// One of the discs that `testdata/make-discs.sh` makes with other programs.
pub fn disc(name: &str) -> Vec<u8> {
    let path = super::shelf("../discs").join(name);
    std::fs::read(&path).unwrap_or_else(|_| unxz(&path.with_added_extension("xz")))
}

pub fn unxz(path: &std::path::Path) -> Vec<u8> {
    drain(lzma_rust2::XzReader::new(&std::fs::read(path).unwrap()[..], false))
}

/// A number in both of ISO 9660's byte orders.
pub fn both(number: u32) -> Vec<u8> {
    [number.to_le_bytes(), number.to_be_bytes()].concat()
}

/// The offset of the directory record that has this ISO 9660 identifier.
#[track_caller]
pub fn iso_record(image: &[u8], identifier: &str) -> usize {
    super::find(image, &[&[identifier.len() as u8], identifier.as_bytes()].concat()) - 32
}

/// The offset of the data of that record.
pub fn iso_data(image: &[u8], identifier: &str) -> usize {
    let extent = &image[iso_record(image, identifier) + 2..][..4];
    u32::from_le_bytes(extent.try_into().unwrap()) as usize * 2048
}
