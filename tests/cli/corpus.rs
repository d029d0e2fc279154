//! Other people's real images, against what independent tools measured in them.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::migrate::VALIDATE;
use crate::support::{Bench, codes, sha256, shared};

/// The images that are not whole, with the finding that says why.
const DAMAGED: [(&str, &str); 8] = [
    ("ibm-sl-damaged.het", "framing-broken"),
    ("ibm-bos360-1966-e11.tap", "framing-broken"),
    ("ibm-sl-vb-partial.tap", "trailer-missing"),
    ("simh-error-record-7track.tap", "bad-record"),
    ("simh-stale-tail-hp2100.tap", "framing-broken"),
    ("tar-v7-truncated.tap", "image-truncated"),
    ("iso-truncated.iso", "image-truncated"),
    ("iso-eltorito-header-only.iso", "image-truncated"),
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
    !image.has("container", "none") && !image.has("container", "P7B")
}

fn is_disc(image: &Image) -> bool {
    image.truth["container"] == "iso" && image.has("filesystems", "iso9660")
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
        let listed = files(listed);
        assert_eq!(
            listed.len() as u64,
            image.truth["file_count"].as_u64().unwrap_or(0),
            "{}",
            image.name
        );
        for truth in image.each("files") {
            assert_same(
                &listed[truth["name"].as_str().unwrap()],
                truth,
                &["size", "sha256"],
                image,
            );
        }
        let labels = crate::support::strings(&bench.info(&image.path)["views"], "label");
        for truth in image
            .each("session_list")
            .iter()
            .chain([&image.truth])
            .filter_map(|truth| truth["volume_id"].as_str())
        {
            assert!(labels.iter().any(|label| label == truth), "{}: {labels:?}", image.name);
        }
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
    migrates("tape", is_tape);
}

#[test]
#[ignore = "needs bagit.py, xmllint and ../shared"]
fn every_disc_migrates_to_a_package_that_other_software_accepts() {
    migrates("optical", is_disc);
}
