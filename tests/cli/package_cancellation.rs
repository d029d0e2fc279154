//! Cancelling `migrate` and `verify` through the library.

use std::sync::atomic::{AtomicBool, Ordering};

use unspool::{Cancellation, Catalog, ErrorKind, Event, MigrateOptions, Observer, Outcome, Stage};

use crate::support::media::Tar;
use crate::support::{Bench, noise};

/// Returns an observer that cancels the work at the first progress in the stage `target`.
fn cancelling_in(target: Stage) -> Observer {
    let cancellation = Cancellation::new();
    let switch = cancellation.clone();
    let is_in_stage = AtomicBool::new(false);
    let observer = Observer::new(move |event| match event {
        Event::Stage { stage, .. } => is_in_stage.store(stage == target, Ordering::Relaxed),
        Event::Progress(_) if is_in_stage.load(Ordering::Relaxed) => switch.cancel(),
        _ => {}
    });
    observer.with_cancellation(&cancellation)
}

fn bench_with_medium() -> Bench {
    Bench::with("m.tar", Tar::default().file("data", noise(1, 1 << 20)).finish())
}

/// Checks that a migration that is cancelled in `stage` fails as cancelled, and records nothing.
fn cancel_migration(bench: &Bench, stage: Stage) {
    let catalog = bench.path("empty.sqlite");
    let mut options = MigrateOptions::default();
    options.catalog = Some(catalog.clone());
    options.read.observer = cancelling_in(stage);

    let outcomes: Vec<Outcome> =
        unspool::migrate(&[bench.path("m.tar")], bench.path("out"), &options).unwrap().collect();

    let [Outcome::Failed { error, .. }] = &outcomes[..] else {
        panic!("{stage}: {outcomes:?}");
    };
    assert_eq!(error.kind(), ErrorKind::Cancelled);
    assert!(Catalog::open(catalog).unwrap().media().unwrap().is_empty());
}

#[test]
fn a_cancelled_migration_leaves_nothing() {
    for stage in [Stage::Reading, Stage::Verifying] {
        let bench = bench_with_medium();
        cancel_migration(&bench, stage);
        assert!(bench.names("out").is_empty());
    }
}

#[test]
fn a_rerun_can_be_cancelled_while_it_hashes_the_source() {
    let bench = bench_with_medium();
    bench.run("migrate m.tar --to out").exits(0);
    cancel_migration(&bench, Stage::Hashing);
    assert_eq!(bench.names("out"), ["m"]);
}

#[test]
fn a_cancelled_verification_is_an_error_and_not_a_discrepancy() {
    for format in ["bagit", "ocfl"] {
        let bench = bench_with_medium();
        bench.run(&format!("migrate m.tar --to out --package {format}")).exits(0);
        let result = unspool::verify(bench.path("out/m"), &cancelling_in(Stage::Verifying));
        assert_eq!(result.unwrap_err().kind(), ErrorKind::Cancelled);
    }
}
