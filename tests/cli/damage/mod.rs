//! Whatever is done to an image, reading it ends, and accounts for itself.

mod decay;
mod known_bytes;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::Index;
use unspool::{Condition, Entry, ReadOptions};

use crate::support::cd;
use crate::support::media::{disc, reports_iso};
use crate::support::{Bench, seeded, shelf};
use crate::{containers, ltfs, save_sets, udf, unix_archives};

pub static SAMPLES: LazyLock<Vec<(&str, Vec<u8>)>> = LazyLock::new(samples);

/// The files of each sample.
static SOUND: LazyLock<Vec<BTreeMap<(String, String), Entry>>> = LazyLock::new(|| {
    SAMPLES
        .iter()
        .map(|(name, bytes)| read_all(&bench_for(name, bytes).path(name)).unwrap())
        .collect()
});

/// Small sound images, one for each parser.
fn samples() -> Vec<(&'static str, Vec<u8>)> {
    let read = |name| (name, std::fs::read(shelf(name)).unwrap());
    let mut tar = Vec::new();
    std::io::copy(&mut flate2::read::GzDecoder::new(&read("home.tar.gz").1[..]), &mut tar).unwrap();
    let mut samples = ["payroll.aws", "backup.het", "tides.tap", "home.tar.gz", "reports.iso.xz"]
        .map(read)
        .to_vec();
    samples.extend([("home.tar", tar), ("reports.iso", reports_iso())]);
    samples.extend([
        ("a.cpio", unix_archives::cpio(&[("a", b"one"), ("b", b"two")])),
        ("dump", unix_archives::dump(true)),
        ("unload", save_sets::unload().concat()),
        ("s.bck", save_sets::save_set().concat()),
        ("ltfs.tap", ltfs::cartridge().1.simh()),
        ("ltfs.tpc", ltfs::cartridge().1.tpc()),
    ]);
    samples.extend(
        [
            "apple.iso",
            "bridge.iso",
            "floppy.hfs",
            "hybrid.iso",
            "mixed.chd",
            "plus.iso",
            "sparable.udf",
        ]
        .map(|name| (name, disc(name))),
    );
    samples.extend([
        ("vat.iso", udf::two_generations().read("d.iso")),
        ("xa.bin", cd::form1(&reports_iso())),
        ("raw.ecm", cd::ecm(&cd::mode1(0, &reports_iso()))),
        ("d.nrg", containers::mixed_nrg()),
        ("d.cue", containers::mixed_cue().into()),
        ("d.toc", containers::mixed_toc().into()),
        ("d.ccd", containers::mixed_ccd().into()),
    ]);
    let bench = Bench::with("in/a", crate::support::noise(1, 6000));
    bench.run("write in --format star100 --to layout.star").exits(0);
    bench.run("raster import in/a --width 60 --height 50 --channels 2 --interleave bsq --to layout.idam").exits(0);
    bench.run("raster import layout.idam --run-length --to layout.pool").exits(0);
    samples.extend([
        ("layout.star", bench.read_at("layout.star", 0, 70 * 4096)),
        ("layout.idam", bench.read("layout.idam")),
        ("layout.pool", bench.read("layout.pool")),
    ]);
    samples
}

/// A bench with a sample on it, and the data of a sheet.
fn bench_for(name: &str, bytes: &[u8]) -> Bench {
    let bench = Bench::with(name, bytes);
    match name {
        "d.cue" | "d.toc" => bench.write("d.bin", containers::mixed_bin()),
        "d.ccd" => bench.write("d.img", containers::mixed_bin()),
        _ => {}
    }
    bench
}

/// The files of every view, by view and path. `None` if it is refused.
pub fn read_all(path: &Path) -> Option<BTreeMap<(String, String), Entry>> {
    let mut files = BTreeMap::new();
    for view in unspool::open(path).ok()?.views() {
        let mut options = ReadOptions::default();
        options.view = Some(view.id.clone());
        let medium = unspool::open_with(&[path], &options).unwrap();
        let summary = medium.hash(|entry| {
            assert!(
                entry.path.split('/').all(|name| !matches!(name, "" | "." | "..")),
                "{:?}",
                entry.path
            );
            assert!(
                files
                    .insert((view.id.clone(), entry.path.clone()), entry)
                    .is_none_or(|twin| twin.sha256.is_none())
            );
            unspool::Result::<()>::Ok(())
        });
        summary.unwrap();
    }
    Some(files)
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_cut_image_never_gives_a_short_labelled_or_listed_file_as_whole(sample: Index, cut: Index) {
        let (name, bytes) = sample.get(&SAMPLES).clone();
        let bench = bench_for(name, &bytes);
        let sound = sample.get(&SOUND);
        bench.write(name, &bytes[..cut.index(bytes.len())]);
        for (key, entry) in read_all(&bench.path(name)).unwrap_or_default() {
            let has_stated_size = key.0 != "unlabelled" && !key.1.starts_with("track");
            if let Some(original) = sound.get(&key).filter(|_| has_stated_size && !entry.condition.is_loss()) {
                prop_assert_eq!(entry.sha256, original.sha256, "{:?}", key);
            }
        }
    }

    #[test]
    fn changed_bytes_never_cause_a_panic_or_a_false_verdict(
        sample: Index,
        changes in prop::collection::vec((any::<Index>(), prop_oneof![Just(0), Just(0xFF), any::<u8>()]), 1..12),
    ) {
        let (name, mut bytes) = sample.get(&SAMPLES).clone();
        let bench = bench_for(name, &bytes);
        let sound = sample.get(&SOUND);
        // Most of a disc is zeros that nothing reads.
        let used: Vec<_> = (0..).step_by(16).zip(bytes.chunks(16)).filter(|(_, piece)| **piece != [0; 16]).map(|(at, _)| at).collect();
        for (at, byte) in changes {
            let at = at.index(16 * used.len());
            bytes.get_mut(used[at / 16] + at % 16).into_iter().for_each(|old| *old = byte);
        }
        bench.write(name, &bytes);
        for (key, entry) in read_all(&bench.path(name)).unwrap_or_default() {
            if entry.has_data() && matches!(entry.condition, Condition::Verified | Condition::Repaired) {
                prop_assert!(sound.values().any(|original| original.sha256 == entry.sha256), "{:?}", key);
            }
        }
    }
}
