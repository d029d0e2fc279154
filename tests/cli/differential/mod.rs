//! Random trees, written by other programs and by Unspool, and read back.
//!
//! To try more trees than the few that each run does, set `UNSPOOL_TEST_SEEDS=100..200`.

mod compare;
mod own_writers;
mod tree;

use self::tree::Features;
use crate::support::Bench;
use crate::support::random::seeds;

/// The times that 11 octal digits can hold.
const OCTAL_TIMES: std::ops::Range<i64> = 0..1 << 33;

const WITHOUT_ATTRIBUTES: Features = Features { has_extended_attributes: false, ..Features::ALL };

const USTAR: Features =
    Features { max_path_bytes: 97, max_target_bytes: 99, times: OCTAL_TIMES, ..WITHOUT_ATTRIBUTES };

const V7: Features = Features { max_path_bytes: 96, has_fifos: false, has_devices: false, ..USTAR };

const CPIO: Features = Features { times: 0..1 << 31, ..WITHOUT_ATTRIBUTES };

const ROCK_RIDGE: Features = Features {
    max_name_bytes: 156,
    // Both programs write longer targets in a way that they cannot read back themselves.
    max_target_bytes: 120,
    times: 0..1 << 32,
    ..WITHOUT_ATTRIBUTES
};

/// What Joliet holds, and the UDF that genisoimage writes.
const FILES_AND_FOLDERS: Features = Features {
    max_path_bytes: 200,
    max_name_bytes: 64,
    max_target_bytes: 0,
    times: 0..1 << 31,
    has_odd_names: false,
    has_names_that_are_not_utf8: false,
    has_fifos: false,
    has_devices: false,
    has_modes: false,
    ..WITHOUT_ATTRIBUTES
};

/// Has each command write random trees, and checks that Unspool reads them as they were.
///
/// A command runs in the tree, and writes to its standard output.
fn check(features: &Features, view: Option<&str>, commands: &[impl AsRef<str>]) {
    let mut failures = Vec::new();
    for seed in seeds(2) {
        let bench = Bench::new();
        let tree = tree::make(&bench.path("tree"), features, seed);
        for command in commands {
            let command = command.as_ref();
            bench.shell(&format!("export LC_ALL=C.UTF-8 TZ=UTC; cd tree; ({command}) > ../image"));
            for difference in compare::differences(&bench.path("image"), view, &tree).iter().take(3)
            {
                let compare::Difference { path, description } = difference;
                failures.push(format!("seed {seed}, `{command}`: {path:?}: {description}"));
            }
        }
    }
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

/// Returns `program`, followed by each of the sets of options in turn, and then by `rest`.
fn variants(program: &str, options: &[&str], rest: &str) -> Vec<String> {
    options.iter().map(|options| format!("{program} {options} {rest}")).collect()
}

#[test]
#[ignore = "needs GNU tar"]
fn gnu_tar() {
    let tar = |options: &[&str]| variants("tar", options, "-cf - .");
    check(&V7, None, &tar(&["-H v7", "-H v7 -b 1"]));
    check(&USTAR, None, &tar(&["-H ustar", "-H ustar -b 126 --numeric-owner"]));
    let gnu = tar(&[
        "-H gnu",
        "-H gnu -S",
        "-H oldgnu -S -b 1",
        "-H gnu -V Label --owner=:3000000 --group=:3000000",
        "-H gnu -G -S",
        "-H gnu --hard-dereference -z",
        "-H gnu -j",
        "-H gnu -J",
    ]);
    check(&WITHOUT_ATTRIBUTES, None, &gnu);
    let pax = tar(&[
        "-H pax --xattrs",
        "-H pax --xattrs -S --sparse-version=0.0",
        "-H pax --xattrs -S --sparse-version=0.1",
        "-H pax --xattrs --acls -S --sparse-version=1.0",
        "-H pax --xattrs -G -V Label",
        "-H pax --xattrs --pax-option=comment=global,delete=atime",
    ]);
    check(&Features::ALL, None, &pax);
}

#[test]
#[ignore = "needs bsdtar"]
fn bsdtar() {
    let bsdtar = |options: &[&str]| variants("bsdtar", options, "-cf - .");
    check(&V7, None, &bsdtar(&["--format v7"]));
    check(&USTAR, None, &bsdtar(&["--format ustar", "--format ustar -b 1"]));
    let gnu = Features { times: OCTAL_TIMES, ..WITHOUT_ATTRIBUTES };
    check(&gnu, None, &bsdtar(&["--format gnutar", "--format gnutar -z"]));
    let pax = ["--format pax", "--format paxr", "--format pax --options xattrheader=LIBARCHIVE"];
    // bsdtar cuts the long name of a sparse file short if it is not UTF-8.
    check(&Features { has_names_that_are_not_utf8: false, ..Features::ALL }, None, &bsdtar(&pax));
    check(&CPIO, None, &bsdtar(&["--format odc", "--format newc"]));
    check(&Features { has_fifos: false, ..CPIO }, None, &bsdtar(&["--format bin"]));
}

#[test]
#[ignore = "needs GNU cpio"]
fn gnu_cpio() {
    let cpio = |options: &[&str]| variants("find . -print0 | cpio --quiet -o0", options, "");
    let formats = ["-H bin", "-H odc -B", "-H newc", "-H crc -C 4", "-H hpbin", "-H hpodc"];
    check(&CPIO, None, &cpio(&formats));
    check(&CPIO, None, &["find . -depth -print0 | cpio --quiet -o0 -H newc --renumber-inodes"]);
    check(&Features { times: 0..1 << 31, ..USTAR }, None, &cpio(&["-H ustar"]));
    check(&Features { times: 0..1 << 31, ..V7 }, None, &cpio(&["-H tar"]));
}

#[test]
#[ignore = "needs pax"]
fn pax() {
    let pax = |options: &[&str]| variants("pax -w", options, ".");
    check(&CPIO, None, &pax(&["-x cpio", "-x bcpio", "-x sv4cpio", "-x sv4crc -b 512"]));
    check(&Features { times: 0..1 << 31, ..USTAR }, None, &pax(&["-x ustar", "-x ustar -b 5120"]));
    check(&Features { times: 0..1 << 31, ..V7 }, None, &pax(&["-x tar"]));
}

#[test]
#[ignore = "needs genisoimage"]
fn genisoimage() {
    let program = "genisoimage -quiet -input-charset iso8859-1";
    let iso = |options: &[&str]| variants(program, options, ".");
    let rock_ridge = ["-R", "-R -D", "-R -iso-level 4 -no-pad", "-R -XA -no-cache-inodes", "-R -U"];
    check(&ROCK_RIDGE, None, &iso(&rock_ridge));
    check(&FILES_AND_FOLDERS, Some("joliet"), &iso(&["-J -D", "-J -R -joliet-long"]));
    check(&FILES_AND_FOLDERS, None, &iso(&["-udf -D", "-udf -R -J", "-iso-level 4"]));
}

#[test]
#[ignore = "needs xorriso"]
fn xorriso() {
    let program = "rm -f ../x.iso; xorriso -report_about SORRY";
    let rest = "-outdev ../x.iso -map . / -commit >&2; cat ../x.iso";
    let iso = |options: &[&str]| variants(program, options, rest);
    let rock_ridge = [
        "",
        "-hardlinks on -md5 on",
        "-compliance deep_paths_off:long_paths_off -rr_reloc_dir rr_moved",
        "-compliance old_rr:iso_9660_level=1 -padding 0",
        "-compliance iso_9660_1999 -boot_image any partition_offset=16",
    ];
    check(&ROCK_RIDGE, Some("rock-ridge"), &iso(&rock_ridge));
    let with_attributes = Features { has_extended_attributes: true, ..ROCK_RIDGE };
    check(&with_attributes, None, &iso(&["-for_backup", "-xattr on -acl on"]));
    let zisofs = "-outdev ../x.iso -map . / -set_filter_r --zisofs / -- -commit; cat ../x.iso";
    check(&ROCK_RIDGE, None, &variants(program, &["", "-zisofs block_size=128k"], zisofs));
    check(&FILES_AND_FOLDERS, Some("joliet"), &iso(&["-joliet on -compliance joliet_long_paths"]));
}
