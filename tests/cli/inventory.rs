//! The inventory spreadsheet, and changing and exporting records.

use serde_json::{Value, json};

use crate::support::{Bench, strings};

const CLEAN: &str =
    "id,type,written,location\nA00001L4,LTO-4,2009-03-14,Vault 1\nCafé 7,CD-R,1998-02-01,Shelf B\n";

fn records(bench: &Bench) -> Value {
    let record = |medium: &Value| {
        json!([medium["id"], medium["type"], medium["written"], medium["place"], medium["notes"]])
    };
    bench.run("catalog list --json").lines().iter().map(record).collect()
}

fn imported(table: impl AsRef<[u8]>) -> Bench {
    let bench = Bench::with("list.csv", table);
    bench.run("catalog import list.csv").exits(0);
    bench
}

#[test]
fn variants_read_like_the_clean_inventory() {
    let clean = json!([
        ["A00001L4", "LTO-4", "2009-03-14", "Vault 1", null],
        ["Café 7", "CD-R", "1998-02-01", "Shelf B", null]
    ]);
    let texts = [
        format!("\u{feff}Our tapes\r\n\r\n{},,,\r\n", CLEAN.replace('\n', "\r\n")),
        CLEAN
            .replace(',', ";")
            .replace("2009-03-14", "14.03.2009")
            .replace("1998-02-01", "1.2.1998"),
        CLEAN
            .replace("2009-03-14", "3/14/2009")
            .replace("1998-02-01", "2/1/1998")
            .replace("CD-R", "cdr"),
        CLEAN.replace("id,type,written,location", "Tape ID, Media Type ,DATE_WRITTEN,Shelf"),
        CLEAN.replace("LTO-4", "LTO 4"),
        CLEAN.replace("LTO-4", "Ultrium4"),
        CLEAN.replace("LTO-4", ""),
    ];
    let utf16 = format!("\u{feff}{}", CLEAN.replace(',', "\t"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for table in texts.map(String::into_bytes).into_iter().chain([
        CLEAN.into(),
        utf16,
        CLEAN.chars().map(|c| c as u8).collect(),
    ]) {
        assert_eq!(records(&imported(&table)), clean, "{}", String::from_utf8_lossy(&table));
    }
}

#[test]
fn partial_dates_unknown_types_and_other_columns_are_kept() {
    let bench = imported(
        "barcode,format,year,donor,status\nb00002lv,,1998,Smith,\nX1,Wire,Feb 1951,,rusty\n",
    );
    assert_eq!(
        records(&bench),
        json!([
            ["X1", "Wire", "1951-02", null, "status: rusty"],
            ["b00002lv", "LTO-5", "1998", null, "donor: Smith"]
        ])
    );
}

#[test]
fn bad_rows_are_named_by_line_and_nothing_is_imported() {
    for (rows, said) in [
        ("x,CD-R,last spring,\n", "line 4: malformed: \"last spring\", under \"written\""),
        (",CD-R,,\n", "line 4: malformed: this row has no id"),
        ("café 7,,,\n", "is on line 3 too"),
        ("A00002L5,LTO-4,,\n", "barcode is that of an LTO-5"),
        ("x,LTO-44,,\ny,,02/03/2001,\n", "2 rows are bad. line 4: \"LTO-44\""),
    ] {
        let bench = Bench::with("list.csv", format!("{CLEAN}{rows}"));
        bench.run("catalog import list.csv").exits(3).says("list.csv: ").says(said);
        assert_eq!(records(&bench), json!([]));
    }
}

#[test]
fn records_are_updated_edited_and_retired_and_the_log_has_it_all() {
    let bench = imported(CLEAN);
    bench.write("list.csv", "id,location\na00001l4,Vault 2\nCafé 7,\nnew,\n");
    bench.run("catalog import list.csv").exits(0).says("1 media added, 1 updated, 1 unchanged");
    bench.run("catalog edit A00001L4 value=high written=").exits(0);
    bench.run("catalog edit A00001L4 value=low written=soon").exits(2).says("not a date");
    bench.run("catalog retire A00001L4").exits(0);
    let medium = bench.run("catalog show --json A00001L4").json();
    assert_eq!(
        json!([medium["place"], medium["value"], medium["written"], medium["state"]]),
        json!(["Vault 2", "high", null, "retired"])
    );
    let log = bench.run("catalog log --json A00001L4").lines().into();
    assert_eq!(strings(&log, "kind"), ["listed", "edited", "edited", "edited", "edited"]);
    assert_eq!(strings(&log, "detail")[2], "place: \"Vault 1\" to \"Vault 2\"");
}

#[test]
fn a_later_image_attaches_by_its_name_its_label_or_on_request() {
    let bench = imported("id,barcode\nhome,\nbox 3,PAY001L4\nmystery,\n");
    bench.shell("$UNSPOOL migrate $SHELF/home.tar.gz $SHELF/payroll.aws --to out; $UNSPOOL catalog add $SHELF/tides.tap --medium mystery");
    let media = bench.run("catalog list --json").lines().into();
    assert_eq!(strings(&media, "format"), ["ibm-sl", "tar", "ansi"]);
    bench
        .try_shell("$UNSPOOL catalog add $SHELF/scratch.aws --medium mystery")
        .exits(2)
        .says("other content");
}

#[test]
fn an_export_is_safe_in_a_spreadsheet_and_imports_as_it_was() {
    let bench = imported("id,notes\n=1+1,\"@SUM(A1), \"\"x\"\"\"\n<script>,-5\n");
    bench.run("catalog export --to all.csv").exits(0);
    assert!(bench.text("all.csv").contains("\r\n'=1+1,,,,,,,,,\"'@SUM(A1), \"\"x\"\"\","));
    assert_eq!(records(&imported(bench.read("all.csv"))), records(&bench));
    assert_eq!(
        strings(&bench.run("catalog export --format jsonl").lines().into(), "id"),
        ["<script>", "=1+1"]
    );
    bench.run("catalog export --to catalog.sqlite").exits(2).says("the catalog itself");
}
