//! Delivers what a file has besides its data.
//!
//! Its named streams are delivered as `NAME:STREAM`, and its resource fork as an AppleDouble file.

use unspool_core::walk::Output;
use unspool_core::{Code, Condition, Entry, EntryKind, Name, Place, Result};

use super::Walker;
use crate::block::Runs;
use crate::fs::apple_double::{self, FinderInfo};
use crate::fs::udf::attributes::{find_resource_fork, has_sound_header};
use crate::fs::udf::icb::Icb;
use crate::fs::udf::layout::LongAd;

/// The name of the stream that holds a file's resource fork.
const RESOURCE_FORK_STREAM: &str = "*UDF Macintosh Resource Fork";

/// The start of the name of each stream that UDF itself defines.
const UDF_STREAM_PREFIX: &str = "*UDF";

/// Data that belongs to a file, and has a name and an ICB of its own.
struct NamedStream {
    name: Name,
    icb: Icb,
}

impl Walker<'_> {
    /// Claims the system streams. They are the volume's own tables, and are not delivered.
    pub(super) fn claim_system_streams(&mut self, directory: LongAd, out: &mut Output<'_>) {
        for stream in self.read_streams(directory, "the system", out) {
            self.space.disc.claim_runs(&stream.icb.data, out);
            let name = stream.name.text();
            if !name.starts_with(UDF_STREAM_PREFIX) && stream.icb.data.length() > 0 {
                let message = format!("The UDF system stream {name:?} is not delivered");
                out.report.add_finding(Code::NotUnderstood, Place::default(), message);
            }
        }
    }

    /// Delivers the streams of the root directory. It has no name, so they are called `:STREAM`.
    pub(super) fn deliver_root_streams(&mut self, icb: &Icb, out: &mut Output<'_>) -> Result<()> {
        let root = Entry::new(EntryKind::Directory, vec![Name::plain("")], Place::default());
        self.deliver_streams(icb, &root, FinderInfo::default(), out)
    }

    /// Reads the stream directory at `pointer`, if there is one. Findings call its file `owner`.
    fn read_streams(
        &mut self,
        pointer: LongAd,
        owner: &str,
        out: &mut Output<'_>,
    ) -> Vec<NamedStream> {
        if pointer.length == 0 {
            return Vec::new();
        }
        let subject = format!("The list of the streams of {owner}");
        let Ok(directory) = self.read_icb(pointer.address, &subject, out) else {
            return Vec::new();
        };

        let mut streams = Vec::new();
        let path = format!("streams of {owner}");
        for child in self.read_children(pointer.address, &directory, &path, out) {
            if let Ok(icb) = self.read_icb(child.icb, &format!("A stream of {owner}"), out) {
                streams.push(NamedStream { name: child.name, icb });
            }
        }
        streams
    }

    /// Delivers the named streams, the resource fork and the attribute file that `owner` has.
    pub(super) fn deliver_streams(
        &mut self,
        icb: &Icb,
        owner: &Entry,
        finder_info: FinderInfo,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let disc = &self.space.disc;
        let quoted_path = format!("{:?}", owner.original_path());
        let stream_directory = icb.entry.stream_directory_icb.unwrap_or_default();
        let mut streams = self.read_streams(stream_directory, &quoted_path, out);

        if let Some(attributes) = self.read_attribute_file(icb, &quoted_path, out) {
            let fork = find_resource_fork(disc, &attributes.data);
            if let Some(fork) = &fork {
                self.deliver_resource_fork(owner, finder_info, &attributes, &fork.data, out)?;
            }
            // Any other attributes must not be lost, so the whole file is delivered as a stream.
            if fork.is_none_or(|fork| !fork.is_only_attribute) {
                let name = Name::plain("extended-attributes");
                streams.push(NamedStream { name, icb: attributes });
            }
        }

        for stream in streams {
            if stream.name.text() == RESOURCE_FORK_STREAM {
                self.deliver_resource_fork(owner, finder_info, &stream.icb, &stream.icb.data, out)?;
            } else {
                disc.deliver_file(stream.to_entry(owner), &[], &stream.icb.data, out)?;
            }
        }
        Ok(())
    }

    /// Delivers the resource fork of `owner`, which is a part or all of the data of `icb`.
    fn deliver_resource_fork(
        &self,
        owner: &Entry,
        finder_info: FinderInfo,
        icb: &Icb,
        fork: &Runs,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let mut entry = apple_double::entry_for(owner, out);
        if icb.is_in_doubt() {
            entry.worsen(Condition::Damaged);
        }
        apple_double::deliver(&self.space.disc, entry, finder_info, fork, out)
    }

    /// Reads and claims the file of the extended attributes that did not fit in a file's entry.
    fn read_attribute_file(&mut self, icb: &Icb, owner: &str, out: &mut Output<'_>) -> Option<Icb> {
        let pointer = icb.entry.extended_attribute_icb;
        if pointer.length == 0 {
            return None;
        }
        let subject = format!("The attribute file of {owner}");
        let mut attributes = self.read_icb(pointer.address, &subject, out).ok()?;
        self.space.disc.claim_runs(&attributes.data, out);
        if attributes.data.length() > 0 && !has_sound_header(&self.space.disc, &attributes.data) {
            let message = format!("{subject} has a header that fails its CRC");
            out.report.add_finding(
                Code::ChecksumMismatch,
                self.space.place(pointer.address),
                message,
            );
            attributes.fails_crc = true;
        }
        Some(attributes)
    }
}

impl NamedStream {
    /// Returns the entry under which the stream is delivered, beside its `owner`.
    fn to_entry(&self, owner: &Entry) -> Entry {
        let mut entry = Entry::new(EntryKind::File, owner.names.clone(), owner.place);
        if let Some(name) = entry.names.last_mut() {
            *name = Name::plain(&format!("{}:{}", name.text(), self.name.text()));
        }
        entry.modified = self.icb.entry.modification_time.to_time();
        if self.icb.is_in_doubt() {
            entry.worsen(Condition::Damaged);
        }
        entry.set_attribute("stream", self.name.text());
        entry
    }
}
