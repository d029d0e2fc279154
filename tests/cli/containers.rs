//! The containers of discs: sheets, raw sectors, tracks, and converting between them.

use serde_json::{Value, json};

use crate::support::cd::{self, RAW};
use crate::support::media::{both, disc, gzip, iso_data, iso_record, reports_iso};
use crate::support::{Bench, noise, patch, sha256, strings};

const Q2: &str = "1999/Quarterly reports/q2.txt";
const SOUND_SECTORS: usize = 10;

fn sound() -> Vec<u8> {
    noise(7, SOUND_SECTORS * RAW)
}

fn data_sectors() -> usize {
    reports_iso().len() / 2048
}

/// The shelf's disc in raw sectors, and then an audio track.
pub fn mixed_bin() -> Vec<u8> {
    [cd::mode1(0, &reports_iso()), sound()].concat()
}

pub fn mixed_cue() -> String {
    let start = cd::time(data_sectors());
    format!(
        "FILE \"d.bin\" BINARY\n  TRACK 01 MODE1/2352\n    INDEX 01 00:00:00\n  TRACK 02 AUDIO\n    INDEX 01 {start}\n"
    )
}

pub fn mixed_toc() -> String {
    let (length, offset) = (cd::time(data_sectors()), data_sectors() * RAW);
    format!(
        "CD_ROM\nCD_TEXT {{ LANGUAGE 0 {{ TITLE \"TRACK }}\" }} }}\n// Track 1\nTRACK MODE1_RAW\nNO COPY\nDATAFILE \"d.bin\" {length}\n\
         TRACK AUDIO\nTWO_CHANNEL_AUDIO\nFILE \"d.bin\" SWAP #{offset} 0 00:00:10\n"
    )
}

pub fn mixed_ccd() -> String {
    let entry = |(index, (point, control, address))| {
        format!(
            "[Entry {index}]\nSession=1\nPoint={point:#04x}\nADR=0x01\nControl={control:#04x}\nPLBA={address}\n"
        )
    };
    let points = [(0xA2, 0, data_sectors() + SOUND_SECTORS), (1, 4, 0), (2, 0, data_sectors())];
    format!(
        "[CloneCD]\nVersion=3\n{}",
        points.into_iter().enumerate().map(entry).collect::<String>()
    )
}

pub fn mixed_nrg() -> Vec<u8> {
    cd::nrg(&[(0, 2048, &reports_iso()), (7, 2352, &sound())])
}

fn mixed() -> Bench {
    let bench = Bench::with("d.bin", mixed_bin());
    bench.write("d.cue", mixed_cue());
    bench
}

#[track_caller]
fn assert_has_files(bench: &Bench, source: &str, condition: &str) {
    let (image, listed) = (reports_iso(), bench.ls(source, 0));
    let digest = sha256(&image[iso_data(&image, "Q2.TXT;1")..][..2151]);
    assert_eq!(
        [&listed[Q2]["sha256"], &listed[Q2]["condition"]],
        [&json!(digest), &json!(condition)],
        "{source}"
    );
}

#[track_caller]
fn assert_is_mixed(bench: &Bench, source: &str, condition: &str) {
    assert_has_files(bench, source, condition);
    assert!(bench.cat(&format!("{source} track02.wav"))[44..] == sound(), "{source}");
}

/// The start, the length and the pregap of each track.
fn tracks(info: &Value) -> Value {
    let numbers = |track: &Value| json!([track["start"], track["sectors"], track["pregap"]]);
    info["tracks"].as_array().unwrap().iter().map(numbers).collect()
}

#[test]
fn every_container_gives_the_same_files_and_tracks() {
    let bench = mixed();
    bench.write("d.toc", mixed_toc());
    bench.write("c.ccd", mixed_ccd());
    bench.write("c.img", mixed_bin());
    bench.write("n.nrg", mixed_nrg());
    bench.write("e/d.cue", mixed_cue());
    bench.write("e/d.bin.ecm", cd::ecm(&mixed_bin()));
    bench.write("z/d.cue", mixed_cue());
    bench.write("z/d.bin.gz", gzip(&mixed_bin()));
    for source in ["d.cue", "d.toc", "c.ccd", "n.nrg", "e/d.cue", "z/d.cue"] {
        assert_is_mixed(&bench, source, if source == "n.nrg" { "intact" } else { "verified" });
        let info = bench.info(source);
        assert!(source.ends_with(info["container"].as_str().unwrap()));
        assert_eq!(
            tracks(&info),
            json!([[0, data_sectors(), 0], [data_sectors(), SOUND_SECTORS, 0]])
        );
    }
}

#[test]
fn a_chd_by_chdman_gives_its_files_and_its_sound() {
    let bench = Bench::with("d.chd", disc("mixed.chd"));
    assert_eq!(bench.cat("d.chd tides.txt"), b"High water at noon.\n");
    assert_eq!(bench.cat("d.chd track02.wav")[44..], (0..196).collect::<Vec<u8>>().repeat(60));
    assert_eq!(bench.info("d.chd")["tracks"][1]["pregap"], 150);
}

#[test]
fn bare_dumps_are_told_apart_by_their_sectors() {
    let (raw, xa) = (cd::mode1(0, &reports_iso()), cd::form1(&reports_iso()));
    let each =
        |bytes: &[u8], change: fn(&[u8]) -> Vec<u8>| bytes.chunks(RAW).flat_map(change).collect();
    let dumps = [
        each(&raw, |sector| [sector, &[0x40; 96]].concat()),
        each(&xa, |sector| sector[16..].to_vec()),
        cd::ecm(&raw),
        raw,
        xa,
    ];
    for dump in dumps {
        assert_has_files(&Bench::with("dump", dump), "dump", "verified");
    }
}

#[test]
fn a_subchannel_is_kept() {
    let (bench, subchannel) =
        (Bench::with("c.ccd", mixed_ccd()), noise(3, mixed_bin().len() / RAW * 96));
    bench.write("c.img", mixed_bin());
    bench.write("c.sub", &subchannel);
    bench.run("migrate c.ccd --to out --no-image").exits(0);
    assert_eq!(
        bench.files("out/c/data/other-views/subchannel").into_values().collect::<Vec<_>>().concat(),
        subchannel
    );
    bench.run("convert c.ccd --to x.cue").exits(3).says("subchannel");
}

#[test]
fn sheets_are_read_as_people_have_them() {
    let clean = mixed_cue();
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let texts = [
        clean.replace("d.bin", "D.BIN"),
        clean.replace("d.bin", r"C:\Documents and Settings\Me\D.Bin"),
        clean.replace("d.bin", "/mnt/gone/d.bin"),
        clean.replace("\"d.bin\" BINARY", "d.bin"),
        clean.replace("MODE1/2352", "MODE1/2048").replace("  ", "\t"),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.to_lowercase(),
        format!("\u{feff}REM GENRE Reports\n\nTITLE \"Marées\"\n{}", clean.trim_end()),
    ];
    let bench = mixed();
    for sheet in texts
        .map(String::into_bytes)
        .into_iter()
        .chain([utf16(&format!("\u{feff}{clean}")), utf16(&clean)])
    {
        bench.write("d.cue", sheet);
        assert_is_mixed(&bench, "d.cue", "verified");
    }
}

#[test]
fn a_bad_sheet_is_refused_with_its_line() {
    let bench = mixed();
    for (from, to, said) in
        [("00:00:00", "soon", "line 3"), ("AUDIO", "VIDEO", "line 4"), ("/2352", "/2000", "line 2")]
    {
        bench.write("d.cue", mixed_cue().replace(from, to));
        bench.run("ls d.cue").exits(3).says(&format!("d.cue: {said}"));
    }
}

#[test]
fn a_sheet_cannot_reach_outside_its_folder() {
    let bench = Bench::with("secret.bin", mixed_bin());
    for name in ["../secret.bin", bench.path("secret.bin").to_str().unwrap()] {
        bench.write("in/d.cue", mixed_cue().replace("d.bin", name));
        bench.run("info in/d.cue").exits(1).says("file-missing");
        bench.run("migrate in/d.cue --to out").exits(3);
    }
}

#[test]
fn files_of_mixed_sector_sizes_and_their_gaps_are_laid_out() {
    let bench = Bench::with("data.iso", reports_iso());
    bench.write("two.bin", [sound(), noise(8, 3 * RAW)].concat());
    bench.write("three.bin", sound());
    // The third track's pregap is the end of the second file.
    bench.write(
        "d.cue",
        "FILE data.iso BINARY\nTRACK 01 MODE1/2048\nINDEX 01 00:00:00\n\
         FILE two.bin BINARY\nTRACK 02 AUDIO\nPREGAP 00:02:00\nINDEX 01 00:00:00\n\
         TRACK 03 AUDIO\nINDEX 00 00:00:10\nFILE three.bin BINARY\nINDEX 01 00:00:00\n",
    );
    let end = data_sectors();
    let expected = json!([[0, end, 0], [end + 150, 10, 150], [end + 163, 10, 3]]);
    bench.run("convert d.cue --to copy.cue").exits(0);
    for source in ["d.cue", "copy.cue"] {
        assert_is_mixed(&bench, source, "intact");
        assert_eq!(tracks(&bench.info(source)), expected);
        assert_eq!(bench.cat(&format!("{source} track03-pregap.wav"))[44..], noise(8, 3 * RAW));
    }
}

#[test]
fn a_folder_gives_one_package_for_a_sheet_and_its_files() {
    let bench = Bench::with("in/Disc 1.cue", mixed_cue());
    bench.write("in/D.BIN", mixed_bin());
    bench.run("migrate in --to out").exits(0);
    assert_eq!(bench.names("out").len(), 1);
    assert_eq!(
        bench.names(&format!("out/{}/data/image", bench.names("out")[0])),
        ["D.BIN", "Disc 1.cue"]
    );
}

#[test]
fn a_bin_is_read_through_the_sheet_beside_it() {
    assert_is_mixed(&mixed(), "d.bin", "verified");
}

#[test]
fn a_sector_that_fails_its_edc_or_has_another_address_marks_its_file() {
    let sector = iso_data(&reports_iso(), "Q2.TXT;1") / 2048;
    let (bench, mut flipped, mut slipped) = (mixed(), mixed_bin(), mixed_bin());
    flipped[sector * RAW + 100] ^= 1;
    slipped.copy_within((sector - 1) * RAW..sector * RAW, sector * RAW);
    for image in [flipped, slipped] {
        bench.write("d.bin", image);
        assert_eq!(bench.ls("d.cue", 1)[Q2]["damage"], json!([[0, 2048]]));
    }
}

#[test]
fn a_cut_bin_gives_a_cut_track() {
    let bench = mixed();
    bench.write("d.toc", mixed_toc());
    bench.write("d.bin", &mixed_bin()[..(data_sectors() + 4) * RAW + 100]);
    for source in ["d.cue", "d.toc"] {
        assert_eq!(bench.ls(source, 1)["track02.wav"]["condition"], "truncated");
    }
}

#[test]
fn bytes_that_a_sheet_leaves_out_are_named() {
    let bench = mixed();
    bench.write("d.toc", mixed_toc().replace("00:00:10", "00:00:04"));
    let (start, end) = ((data_sectors() + 4) * RAW, mixed_bin().len() - 1);
    bench.run("info d.toc").exits(0).says(&format!("No track has bytes {start} to {end}"));
}

#[test]
fn audio_that_ddrescue_could_not_read_is_not_decay() {
    let (image, bench) = (reports_iso(), Bench::with("d.iso", reports_iso()));
    bench.write("d.map", format!("0 +\n0 {0} +\n{0} {1} -\n", image.len(), 20_000 * 2048));
    assert_has_files(&bench, "d.iso", "intact");
    assert!(!strings(&bench.info("d.iso")["findings"], "severity").contains(&"error".to_owned()));
}

/// An XA disc whose `q2.txt` is two Form 2 sectors, and what they hold.
fn video() -> (Bench, Vec<u8>) {
    let (mut image, stream) = (reports_iso(), noise(5, 2 * 2324));
    let (record, first) = (iso_record(&image, "Q2.TXT;1"), iso_data(&image, "Q2.TXT;1") / 2048);
    patch(&mut image, record + 10, &both(2 * 2048));
    let mut raw = cd::form1(&image);
    for (address, data) in (first..).zip(stream.chunks(2324)) {
        patch(&mut raw, address * RAW, &cd::mode2(address, data));
    }
    (Bench::with("d.bin", raw), stream)
}

#[test]
fn a_form_2_file_has_all_its_bytes() {
    let (bench, stream) = video();
    assert_eq!(bench.ls("d.bin", 0)[Q2]["sha256"], sha256(&stream));
    let listed = crate::support::by_path(bench.run("ls --json d.bin").exits(0).lines());
    assert_eq!(listed[Q2]["size"], stream.len());
}

#[test]
fn convert_drops_neither_a_track_nor_form_2_data_unasked() {
    for (bench, said) in [(mixed(), "track 2"), (video().0, "Form 2")] {
        bench.run("convert d.bin --to x.iso").exits(3).says(said);
        assert!(!bench.path("x.iso").exists());
        bench.run("convert d.bin --to x.iso --allow-loss").exits(1).says(said);
        assert_eq!(bench.read("x.iso").len(), reports_iso().len());
        bench.run("convert d.bin --to x.cue").exits(0);
        assert!(bench.read("x.bin") == bench.read("d.bin"));
    }
}

#[test]
fn a_plain_image_goes_to_raw_sectors_and_back() {
    let bench = Bench::with("d.iso", reports_iso());
    bench.run("convert d.iso --to raw.cue").exits(0);
    assert_has_files(&bench, "raw.cue", "verified");
    bench.run("convert raw.cue --to back.iso").exits(0);
    assert!(bench.read("back.iso") == reports_iso());
}

#[test]
fn a_data_track_with_no_file_system_is_a_file() {
    let data = noise(9, 20 * 2048);
    assert_eq!(Bench::with("d.bin", cd::mode1(0, &data)).cat("d.bin track01.bin"), data);
}

#[test]
#[ignore = "needs genisoimage"]
fn the_data_session_after_an_audio_session_is_found_in_every_way_of_saving_it() {
    let (bench, start) = (Bench::with("in/bonus.txt", "bonus"), SOUND_SECTORS + 11_400);
    bench.shell(&format!("genisoimage -quiet -R -C 0,{start} -o data.iso in 2>/dev/null"));
    bench.write("sound.bin", sound());
    bench.write("data.bin", cd::mode1(start, &bench.read("data.iso")));
    for (file, mode) in [("data.bin", "MODE1/2352"), ("data.iso", "MODE1/2048")] {
        bench.write(
            "d.cue",
            format!(
                "REM SESSION 01\nFILE sound.bin BINARY\nTRACK 01 AUDIO\nINDEX 01 00:00:00\n\
             REM SESSION 02\nFILE {file} BINARY\nTRACK 02 {mode}\nINDEX 01 00:00:00\n"
            ),
        );
        assert_eq!(
            bench.ls("d.cue", 0).into_keys().collect::<Vec<_>>(),
            ["bonus.txt", "track01.wav"]
        );
        assert_eq!(bench.cat("d.cue bonus.txt"), b"bonus");
        assert_eq!(bench.info("d.cue")["sessions"][1]["start"], start);
    }
}

#[test]
#[ignore = "needs bchunk and chdman"]
fn independent_tools_agree_about_tracks() {
    // chdman 0.251 spoils the map of a very small image, so this one has a third track.
    let (bench, third) = (Bench::new(), cd::time(data_sectors() + SOUND_SECTORS));
    bench.write("d.bin", [mixed_bin(), noise(8, 400 * RAW)].concat());
    bench.write("d.cue", format!("{}TRACK 03 AUDIO\nINDEX 01 {third}\n", mixed_cue()));
    bench.shell(
        "$UNSPOOL convert d.cue --to ours.cue; bchunk -w ours.bin ours.cue split >/dev/null
         cmp split02.wav <($UNSPOOL cat d.cue track02.wav); cmp split01.iso <(xz -dc $SHELF/reports.iso.xz)
         chdman createcd -i ours.cue -o d.chd >/dev/null 2>&1
         mkdir toc; chdman extractcd -i d.chd -o toc/d.toc -ob toc/d.bin >/dev/null 2>&1",
    );
    assert_is_mixed(&bench, "d.chd", "verified");
    assert_is_mixed(&bench, "toc/d.toc", "verified");
}
