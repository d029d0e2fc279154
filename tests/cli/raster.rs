//! Bare samples, IDAM, and what `raster read` writes.

use unspool::raster::{self, IdamUpdate, Sample, Window};

use crate::support::raster::{Scene, sample, window};
use crate::support::{Bench, noise};

const SCENE: Scene = Scene(196, 117, 4);

fn idam() -> Bench {
    let bench = SCENE.bench();
    bench.run("raster import scene.bsq --to s.idam").exits(0);
    bench
}

#[test]
fn idam_has_a_label_ancillary_data_and_then_channel_lines_in_order() {
    let records = SCENE.records("bil");
    let framed = records
        .iter()
        .enumerate()
        .flat_map(|(index, record)| [&(index as u32).to_be_bytes()[..], record, b"!"].concat());
    let bench = Bench::with("cct", noise(1, 3060).into_iter().chain(framed).collect::<Vec<_>>());
    bench
        .run("raster import cct --width 196 --height 117 --channels 4 --sample u16 --interleave bil --byte-order big --offset 3060 --prefix 4 --suffix 1 --label MYIMAGE --to s.idam")
        .exits(0);
    let image = bench.read("s.idam");
    // The paper's own mask for bands 1 to 4, and its name in twelve characters.
    assert_eq!(
        (hex::encode(&image[8..16]), &image[16..28], &image[6..8]),
        ("f000000000000000".to_owned(), &b"MYIMAGE     "[..], &[0, 16][..])
    );
    let words: Vec<_> =
        image[32..68].chunks(4).map(|word| u32::from_be_bytes(word.try_into().unwrap())).collect();
    assert_eq!(words, [1, 117, 1, 1, 196, 1, 3060, 0, 20]);
    assert_eq!(
        (&image[512..3572], &image[3572..3582]),
        (&noise(1, 3060)[..], &b"\0\0\0\0!\0\0\0\x01!"[..])
    );
    assert!(image[3572 + 117 * 20..] == records.concat());

    bench.run("extract s.idam --to out").exits(0);
    assert_eq!(
        bench.names("out"),
        ["MYIMAGE.ancillary", "MYIMAGE.bil", "MYIMAGE.hdr", "MYIMAGE.line-ancillary"]
    );
    assert!(bench.samples("out/MYIMAGE.bil", 0) == SCENE.bsq());
    bench.run("check s.idam").exits(0);
}

#[test]
fn every_interleave_reads_alike_and_can_be_written() {
    let bench = SCENE.bench();
    for interleave in ["bil", "bsq", "bip"] {
        bench.write(
            interleave,
            SCENE
                .records(interleave)
                .iter()
                .flat_map(|record| [b"pre", &record[..]].concat())
                .collect::<Vec<_>>(),
        );
        let source = format!(
            "{interleave} --header scene.hdr --interleave {interleave} --byte-order big --prefix 3"
        );
        assert!(
            bench.samples(&format!("{source} --bands 4,2 --lines 5-99 --pixels 23-36 --zoom 3"), 0)
                == window(&[4, 2], (5..100).step_by(3), (23..37).step_by(3))
        );
        bench.run(&format!("raster read scene.bsq --to out.{interleave}")).exits(0);
        let swapped: Vec<_> = bench
            .read(&format!("out.{interleave}"))
            .chunks(2)
            .flat_map(|pair| [pair[1], pair[0]])
            .collect();
        assert!(swapped == SCENE.records(interleave).concat(), "{interleave}");
    }
}

#[test]
fn the_original_numbers_outlast_skipping() {
    let bench = SCENE.bench();
    bench.run("raster import scene.bsq --bands 4,2 --lines 11-117 --line-skip 2 --pixel-skip 5 --to s.idam").exits(0);
    let info = bench.run("raster info s.idam --json").exits(0).json();
    assert_eq!(
        (info["bands"].to_string(), info["lines"].to_string()),
        ("[2,4]".to_owned(), r#"{"count":54,"first":11,"step":2}"#.to_owned())
    );
    assert_eq!(
        bench.samples("s.idam --bands 4 --lines 20-30 --pixels 6-16 --line-skip 2", 0),
        window(&[4], (21..31).step_by(4), (6..17).step_by(5))
    );
    bench
        .run("raster info window/w.raw")
        .exits(0)
        .says("3: 21 to 29 in steps of 4")
        .says("3: 6 to 16 in steps of 5")
        .says("1: 4");
    for (wrong, why) in [
        ("--bands 3", "its bands are 2,4"),
        ("--lines 1-20", "its lines are 11 to 117 in steps of 2"),
        ("--zoom 0", "1 or more"),
        ("--widen 1", "cannot be widened"),
    ] {
        bench.run(&format!("raster read s.idam {wrong} --to x.tif")).exits(2).says(why);
    }
}

#[test]
fn samples_are_widened_with_their_sign() {
    let bench = Bench::with("r", [0xFF, 0xFE, 0x3F, 0x80]);
    let widened = |sample: &str, width: u32, bytes: u32| {
        bench.samples(&format!("r --width {width} --height 1 --sample {sample} --byte-order big --pixels 1 --widen {bytes}"), 0)
    };
    assert_eq!(
        (widened("u8", 4, 4), widened("i16", 2, 4)),
        (vec![0xFF, 0, 0, 0], (-2_i32).to_le_bytes().to_vec())
    );
    bench.write("r", 1.5_f32.to_be_bytes());
    assert_eq!(widened("f32", 1, 8), 1.5_f64.to_le_bytes());
}

#[test]
fn only_the_window_is_read() {
    let export = idam()
        .run("raster read s.idam --bands 2 --lines 75-84 --pixels 23-36 --to w.tif --json")
        .exits(0)
        .json();
    assert_eq!(export["bytes_read"], 10 * 14 * 2);
}

#[test]
fn a_raster_is_taken_from_inside_a_medium_with_its_header() {
    let bench = SCENE.bench();
    bench.shell("mkdir in; mv scene.* in; $UNSPOOL write in --format iso9660 --to d.iso; $UNSPOOL write in --format ibm-sl --record-format VB --to t.aws");
    for (number, source) in ["d.iso --path scene.bsq", "t.aws --path SCENE.BSQ"].iter().enumerate()
    {
        bench.run(&format!("raster import {source} --to {number}.idam")).exits(0);
        assert!(bench.samples(&format!("{number}.idam"), 0) == SCENE.bsq());
    }
    let start = bench.ls("d.iso", 0)["scene.bsq"]["extents"][0]["offset"].as_u64().unwrap();
    bench.write("d.map", format!("0 + 1\n{} 2048 -\n", start + 2048));
    bench
        .run("raster import d.iso --path scene.bsq --to x.idam")
        .exits(3)
        .says("lines 6 to 11 are damaged")
        .says("--allow-loss");
    bench.run("raster import d.iso --path scene.bsq --to x.idam --allow-loss").exits(1);
}

#[test]
fn a_header_as_people_save_it_reads_like_a_clean_one_and_a_wrong_one_says_where() {
    let bench = SCENE.bench();
    let messy = format!(
        "{}; a comment\nDescription = {{two\n lines = 9}}\n",
        SCENE.header().to_uppercase()
    )
    .replace('\n', "\r\n");
    bench.write(
        "scene.hdr",
        [0xFEFF]
            .into_iter()
            .chain(messy.encode_utf16())
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    assert!(bench.samples("scene.bsq", 0) == SCENE.bsq());
    for (from, to, status, why) in [
        ("= 12", "= 6", 3, "scene.hdr: line 5"),
        ("bands = 4", "bands = 4\nbands = 3", 3, "in line 4"),
        ("= 196", "= 0", 3, "at least one"),
        ("= 196", "= 4000000000", 3, "over a limit"),
        ("= 117", "= 4000000000", 3, "its description calls for"),
        ("interleave = bsq", "", 2, "--interleave"),
        ("byte order = 0", "x = {", 3, "never closed"),
        ("= 117", "= 118", 1, "lie beyond the end"),
    ] {
        bench.write("scene.hdr", SCENE.header().replace(from, to));
        bench.run("raster read scene.bsq --to x.tif").exits(status).says(why);
    }
}

#[test]
fn a_cut_image_gives_what_it_has() {
    let bench = idam();
    let image = bench.read("s.idam");
    bench.write("s.idam", &image[..image.len() - 1000]);
    assert_eq!(bench.conditions("s.idam", 1), ["scene.bil: truncated", "scene.hdr: intact"]);
    assert!(bench.samples("s.idam --lines 1-116", 1) == window(&[1, 2, 3, 4], 1..=116, 1..=196));
}

#[test]
fn the_library_reads_line_by_line_and_updates_in_place() {
    let bench = SCENE.bench();
    bench.write("scene.bsq", [b"header", &SCENE.bsq()[..]].concat());
    bench.run("raster import scene.bsq --offset 6 --to s.idam").exits(0);
    let mut update = IdamUpdate::open(bench.path("s.idam")).unwrap();
    update.put(76, 2, 24, &[0x12, 0x34]).unwrap();
    update.put_ancillary(None, 4, b"ED").unwrap();
    assert!(
        update.put(76, 2, 196, &[0; 4]).is_err()
            && update.put_ancillary(None, 5, b"xx").is_err()
            && update.put(118, 2, 1, &[]).is_err()
    );
    update.finish().unwrap();

    let (image, mut field) = (raster::open(bench.path("s.idam")).unwrap(), Window::default());
    (field.bands, field.lines, field.pixels, field.sample_bytes) =
        (vec![2], Some(75..=76), Some(23..=24), Some(4));
    let lines: Vec<_> = image
        .lines(&field)
        .unwrap()
        .map(|line| (line.line, line.band, line.sample, line.values().collect::<Vec<_>>()))
        .collect();
    let value = |pixel, line| f64::from(sample(pixel, line, 2));
    assert_eq!(
        lines,
        [
            (75, 2, Sample::U32, vec![value(23, 75), value(24, 75)]),
            (76, 2, Sample::U32, vec![value(23, 76), 4660.0])
        ]
    );
    assert_eq!(image.ancillary().unwrap(), b"headED");
}

#[test]
#[ignore = "needs GDAL"]
fn gdal_reads_what_we_write_and_cuts_the_same_window() {
    let bench = SCENE.bench();
    bench.write("scene.hdr", SCENE.header() + "map info = {UTM, 1, 1, 500000, 4000000, 30, 30, 13, North, WGS-84}\nwavelength = {0.5, 0.6,\n 0.7, 0.9}\n");
    for kind in ["Byte", "UInt16", "Int16", "UInt32", "Int32", "Float32", "Float64"] {
        bench.shell(&format!(
            "mkdir {kind}; cd {kind}
             gdal_translate -q -of ENVI -ot {kind} -scale 0 65535 -200 250 -co INTERLEAVE=BIP ../scene.bsq source.bip
             gdal_translate -q -of ENVI -co INTERLEAVE=BSQ -srcwin 22 74 150 40 -b 4 -b 2 source.bip theirs.raw
             $UNSPOOL raster import source.bip --to s.idam
             $UNSPOOL raster import source.bip --to pool/s.img --discs 3 --run-length
             for to in a.tif b.bil c.bip d.bsq; do for from in s.idam pool; do
                 $UNSPOOL raster read $from --pixels 23-172 --lines 75-114 --bands 4,2 --to $from-$to
                 gdal_translate -q -of ENVI -co INTERLEAVE=BSQ $from-$to ours.raw
                 cmp ours.raw theirs.raw
             done; done
             diff <(gdalinfo theirs.raw | grep -E '^(Origin|Pixel)') <(gdalinfo pool-d.bsq | grep -E '^(Origin|Pixel)')
             $UNSPOOL extract pool/*.img --to out
             gdal_translate -q -of ENVI -co INTERLEAVE=BIP out/source.bil whole.raw
             cmp whole.raw source.bip"
        ));
    }
    bench.shell(
        "$UNSPOOL raster read Byte/pool --bands 3,2,1 --to rgb.png; $UNSPOOL raster read Byte/pool --bands 3,2,1 --to rgb.bsq
         gdal_translate -q -of ENVI -co INTERLEAVE=BSQ rgb.png png.raw; cmp png.raw rgb.bsq
         $UNSPOOL raster read scene.bsq --bands 4 --zoom 2 --to grey.png; $UNSPOOL raster read scene.bsq --bands 4 --zoom 2 --to grey.bsq",
    );
    assert!(bench.shell("gdalinfo -mm grey.png").contains("Min/Max=0.000,255.000"));
    let zoomed = bench.shell("gdalinfo grey.bsq");
    assert!(zoomed.contains("Pixel Size = (60.0") && zoomed.contains("wavelength=0.9"), "{zoomed}");
}
