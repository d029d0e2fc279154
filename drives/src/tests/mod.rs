//! Tests of the whole crate against the scripted drives.

mod disc;
mod health;
mod scsi;
mod tape;
mod tape_writing;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use unspool_core::source::Source;
use unspool_core::{Cancellation, Container, Observer, Report, Result};
use unspool_tapefmt::Volume;

use crate::scripted::ReadHook;
use crate::{Drive, IfComplete, ImageOptions, Imaged};

/// Images the medium in `drive`, and stores no readings.
fn image_with(mut drive: Drive, target: &Path, options: &ImageOptions) -> Result<Imaged> {
    drive.image(target, options, IfComplete::Refuse, &mut |_| Ok(()))
}

/// Returns the codes of all findings, in order.
fn finding_codes(imaged: &Imaged) -> Vec<&'static str> {
    imaged.findings.iter().map(|finding| finding.code.as_str()).collect()
}

/// Returns the blocks of a tape with two files, a double mark, and one more file. Each block is
/// filled with a byte of its own.
fn sample_tape() -> Vec<Vec<u8>> {
    let lengths = [80, 1, 70_000, 0, 513, 512, 511, 300, 0, 0, 9, 0];
    (1..).zip(lengths).map(|(fill, length)| vec![fill; length]).collect()
}

/// Opens the image of a tape.
fn open_volume(image: &Path) -> Volume {
    let quiet = Report::default();
    let source = Source::open(image, &quiet).unwrap();
    let is_simh = image.extension().unwrap() == "tap";
    let container = if is_simh { Container::Simh } else { Container::Aws };
    Volume::image(&source, container, &mut source.stream(&quiet).unwrap()).unwrap()
}

/// The two ways in which a caller can stop imaging.
#[derive(Clone, Copy, Debug)]
enum StopMethod {
    /// The caller sets `ImageOptions::stop`.
    StopFlag,
    /// The caller cancels the observer.
    Cancellation,
}

impl StopMethod {
    /// Sets up `options` for this method, and returns a hook that stops the job when the scripted
    /// drive calls it with `stop_at`.
    fn hook(self, options: &mut ImageOptions, stop_at: usize) -> ReadHook {
        let flag = Arc::new(AtomicBool::new(false));
        let cancellation = Cancellation::new();
        match self {
            Self::StopFlag => options.stop = Arc::clone(&flag),
            Self::Cancellation => {
                options.observer = Observer::default().with_cancellation(&cancellation);
            }
        }
        Box::new(move |reached| {
            if reached == stop_at {
                flag.store(true, Ordering::Relaxed);
                cancellation.cancel();
            }
        })
    }
}
