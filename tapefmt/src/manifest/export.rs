//! Writes the manifest of a tape set.
//!
//! The set is walked as for an extraction. Before each piece of a file, the reader tells the sink
//! which record the piece comes from. Pieces that follow each other on the tape become one segment.

use std::collections::VecDeque;
use std::path::Path;

use unspool_core::publish::{PendingFile, Written, publish};
use unspool_core::walk::{Hashing, RecordPosition, Sink};
use unspool_core::{
    Entry, Error, ErrorKind, Medium, Report, Result, Time, invalid_argument, limits, yaml,
};

use super::document::{Cartridge, Manifest, Node, Segment, System, VERSION};
use super::matching::Fingerprint;
use crate::volume::Volume;

/// Writes the manifest of `medium`, which is made of `volumes`, to `target`.
pub fn export(medium: &Medium, volumes: &[Volume], target: &Path) -> Result<Written> {
    let mut file = PendingFile::create(target)?;
    let cartridges = describe_cartridges(volumes)?;

    let report = medium.start_report();
    let mut sink = Hashing::wanted(SegmentRecorder::new(&cartridges));
    medium.walk_view(medium.view(), &report, &mut sink)?;
    let SegmentRecorder { segments, tree, .. } = sink.into_inner();

    let system = System {
        name: "Unspool".to_owned(),
        version: env!("CARGO_PKG_VERSION").to_owned(),
        exported: Some(Time::now()),
        format: medium.view().info().format.clone(),
    };
    let text = yaml::to_string(&Manifest { version: VERSION, system, cartridges, segments, tree })?;
    if text.len() as u64 > limits::MAX_TEXT_BYTES {
        let message = format!(
            "it would have more than the {} MiB that can be read back; export with --no-unpack",
            limits::MAX_TEXT_BYTES >> 20
        );
        return Err(Error::new(ErrorKind::Limit, message).in_file(target));
    }

    report.observer().check_cancelled()?;
    file.write(text.as_bytes())?;
    publish(vec![file.finish()?], &report)
}

/// Describes each volume as a cartridge. Its id is its serial, or else the stem of its file name.
/// An id that is already taken gets the volume's number as a suffix.
fn describe_cartridges(volumes: &[Volume]) -> Result<Vec<Cartridge>> {
    let mut cartridges: Vec<Cartridge> = Vec::new();
    for volume in volumes {
        let path = volume.path();
        let tape = volume.mount(None, &Report::default())?;
        if !tape.keeps_blocks() {
            let message = "a manifest counts records, and dumps do not keep them; \
                           convert them to an image first";
            return Err(invalid_argument(message).in_file(path));
        }

        let Fingerprint { serial, start_sha256 } = Fingerprint::read(tape);
        let label = serial.filter(|serial| !serial.is_empty());
        let mut id = match &label {
            Some(label) => label.clone(),
            None => path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
        };
        if cartridges.iter().any(|other| other.id == id) {
            id = format!("{id}~{}", cartridges.len() + 1);
        }

        let image = path.file_name().map(|name| name.to_string_lossy().into_owned());
        cartridges.push(Cartridge { id, label, image, start_sha256: Some(start_sha256) });
    }
    Ok(cartridges)
}

/// The position of one byte in a tape set.
#[derive(Clone, Copy, PartialEq, Eq)]
struct TapePosition {
    /// The position of the volume in the set, counted from 0.
    volume_index: usize,
    tape_file: u64,
    record: u64,
    /// The number of bytes of the record that come before this one.
    skip: u64,
}

impl TapePosition {
    /// Converts the position that a reader gives. Returns `None` if that names no record.
    fn from_origin(origin: RecordPosition) -> Option<Self> {
        let place = origin.record;
        Some(Self {
            volume_index: place.volume.unwrap_or(1) as usize - 1,
            tape_file: place.tape_file?,
            record: place.record?,
            skip: origin.skip,
        })
    }

    /// Returns the position that follows `length` bytes of a record that has `record_length` bytes.
    fn after(self, length: u64, record_length: u64) -> Self {
        if self.skip + length < record_length {
            Self { skip: self.skip + length, ..self }
        } else {
            Self { record: self.record + 1, skip: 0, ..self }
        }
    }
}

/// The state of the file that is being walked.
#[derive(Default)]
struct CurrentFile {
    /// The offset in the file of the next byte.
    offset: u64,
    has_holes: bool,
    /// Where the next byte must lie to extend the last segment. It is `None` at the start of the
    /// file and after a hole.
    segment_end: Option<TapePosition>,
}

/// A sink that builds the tree and the segments of a manifest, and keeps no data.
struct SegmentRecorder<'c> {
    /// The cartridges, in the order of the volumes.
    cartridges: &'c [Cartridge],
    segments: Vec<Segment>,
    tree: Vec<Node>,
    current_file: CurrentFile,
    /// Where the bytes of the next write lie, if the reader has said so.
    next_origin: Option<RecordPosition>,
    /// The indexes in `tree` of the nodes whose verdicts are still to come, in order.
    postponed: VecDeque<usize>,
}

impl<'c> SegmentRecorder<'c> {
    /// Makes a recorder that has seen no entries yet.
    fn new(cartridges: &'c [Cartridge]) -> Self {
        Self {
            cartridges,
            segments: Vec::new(),
            tree: Vec::new(),
            current_file: CurrentFile::default(),
            next_origin: None,
            postponed: VecDeque::new(),
        }
    }

    /// Returns the id of the current entry, which is its position in the tree, counted from 1.
    fn current_id(&self) -> u64 {
        self.tree.len() as u64 + 1
    }
}

impl Sink for SegmentRecorder<'_> {
    fn is_mapping(&self) -> bool {
        true
    }

    fn begin(&mut self, _: &Entry) -> Result<bool> {
        self.current_file = CurrentFile::default();
        Ok(true)
    }

    fn origin(&mut self, origin: RecordPosition) {
        self.next_origin = Some(origin);
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let origin = self.next_origin.take().ok_or_else(not_stored_verbatim)?;
        let start = TapePosition::from_origin(origin).ok_or_else(not_stored_verbatim)?;
        let length = bytes.len() as u64;

        if self.current_file.segment_end == Some(start)
            && let Some(last) = self.segments.last_mut()
        {
            last.length += length;
        } else {
            self.segments.push(Segment {
                file: self.current_id(),
                file_offset: Some(self.current_file.offset),
                cartridge: self.cartridges[start.volume_index].id.clone(),
                tape_file: start.tape_file,
                record: start.record,
                skip: start.skip,
                length,
            });
        }

        self.current_file.offset += length;
        self.current_file.segment_end = Some(start.after(length, origin.record_length));
        Ok(())
    }

    fn hole(&mut self, length: u64) -> Result<()> {
        self.current_file.offset += length;
        self.current_file.has_holes = true;
        self.current_file.segment_end = None;
        Ok(())
    }

    fn postpone(&mut self, entry: &mut Entry) -> Result<bool> {
        self.postponed.push_back(self.tree.len());
        self.add_node(entry.clone());
        Ok(true)
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        let Some(index) = self.postponed.pop_front() else {
            self.add_node(entry);
            return Ok(());
        };
        if entry.condition.is_loss() {
            let node = &mut self.tree[index];
            node.condition = Some(entry.condition);
            node.sha256 = None;
            node.sparse = false;
        }
        Ok(())
    }
}

impl SegmentRecorder<'_> {
    /// Adds the node of the entry whose bytes have just ended.
    fn add_node(&mut self, entry: Entry) {
        let has_data = entry.has_data();
        let has_loss = entry.condition.is_loss();
        // Missing bytes arrive as holes too. So a file that has lost data is not called sparse, and
        // the digest of what was delivered is left out.
        let is_complete = has_data && !has_loss;
        self.tree.push(Node {
            id: has_data.then_some(self.current_id()),
            path: entry.path,
            kind: entry.kind,
            size: has_data.then_some(entry.size),
            sha256: if is_complete { entry.sha256 } else { None },
            modified: entry.modified,
            mode: entry.mode.map(|mode| format!("{mode:04o}")),
            target: entry.link_target.map(|target| target.text().to_owned()),
            hard_link: entry.hard_link,
            condition: has_loss.then_some(entry.condition),
            sparse: is_complete && self.current_file.has_holes,
        });
    }
}

/// Makes the error for bytes whose position on the tape the reader cannot give.
fn not_stored_verbatim() -> Error {
    let message = "this view's files do not lie on the tape as they are delivered";
    Error::new(ErrorKind::WouldLose, message)
}
