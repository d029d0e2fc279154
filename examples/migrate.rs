//! Gives each medium in a folder a package and a catalog entry.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let archive = tempfile::tempdir()?;
    let mut options = unspool::MigrateOptions::default();
    options.catalog = Some(archive.path().join("catalog.sqlite"));
    for outcome in unspool::migrate(&["testdata/shelf"], &archive, &options)? {
        match outcome {
            unspool::Outcome::Packaged { package, .. } => {
                println!("{}: {}", package.id, package.summary.condition)
            }
            other => println!("{other:?}"),
        }
    }
    Ok(())
}
