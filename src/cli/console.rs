//! The progress bar and the messages on standard error.

use std::collections::HashMap;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use unspool::text::escape_for_terminal;
use unspool::{Code, Event, Finding, Observer, Severity};

use super::stdout;

/// How many findings of one code are shown for a medium without `--verbose`.
const MAX_FINDINGS_PER_CODE: usize = 10;

const BAR_TEMPLATE: &str =
    "{prefix:.bold} {msg} {wide_bar} {bytes}/{total_bytes} {bytes_per_sec} {eta} left";

const REDRAWS_PER_SECOND: u8 = 8;

/// Standard error. All that is written through it is escaped for the terminal.
pub struct Console {
    /// The bar is hidden until a command asks for it, and is only ever drawn on a terminal.
    bar: ProgressBar,
    is_verbose: bool,
}

/// A list of findings that has been cut down to a readable length.
pub struct AbridgedFindings<'a> {
    pub shown: Vec<&'a Finding>,
    /// How many findings were left out.
    pub omitted: usize,
}

impl Console {
    pub fn new(is_verbose: bool) -> Self {
        let style = ProgressStyle::with_template(BAR_TEMPLATE)
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self { bar: ProgressBar::hidden().with_style(style), is_verbose }
    }

    /// Returns whether `--verbose` was given.
    pub fn is_verbose(&self) -> bool {
        self.is_verbose
    }

    /// Returns how many rows of a long list to show: `usual`, or all of them with `--verbose`.
    pub fn row_limit(&self, usual: usize) -> usize {
        if self.is_verbose { usize::MAX } else { usual }
    }

    /// Shows the progress bar from now on.
    pub fn show_progress(&self) {
        self.bar.set_draw_target(ProgressDrawTarget::stderr_with_hz(REDRAWS_PER_SECOND));
    }

    /// Shows the progress bar unless it would mix with the command's output on the terminal.
    pub fn show_progress_if_redirected(&self) {
        if !stdout::is_terminal() {
            self.show_progress();
        }
    }

    /// Labels the progress bar with the file name of `source`.
    pub fn label_progress(&self, source: &Path) {
        let name = source.file_name().unwrap_or(source.as_os_str()).to_string_lossy();
        self.bar.set_prefix(escape_for_terminal(&name).into_owned());
    }

    /// Takes the progress bar off the screen, until there is more progress.
    pub fn clear_progress(&self) {
        self.bar.finish_and_clear();
    }

    /// Returns an observer through which the library moves the progress bar.
    pub fn observer(&self) -> Observer {
        let bar = self.bar.clone();
        Observer::new(move |event| match event {
            Event::Stage { stage, bytes, .. } => {
                bar.reset();
                bar.set_length(bytes.unwrap_or(0));
                bar.set_message(stage.as_str());
            }
            Event::Progress(bytes) => bar.inc(bytes),
            _ => {}
        })
    }

    /// Prints one line.
    pub fn message(&self, message: impl Display) {
        self.clear_progress();
        // If this fails, there is nowhere left to report it.
        let _ = writeln!(io::stderr(), "{}", escape_for_terminal(&message.to_string()));
    }

    /// Prints one line that starts with the path of the source that it is about.
    pub fn message_about(&self, source: &Path, message: impl Display) {
        self.message(format_args!("{}: {message}", source.display()));
    }

    /// Prints an error, after the name of the program.
    pub fn error(&self, error: impl Display) {
        self.message(format_args!("unspool: {error}"));
    }

    /// Prints the warnings and errors among the findings, or all findings with `--verbose`.
    pub fn findings(&self, source: &Path, findings: &[Finding]) {
        self.findings_including(source, findings, &[]);
    }

    /// Prints findings as [`Self::findings`] does, and also those with one of `info_codes`.
    pub fn findings_including(&self, source: &Path, findings: &[Finding], info_codes: &[Code]) {
        let wanted = findings.iter().filter(|finding| {
            self.is_verbose
                || finding.severity > Severity::Info
                || info_codes.contains(&finding.code)
        });
        let AbridgedFindings { shown, omitted } = self.abridge(wanted);

        for finding in shown {
            self.message_about(source, finding);
        }
        if omitted > 0 {
            self.message_about(source, format!("{omitted} more findings; --verbose shows them"));
        }
    }

    /// Keeps the first few findings of each code, or all findings with `--verbose`.
    pub fn abridge<'a>(
        &self,
        findings: impl IntoIterator<Item = &'a Finding>,
    ) -> AbridgedFindings<'a> {
        let limit = self.row_limit(MAX_FINDINGS_PER_CODE);
        let mut counts: HashMap<Code, usize> = HashMap::new();
        let mut abridged = AbridgedFindings { shown: Vec::new(), omitted: 0 };
        for finding in findings {
            let count = counts.entry(finding.code).or_default();
            *count += 1;
            if *count <= limit {
                abridged.shown.push(finding);
            } else {
                abridged.omitted += 1;
            }
        }
        abridged
    }
}
