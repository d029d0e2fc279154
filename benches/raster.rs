//! What a window of a raster costs: `cargo bench --bench raster`.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use unspool::raster::{
    self, ExportOptions, Extents, ImportOptions, Interleave, Plane, RasterFormat, SourceOptions,
    Window,
};
use unspool::{Event, Observer};

/// What one of the paper's quad-speed drives sustained, with its seeks, and how long it took to find the first extent.
const DRIVE_BYTES_A_SECOND: f64 = 312.0 * 1024.0;
const DRIVE_ACCESS: Duration = Duration::from_millis(220);

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

/// Stores a raster of bytes, and returns its images.
fn store(
    folder: &Path,
    [width, height, channels]: [u32; 3],
    options: &ImportOptions,
) -> Outcome<Vec<PathBuf>> {
    let folder = tempfile::tempdir_in(folder)?.keep();
    let (bare, mut source) = (folder.join("bare"), SourceOptions::default());
    std::fs::write(
        &bare,
        (0..width * height * channels)
            .map(|index| (index.wrapping_mul(2_654_435_761) >> 24) as u8)
            .collect::<Vec<_>>(),
    )?;
    (source.raw.width, source.raw.height, source.raw.channels, source.raw.interleave) =
        (Some(width), Some(height), Some(channels), Some(Interleave::Bsq));
    let images =
        raster::open_with(&[&bare], &source)?.import(folder.join("stored.img"), options)?.images;
    std::fs::remove_file(bare)?;
    Ok(images)
}

fn pool(discs: u16, extents: Extents) -> ImportOptions {
    let mut options = ImportOptions::new(RasterFormat::Gigaview);
    (options.discs, options.extents) = (Some(discs), Some(extents));
    options
}

fn square(side: u32) -> Window {
    let mut window = Window::default();
    (window.lines, window.pixels) = (Some(101..=100 + side), Some(101..=100 + side));
    window
}

/// The bytes that are read for a window, and the seconds that it takes.
fn cost(images: &[PathBuf], window: Window, observer: Observer) -> Outcome<(u64, f64)> {
    let (mut source, mut options, folder) =
        (SourceOptions::default(), ExportOptions::default(), tempfile::tempdir()?);
    (source.reading.observer, options.window) = (observer, window);
    let start = Instant::now();
    let export =
        raster::open_with(images, &source)?.export(folder.path().join("window.bsq"), &options)?;
    Ok((export.bytes_read, start.elapsed().as_secs_f64()))
}

/// Each disc is read on a thread of its own, which tells of every read. Holding it there makes a drive of it.
fn slow_drives() -> Observer {
    thread_local!(static ACCESS: std::cell::Cell<Duration> = const { std::cell::Cell::new(DRIVE_ACCESS) });
    Observer::new(|event| {
        if let Event::Progress(bytes) = event {
            std::thread::sleep(
                ACCESS.take() + Duration::from_secs_f64(bytes as f64 / DRIVE_BYTES_A_SECOND),
            );
        }
    })
}

fn main() -> Outcome<()> {
    let scratch = tempfile::tempdir()?;
    let folder = scratch.path();
    println!("Bytes read for a window of 512 and of 1024 squared");
    for (name, options) in
        [("IDAM", ImportOptions::new(RasterFormat::Idam)), ("pool", pool(4, Extents::Squares))]
    {
        for side in [2048, 4096, 16_384] {
            let images = store(folder, [side, side, 1], &options)?;
            let [small, large] =
                [512, 1024].map(|side| cost(&images, square(side), Observer::default()));
            println!("  {name} of {side:>5} squared: {:>9} {:>9}", small?.0, large?.0);
        }
    }
    println!(
        "Bytes read for each 1000 of a plane, in the paper's volume of 512 by 512 by 384: xy, xz, yz"
    );
    for extents in [Extents::Cubes, Extents::Squares, Extents::Runs] {
        let images = store(folder, [512, 512, 384], &pool(4, extents))?;
        print!("  {extents} extents:");
        for (plane, samples) in
            [(Plane::Xy(200), 512 * 512), (Plane::Xz(200), 512 * 384), (Plane::Yz(200), 512 * 384)]
        {
            let mut window = Window::default();
            window.plane = Some(plane);
            print!(" {:>8}", cost(&images, window, Observer::default())?.0 * 1000 / samples);
        }
        println!();
    }
    println!("A window of 1536 squared, from drives at 312 KiB/s with 220 ms to the first extent");
    let mut alone = None;
    for discs in 1..=4 {
        let (bytes, seconds) = cost(
            &store(folder, [4096, 4096, 1], &pool(discs, Extents::Squares))?,
            square(1536),
            slow_drives(),
        )?;
        let rate = bytes as f64 / 1024.0 / seconds;
        println!(
            "  {discs} discs: {seconds:5.2} s, {rate:4.0} KiB/s, {:.2} times one disc",
            rate / *alone.get_or_insert(rate)
        );
    }
    Ok(())
}
