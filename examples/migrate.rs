//! Makes an archival package of each medium in a folder, and records it in a catalog.

use unspool::{MigrateOptions, Outcome};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let archive = tempfile::tempdir()?;
    let mut options = MigrateOptions::default();
    options.catalog = Some(archive.path().join("catalog.sqlite"));

    // Each step of the loop migrates one medium. A medium that fails does not stop the others.
    for outcome in unspool::migrate(&["testdata/shelf"], &archive, &options)? {
        match outcome {
            Outcome::Packaged { package, .. } => {
                println!("{}: {}", package.id, package.summary.condition);
            }
            other => println!("{other:?}"),
        }
    }
    Ok(())
}
