//! Surviving a panic in the `chd` crate.
//!
//! The crate's decoders trust some of what they read, and a damaged file must not end the program.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

thread_local! {
    /// Whether this thread is inside [`catch_panic`].
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Makes a call into the `chd` crate, and turns a panic into an error.
pub(super) fn catch_panic<T>(call: impl FnOnce() -> ::chd::Result<T>) -> ::chd::Result<T> {
    IS_GUARDED.set(true);
    let outcome = catch_unwind(AssertUnwindSafe(call));
    IS_GUARDED.set(false);
    outcome.unwrap_or(Err(::chd::Error::InvalidData))
}

/// Returns whether a panic on this thread will become a finding, so that a panic hook need not
/// print a message for it.
pub fn is_panic_guarded() -> bool {
    IS_GUARDED.get()
}
