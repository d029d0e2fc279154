//! Keeps panics that Unspool catches off standard error.

/// Stops Rust from printing a message for a panic that Unspool catches and reports as damage.
///
/// The decoder that Unspool uses for CHD images can panic on damaged data. Unspool catches that
/// panic and reads on, but Rust's panic hook has printed its message by then. This function wraps
/// the current hook so that it skips those panics. All other panics reach it as before.
///
/// The panic hook belongs to the whole process, so the library never changes it unasked. Call this
/// once at the start of `main`, after you have set any hook of your own.
pub fn silence_caught_panics() {
    let previous_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !unspool_formats::container::is_panic_guarded() {
            previous_hook(panic);
        }
    }));
}
