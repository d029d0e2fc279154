//! GigaView pools.

use proptest::prelude::*;
use unspool::raster::{self, ExportOptions, ImportOptions, Raster, RasterFormat, SourceOptions};
use unspool::{Cancellation, Condition, ErrorKind, Event, Observer};

use crate::support::raster::{Scene, sample, window};
use crate::support::{Bench, find, seeded};

const SCENE: Scene = Scene(700, 400, 2);

fn pool(options: &str) -> Bench {
    let bench = SCENE.bench();
    bench.run(&format!("raster import scene.bsq --discs 3 --to pool/s.img {options}")).exits(0);
    bench
}

#[test]
fn extents_of_256_by_256_go_round_the_discs_with_the_papers_row_offsets() {
    // Every byte of an extent is its number in the paper's figure 2, which has ten in a row.
    let bench = Bench::with(
        "map",
        (0..512_usize)
            .flat_map(|line| {
                (0..10).flat_map(move |column| [(100 + line / 256 * 10 + column) as u8; 256])
            })
            .collect::<Vec<_>>(),
    );
    for (discs, row_offset) in [(2, 1), (3, 1), (4, 3), (5, 3), (6, 1), (7, 3), (8, 3)] {
        bench
            .run(&format!(
                "raster import map --width 2560 --height 512 --discs {discs} --to {discs}/p.img"
            ))
            .exits(0);
        for place in 0..discs {
            let disc = bench.read(&if place == 0 {
                format!("{discs}/p.img")
            } else {
                format!("{discs}/p-{}.img", place + 1)
            });
            assert_eq!((&disc[..8], disc[11], disc.len() % 2048), (&b"GIGAVIEW"[..], place, 0));
            let stored: Vec<_> = disc[18 * 2048..]
                .chunks(65_536)
                .filter(|extent| extent[0] != 0)
                .map(|extent| (extent[0] - 100, extent.iter().all(|&byte| byte == extent[0])))
                .collect();
            let expected =
                (0..20).filter(|number| (number % 10 + number / 10 * row_offset) % discs == place);
            assert_eq!(
                stored,
                expected.map(|number| (number, true)).collect::<Vec<_>>(),
                "disc {place} of {discs}"
            );
        }
    }
}

#[test]
fn the_three_planes_of_a_volume_cost_about_the_same() {
    let bench = Scene(96, 96, 96).bench();
    bench.run("raster import scene.bsq --extents 3d --discs 4 --to pool/v.img").exits(0);
    let cut = |sample: &dyn Fn(usize, usize) -> u16| {
        (1..=96)
            .flat_map(|down| (1..=96).map(move |across| (across, down)))
            .flat_map(|(across, down)| sample(across, down).to_le_bytes())
            .collect::<Vec<_>>()
    };
    for (plane, expected) in [
        ("xy:40", cut(&|x, y| sample(x, y, 40))),
        ("xz:40", cut(&|x, z| sample(x, 40, z))),
        ("yz:40", cut(&|z, y| sample(40, y, z))),
    ] {
        assert!(bench.samples(&format!("pool --plane {plane}"), 0) == expected, "{plane}");
        let export = bench
            .run(&format!(
                "raster read pool --plane {plane} --zoom 2 --to {}.tif --json",
                &plane[..2]
            ))
            .json();
        assert_eq!(
            [&export["bytes_read"], &export["lines"]["count"], &export["pixels"]["count"]],
            [9 * (65_536 + 16), 48, 48]
        );
    }
}

#[test]
fn a_pool_is_one_medium_in_whatever_order_its_discs_come() {
    let bench = pool("--parity --run-length");
    assert_eq!(bench.names("pool"), ["s-2.img", "s-3.img", "s-parity.img", "s.img"]);
    assert_eq!(
        bench.conditions("pool/s-3.img pool/s-parity.img pool/s.img pool/s-2.img", 0),
        ["scene.bil: verified", "scene.hdr: verified"]
    );
    assert!(bench.read("pool/s.img").len() < SCENE.bsq().len() / 4);
    bench.run("raster import scene.bsq --discs 2 --to pool/t.img").exits(0);
    assert_eq!(bench.run("check pool --json").exits(0).lines().len(), 2);
    bench.run("migrate pool --to archive").exits(0);
    assert!(bench.read("archive/s/data/files/scene.bil") == SCENE.records("bil").concat());
    assert_eq!(bench.names("archive/s/data/image").len(), 4);
    bench.run("raster info pool/s.img pool/t-2.img").exits(2).says("not of one pool");
    bench.run("raster info pool").exits(3).says("it holds 2 pools");
}

#[test]
fn the_parity_disc_makes_up_for_any_one_disc_which_can_be_made_again() {
    let bench = pool("--parity --run-length");
    for lost in bench.names("pool") {
        let others: Vec<_> = bench
            .names("pool")
            .into_iter()
            .filter(|name| *name != lost)
            .map(|name| format!("pool/{name}"))
            .collect();
        let others = others.join(" ");
        assert!(bench.samples(&others, 0) == SCENE.bsq());
        assert_eq!(
            bench.run(&format!("check {others} --json")).exits(1).json()["verdict"],
            if lost.contains("parity") { "watch" } else { "migrate" }
        );
        bench
            .run(&format!(
                "raster import {others} --discs 3 --parity --run-length --to {lost}.new/s.img"
            ))
            .exits(0);
        assert!(bench.read(&format!("{lost}.new/{lost}")) == bench.read(&format!("pool/{lost}")));
    }
    assert_eq!(
        bench.conditions("pool/s.img pool/s-parity.img", 1),
        ["scene.bil: continued", "scene.hdr: verified"]
    );
}

#[test]
fn a_bad_extent_is_rebuilt_from_parity_and_without_it_is_placed() {
    let bench = pool("--parity");
    let start = find(&bench.read("pool/s.img"), &SCENE.records("bil")[0][..300]) as u64;
    bench.write_at("pool/s.img", start + 5000, b"rot");
    bench.write_at("pool/s-2.img", 0, &[0; 2048]);
    assert!(bench.samples("pool", 0) == SCENE.bsq());
    bench.run("check pool").exits(1).says("migrate");

    std::fs::remove_file(bench.path("pool/s-parity.img")).unwrap();
    let damage = &bench.ls("pool/s.img pool/s-2.img pool/s-3.img", 1)["scene.bil"]["damage"];
    assert_eq!(
        (damage.as_array().unwrap().len(), damage[1].to_string()),
        (181, "[2800,3162]".to_owned())
    );
    bench.run("raster read pool --to x.tif").exits(1).says("lines 1 to 181 are damaged");
    assert!(bench.samples("pool --lines 182-400", 0) == window(&[1, 2], 182..=400, 1..=700));
}

#[test]
fn a_parity_disc_that_has_gone_wrong_is_found_before_it_is_needed() {
    let bench = pool("--parity");
    bench.write_at("pool/s-parity.img", 100_000, b"rot");
    bench.run("check pool").exits(1).says("disagree in sector 48");
}

#[test]
fn a_capacity_chooses_the_number_of_discs() {
    let bench = SCENE.bench();
    assert_eq!(
        bench
            .run("raster import scene.bsq --capacity 400K --to pool/s.img")
            .exits(0)
            .stdout()
            .lines()
            .count(),
        4
    );
    assert!(bench.files("pool").values().all(|disc| disc.len() <= 400 << 10));
    bench
        .run("raster import scene.bsq --capacity 400K --discs 2 --to small/s.img")
        .exits(3)
        .says("give more --discs");
    assert!(bench.names("small").is_empty());
}

/// Opens the raster `name` with an observer that cancels the work at its first read.
fn open_cancelling(bench: &Bench, name: &str) -> Raster {
    let cancellation = Cancellation::new();
    let switch = cancellation.clone();
    let observer = Observer::new(move |event| {
        if let Event::Progress(_) = event {
            switch.cancel();
        }
    });
    let mut options = SourceOptions::default();
    options.reading.observer = observer.with_cancellation(&cancellation);
    raster::open_with(&[bench.path(name)], &options).unwrap()
}

#[test]
fn a_cancelled_import_or_export_leaves_nothing() {
    let bench = pool("");
    for source in ["scene.bsq", "pool"] {
        for format in [RasterFormat::Idam, RasterFormat::Gigaview] {
            let raster = open_cancelling(&bench, source);
            let result = raster.import(bench.path("out/s.img"), &ImportOptions::new(format));
            assert_eq!(result.unwrap_err().kind(), ErrorKind::Cancelled);
        }
        for target in ["out/s.bsq", "out/s.tif", "out/s.png"] {
            let raster = open_cancelling(&bench, source);
            let result = raster.export(bench.path(target), &ExportOptions::default());
            assert_eq!(result.unwrap_err().kind(), ErrorKind::Cancelled);
        }
    }
    assert!(bench.names("out").is_empty());
}

#[test]
fn a_cancellation_does_not_cut_the_lines_of_a_window_short() {
    let bench = pool("--parity");
    std::fs::remove_file(bench.path("pool/s-2.img")).unwrap();
    let raster = open_cancelling(&bench, "pool");

    let lines: Vec<_> = raster.lines(&raster::Window::default()).unwrap().collect();

    // Every channel-line crosses an extent of the missing disc.
    assert_eq!(lines.len(), 400 * 2);
    assert!(lines.iter().all(|line| line.condition == Condition::Repaired));
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn any_window_of_any_pool_has_the_sources_samples(
        (width, height, bands) in prop_oneof![(1..420_usize, 1..420_usize, 1..3_usize), (1..80_usize, 1..80_usize, 30..70_usize)],
        extents in "[123]", discs in 1..10, coding in "(--run-length)?", start in 0.0..1.0, skips in (1..200_usize, 1..5_usize),
    ) {
        let bench = Scene(width, height, bands).bench();
        bench.run(&format!("raster import scene.bsq --extents {extents}d --discs {discs} {coding} --to pool/s.img")).exits(0);
        prop_assert!(bench.samples("pool", 0) == bench.read("scene.bsq"));
        let [pixel, line] = [width, height].map(|count| 1 + (count as f64 * start) as usize);
        let part = bench.samples(&format!("pool --bands {bands},1 --lines {line}-{height} --pixels {pixel}-{width} --line-skip {} --pixel-skip {}", skips.0, skips.1), 0);
        prop_assert!(part == window(&[bands, 1], (line..=height).step_by(skips.0), (pixel..=width).step_by(skips.1)));
    }
}
