//! The object into which a format's reader puts the entries that it finds.

use std::ops::Range;
use std::sync::Arc;

use super::image_range::ImageRange;
use super::paths::{Namesake, PathTable};
use super::waiting::{CheckId, Waiting, WaitingEntry};
use super::{FileWriter, Sink, Summary, TapeCounts};
use crate::late_check::LateCheck;
use crate::model::{
    Check, Code, Condition, Entry, EntryKind, Name, Place, Result, SectorSurvey, SplitPoint, Zone,
};
use crate::options::ReadOptions;
use crate::ranges::RangeSet;
use crate::report::Report;
use crate::text::CodePage;

/// How many ranges of bytes the finding about a damaged file lists.
const MAX_LISTED_RANGES: usize = 4;

/// Takes the entries of one view from its reader, and passes them on to a [`Sink`].
pub struct Output<'a> {
    pub(super) sink: &'a mut dyn Sink,
    /// How the medium is to be read.
    pub options: &'a ReadOptions,
    /// Where findings go.
    pub report: &'a Report,
    paths: PathTable,
    root: Root,
    summary: Summary,
    /// The addresses that the reader has claimed, if the caller collects them.
    usage: Option<SectorUsage>,
    /// A failed check that covers every file from here on.
    failed_for_remaining: Option<Check>,
    /// The entries whose verdicts wait for late checks. This is `None` in a walk that is made only
    /// to learn where the files lie, whose entries end at once.
    waiting: Option<Waiting>,
}

/// A check that covers the entries that end between [`Output::begin_late_check`] and
/// [`Output::end_late_check`].
#[must_use]
pub struct OpenCheck(Option<CheckId>);

/// The folder that new entries go into. It is the top of the view, or the folder of the archive
/// that is being unpacked.
#[derive(Default)]
struct Root {
    /// The path that the folder was given. It is empty for the top of the view.
    path: Arc<str>,
    /// The components of the path as the medium records them.
    names: Vec<Name>,
}

/// The byte addresses of a disc that its views refer to.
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

    /// Runs a walk whose verdicts count, and so have to wait for the late checks.
    pub(crate) fn walk_with_late_checks(
        &mut self,
        walk: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.waiting = Some(Waiting::default());
        walk(self)?;
        if let Some(waiting) = &mut self.waiting {
            waiting.abandon_checks();
        }
        self.release_settled()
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
    /// A file that should have data is only listed by this, and is at best unchecked.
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

    /// Makes the verdicts on the next files wait for a check that comes after them, such as the
    /// count of blocks in a trailer label.
    pub fn begin_late_check(&mut self, check: Check) -> OpenCheck {
        // The check has one result for all that it covers, which counts as a single byte.
        let late_check = LateCheck::new(check);
        late_check.deliver(1);
        OpenCheck(self.waiting.as_mut().map(|waiting| waiting.open(late_check)))
    }

    /// Hands in the result of a late check. If it has failed, the files that it covers are damaged.
    pub fn end_late_check(&mut self, open_check: OpenCheck, has_passed: bool) -> Result<()> {
        if let OpenCheck(Some(id)) = open_check
            && let Some(late_check) = self.waiting.as_mut().and_then(|waiting| waiting.close(id))
        {
            if has_passed {
                late_check.pass_delivered();
            } else {
                late_check.fail_delivered();
            }
        }
        self.release_settled()
    }

    /// Records that a check has failed which covers every file from here on.
    pub fn doubt_remaining(&mut self, check: Check) {
        self.failed_for_remaining = Some(check);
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

    /// Judges an entry whose bytes have all been delivered, or makes it wait for late checks.
    pub(super) fn end_entry(&mut self, mut entry: Entry, image_range: ImageRange) -> Result<()> {
        self.check_cancelled()?;
        if let Some(zone) = &self.options.zone {
            assume_zone(&mut entry, zone);
        }
        if let Some(check) = self.failed_for_remaining
            && entry.kind == EntryKind::File
        {
            entry.record_check(check, false);
        }
        let Some(waiting) = &mut self.waiting else {
            self.record_verdict(&mut entry);
            return self.sink.end(entry);
        };

        let image_range = image_range.with_header(entry.place);
        let mut covered = waiting.cover(entry, image_range, self.report);
        if waiting.can_skip_queue(&mut covered) {
            self.record_verdict(&mut covered.entry);
            return self.sink.end(covered.entry);
        }

        covered.entry.settle_condition();
        self.paths.record_outcome(&covered.entry);
        covered.is_sink_waiting = self.sink.postpone(&mut covered.entry)?;
        if !covered.is_sink_waiting {
            self.sink.end(covered.entry.clone())?;
        }
        waiting.push(covered)?;
        self.release_settled()
    }

    /// Ends the waiting entries whose late checks have all been made.
    fn release_settled(&mut self) -> Result<()> {
        while let Some(waiting) = &mut self.waiting
            && let Some(WaitingEntry { mut entry, is_sink_waiting, .. }) = waiting.pop_settled()?
        {
            self.check_cancelled()?;
            // The target of a hard link may have been waiting too when the link was added.
            if let Some(target) = &entry.hard_link {
                entry.worsen(self.paths.condition_of(target));
            }
            self.record_verdict(&mut entry);
            if is_sink_waiting {
                self.sink.end(entry)?;
            }
        }
        Ok(())
    }

    /// Sets the final condition of `entry`, reports any loss, and counts the entry.
    fn record_verdict(&mut self, entry: &mut Entry) {
        entry.settle_condition();
        self.report_condition(entry);
        self.paths.record_outcome(entry);
        self.summary.count(entry);
    }

    /// Makes a finding if `entry` has lost data or was repaired.
    fn report_condition(&self, entry: &Entry) {
        let (code, problem) = match entry.condition {
            Condition::Damaged => (Code::FileDamaged, "is damaged"),
            Condition::Truncated => (Code::FileTruncated, "is cut short"),
            Condition::Continued => {
                (Code::FileContinued, "lies partly or wholly on another volume")
            }
            _ if !entry.repaired.is_empty() => (Code::Repaired, "was mended from parity"),
            _ => return,
        };
        let ranges = if code == Code::Repaired { &entry.repaired } else { &entry.damage };

        let mut message = format!("{:?} {problem}", entry.path);
        if let Some(check) = entry.evidence.failed_checks.first() {
            message.push_str(", because ");
            message.push_str(check.failure());
        }
        if !ranges.is_empty() {
            message.push_str(": ");
            message.push_str(&describe_ranges(ranges));
        }
        self.report.add_finding(code, entry.place, message);
    }
}

/// Puts those times of `entry` that were recorded without a zone into `zone`.
fn assume_zone(entry: &mut Entry, zone: &Zone) {
    let times = [&mut entry.modified, &mut entry.created, &mut entry.accessed, &mut entry.changed];
    for time in times.into_iter().flatten() {
        *time = time.assuming_zone(zone);
    }
}

/// Lists the first few of `ranges` in words. An empty range stands for a loss of unknown size.
fn describe_ranges(ranges: &[Range<u64>]) -> String {
    let mut parts = Vec::new();
    for range in ranges.iter().take(MAX_LISTED_RANGES) {
        if range.is_empty() {
            parts.push(format!("an unknown amount at byte {}", range.start));
        } else {
            parts.push(format!("bytes {} to {}", range.start, range.end - 1));
        }
    }
    if ranges.len() > MAX_LISTED_RANGES {
        parts.push(format!("{} more ranges", ranges.len() - MAX_LISTED_RANGES));
    }
    parts.join(", ")
}
