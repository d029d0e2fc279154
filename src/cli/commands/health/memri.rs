//! `unspool health memri` answers MEMRI queries, from its arguments or from standard input.

use std::io::{self, BufRead, Read, Write};

use serde::Serialize;
use unspool::ErrorKind;
use unspool::health::Health;
use unspool::text::utf8_reader;

use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;

/// The limit on a line of standard input, so that input without line ends cannot fill the memory.
const MAX_QUERY_BYTES: u64 = 64 << 10;

/// Answer queries in the language of MEMRI from the catalog
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  unspool health memri /MEMRI/VOLUMES/CD-0042/RECOMMENDATIONS/ACTION")]
pub struct Args {
    /// Queries [default: one a line from standard input, each answered with one line]
    #[arg(value_name = "QUERY")]
    queries: Vec<String>,
}

/// What `--json` prints for each query.
#[derive(Serialize)]
struct JsonLine<'a> {
    query: &'a str,
    response: &'a str,
    ok: bool,
}

pub fn run(args: Args, health: &Health, context: &mut Context) -> anyhow::Result<ExitStatus> {
    if args.queries.is_empty() {
        return answer_standard_input(health, context);
    }

    let mut status = ExitStatus::Success;
    for query in &args.queries {
        status.worsen(answer(query, health, context)?);
    }
    Ok(status)
}

/// Answers each line of standard input that is not blank.
fn answer_standard_input(health: &Health, context: &mut Context) -> anyhow::Result<ExitStatus> {
    let mut input = utf8_reader(io::stdin().lock());
    let mut status = ExitStatus::Success;
    loop {
        let mut line = Vec::new();
        let length = input.by_ref().take(MAX_QUERY_BYTES).read_until(b'\n', &mut line)?;
        if length == 0 {
            return Ok(status);
        }
        if length as u64 >= MAX_QUERY_BYTES {
            anyhow::bail!("standard input: a query may have {} KiB at most", MAX_QUERY_BYTES >> 10);
        }

        let text = String::from_utf8_lossy(&line);
        let query = text.trim();
        if !query.is_empty() {
            status.worsen(answer(query, health, context)?);
        }
    }
}

/// Prints the response to one query. A bad query gets an `ERROR` response, and the command goes on.
fn answer(query: &str, health: &Health, context: &mut Context) -> anyhow::Result<ExitStatus> {
    let result = health.memri(query);
    let ok = result.is_ok();
    let response = match result {
        Ok(response) => response,
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::InvalidArgument) => {
            format!("ERROR {error}")
        }
        Err(error) => return Err(error.into()),
    };

    if context.json {
        context.print_json(&JsonLine { query, response: &response, ok })?;
    } else {
        writeln!(context.out, "{response}")?;
    }
    // The client waits for each response before it sends the next query.
    context.out.flush()?;
    Ok(ExitStatus::problems_if(!ok))
}
