//! Measures a catalog of 10 million files on 10,000 media: how fast it fills, how fast it answers,
//! and how much memory it needs.
//!
//! Run it with `cargo bench --bench catalog`. To keep the catalog, set `$UNSPOOL_BENCH_CATALOG` to
//! the path of a new file.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use unspool::{
    Catalog, CatalogFile, CatalogMedium, Condition, EntryKind, Query, Result, Sha256, Time,
};
use unspool_catalog::Attachment;

const MEDIA: u64 = 10_000;
const FILES_PER_MEDIUM: u64 = 1_000;
const TOTAL_FILES: u64 = MEDIA * FILES_PER_MEDIUM;

/// The number of folders over which the invented files are spread.
const FOLDERS: u64 = 50;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let path = match std::env::var_os("UNSPOOL_BENCH_CATALOG") {
        Some(path) => PathBuf::from(path),
        None => folder.path().join("catalog"),
    };

    let mut catalog = Catalog::open(&path)?;
    let time_to_fill = fill(&mut catalog)?;
    let rows_per_second = TOTAL_FILES as f64 / time_to_fill.as_secs_f64();
    println!("{rows_per_second:.0} rows a second, one transaction a medium");

    time_lookups(&path, "digest", 100, query_by_digest)?;
    time_lookups(&path, "name", 100, query_by_name)?;
    time_lookups(&path, "part of a path", 2, query_by_text)?;

    let megabytes = path.metadata()?.len() / 1_000_000;
    println!("{} of memory at the peak, {megabytes} MB on disk", peak_memory());
    Ok(())
}

/// Invents a file. Digests and names are scattered evenly, which is the worst case for an index.
fn invent_file(number: u64) -> CatalogFile {
    let digest = Sha256::of(&number.to_le_bytes());
    let path = format!("projects/{}/{:.12}.dat", number % FOLDERS, digest.to_string());

    let mut file = CatalogFile::new("ltfs", path, EntryKind::File, Condition::Intact);
    file.size = number;
    file.sha256 = Some(digest);
    file.modified = Time::unix(number.cast_signed(), 0);
    file
}

/// Records all the media, and returns the time that this took without the inventing of the files.
fn fill(catalog: &mut Catalog) -> Result<Duration> {
    let mut time_spent = Duration::ZERO;
    for number in 0..MEDIA {
        let mut medium = CatalogMedium::new(&format!("M{number:05}"), Time::now());
        medium.fingerprint = Some(Sha256::of(medium.id.as_bytes()));
        medium.files = FILES_PER_MEDIUM;
        let first_file = number * FILES_PER_MEDIUM;
        let files: Vec<_> = (first_file..first_file + FILES_PER_MEDIUM).map(invent_file).collect();

        let start = Instant::now();
        catalog.record(&medium, Attachment::Own, files.into_iter().map(Ok))?;
        time_spent += start.elapsed();
    }
    Ok(time_spent)
}

/// Looks up `count` files from all over the catalog, and prints the time of the slowest look-up.
fn time_lookups(
    catalog_path: &Path,
    key_name: &str,
    count: u64,
    query_for: fn(CatalogFile) -> Query,
) -> Result<()> {
    let mut slowest = Duration::ZERO;
    for index in 0..count {
        let query = query_for(invent_file(index * (TOTAL_FILES / count)));

        let start = Instant::now();
        let mut hits = 0;
        Catalog::open(catalog_path)?.find(&query, |_| -> Result<()> {
            hits += 1;
            Ok(())
        })?;
        assert_eq!(hits, 1);
        slowest = slowest.max(start.elapsed());
    }

    let milliseconds = slowest.as_secs_f64() * 1e3;
    println!(
        "{milliseconds:.1} ms for the slowest of {count} look-ups by {key_name}, \
         with opening the catalog"
    );
    Ok(())
}

fn query_by_digest(file: CatalogFile) -> Query {
    let mut query = Query::default();
    query.digest = file.sha256;
    query
}

fn query_by_name(file: CatalogFile) -> Query {
    let mut query = Query::default();
    query.name = file.path.rsplit('/').next().map(str::to_owned);
    query
}

fn query_by_text(file: CatalogFile) -> Query {
    let mut query = Query::default();
    query.text = Some(file.path);
    query
}

/// Returns the largest resident size that this process has had, as Linux reports it.
fn peak_memory() -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    peak.unwrap_or("unknown").trim().to_owned()
}
