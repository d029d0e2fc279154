//! What the fuzzers do with an input. The tests do the same with the seeds, and with what the fuzzers have found.

use std::io::{Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use unspool::collection::Collection;
use unspool::health::{Health, ImportOptions, Profile};
use unspool::plan::{Plan, PlanOptions, Site, Technology};
use unspool::{Catalog, ReadOptions, Records, Result, collection, raster};

/// The files that the `package` target replaces, chosen by an input's first byte.
pub const PACKAGE_FILES: [&str; 6] = [
    "bagit/manifest-sha256.txt",
    "bagit/bag-info.txt",
    "bagit/bagit.txt",
    "bagit/metadata/dfxml.xml",
    "bagit/metadata/medium.yaml",
    "ocfl/inventory.json",
];

/// Discs are mostly zeros, so their inputs are blocks of this size, each after its number in four bytes.
pub const BLOCK: usize = 512;

/// Gives `input` to the parsers that `target` stands for. Any answer but a panic or a hang is right.
pub fn run(target: &str, input: &[u8], testdata: &Path) {
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str, bytes: &[u8]| {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap())
            .and_then(|()| std::fs::write(&path, bytes))
            .unwrap();
        path
    };
    let catalog = || {
        Catalog::open(file(
            "catalog",
            &std::fs::read(testdata.join("released/1/catalog.sqlite")).unwrap(),
        ))
        .unwrap()
    };
    let health = || Health::new(catalog(), Profile::built_in().unwrap());
    match target {
        "tape" => medium(&file("m.tap", input)),
        "archive" => medium(&file("m.tar", input)),
        "disc" => medium(&scattered(file("m.iso", &[]), input, 1 << 13)),
        "layout" => medium(&scattered(file("m.img", &[]), input, 1 << 21)),
        "sheet" => {
            ["d.bin", "d.img"].into_iter().for_each(|name| drop(file(name, &[1; 20 * 2352])));
            ["d.cue", "d.toc", "d.ccd"].into_iter().for_each(|name| medium(&file(name, input)));
            file("d.hdr", input);
            let _ = raster::open(folder.path().join("d.bin"))
                .map(|image| image.lines(&Default::default()).map(|lines| lines.take(9).count()));
        }
        "log" => {
            let (mut health, mut options) = (health(), ImportOptions::default());
            options.medium = Some("tides".to_owned());
            let _ =
                health.import(file("log", input), &options).and_then(|_| health.history("tides"));
        }
        "table" => drop(catalog().import(file("list.csv", input), None)),
        "query" => {
            let text = String::from_utf8_lossy(input);
            let _ = health().memri(&text);
            let _ = text.parse().and_then(|query| catalog().find(&query, |_| Result::<()>::Ok(())));
        }
        "yaml" => {
            let (path, mut planning, mut reading) =
                (file("any.yaml", input), PlanOptions::default(), ReadOptions::default());
            let _ = (Plan::read(&path), Profile::read(&path), collection::Config::read(&path));
            let (site, technology) = (Site::read(&path).ok(), Technology::read(&path).ok());
            if site.is_some() || technology.is_some() {
                (planning.site, planning.technology) = (site.unwrap_or_default(), technology);
                let _ = Collection::new(catalog(), Profile::built_in().unwrap()).plan(&planning);
            }
            reading.manifest = Some(path);
            let _ = unspool::open_with(&[testdata.join("shelf/tides.tap")], &reading)
                .and_then(|medium| medium.check());
        }
        "package" => {
            let Some((&choice, bytes)) = input.split_first() else { return };
            let name = PACKAGE_FILES[usize::from(choice) % PACKAGE_FILES.len()];
            let (released, kind) = (testdata.join("released/1"), name.split('/').next().unwrap());
            for item in walkdir::WalkDir::new(released.join(kind))
                .into_iter()
                .flatten()
                .filter(|item| item.file_type().is_file())
            {
                file(
                    item.path().strip_prefix(&released).unwrap().to_str().unwrap(),
                    &std::fs::read(item.path()).unwrap(),
                );
            }
            file(name, bytes);
            let _ = unspool::verify(folder.path().join(kind), &Default::default());
            collection::add(
                &mut catalog(),
                &[folder.path().join(kind)],
                None,
                &ReadOptions::default(),
            )
            .for_each(drop);
        }
        _ => panic!("there is no target {target}"),
    }
}

/// Writes the blocks of an input to their places, of which there are `places`.
fn scattered(path: PathBuf, input: &[u8], places: u32) -> PathBuf {
    let mut file = std::fs::File::create(&path).unwrap();
    for (number, block) in input.chunks(4 + BLOCK).filter_map(|piece| piece.split_first_chunk()) {
        let offset = u64::from(u32::from_le_bytes(*number) % places) * BLOCK as u64;
        file.seek(SeekFrom::Start(offset)).and_then(|_| file.write_all(block)).unwrap();
    }
    path
}

fn medium(path: &Path) {
    let Ok(medium) = unspool::open(path) else { return };
    let _ = medium.check();
    let mut options = ReadOptions::default();
    options.records = Some(Records::Text);
    let _ = unspool::open_with(&[path], &options)
        .and_then(|medium| medium.list(|_| Result::<()>::Ok(())));
}
