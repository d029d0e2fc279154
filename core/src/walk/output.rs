//! The object into which a format's reader puts the entries that it finds.
//!
//! The methods that judge a finished entry are in `verdict.rs`.

use std::ops::Range;
use std::sync::Arc;

use super::image_range::ImageRange;
use super::paths::{Namesake, PathTable};
use super::waiting::Waiting;
use super::{FileWriter, Sink, Summary, TapeCounts};
use crate::model::{
    Check, Code, Condition, Entry, EntryKind, Name, Place, Result, SectorSurvey, SplitPoint,
};
use crate::options::ReadOptions;
use crate::ranges::RangeSet;
use crate::report::Report;
use crate::text::CodePage;

/// Takes the entries of one view from its reader, and passes them on to a [`Sink`].
pub struct Output<'a> {
    pub(super) sink: &'a mut dyn Sink,
    /// How the medium is to be read.
    pub options: &'a ReadOptions,
    /// Where findings go.
    pub report: &'a Report,
    pub(super) paths: PathTable,
    root: Root,
    pub(super) summary: Summary,
    /// The addresses that the reader has claimed, if the caller collects them.
    usage: Option<SectorUsage>,
    /// A failed check that covers every file from here on.
    pub(super) failed_for_remaining: Option<Check>,
    /// The entries whose verdicts wait for late checks. This is `None` in a walk that is made only
    /// to learn where the files lie, whose entries end at once.
    pub(super) waiting: Option<Waiting>,
}

/// The folder that new entries go into. It is the top of the view, or the folder of the archive
/// that is being unpacked.
#[derive(Default)]
struct Root {
    /// The path that the folder was given. It is empty for the top of the view.
    path: Arc<str>,
    /// The components of the path as the medium records them.
    names: Vec<Name>,
}

/// The byte addresses of a disc that its views refer to. A reader *claims* each range that it
/// knows to be in use, so that data which belongs to nothing can be found afterwards.
#[derive(Default)]
pub struct SectorUsage {
    /// Every address that a file or a structure of a file system uses.
    pub claimed: RangeSet,
    /// The claimed addresses that hold the data of files.
    pub file_data: RangeSet,
    /// The claimed addresses that hold only a spare copy of a structure.
    pub spares: RangeSet,
    /// Whether claims are to be exact. Normally they are widened to whole sectors, which keeps
    /// the sets small.
    pub has_exact_ranges: bool,
}

/// The folder of an archive that is being unpacked. Give it to [`Output::leave_archive`] after
/// the archive's last member.
#[must_use]
pub struct ArchiveFolder {
    /// The folder's entry, which the reader may still add to.
    pub entry: Entry,
    /// The root to go back to after the archive.
    outer_root: Root,
}

impl<'a> Output<'a> {
    /// Makes an output that passes entries to `sink`.
    pub fn new(sink: &'a mut dyn Sink, options: &'a ReadOptions, report: &'a Report) -> Self {
        Self {
            sink,
            options,
            report,
            paths: PathTable::default(),
            root: Root::default(),
            summary: Summary::new(),
            usage: None,
            failed_for_remaining: None,
            waiting: None,
        }
    }

    /// Fails if the caller has cancelled the work.
    ///
    /// Adding an entry or writing bytes calls this. A reader needs to call it only in a long loop
    /// that does neither.
    pub fn check_cancelled(&self) -> Result<()> {
        // A walk may have a silent report, or default options, so both observers are asked.
        self.options.observer.check_cancelled()?;
        self.report.observer().check_cancelled()
    }

    /// Decodes a name whose format does not fix an encoding.
    pub fn decode_name(&self, raw: &[u8]) -> Name {
        let text = CodePage::decode_or_guess(self.options.names, raw);
        if self.options.names.is_none() && text.as_bytes() != raw {
            let message = "Some names are not UTF-8, and were read as Latin-1";
            self.report.add_finding(Code::NameEncoding, Place::default(), message);
        }
        Name::new(raw, &text)
    }

    /// Splits a Unix path and decodes its components.
    pub fn decode_path(&self, raw: &[u8]) -> Vec<Name> {
        raw.split(|&byte| byte == b'/').map(|component| self.decode_name(component)).collect()
    }

    /// Returns the name under which an entry with these `names` is delivered. It differs from the
    /// recorded name if that is unsafe, or is recorded twice.
    pub fn assigned_name(&mut self, names: &[Name], which: Namesake) -> Option<String> {
        self.paths.assigned_name(&self.root.path, names, which)
    }

    /// Adds an entry that has no data. An entry for the root folder itself is dropped.
    ///
    /// If the entry is a file that does have data, the file is listed without being read, so its
    /// condition is `unchecked` at best.
    pub fn add_entry(&mut self, mut entry: Entry) -> Result<()> {
        self.check_cancelled()?;
        if entry.has_data() && entry.size > 0 {
            entry.worsen(Condition::Unchecked);
        }
        entry.evidence.has_reached_end = true;
        let has_path = self.assign_path(&mut entry);
        if !has_path {
            return Ok(());
        }
        self.sink.begin(&entry)?;
        self.end_entry(entry, ImageRange::Empty)
    }

    /// Starts a file, and returns the writer that takes its bytes.
    pub fn start_file(&mut self, mut entry: Entry) -> Result<FileWriter<'_, 'a>> {
        self.check_cancelled()?;
        self.assign_path(&mut entry);
        let is_wanted = self.sink.begin(&entry)?;
        Ok(FileWriter::new(self, entry, is_wanted))
    }

    /// Adds `entry` as a hard link to the earlier entry whose names are `target`.
    ///
    /// If there was no such entry, the data is lost, and the link gets the condition `if_missing`.
    pub fn add_hard_link(
        &mut self,
        mut entry: Entry,
        target: &[Name],
        if_missing: Condition,
    ) -> Result<()> {
        if let Some(found) = self.paths.find_link_target(&self.root.path, target) {
            entry.kind = found.kind;
            entry.size = found.size;
            entry.worsen(found.condition);
            entry.evidence.is_confirmed_by_checksum = found.condition == Condition::Verified;
            entry.hard_link = Some(found.path);
        } else {
            let components: Vec<&str> = target.iter().map(Name::text).collect();
            entry.set_attribute("missing_link_target", components.join("/"));
            entry.worsen(if_missing);
        }
        self.add_entry(entry)
    }

    /// Starts a new folder for an archive. Until [`leave_archive`](Self::leave_archive), all
    /// entries go into that folder.
    pub fn enter_archive(&mut self, mut entry: Entry) -> ArchiveFolder {
        // Two folders of one name share a path, but two files do not. Assigning the path as for a
        // file therefore keeps two archives of one name apart.
        entry.kind = EntryKind::File;
        self.assign_path(&mut entry);
        entry.kind = EntryKind::Directory;

        let inner_root = Root { path: entry.path.as_str().into(), names: entry.names.clone() };
        let outer_root = std::mem::replace(&mut self.root, inner_root);
        ArchiveFolder { entry, outer_root }
    }

    /// Ends the folder of an archive. The folder's own entry comes after those of the members,
    /// because its condition is known only now.
    pub fn leave_archive(&mut self, mut folder: ArchiveFolder) -> Result<()> {
        self.check_cancelled()?;
        folder.entry.evidence.has_reached_end = true;
        self.root = folder.outer_root;
        self.sink.begin(&folder.entry)?;
        self.end_entry(folder.entry, ImageRange::Unknown)
    }

    /// Returns whether the sink wants no bytes at all.
    pub(crate) fn is_listing(&self) -> bool {
        self.sink.is_listing()
    }

    /// Returns whether the sink maps files to tape records. See [`Sink::is_mapping`].
    pub fn is_mapping(&self) -> bool {
        self.sink.is_mapping()
    }

    /// Returns the results of an earlier check of the disc's sectors, if the good sectors need
    /// not be read again.
    pub fn survey(&self) -> Option<&SectorSurvey> {
        self.sink.survey()
    }

    /// Says that the medium stops at a point where another volume could continue.
    pub fn report_split_point(&mut self, split_point: SplitPoint) {
        self.sink.split_point(split_point);
    }

    /// Records the totals of a tape's container for the summary.
    pub fn set_tape_counts(&mut self, counts: TapeCounts) {
        self.summary.tape = Some(counts);
    }

    /// Records that the view refers to this range of bytes on a disc.
    pub fn claim(&mut self, range: Range<u64>) {
        if let Some(usage) = &mut self.usage {
            usage.claimed.insert(range);
        }
    }

    /// Records that this range of bytes on a disc holds the data of a file.
    pub fn claim_data(&mut self, range: Range<u64>) {
        if let Some(usage) = &mut self.usage {
            usage.file_data.insert(range.clone());
            usage.claimed.insert(range);
        }
    }

    /// Records that this range of bytes on a disc holds a spare copy of a structure.
    pub fn claim_spare(&mut self, range: Range<u64>) {
        if let Some(usage) = &mut self.usage {
            usage.spares.insert(range.clone());
            usage.claimed.insert(range);
        }
    }

    /// Returns whether claims must not be widened to whole sectors.
    pub fn wants_exact_claims(&self) -> bool {
        self.usage.as_ref().is_some_and(|usage| usage.has_exact_ranges)
    }

    /// Returns whether claims are being collected. If not, a reader need not work them out.
    pub fn is_claiming(&self) -> bool {
        self.usage.is_some()
    }

    /// Runs `walk`, and returns `usage` with all that the walk has claimed added to it.
    pub fn collect_usage(
        mut self,
        usage: SectorUsage,
        walk: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<SectorUsage> {
        self.usage = Some(usage);
        walk(&mut self)?;
        Ok(self.usage.unwrap_or_default())
    }

    /// Returns the totals of the walk. The summary does not have the findings yet.
    pub fn finish(self) -> Summary {
        self.summary
    }

    /// Gives `entry` a unique path below the root, and reports each name that had to change.
    ///
    /// Returns false if the entry is the root folder itself, which has no path.
    pub(super) fn assign_path(&mut self, entry: &mut Entry) -> bool {
        let path = match self.paths.assign(&self.root.path, &entry.names, entry.kind) {
            Some(path) => path,
            None if entry.kind == EntryKind::Directory => return false,
            None => self.paths.assign_unique(&self.root.path, &Name::plain("unnamed")),
        };
        entry.path = path.to_string();
        entry.names.splice(..0, self.root.names.iter().cloned());

        for rename in self.paths.take_renames() {
            let message = format!("{:?} goes by {:?}", rename.recorded, rename.assigned);
            self.report.add_finding(Code::Renamed, entry.place, message);
        }
        true
    }
}
