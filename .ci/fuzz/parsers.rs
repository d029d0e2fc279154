//! Fuzzes the parsers that `$TARGET` names. `run.sh` goes through them all.

#![no_main]

#[path = "../../tests/cli/support/fuzz.rs"]
mod harness;

use std::sync::LazyLock;

static TARGET: LazyLock<String> = LazyLock::new(|| {
    // The CHD decoder's panics are caught, and become findings.
    let abort = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.location().is_some_and(|place| place.file().contains("/chd-")) {
            abort(panic);
        }
    }));
    std::env::var("TARGET").expect("TARGET names no parser")
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    harness::run(&TARGET, input, concat!(env!("CARGO_MANIFEST_DIR"), "/../../testdata").as_ref());
});
