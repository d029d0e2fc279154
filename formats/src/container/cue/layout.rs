//! Dividing the sectors in a cue sheet's files among its tracks.

use unspool_core::{Code, Place, Result, TrackMode};

use super::{CueSheet, CueTrack, Position};
use crate::cd::track::{StoredForm, TrackLayout};
use crate::container::bare;
use crate::container::format::OpenContext;
use crate::container::sector_format::{SectorFormat, TrackType};
use crate::container::sheet::{DataFile, FileContent, malformed_line};

/// Goes through `files` once from start to end, and gives each sector to a track of `sheet`.
pub(super) fn lay_out(
    sheet: &CueSheet,
    files: &[DataFile],
    context: &OpenContext<'_>,
) -> Result<TrackLayout> {
    // Starting at the very beginning makes whatever comes before the first index a hidden part of
    // the first pregap.
    let mut builder = LayoutBuilder {
        sheet,
        files,
        context,
        layout: TrackLayout::default(),
        position: Position::start_of(0),
        offset: 0,
    };
    builder.layout.details.attributes.clone_from(&sheet.attributes);
    let end_of_files = Position::start_of(files.len());
    for (index, track) in sheet.tracks.iter().enumerate() {
        let next_start = sheet.tracks.get(index + 1).and_then(|next| next.index0.or(next.index1));
        builder.add_track(track, next_start.unwrap_or(end_of_files))?;
    }
    Ok(builder.layout)
}

/// Adds one track after another to a layout, and keeps its place in the files.
struct LayoutBuilder<'a> {
    sheet: &'a CueSheet,
    files: &'a [DataFile],
    context: &'a OpenContext<'a>,
    layout: TrackLayout,
    /// The first sector that belongs to no track yet.
    position: Position,
    /// The byte offset of that sector in its file. The tracks in one file may differ in sector
    /// size, so the offset has to be summed up on the way.
    offset: u64,
}

impl LayoutBuilder<'_> {
    /// Adds `track`, which has the sectors from the current position up to `end`.
    fn add_track(&mut self, track: &CueTrack, end: Position) -> Result<()> {
        let start = track.index1.or(track.index0).unwrap_or_default();
        let TrackType { mode, format } = self.true_type(track, start);
        let added = self.layout.start_track(track.number, track.session, mode);
        added.attributes.clone_from(&track.attributes);

        self.layout.add_unstored(track.unstored_pregap);
        if self.is_past_end_of_new_file(start, format) {
            let what = format!(
                "Track {} starts past the end of its file, so the file is taken to lack the pregap",
                track.number
            );
            self.report_irregular(track, what);
            self.layout.add_unstored(start.sector);
        } else {
            self.add_sectors_up_to(start, track, format)?;
        }

        self.layout.end_pregap();
        self.add_sectors_up_to(end, track, format)?;
        self.layout.add_unstored(track.unstored_postgap);
        Ok(())
    }

    /// Decides the mode and the sector size of a track that starts at `start`.
    ///
    /// Sheets are often made by hand for an existing image. So for the first data track in a file,
    /// what the sectors show counts for more than what the sheet says.
    fn true_type(&self, track: &CueTrack, start: Position) -> TrackType {
        let is_audio = track.mode == TrackMode::Audio;
        let is_first_in_file = start.file > self.position.file || self.position.sector == 0;
        let store = &*self.files[start.file].store;

        if is_first_in_file
            && !is_audio
            && let Some(found) = bare::detect_data_sectors_in(store, self.context.has_file_system)
        {
            if track.format.is_some_and(|stated| stated != found.format) {
                let what = format!(
                    "The sectors of track {} have {} bytes, whatever the sheet says",
                    track.number,
                    found.format.form.bytes()
                );
                self.report_irregular(track, what);
            }
            // User data alone does not show the mode.
            let mode = if found.format.form == StoredForm::Data { track.mode } else { found.mode };
            return TrackType { mode, format: found.format };
        }

        let default_form = if is_audio { StoredForm::AUDIO } else { StoredForm::Data };
        let format = track.format.unwrap_or(SectorFormat::new(default_form));
        TrackType { mode: track.mode, format }
    }

    /// Returns whether `start` lies past the end of a file that is not empty, and of which no track
    /// has any sectors yet.
    fn is_past_end_of_new_file(&self, start: Position, format: SectorFormat) -> bool {
        if self.position != Position::start_of(start.file) {
            return false;
        }
        let sectors_in_file = self.files[start.file].sectors_at(0, format).sectors_in_store();
        sectors_in_file > 0 && sectors_in_file < start.sector
    }

    /// Gives the sectors from the current position up to `end` to `track`.
    fn add_sectors_up_to(
        &mut self,
        end: Position,
        track: &CueTrack,
        format: SectorFormat,
    ) -> Result<()> {
        if end < self.position {
            let message = "the indexes of this track and the next are out of order";
            return Err(malformed_line(track.line_number, message));
        }

        while self.position.file < end.file {
            self.add_from_current_file(self.sectors_left_in_file(track, format), format);
            self.position = Position::start_of(self.position.file + 1);
            self.offset = 0;
        }

        let count = end.sector - self.position.sector;
        if count > 0 {
            self.add_from_current_file(count, format);
            self.position = end;
            self.offset += count * format.stride();
        }
        Ok(())
    }

    /// Returns the number of sectors from the current position to the end of its file.
    fn sectors_left_in_file(&self, track: &CueTrack, format: SectorFormat) -> u64 {
        let file = &self.files[self.position.file];
        if file.is_wave() {
            // The header gives the length, even if the file is cut short.
            return file.length().saturating_sub(self.offset).div_ceil(format.stride());
        }
        let stored = file.sectors_at(self.offset, format);
        let count = stored.sectors_before_padding();
        if format.form.is_audio() && count < stored.sectors_in_store() {
            let what = format!(
                "The file of track {} ends with zeros that do not fill a sector. They are taken \
                 for padding, but the file may have been cut short during silence",
                track.number
            );
            self.context.report.add_finding(Code::StrayBytes, Place::line(track.line_number), what);
        }
        count
    }

    /// Adds `count` sectors at the current position to the layout, without moving on.
    fn add_from_current_file(&mut self, count: u64, format: SectorFormat) {
        let file = &self.files[self.position.file];
        if let FileContent::Undecoded(undecoded) = &file.content {
            self.layout.add_undecoded(undecoded, count);
            return;
        }
        // A WAV file is little-endian, whatever the sheet says.
        let is_big_endian = self.sheet.files[self.position.file].is_big_endian && !file.is_wave();
        let format = format.with_audio_byte_order(is_big_endian);
        self.layout.add_stored(file.sectors_at(self.offset, format), count);
    }

    /// Makes a finding at the `TRACK` line of `track`.
    fn report_irregular(&self, track: &CueTrack, what: String) {
        let place = Place::line(track.line_number);
        self.context.report.add_finding(Code::StructureIrregular, place, what);
    }
}
