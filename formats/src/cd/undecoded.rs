//! Audio files that a sheet names, but that do not hold a CD's own samples, such as MP3 files.
//!
//! Unspool does not decode them. Each is delivered as it is, in place of the tracks that lie in it.

use std::path::PathBuf;
use std::sync::Arc;

use unspool_core::walk::Output;
use unspool_core::{
    Condition, DataLocation, Entry, EntryKind, FileEnd, Name, Place, RangeSet, Result, Track,
    source,
};

use crate::block::{CHUNK_BYTES, Data, SectorSize, Store, read_plain, split_range};

/// An audio file that is delivered as it is.
#[derive(Clone, Debug)]
pub(crate) struct UndecodedFile {
    pub path: PathBuf,
    pub store: Arc<dyn Store>,
    /// The condition of the file, if its own headers show that it is broken.
    pub loss: Option<Condition>,
    /// The numbers of the tracks that have some of their sound in the file, in order.
    pub tracks: Vec<u32>,
}

impl UndecodedFile {
    /// Returns the name under which the file is delivered.
    pub fn name(&self) -> String {
        let path = source::without_compression(&self.path);
        path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// Delivers the file. `first_track` is the first of the tracks in it.
    pub(super) fn deliver(&self, first_track: &Track, out: &mut Output<'_>) -> Result<()> {
        let mut file = out.start_file(self.entry(first_track))?;
        if !file.is_wanted() {
            file.skip_unwanted(self.store.length());
            return file.finish(FileEnd::StatedSize);
        }
        for chunk in split_range(0..self.store.length(), CHUNK_BYTES) {
            let mut bad = RangeSet::default();
            if let Some(map) = self.store.rescue_map() {
                bad.extend(map.missing().within(chunk.clone()));
            }
            let offset = chunk.start;
            let bytes = read_plain(&*self.store, offset, chunk, SectorSize::DISC, &mut bad);
            Data::with_damage(bytes, offset, &bad).write_to(&mut file)?;
        }
        file.finish(FileEnd::StatedSize)
    }

    fn entry(&self, first_track: &Track) -> Entry {
        let name = self.name();
        let mut entry = Entry::new(EntryKind::File, vec![Name::plain(&name)], Place::default());
        entry.size = self.store.length();
        entry.data_location = Some(DataLocation::from_identity(&self.path));
        // The title and the flags of one track would be wrong for a file that holds several.
        if self.tracks.len() == 1 {
            entry.attributes.clone_from(&first_track.attributes);
        }
        entry.set_attribute("track", first_track.number);
        if let Some(loss) = self.loss {
            entry.worsen(loss);
        }
        entry
    }
}
