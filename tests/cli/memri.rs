//! MEMRI's queries.

use crate::check::{hurt, q2_sector, raw_disc};
use crate::health::{alerts, import};
use crate::support::Bench;

/// Sends the queries on standard input, and checks how each response starts.
#[track_caller]
fn converse(bench: &Bench, exchanges: &[(&str, &str)]) {
    bench.write(
        "queries",
        exchanges.iter().map(|(query, _)| format!("{query}\r\n")).collect::<String>(),
    );
    let has_error = exchanges.iter().any(|(_, response)| response.starts_with("ERROR"));
    let responses =
        bench.try_shell("$UNSPOOL health memri <queries").exits(has_error.into()).stdout();
    assert_eq!(responses.lines().count(), exchanges.len());
    for ((query, expected), response) in exchanges.iter().zip(responses.lines()) {
        assert!(
            response == *expected || *expected == "ERROR" && response.starts_with("ERROR "),
            "{query}: {response}"
        );
    }
}

fn three_volumes() -> Bench {
    let bench = Bench::with(
        "log",
        "disc,date,BLER max,BLER mean\nAA23,1998-01-01,5,1.5\nTHX-1138,1998-01-01,444,67\nREFERENCE TAPE,1998-01-01,3,1\n",
    );
    bench.run("health import log").exits(1);
    bench
}

#[test]
fn containers_types_and_hex_are_as_the_paper_has_them() {
    converse(
        &three_volumes(),
        &[
            ("/MEMRI/VOLUMES", "{AA23 \"REFERENCE TAPE\" THX-1138}"),
            ("/MEMRI/VOLUMES.DATA_TYPE", "CONTAINER"),
            (
                "/MEMRI/VOLUMES/THX-1138",
                "{PARAMETERS EVENTS READINGS ACCUMULATORS RECOMMENDATIONS}",
            ),
            (
                "/MEMRI/VOLUMES/\"REFERENCE TAPE\"/PARAMETERS",
                "{CASETYPE MANUFACTURER MEDIA TEST_INTERVAL_DAYS}",
            ),
            ("/memri/volumes/reference tape/parameters/media/", "{TYPE MEMRI_STORAGE_LOCATION}"),
            ("/MEMRI/VOLUMES/THX-1138/READINGS/1/BLER/MAX", "444"),
            ("/MEMRI/VOLUMES/THX-1138/READINGS/1/BLER/MAX.AS_HEX", "0x1BC"),
            ("/MEMRI/VOLUMES/THX-1138/READINGS/1/BLER/MAX.DATA_TYPE", "INTEGER"),
            ("/MEMRI/VOLUMES/AA23/READINGS/1/BLER/MEAN.DATA_TYPE", "STRING"),
            ("/MEMRI/VOLUMES/THX-1138/EVENTS/1/DESCRIPTION", "Read by csv: migrate"),
            ("/MEMRI/VOLUMES/THX-1138/RECOMMENDATIONS/ACTION", "REPLACE"),
            (
                "/MEMRI/VOLUMES/THX-1138/RECOMMENDATIONS/REASONING/1",
                "BLER max is 444, above the limit of 220",
            ),
            ("/MEMRI/VOLUMES/NONE", "ERROR"),
            ("/MEMRI/VOLUMES.AS_HEX", "ERROR"),
            ("what?", "ERROR"),
            ("/MEMRI/VOLUMES/AA23/RECOMMENDATIONS/ACTION", "KEEP"),
        ],
    );
}

#[test]
fn values_are_set_and_kept_but_records_cannot_be() {
    let bench = three_volumes();
    converse(
        &bench,
        &[
            (
                "/MEMRI/VOLUMES/AA23/PARAMETERS/MANUFACTURER=Taiyo \\\\ \\x1b[0m é",
                "Taiyo \\\\ \\x1B[0m \\xC3\\xA9",
            ),
            ("/MEMRI/VOLUMES/AA23/PARAMETERS/TEST_INTERVAL_DAYS=0x1F", "31"),
            ("/MEMRI/VOLUMES/AA23/PARAMETERS/TEST_INTERVAL_DAYS=4294967296", "ERROR"),
            ("/MEMRI/VOLUMES/AA23/PARAMETERS=1", "ERROR"),
            ("/MEMRI/VOLUMES/AA23/READINGS/1/BLER/MAX=0", "ERROR"),
        ],
    );
    let asked = "health memri /MEMRI/VOLUMES/AA23/RECOMMENDATIONS/NEXT_TEST /MEMRI/VOLUMES/THX-1138/PARAMETERS/MANUFACTURER";
    assert_eq!(bench.run(asked).exits(0).stdout(), "1998-02-01\nUNKNOWN\n");
}

#[test]
fn attention_is_raised_by_bad_news_until_it_is_cleared() {
    let bench = three_volumes();
    converse(
        &bench,
        &[
            ("/MEMRI/ATTENTION", "1"),
            ("/MEMRI/ATTENTION_VOLUMES", "{THX-1138}"),
            ("/MEMRI/ATTENTION=0", "0"),
            ("/MEMRI/ATTENTION", "0"),
        ],
    );
    import(&bench, &alerts(&["Nearing media life"]), "--medium AA23");
    converse(
        &bench,
        &[
            ("/MEMRI/ATTENTION_VOLUMES", "{AA23}"),
            ("/MEMRI/ATTENTION_LEVEL=2", "2"),
            ("/MEMRI/ATTENTION", "0"),
            ("/MEMRI/ATTENTION=1", "ERROR"),
        ],
    );
}

#[test]
fn a_check_gives_the_measures_of_ms59() {
    let bench = Bench::with("d.bin", hurt(&hurt(&raw_disc(), q2_sector(), 100..130), 20, 500..510));
    bench.run("check d.bin --medium D").exits(1);
    converse(
        &bench,
        &[
            ("/MEMRI/VOLUMES/D/ACCUMULATORS/BAD_SECTORS", "2"),
            ("/MEMRI/VOLUMES/D/ACCUMULATORS/BYTES_IN_ERROR", "40"),
            ("/MEMRI/VOLUMES/D/ACCUMULATORS/MAX_BYTES_IN_ERROR_PER_SECTOR", "30"),
            ("/MEMRI/VOLUMES/D/ACCUMULATORS/MAX_BYTES_IN_ERROR_PER_CODEWORD", "1"),
            ("/MEMRI/VOLUMES/D/ACCUMULATORS/MAX_DEFECT_LENGTH", "30"),
            ("/MEMRI/VOLUMES/D/RECOMMENDATIONS/VERDICT", "MIGRATE"),
        ],
    );
}
