//! Writing ISO 9660 and UDF.

use crate::support::{Bench, noise};

const FORMATS: [&str; 3] = ["iso9660", "udf", "udf-vat"];

/// Compares the names, kinds, modes, times and contents in two folders.
const SAME: &str = "
    describe() { (cd $1; find . -mindepth 1 ! -type l -printf '%p %y %m %Ts\\n' | sort); }
    same() { diff -r --no-dereference $1 $2; diff <(describe $1) <(describe $2); }";

/// `in` has what is hard to write. `more` replaces one of its files and adds one.
fn folders() -> Bench {
    let bench = Bench::with("in/changed", "old");
    bench.write("in/1/2/3/4/5/6/7/8/9/10/deep", noise(1, 5000));
    bench.write("in/empty", "");
    for name in
        ["Marées; 日本語.text", "same name.txt", "SAME NAME.TXT", "same_name.txt", &"n".repeat(200)]
    {
        bench.write(&format!("in/names/{name}"), name);
    }
    (0..300).for_each(|number| {
        bench.write(&format!("in/many/file number {number}"), number.to_string())
    });
    bench.write("more/changed", "newer");
    bench.write("more/added", "added");
    bench.shell(
        "ln in/empty in/hard; ln -s ../names/./SAME in/1/link; chmod 750 in/1 in/changed
         find in more -exec touch -h -d '1999-01-02 03:04:05' {} +; cp -a in both; cp -a more/* both",
    );
    bench
}

#[test]
fn what_is_written_reads_back_the_same_with_nothing_unaccounted_for() {
    let bench = folders();
    for (format, extension) in
        FORMATS.into_iter().flat_map(|format| [(format, "iso"), (format, "cue")])
    {
        let image = format!("{format}.{extension}");
        bench.run(&format!("write in --format {format} --to {image} --label HARBOUR")).exits(0);
        bench.shell(&format!("{SAME}; rm -rf out; $UNSPOOL extract {image} --to out; same in out"));
        assert_eq!(bench.info(&image)["views"][0]["label"], "HARBOUR");
        assert_eq!(bench.codes(&image), [""; 0], "{image}");
    }
}

#[test]
fn appending_changes_no_sector_and_keeps_the_earlier_state() {
    let bench = folders();
    for (format, first) in
        FORMATS.into_iter().zip(["session1-rock-ridge", "session1-udf", "generation1"])
    {
        for (image, data) in [("d.iso", "d.iso"), ("r.cue", "r.bin")] {
            bench.shell(&format!(
                "{SAME}; rm -rf d.iso r.* new old
                 $UNSPOOL write in --format {format} --to {image}; cp {data} before
                 $UNSPOOL write more --format {format} --to {image} --append; cmp -n $(wc -c <before) before {data}
                 $UNSPOOL extract {image} --to new; same both new
                 $UNSPOOL extract {image} --view {first} --to old; same in old"
            ));
            assert!(bench.read(data).len() > bench.read("before").len());
        }
    }
}

#[test]
fn the_same_input_and_epoch_give_the_same_bytes() {
    let bench = folders();
    for format in FORMATS {
        bench.shell(&format!(
            "export SOURCE_DATE_EPOCH=946684800; rm -rf *.iso copy; mkdir copy; cp -a in copy
             TZ=XXX-14 $UNSPOOL write in --format {format} --to a.iso
             TZ=YYY11 $UNSPOOL write copy/in --format {format} --to b.iso; cmp a.iso b.iso"
        ));
    }
}

#[test]
fn a_refusal_leaves_the_target_as_it_was() {
    let bench = folders();
    bench.run("write in --format udf --to small.iso --capacity 500k").exits(3).says("has room for");
    bench.run("write in --format iso9660 --to absent.iso --append").exits(3);
    assert_eq!(bench.names(""), ["both", "in", "more"]);
    bench.run("write more --format iso9660 --to d.iso").exits(0);
    let before = bench.read("d.iso");
    bench.run("write in --format iso9660 --to d.iso").exits(3).says("exists");
    bench.run("write in --format udf-vat --to d.iso --append").exits(2);
    assert!(bench.read("d.iso") == before);
}

#[test]
#[ignore = "needs xorriso, 7z, udfinfo and bchunk"]
fn independent_tools_accept_what_is_written() {
    folders().shell(&format!(
        "{SAME}; export LC_ALL=C.UTF-8
         $UNSPOOL write in --format iso9660 --to d.iso
         xorriso -abort_on WARNING -return_with WARNING 32 -osirrox on -indev d.iso -extract / first; same in first
         7z x -oseven d.iso; diff -r in/many seven/many
         $UNSPOOL write more --format iso9660 --to d.iso --append
         start=$($UNSPOOL info --json d.iso | grep -oP '\"number\":2,\"start\":\\K[0-9]+')
         xorriso -osirrox on -load sbsector $start -indev d.iso -extract / second; same both second

         export SOURCE_DATE_EPOCH=1; $UNSPOOL write in --format iso9660 --to plain.iso
         $UNSPOOL write in --format iso9660 --to raw.cue; bchunk raw.bin raw.cue split; cmp split01.iso plain.iso

         rm in/1/link # 7-Zip opens no UDF that has a symbolic link or a virtual partition.
         for format in udf udf-vat; do
             $UNSPOOL write in --format $format --to $format.iso --label Marée
             udfinfo --utf8 $format.iso >facts 2>warnings; diff warnings /dev/null
             grep -x label=Marée facts; grep -x integrity=closed facts; grep -x numfiles=309 facts
         done
         7z x -oudf udf.iso; diff -r in udf"
    ));
}

#[test]
#[ignore = "needs 7z, bsdtar and 9 GB of disk"]
fn a_file_over_4_gib_is_written_whole() {
    Bench::new().shell(
        "mkdir in; echo start >in/large; truncate -s 4100M in/large; echo end >>in/large
         $UNSPOOL write in --format iso9660 --to d.iso; bsdtar -xOf d.iso large | cmp - in/large
         $UNSPOOL cat d.iso large | cmp - in/large; rm d.iso
         $UNSPOOL write in --format udf --to d.iso; 7z x -so d.iso large | cmp - in/large",
    );
}

#[test]
#[ignore = "needs ../shared"]
fn raw_sectors_have_the_codes_that_a_real_disc_has() {
    Bench::new().shell(
        "real=$SHARED/corpus/optical/cue-mode1; $UNSPOOL convert $real/isofs-m1.cue --to d.iso
         $UNSPOOL convert d.iso --to raw.cue; cmp raw.bin $real/ISOFS-M1.BIN",
    );
}

#[test]
#[ignore = "needs ../shared/tools/drive-rig"]
fn the_linux_kernel_mounts_what_is_written_and_sees_the_same_files() {
    let bench = folders();
    bench.write("compare", format!("{SAME}; same $1 mounted"));
    for (format, expected) in FORMATS.into_iter().zip(["in", "in", "both"]) {
        bench.run(&format!("write in --format {format} --to {format}.iso")).exits(0);
        if expected == "both" {
            bench.run(&format!("write more --format {format} --to {format}.iso --append")).exits(0);
        }
        let driver = format.trim_end_matches("-vat");
        bench.shell(&format!(
            "mkdir -p mounted; $SHARED/tools/drive-rig --cd {format}.iso -- \\
                 sh -ec 'mount -t {driver} -o ro,iocharset=utf8 /dev/sr0 mounted; bash -e compare {expected}'"
        ));
    }
}
