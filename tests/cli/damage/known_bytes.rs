//! Media whose files are known are decayed in ways that their formats can show. No wrong file may
//! then be called sound, and no file may go missing without an error.
//!
//! To try more cases than the few that each run does, set `UNSPOOL_TEST_SEEDS=100..200`.

use std::collections::BTreeMap;

use super::decay::{DiscDecay, TapeDecay, records_of};
use crate::support::media::{bzip2, gzip};
use crate::support::random::{Random, seeds};
use crate::support::tape::Tape;
use crate::support::{Bench, noise, sha256};
use crate::tape_salvage::build::{Dump, Member, binary_cpio, members, tar};

/// Returns files of many sizes, whose bytes have no pattern.
fn known_files(random: &mut Random) -> Vec<Member> {
    let sizes: Vec<usize> = (0..12).map(|_| random.within(1..10_000)).collect();
    let mut files = members(&sizes);
    for file in &mut files {
        file.data = noise(random.next(), file.data.len());
    }
    files
}

/// Returns a bench on which `unspool write` has put `files` into `image`.
fn written(files: &[Member], options: &str, image: &str) -> Bench {
    let bench = Bench::new();
    for file in files {
        bench.write(&format!("files/{}", file.name), &file.data);
    }
    bench.run(&format!("write files {options} --to {image}")).exits(0);
    bench
}

/// Lists `sources`, and describes each way in which the listing is untrue to `files`.
fn false_verdicts(bench: &Bench, sources: &str, files: &[Member]) -> Vec<String> {
    let run = bench.run(&format!("ls --json --hash {sources}"));
    let digests: BTreeMap<String, String> =
        files.iter().map(|file| (file.name.to_lowercase(), sha256(&file.data))).collect();

    let mut faults = Vec::new();
    let mut undelivered = digests.clone();
    for entry in run.lines() {
        let path = entry["path"].as_str().unwrap();
        let condition = entry["condition"].as_str().unwrap();
        let digest = entry["sha256"].as_str().unwrap_or_default();
        undelivered.retain(|_, right| right != digest);

        // A file that appears twice gets a suffix.
        let name = path.rsplit('/').next().unwrap().split('~').next().unwrap().to_lowercase();
        let is_called_sound = matches!(condition, "intact" | "verified" | "repaired");
        if is_called_sound && digests.get(&name).is_some_and(|right| right != digest) {
            faults.push(format!("{path} is wrong, and is called {condition}"));
        }
    }

    match run.0.status.code() {
        Some(0) if !undelivered.is_empty() => {
            faults.push(format!("exit 0 without {:?}", undelivered.keys()));
        }
        Some(0 | 1 | 3) => {}
        _ => faults.push(format!("the program fails: {}", run.stderr())),
    }
    faults
}

/// Returns whether the headers of a tar follow one another up to its end marker, with only zeros
/// for padding. By chance that can be so after a record is lost, and then nothing shows the loss.
fn is_flawless_tar(tape: &Tape) -> bool {
    let bytes: Vec<u8> = tape.0.iter().flatten().flatten().copied().collect();
    let is_zeros =
        |part: Option<&[u8]>| part.is_some_and(|part| part.iter().all(|&byte| byte == 0));

    let mut archive = tar::Archive::new(&bytes[..]);
    let mut end = 0;
    for member in archive.entries().unwrap() {
        let Ok(member) = member else { return false };
        let data_end = (member.raw_file_position() + member.size()) as usize;
        end = data_end.next_multiple_of(512);
        if !is_zeros(bytes.get(data_end..end)) {
            return false;
        }
    }
    end > 0 && end < bytes.len() && is_zeros(bytes.get(end..))
}

/// Applies each decay to the tape that `make` puts on a bench as `t.tap`.
fn check_tape(sources: &str, make: impl Fn(&[Member]) -> Bench) {
    let mut failures = Vec::new();
    for seed in seeds(4) {
        let mut random = Random::new(seed);
        let files = known_files(&mut random);
        let bench = make(&files);
        let sound = records_of(&bench.read("t.tap"));
        bench.run(&format!("ls {sources}")).exits(0);

        for decay in TapeDecay::ALL {
            let (image, what) = decay.apply(&sound, &mut random);
            if matches!(decay, TapeDecay::LostRecord) && is_flawless_tar(&records_of(&image)) {
                continue;
            }
            bench.write("t.tap", image);
            for fault in false_verdicts(&bench, sources, &files) {
                failures.push(format!("seed {seed}, {decay:?} at {what}: {fault}"));
            }
        }
    }
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

/// Applies each of `decays` to the disc that `unspool write` makes in `format`.
fn check_disc(format: &str, source: &str, data_file: &str, decays: &[DiscDecay]) {
    let mut failures = Vec::new();
    for seed in seeds(4) {
        let mut random = Random::new(seed);
        let files = known_files(&mut random);
        let bench = written(&files, &format!("--format {format}"), source);
        let sound = bench.read(data_file);

        for decay in decays {
            let decayed = decay.apply(&sound, &files, &mut random);
            let copy = Bench::with(source, bench.read(source));
            copy.write(data_file, decayed.image);
            if let Some(map) = decayed.map {
                copy.write("d.map", map);
            }
            for fault in false_verdicts(&copy, source, &files) {
                failures.push(format!("seed {seed}, {decay:?} at {}: {fault}", decayed.offset));
            }
        }
    }
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

/// Returns a bench with `archive` on a tape, in records of `record_bytes`.
fn on_tape(mut archive: Vec<u8>, record_bytes: usize) -> Bench {
    archive.resize(archive.len().next_multiple_of(record_bytes), 0);
    Bench::with("t.tap", Tape::of(&archive, record_bytes).simh())
}

#[test]
fn a_wrong_file_that_is_called_intact_is_noticed() {
    // Nothing in a tar covers the data, so here Unspool cannot tell.
    let files = known_files(&mut Random::new(0));
    let mut archive = tar(&files);
    archive[512] ^= 1;
    let faults = false_verdicts(&Bench::with("t.tar", archive), "t.tar", &files);
    assert!(faults[0].ends_with("is wrong, and is called intact"), "{faults:?}");
    assert!(faults[1].starts_with("exit 0 without"), "{faults:?}");
}

#[test]
fn labelled_tapes() {
    for format in ["ibm-sl", "ansi"] {
        let options = format!("--format {format} --block-size 2048");
        check_tape("t.tap", |files| written(files, &options, "t.tap"));
    }
}

#[test]
fn ltfs() {
    let options = "--format ltfs --block-size 4096";
    check_tape("t.tap t.index.tap", |files| written(files, options, "t.tap"));
}

#[test]
fn tar_on_tape() {
    check_tape("t.tap", |files| on_tape(tar(files), 10_240));
    check_tape("t.tap", |files| on_tape(tar(files), 2048));
}

#[test]
fn cpio_on_tape() {
    check_tape("t.tap", |files| on_tape(binary_cpio(files, u16::to_le_bytes), 5120));
}

#[test]
fn dump_on_tape() {
    check_tape("t.tap", |files| on_tape(Dump::of(files), 10_240));
}

#[test]
fn compressed_tar_on_tape() {
    check_tape("t.tap", |files| on_tape(gzip(&tar(files)), 10_240));
    check_tape("t.tap", |files| on_tape(bzip2(&tar(files)), 10_240));
}

#[test]
fn iso9660() {
    use DiscDecay::{Cut, FlippedExtentOrSize, MappedSector, ZeroedStructure};
    let decays = [Cut, MappedSector, ZeroedStructure, FlippedExtentOrSize, FlippedExtentOrSize];
    check_disc("iso9660", "d.iso", "d.iso", &decays);
}

#[test]
fn udf() {
    use DiscDecay::{Cut, FlippedStructure, MappedSector, ZeroedStructure};
    for format in ["udf", "udf-vat"] {
        check_disc(
            format,
            "d.iso",
            "d.iso",
            &[Cut, MappedSector, ZeroedStructure, FlippedStructure],
        );
    }
}

#[test]
fn raw_sectors() {
    use DiscDecay::{Cut, Scratch};
    check_disc("iso9660", "d.cue", "d.bin", &[Cut, Scratch, Scratch, Scratch]);
}
