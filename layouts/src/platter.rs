//! An image as bytes at addresses, with what is known to be missing from it.

use std::ops::Range;

use unspool_core::source::{Image, RescueMap, Source};
use unspool_core::walk::FileWriter;
use unspool_core::{Condition, Observer, Place, RangeSet, Report, Result, field};

/// How much is read at a time. It is a multiple of every sector's size.
const CHUNK: u64 = 256 << 10;

pub(crate) struct Platter {
    image: Image,
    /// The size of a sector or block.
    pub unit: u64,
    /// The bytes that the image does not truly have.
    pub missing: RangeSet,
}

/// Bytes of an image, with zeros where there are none.
#[derive(Default)]
pub(crate) struct Data {
    pub bytes: Vec<u8>,
    /// The stretches of `bytes` that cannot be trusted, in order.
    pub flaws: Vec<(Range<usize>, Condition)>,
}

impl Data {
    /// All of its bytes, in stretches that have one condition.
    pub fn parts(&self) -> impl Iterator<Item = (&[u8], Condition)> {
        let (end, mut at) = (self.bytes.len(), 0);
        let flaws = self.flaws.iter().cloned().chain([(end..end, Condition::Intact)]);
        flaws
            .flat_map(move |(flaw, loss)| {
                [
                    (std::mem::replace(&mut at, flaw.end)..flaw.start, Condition::Intact),
                    (flaw, loss),
                ]
            })
            .filter(|(range, _)| !range.is_empty())
            .map(|(range, condition)| (&self.bytes[range], condition))
    }
}

impl Platter {
    pub fn open(
        source: &Source,
        unit: usize,
        observer: &Observer,
        report: &Report,
    ) -> Result<Self> {
        let image = Image::open(source, observer, report)?;
        Ok(Self { missing: image.map().missing().clone(), unit: unit as u64, image })
    }

    pub fn length(&self) -> u64 {
        self.image.length()
    }

    pub fn map(&self) -> &RescueMap {
        self.image.map()
    }

    pub fn place(&self, sector: u64) -> Place {
        let mut place = Place::byte(sector * self.unit);
        place.sector = Some(sector);
        place
    }

    pub fn bytes_of(&self, sectors: &Range<u64>) -> Range<u64> {
        sectors.start * self.unit..sectors.end * self.unit
    }

    /// The sectors in which any of these bytes lie.
    pub fn sectors_of(&self, bytes: &RangeSet) -> RangeSet {
        bytes.iter().map(|range| range.start / self.unit..range.end.div_ceil(self.unit)).collect()
    }

    /// Reads a range whose length the caller has bounded.
    pub fn read(&self, range: Range<u64>) -> Data {
        let index = |part: &Range<u64>| {
            (part.start - range.start) as usize..(part.end - range.start) as usize
        };
        let held = self.held(&range);
        let (mut bytes, mut bad) =
            (vec![0; index(&range).end], self.missing.within(held.clone()).collect::<RangeSet>());
        if self.image.read(held.start, &mut bytes[index(&held)]).is_err() {
            for part in pieces(held.clone(), self.unit) {
                if self.image.read(part.start, &mut bytes[index(&part)]).is_err() {
                    bytes[index(&part)].fill(0);
                    bad.insert(part);
                }
            }
        }
        let cut =
            (held.end < range.end).then(|| (index(&(held.end..range.end)), Condition::Truncated));
        Data {
            bytes,
            flaws: bad.iter().map(|part| (index(&part), Condition::Damaged)).chain(cut).collect(),
        }
    }

    /// The bytes of a range, if all of them are there.
    pub fn sound(&self, range: Range<u64>) -> Option<Vec<u8>> {
        Some(self.read(range)).filter(|data| data.flaws.is_empty()).map(|data| data.bytes)
    }

    /// The bytes of a sector, if all of them are there.
    pub fn sector(&self, number: u64) -> Option<Vec<u8>> {
        self.sound(self.bytes_of(&(number..number + 1)))
    }

    /// The sectors among `numbers` that are there in full, each as `parse` makes of it.
    pub fn parsed<T>(
        &self,
        numbers: Range<u64>,
        parse: impl Fn(&[u8]) -> Option<T>,
    ) -> Vec<(u64, T)> {
        let mut found = Vec::new();
        for piece in pieces(numbers, CHUNK / self.unit) {
            let (data, size) = (self.read(self.bytes_of(&piece)), self.unit as usize);
            let is_sound = |index: usize| {
                !data
                    .flaws
                    .iter()
                    .any(|(flaw, _)| flaw.start < (index + 1) * size && flaw.end > index * size)
            };
            let sectors = piece
                .zip(data.bytes.chunks(size).enumerate())
                .filter(|(_, (index, _))| is_sound(*index));
            found.extend(sectors.filter_map(|(number, (_, bytes))| Some((number, parse(bytes)?))));
        }
        found
    }

    /// Reads a long range a piece at a time.
    pub fn chunks(&self, range: Range<u64>) -> impl Iterator<Item = Data> {
        pieces(range, CHUNK).map(|piece| self.read(piece))
    }

    /// Moves a range into `file` past `inspect`, or only what is known of it if nobody wants its bytes.
    pub fn copy(
        &self,
        range: Range<u64>,
        file: &mut FileWriter<'_, '_>,
        mut inspect: impl FnMut(&[u8]),
    ) -> Result<()> {
        let held = self.held(&range);
        if file.is_wanted() {
            for data in self.chunks(held.clone()) {
                inspect(&data.bytes);
                file.out.report.observer().advance(data.bytes.len() as u64);
                data.parts().try_for_each(|(bytes, condition)| {
                    file.write_marked(bytes, condition.is_loss())
                })?;
            }
        } else {
            for part in self.missing.within(held.clone()) {
                let at = file.position() + (part.start - held.start);
                file.entry.mark_damage(Condition::Damaged, at..at + (part.end - part.start));
            }
            file.skip_unread(held.end - held.start);
        }
        if held.end < range.end {
            file.add_missing(Condition::Truncated, range.end - held.end);
        }
        Ok(())
    }

    /// Calls `each` for every sector outside `known` that is not all zeros.
    pub fn each_used(&self, known: &RangeSet, mut each: impl FnMut(u64, &[u8])) {
        let stored = self.sectors_of(&self.image.stored().into_iter().collect());
        for sectors in stored.without(known).iter() {
            let mut numbers = sectors.clone();
            for data in self.chunks(self.bytes_of(&sectors)) {
                let sectors = data.bytes.chunks(self.unit as usize).zip(&mut numbers);
                sectors
                    .filter(|(bytes, _)| !field::is_zero(bytes))
                    .for_each(|(bytes, number)| each(number, bytes));
            }
        }
    }

    /// The sectors outside `known` that are not all zeros.
    pub fn used(&self, known: &RangeSet) -> RangeSet {
        let mut used = RangeSet::default();
        self.each_used(known, |number, _| used.insert(number..number + 1));
        used
    }

    /// The part of `range` that the image is long enough for.
    fn held(&self, range: &Range<u64>) -> Range<u64> {
        range.start..self.length().clamp(range.start, range.end)
    }
}

/// `range` in pieces of at most `size`.
pub(crate) fn pieces(range: Range<u64>, size: u64) -> impl Iterator<Item = Range<u64>> {
    range.clone().step_by(size as usize).map(move |start| start..range.end.min(start + size))
}

impl FromIterator<Self> for Data {
    fn from_iter<I: IntoIterator<Item = Self>>(parts: I) -> Self {
        parts.into_iter().fold(Self::default(), |mut all, part| {
            let at = all.bytes.len();
            all.flaws.extend(
                part.flaws
                    .into_iter()
                    .map(|(range, condition)| (at + range.start..at + range.end, condition)),
            );
            all.bytes.extend(part.bytes);
            all
        })
    }
}
