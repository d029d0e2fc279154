//! The disc that a session or a generation is being added to.

use std::path::{Path, PathBuf};

use super::Tree;
use crate::container::DiscImage;
use crate::container::sector_writer::Earlier;
use crate::fs::udf;
use crate::open as disc;
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::TrackMode;
use unspool_core::source::Source;
use unspool_core::walk::Listing;
use unspool_core::{Container, Entry, Error, ErrorKind, Medium, ReadOptions, Report, Result};
use unspool_core::{WriteFormat, invalid_argument};

/// On a CD, the lead-out, the lead-in and a pregap lie between two sessions. The first lead-out is longer.
const FIRST_SESSION_GAP: u64 = 11_400;
const LATER_SESSION_GAP: u64 = 6900;

/// In a plain image, a session starts at a multiple of this, as it does on a DVD or a BD.
const SESSION_ALIGNMENT: u64 = 32;

impl Earlier {
    /// Reads the image at `target`, and adds its files to `tree`.
    pub fn read(
        target: &Path,
        container: Container,
        format: WriteFormat,
        tree: &mut Tree,
    ) -> Result<Self> {
        let refusal = |why: &str| {
            Error::new(ErrorKind::WouldLose, format!("nothing can be added to it: {why}"))
                .in_file(target)
        };
        let (report, mut options) = (Report::default(), ReadOptions::default());
        let sheet = if container == Container::Cue {
            crate::container::sector_writer::undo_unfinished_session(target)?;
            crate::container::sector_writer::cue_and_bin(target).0
        } else {
            target.to_owned()
        };
        let image = DiscImage::new(Source::open(&sheet, &report)?, container, &report)?;
        let found = disc::open(&image, &options, &report)?;
        let formats: &[&str] = if format == WriteFormat::Iso9660 {
            &["rock-ridge", "joliet", "iso9660"]
        } else {
            &["udf"]
        };
        let info = found.views[0].info().clone();
        let table = info.attributes.get("vat_block").and_then(|block| block.parse().ok());
        if !formats.contains(&info.format.as_str())
            || table.is_some() != (format == WriteFormat::UdfVat)
        {
            return Err(invalid_argument(format!(
                "its newest file system is not {format}, so that cannot be added to it"
            ))
            .in_file(target));
        }
        if info.format == "udf"
            && info.attributes.get("implementation").is_none_or(|name| name != udf::IMPLEMENTATION)
        {
            return Err(refusal("another program wrote its UDF"));
        }
        let data: Vec<_> = if container == Container::Cue {
            image.data_files().collect()
        } else {
            vec![image.source()]
        };
        let stride = if container == Container::Cue { 2352 } else { SECTOR };
        let is_plain = |track: &unspool_core::Track| {
            track.mode == TrackMode::Mode1
                && u64::from(track.sector_bytes) == stride
                && !track.subchannel
        };
        let (&[data], Some(last), true) = (
            &data[..],
            found.tracks.last().cloned(),
            found.tracks.iter().all(is_plain) && found.tracks[0].start == 0,
        ) else {
            return Err(refusal("it is not one file of Mode 1 sectors from the start of a disc"));
        };
        if data.is_compressed() || !data.length().is_multiple_of(stride) {
            return Err(refusal("it is compressed, or ends inside a sector"));
        }

        options.view = Some(info.id);
        let mut keep = Listing(|entry: Entry| {
            let stored = entry.data_location.filter(|_| entry.size > 0).map(|found| {
                found
                    .address
                    .filter(|address| address.is_multiple_of(SECTOR) && found.length == entry.size)
            });
            if stored == Some(None) || entry.attributes.contains_key("device") {
                return Err(refusal(&format!(
                    "{:?} is stored in a way that a new session could not refer to",
                    entry.path
                )));
            }
            tree.add(entry, Some(stored.flatten().unwrap_or(0) / SECTOR));
            Ok(())
        });
        if Medium::new(target, found, &report, &options)?.walk(&mut keep)?.condition.is_loss() {
            return Err(refusal("it is damaged or cut short; `unspool info` says how"));
        }
        let end = last.range().end;
        let next_start = match (format, container) {
            (WriteFormat::UdfVat, _) => end,
            (_, Container::Cue) => {
                end + if last.session == 1 { FIRST_SESSION_GAP } else { LATER_SESSION_GAP }
            }
            _ => end.next_multiple_of(SESSION_ALIGNMENT),
        };
        Ok(Self {
            label: info.label.unwrap_or_default(),
            data: data.path().to_owned(),
            end,
            next_start,
            last: (last.number, last.session),
            table,
        })
    }
}
