//! The view of a tape through its IBM or ANSI labels.
//!
//! The walk reads the header labels of each file and delivers the data set that follows. It does
//! not stop at the logical end of a volume, because older data may lie beyond it. Tape files that
//! have no labels are delivered under their numbers.

mod data_set;

use data_set::DataSet;
use unspool_core::walk::Output;
use unspool_core::{Code, Place, Result, View, ViewInfo};

use crate::labels::{self, FileHeader, LabelGroup, Standard};
use crate::records::FileHandling;
use crate::tape::Tape;
use crate::volume::Volume;
use crate::volumes::VolumeLoader;
use crate::{content, unlabelled};

/// Returns the view of `volumes` by their labels, if the `first` of them starts with labels.
pub(crate) fn view(volumes: &[Volume], first: &mut Tape) -> Option<Box<dyn View>> {
    let labels = labels::first_labels(first)?;
    let mut info = labels.describe_volume();
    if volumes.len() > 1 {
        info.set_attribute("volumes", volumes.len());
    }
    Some(Box::new(LabelledView { volumes: volumes.to_vec(), standard: labels.standard(), info }))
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
            standard: self.standard,
            position: Position::StartOfVolume,
            last_sequence: None,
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
    AfterUnclosedFile,
    /// The last file ended with its trailer labels.
    AfterTrailer,
    /// The volume has logically ended. Whatever follows is left from an earlier use of the tape.
    LogicalEnd,
    /// Data follows the logical end, and that has been reported.
    PastLogicalEnd,
}

/// The state of a walk over a labelled set.
struct Walk<'v> {
    loader: VolumeLoader<'v>,
    standard: Standard,
    position: Position,
    /// The sequence number of the last file.
    last_sequence: Option<u64>,
}

impl Walk<'_> {
    /// Moves to the next record, on whichever volume. Returns false at the end of the set.
    fn find_next_file(&mut self) -> bool {
        loop {
            // The mark after a trailer is read with the trailer. A further one ends the volume.
            let marks = self.loader.tape.skip_to_record();
            if marks > 0 && self.position == Position::AfterTrailer {
                self.position = Position::LogicalEnd;
            }

            if self.loader.tape.peek_record().is_some() {
                return true;
            } else if self.loader.load_next_volume() {
                self.position = Position::StartOfVolume;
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
        let labels = LabelGroup::read_headers(&mut self.loader.tape, self.standard);
        if self.position == Position::LogicalEnd
            || (self.position == Position::AfterTrailer && labels.is_empty())
        {
            let message = "Data follows the end of the labelled volume";
            out.report.add_finding(Code::DataAfterEnd, place, message);
            self.position = Position::PastLogicalEnd;
        }

        if labels.is_empty() {
            return self.read_unlabelled(place, out);
        }
        let Some(header) = labels.file_header() else {
            // This is a volume label alone, or with the dummy header of a freshly initialised tape.
            if labels.has(b"HDR1") && self.position == Position::StartOfVolume {
                self.position = Position::LogicalEnd;
            }
            return Ok(());
        };
        self.read_data_set(&labels, header, place, out)
    }

    /// Deals with a record at `place` that stands where header labels should.
    fn read_unlabelled(&mut self, place: Place, out: &mut Output<'_>) -> Result<()> {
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
            layout: labels.layout(),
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
        self.last_sequence = Some(header.sequence);

        let mut data_set = DataSet::new(&mut self.loader, self.standard, header, out.report);
        content::deliver(&mut data_set, entry, handling, out)?;
        if let Some(split_point) = data_set.split_point() {
            out.report_split_point(split_point);
        }

        if self.position == Position::PastLogicalEnd && !data_set.has_changed_volume() {
            return Ok(());
        }
        self.position =
            if data_set.is_closed() { Position::AfterTrailer } else { Position::AfterUnclosedFile };
        Ok(())
    }

    /// Reports a gap in the numbers of the files. At the start of a volume, a gap means that a
    /// whole volume is missing.
    fn check_sequence(&self, sequence: u64, place: Place, out: &Output<'_>) {
        let Some(last) = self.last_sequence else { return };
        if sequence <= last + 1 {
            return;
        }
        let code = match self.position {
            Position::PastLogicalEnd => return,
            Position::StartOfVolume => Code::VolumeMissing,
            _ => Code::LabelIrregular,
        };
        let message = format!("File {last} of the set is followed by file {sequence}");
        out.report.add_finding(code, place, message);
    }
}
