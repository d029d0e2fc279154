//! ISO 9660, Joliet and Rock Ridge.

use serde_json::json;

use crate::support::media::{both, iso_data, iso_record, reports_iso};
use crate::support::{Bench, UNSPOOL, find, noise, patch, sha256, strings};

const Q2: &str = "1999/Quarterly reports/q2.txt";

#[test]
fn each_name_space_is_a_view_and_the_richest_is_the_default() {
    let bench = Bench::with("d.iso", reports_iso());
    assert_eq!(strings(&bench.info("d.iso")["views"], "id"), ["rock-ridge", "joliet", "iso9660"]);
    assert_eq!(bench.ls("d.iso", 0)["latest"]["link_target"], "1999/Quarterly reports/q4.txt");
    assert!(bench.ls("d.iso --view joliet", 0).contains_key("1999/marées.txt"));
    assert!(bench.ls("d.iso --view iso9660", 0).contains_key("README.TXT"));
    bench.run("ls d.iso --view udf").exits(3).says("its views are rock-ridge, joliet, iso9660");
}

#[test]
fn a_plain_listing_reads_no_data_and_says_so() {
    let entries = Bench::with("d.iso", reports_iso()).run("ls --json d.iso").exits(0).lines();
    assert!(
        entries
            .iter()
            .filter(|entry| entry["kind"] == "file")
            .all(|entry| entry["condition"] == "unchecked")
    );
}

#[test]
fn an_image_cut_inside_a_file_lists_its_true_size_and_never_pads() {
    let image = reports_iso();
    let start = iso_data(&image, "Q2.TXT;1");
    let bench = Bench::with("d.iso", &image[..start + 1000]);
    let listed = crate::support::by_path(bench.run("ls --json d.iso").exits(1).lines());
    assert_eq!(
        [&listed[Q2]["condition"], &listed[Q2]["size"], &listed[Q2]["damage"]],
        [&json!("truncated"), &json!(2151), &json!([[1000, 2151]])]
    );
    bench.run("migrate d.iso --to out").exits(1).says("image-truncated");
    let files = bench.files("out/d/data/files");
    assert_eq!(files[Q2], image[start..start + 1000]);
    assert!(!files.contains_key("1999/Quarterly reports/q3.txt"));
    assert_eq!(bench.names("out/d/data"), ["files", "image"]);
}

#[test]
fn zones_far_east_and_west_give_the_same_instants_on_any_host() {
    let mut image = reports_iso();
    for (name, quarter_hours) in [("Q1.TXT;1", 52_i8), ("Q2.TXT;1", -48)] {
        let zone = iso_record(&image, name) + 24;
        image[zone] = quarter_hours.cast_unsigned();
    }
    let bench = Bench::with("d.iso", image);
    let listings = ["UTC", "XXX-14", "YYY11"].map(|zone| {
        let run = |args: &[&str]| {
            bench
                .command(UNSPOOL)
                .env("TZ", zone)
                .args(args)
                .args(["--view", "iso9660"])
                .output()
                .unwrap()
        };
        run(&["extract", "d.iso", "--to", zone]);
        let seconds = |name| {
            let time = bench
                .path(&format!("{zone}/1999/QUARTERL/{name}"))
                .metadata()
                .unwrap()
                .modified()
                .unwrap();
            time.duration_since(std::time::UNIX_EPOCH).unwrap().as_secs()
        };
        assert_eq!(
            [seconds("Q1.TXT"), seconds("Q2.TXT")],
            [946_641_600 - 13 * 3600, 946_641_600 + 12 * 3600]
        );
        String::from_utf8(run(&["ls", "d.iso"]).stdout).unwrap()
    });
    assert!(
        listings[0].contains("1999-12-31T12:00:00+13:00")
            && listings[0].contains("1999-12-31T12:00:00-12:00")
    );
    assert!(listings.iter().all(|listing| *listing == listings[0]));
}

#[test]
fn a_legacy_code_page_decodes_files_and_folders_alike() {
    let mut image = reports_iso();
    // In Shift-JIS, the second byte of each of these characters is a backslash.
    for (identifier, name) in
        [("QUARTERL", &b"\x95\x5c\x83\x5c\x94\x5c\x8f\x5c"[..]), ("Q1.TXT;1", b"\x95\x5c")]
    {
        let last = image.windows(8).rposition(|window| window == identifier.as_bytes()).unwrap();
        let first = iso_record(&image, identifier) + 33;
        [first, last].into_iter().for_each(|at| patch(&mut image, at, name));
    }
    let bench = Bench::with("d.iso", image);
    let file = &bench.ls("d.iso --view iso9660 --names shift_jis", 0)["1999/表ソ能十/表.TXT"];
    assert_eq!(file["raw_path"], "31393939/955c835c945c8f5c/955c2e5458543b31");
    bench.run("ls d.iso --view iso9660").exits(0).says("name-encoding");
}

#[test]
fn a_rescue_map_marks_the_files_that_it_hits() {
    let image = reports_iso();
    let (start, end) = (iso_data(&image, "Q2.TXT;1") + 2048, image.len());
    let bench = Bench::with("d.iso", image);
    let map = format!(
        "# Mapfile\n0 + 1\n0 {start} +\n{start} 2048 -\n{} {} +\n",
        start + 2048,
        end - start - 2048
    );
    let utf16: Vec<_> =
        "\u{feff}".encode_utf16().chain(map.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    for (name, bytes) in [("d.map", map.replace('\n', "\r\n").into_bytes()), ("d.iso.map", utf16)] {
        bench.write(name, bytes);
        for command in ["ls --json d.iso", "ls --json --hash d.iso"] {
            assert_eq!(
                crate::support::by_path(bench.run(command).exits(1).lines())[Q2]["damage"],
                json!([[2048, 2151]])
            );
        }
        std::fs::remove_file(bench.path(name)).unwrap();
    }
    bench.write("d.map", "0 +\nnonsense\n");
    bench.run("ls d.iso").exits(0).says("d.map: line 2");
}

#[test]
fn run_out_and_untried_sectors_outside_files_leave_the_disc_good() {
    let image = reports_iso();
    let end = image.len();
    let bench = Bench::with("d.iso", image);
    bench.write("d.map", format!("0 +\n0 2048 ?\n2048 {} +\n{end} 4096 -\n", end - 2048));
    bench.run("info d.iso").exits(0).says("never tried");
    assert_eq!(bench.codes("d.iso"), ["run-out", "unread-sectors"]);
}

#[test]
fn sectors_that_dvdisaster_filled_are_bad() {
    let mut image = reports_iso();
    let start = iso_data(&image, "Q2.TXT;1");
    patch(
        &mut image,
        start,
        b"dvdisaster dead sector marker\nThis sector could not be read from the image.\n",
    );
    assert_eq!(Bench::with("d.iso", image).ls("d.iso", 1)[Q2]["damage"], json!([[0, 2048]]));
}

#[test]
fn data_that_nothing_leads_to_is_named() {
    let image = reports_iso();
    let sector = image.len() / 2048;
    let bench = Bench::with("d.iso", [image, noise(1, 4096)].concat());
    bench.run("info d.iso").exits(0).says(&format!("sectors {sector} to {}", sector + 1));
}

#[test]
fn loops_and_absurd_extents_give_findings() {
    let clean = reports_iso();
    let root = clean[16 * 2048 + 158..][..8].to_vec();
    let folder = iso_record(&clean, "QUARTERL");
    let folder =
        if clean[folder + 25] == 2 { folder } else { find(&clean, b"\x08QUARTERL\0PX") - 32 };
    for (offset, bytes, code) in [
        (folder + 2, root, "directory-damaged"),
        (folder + 2, both(u32::MAX), "image-truncated"),
        (folder + 10, both(u32::MAX), "directory-damaged"),
        (iso_record(&clean, "Q2.TXT;1") + 10, both(u32::MAX), "file-truncated"),
    ] {
        let mut image = clean.clone();
        patch(&mut image, offset, &bytes);
        let bench = Bench::with("d.iso", image);
        bench.run("migrate d.iso --to out").exits(1).says(code);
        assert!(bench.path("out/d/data/files/README.txt").exists());
    }
}

#[test]
fn a_loop_through_a_sector_that_is_partly_garbage_ends() {
    let mut image = reports_iso();
    let root = image[16 * 2048 + 158..][..8].to_vec();
    let last = iso_record(&image, "README.TXT;1");
    let start = u32::from_le_bytes(root[..4].try_into().unwrap()) as usize * 2048;
    for name in [&b"\x041999"[..], b"\x06DRAFTS"] {
        let record = start + find(&image[start..], name) - 32;
        patch(&mut image, record + 2, &root);
    }
    let end = last + usize::from(image[last]);
    image[end] = 7;
    let listed = Bench::with("d.iso", image).ls("d.iso", 1);
    let own_entries = listed.values().filter(|entry| entry["attributes"]["view"].is_null());
    let sound = Bench::with("d.iso", reports_iso()).ls("d.iso", 0);
    assert!(own_entries.count() <= 2 * sound.len());
}

#[test]
fn joliet_still_reads_when_the_primary_descriptor_is_lost() {
    let mut image = reports_iso();
    patch(&mut image, 16 * 2048, &[0; 2048]);
    assert_eq!(Bench::with("d.iso", image).ls("d.iso", 1)[Q2]["condition"], "intact");
}

const TWO_SESSIONS: &str = "
    mkdir one two; echo kept >one/kept; echo old >one/changed; echo newer >two/changed; echo added >two/added
    genisoimage -quiet -R -V FIRST -o first.iso one
    genisoimage -quiet -R -V SECOND -M first.iso -C 0,11600 -o second.iso two
    cp first.iso both.iso; dd if=second.iso of=both.iso bs=2048 seek=11600 status=none";

#[test]
#[ignore = "needs genisoimage"]
fn two_sessions_are_both_views_and_the_newest_is_the_default() {
    let bench = Bench::new();
    bench.shell(TWO_SESSIONS);
    assert_eq!(
        strings(&bench.info("both.iso")["views"], "label"),
        ["SECOND", "SECOND", "FIRST", "FIRST"]
    );
    assert_eq!(
        [bench.cat("both.iso changed"), bench.cat("both.iso changed --view session1-rock-ridge")],
        ["newer\n", "old\n"].map(str::as_bytes)
    );
    bench.run("migrate both.iso --to out --no-image").exits(0);
    let stored: Vec<_> = bench.files("out/both/data").into_keys().collect();
    assert_eq!(
        stored,
        ["files/added", "files/changed", "files/kept", "other-views/session1-rock-ridge/changed"]
    );
}

#[test]
#[ignore = "needs genisoimage"]
fn a_later_session_alone_is_placed_and_its_older_files_are_continued() {
    let bench = Bench::new();
    bench.shell(TWO_SESSIONS);
    assert_eq!(
        bench.conditions("second.iso", 1),
        ["added: intact", "changed: intact", "kept: continued"]
    );
    assert_eq!(bench.ls("second.iso", 1)["added"]["sha256"], sha256("added\n"));
}

#[test]
#[ignore = "needs xorriso"]
fn the_sessions_of_a_file_that_xorriso_has_grown_are_found() {
    let bench = Bench::new();
    bench.shell(
        "for n in 1 2 3; do echo $n >f; xorriso -dev d.iso -volid S$n -map f /f 2>/dev/null; done",
    );
    let views =
        (1..=3).map(|session| bench.cat(&format!("d.iso f --view session{session}-rock-ridge")));
    assert_eq!(views.collect::<Vec<_>>(), [b"1\n", b"2\n", b"3\n"]);
    assert_eq!(bench.cat("d.iso f"), b"3\n");
}

#[test]
#[ignore = "needs xorriso and genisoimage"]
fn what_independent_tools_put_on_a_disc_comes_off_it() {
    let bench = Bench::new();
    bench.shell(
        "mkdir -p in/1/2/3/4/5/6/7/8/9/10; cd in; seq 100000 >text; ln text same; : >empty; truncate -s 200k zeros
         echo deep >1/2/3/4/5/6/7/8/9/10/deep; long=$(printf 'n%.0s' {1..240}); echo long >$long; ln -s /${long::90}/../${long::90}/./${long::90} link
         genisoimage -quiet -o inner.iso 1/2/3/4/5/6/7; chmod 700 1; find . -exec touch -h -d '1999-01-02 03:04:05' {} +",
    );
    for make in [
        "genisoimage -quiet -R -o d.iso in",
        "genisoimage -quiet -R -XA -iso-level 3 -o d.iso in",
        "xorriso -hardlinks on -outdev d.iso -compliance deep_paths_off -rr_reloc_dir moved -map in /",
        "xorriso -outdev d.iso -map in / -set_filter_r --zisofs /",
    ] {
        bench.shell(&format!(
            "rm -rf out d.iso; {make} 2>/dev/null; $UNSPOOL extract d.iso --to out; diff -r --no-dereference in out
             describe() {{ (cd $1; find . -mindepth 1 -printf '%p %y %m %T@\\n' | sort); }}; diff <(describe in) <(describe out)"
        ));
    }
}

#[test]
fn high_sierra_is_read() {
    let record = |name: &[u8], sector: u32, size: u32, flags: u8| {
        let length = (33 + name.len()).next_multiple_of(2);
        let time_and_flags = [87, 6, 5, 4, 3, 2, flags, 0, 0, 0, 1, 0, 0, 1, name.len() as u8];
        let mut record =
            [&[length as u8, 0][..], &both(sector), &both(size), &time_and_flags, name].concat();
        record.resize(length, 0);
        record
    };
    let mut image = vec![0; 21 * 2048];
    let [root, folder] =
        [18, 19].map(|own| [record(&[0], own, 2048, 2), record(&[1], 18, 2048, 2)].concat());
    for (sector, offset, bytes) in [
        (16, 0, [&both(16)[..], b"\x01CDROM\x01"].concat()),
        (16, 48, format!("{:32}", "BOOKSHELF").into_bytes()),
        (16, 88, both(21)),
        (16, 136, vec![0, 8, 8, 0]),
        (16, 180, record(&[0], 18, 2048, 2)),
        (17, 0, [&both(17)[..], b"\xFFCDROM\x01"].concat()),
        (18, 0, [root, record(b"BOOKS", 19, 2048, 2)].concat()),
        (19, 0, [folder, record(b"ALMANAC.TXT;1", 20, 5, 0)].concat()),
        (20, 0, b"tides".to_vec()),
    ] {
        patch(&mut image, sector * 2048 + offset, &bytes);
    }
    let bench = Bench::with("d.iso", image);
    let file = &bench.ls("d.iso", 0)["BOOKS/ALMANAC.TXT"];
    assert_eq!(
        json!([file["sha256"], file["modified"]]),
        json!([sha256("tides"), "1987-06-05T04:03:02"])
    );
    let view = &bench.info("d.iso")["views"][0];
    assert_eq!([&view["format"], &view["label"]], ["high-sierra", "BOOKSHELF"]);
}

#[test]
#[ignore = "needs genisoimage"]
fn a_boot_image_that_no_directory_names_is_packaged() {
    let (bench, floppy) = (Bench::with("in/readme", "text"), noise(4, 1440 * 1024));
    bench.write("in/floppy", &floppy);
    bench.shell("genisoimage -quiet -b floppy -hide floppy -hide boot.catalog -o d.iso in");
    bench.run("migrate d.iso --to out --no-image").exits(0);
    assert!(bench.files("out/d/data/other-views/el-torito").into_values().eq([floppy]));
}
