//! The volumes of a set, mounted one after another.

use std::collections::VecDeque;

use unspool_core::walk::TapeCounts;
use unspool_core::{Code, Place, Report, Result};

use crate::Volume;
use crate::tape::Tape;

/// A drive with an autoloader: it has one tape in hand and the rest of the set waiting.
pub(crate) struct Loader<'v> {
    pub tape: Tape,
    volumes: &'v [Volume],
    /// How many volumes have been mounted.
    mounted: usize,
    /// The next volume, once it has been looked at.
    upcoming: Option<Tape>,
    /// Volumes that were left in mid-file for the next one, with older data still unread on them.
    set_aside: VecDeque<Tape>,
    report: Report,
    counts: TapeCounts,
}

impl<'v> Loader<'v> {
    pub fn new(volumes: &'v [Volume], report: &Report) -> Result<Self> {
        Ok(Self {
            tape: volumes[0].mount((volumes.len() > 1).then_some(1), report)?,
            volumes,
            mounted: 1,
            upcoming: None,
            set_aside: VecDeque::new(),
            report: report.clone(),
            counts: TapeCounts::default(),
        })
    }

    /// Whether the set has a volume after the one in hand.
    pub fn has_upcoming(&self) -> bool {
        self.upcoming.is_some() || self.mounted < self.volumes.len()
    }

    /// The next volume of the set, without leaving the one in hand.
    pub fn upcoming(&mut self) -> Option<&mut Tape> {
        while self.upcoming.is_none() {
            let volume = self.volumes.get(self.mounted)?;
            self.mounted += 1;
            match volume.mount(Some(self.mounted as u32), &self.report) {
                Ok(tape) => self.upcoming = Some(tape),
                Err(error) => self.report.add_finding(Code::ReadError, Place::default(), error),
            }
        }
        self.upcoming.as_mut()
    }

    /// Goes on to the next volume. Returns false if there is none.
    pub fn change(&mut self) -> bool {
        self.upcoming();
        let Some(next) = self.upcoming.take() else { return false };
        let mut left = std::mem::replace(&mut self.tape, next);
        left.pass_to_record();
        match left.peek_record() {
            Some(_) => self.set_aside.push_back(left),
            None => self.counts += left.counts(),
        }
        true
    }

    /// Takes up a volume that was left with data still on it. Returns false if there is none.
    pub fn take_up_leftovers(&mut self) -> bool {
        let Some(tape) = self.set_aside.pop_front() else { return false };
        self.counts += std::mem::replace(&mut self.tape, tape).counts();
        true
    }

    pub fn finish(mut self) -> TapeCounts {
        self.counts += self.tape.counts();
        self.counts
    }
}
