//! `unspool health memri`.

use std::io::{self, BufRead, Read, Write};

use serde::Serialize;
use unspool::ErrorKind;
use unspool::health::Health;

use crate::cli::{Context, Status};

const LONGEST_QUERY: u64 = 64 << 10;

/// Answer queries in the language of MEMRI from the catalog
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  unspool health memri /MEMRI/VOLUMES/CD-0042/RECOMMENDATIONS/ACTION"
)]
pub(super) struct Args {
    /// Queries [default: one a line from standard input, each answered with one line]
    #[arg(value_name = "QUERY")]
    queries: Vec<String>,
}

#[derive(Serialize)]
struct Exchange<'a> {
    query: &'a str,
    response: &'a str,
    ok: bool,
}

pub(super) fn run(args: Args, health: &Health, context: &mut Context) -> anyhow::Result<Status> {
    let mut status = Status::Well;
    let mut answer = |query: &str| {
        let (response, ok) = match health.memri(query) {
            Ok(response) => (response, true),
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::InvalidArgument) =>
            {
                (format!("ERROR {error}"), false)
            }
            Err(error) => return Err(error.into()),
        };
        status = if ok { status } else { Status::Flawed };
        if context.json {
            context.print_json(&Exchange { query, response: &response, ok })?
        } else {
            writeln!(context.out, "{response}")?
        }
        // The client waits for each response before it asks again.
        anyhow::Ok(context.out.flush()?)
    };
    args.queries.iter().try_for_each(|query| answer(query))?;
    if args.queries.is_empty() {
        let (mut input, mut line) =
            (unspool_core::text::utf8_reader(io::stdin().lock()), Vec::new());
        while input.by_ref().take(LONGEST_QUERY).read_until(b'\n', &mut line)? > 0 {
            anyhow::ensure!(
                (line.len() as u64) < LONGEST_QUERY,
                "standard input: a query may have {} KiB at most",
                LONGEST_QUERY >> 10
            );
            Some(String::from_utf8_lossy(&line).trim())
                .filter(|query| !query.is_empty())
                .map_or(Ok(()), &mut answer)?;
            line.clear();
        }
    }
    Ok(status)
}
