//! Giving finished output its final name.
//!
//! A plain rename silently replaces whatever has the new name, and not every file system has a
//! rename that refuses to. [`Renamer`] tries three methods, the safest first.

use std::path::{Path, PathBuf};
use std::{fs, io};

use cap_std::fs::Dir;

use crate::{Error, ErrorKind, IoContext, Result};

/// Moves a finished file or folder to the first of `candidates` that is free, and returns that
/// path. Nothing is replaced, and nothing is synced.
///
/// This fails if all the candidates are taken, so a single candidate means "this name or none".
pub fn move_to_free_name(
    from: &Path,
    candidates: impl IntoIterator<Item = PathBuf>,
) -> Result<PathBuf> {
    let mut last_taken = from.to_owned();
    for candidate in candidates {
        let Err(error) = rename_no_replace(from, &candidate) else {
            return Ok(candidate);
        };
        // If another run's folder appears at the last moment, the error is "not empty" instead.
        let is_taken =
            error.kind() == io::ErrorKind::AlreadyExists || candidate.symlink_metadata().is_ok();
        if !is_taken {
            return Err(error).writing(candidate);
        }
        last_taken = candidate;
    }
    Err(already_exists(&last_taken))
}

/// Moves a finished file to `to`, and in the same step replaces any file that is there.
pub fn move_replacing(from: &Path, to: &Path) -> io::Result<()> {
    Rename::ByPath { from, to }.plain()
}

/// Returns the error for a target whose name is taken.
pub(super) fn already_exists(path: &Path) -> Error {
    Error::new(ErrorKind::Write, "it exists, and Unspool replaces nothing").in_file(path)
}

/// Renames one file or folder, or fails with `AlreadyExists` if `to` is taken.
pub(super) fn rename_no_replace(from: &Path, to: &Path) -> io::Result<()> {
    Renamer::default().rename(Rename::ByPath { from, to })
}

/// The ways to rename without replacing, in the order in which they are tried.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Method {
    /// Linux's `RENAME_NOREPLACE` flag. Network file systems do not have it.
    #[default]
    NoReplaceFlag,
    /// A hard link with the new name, which fails if that name is taken, and then the removal of
    /// the old name. This does not work for folders, or on file systems without hard links.
    LinkAndUnlink,
    /// A look at the new name, and then a plain rename. This works everywhere, but it does not
    /// notice a file that appears between the two steps.
    CheckAndRename,
}

/// Renames files and folders on one file system without ever replacing anything.
///
/// It remembers which method has worked, so that a long series of renames does not spend system
/// calls on methods that the file system lacks.
#[derive(Default)]
pub(super) struct Renamer {
    method: Method,
}

impl Renamer {
    /// Does the rename, or fails with `AlreadyExists` if the new name is taken.
    pub(super) fn rename(&mut self, rename: Rename<'_>) -> io::Result<()> {
        if self.method == Method::NoReplaceFlag
            && let Some(result) = rename.with_no_replace_flag()
        {
            return result;
        }

        if self.method != Method::CheckAndRename {
            match rename.link() {
                Ok(()) => {
                    self.method = Method::LinkAndUnlink;
                    // The file has its new name, even if the old one cannot be removed.
                    let _ = rename.remove_old_name();
                    return Ok(());
                }
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => return Err(error),
                Err(_) => {}
            }
        }

        if rename.is_new_name_taken() {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        rename.plain()?;
        self.method = Method::CheckAndRename;
        Ok(())
    }
}

/// An old name and a new name.
#[derive(Clone, Copy)]
pub(super) enum Rename<'a> {
    /// The names are ordinary paths.
    ByPath { from: &'a Path, to: &'a Path },
    /// Each name is relative to an open directory handle.
    InFolders { from_folder: &'a Dir, from: &'a str, to_folder: &'a Dir, to: &'a str },
}

impl Rename<'_> {
    /// Renames with `RENAME_NOREPLACE`. Returns `None` if the system does not have that flag.
    #[cfg(target_os = "linux")]
    fn with_no_replace_flag(self) -> Option<io::Result<()>> {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        use rustix::io::Errno;

        let result = match self {
            Self::ByPath { from, to } => renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE),
            Self::InFolders { from_folder, from, to_folder, to } => {
                renameat_with(from_folder, from, to_folder, to, RenameFlags::NOREPLACE)
            }
        };
        match result {
            Err(Errno::INVAL | Errno::NOSYS) => None,
            result => Some(result.map_err(io::Error::from)),
        }
    }

    /// Returns `None`, because the flag is used only on Linux.
    #[cfg(not(target_os = "linux"))]
    fn with_no_replace_flag(self) -> Option<io::Result<()>> {
        None
    }

    /// Adds the new name as a hard link.
    fn link(self) -> io::Result<()> {
        match self {
            // A few file systems can link a folder, but its old name could then not be removed.
            Self::ByPath { from, .. } if from.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
            Self::ByPath { from, to } => fs::hard_link(from, to),
            Self::InFolders { from_folder, from, to_folder, to } => {
                from_folder.hard_link(from, to_folder, to)
            }
        }
    }

    fn remove_old_name(self) -> io::Result<()> {
        match self {
            Self::ByPath { from, .. } => fs::remove_file(from),
            Self::InFolders { from_folder, from, .. } => from_folder.remove_file(from),
        }
    }

    /// Returns whether anything has the new name, even a dangling symbolic link.
    fn is_new_name_taken(self) -> bool {
        match self {
            Self::ByPath { to, .. } => to.symlink_metadata().is_ok(),
            Self::InFolders { to_folder, to, .. } => to_folder.symlink_metadata(to).is_ok(),
        }
    }

    /// Renames in the ordinary way, which replaces a file that has the new name.
    fn plain(self) -> io::Result<()> {
        match self {
            Self::ByPath { from, to } => fs::rename(from, to),
            Self::InFolders { from_folder, from, to_folder, to } => {
                from_folder.rename(from, to_folder, to)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const METHODS: [Method; 3] =
        [Method::NoReplaceFlag, Method::LinkAndUnlink, Method::CheckAndRename];

    #[test]
    fn no_method_replaces_a_file() {
        for method in METHODS {
            let temporary = tempfile::tempdir().unwrap();
            let folder =
                Dir::open_ambient_dir(temporary.path(), cap_std::ambient_authority()).unwrap();
            folder.write("hidden", "new").unwrap();
            folder.write("taken", "old").unwrap();
            let rename_to = |to| {
                let rename = Rename::InFolders {
                    from_folder: &folder,
                    from: "hidden",
                    to_folder: &folder,
                    to,
                };
                Renamer { method }.rename(rename)
            };

            assert_eq!(rename_to("taken").unwrap_err().kind(), io::ErrorKind::AlreadyExists);
            rename_to("free").unwrap();

            assert_eq!(folder.read_to_string("taken").unwrap(), "old");
            assert_eq!(folder.read_to_string("free").unwrap(), "new");
            assert!(!folder.exists("hidden"));
        }
    }

    #[test]
    fn every_method_moves_a_folder_but_not_over_an_empty_one() {
        for method in METHODS {
            let temporary = tempfile::tempdir().unwrap();
            let [from, taken, free] =
                ["hidden", "taken", "free"].map(|name| temporary.path().join(name));
            fs::create_dir(&from).unwrap();
            fs::create_dir(&taken).unwrap();
            let rename_to = |to| Renamer { method }.rename(Rename::ByPath { from: &from, to });

            assert_eq!(rename_to(&taken).unwrap_err().kind(), io::ErrorKind::AlreadyExists);
            rename_to(&free).unwrap();
            assert!(free.is_dir() && !from.exists());
        }
    }

    #[test]
    fn the_first_free_candidate_is_used() {
        let temporary = tempfile::tempdir().unwrap();
        let [from, taken, free] =
            ["hidden", "taken", "free"].map(|name| temporary.path().join(name));
        fs::write(&from, "new").unwrap();
        fs::write(&taken, "old").unwrap();

        let error = move_to_free_name(&from, [taken.clone()]).unwrap_err();
        assert_eq!(error.path(), Some(taken.as_path()));
        assert_eq!(move_to_free_name(&from, [taken, free.clone()]).unwrap(), free);
    }
}
