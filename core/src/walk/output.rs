//! What a format's reader writes to.

use std::ops::Range;
use std::sync::Arc;

use super::paths::Paths;
use super::{FileWriter, Sink, Summary, TapeCounts};
use crate::SectorSurvey;
use crate::{
    Code, CodePage, Condition, Entry, EntryKind, Name, Place, RangeSet, ReadOptions, Report,
    Result, SplitPoint,
};

/// Takes the entries of one view from its reader.
pub struct Output<'a> {
    pub(super) sink: &'a mut dyn Sink,
    /// How the medium is to be read.
    pub options: &'a ReadOptions,
    /// Where findings go.
    pub report: &'a Report,
    paths: Paths,
    /// The folder of the archive that is being unpacked, as a path and as recorded.
    root: (Arc<str>, Vec<Name>),
    summary: Summary,
    claimed: Option<SectorUsage>,
}

/// The addresses of a disc that its views lead to.
#[derive(Default)]
pub struct SectorUsage {
    /// Every address that is claimed.
    pub claimed: RangeSet,
    /// Those among them that hold the data of files.
    pub file_data: RangeSet,
}

/// The folder of an archive that is being unpacked.
#[must_use]
pub struct Folder {
    /// Its entry, which the reader may still add to.
    pub entry: Entry,
    outer: (Arc<str>, Vec<Name>),
}

impl<'a> Output<'a> {
    /// An output that passes entries to `sink`.
    pub fn new(sink: &'a mut dyn Sink, options: &'a ReadOptions, report: &'a Report) -> Self {
        Self {
            sink,
            options,
            report,
            paths: Paths::default(),
            root: Default::default(),
            summary: Summary::new(),
            claimed: None,
        }
    }

    /// Decodes a name whose format does not fix an encoding.
    pub fn decode_name(&self, raw: &[u8]) -> Name {
        let text = CodePage::decode_or_guess(self.options.names, raw);
        if self.options.names.is_none() && text.as_bytes() != raw {
            let what = "Some names are not UTF-8, and were read as Latin-1";
            self.report.add_finding(Code::NameEncoding, Place::default(), what);
        }
        Name::new(raw, &text)
    }

    /// Splits a Unix path and decodes its components.
    pub fn decode_path(&self, raw: &[u8]) -> Vec<Name> {
        raw.split(|&byte| byte == b'/').map(|component| self.decode_name(component)).collect()
    }

    /// Adds an entry that has no data.
    pub fn add_entry(&mut self, mut entry: Entry) -> Result<()> {
        if !self.locate(&mut entry) {
            return Ok(());
        }
        self.sink.begin(&entry)?;
        self.end(entry)
    }

    /// Starts a file.
    pub fn start_file(&mut self, mut entry: Entry) -> Result<FileWriter<'_, 'a>> {
        self.locate(&mut entry);
        let wanted = self.sink.begin(&entry)?;
        Ok(FileWriter::new(self, entry, wanted))
    }

    /// Adds a further name for the earlier entry `target`. If there was none, the data is lost in
    /// the way that `otherwise` says.
    pub fn add_hard_link(
        &mut self,
        mut entry: Entry,
        target: &[Name],
        otherwise: Condition,
    ) -> Result<()> {
        if let Some((path, taken)) = self.paths.find(&self.root.0, target) {
            (entry.kind, entry.size, entry.hard_link) = (taken.kind, taken.size, Some(path));
            entry.condition = taken.condition;
        } else {
            entry.set_attribute(
                "missing_link_target",
                target.iter().map(Name::text).collect::<Vec<_>>().join("/"),
            );
            entry.worsen(otherwise);
        }
        self.add_entry(entry)
    }

    /// Starts a new folder for the members of an archive.
    pub fn enter_archive(&mut self, mut entry: Entry) -> Folder {
        // Claiming it as a file keeps two archives of one name apart.
        entry.kind = EntryKind::File;
        self.locate(&mut entry);
        entry.kind = EntryKind::Directory;
        let inner = (entry.path.as_str().into(), entry.names.clone());
        Folder { entry, outer: std::mem::replace(&mut self.root, inner) }
    }

    /// Ends such a folder. Its own entry comes now, because only now is its condition known.
    pub fn leave_archive(&mut self, folder: Folder) -> Result<()> {
        self.root = folder.outer;
        self.sink.begin(&folder.entry)?;
        self.end(folder.entry)
    }

    /// Whether only files that lie on the tape as they are delivered are wanted.
    pub fn is_mapping(&self) -> bool {
        self.sink.is_mapping()
    }

    /// What is known of the disc's sectors, if their bytes need not be read again.
    pub fn survey(&self) -> Option<&SectorSurvey> {
        self.sink.survey()
    }

    /// Says that the medium stops where another volume could go on.
    pub fn report_split_point(&mut self, split_point: SplitPoint) {
        self.sink.split_point(split_point);
    }

    /// Gives the totals of a tape's container.
    pub fn set_tape_counts(&mut self, counts: TapeCounts) {
        self.summary.tape = Some(counts);
    }

    /// Notes that the view leads to these bytes of a disc.
    pub fn claim(&mut self, range: Range<u64>) {
        if let Some(claimed) = &mut self.claimed {
            claimed.claimed.insert(range);
        }
    }

    /// The same, for bytes that are the data of a file.
    pub fn claim_data(&mut self, range: Range<u64>) {
        if let Some(claimed) = &mut self.claimed {
            claimed.file_data.insert(range.clone());
        }
        self.claim(range);
    }

    /// Whether anyone is keeping the claims.
    pub fn is_claiming(&self) -> bool {
        self.claimed.is_some()
    }

    /// Runs `walk`, and adds what it claims to `claimed`.
    pub fn collect_usage(
        mut self,
        claimed: SectorUsage,
        walk: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<SectorUsage> {
        self.claimed = Some(claimed);
        walk(&mut self)?;
        Ok(self.claimed.unwrap_or_default())
    }

    /// The tally of the walk, without its findings.
    pub fn finish(self) -> Summary {
        self.summary
    }

    /// Gives the entry its path. Returns false for the root folder, which has none.
    fn locate(&mut self, entry: &mut Entry) -> bool {
        let path = match self.paths.assign(&self.root.0, &entry.names, entry.kind) {
            Some(path) => path,
            None if entry.kind == EntryKind::Directory => return false,
            None => self.paths.claim(&self.root.0, &Name::plain("unnamed")),
        };
        entry.path = path.to_string();
        entry.names.splice(..0, self.root.1.iter().cloned());
        for (wanted, given) in self.paths.take_renamed() {
            self.report.add_finding(
                Code::Renamed,
                entry.place,
                format!("{wanted:?} goes by {given:?}"),
            );
        }
        true
    }

    pub(super) fn end(&mut self, mut entry: Entry) -> Result<()> {
        if let Some(zone) = &self.options.zone {
            let Entry { modified, created, accessed, changed, .. } = &mut entry;
            for time in [modified, created, accessed, changed].into_iter().flatten() {
                *time = time.assuming_zone(zone);
            }
        }
        self.report_loss(&entry);
        self.paths.record(&entry);
        self.summary.count(&entry);
        self.sink.end(entry)
    }

    fn report_loss(&self, entry: &Entry) {
        const SHOWN: usize = 4;
        let (code, how) = match entry.condition {
            Condition::Damaged => (Code::FileDamaged, "is damaged"),
            Condition::Truncated => (Code::FileTruncated, "is cut short"),
            Condition::Continued => {
                (Code::FileContinued, "lies partly or wholly on another volume")
            }
            _ if !entry.repaired.is_empty() => (Code::Repaired, "was mended from parity"),
            _ => return,
        };
        let hurt = if code == Code::Repaired { &entry.repaired } else { &entry.damage };
        let mut ranges: Vec<_> = (hurt.iter().take(SHOWN))
            .map(|range| match range {
                _ if range.is_empty() => format!("an unknown amount at byte {}", range.start),
                _ => format!("bytes {} to {}", range.start, range.end - 1),
            })
            .collect();
        if hurt.len() > SHOWN {
            ranges.push(format!("{} more ranges", hurt.len() - SHOWN));
        }
        let colon = if ranges.is_empty() { "" } else { ": " };
        let what = format!("{:?} {how}{colon}{}", entry.path, ranges.join(", "));
        self.report.add_finding(code, entry.place, what);
    }
}
