//! The damaged and unusual archives in the reference material beside the project.

use crate::support::{Bench, shared};

/// What `ls` must say of some images in `../shared/faults`.
struct Case {
    images: &'static [&'static str],
    status: i32,
    /// How many files are intact.
    intact: usize,
    /// The names of the damaged files, other than those in `lost+found`.
    damaged: &'static [&'static str],
}

const fn sound(images: &'static [&'static str], intact: usize) -> Case {
    Case { images, status: 0, intact, damaged: &[] }
}

const fn faulty(
    images: &'static [&'static str],
    intact: usize,
    damaged: &'static [&'static str],
) -> Case {
    Case { images, status: 1, intact, damaged }
}

const CASES: &[Case] = &[
    faulty(&["tapes/tar-lost-record.tap"], 4, &["f2.txt"]),
    faulty(&["tapes/convsync.tar"], 3, &["f2.txt", "f3.txt", "f4.txt"]),
    faulty(&["tapes/convsync-one.tar"], 1, &["f4.txt"]),
    faulty(&["tapes/cpio-short-member.cpio"], 5, &["f1.txt"]),
    faulty(&["tapes/cpio-vol2.tap"], 1, &[]),
    faulty(&["decay/06-tar-record-dropped.tap"], 1, &["a"]),
    sound(&["tapes/tar-noise-record.tap"], 6),
    sound(&["tapes/cpio-vol2.tap", "tapes/cpio-vol1.tap"], 6),
    sound(&["tapes/stale-8192.tar"], 5),
    sound(&["tapes/oldXMenu.tar.gz"], 28),
    sound(&["tapes/solaris-acl.tar"], 1),
    sound(&["tapes/test_compat_solaris_tar_acl.tar"], 2),
    sound(&["dialects/pairs.cpio"], 4),
    sound(&["dialects/hpodc.cpio"], 2),
    sound(&["dialects/star.tar"], 2),
];

#[test]
#[ignore = "needs ../shared"]
fn the_reference_archives_are_judged_rightly() {
    for Case { images, status, intact, damaged } in CASES {
        let mut sources = Vec::new();
        for image in *images {
            sources.push(shared(&format!("faults/{image}")).display().to_string());
        }

        let mut found_intact = 0;
        let mut found_damaged = Vec::new();
        for line in Bench::new().conditions(&sources.join(" "), *status) {
            if line.ends_with(": intact") {
                found_intact += 1;
            } else if !line.contains("lost+found") {
                let name = line.rsplit('/').next().unwrap();
                found_damaged.push(name.trim_end_matches(": damaged").to_owned());
            }
        }
        assert_eq!(found_intact, *intact, "{images:?}");
        assert_eq!(found_damaged, *damaged, "{images:?}");
    }
}
