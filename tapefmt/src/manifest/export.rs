//! Making the manifest of a tape set.

use std::path::Path;

use unspool_core::publish::{PendingFile, Written, publish};
use unspool_core::walk::{Hashing, RecordPosition, Sink};
use unspool_core::{Entry, Error, ErrorKind, Medium, Report, Result, Time, limits, yaml};

use super::{Cartridge, Manifest, Node, Segment, System, VERSION, start_sha256};
use crate::{Volume, labels};

/// Writes the manifest of `medium`, which is made of `volumes`, to `target`.
pub fn export(medium: &Medium, volumes: &[Volume], target: &Path) -> Result<Written> {
    let mut file = PendingFile::create(target)?;
    let cartridges = cartridges(volumes)?;
    let report = medium.start_report();
    let ids = cartridges.iter().map(|cartridge| cartridge.id.clone()).collect();
    let mut sink = Hashing::wanted(Mapper { ids, ..Mapper::default() });
    medium.walk_view(medium.view(), &report, &mut sink)?;
    let Mapper { segments, tree, .. } = sink.into_inner();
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
    file.write(text.as_bytes())?;
    publish(vec![file.finish()?], &report)
}

fn cartridges(volumes: &[Volume]) -> Result<Vec<Cartridge>> {
    let mut cartridges: Vec<Cartridge> = Vec::new();
    for volume in volumes {
        let mut tape = volume.mount(None, &Report::default())?;
        if !tape.keeps_blocks() {
            return Err(unspool_core::invalid_argument("a manifest counts records, and dumps do not keep them; convert them to an image first").in_file(volume.path()));
        }
        let label = labels::volume_label(&mut tape)
            .map(|(serial, _)| serial)
            .filter(|serial| !serial.is_empty());
        let mut id = label.clone().unwrap_or_else(|| {
            volume.path().file_stem().unwrap_or_default().to_string_lossy().into_owned()
        });
        if cartridges.iter().any(|other| other.id == id) {
            id = format!("{id}~{}", cartridges.len() + 1);
        }
        let image = volume.path().file_name().map(|name| name.to_string_lossy().into_owned());
        cartridges.push(Cartridge { id, label, image, start_sha256: Some(start_sha256(tape)) });
    }
    Ok(cartridges)
}

/// Notes where the bytes of each file come from.
#[derive(Default)]
struct Mapper {
    ids: Vec<String>,
    segments: Vec<Segment>,
    tree: Vec<Node>,
    /// The offset in the file in hand.
    position: u64,
    has_holes: bool,
    origin: Option<RecordPosition>,
    /// The volume, tape file, record and offset at which the last segment would go on.
    sequel: Option<(usize, u64, u64, u64)>,
}

impl Sink for Mapper {
    fn is_mapping(&self) -> bool {
        true
    }

    fn begin(&mut self, _: &Entry) -> Result<bool> {
        (self.position, self.has_holes, self.sequel) = (0, false, None);
        Ok(true)
    }

    fn origin(&mut self, origin: RecordPosition) {
        self.origin = Some(origin);
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let unplaced = || {
            Error::new(
                ErrorKind::WouldLose,
                "this view's files do not lie on the tape as they are delivered",
            )
        };
        let RecordPosition { record: place, skip, record_length } =
            self.origin.take().ok_or_else(unplaced)?;
        let (volume, length) = (place.volume.unwrap_or(1) as usize - 1, bytes.len() as u64);
        let (tape_file, record) = place.tape_file.zip(place.record).ok_or_else(unplaced)?;
        match self.segments.last_mut() {
            Some(last) if self.sequel == Some((volume, tape_file, record, skip)) => {
                last.length += length
            }
            _ => self.segments.push(Segment {
                file: self.tree.len() as u64 + 1,
                file_offset: Some(self.position),
                cartridge: self.ids[volume].clone(),
                tape_file,
                record,
                skip,
                length,
            }),
        }
        self.position += length;
        self.sequel = Some(if skip + length < record_length {
            (volume, tape_file, record, skip + length)
        } else {
            (volume, tape_file, record + 1, 0)
        });
        Ok(())
    }

    fn hole(&mut self, length: u64) -> Result<()> {
        (self.position, self.has_holes, self.sequel) = (self.position + length, true, None);
        Ok(())
    }

    fn end(&mut self, entry: Entry) -> Result<()> {
        let is_whole = entry.has_data() && !entry.condition.is_loss();
        self.tree.push(Node {
            id: entry.has_data().then_some(self.tree.len() as u64 + 1),
            kind: entry.kind,
            size: entry.has_data().then_some(entry.size),
            sha256: entry.sha256.filter(|_| is_whole),
            modified: entry.modified,
            mode: entry.mode.map(|mode| format!("{mode:04o}")),
            target: entry.link_target.map(|target| target.text().to_owned()),
            hard_link: entry.hard_link,
            condition: Some(entry.condition).filter(|condition| condition.is_loss()),
            sparse: self.has_holes && is_whole,
            path: entry.path,
        });
        Ok(())
    }
}
