//! Files with Form 2 sectors, whose subheaders are delivered in a second file.

use super::image::{File, SECTOR, Tree, files, first_sector_of, plain_image};
use super::read_with_all_commands;
use crate::support::cd::{self, RAW};
use crate::support::{Bench, by_path, noise, patch};

const MOVIE_SECTORS: usize = 64;

/// A raw image with an ordinary file and `MOVIE.STR`.
struct XaDisc {
    raw: Vec<u8>,
    /// The movie's sectors without their 16-byte headers.
    movie_sectors: Vec<u8>,
    movie_user_data: Vec<u8>,
}

/// Makes a disc whose movie has `size` bytes, and Form 2 in the sectors that `is_form2` picks.
fn xa_disc(size: usize, is_form2: fn(usize) -> bool) -> XaDisc {
    let movie = File { name: "MOVIE.STR".into(), content: noise(7, size), system_use: Vec::new() };
    let root_files = [files("A", 1), vec![movie.clone()]].concat();
    let image = plain_image(&Tree { root_files, ..Tree::default() });
    let first = first_sector_of(&image, &movie);

    let mut disc =
        XaDisc { raw: cd::form1(&image), movie_sectors: Vec::new(), movie_user_data: Vec::new() };
    for index in 0..MOVIE_SECTORS {
        let data = noise(index as u64, if is_form2(index) { 2324 } else { SECTOR });
        let sector = cd::mode2(first + index, &data);
        patch(&mut disc.raw, (first + index) * RAW, &sector);
        disc.movie_sectors.extend(&sector[16..]);
        disc.movie_user_data.extend(data);
    }
    disc
}

#[test]
fn a_file_with_form_2_sectors_anywhere_comes_with_its_subheaders() {
    let patterns: [fn(usize) -> bool; 3] =
        [|index| index % 8 == 7, |index| index >= 40, |index| index == MOVIE_SECTORS - 1];
    for is_form2 in patterns {
        let disc = xa_disc(MOVIE_SECTORS * SECTOR, is_form2);
        let bench = Bench::with("d.bin", &disc.raw);
        let delivered = read_with_all_commands(&bench, "d.bin", 0, "");
        assert!(delivered.keys().eq(["A000.DAT", "MOVIE.STR", "MOVIE.STR:xa"]));
        assert!(delivered["MOVIE.STR"] == disc.movie_user_data);
        assert!(delivered["MOVIE.STR:xa"] == disc.movie_sectors);
        assert!(bench.files("packages/d/data/files").values().eq(delivered.values()));

        let listed = by_path(bench.run("ls --json d.bin").exits(0).lines());
        assert_eq!(listed["MOVIE.STR"]["size"], disc.movie_user_data.len());
        assert_eq!(listed["MOVIE.STR"]["attributes"]["sector_form"], "2");
        assert_eq!(listed["MOVIE.STR:xa"]["size"], disc.movie_sectors.len());
    }
}

#[test]
fn a_file_that_ends_inside_a_form_2_sector_gets_all_of_it() {
    let disc = xa_disc(MOVIE_SECTORS * SECTOR - 1000, |_| true);
    let bench = Bench::with("d.bin", &disc.raw);
    assert!(bench.cat("d.bin MOVIE.STR") == disc.movie_user_data);
    assert!(bench.cat("d.bin MOVIE.STR:xa") == disc.movie_sectors);
}

#[test]
fn a_bad_sector_damages_both_forms_of_the_file() {
    let mut raw = xa_disc(MOVIE_SECTORS * SECTOR, |_| true).raw;
    let in_last_sector = raw.len() - 100;
    raw[in_last_sector] ^= 1;
    let conditions = Bench::with("d.bin", raw).conditions("d.bin", 1);
    assert_eq!(conditions, ["A000.DAT: verified", "MOVIE.STR: damaged", "MOVIE.STR:xa: damaged"]);
}
