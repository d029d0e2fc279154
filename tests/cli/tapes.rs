//! Tape containers, labels and record formats.

use serde_json::json;

use crate::support::media::{self, Tar};
use crate::support::tape::{Labels, Tape, described, ebcdic, hdr2};
use crate::support::{Bench, find, noise, patch, sha256};

#[test]
fn every_container_is_told_by_content_and_gives_the_same_records() {
    let blocks = [noise(1, 81), noise(2, 256 << 10), noise(3, 18), noise(4, 4097)];
    let tape = Tape::default().records(&blocks).mark().mark();
    for (container, image) in [
        ("simh", tape.simh()),
        ("simh", tape.simh_dialect(true, u32::to_be_bytes)),
        ("e11", tape.simh_dialect(false, u32::to_le_bytes)),
        ("aws", tape.aws()),
        ("het", tape.het(4096, 1, media::zlib)),
        ("het", tape.het(65_535, 2, media::bzip2)),
        ("aws", media::gzip(&tape.aws())),
        ("simh", media::bzip2(&tape.simh())),
    ] {
        let bench = Bench::with("t.tap", image);
        let info = bench.info("t.tap");
        assert_eq!(info["container"], container);
        let counts = json!({"records": 4, "tape_marks": 2, "tape_files": 1, "data_bytes": 266_340, "bad_records": 0});
        assert_eq!(info["tape"], counts);
        let file = &bench.ls("t.tap", 0)["file0001"];
        assert_eq!(file["sha256"], sha256(blocks.concat()));
        assert_eq!(file["attributes"]["block_lengths"], "1x81,1x262144,1x18,1x4097");
    }
}

#[test]
fn zeros_followed_by_noise_are_no_medium() {
    for zeros in [4, 512, 28_680, 1 << 20] {
        for name in ["x.tap", "x.iso", "x.tar", "x"] {
            let bench = Bench::with(name, [vec![0; zeros], noise(zeros as u64, 70_000)].concat());
            bench.run(&format!("info {name}")).exits(3).says("not recognised");
        }
    }
    Bench::with("x.tap", [0; 4096]).run("info x.tap").exits(3);
    Bench::with("x.tap", []).run("info x.tap").exits(3).says("empty");
}

#[test]
fn data_after_a_double_tape_mark_is_delivered() {
    let tape = Tape::default().record("first").mark().mark().record("second").mark().mark();
    let bench = Bench::with("t.tap", tape.simh());
    assert_eq!(bench.cat("t.tap file0003"), b"second");
    assert_eq!(bench.codes("t.tap"), ["data-after-end"]);
}

#[test]
fn data_after_the_end_of_a_labelled_volume_is_delivered_with_a_finding() {
    let tape = Tape::single(Labels::ibm("NEW", &hdr2("F", 3, 3)), &["new"]).record("old").mark();
    let bench = Bench::with("t.aws", tape.aws());
    assert_eq!(bench.conditions("t.aws", 0), ["NEW: intact", "file0005: intact"]);
    assert_eq!(bench.codes("t.aws"), ["data-after-end"]);
}

#[test]
fn labels_become_metadata() {
    let second = hdr2("FB", 160, 80);
    let labels = Labels { more: &["UHL1KEEP FOR EVER"], ..Labels::ibm("A.B.C", &second) };
    let bench = Bench::with("t.aws", Tape::single(labels, &[noise(1, 160)]).aws());
    let view = &bench.info("t.aws")["views"][0];
    assert_eq!(
        [&view["format"], &view["label"], &view["attributes"]["owner"]],
        ["ibm-sl", "SET001", "KEEPER"]
    );
    let file = &bench.ls("t.aws", 0)["A.B.C"];
    assert_eq!(file["modified"], "1985-06-07");
    assert_eq!(
        file["record_format"],
        json!({"code": "FB", "record_length": 80, "block_size": 160})
    );
    assert_eq!(
        [&file["attributes"]["blocks"], &file["attributes"]["label.UHL1"]],
        ["1", "UHL1KEEP FOR EVER"]
    );
    assert_eq!(bench.ls("t.aws --zone -05:00", 0)["A.B.C"]["modified"], "1985-06-07");
}

#[test]
fn each_record_format_gives_the_same_records_in_every_shape() {
    let records: [&[u8]; 2] = [b"abcd", b"efgh"];
    let (whole, block) =
        (|data: &[u8]| described(data, 0), |parts: &[Vec<u8>]| described(&parts.concat(), 0));
    let text =
        |blocks: &[&str]| blocks.iter().map(|block| block.as_bytes().to_vec()).collect::<Vec<_>>();
    for (is_ibm, format, blocks) in [
        (true, "F", text(&["abcd", "efgh"])),
        (true, "FB", text(&["abcdefgh"])),
        (true, "U", text(&["abcd", "efgh"])),
        (true, "V", records.map(|record| block(&[whole(record)])).to_vec()),
        (true, "VB", vec![block(&records.map(whole))]),
        (
            true,
            "VS",
            [described(b"a", 1), described(b"bc", 3), described(b"d", 2), whole(b"efgh")]
                .map(|part| block(&[part]))
                .to_vec(),
        ),
        (
            true,
            "VBS",
            vec![block(&[whole(b"abcd"), described(b"ef", 1)]), block(&[described(b"gh", 2)])],
        ),
        (false, "F", text(&["abcdefgh^^^^^^"])),
        (false, "D", text(&["0008abcd0008efgh^^"])),
        (false, "S", text(&["00009abcd10006e^^", "20007fg", "30006h"])),
    ] {
        let second = hdr2(format, 32, 4);
        let bench = Bench::with(
            "t.tap",
            Tape::single(Labels { is_ibm, ..Labels::ibm("X", &second) }, &blocks).simh(),
        );
        let (data, rdw) = (records.concat(), records.map(whole).concat());
        assert_eq!(bench.cat("t.tap X --records data"), data, "{format}");
        assert_eq!(bench.cat("t.tap X --records rdw"), rdw, "{format}");
        assert_eq!(bench.cat("t.tap X --records blocks"), blocks.concat(), "{format}");
        assert_eq!(
            bench.cat("t.tap X --records text --codepage latin1"),
            b"abcd\nefgh\n",
            "{format}"
        );
        assert_eq!(
            bench.cat("t.tap X"),
            if format.starts_with('F') { data } else { rdw },
            "{format}"
        );
    }
}

#[test]
fn a_record_too_long_for_one_descriptor_is_written_as_segments() {
    let record = noise(1, 70_000);
    let bench =
        Bench::with("t.aws", Tape::single(Labels::ibm("X", &hdr2("U", 0, 0)), &[&record]).aws());
    assert_eq!(
        bench.cat("t.aws X"),
        [described(&record[..65_531], 1), described(&record[65_531..], 2)].concat()
    );
}

#[test]
fn text_follows_carriage_control() {
    let asa = ["1TOP ", " ONE ", "0TWO ", "+BOLD", "-END "].map(ebcdic);
    let bench = Bench::with("a.aws", Tape::single(Labels::ibm("X", &hdr2("FA", 5, 5)), &asa).aws());
    assert_eq!(bench.cat("a.aws X --records text"), b"\x0cTOP\nONE\n\nTWO\rBOLD\n\n\nEND\n");
    let machine = [(0x8B, "   "), (0x09, "ONE"), (0x11, "TWO"), (0x01, "AND")]
        .map(|(code, text)| [vec![code], ebcdic(text)].concat());
    bench.write("m.aws", Tape::single(Labels::ibm("X", &hdr2("FM", 4, 4)), &machine).aws());
    assert_eq!(bench.cat("m.aws X --records text"), b"\x0cONE\nTWO\n\nAND\r");
}

#[test]
fn a_trailer_that_counts_more_blocks_than_there_are_means_damage() {
    let second = hdr2("F", 1, 1);
    let bench = Bench::with(
        "t.aws",
        Tape::single(Labels { count: Some(3), ..Labels::ibm("X", &second) }, &["a", "b"]).aws(),
    );
    assert_eq!(bench.conditions("t.aws", 1), ["X: damaged"]);
    bench.run("migrate t.aws --to out").exits(1).says("counts 3 blocks, but the tape holds 2");
    assert_eq!(bench.read("out/t/data/files/X"), b"ab");
}

#[test]
fn a_lost_segment_of_a_spanned_record_is_damage_whatever_the_count_says() {
    let blocks = [described(b"a", 1), described(b"whole", 0)].map(|segment| described(&segment, 0));
    let bench =
        Bench::with("t.aws", Tape::single(Labels::ibm("X", &hdr2("VS", 32, 9)), &blocks).aws());
    assert_eq!(bench.ls("t.aws --records data", 1)["X"]["damage"], json!([[1, 1]]));
}

#[test]
fn a_tape_that_stops_before_its_trailer_is_truncated() {
    let image =
        Tape::single(Labels::ibm("X", &hdr2("F", 100, 100)), &[noise(1, 100), noise(2, 100)]).aws();
    let cut = find(&image, &noise(2, 100)) + 30;
    let bench = Bench::with("t.aws", &image[..cut]);
    let file = &bench.ls("t.aws", 1)["X"];
    assert_eq!(file["condition"], "truncated");
    assert_eq!(file["sha256"], sha256([noise(1, 100), noise(2, 30)].concat()));
}

#[test]
fn files_of_one_name_are_all_kept() {
    let second = hdr2("F", 1, 1);
    let labels = Labels::ibm("SAME", &second);
    let tape = Tape::volume(true, "V")
        .file(labels, &["a"])
        .file(Labels { sequence: 2, ..labels }, &["b"])
        .mark();
    let bench = Bench::with("t.aws", tape.aws());
    assert_eq!([bench.cat("t.aws SAME"), bench.cat("t.aws SAME~2")], [b"a", b"b"]);
}

#[test]
fn an_archive_on_a_tape_becomes_a_folder_unless_that_is_declined() {
    let archive = Tar::default().file("etc/motd", "hello").finish();
    let blocks: Vec<_> = archive.chunks(5120).collect();
    let bench = Bench::with(
        "t.tap",
        Tape::single(Labels::ansi("BACKUP.TAR", &hdr2("F", 5120, 512)), &blocks).simh(),
    );
    assert_eq!(bench.cat("t.tap BACKUP.TAR/etc/motd"), b"hello");
    assert_eq!(bench.cat("t.tap BACKUP.TAR --no-unpack"), archive);
}

#[test]
fn a_record_with_an_error_flag_marks_its_own_bytes() {
    let mut image =
        Tape::default().records([noise(1, 10), noise(2, 10), noise(3, 10)]).mark().simh();
    (image[18 + 3], image[18 + 17]) = (0x80, 0x80);
    let bench = Bench::with("t.tap", image);
    assert_eq!(bench.ls("t.tap", 1)["file0001"]["damage"], json!([[10, 20]]));
    assert_eq!(bench.info("t.tap")["tape"]["bad_records"], 1);
}

#[test]
fn simh_gaps_and_the_end_of_medium_marker_are_not_data() {
    let part = |text| Tape::default().record(text).simh();
    let (gap, half_gap, end) = ([0xFE, 0xFF, 0xFF, 0xFF], [0xFF, 0xFF], [0xFF; 4]);
    let image = [
        &part("ab")[..],
        &gap,
        &gap,
        &part("cd"),
        &half_gap,
        &gap,
        &part("ef"),
        &[0; 4],
        &end,
        &[0; 100],
    ]
    .concat();
    let bench = Bench::with("t.tap", image);
    assert_eq!(bench.cat("t.tap file0001"), b"abcdef");
    assert_eq!(
        (bench.codes("t.tap").len(), &bench.info("t.tap")["tape"]["tape_marks"]),
        (0, &json!(1))
    );
}

#[test]
fn a_record_whose_frame_is_broken_on_one_side_is_still_delivered() {
    let blocks: Vec<_> = (0..6).map(|seed| noise(seed, 100)).collect();
    let tape = Tape::default().records(&blocks).mark().record("next").mark();
    for (image, offset, length) in
        [(tape.simh(), 216, 4), (tape.simh(), 320, 4), (tape.aws(), 212, 6), (tape.aws(), 212, 1)]
    {
        let mut image = image;
        patch(&mut image, offset, &vec![0x5A; length]);
        let files = Bench::with("t.tap", image).ls("t.tap", 1);
        assert_eq!(files["file0001"]["sha256"], sha256(blocks.concat()), "{offset}");
        assert_eq!(files["file0001"]["damage"], json!([[200, 300]]), "{offset}");
        assert_eq!(files["file0002"]["condition"], "intact");
    }
}

#[test]
fn reading_goes_on_after_framing_that_is_beyond_mending() {
    let blocks: Vec<_> = (0..8).map(|seed| noise(seed, 100)).collect();
    let second = hdr2("F", 100, 100);
    let labels = Labels::ibm("HIT", &second);
    let tape = Tape::volume(true, "V")
        .file(labels, &blocks)
        .file(Labels { name: "SPARED", sequence: 2, ..labels }, &blocks)
        .mark();
    for mut image in [tape.simh(), tape.aws()] {
        let start = find(&image, &blocks[3]) - 8;
        patch(&mut image, start, &noise(9, 150));
        let bench = Bench::with("t.tap", image);
        assert_eq!(bench.conditions("t.tap", 1), ["HIT: damaged", "SPARED: intact"]);
        let hit = bench.run("cat t.tap HIT").exits(1).0.stdout;
        assert!(hit.starts_with(&blocks[..2].concat()) && hit.ends_with(&blocks[5..].concat()));
        assert!(bench.codes("t.tap").contains(&"framing-broken".to_owned()));
    }
}

#[test]
fn a_tape_whose_first_record_is_broken_is_still_read() {
    let mut image = Tape::single(Labels::ibm("X", &hdr2("F", 1, 1)), &["a", "b"]).aws();
    patch(&mut image, 0, &[0xEE; 20]);
    let bench = Bench::with("t.aws", image);
    assert_eq!(bench.conditions("t.aws", 1), ["X: intact"]);
}

#[test]
fn a_block_that_does_not_inflate_is_damage() {
    let blocks: Vec<_> = (0..3).map(|seed| noise(seed, 500)).collect();
    let mut image =
        Tape::single(Labels::ibm("X", &hdr2("F", 500, 500)), &blocks).het(4096, 1, media::zlib);
    let inside = find(&image, &blocks[1][100..110]);
    image[inside] ^= 1;
    let bench = Bench::with("t.het", image);
    assert_eq!(bench.ls("t.het", 1)["X"]["damage"][0][0], 500);
    assert_eq!(bench.codes("t.het"), ["bad-record", "file-damaged"]);
}

#[test]
fn a_compressed_image_that_is_cut_or_corrupt_is_never_called_whole() {
    let packed = media::gzip(&Tape::of(&noise(1, 50_000), 1000).simh());
    let bench = Bench::with("cut.gz", &packed[..30_000]);
    assert_eq!(bench.conditions("cut.gz", 1), ["file0001: truncated"]);

    let mut corrupt = packed.clone();
    corrupt[20_500] ^= 1;
    bench.write("corrupt.gz", corrupt);
    bench.run("ls corrupt.gz").exits(1).says("compression-damaged");

    bench.write("padded.gz", [packed, vec![0; 700]].concat());
    assert_eq!(bench.conditions("padded.gz", 0), ["file0001: intact"]);
}

#[test]
fn tpc_and_p7b_named_tap_are_told_by_content() {
    let second = hdr2("F", 7, 7);
    let bench =
        Bench::with("tpc.tap", Tape::single(Labels::ansi("ODD", &second), &["1234567"]).tpc());
    assert_eq!(
        (&bench.info("tpc.tap")["container"], bench.cat("tpc.tap ODD")),
        (&json!("tpc"), b"1234567".to_vec())
    );

    let with_parity =
        |byte: u8| byte & 0x3F | u8::from((byte & 0x3F).count_ones().is_multiple_of(2)) << 6;
    let record: Vec<_> = noise(1, 300).into_iter().map(with_parity).collect();
    let mut image = [&record[..], &record, &[0x0F]].concat();
    [0, 300, 600].into_iter().for_each(|start| image[start] |= 0x80);
    image[400] ^= 1;
    bench.write("p7b.tap", image);
    let info = bench.info("p7b.tap");
    assert_eq!([&info["container"], &info["tape"]["tape_marks"]], [&json!("p7b"), &json!(1)]);
    assert_eq!(bench.ls("p7b.tap", 1)["file0001"]["damage"], json!([[300, 600]]));
}

#[test]
fn a_container_can_be_named_where_content_does_not_tell() {
    let bench = Bench::with("t.bin", Tape::default().record("lone").tpc());
    bench.run("ls t.bin").exits(3);
    assert_eq!(bench.cat("t.bin file0001 --container tpc"), b"lone");
}

#[test]
fn ordinary_files_are_not_taken_for_tapes() {
    let table: Vec<_> = (0..4000_u16).flat_map(|n| (n % 7).to_le_bytes()).collect();
    let utf16: Vec<_> =
        "Notes on the box.\r\n".repeat(9000).encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [
        table,
        utf16,
        "\u{feff}Notes on the box.\n".repeat(50).into_bytes(),
        vec![0x55; 300_000],
        vec![0xFF; 4096],
    ] {
        Bench::with("x.tap", bytes).run("ls x.tap").exits(3);
    }
}

#[test]
fn numbered_dumps_open_as_a_tape_on_request() {
    let blocks = [described(&described(b"one", 0), 0), described(&described(b"three", 0), 0)];
    let tape = Tape::single(Labels::ibm("VARIED", &hdr2("V", 20, 16)), &blocks);
    let bench = Bench::with("dd/notes.txt", "read on the second try");
    for (number, file) in (8..11).zip(tape.0.split(Option::is_none)) {
        bench.write(
            &format!("dd/file{number}.bin"),
            file.iter().flatten().flatten().copied().collect::<Vec<_>>(),
        );
    }
    bench.run("ls dd").exits(3).says("--container dumps");
    assert_eq!(bench.cat("dd VARIED --container dumps --records data"), b"onethree");
    bench.run("migrate dd --container dumps --to out").exits(0).says("notes.txt");
    assert_eq!(bench.names("out/dd/data/image"), ["file10.bin", "file8.bin", "file9.bin"]);
}

#[test]
fn long_names_come_from_hdr3_and_hdr4() {
    let second = hdr2("F", 1, 1);
    for (short, more, path) in [
        (
            "A_RATHER_LONG_NAM",
            &["HDR300500001", &format!("HDR4{:63}05", "E.TXT")][..],
            "A_RATHER_LONG_NAME.TXT",
        ),
        ("MAIN.C", &["HDR3src/kernel/main.c"], "src/kernel/main.c"),
        ("SHORT.TXT", &["HDR300500001", &format!("HDR4{:63}00", "")], "SHORT.TXT"),
    ] {
        let bench = Bench::with(
            "t.tap",
            Tape::single(Labels { more, ..Labels::ansi(short, &second) }, &["x"]).simh(),
        );
        assert_eq!(bench.conditions("t.tap", 0), [format!("{path}: intact")]);
    }
}

#[test]
fn dos11_labels_give_name_owner_and_date() {
    let words = [
        8 * 1600 + 5 * 40 + 12,
        12 * 1600 + 15 * 40,
        20 * 1600 + 24 * 40 + 20,
        0x0102,
        0o233,
        9_032_u16,
        0,
    ];
    let tape = Tape::default()
        .record(words.map(u16::to_le_bytes).concat())
        .record(noise(1, 512))
        .mark()
        .mark();
    let file = &Bench::with("t.tap", tape.simh()).ls("t.tap", 0)["HELLO.TXT"];
    assert_eq!(
        [&file["modified"], &file["attributes"]["uic"], &file["sha256"]],
        ["1979-02-01", "[1,2]", &sha256(noise(1, 512))]
    );
}

#[test]
fn fits_is_named_and_comes_out_whole() {
    let header = format!("{:2880}", format!("SIMPLE  = {:>20}", "T"));
    let bench = Bench::with("t.tap", Tape::of(header.as_bytes(), 2880).simh());
    bench.run("info t.tap").exits(0).says("file0001: fits").says("not-unpacked");
    assert_eq!(bench.cat("t.tap file0001"), header.as_bytes());
}

#[test]
#[ignore = "needs iconv"]
fn ebcdic_pages_decode_as_iconv_does() {
    let all: Vec<_> = (0..=255).collect();
    let bench =
        Bench::with("t.aws", Tape::single(Labels::ibm("ALL", &hdr2("U", 256, 0)), &[&all]).aws());
    bench.write("all", &all);
    for page in [
        "037", "273", "277", "278", "280", "284", "285", "297", "500", "1047", "1140", "1141",
        "1148",
    ] {
        let expected = bench.shell(&format!("iconv -f IBM{page} -t UTF-8 all; echo"));
        assert_eq!(
            bench.cat(&format!("t.aws ALL --records text --codepage {page}")),
            expected.as_bytes(),
            "{page}"
        );
    }
}
