//! Archives in tape files that have lost their first records.

use super::build::{
    Dump, Member, RECORD, assert_intact, bench_with, binary_cpio, members, on_tape, padded,
    six_members, tar,
};
use crate::support::tape::Tape;
use crate::support::{Bench, noise, patch};

/// Renames the files as a dump does whose directories are lost.
fn by_inode(mut members: Vec<Member>) -> Vec<Member> {
    for (inode, member) in (Dump::FIRST_INODE..).zip(&mut members) {
        member.name = format!("lost+found/inode-{inode}");
    }
    members
}

#[test]
fn an_archive_without_its_first_record_gives_its_later_members() {
    let members = six_members();
    for archive in [tar(&members), binary_cpio(&members, u16::to_le_bytes)] {
        let bench = bench_with(&on_tape(&archive[RECORD..]));
        assert_intact(&bench, "t.tap", 1, "file0001/", &members[3..]);

        let salvaged = bench.run("cat t.tap file0001/lost+found/offset-0").exits(1).0.stdout;
        assert!(salvaged.starts_with(&archive[RECORD..RECORD + 5000]));
    }
}

#[test]
fn a_noise_record_does_not_hide_an_archive_without_its_first_record() {
    let members = six_members();
    for archive in [tar(&members), binary_cpio(&members, u16::to_le_bytes)] {
        for index in [1, 2] {
            let mut tape = on_tape(&archive[RECORD..]);
            tape.0.insert(index, Some(noise(99, 3)));
            assert_intact(&bench_with(&tape), "t.tap", 1, "file0001/", &members[3..]);
        }
    }
}

#[test]
fn a_system_v_package_stays_one_file() {
    let header = padded(b"# PaCkAgE DaTaStReAm\ntools 1 90\n# end of header\n".to_vec(), 512);
    let package = [header, binary_cpio(&six_members(), u16::to_le_bytes)].concat();
    let bench = bench_with(&Tape::of(&package, 512));
    assert_eq!(bench.conditions("t.tap", 0), ["file0001: intact"]);
}

#[test]
fn a_dump_without_its_first_record_gives_its_files_by_inode() {
    let bench = bench_with(&on_tape(&Dump::of(&six_members())[RECORD..]));
    assert_intact(&bench, "t.tap", 1, "file0001/", &by_inode(six_members())[2..]);
}

#[test]
fn a_dump_that_has_lost_only_its_volume_header_is_still_reported() {
    let members = six_members();
    let bench = bench_with(&Tape::of(&Dump::of(&members)[1024..], 1024));
    assert_intact(&bench, "t.tap", 1, "file0001/", &members);
}

#[test]
fn an_archive_whose_first_record_is_flagged_noise_gives_its_later_members() {
    let members = six_members();
    for length in [RECORD, 778] {
        let tape = Tape::default().record(noise(99, length));
        let mut image = tape.records(tar(&members)[RECORD..].chunks(RECORD)).mark().simh();
        image[3] = 0x80;
        image[length + 7] = 0x80;
        let bench = Bench::with("t.tap", image);
        assert_intact(&bench, "t.tap", 1, "file0001/", &members[3..]);
    }
}

#[test]
fn an_archive_that_was_partly_overwritten_is_opened_after_the_new_end() {
    let members = six_members();
    let archive = tar(&members);
    let tape = on_tape(&[0; RECORD]).records(archive[RECORD..].chunks(RECORD)).mark().mark();
    let bench = bench_with(&tape);
    assert_intact(&bench, "t.tap", 1, "file0003/", &members[3..]);
    assert!(bench.codes("t.tap").contains(&"data-after-end".to_owned()));
}

#[test]
fn the_members_after_a_false_tape_mark_are_delivered() {
    let members = six_members();
    let mut tape = on_tape(&tar(&members));
    tape.0.insert(1, None);
    let bench = bench_with(&tape);
    assert_intact(&bench, "t.tap", 1, "file0001/", &members[..2]);
    assert_intact(&bench, "t.tap", 1, "file0002/", &members[3..]);
}

#[test]
fn data_that_merely_holds_an_archive_stays_one_file() {
    let members = members(&[3000, 4000, 5000]);
    let mut boot_sector = noise(7, RECORD);
    patch(&mut boot_sector, 510, &[0x55, 0xAA]);

    for archive in [tar(&members), Dump::of(&members), binary_cpio(&members, u16::to_le_bytes)] {
        let followed_by_data = [noise(7, 2048), archive.clone(), noise(8, 30_000)].concat();
        let followed_by_free_space = [noise(7, 2048), archive.clone(), vec![0; 100_000]].concat();
        let at_end_of_disk = [boot_sector.clone(), archive.clone()].concat();
        let behind_header_record = Tape::default().record(noise(7, 1024));
        for tape in [
            on_tape(&padded(followed_by_data, RECORD)),
            on_tape(&padded(followed_by_free_space, RECORD)),
            on_tape(&at_end_of_disk),
            behind_header_record.records(archive.chunks(RECORD)).mark(),
        ] {
            assert_eq!(bench_with(&tape).conditions("t.tap", 0), ["file0001: intact"]);
        }
    }

    let behind_header = [noise(7, 2048), tar(&members)].concat();
    assert_eq!(bench_with(&on_tape(&behind_header)).conditions("t.tap", 0), ["file0001: intact"]);
}
