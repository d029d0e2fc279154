//! `write` and `convert`, for tapes.

use proptest::prelude::*;
use unspool::{
    Cancellation, Container, ConvertOptions, ErrorKind, Event, Observer, ReadOptions, Recfm,
    Records, WriteFormat, WriteOptions,
};

use crate::support::tape::{Tape, described, ebcdic};
use crate::support::{Bench, noise, seeded};

fn folder() -> Bench {
    let bench = Bench::with("in/BIG.DAT", noise(1, 100_001));
    bench.write("in/CARETS", "^".repeat(5000));
    bench.write("in/EMPTY", "");
    bench
}

#[test]
fn by_default_every_format_gives_any_file_back_byte_for_byte() {
    let bench = folder();
    for (format, inside) in [("ibm-sl", ""), ("ansi", ""), ("tar", "/file0001"), ("ltfs", "")] {
        for (extension, container) in
            [("tap", "simh"), ("aws", "aws"), ("het", "het"), ("tpc", "tpc")]
        {
            let image = format!("{format}.{extension}");
            bench.run(&format!("write in --format {format} --to {image}")).exits(0);
            assert_eq!(
                bench.run(&format!("extract {image} --to out/{image}")).exits(0).stderr(),
                ""
            );
            assert!(bench.files(&format!("out/{image}{inside}")) == bench.files("in"), "{image}");
            assert_eq!(bench.info(&image)["container"], container);
        }
    }
}

#[test]
fn what_does_not_fit_spills_onto_further_volumes() {
    for (format, inside) in [("ibm-sl", ""), ("ansi", ""), ("tar", "/file0001")] {
        let bench = folder();
        bench
            .run(&format!(
                "write in --format {format} --block-size 2k --capacity 30k --to shelf/t.aws"
            ))
            .exits(0);
        assert_eq!(bench.names("shelf"), ["t-2.aws", "t-3.aws", "t-4.aws", "t.aws"]);
        assert!(bench.files("shelf").values().all(|image| image.len() <= 30 << 10));
        bench.run("migrate shelf --to out").exits(0);
        assert!(bench.files(&format!("out/t/data/files{inside}")) == bench.files("in"), "{format}");
        bench.run("ls shelf/t.aws shelf/t-2.aws shelf/t-4.aws").exits(1).says("volume-missing");
    }
}

#[test]
fn names_that_do_not_fit_a_label_are_reported_with_what_they_became() {
    let bench = Bench::with("in/one/annual report 1987.txt", "1");
    bench.write("in/two/annual report 1987.txt", "2");
    let run = bench
        .run("write in --format ibm-sl --label longlabel --to t.aws")
        .exits(0)
        .says("is labelled \"LONGLA\"");
    run.says("\"one/annual report 1987.txt\" is labelled \"L-REPORT-1987.TXT\"")
        .says("is labelled \"REPORT-1987.TXT-2\"");
    assert_eq!(bench.cat("t.aws REPORT-1987.TXT-2"), b"2");
}

#[test]
#[cfg(unix)]
fn what_a_format_cannot_hold_is_reported() {
    let bench = Bench::with("in/a", "x");
    std::os::unix::fs::symlink("a", bench.path("in/link")).unwrap();
    bench
        .run("write in --format ansi --to t.tap")
        .exits(1)
        .says("The symlink \"link\" is left out");
}

#[test]
fn text_becomes_records_as_people_save_it() {
    let utf16 = "\u{feff}AB\r\n\r\nC".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [b"AB\n\nC\n".to_vec(), "\u{feff}AB\r\n\r\nC".into(), utf16] {
        let bench = Bench::with("in/T", bytes);
        bench.run("write in --format ibm-sl --records text --lrecl 3 --to t.aws").exits(0);
        assert_eq!(bench.cat("t.aws T"), ebcdic("AB    C  "));
    }
}

#[test]
fn a_failed_write_leaves_nothing_and_replaces_nothing() {
    let bench = Bench::with("in/T", "SHORT\nFAR TOO LONG\n");
    for (options, status, message) in [
        ("ibm-sl --records text --lrecl 8", 3, "T: line 2"),
        ("ibm-sl --recfm FB --lrecl 80 --blksize 100", 2, "whole number of records"),
        ("ansi --recfm VB", 2, "no record format VB"),
        ("ibm-sl --capacity 500", 2, "no room"),
        ("ltfs --capacity 4k", 2, "does not fit"),
    ] {
        bench
            .run(&format!("write in --to out/t.tap --format {options}"))
            .exits(status)
            .says(message);
        assert!(bench.names("out").is_empty());
    }
    bench.write("out/t.tap", "mine");
    bench.run("write in --format tar --to out/t.tap").exits(3).says("it exists");
    bench.run("write in --format tar --to in/t.tap").exits(2).says("inside the source");
    bench.run("write in --format ansi --to out/t.zip").exits(2).says(".aws");
    assert_eq!(bench.files("out"), [("t.tap".to_owned(), b"mine".to_vec())].into());
}

/// Returns an observer that cancels the work as soon as a stage of it begins.
fn cancelling_observer() -> Observer {
    let cancellation = Cancellation::new();
    let switch = cancellation.clone();
    let observer = Observer::new(move |event| {
        if let Event::Stage { .. } = event {
            switch.cancel();
        }
    });
    observer.with_cancellation(&cancellation)
}

#[test]
fn cancelled_work_on_tapes_fails_and_leaves_nothing() {
    let bench = folder();
    let target = bench.path("out/t.tap");
    for format in [WriteFormat::IbmSl, WriteFormat::Ansi, WriteFormat::Tar, WriteFormat::Ltfs] {
        let mut options = WriteOptions::new(format);
        options.observer = cancelling_observer();
        let error = unspool::write(bench.path("in"), &target, &options).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Cancelled, "{format}");
    }

    let reading = || {
        let mut options = ReadOptions::default();
        options.observer = cancelling_observer();
        options
    };
    for format in ["ansi", "ltfs"] {
        bench.run(&format!("write in --format {format} --to {format}.tap")).exits(0);
        let image = bench.path(&format!("{format}.tap"));
        let errors = [
            unspool::convert(&image, &target, &reading(), &ConvertOptions::default()).unwrap_err(),
            unspool::repair(&[&image, &image], &target, &reading()).unwrap_err(),
            unspool::export_manifest(&[&image], bench.path("out/m.yaml"), &reading()).unwrap_err(),
        ];
        for error in errors {
            assert_eq!(error.kind(), ErrorKind::Cancelled, "{format}: {error}");
        }
    }
    assert!(bench.names("out").is_empty());
}

#[test]
fn convert_refuses_to_drop_an_error_flag_silently() {
    let mut image = Tape::default().record("bad!").mark().simh();
    (image[3], image[11]) = (0x80, 0x80);
    let bench = Bench::with("t.tap", &image);
    bench
        .run("convert t.tap --to t.aws")
        .exits(3)
        .says("tape file 1, record 1")
        .says("--allow-loss");
    assert_eq!(bench.names(""), ["t.tap"]);
    bench.run("convert t.tap --to t.aws --allow-loss").exits(1).says("not-written");
    bench.run("convert t.tap --to copy.tap").exits(1);
    assert_eq!(bench.read("copy.tap"), image);
}

#[test]
fn convert_refuses_to_make_a_cut_or_an_oversized_tape_look_whole() {
    let image = Tape::default().record(noise(1, 70_000)).record(noise(2, 100)).mark().simh();
    let bench = Bench::with("t.tap", &image);
    bench.run("convert t.tap --to t.tpc").exits(3).says("a record of 70000 bytes");
    bench.write("cut.tap", &image[..70_050]);
    bench.run("convert cut.tap --to t.aws").exits(3).says("cut short");
}

fn record(longest: usize) -> impl Strategy<Value = Vec<u8>> {
    (any::<u64>(), prop_oneof![4 => 1..20.min(longest), 1 => 1..=longest], any::<bool>()).prop_map(
        |(seed, length, is_flat)| {
            if is_flat { vec![seed as u8; length] } else { noise(seed, length) }
        },
    )
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn random_records_and_marks_survive_every_container(items in prop::collection::vec(prop::option::weighted(0.8, record(70_000)), 1..10)) {
        let containers = [Container::Simh, Container::E11, Container::Aws, Container::Het, Container::Tpc, Container::P7b];
        for container in containers {
            let fit = |data: Vec<u8>| match container {
                Container::Tpc => data.into_iter().take(65_534).collect(),
                Container::P7b => data.iter().map(|byte| byte & 0x3F | u8::from((byte & 0x3F).count_ones().is_multiple_of(2)) << 6).collect(),
                _ => data,
            };
            let tape = Tape(items.iter().cloned().map(|item| item.map(fit)).collect());
            let bench = Bench::with("0", tape.simh());
            for (step, (from, to)) in [(Container::Simh, container), (container, Container::Aws)].into_iter().enumerate() {
                let (mut reading, mut options) = (ReadOptions::default(), ConvertOptions::default());
                (reading.container, options.container) = (Some(from), Some(to));
                unspool::convert(bench.path(&step.to_string()), bench.path(&(step + 1).to_string()), &reading, &options).unwrap();
            }
            prop_assert!(bench.read("2") == tape.aws(), "{}", container);
        }
    }

    #[test]
    fn random_records_survive_every_record_format_over_several_volumes(records in prop::collection::vec(record(300), 0..40)) {
        use Recfm::*;
        for (recfm, record_length, block_size) in [(F, 30, 30), (Fb, 30, 90), (V, 304, 308), (Vb, 304, 400), (Vs, 304, 50), (Vbs, 304, 50), (U, 0, 300), (D, 304, 400), (S, 300, 50)] {
            let fit = |record: &Vec<u8>| if matches!(recfm, F | Fb) { record.iter().copied().cycle().take(30).collect() } else { record.clone() };
            let file: Vec<_> = records.iter().flat_map(|record| described(&fit(record), 0)).collect();
            let bench = Bench::with("in/X", &file);
            let mut options = WriteOptions::new(if matches!(recfm, D | S) { WriteFormat::Ansi } else { WriteFormat::IbmSl });
            (options.record_format, options.record_length, options.block_size) = (Some(recfm), Some(record_length), Some(block_size));
            (options.records, options.capacity) = (Some(Records::Rdw), Some(2000));
            let mut images = unspool::write(bench.path("in"), bench.path("t.het"), &options).unwrap().images;
            images.reverse();
            let (mut reading, mut read) = (ReadOptions::default(), Vec::new());
            reading.records = Some(Records::Rdw);
            let entry = unspool::open_with(&images, &reading).unwrap().read("X", &mut read).unwrap();
            prop_assert!(read == file && !entry.condition.is_loss(), "{}", recfm);
        }
    }
}

#[test]
#[ignore = "needs Hercules and SIMH's mtdump"]
fn hercules_and_simh_read_what_is_written() {
    let bench = Bench::with("in/DATA", noise(1, 80_000));
    bench.write("text/LINES", "Hello, tape\nsecond line\n");
    bench.shell(
        "for options in '' '--recfm F --lrecl 800' '--recfm FB --lrecl 80 --blksize 3200' '--recfm U' '--recfm V' \
             '--recfm VB --lrecl 137' '--recfm VS --blksize 1000' '--recfm VBS --lrecl 3000 --blksize 1000'; do
             for image in t.aws t.het; do
                 rm -f $image; $UNSPOOL write in --format ibm-sl --label ABC123 $options --to $image
                 hetget -u $image got 1; cmp got in/DATA
             done
         done
         $UNSPOOL write text --format ibm-sl --records text --to text.aws; hetget -a -s text.aws got 1; cmp got text/LINES
         $UNSPOOL write in --format ansi --label ABC123 --to ansi.aws; hetget ansi.aws got 1; cmp got in/DATA
         $UNSPOOL write in --format tar --to tar.het; hetget -n tar.het got 1 U 0 65535; tar -xOf got DATA | cmp - in/DATA
         $UNSPOOL write in --format ansi --block-size 2001 --to t.tap; for to in e11 tpc; do $UNSPOOL convert t.tap --to t.$to; done",
    );
    let map = bench.shell("hetmap -d t.het");
    assert!(
        map.contains("vol=ABC123") && map.contains("dsn=DATA") && map.contains("lrecl=3000"),
        "{map}"
    );
    for command in ["mtdump t.tap", "mtdump -e t.e11", "mtdump -c t.tpc"] {
        let dump = bench.shell(command);
        assert_eq!(
            (dump.matches("length = 2001").count(), dump.contains("end of logical tape")),
            (39, true),
            "{dump}"
        );
    }
}

#[test]
#[ignore = "needs GNU tar"]
fn gnu_tar_reads_what_is_written_wherever_the_volumes_break() {
    let bench = Bench::with("in/big", noise(1, 20_000));
    (1..9).for_each(|number| {
        bench
            .write(&format!("in/d/{}", "n".repeat(30 * number)), noise(number as u64, 400 * number))
    });
    bench.shell(
        "ln in/big in/same; ln -s $(printf 't%.0s' {1..150}) in/link
         $UNSPOOL write in --format tar --to whole.tar; tar -C in -df whole.tar
         for size in {3..12}; do
             rm -rf set out; mkdir out; $UNSPOOL write in --format tar --block-size 1k --capacity ${size}k --to set/v.tar >list
             tar -C out -b 2 -xM $(sed 's/^/-f /' list) </dev/null; diff -r --no-dereference in out
             rm -rf out; $UNSPOOL extract set/* --to out; diff -r --no-dereference in out
         done",
    );
}

#[test]
#[ignore = "needs xmllint and ../shared"]
fn ltfs_labels_and_indexes_pass_the_schemas() {
    let bench = Bench::with("in/d/e/a:b%\u{1}<&>", "x");
    bench.write("in/d/big", noise(1, 60_000));
    bench.write("in/next", noise(1, 60_000));
    bench.shell(
        "ln -s d in/link; : >in/empty; $UNSPOOL write in --format ltfs --capacity 80k --to t.tap >list
         check() { $UNSPOOL cat $1 --view unlabelled $2 | xmllint --nonet --noout --schema $SHARED/schemas/ltfs/ltfs-$3-2.4.xsd -; }
         for image in $(cat list); do check $image file0002 label; check $image file0004 index; done",
    );
    assert_eq!(bench.text("list"), "t.tap\nt-2.tap\nt.index.tap\nt-2.index.tap\n");
    let expected =
        ["d/big: verified", "d/e/a:b%\u{1}<&>: verified", "empty: verified", "next: verified"];
    assert_eq!(bench.conditions("t-2.tap t.index.tap t.tap", 0), expected);
}
