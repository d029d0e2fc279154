//! cpio: the binary form in both byte orders, POSIX's `odc`, and System V's `newc` and `crc`.

use std::collections::BTreeMap;

use super::{Format, Probe, salvage};
use unspool_core::detect::Evidence;
use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Entry, EntryKind, Name, Result, Time, field, limits};

pub(super) static FORMAT: Format = Format {
    name: "cpio",
    probe,
    unpack: Some(unpack),
    is_verbatim: true,
    evidence: Evidence::Signature,
    extensions: &["cpio"],
};

const TRAILER: &[u8] = b"TRAILER!!!";

/// No Unix has had longer paths.
const LONGEST_PATH: u64 = 1 << 16;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialect {
    Binary { big_endian: bool },
    Odc,
    Newc,
    Crc,
}

impl Dialect {
    fn of(magic: &[u8]) -> Option<Self> {
        match magic {
            [0xC7, 0x71, ..] => Some(Self::Binary { big_endian: false }),
            [0x71, 0xC7, ..] => Some(Self::Binary { big_endian: true }),
            b"070707" => Some(Self::Odc),
            b"070701" => Some(Self::Newc),
            b"070702" => Some(Self::Crc),
            _ => None,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Binary { big_endian: false } => "binary, little-endian",
            Self::Binary { big_endian: true } => "binary, big-endian",
            Self::Odc => "odc",
            Self::Newc => "newc",
            Self::Crc => "crc",
        }
    }

    /// The widths of the fields, with the magic first.
    fn widths(self) -> &'static [usize] {
        match self {
            Self::Binary { .. } => &[2, 2, 2, 2, 2, 2, 2, 2, 4, 2, 4],
            Self::Odc => &[6, 6, 6, 6, 6, 6, 6, 6, 11, 6, 11],
            Self::Newc | Self::Crc => &[6, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8],
        }
    }

    fn number(self, bytes: &[u8]) -> Option<u64> {
        match self {
            // The more significant half comes first in either byte order, as on the PDP-11.
            Self::Binary { big_endian } => {
                let half = if big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
                Some(
                    bytes
                        .as_chunks()
                        .0
                        .iter()
                        .fold(0, |value, &pair| value << 16 | u64::from(half(pair))),
                )
            }
            Self::Odc => field::number(bytes, 8),
            Self::Newc | Self::Crc => field::number(bytes, 16),
        }
    }

    /// What the header with its name, and the data, are each padded to.
    fn alignment(self) -> u64 {
        match self {
            Self::Binary { .. } => 2,
            Self::Odc => 1,
            Self::Newc | Self::Crc => 4,
        }
    }
}

struct Header {
    dialect: Dialect,
    /// What the names of one file have in common.
    inode: [u64; 3],
    mode: u32,
    uid: u64,
    gid: u64,
    links: u64,
    device: (u64, u64),
    modified: u64,
    size: u64,
    sum: u64,
    path: Vec<u8>,
    /// The bytes up to the data.
    length: usize,
}

impl Header {
    /// The header `at` bytes ahead.
    fn at(stream: &mut Stream<'_>, at: usize) -> Option<Self> {
        let dialect = Dialect::of(stream.peek_at(at, 6)?)?;
        let fixed = dialect.widths().iter().sum();
        let mut bytes = stream.peek_at(at, fixed)?;
        let fields =
            dialect.widths().iter().map(|&width| dialect.number(bytes.split_off(..width)?));
        let (inode, [mode, uid, gid, links, modified, size, sum, path_size], device) =
            match fields.collect::<Option<Vec<_>>>()?[..] {
                [_, dev, inode, mode, uid, gid, links, rdev, modified, path_size, size] => (
                    [dev, 0, inode],
                    [mode, uid, gid, links, modified, size, 0, path_size],
                    (rdev >> 8, rdev & 0xff),
                ),
                [
                    _,
                    inode,
                    mode,
                    uid,
                    gid,
                    links,
                    modified,
                    size,
                    major,
                    minor,
                    rmajor,
                    rminor,
                    path_size,
                    sum,
                ] => (
                    [major, minor, inode],
                    [mode, uid, gid, links, modified, size, sum, path_size],
                    (rmajor, rminor),
                ),
                _ => return None,
            };
        let stored = stream.peek_at(
            at + fixed,
            (2..=LONGEST_PATH).contains(&path_size).then_some(path_size as usize)?,
        )?;
        let path = field::until_nul(stored).to_vec();
        let is_sound =
            !path.is_empty() && path.len() < stored.len() && field::is_zero(&stored[path.len()..]);
        let length = (fixed as u64 + path_size).next_multiple_of(dialect.alignment()) as usize;
        (is_sound && (mode & 0o170_000 != 0 || path == TRAILER)).then_some(Self {
            dialect,
            inode,
            mode: mode as u32,
            uid,
            gid,
            links,
            device,
            modified,
            size,
            sum,
            path,
            length,
        })
    }

    fn padded_size(&self) -> u64 {
        self.size.next_multiple_of(self.dialect.alignment())
    }

    /// The header `at` bytes ahead, unless what follows its data speaks against it.
    /// cpio has no checksum, and its binary magic is only two bytes.
    fn confirmed(stream: &mut Stream<'_>, at: usize) -> Option<Self> {
        let header = Self::at(stream, at)?;
        let next = (at + header.length) as u64 + header.padded_size();
        let is_confirmed = header.path == TRAILER
            || next > limits::MAX_LOOKAHEAD_BYTES as u64
            || stream.peek_at(next as usize, 1).is_none()
            || Self::at(stream, next as usize).is_some_and(|next| next.dialect == header.dialect);
        is_confirmed.then_some(header)
    }
}

fn probe(stream: &mut Stream<'_>) -> Option<Probe> {
    let header = Header::at(stream, 0)?;
    let is_binary = matches!(header.dialect, Dialect::Binary { .. });
    (!is_binary || Header::confirmed(stream, 0).is_some())
        .then(|| Probe::with("dialect", header.dialect.name()))
}

fn unpack(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    let mut reader = Reader { links: BTreeMap::new(), is_ended: false, is_cut: false };
    let mut is_in_step = true;
    loop {
        let header = if is_in_step { Header::at(stream, 0) } else { Header::confirmed(stream, 0) };
        if let Some(header) = header {
            reader.member(&header, stream, out)?;
            is_in_step = true;
        } else if stream.skip_gap().is_some() {
            is_in_step = false;
        } else if stream.at_gap_or_end() {
            break;
        } else {
            reader.pass_stray_bytes(stream, out)?;
        }
    }
    let loss = (!reader.is_ended).then(|| stream.missing_condition());
    if loss == Some(Condition::Truncated) && !reader.is_cut {
        out.report.add_finding(
            Code::ImageTruncated,
            stream.place(),
            "The cpio archive has no trailer, so members may be missing",
        );
    }
    reader.settle_links(loss, out)
}

/// The names of a file that has several. `newc` stores the data with the last of them.
enum Link {
    Waiting(Vec<Entry>),
    Delivered(Vec<Name>),
}

struct Reader {
    links: BTreeMap<[u64; 3], Link>,
    /// Whether the last header was a trailer.
    is_ended: bool,
    /// Whether the last member ran into a gap or the end.
    is_cut: bool,
}

impl Reader {
    fn member(
        &mut self,
        header: &Header,
        stream: &mut Stream<'_>,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let mut entry = Entry::new(EntryKind::File, out.decode_path(&header.path), stream.place());
        if std::mem::replace(&mut self.is_ended, header.path == TRAILER) {
            out.report.add_finding(
                Code::DataAfterEnd,
                entry.place,
                "More cpio members follow the trailer",
            );
        }
        if stream.is_bad(header.length) {
            entry.worsen(Condition::Damaged);
        }
        stream.skip(header.length as u64);
        if self.is_ended {
            return self.settle_links(None, out);
        }
        entry.set_unix_mode(header.mode);
        (entry.owner.uid, entry.owner.gid) = (Some(header.uid), Some(header.gid));
        entry.modified = Time::unix(header.modified.cast_signed(), 0);
        match entry.kind {
            EntryKind::Symlink if header.size <= LONGEST_PATH => {
                entry.link_target =
                    Some(out.decode_name(field::until_nul(stream.peek(header.size as usize))));
                if stream.skip(header.padded_size()) < header.size {
                    entry.worsen(stream.missing_condition());
                }
                return out.add_entry(entry);
            }
            // The type must not hide data.
            _ if header.size > 0 => entry.kind = EntryKind::File,
            EntryKind::CharacterDevice | EntryKind::BlockDevice => {
                entry.set_attribute("device", format!("{},{}", header.device.0, header.device.1))
            }
            _ => {}
        }
        if entry.kind == EntryKind::File {
            self.file(header, entry, stream, out)
        } else {
            out.add_entry(entry)
        }
    }

    fn file(
        &mut self,
        header: &Header,
        entry: Entry,
        stream: &mut Stream<'_>,
        out: &mut Output<'_>,
    ) -> Result<()> {
        // The older forms store the data with every name, and their inode numbers are cut short.
        if header.links < 2 || !matches!(header.dialect, Dialect::Newc | Dialect::Crc) {
            return self.data(header, entry, stream, out);
        }
        if header.size == 0 {
            match self.links.entry(header.inode).or_insert(Link::Waiting(Vec::new())) {
                Link::Waiting(entries) => entries.push(entry),
                Link::Delivered(names) => out.add_hard_link(entry, names, Condition::Damaged)?,
            }
            return Ok(());
        }
        let names = entry.names.clone();
        self.data(header, entry, stream, out)?;
        match self.links.insert(header.inode, Link::Delivered(names.clone())) {
            Some(Link::Waiting(entries)) => entries
                .into_iter()
                .try_for_each(|entry| out.add_hard_link(entry, &names, Condition::Damaged)),
            _ => Ok(()),
        }
    }

    fn data(
        &mut self,
        header: &Header,
        mut entry: Entry,
        stream: &mut Stream<'_>,
        out: &mut Output<'_>,
    ) -> Result<()> {
        entry.size = header.size;
        entry.extents.extend(stream.extent(header.size));
        let (mut file, mut sum) = (out.start_file(entry)?, 0_u32);
        let add =
            |bytes: &[u8]| sum = bytes.iter().fold(sum, |sum, &byte| sum.wrapping_add(byte.into()));
        self.is_cut = stream.copy_with(header.size, &mut file, add)? < header.size;
        if self.is_cut {
            file.add_missing_rest(stream.missing_condition());
            return file.finish();
        }
        stream.skip(header.padded_size() - header.size);
        if header.dialect == Dialect::Crc {
            file.record_checksum(
                (u64::from(sum) != header.sum)
                    .then(|| format!("its bytes add up to {sum}, not {}", header.sum)),
            );
        } else if stream.place().record.is_some()
            && stream.peek_at(0, 6).is_some_and(|next| Dialect::of(next).is_none())
        {
            // Either the next header is damaged, or a block of this member is missing from the tape.
            file.entry.worsen(Condition::Damaged);
        }
        file.finish()
    }

    /// Names whose data never came are those of an empty file, unless the archive is not whole.
    fn settle_links(&mut self, loss: Option<Condition>, out: &mut Output<'_>) -> Result<()> {
        for link in std::mem::take(&mut self.links).into_values() {
            let Link::Waiting(entries) = link else { continue };
            for mut entry in entries {
                entry.worsen(loss.unwrap_or(Condition::Intact));
                out.start_file(entry)?.finish()?;
            }
        }
        Ok(())
    }

    fn pass_stray_bytes(&mut self, stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
        /// The block that `cpio -B` writes. Old versions fill the last one with left-over bytes.
        const BLOCK: usize = 5120;
        const STEP: usize = 64 << 10;
        if self.is_ended && stream.skip_zeros() > 0 {
            return Ok(());
        }
        let (place, rest) = (stream.place(), stream.peek(BLOCK).len());
        if self.is_ended && rest < BLOCK && stream.ending().is_some() {
            out.report.add_finding(
                Code::UnreferencedData,
                place,
                format!("{rest} left-over bytes fill the cpio archive's last block"),
            );
            stream.consume(rest);
            return Ok(());
        }
        let condition = if self.is_ended { Condition::Intact } else { Condition::Damaged };
        let (path, length) = salvage(stream, out, condition, |stream| {
            let length = stream.peek(STEP).len();
            (0..length).find(|&at| Header::confirmed(stream, at).is_some()).unwrap_or(length)
        })?;
        let (code, how) = match self.is_ended {
            true => (Code::DataAfterEnd, "follow the cpio trailer"),
            false => (Code::HeaderDamaged, "have no sound cpio header"),
        };
        out.report.add_finding(code, place, format!("{length} bytes {how}; they are in {path:?}"));
        Ok(())
    }
}
