//! What a record says beyond the fields of an entry is kept as attributes.

use serde_json::json;

use super::image::{
    ATTRIBUTE_LENGTH, File, SECTOR, SIZE, Tree, attribute, entry, files, plain_image,
    rock_ridge_announcement,
};
use crate::support::media::{both, iso_record};
use crate::support::{Bench, patch, sha256};

#[test]
fn extended_attributes_access_lists_and_unknown_entries_are_kept() {
    let access_list = [0x16, 0xAE, 1, 123, 0x34, 0x54, 0x64, 0x81, 0x17];
    let mut root_files = files("A", 1);
    root_files[0].system_use =
        [attribute(b"\x03author", b"Ada"), attribute(b"", &access_list), entry(b"AS", &[7])]
            .concat();
    let tree = Tree { root_files, root_system_use: rock_ridge_announcement(), ..Tree::default() };

    let listed = Bench::with("d.iso", plain_image(&tree)).ls("d.iso", 0);
    let expected = json!({
        "xattr.user.author": "Ada",
        "acl": "user::rw-,user:123:rw-,group::r--,mask::r--,other::r--",
        "default_acl": "user::rwx",
        "system_use": "4153050107",
    });
    assert_eq!(listed["A000.DAT"]["attributes"], expected);
}

#[test]
fn an_extended_attribute_record_is_kept_and_the_data_follows_it() {
    let mut extent = vec![0; SECTOR];
    patch(&mut extent, 0, &[5, 0, 0, 5, 6, 0, 0, 6]);
    patch(&mut extent, 78, &[1, 0, 80, 0, 0, 80]);
    extent[180] = 1;
    extent.extend(b"card");
    let file = File { name: "DECK.".into(), content: extent, system_use: Vec::new() };
    let mut image = plain_image(&Tree { root_files: vec![file], ..Tree::default() });
    let record = iso_record(&image, "DECK.;1");
    image[record + ATTRIBUTE_LENGTH] = 1;
    patch(&mut image, record + SIZE, &both(4));

    let listed = &Bench::with("d.iso", image).ls("d.iso", 0)["DECK"];
    assert_eq!(listed["sha256"], sha256("card"));
    assert_eq!(listed["attributes"]["iso.owner"], "5");
    assert_eq!(listed["attributes"]["iso.record_length"], "80");
}

#[test]
#[ignore = "needs xorriso"]
fn the_attributes_that_xorriso_records_are_kept() {
    let bench = Bench::with("f", "text");
    let long_value = "v".repeat(700);
    bench.shell(&format!(
        "xorriso -acl on -xattr on -outdev d.iso -map f /f -setfattr user.note {long_value} /f -- \
         -setfacl u::rw-,u:123:r--,g::r--,m::r--,o::--- /f -- 2>/dev/null"
    ));
    let attributes = &bench.ls("d.iso", 0)["f"]["attributes"];
    assert_eq!(attributes["xattr.user.note"], long_value);
    assert_eq!(attributes["acl"], "user::rw-,user:123:r--,group::r--,mask::r--,other::---");
}
