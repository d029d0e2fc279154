//! Measures how long it takes to order 10,000 requests, and to plan and save 100,000 media.
//!
//! Run it with `cargo bench --bench planner`.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::time::Instant;

use unspool::Catalog;
use unspool::collection::Collection;
use unspool::health::Profile;
use unspool::plan::{Algorithm, Plan, PlanOptions, Site, Technology, Workload};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const REQUEST_COUNT: u32 = 10_000;
const REQUEST_BYTES: u64 = 32 << 10;

const MEDIUM_COUNT: usize = 100_000;
/// The media of the inventory take these types and these values in turn.
const MEDIUM_TYPES: [&str; 8] =
    ["LTO-3", "LTO-4", "LTO-6", "LTO-7", "DDS-3", "CD-R", "DVD-R", "9-track"];
const VALUES: [&str; 3] = ["low", "normal", "high"];
/// The types of the site's drives.
const DRIVE_TYPES: [&str; 7] = ["LTO-5", "LTO-5", "LTO-7", "LTO-7", "DDS-4", "DVD", "BD"];

fn main() -> Result<()> {
    time_ordering()?;

    let folder = tempfile::tempdir()?;
    let plan = time_planning(folder.path())?;
    time_saving(&plan, &folder.path().join("plan.yaml"))
}

/// Times the default algorithm on three kinds of tape.
fn time_ordering() -> Result<()> {
    let table = Technology::built_in()?;
    for drive in ["magstar-mp", "LTO-9", "DDS-3"] {
        let start = Instant::now();
        table.simulate(&Workload::new(drive, REQUEST_COUNT, REQUEST_BYTES), Algorithm::Best)?;
        println!("{:.2} s to order 10,000 requests on {drive}", start.elapsed().as_secs_f64());
    }
    Ok(())
}

/// Builds a catalog and a site file in `folder`, and times the making of a plan from them.
fn time_planning(folder: &Path) -> Result<Plan> {
    let catalog_file = folder.join("catalog");
    let inventory_file = folder.join("inventory.csv");
    let site_file = folder.join("site.yaml");
    fs::write(&inventory_file, inventory_csv()?)?;
    fs::write(&site_file, site_yaml()?)?;
    Catalog::open(&catalog_file)?.import(inventory_file, None)?;

    let start = Instant::now();
    let mut options = PlanOptions::default();
    options.site = Site::read(site_file)?;
    let collection = Collection::new(Catalog::open(&catalog_file)?, Profile::built_in()?);
    let plan = collection.plan(&options)?;
    assert_eq!(plan.media.len(), MEDIUM_COUNT);

    let seconds = start.elapsed().as_secs_f64();
    println!("{seconds:.2} s to plan 100,000 media, with reading the catalog");
    Ok(plan)
}

/// Times the saving of `plan` to `file`.
fn time_saving(plan: &Plan, file: &Path) -> Result<()> {
    let start = Instant::now();
    plan.save(file)?;

    let seconds = start.elapsed().as_secs_f64();
    let megabytes = file.metadata()?.len() / 1_000_000;
    println!("{seconds:.2} s to save the plan, in {megabytes} MB");
    Ok(())
}

/// Returns an inventory of media that were written from 1990 to 2020.
fn inventory_csv() -> Result<String> {
    let mut csv = String::from("id,type,written,value\n");
    for number in 0..MEDIUM_COUNT {
        let medium_type = MEDIUM_TYPES[number % MEDIUM_TYPES.len()];
        let year = 1990 + number % 31;
        let value = VALUES[number % VALUES.len()];
        writeln!(csv, "M{number:06},{medium_type},{year},{value}")?;
    }
    Ok(csv)
}

/// Returns a site file that lists the drives, and leaves all else at its default.
fn site_yaml() -> Result<String> {
    let mut yaml = String::from("drives:\n");
    for (number, drive_type) in DRIVE_TYPES.iter().enumerate() {
        writeln!(yaml, "- {{id: d{number}, type: {drive_type}}}")?;
    }
    Ok(yaml)
}
