//! The seeds for the fuzzers, and the inputs with which they have found faults.

use std::path::Path;

use crate::damage::SAMPLES;
use crate::support::fuzz::{self, BLOCK, PACKAGE_FILES};
use crate::support::{Bench, shelf};

/// The blocks of an image that are not zeros, and its last, each after its number.
fn scattered(image: &[u8], first: u32) -> Vec<u8> {
    let blocks = (first..).zip(image.chunks(BLOCK));
    let last = first + (image.len() - 1) as u32 / BLOCK as u32;
    blocks
        .filter(|(number, block)| *number == last || *block != [0; BLOCK])
        .flat_map(|(number, block)| [&number.to_le_bytes(), block].concat())
        .collect()
}

fn seeds() -> Vec<(&'static str, Vec<u8>)> {
    let by_name = |(name, bytes): &(&str, Vec<u8>)| match name.rsplit('.').next().unwrap() {
        "aws" | "het" | "tap" | "tpc" => ("tape", bytes.clone()),
        "gz" | "tar" | "cpio" | "dump" | "unload" | "bck" => ("archive", bytes.clone()),
        "cue" | "toc" | "ccd" => ("sheet", bytes.clone()),
        _ if name.starts_with("layout") => ("layout", scattered(bytes, 0)),
        _ => ("disc", scattered(bytes, 0)),
    };
    let mut seeds: Vec<_> = SAMPLES.iter().map(by_name).collect();
    let (released, bench) = (
        |name: &str| std::fs::read(shelf("../released/1").join(name)).unwrap(),
        Bench::with("in/a", "one\ntwo\n"),
    );
    bench.run("write in --format stsci --record-format V --records text --to d.img").exits(0);
    seeds.push((
        "layout",
        scattered(&bench.read_at("d.img", 499_900 << 10, 500 << 10), 2 * 499_900),
    ));
    seeds.extend(
        ["plan", "site", "technology", "profile", "config", "manifest"]
            .map(|name| ("yaml", released(&format!("{name}.yaml")))),
    );
    seeds.extend(
        (0..)
            .zip(PACKAGE_FILES)
            .map(|(choice, name)| ("package", [vec![choice], released(name)].concat())),
    );
    let texts = [
        (
            "sheet",
            "ENVI\nsamples = 9\nlines = 7\nbands = 2\ndata type = 2\ninterleave = bip\nbyte order = 1\nmajor frame offsets = {2, 2}\nx start = 5\n",
        ),
        ("log", "date,BLER max,E32\n2024-02-01,310,2\n2025-02-01,400,3\n"),
        ("log", "0x0 + 1\n0x0 0x800 +\n0x800 0x800 -\n"),
        ("table", "Inventory\nid;type;written;size\nA1;LTO 4;03.02.2009;800 GB\n"),
        ("query", "/MEMRI/VOLUMES/CD-0042/RECOMMENDATIONS/ACTION"),
        ("query", "vault!tides!*.DAT;1"),
    ];
    seeds.into_iter().chain(texts.map(|(target, text)| (target, text.into()))).collect()
}

#[test]
fn the_seeds_pass_and_are_left_for_the_fuzzers() {
    for (number, (target, input)) in seeds().into_iter().enumerate() {
        fuzz::run(target, &input, &shelf(".."));
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("seeds").join(target);
        std::fs::create_dir_all(&folder)
            .and_then(|()| std::fs::write(folder.join(number.to_string()), input))
            .unwrap();
    }
}

#[test]
fn what_the_fuzzers_have_found_does_no_harm() {
    let inputs: Vec<_> =
        shelf("../fuzz").read_dir().unwrap().map(|item| item.unwrap().path()).collect();
    assert!(!inputs.is_empty());
    for path in inputs {
        let name = path.file_name().unwrap().to_str().unwrap();
        println!("{name}");
        fuzz::run(name.split('-').next().unwrap(), &std::fs::read(&path).unwrap(), &shelf(".."));
    }
}
