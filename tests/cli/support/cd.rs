//! CD sectors, and images of them, made without Unspool's help.

pub const RAW: usize = 2352;

/// The check sum of ISO/IEC 10149, a bit at a time.
pub fn edc(bytes: &[u8]) -> [u8; 4] {
    let shift = |sum: u32, _| (sum >> 1) ^ (0xD801_8001 * (sum & 1));
    bytes.iter().fold(0, |sum, &byte| (0..8).fold(sum ^ u32::from(byte), shift)).to_le_bytes()
}

fn header(address: usize, mode: u8) -> Vec<u8> {
    let frames = address + 150;
    let time = [frames / 4500, frames / 75 % 60, frames % 75];
    [&[0][..], &[0xFF; 10], &[0], &time.map(|part| (part / 10 * 16 + part % 10) as u8), &[mode]]
        .concat()
}

/// Raw Mode 1 sectors from address `first` on, with an EDC and no parity.
pub fn mode1(first: usize, data: &[u8]) -> Vec<u8> {
    let sector = |(data, address): (&[u8], usize)| {
        let covered = [&header(address, 1), data].concat();
        [&covered[..], &edc(&covered), &[0; 284]].concat()
    };
    data.chunks(2048).zip(first..).flat_map(sector).collect()
}

/// A raw Mode 2 sector, in the form that the length of `data` calls for.
pub fn mode2(address: usize, data: &[u8]) -> Vec<u8> {
    let subheader = [0, 0, if data.len() == 2048 { 0x08 } else { 0x20 }, 0];
    let covered = [&subheader, &subheader, data].concat();
    let mut sector = [&header(address, 2), &covered[..], &edc(&covered)].concat();
    sector.resize(RAW, 0);
    sector
}

/// Raw Form 1 sectors from address 0 on.
pub fn form1(data: &[u8]) -> Vec<u8> {
    data.chunks(2048).enumerate().flat_map(|(address, data)| mode2(address, data)).collect()
}

/// C2 pointers for a raw image of `length` bytes, of which these are bad.
pub fn c2(length: usize, bad: impl Iterator<Item = usize>) -> Vec<u8> {
    let mut pointers = vec![0; length / 8];
    bad.for_each(|at| pointers[at / 8] |= 0x80 >> (at % 8));
    pointers
}

/// A ddrescue map of an image of `length` bytes, with one block that has another status than `+`.
pub fn map(length: usize, block: std::ops::Range<usize>, status: char) -> String {
    let (start, end) = (block.start, block.end);
    format!(
        "0 +\n0 {start} +\n{start} {} {status}\n{end} {} +\n",
        end - start,
        length.saturating_sub(end)
    )
}

/// A number of sectors as a sheet gives it.
pub fn time(sectors: usize) -> String {
    format!("{:02}:{:02}:{:02}", sectors / 4500, sectors / 75 % 60, sectors % 75)
}

/// A Nero image of one session, written at once. A track has a type, a sector size and data.
pub fn nrg(tracks: &[(u8, u16, &[u8])]) -> Vec<u8> {
    let mut image = vec![0; 150 * usize::from(tracks[0].1)];
    let mut table = [&[0; 20][..], &[1, tracks.len() as u8]].concat();
    for (index, &(kind, size, data)) in tracks.iter().enumerate() {
        let start = image.len() as u64;
        image.extend(data);
        let offsets = [if index == 0 { 0 } else { start }, start, image.len() as u64];
        table.extend([&[0; 12][..], &size.to_be_bytes(), &[kind, 0, 0, 1]].concat());
        table.extend(offsets.into_iter().flat_map(u64::to_be_bytes));
    }
    let (first_chunk, length) = (image.len() as u64, table.len() as u32);
    [
        &image[..],
        b"DAOX",
        &length.to_be_bytes(),
        &table,
        b"END!\0\0\0\0NER5",
        &first_chunk.to_be_bytes(),
    ]
    .concat()
}

/// An ECM file that has `bytes` as they are.
pub fn ecm(bytes: &[u8]) -> Vec<u8> {
    let count = |count: u32| {
        let mut groups = vec![((count & 0x1F) << 2) as u8 | 0x80];
        groups.extend([5, 12, 19].map(|shift| (count >> shift) as u8 | 0x80));
        [&groups[..], &[(count >> 26) as u8]].concat()
    };
    [b"ECM\0", &count(bytes.len() as u32 - 1)[..], bytes, &count(u32::MAX), &edc(bytes)].concat()
}
