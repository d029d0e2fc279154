//! Reading the members of a cpio archive, and salvaging the bytes that belong to none.

use unspool_core::source::Stream;
use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Entry, EntryKind, FileEnd, Result, Time, field};

use super::header::{Dialect, Header, MAGIC_BYTES, MAX_PATH_BYTES};
use super::links::HardLinks;
use crate::archive::salvage::{Salvaged, salvage};

/// The size of the blocks that `cpio -B` writes. Old versions fill the last one with left-over
/// bytes.
const TAPE_BLOCK_BYTES: usize = 5120;

/// How many bytes are searched for a header in one step.
const SEARCH_STEP_BYTES: usize = 64 << 10;

/// Delivers the members of the cpio archive in `stream`.
pub(super) fn unpack(stream: &mut Stream<'_>, out: &mut Output<'_>) -> Result<()> {
    let mut reader = Reader {
        stream,
        links: HardLinks::default(),
        is_after_trailer: false,
        is_last_file_cut: false,
    };
    reader.read_members(out)?;
    reader.finish(out)
}

/// The state of one pass over an archive.
struct Reader<'r, 's> {
    stream: &'r mut Stream<'s>,
    links: HardLinks,
    /// Whether the last header was a trailer.
    is_after_trailer: bool,
    /// Whether the data of the last file ran into a gap or the end of the stream.
    is_last_file_cut: bool,
}

impl Reader<'_, '_> {
    /// Reads to the end of the stream.
    fn read_members(&mut self, out: &mut Output<'_>) -> Result<()> {
        let mut is_after_gap = false;
        loop {
            // A gap may end inside a member's data, so the first header after it needs more proof.
            let header = if is_after_gap {
                Header::peek_confirmed(self.stream, 0)
            } else {
                Header::peek(self.stream, 0)
            };

            if let Some(header) = header {
                self.read_member(&header, out)?;
                is_after_gap = false;
            } else if self.stream.skip_gap().is_some() {
                is_after_gap = true;
            } else if self.stream.at_gap_or_end() {
                return Ok(());
            } else {
                self.read_stray_bytes(out)?;
            }
        }
    }

    /// Reports a missing trailer, and delivers the hard links that still wait for their data.
    fn finish(&mut self, out: &mut Output<'_>) -> Result<()> {
        let condition =
            if self.is_after_trailer { Condition::Intact } else { self.stream.missing_condition() };
        if condition == Condition::Truncated && !self.is_last_file_cut {
            let message = "The cpio archive has no trailer, so members may be missing";
            out.report.add_finding(Code::ImageTruncated, self.stream.place(), message);
        }
        self.links.flush(condition, out)
    }

    /// Reads the member or the trailer that comes next, whose `header` has only been peeked at.
    fn read_member(&mut self, header: &Header, out: &mut Output<'_>) -> Result<()> {
        let names = out.decode_path(&header.path);
        let mut entry = Entry::new(EntryKind::File, names, self.stream.place());
        if self.is_after_trailer {
            let message = "More cpio members follow the trailer";
            out.report.add_finding(Code::DataAfterEnd, entry.place, message);
        }
        if self.stream.is_bad(header.length) {
            entry.worsen(Condition::Damaged);
        }
        self.stream.skip(header.length as u64);

        self.is_after_trailer = header.is_trailer();
        if self.is_after_trailer {
            return self.links.flush(Condition::Intact, out);
        }

        let fields = &header.fields;
        entry.set_unix_mode(fields.mode as u32);
        entry.owner.uid = Some(fields.uid);
        entry.owner.gid = Some(fields.gid);
        entry.modified = Time::unix(fields.modified.cast_signed(), 0);

        if entry.kind == EntryKind::Symlink && fields.size <= MAX_PATH_BYTES {
            return self.read_symlink(header, entry, out);
        }
        // A member that has data is delivered as a file, so that its type cannot hide the data.
        if entry.kind == EntryKind::File || fields.size > 0 {
            entry.kind = EntryKind::File;
            return self.read_file(header, entry, out);
        }
        if matches!(entry.kind, EntryKind::CharacterDevice | EntryKind::BlockDevice) {
            entry.set_attribute("device", fields.device);
        }
        out.add_entry(entry)
    }

    /// Delivers a symbolic link, whose data is its target.
    fn read_symlink(
        &mut self,
        header: &Header,
        mut entry: Entry,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let size = header.fields.size;
        let target = field::until_nul(self.stream.peek(size as usize));
        entry.link_target = Some(out.decode_name(target));
        if self.stream.skip(header.padded_size()) < size {
            entry.worsen(self.stream.missing_condition());
        }
        out.add_entry(entry)
    }

    /// Delivers a file, or holds its name back if the data comes with a later name.
    fn read_file(&mut self, header: &Header, entry: Entry, out: &mut Output<'_>) -> Result<()> {
        let fields = &header.fields;
        if fields.link_count < 2 || !header.dialect.stores_linked_data_once() {
            return self.copy_data(header, entry, out);
        }
        if fields.size == 0 {
            return self.links.add_name(fields.file_id, entry, out);
        }
        let path = entry.names.clone();
        self.copy_data(header, entry, out)?;
        self.links.add_target(fields.file_id, &path, out)
    }

    /// Delivers the data of a file, and checks it as far as the dialect allows.
    fn copy_data(&mut self, header: &Header, mut entry: Entry, out: &mut Output<'_>) -> Result<()> {
        let size = header.fields.size;
        entry.size = size;
        entry.extents.extend(self.stream.extent(size));

        let mut file = out.start_file(entry)?;
        let mut sum = 0;
        let copied = self.stream.copy_with(size, &mut file, |bytes| sum = add_bytes(sum, bytes))?;
        self.is_last_file_cut = copied < size;
        if self.is_last_file_cut {
            file.add_missing_rest(self.stream.missing_condition());
            return file.finish(FileEnd::StatedSize);
        }
        self.stream.skip(header.padded_size() - size);

        if header.dialect == Dialect::Crc {
            let stated = header.fields.checksum;
            let is_wrong = u64::from(sum) != stated;
            let mismatch = is_wrong.then(|| format!("its bytes add up to {sum}, not {stated}"));
            file.record_checksum(mismatch);
        } else if self.is_on_tape() && self.lacks_next_magic() {
            // Either the next header is damaged, or a block of this file is missing from the tape.
            file.entry.worsen(Condition::Damaged);
        }
        file.finish(FileEnd::StatedSize)
    }

    /// Whether the archive is read from tape records, of which one can go missing unnoticed.
    fn is_on_tape(&mut self) -> bool {
        self.stream.place().record.is_some()
    }

    /// Whether more bytes follow, and do not start like a header.
    fn lacks_next_magic(&mut self) -> bool {
        let magic = self.stream.peek_at(0, MAGIC_BYTES);
        magic.is_some_and(|magic| Dialect::from_magic(magic).is_none())
    }

    /// Accounts for bytes that stand where a header should be, or that follow the trailer.
    fn read_stray_bytes(&mut self, out: &mut Output<'_>) -> Result<()> {
        if self.is_after_trailer && self.stream.skip_zeros() > 0 {
            return Ok(());
        }
        let place = self.stream.place();
        let available = self.stream.peek(TAPE_BLOCK_BYTES).len();

        if !self.is_after_trailer {
            let Salvaged { path, length } =
                salvage(self.stream, out, Condition::Damaged, distance_to_header)?;
            let message = format!("{length} bytes have no sound cpio header; they are in {path:?}");
            out.report.add_finding(Code::HeaderDamaged, place, message);
        } else if available < TAPE_BLOCK_BYTES && self.stream.ending().is_some() {
            let message = format!("{available} left-over bytes fill the cpio archive's last block");
            out.report.add_finding(Code::UnreferencedData, place, message);
            self.stream.consume(available);
        } else {
            let Salvaged { path, length } =
                salvage(self.stream, out, Condition::Intact, distance_to_header)?;
            let message = format!("{length} bytes follow the cpio trailer; they are in {path:?}");
            out.report.add_finding(Code::DataAfterEnd, place, message);
        }
        Ok(())
    }
}

/// Adds `bytes` to the checksum of the `crc` dialect, which is a plain sum despite its name.
fn add_bytes(sum: u32, bytes: &[u8]) -> u32 {
    bytes.iter().fold(sum, |sum, &byte| sum.wrapping_add(byte.into()))
}

/// Returns how many bytes come before the next header, or how many were searched in vain.
fn distance_to_header(stream: &mut Stream<'_>) -> usize {
    let length = stream.peek(SEARCH_STEP_BYTES).len();
    (0..length).find(|&offset| Header::peek_confirmed(stream, offset).is_some()).unwrap_or(length)
}
