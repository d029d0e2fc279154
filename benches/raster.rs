//! Measures what reading a window of a raster costs, for the tables in docs/rasters.md.
//!
//! Run it with `cargo bench --bench raster`. "The paper" is the one that describes GigaView.

use std::cell::Cell;
use std::error::Error;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, thread};

use unspool::raster::{
    self, ExportOptions, Extents, ImportOptions, Interleave, Plane, RasterFormat, SourceOptions,
    Window,
};
use unspool::{Event, Observer};

/// The rate that one of the paper's quad-speed drives sustained, including its seeks.
const DRIVE_BYTES_PER_SECOND: f64 = 312.0 * 1024.0;

/// How long one of those drives took to find the first extent.
const DRIVE_ACCESS_TIME: Duration = Duration::from_millis(220);

/// The size of the volume in the paper.
const VOLUME: Size = Size { width: 512, height: 512, bands: 384 };

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The size of a raster whose samples are single bytes.
#[derive(Clone, Copy)]
struct Size {
    width: u32,
    height: u32,
    bands: u32,
}

impl Size {
    /// Returns the size of a square image with one band.
    fn square(side: u32) -> Self {
        Self { width: side, height: side, bands: 1 }
    }
}

/// What it took to export one window.
struct Cost {
    bytes_read: u64,
    seconds: f64,
}

fn main() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    compare_image_sizes(scratch.path())?;
    compare_extent_forms(scratch.path())?;
    compare_disc_counts(scratch.path())
}

/// Shows that the cost of a window does not depend on the size of the image.
fn compare_image_sizes(scratch: &Path) -> Result<()> {
    println!("Bytes read for a window of 512 and of 1024 squared");
    let idam = ImportOptions::new(RasterFormat::Idam);
    let pool = pool_options(4, Extents::Squares);
    for (name, options) in [("IDAM", idam), ("pool", pool)] {
        for side in [2048, 4096, 16_384] {
            let images = store(scratch, Size::square(side), &options)?;
            let small = measure(&images, square_window(512), Observer::default())?.bytes_read;
            let large = measure(&images, square_window(1024), Observer::default())?.bytes_read;
            println!("  {name} of {side:>5} squared: {small:>9} {large:>9}");
        }
    }
    Ok(())
}

/// Shows what each plane of a volume costs with each form of extent.
fn compare_extent_forms(scratch: &Path) -> Result<()> {
    println!(
        "Bytes read for each 1000 of a plane, in the paper's volume of 512 by 512 by 384: \
         xy, xz, yz"
    );
    let planes = [
        (Plane::Xy(200), VOLUME.width * VOLUME.height),
        (Plane::Xz(200), VOLUME.width * VOLUME.bands),
        (Plane::Yz(200), VOLUME.height * VOLUME.bands),
    ];
    for extents in [Extents::Cubes, Extents::Squares, Extents::Runs] {
        let images = store(scratch, VOLUME, &pool_options(4, extents))?;
        print!("  {extents} extents:");
        for (plane, samples) in planes {
            let mut window = Window::default();
            window.plane = Some(plane);
            let cost = measure(&images, window, Observer::default())?;
            print!(" {:>8}", cost.bytes_read * 1000 / u64::from(samples));
        }
        println!();
    }
    Ok(())
}

/// Shows how the rate grows with the number of discs, if the drives are as slow as the paper's.
fn compare_disc_counts(scratch: &Path) -> Result<()> {
    println!("A window of 1536 squared, from drives at 312 KiB/s with 220 ms to the first extent");
    let mut rate_of_one_disc = None;
    for discs in 1..=4 {
        let images = store(scratch, Size::square(4096), &pool_options(discs, Extents::Squares))?;
        let Cost { bytes_read, seconds } = measure(&images, square_window(1536), slow_drives())?;
        let rate = bytes_read as f64 / 1024.0 / seconds;
        let speedup = rate / *rate_of_one_disc.get_or_insert(rate);
        println!("  {discs} discs: {seconds:5.2} s, {rate:4.0} KiB/s, {speedup:.2} times one disc");
    }
    Ok(())
}

/// Stores a raster of noise in a new folder inside `scratch`, and returns the paths of its images.
fn store(scratch: &Path, size: Size, options: &ImportOptions) -> Result<Vec<PathBuf>> {
    let folder = tempfile::tempdir_in(scratch)?.keep();
    let bare_samples = folder.join("bare");
    let samples: Vec<u8> = (0..size.width * size.height * size.bands).map(noise).collect();
    fs::write(&bare_samples, samples)?;

    let mut source = SourceOptions::default();
    source.raw.width = Some(size.width);
    source.raw.height = Some(size.height);
    source.raw.channels = Some(size.bands);
    source.raw.interleave = Some(Interleave::Bsq);
    let written =
        raster::open_with(&[&bare_samples], &source)?.import(folder.join("stored.img"), options)?;

    fs::remove_file(bare_samples)?;
    Ok(written.images)
}

/// Returns a scrambled but repeatable value for the sample at `index`, by multiplicative hashing.
fn noise(index: u32) -> u8 {
    (index.wrapping_mul(2_654_435_761) >> 24) as u8
}

/// Returns the options for a pool with this many discs and this form of extent.
fn pool_options(discs: u16, extents: Extents) -> ImportOptions {
    let mut options = ImportOptions::new(RasterFormat::Gigaview);
    options.discs = Some(discs);
    options.extents = Some(extents);
    options
}

/// Returns a square window that does not start at the edge of an extent.
fn square_window(side: u32) -> Window {
    let mut window = Window::default();
    window.lines = Some(101..=100 + side);
    window.pixels = Some(101..=100 + side);
    window
}

/// Opens the raster in `images`, exports `window` from it, and returns what that took.
fn measure(images: &[PathBuf], window: Window, observer: Observer) -> Result<Cost> {
    let folder = tempfile::tempdir()?;
    let mut source = SourceOptions::default();
    source.reading.observer = observer;
    let mut options = ExportOptions::default();
    options.window = window;

    let start = Instant::now();
    let raster = raster::open_with(images, &source)?;
    let export = raster.export(folder.path().join("window.bsq"), &options)?;
    Ok(Cost { bytes_read: export.bytes_read, seconds: start.elapsed().as_secs_f64() })
}

/// Returns an observer that makes every disc as slow as one of the paper's drives.
///
/// Each disc is read on a thread of its own, which reports every read as progress. The observer is
/// called on that thread, and sleeps for as long as the drive would have taken.
fn slow_drives() -> Observer {
    thread_local! {
        /// The delay before this thread's first read. It is zero for all later reads.
        static ACCESS_TIME: Cell<Duration> = const { Cell::new(DRIVE_ACCESS_TIME) };
    }
    Observer::new(|event| {
        if let Event::Progress(bytes) = event {
            let transfer_time = Duration::from_secs_f64(bytes as f64 / DRIVE_BYTES_PER_SECOND);
            thread::sleep(ACCESS_TIME.take() + transfer_time);
        }
    })
}
