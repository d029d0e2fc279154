//! What the tar and cpio programs of other systems write.

use tar::{EntryType, Header};

use super::build::{Dialect, Member, cpio_of};
use crate::support::media::{Tar, tar_header};
use crate::support::{Bench, noise, patch};

/// Returns a tar header of the type `letter`.
fn header_of_type(name: &str, letter: u8, size: usize) -> Header {
    let mut header = tar_header(name.as_bytes(), EntryType::Regular, size, b"");
    header.as_old_mut().linkflag = [letter];
    header.set_cksum();
    header
}

/// Starts a tar archive with a member of the type `letter`.
fn starting_with(name: &str, letter: u8, data: &[u8]) -> Tar {
    Tar::default().raw(&header_of_type(name, letter, data.len()), data)
}

/// Returns a name of a file that has two.
fn linked<'a>(name: &'a str, data: &'a [u8]) -> Member<'a> {
    Member { link_count: 2, ..Member::file(name, data) }
}

#[test]
fn a_solaris_acl_is_an_attribute_of_the_next_member() {
    let archive = starting_with("report", b'A', b"1000002\0user::rw-,user:lp:r--:71\0");
    let bench = Bench::with("t.tar", archive.file("report", "text").finish());
    assert_eq!(bench.conditions("t.tar", 0), ["report: intact"]);
    assert_eq!(bench.ls("t.tar", 0)["report"]["attributes"]["acl"], "user::rw-,user:lp:r--:71");
}

#[test]
fn a_sparse_file_of_star_gets_its_holes() {
    let mut header = header_of_type("disk", b'S', 1536);
    patch(header.as_mut_bytes(), 452, format!("{:011o} ", 100_000).as_bytes());
    patch(header.as_mut_bytes(), 476, b"07346545000 07346545000 \0\0\0\0\0\0\0\0tar\0");
    header.set_cksum();
    let numbers = [8192, 512, 65_536, 512, 100_000, 0];
    let mut data = numbers.map(|number| format!("{number:011o} ")).concat().into_bytes();
    data.resize(512, 0);
    data.extend([noise(1, 512), noise(2, 512)].concat());
    let archive = Tar::default().raw(&header, &data).file("next", "x").finish();

    let mut expected = vec![0; 100_000];
    patch(&mut expected, 8192, &noise(1, 512));
    patch(&mut expected, 65_536, &noise(2, 512));
    let bench = Bench::with("t.tar", archive);
    assert_eq!(bench.cat("t.tar disk"), expected);
    assert_eq!(bench.ls("t.tar", 0)["disk"]["accessed"], "2001-09-09T01:46:40Z");
}

#[test]
fn a_tar_member_of_an_unknown_type_is_a_file_and_is_named() {
    for letter in [b'Z', b'A'] {
        let bench = Bench::with("t.tar", starting_with("odd", letter, b"its own data").finish());
        assert_eq!(bench.cat("t.tar odd"), b"its own data");
        assert_eq!(bench.codes("t.tar"), ["not-understood"]);
    }
}

#[test]
fn the_data_of_a_tar_member_that_is_no_file_is_delivered() {
    let archive = starting_with("folder", b'5', b"hidden").file("folder/next", "x").finish();
    let bench = Bench::with("t.tar", archive);
    assert_eq!(bench.cat("t.tar lost+found/offset-512"), b"hidden");
    assert_eq!(bench.cat("t.tar folder/next"), b"x");
    assert_eq!(bench.codes("t.tar"), ["not-understood"]);
}

#[test]
fn the_list_of_an_incremental_folder_is_an_attribute() {
    let bench = Bench::with("t.tar", starting_with("d/", b'D', b"Ynew\0Nold\0\0").finish());
    assert_eq!(bench.ls("t.tar", 0)["d"]["attributes"]["dumpdir"], "Ynew\nNold");
}

#[test]
fn pax_keywords_that_fill_no_field_are_attributes() {
    let keywords = b"15 GNU.novel=1\n14 mtime=soon\n24 SCHILY.xattr.user.a=\n";
    let bench = Bench::with("t.tar", starting_with("x", b'x', keywords).file("f", "1").finish());
    let attributes = &bench.ls("t.tar", 0)["f"]["attributes"];
    assert_eq!(attributes["pax.GNU.novel"], "1");
    assert_eq!(attributes["pax.mtime"], "soon");
    assert_eq!(attributes["pax.SCHILY.xattr.user.a"], "");
}

#[test]
fn one_extent_of_a_file_that_xenix_has_split_is_continued() {
    let mut header = header_of_type("big", 0, 4);
    patch(header.as_mut_bytes(), 257, b"  1\0  2\0");
    header.set_cksum();
    let bench = Bench::with("t.tar", Tar::default().raw(&header, b"half").finish());
    assert_eq!(bench.conditions("t.tar", 1), ["big: continued"]);
}

#[test]
fn two_pairs_of_hard_links_with_one_inode_number_stay_apart() {
    let data_last = [linked("a", b""), linked("b", b"one"), linked("c", b""), linked("d", b"two")];
    let data_first = [linked("a", b"one"), linked("b", b""), linked("c", b"two"), linked("d", b"")];
    let archives = [
        cpio_of(Dialect::Newc, &data_last),
        cpio_of(Dialect::Newc, &data_first),
        cpio_of(Dialect::Odc, &data_first),
    ];
    for archive in archives {
        let bench = Bench::with("t.cpio", archive);
        bench.run("extract t.cpio --to out").exits(0);
        assert_eq!(
            Vec::from_iter(bench.files("out").into_values()),
            [b"one", b"one", b"two", b"two"]
        );
    }
}

#[test]
fn a_device_of_hp_ux_has_its_number_in_the_size_field() {
    let disk = Member { mode: 0o060_644, device: 1, size: 0x0100_1F00, ..Member::file("dsk", b"") };
    for dialect in [Dialect::Odc, Dialect::Binary] {
        let bench =
            Bench::with("t.cpio", cpio_of(dialect, &[disk, Member::file("notes", b"text")]));
        let entries = bench.ls("t.cpio", 0);
        assert_eq!(entries["dsk"]["kind"], "block-device");
        assert_eq!(entries["dsk"]["attributes"]["device"], "31,4096");
        assert_eq!(bench.cat("t.cpio notes"), b"text");
    }
}

#[test]
fn a_large_header_of_afio_is_read_among_odc_ones() {
    let large = concat!(
        "070727",                    // the magic
        "000000000000000000000007m", // the device and the inode
        "100644",                    // the mode
        "0001117000000000",          // the user and the group
        "0000000100000000",          // the link count, and the number of a device file
        "0000000000000000n",         // the time
        "000400000000s",             // the name's size, the flags and the size of further fields
        "0000000000000004:",         // the size
        "big\0data",
    );
    let first = Member::file("first", b"1").to_bytes(Dialect::Odc);
    let rest = cpio_of(Dialect::Odc, &[Member::file("last", b"3")]);
    let bench = Bench::with("t.cpio", [&first, large.as_bytes(), &rest].concat());
    assert_eq!(bench.conditions("t.cpio", 0), ["big: intact", "first: intact", "last: intact"]);
    assert_eq!(bench.ls("t.cpio", 0)["big"]["owner"]["uid"], 70_000);
}

#[test]
fn a_cpio_member_of_an_unknown_type_is_a_file_and_is_named() {
    let odd = Member { mode: 0o130_644, ..Member::file("odd", b"data") };
    let bench = Bench::with("t.cpio", cpio_of(Dialect::Newc, &[odd]));
    assert_eq!(bench.cat("t.cpio odd"), b"data");
    assert_eq!(bench.codes("t.cpio"), ["not-understood"]);
}
