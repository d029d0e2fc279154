//! The volumes of a set, mounted one after another.

use std::collections::VecDeque;

use unspool_core::walk::TapeCounts;
use unspool_core::{Code, Place, Report, Result};

use crate::tape::Tape;
use crate::volume::Volume;

/// Works like a drive with an autoloader: one tape is being read, and the rest of the set waits.
pub(crate) struct VolumeLoader<'v> {
    /// The tape that is being read.
    pub tape: Tape,
    volumes: &'v [Volume],
    /// How many of the volumes have been mounted, or have failed to mount.
    mounted: usize,
    /// The next tape, once it has been looked at.
    next_tape: Option<Tape>,
    /// The tapes that were left for the next one while they still had unread data. Such data is
    /// older than the file that went on to the next tape.
    unfinished: VecDeque<Tape>,
    report: Report,
    /// The totals of the tapes that have been read to their end.
    counts: TapeCounts,
}

impl<'v> VolumeLoader<'v> {
    /// Mounts the first of `volumes`.
    pub fn new(volumes: &'v [Volume], report: &Report) -> Result<Self> {
        // A single volume has no number, so that findings do not mention one.
        let number = if volumes.len() > 1 { Some(1) } else { None };
        Ok(Self {
            tape: volumes[0].mount(number, report)?,
            volumes,
            mounted: 1,
            next_tape: None,
            unfinished: VecDeque::new(),
            report: report.clone(),
            counts: TapeCounts::default(),
        })
    }

    /// Whether the set has a volume after the current one.
    pub fn has_next_volume(&self) -> bool {
        self.next_tape.is_some() || self.mounted < self.volumes.len()
    }

    /// Returns the next volume of the set, without leaving the current one. A volume that cannot be
    /// mounted is reported and passed over.
    pub fn peek_next_volume(&mut self) -> Option<&mut Tape> {
        while self.next_tape.is_none() {
            let volume = self.volumes.get(self.mounted)?;
            self.mounted += 1;
            match volume.mount(Some(self.mounted as u32), &self.report) {
                Ok(tape) => self.next_tape = Some(tape),
                Err(error) => self.report.add_finding(Code::ReadError, Place::default(), error),
            }
        }
        self.next_tape.as_mut()
    }

    /// Returns the volume whose tape [`peek_next_volume`](Self::peek_next_volume) gives.
    pub fn next_volume(&mut self) -> Option<&'v Volume> {
        self.peek_next_volume()?;
        self.volumes.get(self.mounted - 1)
    }

    /// Goes on to the next volume. Returns false if there is none.
    pub fn load_next_volume(&mut self) -> bool {
        self.peek_next_volume();
        let Some(next) = self.next_tape.take() else { return false };
        let mut previous = std::mem::replace(&mut self.tape, next);
        previous.skip_to_record();
        if previous.peek_record().is_some() {
            self.unfinished.push_back(previous);
        } else {
            self.counts += previous.counts();
        }
        true
    }

    /// Goes back to a volume that was left with data still on it. Returns false if there is none.
    pub fn load_unfinished_volume(&mut self) -> bool {
        let Some(tape) = self.unfinished.pop_front() else { return false };
        self.counts += self.tape.counts();
        self.tape = tape;
        true
    }

    /// Returns the totals of the whole set.
    pub fn finish(mut self) -> TapeCounts {
        self.counts += self.tape.counts();
        self.counts
    }
}
