//! Small ISO 9660 images, and ways to damage them.

use std::ops::Range;

use crate::support::media::both;
use crate::support::{Bench, noise, patch};

pub const SECTOR: usize = 2048;

/// The sectors of an image from [`plain_image`].
pub const PRIMARY_DESCRIPTOR: usize = 16;
pub const PATH_TABLES: Range<usize> = 19..21;
pub const ROOT: usize = 21;

/// The offsets of fields in a directory record.
pub const ATTRIBUTE_LENGTH: usize = 1;
pub const EXTENT: usize = 2;
pub const SIZE: usize = 10;
pub const FLAGS: usize = 25;
pub const NAME_LENGTH: usize = 32;

/// A file to be put on a disc.
#[derive(Clone)]
pub struct File {
    pub name: String,
    pub content: Vec<u8>,
    pub system_use: Vec<u8>,
}

/// Returns `count` files with different contents, which have no zeros and leave room for padding.
pub fn files(prefix: &str, count: usize) -> Vec<File> {
    let mut files = Vec::new();
    for number in 0..count {
        let name = format!("{prefix}{number:03}.DAT");
        let mut content = name.clone().into_bytes();
        content.extend(noise(number as u64, 1000 + 2048 * (number % 3)).iter().map(|b| b | 1));
        files.push(File { name, content, system_use: Vec::new() });
    }
    files
}

/// Makes a directory record.
pub fn record(name: &[u8], sector: usize, size: usize, flags: u8, system_use: &[u8]) -> Vec<u8> {
    let mut record = [&[0, 0][..], &both(sector as u32), &both(size as u32)].concat();
    record.extend([99, 12, 31, 23, 59, 58, 0, flags, 0, 0, 1, 0, 0, 1, name.len() as u8]);
    record.extend(name);
    record.resize(record.len().next_multiple_of(2), 0);
    record.extend(system_use);
    record.resize(record.len().next_multiple_of(2), 0);
    record[0] = record.len() as u8;
    record
}

/// What [`plain_image`] puts on a disc.
#[derive(Default)]
pub struct Tree {
    pub root_files: Vec<File>,
    /// The files of the folder `SUB`.
    pub sub_files: Vec<File>,
    /// The system use field of the root's first record.
    pub root_system_use: Vec<u8>,
    /// The number of blank sectors at the end of the root directory.
    pub spare_sectors: usize,
}

/// Makes an image with one hierarchy. The root starts at [`ROOT`], and `SUB` and the data follow.
pub fn plain_image(tree: &Tree) -> Vec<u8> {
    // The first pass only measures the two directories.
    let mut layout = Layout { root_sectors: 1, sub_sectors: 1 };
    let [root, sub] = layout.directories(tree);
    layout = Layout {
        root_sectors: root.len() / SECTOR + tree.spare_sectors,
        sub_sectors: sub.len() / SECTOR,
    };

    let mut image = vec![0; ROOT * SECTOR];
    let [root, sub] = layout.directories(tree);
    image.extend(root);
    image.resize(layout.sub_start() * SECTOR, 0);
    image.extend(sub);
    for file in tree.root_files.iter().chain(&tree.sub_files) {
        image.extend(&file.content);
        image.resize(image.len().next_multiple_of(SECTOR), 0);
    }
    layout.add_descriptors_and_path_tables(&mut image);
    image
}

/// The sizes of the two directories.
struct Layout {
    root_sectors: usize,
    sub_sectors: usize,
}

impl Layout {
    fn sub_start(&self) -> usize {
        ROOT + self.root_sectors
    }

    fn root_record(&self, name: u8, system_use: &[u8]) -> Vec<u8> {
        record(&[name], ROOT, self.root_sectors * SECTOR, 2, system_use)
    }

    /// Returns the sectors of the root and of `SUB`.
    fn directories(&self, tree: &Tree) -> [Vec<u8>; 2] {
        let sub_record = |name| record(name, self.sub_start(), self.sub_sectors * SECTOR, 2, &[]);
        let own_record = self.root_record(0, &tree.root_system_use);
        let mut root = vec![own_record, self.root_record(1, &[]), sub_record(b"SUB")];
        let mut sub = vec![sub_record(&[0]), self.root_record(1, &[])];

        let mut next_sector = self.sub_start() + self.sub_sectors;
        for (records, files) in [(&mut root, &tree.root_files), (&mut sub, &tree.sub_files)] {
            for File { name, content, system_use } in files {
                let identifier = format!("{name};1").into_bytes();
                records.push(record(&identifier, next_sector, content.len(), 0, system_use));
                next_sector += content.len().div_ceil(SECTOR);
            }
        }
        [root, sub].map(|records| pack(&records))
    }

    fn add_descriptors_and_path_tables(&self, image: &mut [u8]) {
        let (root, sub) = (ROOT as u32, self.sub_start() as u32);
        let little = [&[1, 0][..], &root.to_le_bytes(), &[1, 0, 0, 0, 3, 0], &sub.to_le_bytes()];
        let big = [&[1, 0][..], &root.to_be_bytes(), &[0, 1, 0, 0, 3, 0], &sub.to_be_bytes()];
        let little = [&little.concat()[..], b"\x01\0SUB\0"].concat();
        let big = [&big.concat()[..], b"\0\x01SUB\0"].concat();
        patch(image, PATH_TABLES.start * SECTOR, &little);
        patch(image, (PATH_TABLES.start + 1) * SECTOR, &big);

        for (offset, bytes) in [
            (0, b"\x01CD001\x01".to_vec()),
            (80, both((image.len() / SECTOR) as u32)),
            (120, vec![1, 0, 0, 1, 1, 0, 0, 1, 0, 8, 8, 0]),
            (132, both(little.len() as u32)),
            (140, (PATH_TABLES.start as u32).to_le_bytes().to_vec()),
            (148, (PATH_TABLES.start as u32 + 1).to_be_bytes().to_vec()),
            (156, self.root_record(0, &[])),
            (881, vec![1]),
            (SECTOR, b"\xFFCD001\x01".to_vec()),
        ] {
            patch(image, PRIMARY_DESCRIPTOR * SECTOR + offset, &bytes);
        }
    }
}

/// Puts records into whole sectors. No record crosses from one sector into the next.
fn pack(records: &[Vec<u8>]) -> Vec<u8> {
    let mut sectors = Vec::new();
    for record in records {
        if sectors.len() % SECTOR + record.len() > SECTOR {
            sectors.resize(sectors.len().next_multiple_of(SECTOR), 0);
        }
        sectors.extend(record);
    }
    sectors.resize(sectors.len().next_multiple_of(SECTOR), 0);
    sectors
}

/// Makes an image with Rock Ridge and Joliet, and with one session for each list of files.
pub fn written_image(sessions: &[&[File]]) -> Vec<u8> {
    let bench = Bench::new();
    for (index, files) in sessions.iter().enumerate() {
        for file in *files {
            bench.write(&format!("in{index}/{}", file.name), &file.content);
        }
        let append = if index > 0 { "--append" } else { "" };
        bench.run(&format!("write in{index} --format iso9660 --to d.iso {append}")).exits(0);
    }
    bench.read("d.iso")
}

/// Returns the numbers of the sectors that start with `prefix`.
pub fn sectors_starting_with(image: &[u8], prefix: &[u8]) -> Vec<usize> {
    (0..image.len() / SECTOR)
        .filter(|number| image[number * SECTOR..].starts_with(prefix))
        .collect()
}

/// Returns the number of the first sector of `file`.
pub fn first_sector_of(image: &[u8], file: &File) -> usize {
    sectors_starting_with(image, &file.content)[0]
}

/// Returns `image` with zeros in the given sectors.
pub fn zeroed(image: &[u8], sectors: Range<usize>) -> Vec<u8> {
    let mut image = image.to_vec();
    image[sectors.start * SECTOR..sectors.end * SECTOR].fill(0);
    image
}

/// Returns `image` with the bits of `mask` flipped in the byte at `offset`.
pub fn flipped(image: &[u8], offset: usize, mask: u8) -> Vec<u8> {
    let mut image = image.to_vec();
    image[offset] ^= mask;
    image
}

/// Makes one entry of a system use field.
pub fn entry(signature: &[u8; 2], data: &[u8]) -> Vec<u8> {
    [signature, &[data.len() as u8 + 4, 1][..], data].concat()
}

/// Makes the entries with which the root announces Rock Ridge.
pub fn rock_ridge_announcement() -> Vec<u8> {
    [entry(b"SP", &[0xBE, 0xEF, 0]), entry(b"RR", &[0])].concat()
}

/// Makes an AAIP entry with one attribute.
pub fn attribute(name: &[u8], value: &[u8]) -> Vec<u8> {
    entry(b"AL", &[&[0, 0, name.len() as u8], name, &[0, value.len() as u8], value].concat())
}
