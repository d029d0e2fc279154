//! The `unspool` command. It uses only the public API of the library, like any other program.

mod cli;

use std::process::ExitCode;

fn main() -> ExitCode {
    unspool::silence_caught_panics();
    cli::run().into()
}
