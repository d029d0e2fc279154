//! Making one good image from one or more damaged images of a disc.
//!
//! The longest image gives the layout. Each of its sectors is replaced by the best version that any
//! image has, or that parity can give. A rescue map beside the new image lists what stays bad.

mod copies;
mod version;
mod writer;

use std::cmp::Reverse;
use std::path::Path;
use std::sync::Arc;

use unspool_core::publish::publish;
use unspool_core::write::{Repair, not_the_same_medium};
use unspool_core::{
    Container, DISC_SECTOR_BYTES, ImageCheck, ReadOptions, Report, Result, Stage, invalid_argument,
    source,
};

use self::copies::Copies;
use self::writer::RepairWriter;
use super::target::is_named_as_compressed;
use super::track_copy::copy_track;
use crate::cd::Disc;
use crate::cd::track::Span;
use crate::container::DiscImage;
use crate::container::cue_writer::{BinCuePaths, CueWriter};
use crate::open;

/// An image, and the disc that has been read from it.
struct LoadedImage<'a> {
    image: &'a DiscImage,
    disc: Arc<Disc>,
}

/// Writes the best of `images`, of which there must be at least one, to the new image `target`.
/// Sectors keep the size in which they are stored.
pub fn repair(
    images: &[&DiscImage],
    target: &Path,
    options: &ReadOptions,
    report: &Report,
) -> Result<Repair> {
    let loaded = load_longest_first(images, options, report)?;
    let longest = &loaded[0];
    let disc = &longest.disc;
    let has_sheet = needs_sheet(longest, target)?;
    // With no other copy to compare, only these checks can show that the sectors are wrong.
    if loaded.len() == 1 {
        disc.details.checks.run(report)?;
    }
    let observer = report.observer();
    observer.begin_stage(Stage::Reading, Some(disc.held_sector_count() * DISC_SECTOR_BYTES));

    let paths = BinCuePaths::for_target(target);
    let copies = Copies::new(loaded.iter().map(|loaded| &*loaded.disc).collect());
    let data_path = if has_sheet { &paths.bin } else { target };
    let mut writer = RepairWriter::create(copies, data_path, observer)?;
    if has_sheet && disc.tracks.iter().any(|track| track.subchannel) {
        writer.create_subchannel_file(&paths.bin.with_extension("sub"))?;
    }

    let mut sheet = CueWriter::new(&paths.bin, &disc.listed_tracks, &disc.details)?;
    for track in &disc.listed_tracks {
        let counts = copy_track(disc, track, observer, &mut writer)?;
        sheet.add_track(track, track.sector_bytes as usize, counts);
    }

    let shortest_path = loaded[loaded.len() - 1].image.source().path();
    writer.copies().require_same_medium(report).map_err(|error| error.in_file(shortest_path))?;
    if !has_sheet {
        writer.note_unread_tail(&disc.as_slice());
    }
    writer.report_bad_sectors(&disc.as_slice(), report);

    let counts = writer.counts();
    let mut files = Vec::new();
    if has_sheet {
        files.extend(sheet.finish(&paths)?);
    }
    files.extend(writer.finish()?);
    observer.check_cancelled()?;
    Ok(Repair::new(publish(files, report)?, counts))
}

/// Reads the disc in each image, and checks that they all have the same tracks.
fn load_longest_first<'a>(
    images: &[&'a DiscImage],
    options: &ReadOptions,
    report: &Report,
) -> Result<Vec<LoadedImage<'a>>> {
    let mut loaded = Vec::new();
    for &image in images {
        image.require_data(report)?;
        let disc = open::load(image, options, report)?;
        if let Some(file) = disc.details.undecoded_files.first() {
            let message = format!("{:?} holds no sectors; decode it to a WAV file", file.name());
            return Err(invalid_argument(message).in_file(image.source().path()));
        }
        loaded.push(LoadedImage { image, disc });
    }
    loaded.sort_by_key(|loaded| Reverse(loaded.disc.held_sector_count()));

    for other in &loaded[1..] {
        check_same_tracks(&loaded[0].disc, &other.disc)
            .map_err(|error| error.in_file(other.image.source().path()))?;
    }
    Ok(loaded)
}

/// Fails unless the tracks that both discs have start at the same sectors, and are stored alike.
fn check_same_tracks(longest: &Disc, other: &Disc) -> Result<()> {
    for (track, other_track) in longest.listed_tracks.iter().zip(&other.listed_tracks) {
        if track.number != other_track.number || track.start != other_track.start {
            let reason = format!("track {} starts at another sector", track.number);
            return Err(not_the_same_medium(reason));
        }
        if track.sector_bytes != other_track.sector_bytes {
            return Err(invalid_argument(format!(
                "the copies have sectors of {} and {} bytes; convert them to one container first",
                track.sector_bytes, other_track.sector_bytes
            )));
        }
    }
    Ok(())
}

/// Returns whether `target` is to be BIN/CUE. Otherwise it is a single file, which is only possible
/// if the sectors show the disc's layout by themselves.
fn needs_sheet(longest: &LoadedImage<'_>, target: &Path) -> Result<bool> {
    if is_named_as_compressed(target) {
        return Err(invalid_argument("a repaired image is not compressed").in_file(target));
    }
    let disc = &longest.disc;
    let is_plain = disc.tracks.len() == 1 && disc.spans.iter().all(Span::is_contiguous_user_data);
    let is_raw_dump = matches!(longest.image.container(), Container::Raw | Container::Ecm);

    let extension = source::extension(target);
    let fits_one_file = is_plain || (is_raw_dump && extension != "iso");
    match extension.as_str() {
        "cue" => Ok(true),
        _ if fits_one_file => Ok(false),
        "bin" => Ok(true),
        _ => {
            let message = "this disc needs BIN/CUE: give a target that ends in .cue, and convert \
                           that if you wish";
            Err(invalid_argument(message).in_file(target))
        }
    }
}
