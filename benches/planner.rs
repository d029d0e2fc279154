//! How long it takes to order 10,000 requests, and to plan 100,000 media.
//!
//! `cargo bench --bench planner`.

use std::fmt::Write;
use std::time::Instant;

use unspool::Catalog;
use unspool::collection::Collection;
use unspool::health::Profile;
use unspool::plan::{Algorithm, PlanOptions, Site, Technology, Workload};

const MEDIA: usize = 100_000;
const TYPES: [&str; 8] = ["LTO-3", "LTO-4", "LTO-6", "LTO-7", "DDS-3", "CD-R", "DVD-R", "9-track"];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let table = Technology::built_in()?;
    for drive in ["magstar-mp", "LTO-9", "DDS-3"] {
        let start = Instant::now();
        table.simulate(&Workload::new(drive, 10_000, 32 << 10), Algorithm::Best)?;
        println!("{:.2} s to order 10,000 requests on {drive}", start.elapsed().as_secs_f64());
    }

    let (folder, mut inventory) = (tempfile::tempdir()?, String::from("id,type,written,value\n"));
    for number in 0..MEDIA {
        let value = ["low", "normal", "high"][number % 3];
        writeln!(
            inventory,
            "M{number:06},{},{},{value}",
            TYPES[number % TYPES.len()],
            1990 + number % 31
        )?;
    }
    let drives = ["LTO-5", "LTO-5", "LTO-7", "LTO-7", "DDS-4", "DVD", "BD"].iter().enumerate();
    let site = drives.fold("drives:\n".to_owned(), |site, (id, kind)| {
        site + &format!("- {{id: d{id}, type: {kind}}}\n")
    });
    let [catalog_file, inventory_file, site_file] =
        ["catalog", "inventory.csv", "site.yaml"].map(|name| folder.path().join(name));
    std::fs::write(&inventory_file, inventory)?;
    std::fs::write(&site_file, site)?;
    Catalog::open(&catalog_file)?.import(inventory_file, None)?;

    let (start, mut options) = (Instant::now(), PlanOptions::default());
    options.site = Site::read(site_file)?;
    let plan =
        Collection::new(Catalog::open(&catalog_file)?, Profile::built_in()?).plan(&options)?;
    assert_eq!(plan.media.len(), MEDIA);
    println!(
        "{:.2} s to plan 100,000 media, with reading the catalog",
        start.elapsed().as_secs_f64()
    );

    let (start, file) = (Instant::now(), folder.path().join("plan.yaml"));
    plan.save(&file)?;
    println!(
        "{:.2} s to save the plan, in {} MB",
        start.elapsed().as_secs_f64(),
        file.metadata()?.len() / 1_000_000
    );
    Ok(())
}
