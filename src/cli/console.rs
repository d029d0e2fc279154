//! Progress and messages, on standard error.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use unspool::{Event, Finding, Observer, Severity};
use unspool_core::text::is_unprintable;

/// How many findings of one code are shown for a medium, unless all are asked for.
const SHOWN_PER_CODE: usize = 10;

const BAR: &str =
    "{prefix:.bold} {msg} {wide_bar} {bytes}/{total_bytes} {bytes_per_sec} {eta} left";

pub(super) struct Console {
    /// It draws only on a terminal.
    bar: ProgressBar,
    is_verbose: bool,
}

impl Console {
    pub fn new(is_verbose: bool) -> Self {
        let style =
            ProgressStyle::with_template(BAR).unwrap_or_else(|_| ProgressStyle::default_bar());
        Self { bar: ProgressBar::hidden().with_style(style), is_verbose }
    }

    pub fn is_verbose(&self) -> bool {
        self.is_verbose
    }

    /// Shows progress from now on.
    pub fn show_progress(&self) {
        self.bar.set_draw_target(ProgressDrawTarget::stderr_with_hz(8));
    }

    /// Shows progress unless the results are going to the terminal too.
    pub fn show_progress_beside_output(&self) {
        if !io::IsTerminal::is_terminal(&io::stdout()) {
            self.show_progress();
        }
    }

    pub fn work_on(&self, source: &Path) {
        let name = source.file_name().unwrap_or(source.as_os_str()).to_string_lossy();
        self.bar.set_prefix(printable(&name).into_owned());
    }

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

    /// Takes the progress bar off the screen, until there is more progress.
    pub fn finish(&self) {
        self.bar.finish_and_clear();
    }

    pub fn say(&self, message: impl Display) {
        self.finish();
        // There is nowhere left to report a failure to.
        let _ = writeln!(io::stderr(), "{}", printable(&message.to_string()));
    }

    pub fn error(&self, error: &dyn Display) {
        self.say(format_args!("unspool: {error}"));
    }

    /// Shows the findings that matter, and the others that `is_of_interest` picks.
    pub fn findings(
        &self,
        source: &Path,
        findings: &[Finding],
        is_of_interest: impl Fn(&Finding) -> bool,
    ) {
        let wanted = findings.iter().filter(|finding| {
            self.is_verbose || finding.severity > Severity::Info || is_of_interest(finding)
        });
        let (shown, hidden) = self.abridge(wanted);
        shown.iter().for_each(|finding| self.say(format_args!("{}: {finding}", source.display())));
        if hidden > 0 {
            self.say(format_args!(
                "{}: {hidden} more findings; --verbose shows them",
                source.display()
            ));
        }
    }

    /// The first few findings of each code, and how many are left out.
    pub fn abridge<'f>(
        &self,
        findings: impl Iterator<Item = &'f Finding>,
    ) -> (Vec<&'f Finding>, usize) {
        let mut counts = HashMap::new();
        let (shown, hidden): (Vec<_>, Vec<_>) = findings.partition(|finding| {
            self.is_verbose
                || *counts.entry(finding.code).and_modify(|count| *count += 1).or_insert(1)
                    <= SHOWN_PER_CODE
        });
        (shown, hidden.len())
    }
}

fn escaping<'t>(text: &'t str, escape: impl Fn(char) -> String) -> Cow<'t, str> {
    if !text.contains(is_unprintable) {
        return text.into();
    }
    text.chars().map(|c| if is_unprintable(c) { escape(c) } else { c.to_string() }).collect()
}

/// Text from a medium, with whatever a terminal would act on spelled out.
pub(super) fn printable(text: &str) -> Cow<'_, str> {
    escaping(text, |c| c.escape_default().to_string())
}

/// JSON escapes only the first 32 control characters by itself.
pub(super) fn terminal_safe_json(json: &str) -> Cow<'_, str> {
    escaping(json, |c| format!("\\u{:04x}", u32::from(c)))
}
