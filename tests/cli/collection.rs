//! The library's `Collection`, and cancelling the work on a collection.

use std::time::Duration;

use unspool::collection::{self, Alarm, Collection, ScanOptions};
use unspool::health::{Health, Profile};
use unspool::plan::{self, Plan, PlanOptions, RecallOptions, StepState};
use unspool::{
    Cancellation, Catalog, ErrorKind, Event, MigrateOptions, Observer, Outcome, Query, ReadOptions,
    ReportOptions,
};

use crate::scan::store;
use crate::support::Bench;

const ONE_DAY: Duration = Duration::from_hours(24);

fn catalog(bench: &Bench) -> Catalog {
    Catalog::open(bench.path("catalog.sqlite")).unwrap()
}

fn open_collection(bench: &Bench) -> Collection {
    Collection::new(catalog(bench), Profile::built_in().unwrap())
}

/// Returns a bench with three images in the folder `images`, and an empty catalog.
fn three_images() -> Bench {
    let bench = Bench::new();
    bench.shell("mkdir images; cp $SHELF/{tides.tap,payroll.aws,home.tar.gz} images");
    bench
}

/// Returns an observer that cancels the work as soon as the first bytes have been read.
fn cancel_at_first_progress() -> Observer {
    let cancellation = Cancellation::new();
    let switch = cancellation.clone();
    let observer = Observer::new(move |event| {
        if let Event::Progress(_) = event {
            switch.cancel();
        }
    });
    observer.with_cancellation(&cancellation)
}

fn migrate_options(bench: &Bench, cancellation: &Cancellation) -> MigrateOptions {
    let mut options = MigrateOptions::default();
    options.catalog = Some(bench.path("catalog.sqlite"));
    options.read.observer = Observer::default().with_cancellation(cancellation);
    options
}

#[test]
#[allow(deprecated)]
fn the_deprecated_methods_of_health_give_the_same_answers_as_collection() {
    let bench = store();
    bench.write("log", "disc,BLER\nfailing,900\n");
    bench.run("health import log").exits(1);
    let collection = open_collection(&bench);
    let health = Health::new(catalog(&bench), Profile::built_in().unwrap());

    let mut planning = PlanOptions::default();
    planning.start = Some("2030-01-07".parse().unwrap());
    let plan = collection.plan(&planning).unwrap();
    let mut forwarded_plan = health.plan(&planning).unwrap();
    forwarded_plan.made = plan.made;
    assert!(!plan.media.is_empty());
    assert_eq!(forwarded_plan, plan);

    let mut query = Query::default();
    query.name = Some("tide".to_owned());
    let queries = [query];
    let recall = collection.recall(&queries, &RecallOptions::default()).unwrap();
    assert!(recall.unmatched.is_empty());
    assert_eq!(health.recall(&queries, &RecallOptions::default()).unwrap(), recall);

    let status = collection.status(ONE_DAY).unwrap();
    let forwarded_status = health.standing(ONE_DAY).unwrap();
    assert_eq!(status.alarm, Alarm::Critical);
    assert_eq!(forwarded_status.concerns, status.concerns);
    assert_eq!(forwarded_status.last_scan, status.last_scan);

    collection.report(bench.path("new.html"), &ReportOptions::default()).unwrap();
    health.report(bench.path("old.html"), &ReportOptions::default()).unwrap();
    assert_eq!(bench.text("old.html"), bench.text("new.html"));
}

#[test]
fn a_saved_plan_is_the_one_that_the_report_shows() {
    let bench = store();
    let mut collection = open_collection(&bench);
    let mut plan = collection.plan(&PlanOptions::default()).unwrap();
    plan.media[0].reasons = vec!["The donor has asked for it".to_owned()];

    collection.save_plan(&plan, bench.path("plan.yaml")).unwrap();
    collection.report(bench.path("report.html"), &ReportOptions::default()).unwrap();

    assert_eq!(Plan::read(bench.path("plan.yaml")).unwrap().media.len(), plan.media.len());
    assert!(bench.text("report.html").contains("The donor has asked for it"));
}

#[test]
fn a_cancelled_scan_records_no_copy_as_bad() {
    for folder in ["store/images", "store/archive"] {
        let bench = store();
        let mut options = ScanOptions::default();
        options.folders = vec![bench.path(folder)];
        options.every = Duration::ZERO;
        options.observer = cancel_at_first_progress();
        // At this rate the scan would take hours, unless cancelling also ends its waiting.
        options.rate = Some(1);

        let error = collection::scan(&mut catalog(&bench), &options).unwrap_err();

        assert_eq!(error.kind(), ErrorKind::Cancelled, "{folder}");
        assert_eq!(open_collection(&bench).status(ONE_DAY).unwrap().concerns, [], "{folder}");
    }
}

#[test]
fn a_scan_that_is_cancelled_in_a_new_image_leaves_the_image_for_the_next_scan() {
    let bench = three_images();
    let mut options = ScanOptions::default();
    options.folders = vec![bench.path("images")];
    options.observer = cancel_at_first_progress();

    let error = collection::scan(&mut catalog(&bench), &options).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);

    options.observer = Observer::default();
    let scan = collection::scan(&mut catalog(&bench), &options).unwrap();
    assert_eq!(scan.notices.len(), 3);
    assert!(scan.notices.iter().all(|notice| !notice.kind.is_trouble()));
}

#[test]
fn a_cancelled_add_yields_one_error_and_ends() {
    let bench = three_images();
    let mut catalog = catalog(&bench);
    let cancellation = Cancellation::new();
    let mut options = ReadOptions::default();
    options.observer = Observer::default().with_cancellation(&cancellation);
    let sources = [bench.path("images")];

    let mut steps = collection::add(&mut catalog, &sources, None, &options);
    assert!(steps.next().unwrap().is_ok());
    cancellation.cancel();

    assert_eq!(steps.next().unwrap().unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(steps.next().is_none());
}

#[test]
fn a_cancelled_migration_yields_one_failure_and_ends() {
    let bench = three_images();
    bench.write("images/notes.txt", "This is not an image.");
    let cancellation = Cancellation::new();
    let options = migrate_options(&bench, &cancellation);

    let mut migration =
        unspool::migrate(&[bench.path("images")], bench.path("out"), &options).unwrap();
    assert!(matches!(migration.next(), Some(Outcome::Packaged { .. })));
    cancellation.cancel();

    let Some(Outcome::Failed { source, error, .. }) = migration.next() else {
        panic!("the step after the cancellation did not fail");
    };
    assert_eq!(source, bench.path("images/payroll.aws"));
    assert_eq!(error.kind(), ErrorKind::Cancelled);
    assert!(migration.next().is_none());
    assert_eq!(migration.upcoming(), None);
    assert_eq!(bench.names("out"), ["home"]);
}

#[test]
fn a_cancelled_campaign_yields_one_failure_and_ends() {
    let bench = three_images();
    bench.run("catalog add images").exits(0);
    let plan = open_collection(&bench).plan(&PlanOptions::default()).unwrap();
    assert_eq!(plan.media.len(), 3);
    let cancellation = Cancellation::new();
    let options = migrate_options(&bench, &cancellation);

    let mut campaign =
        plan::carry_out(plan, &[bench.path("images")], bench.path("out"), &options).unwrap();
    assert!(campaign.next().unwrap().package.is_some());
    cancellation.cancel();

    assert_eq!(campaign.next().unwrap().state, StepState::Failed);
    assert!(campaign.next().is_none());
    assert_eq!(bench.names("out").len(), 1);
}
