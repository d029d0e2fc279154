//! Builds small HFS Plus volumes, following Apple's Technical Note TN1150.

use crate::support::patch;

/// The size of an allocation block, and of a node of each B-tree.
pub const BLOCK: usize = 4096;
pub const ROOT: u32 = 2;

/// How many records each leaf gets. Ten records of files reach into the second half of a node.
const RECORDS_PER_LEAF: usize = 10;
const FILE_RECORD_BYTES: usize = 248;
const COMPRESSED_FLAG: u8 = 0x20;

/// A record, with the id by which it is sorted.
struct Record {
    id: u32,
    key: Vec<u8>,
    data: Vec<u8>,
}

pub struct Volume {
    image: Vec<u8>,
    catalog: Vec<Record>,
    attributes: Vec<Record>,
    next_id: u32,
    file_count: u32,
    folder_count: u32,
}

/// A finished volume, with the offsets of its B-trees.
pub struct Image {
    pub bytes: Vec<u8>,
    pub catalog: usize,
    pub attributes: usize,
}

/// Returns a name as a key has it: its length, and then its characters in UTF-16.
pub fn encoded_name(name: &str) -> Vec<u8> {
    let length = name.encode_utf16().count() as u16;
    std::iter::once(length).chain(name.encode_utf16()).flat_map(u16::to_be_bytes).collect()
}

impl Volume {
    pub fn new() -> Self {
        let mut volume = Self {
            image: vec![0; BLOCK],
            catalog: Vec::new(),
            attributes: Vec::new(),
            next_id: ROOT,
            file_count: 0,
            folder_count: 0,
        };
        volume.add_item(1, "Test", vec![0; 88]);
        volume.next_id = 16;
        volume
    }

    /// Adds a folder, and returns its id.
    pub fn folder(&mut self, parent: u32, name: &str) -> u32 {
        self.folder_count += 1;
        self.add_item(parent, name, vec![0; 88])
    }

    /// Adds a file, and returns its id.
    pub fn file(&mut self, parent: u32, name: &str, content: &[u8]) -> u32 {
        let record = self.file_record(content, &[]);
        self.add_item(parent, name, record)
    }

    /// Adds a file with the compressed flag to the root, and returns its id.
    pub fn flagged_file(&mut self, name: &str, data_fork: &[u8], resource_fork: &[u8]) -> u32 {
        let mut record = self.file_record(data_fork, resource_fork);
        record[41] = COMPRESSED_FLAG;
        self.add_item(ROOT, name, record)
    }

    /// Adds an attribute whose value is in its record.
    pub fn inline_attribute(&mut self, id: u32, name: &str, value: &[u8]) {
        let header = [0x10, 0, 0, value.len() as u32].map(u32::to_be_bytes).concat();
        self.add_attribute(id, name, 0, [&header, value].concat());
    }

    /// Adds an attribute of two blocks, of which the second is listed in a record of its own.
    pub fn attribute_in_blocks(&mut self, id: u32, name: &str, value: &[u8]) {
        let second_fork = self.store(&value[BLOCK..]);
        let mut fork = self.store(&value[..BLOCK]);
        patch(&mut fork, 0, &(value.len() as u64).to_be_bytes());
        self.add_attribute(id, name, 0, [&[0, 0, 0, 0x20, 0, 0, 0, 0], &fork[..]].concat());
        self.add_attribute(
            id,
            name,
            1,
            [&[0, 0, 0, 0x30, 0, 0, 0, 0], &second_fork[16..]].concat(),
        );
    }

    pub fn finish(mut self) -> Image {
        let mut header = vec![0; 512];
        patch(&mut header, 0, b"H+\0\x04\0\0\x01\0");
        let catalog_tree = tree(std::mem::take(&mut self.catalog), 516);
        let attributes_tree = tree(std::mem::take(&mut self.attributes), 266);
        let catalog = self.image.len();
        patch(&mut header, 272, &self.store(&catalog_tree));
        let attributes = self.image.len();
        patch(&mut header, 352, &self.store(&attributes_tree));

        let mut bytes = self.image;
        bytes.extend([0; BLOCK]);
        let blocks = (bytes.len() / BLOCK) as u32;
        let counts = [self.file_count, self.folder_count, BLOCK as u32, blocks];
        patch(&mut header, 32, &counts.map(u32::to_be_bytes).concat());
        let alternate = bytes.len() - 1024;
        patch(&mut bytes, 1024, &header);
        patch(&mut bytes, alternate, &header);
        Image { bytes, catalog, attributes }
    }

    /// Puts `content` into the next blocks, and returns the fork that describes it.
    fn store(&mut self, content: &[u8]) -> Vec<u8> {
        let mut fork = vec![0; 80];
        if !content.is_empty() {
            let first = (self.image.len() / BLOCK) as u32;
            let count = content.len().div_ceil(BLOCK) as u32;
            patch(&mut fork, 0, &(content.len() as u64).to_be_bytes());
            patch(&mut fork, 12, &[count, first, count].map(u32::to_be_bytes).concat());
        }
        self.image.extend(content);
        self.image.resize(self.image.len().next_multiple_of(BLOCK), 0);
        fork
    }

    fn file_record(&mut self, data_fork: &[u8], resource_fork: &[u8]) -> Vec<u8> {
        self.file_count += 1;
        [vec![0; 88], self.store(data_fork), self.store(resource_fork)].concat()
    }

    /// Adds the record of a folder or a file, and its thread.
    fn add_item(&mut self, parent: u32, name: &str, mut data: Vec<u8>) -> u32 {
        let id = self.next_id;
        self.next_id += 1;
        let record_type = if data.len() == FILE_RECORD_BYTES { 2 } else { 1 };
        data[1] = record_type;
        patch(&mut data, 8, &id.to_be_bytes());
        for record in &mut self.catalog {
            let is_parent = record.data[1] == 1 && record.data[8..12] == parent.to_be_bytes();
            if is_parent {
                // This is the low byte of the number of items in the folder.
                record.data[7] += 1;
            }
        }

        let key = [&parent.to_be_bytes()[..], &encoded_name(name)].concat();
        let thread = [&[0, record_type + 2, 0, 0], &key[..]].concat();
        let thread_key = [&id.to_be_bytes()[..], &encoded_name("")].concat();
        self.catalog.push(Record { id: parent, key, data });
        self.catalog.push(Record { id, key: thread_key, data: thread });
        id
    }

    fn add_attribute(&mut self, id: u32, name: &str, start_block: u32, data: Vec<u8>) {
        let numbers = [id, start_block].map(u32::to_be_bytes).concat();
        let key = [&[0, 0], &numbers[..], &encoded_name(name)].concat();
        self.attributes.push(Record { id, key, data });
    }
}

/// Returns a B-tree that has a header node and a chain of leaves, but no index nodes.
fn tree(mut records: Vec<Record>, max_key_length: u16) -> Vec<u8> {
    records.sort_by_key(|record| record.id);
    let leaf_count = records.len().div_ceil(RECORDS_PER_LEAF) as u32;
    let mut header = vec![0; 106];
    let counts = [records.len() as u32, leaf_count.min(1), leaf_count];
    patch(&mut header, 6, &counts.map(u32::to_be_bytes).concat());
    patch(&mut header, 18, &[BLOCK as u16, max_key_length].map(u16::to_be_bytes).concat());
    patch(&mut header, 22, &(leaf_count + 1).to_be_bytes());
    let mut bytes = node(1, 0, &[header, vec![0; 128], vec![0xFF; BLOCK - 256]]);

    for (number, leaf) in (1..).zip(records.chunks(RECORDS_PER_LEAF)) {
        let mut encoded = Vec::new();
        for record in leaf {
            let key_length = (record.key.len() as u16).to_be_bytes();
            encoded.push([&key_length[..], &record.key, &record.data].concat());
        }
        let next = if number == leaf_count { 0 } else { number + 1 };
        bytes.extend(node(-1, next, &encoded));
    }
    bytes
}

fn node(kind: i8, next: u32, records: &[Vec<u8>]) -> Vec<u8> {
    let mut bytes = vec![0; BLOCK];
    patch(&mut bytes, 0, &next.to_be_bytes());
    patch(&mut bytes, 8, &[kind as u8, 0, 0, records.len() as u8]);
    let mut offset = 14;
    for (index, record) in records.iter().enumerate() {
        patch(&mut bytes, BLOCK - 2 * (index + 1), &(offset as u16).to_be_bytes());
        patch(&mut bytes, offset, record);
        offset += record.len().next_multiple_of(2);
    }
    patch(&mut bytes, BLOCK - 2 * (records.len() + 1), &(offset as u16).to_be_bytes());
    bytes
}
