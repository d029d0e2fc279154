//! Other people's real images, against what independent tools measured in them.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::migrate::VALIDATE;
use crate::support::{Bench, codes, sha256, shared};

/// The images that are not whole, with the finding that says why.
const DAMAGED: [(&str, &str); 12] = [
    ("bsd-dump-volume2.tap.gz", "volume-missing"),
    ("ibm-sl-damaged.het", "framing-broken"),
    ("ibm-bos360-1966-e11.tap", "framing-broken"),
    ("ibm-sl-vb-partial.tap", "trailer-missing"),
    ("simh-error-record-7track.tap", "bad-record"),
    ("simh-stale-tail-hp2100.tap", "framing-broken"),
    ("tar-v7-truncated.tap", "image-truncated"),
    ("iso-truncated.iso", "image-truncated"),
    ("iso-eltorito-header-only.iso", "image-truncated"),
    ("raw-mode2-form1-form2.bin", "image-truncated"),
    // Its data track is filler, with no sync pattern.
    ("cue-multi-bin/CD-ROM.cue", "file-damaged"),
    ("sectors-mode1/fmt_0_sector202347_valid_sync_valid_mode1_truncated.bin", "file-damaged"),
];

struct Image {
    truth: Value,
    name: String,
    /// Its path, which has no blanks in it.
    path: String,
    finding: Option<&'static str>,
}

impl Image {
    fn status(&self) -> i32 {
        self.finding.is_some().into()
    }

    fn has(&self, key: &str, text: &str) -> bool {
        self.truth[key].to_string().contains(text)
    }

    fn each(&self, key: &str) -> &[Value] {
        self.truth[key].as_array().map_or(&[], Vec::as_slice)
    }
}

/// A bench on which `corpus` leads to one part of the corpus, and the images of that part.
fn corpus(part: &str, wanted: impl Fn(&Image) -> bool) -> (Bench, Vec<Image>) {
    let manifest = std::fs::read(shared(&format!("corpus/{part}/manifest.json"))).unwrap();
    let image = |truth: Value| {
        let name = truth["file"].as_str().unwrap().to_owned();
        let finding = DAMAGED.iter().find(|(file, _)| *file == name).map(|(_, code)| *code);
        Image { path: format!("corpus/{name}"), truth, name, finding }
    };
    let images: Vec<_> = serde_json::from_slice::<Vec<Value>>(&manifest)
        .unwrap()
        .into_iter()
        .map(image)
        .filter(wanted)
        .collect();
    assert!(!images.is_empty());
    let bench = Bench::new();
    bench.shell(&format!("ln -s $SHARED/corpus/{part} corpus"));
    (bench, images)
}

fn is_tape(image: &Image) -> bool {
    !image.has("container", "none")
}

fn is_disc(image: &Image) -> bool {
    !image.has("container", "sheet-only")
}

fn files(entries: BTreeMap<String, Value>) -> BTreeMap<String, Value> {
    entries.into_iter().filter(|(_, entry)| entry["kind"] == "file").collect()
}

#[track_caller]
fn assert_same(entry: &Value, truth: &Value, keys: &[&str], image: &Image) {
    for key in keys.iter().filter(|key| !truth[**key].is_null()) {
        assert_eq!(entry[key], truth[key], "{key} of {} in {}", truth["name"], image.name);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn tapes_give_their_counts_and_their_tape_files() {
    let (bench, images) = corpus("tape", is_tape);
    for image in &images {
        let info = bench.info(&image.path);
        let container = image.truth["container"].as_str().unwrap().to_lowercase();
        assert!(container.starts_with(info["container"].as_str().unwrap()), "{}", image.name);
        // mtdump stops where the framing breaks. Unspool goes on, and finds nine more records.
        let mut truth = image.truth.clone();
        if image.name == "simh-stale-tail-hp2100.tap" {
            (truth["records"], truth["data_bytes"], truth["tape_marks"]) =
                ((889 + 9).into(), (87_212 + 146).into(), (2 + 1).into());
        }
        assert_same(
            &info["tape"],
            &truth,
            &["records", "tape_marks", "tape_files", "data_bytes", "bad_records"],
            image,
        );
        assert!(
            image.truth["volume_id"].is_null()
                || info["views"][0]["label"] == image.truth["volume_id"],
            "{}",
            image.name
        );
        let listed = bench
            .run(&format!("ls --json --hash --view unlabelled --no-unpack {}", image.path))
            .lines();
        let listed = crate::support::by_path(listed);
        for file in image.each("tape_file_list") {
            assert_same(
                &listed[&format!("file{:04}", file["number"].as_u64().unwrap())],
                file,
                &["size", "sha256"],
                image,
            );
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn labelled_tapes_give_their_data_sets() {
    let (bench, images) = corpus("tape", |image| image.has("files", "recfm") && is_tape(image));
    for image in &images {
        let list = |shape| {
            bench
                .run(&format!("ls --json --hash --no-unpack --records {shape} {}", image.path))
                .exits(image.status())
                .lines()
        };
        let (data, blocks) = (list("data"), list("blocks"));
        assert_eq!(
            image.truth["file_count"],
            data.iter().filter(|entry| entry["record_format"].is_object()).count()
        );
        for ((truth, data), blocks) in image.each("files").iter().zip(&data).zip(&blocks) {
            assert_same(data, truth, &["size", "sha256"], image);
            assert!(data["path"].as_str().unwrap().starts_with(truth["name"].as_str().unwrap()));
            assert_eq!(data["record_format"]["code"], truth["recfm"]);
            assert!(
                truth["blocked_sha256"].is_null() || blocks["sha256"] == truth["blocked_sha256"],
                "{}",
                image.name
            );
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn tar_tapes_give_their_members() {
    let (bench, images) = corpus("tape", |image| image.has("content", "v7 tar"));
    for image in &images {
        let listed = files(bench.ls(&image.path, image.status()));
        assert_eq!(image.truth["file_count"], listed.len());
        for truth in image.each("files") {
            let path =
                format!("file0001/{}", truth["name"].as_str().unwrap().trim_start_matches("./"));
            assert_same(&listed[&path], truth, &["size", "modified", "sha256"], image);
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn unloads_give_their_members() {
    let (bench, images) = corpus("tape", |image| image.has("files", "member_count"));
    for image in &images {
        let listed = files(bench.ls(&image.path, 0));
        for library in image.each("files").iter().filter(|file| file["members"].is_array()) {
            let folder = format!("{}/", library["name"].as_str().unwrap());
            assert_eq!(
                library["member_count"],
                listed.keys().filter(|path| path.starts_with(&folder)).count(),
                "{folder}"
            );
            for truth in library["members"].as_array().unwrap() {
                assert_same(
                    &listed[&format!("{folder}{}", truth["name"].as_str().unwrap())],
                    truth,
                    &["size", "sha256"],
                    image,
                );
            }
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn dos11_tapes_give_their_files() {
    let (bench, images) = corpus("tape", |image| image.name.starts_with("dos11"));
    for image in &images {
        let listed = bench.run(&format!("ls --json --hash {}", image.path)).exits(0).lines();
        assert_eq!(image.truth["file_count"], listed.len());
        for (truth, entry) in image.each("files").iter().zip(&listed) {
            assert_same(entry, truth, &["size", "created", "sha256"], image);
            assert_eq!(entry["path"].as_str().unwrap().split('~').next(), truth["name"].as_str());
            assert_eq!(
                format!("[{},{}]", entry["owner"]["gid"], entry["owner"]["uid"]),
                truth["uic"].as_str().unwrap()
            );
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn save_sets_give_their_files_and_survive_the_loss_of_any_one_block() {
    let (bench, images) = corpus("tape", |image| image.name.starts_with("vms-backup"));
    for image in &images {
        let check = |path: &str, conditions: &[&str]| {
            let listed = files(bench.ls(path, 0));
            assert_eq!(image.truth["file_count"], listed.len());
            for truth in image.each("files") {
                let (folder, name) = truth["name"].as_str().unwrap()[1..].split_once(']').unwrap();
                let entry = &listed[&format!("{}/{name}", folder.replace('.', "/"))];
                assert_same(entry, truth, &["size", "sha256"], image);
                assert!(conditions.contains(&entry["condition"].as_str().unwrap()));
                assert!(
                    entry["modified"]
                        .as_str()
                        .unwrap()
                        .contains(&truth["revised"].as_str().unwrap()[12..])
                );
            }
        };
        check(&image.path, &["verified"]);
        let (sound, size) =
            (bench.read(&image.path), image.truth["blksize"].as_u64().unwrap() as usize);
        for block in 0..sound.len() / size {
            let mut flipped = sound.clone();
            flipped[block * size + 1000] ^= 1;
            bench.write("flipped.bck", flipped);
            check("flipped.bck", &["verified", "repaired"]);
            if (1..sound.len() / size - 1).contains(&block) {
                let mut tape = crate::support::tape::Tape::of(&sound, size);
                tape.0.remove(block);
                bench.write("short.tap", tape.simh());
                let digests = |path| {
                    files(bench.ls(path, 0))
                        .into_values()
                        .map(|entry| entry["sha256"].clone())
                        .collect::<Vec<_>>()
                };
                assert_eq!(digests("short.tap"), digests(&image.path));
            }
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn formats_that_are_not_unpacked_are_named() {
    let (bench, _) = corpus("tape", |_| true);
    for (name, format) in [
        ("cms-tape-dump-dw370.het", "cms-tape-dump"),
        ("cms-vmfplc2-help.aws", "cms-vmfplc2"),
        ("tops10-backup-compil.tap", "tops10-backup"),
        ("tops20-dumper-midas.tap", "tops20-dumper"),
        ("mtf-sqlserver-pubs.bak", "mtf"),
    ] {
        let info = bench.info(&format!("corpus/{name}"));
        assert_eq!(
            (&info["contents"][0]["format"], codes(&info)),
            (&format.into(), vec!["not-unpacked".to_owned()])
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_dump_volume_and_an_ltfs_index_give_what_they_can() {
    let (bench, images) = corpus("tape", |image| {
        image.name.starts_with("bsd-dump") || image.name.starts_with("ltfs")
    });
    let (dump, index) = (&images[0], &images[1]);
    let folder = &bench.ls(&dump.path, 1)["file0001"]["attributes"];
    assert_eq!([&folder["date"], &folder["volume"]], [&dump.truth["dump_date"], &"2".into()]);
    let listed = bench.ls(&index.path, 0);
    for truth in index.each("files") {
        let entry = &listed[truth["name"].as_str().unwrap()];
        assert_eq!([&entry["size"], &entry["condition"]], [&truth["size"], &"unchecked".into()]);
        assert_eq!(
            entry["attributes"]["xattr.ltfs.hash.md5sum"],
            truth["xattrs"]["ltfs.hash.md5sum"]
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_manifest_gives_the_files_of_every_sound_tape() {
    let (bench, images) = corpus("tape", |image| is_tape(image) && image.finding.is_none());
    for image in &images {
        bench.run(&format!("manifest {} --to {}.yaml", image.path, image.name)).exits(0);
        let listed = files(bench.ls(&format!("{} --manifest {}.yaml", image.path, image.name), 0));
        assert!(listed.values().all(|entry| entry["condition"] == "verified"), "{}", image.name);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_dectape_is_refused() {
    let (bench, images) = corpus("tape", |image| image.name.starts_with("dectape"));
    bench.run(&format!("migrate {} --to out", images[0].path)).exits(3).says("not recognised");
}

#[test]
#[ignore = "needs ../shared"]
fn discs_give_their_files_and_links() {
    let (bench, images) = corpus("optical", is_disc);
    for image in &images {
        let listed = bench.ls(&image.path, image.status());
        for truth in image.each("symlinks") {
            assert_eq!(
                listed[truth["name"].as_str().unwrap()]["link_target"],
                truth["target"],
                "{}",
                image.name
            );
        }
        // The manifest counts neither resource forks nor named streams.
        let mut listed = files(listed);
        listed.retain(|_, entry| {
            ["apple_double", "stream"].iter().all(|key| entry["attributes"][key].is_null())
        });
        assert!(
            image.truth["file_count"].as_u64().is_none_or(|count| count == listed.len() as u64),
            "{}",
            image.name
        );
        for truth in image.each("files") {
            let entry = &listed[truth["name"].as_str().unwrap()];
            assert_same(entry, truth, &["sha256"], image);
            assert_eq!(entry["size"], *truth.get("form2_payload_size").unwrap_or(&truth["size"]));
        }
        let labels = crate::support::strings(&bench.info(&image.path)["views"], "label");
        for truth in image
            .each("session_list")
            .iter()
            .chain([&image.truth])
            .flat_map(|truth| {
                [&truth["volume_id"], &truth["hfs_volume_name"], &truth["udf"]["label"]]
            })
            .filter_map(Value::as_str)
        {
            assert!(labels.iter().any(|label| label == truth), "{}: {labels:?}", image.name);
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn discs_and_lone_sheets_give_their_tracks_and_sessions() {
    let (bench, images) = corpus("optical", |_| true);
    for image in &images {
        let info = bench.info(&image.path);
        let tracks = info["tracks"].as_array().unwrap();
        let count = image.truth["track_count"].as_u64().map(|count| count as usize);
        assert_eq!(
            tracks.len(),
            count.unwrap_or(image.each("tracks").len().max(1)),
            "{}",
            image.name
        );
        let end =
            |track: &Value| track["start"].as_u64().unwrap() + track["sectors"].as_u64().unwrap();
        for (truth, track) in image.each("tracks").iter().zip(tracks) {
            let found = json!({
                "number": track["number"], "start_lba": track["start"], "end_lba": end(track),
                "frames": track["sectors"], "pregap": track["pregap"],
            });
            assert_same(
                &found,
                truth,
                &["number", "start_lba", "end_lba", "frames", "pregap"],
                image,
            );
            assert_eq!(
                truth["type"].as_str().unwrap().eq_ignore_ascii_case("audio"),
                track["mode"] == "audio"
            );
        }
        assert_same(
            &json!({"leadout_lba": tracks.last().map(end)}),
            &image.truth,
            &["leadout_lba"],
            image,
        );
        for (index, truth) in image.each("session_list").iter().enumerate() {
            assert_same(&info["sessions"][index], truth, &["start"], image);
        }
        assert_eq!(is_disc(image), !codes(&info).contains(&"file-missing".to_owned()));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn compressed_containers_give_back_the_sectors_that_went_in() {
    let (bench, images) = corpus("optical", |image| image.truth["extracted_bin"].is_object());
    for (index, image) in images.iter().enumerate() {
        bench.run(&format!("convert {} --to {index}.cue", image.path)).exits(0);
        let digest = sha256(bench.read(&format!("{index}.bin")));
        assert_eq!(image.truth["extracted_bin"]["sha256"], digest, "{}", image.name);
    }
}

fn migrates(part: &str, wanted: fn(&Image) -> bool) {
    let (bench, images) = corpus(part, wanted);
    for image in &images {
        let report = bench
            .run(&format!("migrate --json {} --to out", image.path))
            .exits(image.status())
            .json();
        assert!(
            image.finding.is_none_or(|code| codes(&report).contains(&code.to_owned())),
            "{}",
            image.name
        );
        let manifest =
            bench.text(&format!("{}/manifest-sha256.txt", report["package"].as_str().unwrap()));
        let listed = files(bench.ls(&image.path, image.status()));
        for digest in listed
            .values()
            .filter_map(|entry| entry["sha256"].as_str())
            .chain(image.truth["sha256"].as_str())
        {
            assert!(manifest.contains(digest), "{}", image.name);
        }
        assert_eq!(image.truth["sha256"], sha256(bench.read(&image.path)));
    }
    bench.shell(VALIDATE);
}

#[test]
#[ignore = "needs bagit.py, xmllint and ../shared"]
fn every_tape_migrates_to_a_package_that_other_software_accepts() {
    migrates("tape", |image| !image.name.starts_with("dectape"));
}

#[test]
#[ignore = "needs bagit.py, xmllint and ../shared"]
fn every_disc_migrates_to_a_package_that_other_software_accepts() {
    migrates("optical", is_disc);
}
