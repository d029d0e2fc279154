//! What every command works with: its two outputs, the global options, and the catalog.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::Serialize;
use unspool::health::{Health, Profile};
use unspool::text::escape_json_for_terminal;
use unspool::{Catalog, Collection};

use super::console::Console;
use super::exit::{ExitStatus, UsageError};
use super::format::write_line;
use super::stdout::Stdout;

/// The state that is passed to every command.
pub struct Context {
    /// Standard error, for progress and messages.
    pub console: Console,
    /// Standard output, for results.
    pub out: Stdout,
    /// The value of `--catalog`.
    pub catalog: Option<PathBuf>,
    /// Whether `--json` was given.
    pub json: bool,
}

impl Context {
    /// Returns the path that `--catalog` gives, or else the default one.
    pub fn catalog_path(&self) -> unspool::Result<PathBuf> {
        match &self.catalog {
            Some(path) => Ok(path.clone()),
            None => Catalog::default_path(),
        }
    }

    /// Opens the catalog, and creates it if there is none.
    pub fn open_catalog(&self) -> unspool::Result<Catalog> {
        Catalog::open(self.catalog_path()?)
    }

    /// Opens the catalog for work on readings. `profile_path` is as for [`read_profile`].
    pub fn open_health(&self, profile_path: Option<&Path>) -> unspool::Result<Health> {
        let profile = read_profile(profile_path)?;
        Ok(Health::new(self.open_catalog()?, profile))
    }

    /// Opens the catalog for planning. `profile_path` is as for [`read_profile`].
    pub fn open_collection(&self, profile_path: Option<&Path>) -> unspool::Result<Collection> {
        let profile = read_profile(profile_path)?;
        Ok(Collection::new(self.open_catalog()?, profile))
    }

    /// Fails if `output`, which a command is about to replace, is the catalog's own file.
    pub fn ensure_not_catalog(&self, output: &Path) -> Result<(), UsageError> {
        if let Ok(real_output) = output.canonicalize()
            && let Ok(catalog) = self.catalog_path()
            && let Ok(real_catalog) = catalog.canonicalize()
            && real_output == real_catalog
        {
            return Err(UsageError::about_file(output, "it is the catalog itself"));
        }
        Ok(())
    }

    /// Prints a value as one line of JSON.
    pub fn print_json(&mut self, value: &impl Serialize) -> anyhow::Result<()> {
        let json = serde_json::to_string(value)?;
        writeln!(self.out, "{}", escape_json_for_terminal(&json))?;
        Ok(())
    }

    /// Prints the result of some work: `value` with `--json`, and otherwise `line`.
    pub fn print_result(&mut self, value: &impl Serialize, line: &str) -> anyhow::Result<()> {
        self.console.clear_progress();
        if self.json {
            return self.print_json(value);
        }
        write_line(&mut self.out, line)?;
        Ok(())
    }

    /// Prints an error after which the command goes on with its next source, and returns the status
    /// that the error calls for.
    pub fn report_error(&self, error: &unspool::Error) -> ExitStatus {
        self.console.error(error);
        ExitStatus::of_error(error)
    }
}

/// Reads the limits for grading from `path`, or else from `$UNSPOOL_PROFILE`. Without either, the
/// built-in limits apply.
pub fn read_profile(path: Option<&Path>) -> unspool::Result<Profile> {
    if let Some(path) = path {
        return Profile::read(path);
    }
    match path_from_environment("UNSPOOL_PROFILE") {
        Some(path) => Profile::read(path),
        None => Profile::built_in(),
    }
}

/// Returns the path in an environment variable. An empty variable counts as unset.
pub fn path_from_environment(name: &str) -> Option<PathBuf> {
    let value = std::env::var_os(name)?;
    if value.is_empty() { None } else { Some(PathBuf::from(value)) }
}
