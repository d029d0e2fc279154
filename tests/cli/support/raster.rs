//! Rasters whose every sample is known.

use super::Bench;

/// The pixels, lines and bands of a raster of 16-bit samples.
#[derive(Clone, Copy)]
pub struct Scene(pub usize, pub usize, pub usize);

/// The sample for a pixel, a line and a band, each numbered from 1.
pub fn sample(pixel: usize, line: usize, band: usize) -> u16 {
    (pixel / 3 * 7 + line * 131 + band * 9973) as u16
}

/// The samples of these bands, lines and pixels, as `raster read` writes them by default.
pub fn window(
    bands: &[usize],
    lines: impl Iterator<Item = usize> + Clone,
    pixels: impl Iterator<Item = usize> + Clone,
) -> Vec<u8> {
    let rows = bands.iter().flat_map(|&band| lines.clone().map(move |line| (line, band)));
    rows.flat_map(|(line, band)| {
        pixels.clone().flat_map(move |pixel| sample(pixel, line, band).to_le_bytes())
    })
    .collect()
}

impl Scene {
    pub fn bsq(self) -> Vec<u8> {
        window(&Vec::from_iter(1..=self.2), 1..=self.1, 1..=self.0)
    }

    /// The records of the scene in an interleave, with the most significant byte first.
    pub fn records(self, interleave: &str) -> Vec<Vec<u8>> {
        let Self(pixels, lines, bands) = self;
        let record = |line, band| {
            (1..=pixels).flat_map(|pixel| sample(pixel, line, band).to_be_bytes()).collect()
        };
        match interleave {
            "bil" => (1..=lines)
                .flat_map(|line| (1..=bands).map(move |band| record(line, band)))
                .collect(),
            "bsq" => (1..=bands)
                .flat_map(|band| (1..=lines).map(move |line| record(line, band)))
                .collect(),
            _ => (1..=lines)
                .map(|line| {
                    (1..=pixels)
                        .flat_map(|pixel| {
                            (1..=bands)
                                .flat_map(move |band| sample(pixel, line, band).to_be_bytes())
                        })
                        .collect()
                })
                .collect(),
        }
    }

    pub fn header(self) -> String {
        format!(
            "ENVI\nsamples = {}\nlines   = {}\nbands = {}\ndata type = 12\ninterleave = bsq\nbyte order = 0\n",
            self.0, self.1, self.2
        )
    }

    /// A bench with `scene.bsq` and `scene.hdr`.
    pub fn bench(self) -> Bench {
        let bench = Bench::with("scene.bsq", self.bsq());
        bench.write("scene.hdr", self.header());
        bench
    }
}

impl Bench {
    /// The samples that `raster read` gives with these arguments.
    #[track_caller]
    pub fn samples(&self, args: &str, status: i32) -> Vec<u8> {
        let _ = std::fs::remove_dir_all(self.path("window"));
        self.run(&format!("raster read {args} --to window/w.raw")).exits(status);
        self.read("window/w.raw")
    }
}
