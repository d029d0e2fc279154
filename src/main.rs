//! The `unspool` command.

mod cli;

use std::process::ExitCode;

fn main() -> ExitCode {
    let tell = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !unspool_formats::disc::is_panic_guarded() {
            tell(panic);
        }
    }));
    cli::Cli::from_arguments().map_or_else(|status| status, cli::Cli::run).into()
}
