//! The image of a tape, which is valid after every record, with its log and its map.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use sha2::Digest;
use unspool_core::invalid_argument;
use unspool_core::publish::PendingFile;
use unspool_core::source::{ImagingLog, RescueMap, Source};
use unspool_core::walk::TapeCounts;
use unspool_core::{Code, Container, IoContext, Place, RangeSet, Report, Result};
use unspool_tapefmt::{Encoder, Item, Volume};

use super::head::{Object, Position};
use crate::job::Job;

/// How much work a power cut can undo.
const CHECKPOINT: Duration = Duration::from_secs(5);

pub(super) fn container(target: &Path) -> Result<Container> {
    let container = unspool_tapefmt::container_for(target, None, false).ok();
    let holds_all =
        container.filter(|container| !matches!(container, Container::Tpc | Container::P7b));
    holds_all.ok_or_else(|| {
        invalid_argument(
            "the name of a tape's image ends in .tap, .e11, .aws or .het, for its container",
        )
        .in_file(target)
    })
}

/// A sound block of an image, by which its tape is known again.
#[derive(Clone)]
pub(super) struct Landmark {
    pub at: Position,
    pub offset: u64,
    pub data: Vec<u8>,
}

/// What an earlier run has left.
#[derive(Default)]
pub(super) struct Survey {
    /// The first and the last. The image goes on from the start of the last.
    pub landmarks: Option<[Landmark; 2]>,
    /// What lies before the last.
    counts: TapeCounts,
    bad: Vec<Place>,
}

/// Reads an image, of which only the first `synced` bytes are sure to be sound.
pub(super) fn survey(image: &Path, synced: u64) -> Result<Survey> {
    let quiet = Report::default();
    let source = Source::open(image, &quiet)?;
    let mut tape = Volume::image(&source, container(image)?, &mut source.stream(&quiet)?)?
        .mount(None, &quiet)?;
    let (mut survey, mut counts, mut at) =
        (Survey::default(), TapeCounts::default(), Position::default());
    while let Some(item) = tape.next() {
        let record = match item {
            Item::Record(record) if record.place.offset.is_some_and(|offset| offset >= synced) => {
                break;
            }
            Item::Record(record) => record,
            Item::Mark => {
                count(&mut counts, &mut at, &Object::Mark);
                continue;
            }
            Item::Break => continue,
        };
        let (before, offset) = ((counts, at), record.place.offset.unwrap_or(0));
        let object =
            if record.bad { Object::Bad(String::new()) } else { Object::Block(record.data) };
        count(&mut counts, &mut at, &object);
        if let Object::Block(data) = object {
            let last = Landmark { at: before.1, offset, data };
            let first = survey.landmarks.take().map_or_else(|| last.clone(), |[first, _]| first);
            (survey.landmarks, survey.counts) = (Some([first, last]), before.0);
        } else {
            survey.bad.push(record.place);
        }
    }
    survey.bad.truncate(survey.counts.bad_records as usize);
    Ok(survey)
}

fn count(counts: &mut TapeCounts, at: &mut Position, object: &Object) {
    let is_mark = *object == Object::Mark;
    counts.tape_marks += u64::from(is_mark);
    counts.records += u64::from(!is_mark);
    counts.tape_files += u64::from(!is_mark && at.blocks == 0);
    counts.bad_records += u64::from(matches!(object, Object::Bad(_)));
    counts.data_bytes += object.bytes() as u64;
    at.pass(is_mark);
}

pub(super) struct Recording {
    path: PathBuf,
    file: File,
    encoder: Encoder,
    hasher: sha2::Sha256,
    length: u64,
    counts: TapeCounts,
    at: Position,
    /// Where a container with no flag for it has a bad record.
    unflagged: RangeSet,
    log: ImagingLog,
    synced: Instant,
    report: Report,
}

impl Recording {
    pub fn start(job: &mut Job<'_>, survey: Survey) -> Result<Self> {
        let (path, container) = (job.target, container(job.target)?);
        let (length, at) =
            survey.landmarks.map(|[_, last]| (last.offset, last.at)).unwrap_or_default();
        // The log comes first, so that there is never an image that looks finished and is not.
        (job.log.complete, job.log.bytes, job.log.sha256) = (false, length, None);
        job.save_log()?;
        let mut file = File::options()
            .read(true)
            .write(true)
            .create_new(!job.has_log)
            .open(path)
            .writing(path)?;
        let (mut hasher, mut buffer, mut kept) =
            (sha2::Sha256::new(), vec![0; 256 << 10], (&file).take(length));
        while let count @ 1.. = kept.read(&mut buffer).reading(path)? {
            hasher.update(&buffer[..count]);
        }
        let mut next = Vec::new();
        (&file).take(Encoder::LOOKAHEAD).read_to_end(&mut next).reading(path)?;
        file.set_len(length).and_then(|()| file.seek(SeekFrom::End(0))).writing(path)?;

        let mut recording = Self {
            path: path.to_owned(),
            file,
            encoder: Encoder::before(container, if length == 0 { &[] } else { &next }),
            hasher,
            length,
            counts: survey.counts,
            at,
            unflagged: RangeSet::default(),
            log: job.log.clone(),
            synced: Instant::now(),
            report: job.report.clone(),
        };
        for place in survey.bad {
            recording.report.add_finding(
                Code::BadRecord,
                place,
                "An earlier run could not read a block",
            );
            recording.note_bad(place.offset.unwrap_or(0));
        }
        recording.save_map().map(|()| recording)
    }

    fn note_bad(&mut self, offset: u64) {
        if !self.encoder.has_error_flag() {
            self.unflagged.insert(offset..offset + Encoder::LOOKAHEAD);
        }
    }

    fn map(&self) -> PathBuf {
        self.path.with_added_extension("map")
    }

    fn save_map(&self) -> Result<()> {
        match self.unflagged.count() {
            0 if !self.map().exists() => Ok(()),
            _ => PendingFile::write_whole(
                &self.map(),
                RescueMap::text(&self.unflagged, self.length.max(1)).as_bytes(),
            ),
        }
    }

    pub fn add(&mut self, object: &Object) -> Result<()> {
        let bytes = match object {
            Object::Block(data) => self.encoder.encode(Some((data, false))),
            Object::Mark => self.encoder.encode(None),
            Object::Bad(why) => {
                let mut place = Place::byte(self.length);
                (place.tape_file, place.record) =
                    (Some(self.at.marks + 1), Some(self.at.blocks + 1));
                self.report.add_finding(
                    Code::BadRecord,
                    place,
                    format!("A block cannot be read ({why}), and is recorded as bad and empty"),
                );
                self.note_bad(self.length);
                self.save_map()?;
                self.encoder.encode(Some((&[], true)))
            }
        };
        if let Err(error) = self.file.write_all(&bytes) {
            // What a full disk has left of this record must not stay. If it does, a later run cuts it off.
            let _ = self.file.set_len(self.length);
            return io::Result::Err(error).writing(&self.path);
        }
        self.hasher.update(&bytes);
        self.length += bytes.len() as u64;
        count(&mut self.counts, &mut self.at, object);
        if self.synced.elapsed() >= CHECKPOINT {
            self.file.sync_data().writing(&self.path)?;
            (self.log.bytes, self.synced) = (self.length, Instant::now());
            self.log.save(&ImagingLog::beside(&self.path))?;
        }
        Ok(())
    }

    pub fn finish(self, job: &mut Job<'_>, is_complete: bool) -> Result<()> {
        self.file.sync_all().writing(&self.path)?;
        self.save_map()?;
        let outcome = &mut job.outcome;
        outcome.images.extend((self.unflagged.count() > 0).then(|| self.map()));
        (job.log.bytes, outcome.bytes, outcome.complete) = (self.length, self.length, is_complete);
        (outcome.tape, outcome.bad_sectors) = (Some(self.counts), self.counts.bad_records);
        outcome.sha256 = is_complete.then(|| <[u8; 32]>::from(self.hasher.finalize()).into());
        Ok(())
    }
}
