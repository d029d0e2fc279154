//! Folders of media: what is skipped, what fails, and what is joined into a set.
