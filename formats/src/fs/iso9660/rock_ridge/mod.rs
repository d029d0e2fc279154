//! Rock Ridge (IEEE P1282) and the System Use Sharing Protocol that carries it (IEEE P1281).

pub(super) mod write;

use super::directory::Record;
use super::extensions::XA_BYTES;
use super::layout::{Both32, LongTime, ShortTime, VolumeDescriptor};
use super::zisofs;
use crate::block::Slice;
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::walk::Output;
use unspool_core::{Condition, Time, field};

/// A longer chain of continuation areas is taken for a loop.
const MAX_CONTINUATIONS: usize = 256;

/// The flags of a component of a link. The first also marks an entry that goes on in the next.
const CONTINUES: u8 = 0x01;
const CURRENT: u8 = 0x02;
const PARENT: u8 = 0x04;
const ROOT: u8 = 0x08;

/// If the volume has Rock Ridge, the number of bytes to skip in each system use field.
pub(super) fn detect(disc: &Slice, volume: &VolumeDescriptor) -> Option<u8> {
    let root = Record::own(disc, volume.address(&volume.root))?;
    [0, XA_BYTES].into_iter().find_map(|start| {
        let area = root.system_use.get(start..)?;
        let [b'S', b'P', _, _, 0xbe, 0xef, skip, ..] = *area else { return None };
        let is_rock_ridge =
            |(tag, _): ([u8; 2], _)| matches!(&tag, b"RR" | b"PX" | b"TF" | b"ER" | b"CE");
        entries(area).any(is_rock_ridge).then_some(skip.max(start as u8))
    })
}

/// The signature and data of each entry in a system use area, up to the first that is malformed.
fn entries(mut area: &[u8]) -> impl Iterator<Item = ([u8; 2], &[u8])> {
    std::iter::from_fn(move || {
        let [first, second, length @ 4..=255, ..] = *area else { return None };
        let (entry, rest) = area.split_at_checked(length.into())?;
        area = rest;
        ([first, second] != *b"ST").then_some(([first, second], &entry[4..]))
    })
}

/// The `index`th number in an entry's data.
fn number(data: &[u8], index: usize) -> Option<u32> {
    field::parse::<Both32>(data.get(index * 8..)?).map(|both| both.0)
}

/// POSIX file attributes (`PX`).
pub(super) struct Posix {
    pub mode: u32,
    pub links: u32,
    pub uid: u32,
    pub gid: u32,
}

/// What the entries of one directory record say.
#[derive(Default)]
pub(super) struct RockRidge {
    pub name: Option<Vec<u8>>,
    pub posix: Option<Posix>,
    pub device: Option<(u32, u32)>,
    pub link: Option<Vec<u8>>,
    /// Created, modified, accessed, attributes changed.
    pub times: [Option<Time>; 4],
    /// The block to which this directory was moved (`CL`).
    pub moved_to: Option<u32>,
    /// Whether this is the stand-in place of a moved directory (`RE`).
    pub is_moved: bool,
    pub zisofs: Option<zisofs::Parameters>,
    /// Whether the file is stored in Rock Ridge's own sparse encoding (`SF`).
    pub is_sparse: bool,
    /// Why a continuation area could not be read.
    pub loss: Option<Condition>,
    /// Whether the link's last component needs a slash before the next.
    needs_slash: bool,
}

impl RockRidge {
    pub fn read(disc: &Slice, block: u64, system_use: &[u8], out: &mut Output<'_>) -> Self {
        let mut this = Self::default();
        let mut next = this.read_area(system_use);
        let mut seen = Vec::new();
        while let Some([number, offset, length]) = next {
            let address = u64::from(number) * block + u64::from(offset);
            if seen.contains(&address)
                || seen.len() == MAX_CONTINUATIONS
                || u64::from(length) > SECTOR
            {
                this.loss = Some(Condition::Damaged);
                break;
            }
            seen.push(address);
            disc.claim(address, length.into(), out);
            let area = disc.read(address, length as usize);
            this.loss = this.loss.max(area.loss());
            next = this.read_area(&area.bytes);
        }
        this
    }

    /// Returns the block, offset and length of the area that continues this one.
    fn read_area(&mut self, area: &[u8]) -> Option<[u32; 3]> {
        let mut continuation = None;
        for (tag, data) in entries(area) {
            let numbers = if matches!(&tag, b"NM" | b"TF") {
                [None; 4]
            } else {
                [0, 1, 2, 3].map(|index| number(data, index))
            };
            match (&tag, data, numbers) {
                (b"CE", _, [Some(block), Some(offset), Some(length), _]) => {
                    continuation = Some([block, offset, length]);
                }
                (b"PX", _, [Some(mode), Some(links), Some(uid), Some(gid)]) => {
                    self.posix = Some(Posix { mode, links, uid, gid });
                }
                // Without a high half, the low one is an old 16-bit device number.
                (b"PN", _, [Some(0), Some(low), ..]) => self.device = Some((low >> 8, low & 0xff)),
                (b"PN", _, [Some(high), Some(low), ..]) => self.device = Some((high, low)),
                (b"NM", [_, part @ ..], _) => self.name.get_or_insert_default().extend(part),
                (b"SL", [_, components @ ..], _) => self.read_link(components),
                (b"TF", [flags, stamps @ ..], _) => self.read_times(*flags, stamps),
                (b"CL", _, [block, ..]) => self.moved_to = block,
                (b"RE", ..) => self.is_moved = true,
                (b"SF", ..) => self.is_sparse = true,
                (b"ZF" | b"Z2", ..) => self.zisofs = field::parse(data),
                _ => {}
            }
        }
        continuation
    }

    fn read_link(&mut self, mut components: &[u8]) {
        let link = self.link.get_or_insert_default();
        while let [flags, length, rest @ ..] = components
            && let Some((text, rest)) = rest.split_at_checked((*length).into())
        {
            if self.needs_slash {
                link.push(b'/');
            }
            link.extend(match flags & !CONTINUES {
                CURRENT => b".".as_slice(),
                PARENT => b"..",
                ROOT => b"/",
                _ => text,
            });
            self.needs_slash = flags & (CONTINUES | ROOT) == 0;
            components = rest;
        }
    }

    fn read_times(&mut self, flags: u8, stamps: &[u8]) {
        const LONG_FORM: u8 = 0x80;
        let mut stamps = stamps.chunks_exact(if flags & LONG_FORM == 0 { 7 } else { 17 });
        for (bit, time) in self.times.iter_mut().enumerate() {
            if flags & (1 << bit) != 0 {
                *time = stamps.next().and_then(|stamp| match field::array(stamp, 0) {
                    Some(long) => LongTime(long).get(),
                    None => ShortTime(field::array(stamp, 0)?).get(),
                });
            }
        }
    }
}
