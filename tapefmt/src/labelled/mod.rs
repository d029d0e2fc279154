//! The view of a tape through its IBM or ANSI labels.
//!
//! The walk reads the header labels of each file and delivers the data set that follows. It does
//! not stop at the logical end of a volume, because older data may lie beyond it. Tape files that
//! have no labels are delivered under their numbers.
//!
//! A data set is the data of one labelled file. If it spans several volumes, the part on each
//! volume is a section, which has its own header and trailer labels.

mod data_set;
mod header;
mod scout;
mod start;
mod trailer;

use data_set::DataSet;
use header::ExpectedFile;
use scout::Scout;
use trailer::Section;
use unspool_core::walk::Output;
use unspool_core::{Code, Place, Result, View, ViewInfo, VolumeLink};

use crate::labels::{self, FileHeader, LabelGroup, Standard};
use crate::records::FileHandling;
use crate::tape::Tape;
use crate::volume::Volume;
use crate::volumes::VolumeLoader;
use crate::{content, unlabelled};

/// Returns the view of `volumes` by their labels, if the `first` of them has labels.
pub(crate) fn view(volumes: &[Volume], first: &mut Tape) -> Option<Box<dyn View>> {
    let labels = start::first_file_labels(&volumes[0], first)?;
    let mut info = labels.describe_volume();
    if volumes.len() > 1 {
        info.set_attribute("volumes", volumes.len());
    }
    Some(Box::new(LabelledView { volumes: volumes.to_vec(), standard: labels.standard(), info }))
}

/// Returns what the labels of `volume`, at whose start `tape` stands, say about its place in a set.
pub(crate) fn volume_link(volume: &Volume, tape: &mut Tape) -> Option<VolumeLink> {
    Some(labels::volume_link(&start::first_file_labels(volume, tape)?))
}

/// The `ibm-sl` or `ansi` view.
struct LabelledView {
    volumes: Vec<Volume>,
    standard: Standard,
    info: ViewInfo,
}

impl View for LabelledView {
    fn info(&self) -> &ViewInfo {
        &self.info
    }

    fn walk(&self, out: &mut Output<'_>) -> Result<()> {
        let mut walk = Walk {
            loader: VolumeLoader::new(&self.volumes, out.report)?,
            scout: Scout::new(&self.volumes, self.standard, out.report.observer()),
            standard: self.standard,
            position: Position::StartOfVolume,
            is_volume_label_due: true,
            last_file: None,
        };
        while walk.find_next_file() {
            walk.read_file(out)?;
        }
        out.set_tape_counts(walk.loader.finish());
        Ok(())
    }
}

/// Where on a volume the walk is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    /// No labelled file has been read from this volume yet.
    StartOfVolume,
    /// The last file had no trailer labels.
    AfterFileWithoutTrailer,
    /// The last file ended with its trailer labels.
    AfterTrailer,
    /// Data with no labels has followed a trailer, with no double tape mark to end the volume.
    AfterUnlabelledData,
    /// The volume has logically ended. Whatever follows is left from an earlier use of the tape.
    LogicalEnd,
    /// Data follows the logical end, and that has been reported.
    PastLogicalEnd,
}

/// The state of a walk over a labelled set.
struct Walk<'v> {
    loader: VolumeLoader<'v>,
    scout: Scout<'v>,
    standard: Standard,
    position: Position,
    /// Whether `VOL1` should come next, because nothing has been read from this volume yet.
    is_volume_label_due: bool,
    last_file: Option<FileHeader>,
}

impl Walk<'_> {
    /// Moves to the next record, on whichever volume. Returns false at the end of the set.
    fn find_next_file(&mut self) -> bool {
        loop {
            // The mark after a trailer is read with the trailer. A further one ends the volume.
            let marks = self.loader.tape.skip_to_record();
            if marks > 0 && self.position == Position::AfterTrailer {
                self.position = Position::LogicalEnd;
            } else if marks > 0 && self.position == Position::AfterUnlabelledData {
                self.position = Position::PastLogicalEnd;
            }

            if self.loader.tape.peek_record().is_some() {
                return true;
            } else if self.loader.load_next_volume() {
                self.position = Position::StartOfVolume;
                self.is_volume_label_due = true;
            } else if self.loader.load_unfinished_volume() {
                self.position = Position::LogicalEnd;
            } else {
                return false;
            }
        }
    }

    /// Reads whatever starts with the next record: usually header labels and their data set.
    fn read_file(&mut self, out: &mut Output<'_>) -> Result<()> {
        let place = self.loader.tape.place();
        let expected = self.expected_file();
        let labels = header::read(&mut self.loader.tape, &mut self.scout, expected, out.report);
        if std::mem::take(&mut self.is_volume_label_due) {
            header::check_volume_label(&labels, place, out.report);
        }
        if labels.is_empty() {
            return self.read_unlabelled(place, out);
        }

        let header = labels.file_header();
        if self.position == Position::LogicalEnd {
            self.pass_logical_end(header.as_ref(), place, out);
        }
        match header {
            Some(header) => self.read_data_set(&labels, header, place, out),
            None => {
                self.end_labels_without_file(&labels, place, out);
                Ok(())
            }
        }
    }

    /// Returns which file may come next, in case its header labels are lost.
    fn expected_file(&self) -> ExpectedFile {
        let next_sequence = self.last_file.as_ref().map(|last| last.sequence + 1);
        match (self.position, next_sequence) {
            (Position::LogicalEnd, Some(sequence)) => ExpectedFile::Only { sequence },
            (Position::LogicalEnd | Position::PastLogicalEnd, _) => ExpectedFile::Nothing,
            _ => ExpectedFile::Any,
        }
    }

    /// Goes on to the labels at `place`, which follow a double tape mark. If their `header` is that
    /// of the set's next file, the volume has not ended after all.
    fn pass_logical_end(&mut self, header: Option<&FileHeader>, place: Place, out: &Output<'_>) {
        if let Some(last) = &self.last_file
            && let Some(next) = header
            && next.set == last.set
            && next.sequence == last.sequence + 1
        {
            let message = format!("A double tape mark ends the volume before {:?}", next.name);
            out.report.add_finding(Code::MarkMisplaced, place, message);
            self.position = Position::AfterTrailer;
        } else {
            report_data_after_end(place, out);
            self.position = Position::PastLogicalEnd;
        }
    }

    /// Deals with `labels` that announce no file. They are normally a volume label alone, or with
    /// the dummy header of a freshly initialised tape.
    fn end_labels_without_file(&mut self, labels: &LabelGroup, place: Place, out: &Output<'_>) {
        if self.position == Position::PastLogicalEnd {
            return;
        }
        if header::is_initialised_volume(labels, &mut self.loader.tape) {
            if self.position == Position::StartOfVolume {
                self.position = Position::LogicalEnd;
            }
        } else if labels.has_file_labels() {
            let message = "The labels of a file are here, but the one with its name is lost";
            out.report.add_finding(Code::HeaderDamaged, place, message);
        } else if self.loader.tape.peek(0).is_none() {
            let message = "The tape ends after its volume label, with no tape mark";
            out.report.add_finding(Code::ImageTruncated, place, message);
        }
    }

    /// Deals with a record at `place` that stands where header labels should.
    fn read_unlabelled(&mut self, place: Place, out: &mut Output<'_>) -> Result<()> {
        if self.position == Position::LogicalEnd {
            report_data_after_end(place, out);
            self.position = Position::PastLogicalEnd;
        } else if self.position == Position::AfterTrailer {
            report_data_after_end(place, out);
            self.position = Position::AfterUnlabelledData;
        }
        // If only the volume label is unreadable, the labels after it must not be taken for data.
        if self.position == Position::StartOfVolume
            && !LabelGroup::peek_headers(&mut self.loader.tape, self.standard).is_empty()
        {
            let message = "The first record is not a label, and is passed over";
            out.report.add_finding(Code::HeaderDamaged, place, message);
            self.loader.tape.next();
            return Ok(());
        }
        let handling = FileHandling { unpack: out.options.unpack, ..FileHandling::default() };
        unlabelled::deliver(&mut self.loader, handling, out)
    }

    /// Delivers the data set whose header `labels` have just been read from `place`.
    fn read_data_set(
        &mut self,
        labels: &LabelGroup,
        header: FileHeader,
        place: Place,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let handling = FileHandling {
            layout: header::confirmed_layout(labels, &mut self.loader.tape, &mut self.scout),
            page: self.standard.text_page(),
            unpack: out.options.unpack,
            is_start_missing: self.position == Position::StartOfVolume && header.section > 1,
        };
        let entry = labels.entry(&header, place, out.options);
        if handling.is_start_missing {
            let volume = header.describe_volume(header.section - 1);
            let message = format!("{volume} is missing: {:?} starts there or before", header.name);
            out.report.add_finding(Code::VolumeMissing, place, message);
        } else {
            self.check_sequence(header.sequence, place, out);
        }
        self.last_file = Some(header.clone());

        let section = Section::new(header, labels);
        let mut data_set = DataSet::new(&mut self.loader, &mut self.scout, section, out.report);
        content::deliver(&mut data_set, entry, handling, out)?;
        if let Some(split_point) = data_set.split_point() {
            out.report_split_point(split_point);
        }

        if self.position == Position::PastLogicalEnd && !data_set.has_changed_volume() {
            return Ok(());
        }
        self.position = if data_set.has_ended_with_trailer() {
            Position::AfterTrailer
        } else {
            Position::AfterFileWithoutTrailer
        };
        Ok(())
    }

    /// Reports a file whose number does not follow that of the last. At the start of a volume, a
    /// gap in the numbers means that a whole volume is missing.
    fn check_sequence(&self, sequence: u64, place: Place, out: &Output<'_>) {
        let Some(last) = self.last_file.as_ref().map(|file| file.sequence) else { return };
        // Some programs give every file the number 0 or 1.
        let is_unnumbered = sequence == 0 || last == 0 || (sequence == 1 && last == 1);
        if is_unnumbered || sequence == last + 1 {
            return;
        }
        let code = match self.position {
            Position::PastLogicalEnd => return,
            _ if sequence <= last => Code::LabelIrregular,
            Position::StartOfVolume => Code::VolumeMissing,
            // Whole files, and so their blocks, are missing from the middle of this volume.
            _ => Code::BlockCount,
        };
        let message = format!("File {last} of the set is followed by file {sequence}");
        out.report.add_finding(code, place, message);
    }
}

fn report_data_after_end(place: Place, out: &Output<'_>) {
    let message = "Data follows the end of the labelled volume";
    out.report.add_finding(Code::DataAfterEnd, place, message);
}
