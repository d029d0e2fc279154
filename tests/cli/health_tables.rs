//! CSV from any tester, as people save it.

use serde_json::{Value, json};

use crate::support::{Bench, strings};

#[track_caller]
fn readings(table: impl AsRef<[u8]>) -> Vec<Value> {
    let run = Bench::with("t.csv", table).run("health import --json t.csv");
    assert_eq!(run.stderr(), "");
    run.lines()
}

/// The figures are from "Monitoring the Life Expectancy of Compact Discs". It says which jitters
/// were out of specification, and gives no values for them.
#[test]
fn the_six_discs_of_the_library_of_congress_are_flagged_for_the_papers_reasons() {
    let discs = readings(
        "Disc number,BLER (max.),Location time,BLER (av.),E32,Location time,Total playing time,Pit jitter,Land jitter
18,444,55' 43'',67,3,55' 54'',56' 07'',,
57,41,43' 20'',,1,42' 52'',49' 40'',40,30
59,1737,00' 04'',65,20,00' 07'',63' 52'',,
64,127,25' 04'',,317,25' 04'',64' 52'',40,40
80,228,50' 32'',4,409,50' 32'',73' 10'',,
93,2304,41' 11'',1837,4,26' 11'',72' 47'',,
1,12,10' 00'',3,0,,60' 00'',25,25",
    );
    let flags = |disc: &Value| {
        let flag = |excess: &Value| {
            format!("{} {} {}", excess["metric"], excess["of"], excess["places"][0]["time"])
                .replace('"', "")
        };
        disc["out_of_spec"]
            .as_array()
            .unwrap()
            .iter()
            .map(flag)
            .collect::<Vec<_>>()
            .join(", ")
            .replace(" null", "")
    };
    assert_eq!(
        discs.iter().map(flags).collect::<Vec<_>>(),
        [
            "BLER max 55:43, E32 any 55:54",
            "E32 any 42:52, JITTER_PIT max",
            "BLER max 00:04, E32 any 00:07",
            "E32 any 25:04, JITTER_PIT max, JITTER_LAND max",
            "BLER max 50:32, E32 any 50:32",
            "BLER max 41:11, BLER mean, E32 any 26:11",
            "",
        ]
    );
    assert_eq!(strings(&discs.into(), "verdict").join(" "), "migrate ".repeat(6) + "good");
}

const CLEAN: &str = "disc,date,BLER max,BLER mean,E32,reflectivity\nCafé 1,1998-02-13,1737,6.5,0,70.5\nB,1998-03-01,12,3,,60\n";

#[test]
fn variants_read_like_the_clean_table() {
    let utf16 = |text: String| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let german = CLEAN.replace(',', ";").replace('.', ",");
    let texts = [
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")),
        format!("Disc tests, spring\n\n,,,\n{CLEAN},,,,,\n\n"),
        format!("sep=;\n{german}"),
        format!(
            "```csv\n{}Total,,1749,9.5,0,130.5\n```\n",
            CLEAN.replacen('\n', "\n,,errors/s,1/s,,(%)\n", 1)
        ),
        german
            .replace("1737", "1.737")
            .replace("1998-02-13", "13.02.1998")
            .replace("1998-03-01", "01.03.1998"),
        CLEAN
            .replace("1737", "\"1,737\"")
            .replace("1998-02-13", "2/13/1998")
            .replace("1998-03-01", "3/1/1998"),
        CLEAN
            .replace("1998-02-13", "13 Feb 1998")
            .replace("1998-03-01", "1998/03/01")
            .replace(",,", ",n/a,"),
        CLEAN.replace(',', " , ").replace("70.5", "70.5 %").replace("60", "0.6"),
        CLEAN.replace(
            "disc,date,BLER max,BLER mean,E32,reflectivity",
            "ID,Test date,bler_peak,Avg. BLER,e32,REF (%)",
        ),
    ];
    let clean = readings(CLEAN);
    assert_eq!(
        json!([
            clean[0]["metrics"]["BLER"]["max"],
            clean[1]["metrics"]["E32"],
            clean[1]["verdict"]
        ]),
        json!([1737, null, "watch"])
    );
    for table in texts
        .map(String::into_bytes)
        .into_iter()
        .chain([utf16(format!("\u{feff}{}", CLEAN.replace(',', "\t")))])
    {
        assert_eq!(readings(&table), clean, "{}", String::from_utf8_lossy(&table));
    }
}

#[test]
fn a_code_page_is_given_or_else_guessed_aloud() {
    let bench = Bench::with("t.csv", b"disc,BLER\nCaf\xE9,5\n");
    bench.run("health import t.csv").exits(0).says("Café: good").says("give --encoding");
    bench.run("health import t.csv --encoding cp1251").exits(0).says("Cafй: good");
}

#[test]
fn what_is_wrong_or_ambiguous_is_named_and_nothing_is_stored() {
    for (table, said) in [
        (
            CLEAN.replace(",12,", ",twelve,"),
            "line 3: malformed: \"twelve\", under \"BLER max\", is not a number",
        ),
        (
            CLEAN.replace("1998-02-13", "02/03/1998"),
            "line 2: malformed: \"02/03/1998\", under \"date\", may start with the day",
        ),
        (
            "disc;BLER mean\n\na;1.837\n".to_owned(),
            "line 3: malformed: \"1.837\", under \"BLER mean\", may have a decimal mark",
        ),
        (CLEAN.replace("6.5", "6,5"), "line 2: malformed: this row has more than"),
        (CLEAN.replace("\nB,", "\n,"), "line 3: malformed: this row does not name its medium"),
        (
            CLEAN.replace("BLER mean", "BLER peak"),
            "line 1: malformed: \"BLER peak\" is a second column",
        ),
    ] {
        let bench = Bench::with("t.csv", table);
        bench.run("health import t.csv").exits(3).says(&format!("t.csv: {said}"));
        assert_eq!(bench.run("health show").exits(0).stdout(), "");
    }
}

#[test]
fn one_disc_can_be_picked_and_unknown_columns_are_named() {
    let bench = Bench::with("t.csv", CLEAN.replace("reflectivity", "colour"));
    bench.run("health import t.csv --medium b").exits(0).says("left out: \"colour\"");
    bench.run("health import t.csv --medium c").exits(2).says("several media");
}

#[test]
fn the_seconds_of_several_discs_may_share_a_table() {
    let discs = readings(
        "disc,time,E11,E21,E31\na,0:00:01,1,2,3\n,0:00:02,4,5,6\nb,0:00:01,7,0,0\nb,0:00:02,1,0,0\n",
    );
    let peak = |disc: &Value| {
        json!([disc["medium"], disc["metrics"]["BLER"]["max"], disc["metrics"]["BLER"]["max_at"]])
    };
    assert_eq!(discs.iter().map(peak).collect::<Value>(), json!([["a", 15, 150], ["b", 7, 75]]));
}
