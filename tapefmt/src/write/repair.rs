//! One tape from several images of it, with each record from a copy in which it is good.
//!
//! The copies are read side by side. One that has lost records waits until the others reach the
//! record that it has next.

use std::path::Path;

use unspool_core::publish::publish;
use unspool_core::write::{Agreement, Repair, RepairCounts, rescue_map};
use unspool_core::{Code, Container, Place, RangeSet, Report, Result, Stage};

use crate::Volume;
use crate::container::{self, TapeWriter};
use crate::tape::{Item, Tape};

/// How many records and marks ahead the copies are compared.
const WINDOW: usize = 32;

/// A record or a mark of one copy.
#[derive(Clone, PartialEq, Eq)]
enum Block {
    Mark,
    Good(Vec<u8>),
    Bad(Vec<u8>),
}

struct Copy {
    tape: Tape,
    /// What comes next, up to a break or the end.
    ahead: std::collections::VecDeque<(Block, Place)>,
    /// Whether its next block is known to be the next of the tape.
    is_in_step: bool,
}

impl Copy {
    fn fill(&mut self) {
        while self.ahead.len() < WINDOW {
            if matches!(self.tape.peek(0), Some(Item::Break)) {
                if !self.ahead.is_empty() {
                    return;
                }
                self.is_in_step = false;
            }
            let place = self.tape.last_place();
            match self.tape.next() {
                None => return,
                Some(Item::Break) => {}
                Some(Item::Mark) => self.ahead.push_back((Block::Mark, place)),
                Some(Item::Record(record)) => {
                    let is_cut = self.tape.peek(0).is_none() && self.tape.is_cut();
                    let block = if record.bad || is_cut { Block::Bad } else { Block::Good };
                    self.ahead.push_back((block(record.data), record.place));
                }
            }
        }
    }

    fn blocks(&self) -> impl Iterator<Item = &Block> + Clone {
        self.ahead.iter().map(|(block, _)| block)
    }

    /// Whether the first pair of sound blocks from here on agrees, with `self` `ahead` by so many.
    /// `None` if there is no such pair in sight.
    fn agrees(&self, ahead: usize, other: &Self, skipped: usize) -> Option<bool> {
        let mut pairs = self.blocks().skip(ahead).zip(other.blocks()).skip(skipped);
        pairs
            .find(|pair| !matches!(pair, (Block::Bad(_), _) | (_, Block::Bad(_))))
            .map(|(one, other)| one == other)
    }

    /// Whether what `other` has next comes later in this copy.
    fn is_behind(&self, other: &Self) -> bool {
        (1..self.ahead.len()).any(|ahead| {
            self.agrees(ahead, other, 0) == Some(true)
                && self.agrees(ahead, other, 1) != Some(false)
        })
    }
}

/// Writes the best of `volumes`, which are images of one tape, to `target`.
pub fn repair(volumes: &[Volume], target: &Path, report: &Report) -> Result<Repair> {
    let container = container::for_target(target, None, false)?;
    let mut out = Writer {
        tape: TapeWriter::create(target, container)?,
        container,
        bad_bytes: RangeSet::default(),
        counts: Default::default(),
        report,
    };
    let bytes = volumes.iter().flat_map(Volume::sources).map(|source| source.length()).sum();
    report.observer().stage(Stage::Reading, Some(bytes));
    // What is wrong with one copy matters only if no other makes up for it.
    let quiet = Report::new(&report.observer().progress_only());
    let mount = |volume: &Volume| {
        Ok(Copy { tape: volume.mount(None, &quiet)?, ahead: Default::default(), is_in_step: true })
    };
    let (mut copies, mut agreement) =
        (volumes.iter().map(mount).collect::<Result<Vec<_>>>()?, Agreement::default());
    let in_last = |error: unspool_core::Error| error.in_file(volumes[volumes.len() - 1].path());
    let mut is_whole = false;
    loop {
        copies.iter_mut().for_each(Copy::fill);
        let ended = || copies.iter().filter(|copy| copy.ahead.is_empty());
        is_whole |= ended().any(|copy| copy.is_in_step && !copy.tape.is_cut());
        let Some(leader) = leader(&copies) else { break };
        if !std::mem::replace(&mut copies[leader].is_in_step, true) {
            out.gap(copies[leader].ahead[0].1)?;
        }
        step(&mut copies, leader, &mut agreement, &mut out).map_err(in_last)?;
    }
    agreement.require_same_medium(copies.len(), report).map_err(in_last)?;
    if !is_whole {
        out.gap(copies[0].tape.last_place())?;
    }
    let Writer { tape, bad_bytes, counts, .. } = out;
    let map = rescue_map(target, &bad_bytes, tape.length());
    Ok(Repair::new(
        publish([Some(tape.finish()), map].into_iter().flatten().collect::<Result<_>>()?, report)?,
        counts,
    ))
}

/// The copy that is furthest behind, among those in step if there are any.
fn leader(copies: &[Copy]) -> Option<usize> {
    let running = || (0..copies.len()).filter(|&index| !copies[index].ahead.is_empty());
    let is_any_in_step = running().any(|index| copies[index].is_in_step);
    running().filter(|&index| copies[index].is_in_step == is_any_in_step).reduce(|best, index| {
        let (other, best_copy) = (&copies[index], &copies[best]);
        if other.agrees(0, best_copy, 0) == Some(false) && other.is_behind(best_copy) {
            index
        } else {
            best
        }
    })
}

/// Writes the block that `leader` has next, or a better copy of it.
fn step(
    copies: &mut [Copy],
    leader: usize,
    agreement: &mut Agreement,
    out: &mut Writer<'_>,
) -> Result<()> {
    let (own, place) = &copies[leader].ahead[0];
    let (mut abreast, place) = (vec![leader], *place);
    for (index, other) in copies
        .iter()
        .enumerate()
        .filter(|(index, other)| *index != leader && !other.ahead.is_empty())
    {
        let is_abreast = match copies[leader].agrees(0, other, 0) {
            Some(true) => true,
            None => other.is_in_step,
            Some(false) => other.is_in_step && !copies[leader].is_behind(other),
        };
        if let (true, Block::Good(_), next @ (Block::Good(_) | Block::Mark)) =
            (is_abreast, own, &other.ahead[0].0)
        {
            // The first record is mostly the label.
            agreement.note(place, own == next, out.tape.blocks == 0)?;
        }
        abreast.extend(is_abreast.then_some(index));
    }
    let mut blocks = Vec::new();
    for (index, copy) in copies.iter_mut().enumerate().filter(|(_, copy)| !copy.ahead.is_empty()) {
        copy.is_in_step = abreast.contains(&index);
        blocks.extend(
            copy.is_in_step.then(|| copy.ahead.pop_front()).flatten().map(|(block, _)| block),
        );
    }
    let sound: Vec<_> = blocks.iter().filter(|block| !matches!(block, Block::Bad(_))).collect();
    let votes = |block: &&Block| sound.iter().filter(|other| *other == block).count();
    match sound.iter().copied().rev().max_by_key(votes) {
        None => {
            let data = blocks
                .iter()
                .rev()
                .filter_map(|block| if let Block::Bad(data) = block { Some(data) } else { None });
            out.bad(
                data.max_by_key(|data| data.len()).map_or(&[], |data| data),
                place,
                "This record is bad in every copy",
            )
        }
        Some(Block::Good(data)) if 2 * votes(&&Block::Good(data.clone())) <= sound.len() => out
            .bad(data, place, "The copies differ in this record, and nothing tells which is right"),
        Some(block) => {
            out.counts.taken += u64::from(!abreast.contains(&0) || blocks[0] != *block);
            if let Block::Good(data) = block { out.tape.record(data) } else { out.tape.mark() }
        }
    }
}

struct Writer<'r> {
    tape: TapeWriter,
    container: Container,
    /// Where the bad records are, in a container that has no flag for them.
    bad_bytes: RangeSet,
    counts: RepairCounts,
    report: &'r Report,
}

impl Writer<'_> {
    fn bad(&mut self, data: &[u8], place: Place, what: &str) -> Result<()> {
        self.counts.unmended += 1;
        self.report.add_finding(Code::BadRecord, place, what);
        let start = self.tape.length();
        if self.tape.has_error_flag() {
            // With no data, it would stand for a gap, which follows anyway.
            return if data.is_empty() { Ok(()) } else { self.tape.flagged_record(data, true) };
        }
        if !data.is_empty() {
            self.tape.record(data)?;
            self.bad_bytes.insert(start..self.tape.length());
        }
        Ok(())
    }

    /// Something of unknown length is missing from every copy.
    fn gap(&mut self, place: Place) -> Result<()> {
        self.counts.unmended += 1;
        let caveat = if self.tape.has_error_flag() {
            String::new()
        } else {
            format!(", which the {} container cannot show", self.container)
        };
        self.report.add_finding(
            Code::FramingBroken,
            place,
            format!("Records may be missing here from every copy{caveat}"),
        );
        if self.tape.has_error_flag() { self.tape.flagged_record(&[], true) } else { Ok(()) }
    }
}
