//! A catalog of 10 million files on 10,000 media: how fast it fills and answers, and in how much memory.
//!
//! `cargo bench --bench catalog`. `$UNSPOOL_BENCH_CATALOG` names a file in which to keep it.

use std::time::{Duration, Instant};

use unspool::{Catalog, CatalogFile, CatalogMedium, Condition, EntryKind, Query, Sha256, Time};
use unspool_catalog::Attachment;

const MEDIA: u64 = 10_000;
const FILES: u64 = 1_000;

/// Digests and names are scattered evenly, which is the worst for an index.
fn file(number: u64) -> CatalogFile {
    let digest = Sha256::of(&number.to_le_bytes());
    let path = format!("projects/{}/{:.12}.dat", number % 50, digest.to_string());
    let mut file = CatalogFile::new("ltfs", path, EntryKind::File, Condition::Intact);
    (file.size, file.sha256, file.modified) =
        (number, Some(digest), Time::unix(number.cast_signed(), 0));
    file
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let path = std::env::var_os("UNSPOOL_BENCH_CATALOG")
        .map_or_else(|| folder.path().join("catalog"), Into::into);
    let (mut catalog, mut spent) = (Catalog::open(&path)?, Duration::ZERO);
    for number in 0..MEDIA {
        let mut medium = CatalogMedium::new(&format!("M{number:05}"), Time::now());
        (medium.fingerprint, medium.files) = (Some(Sha256::of(medium.id.as_bytes())), FILES);
        // Inventing the files is not the catalog's work, and is not timed.
        let files: Vec<_> = (number * FILES..(number + 1) * FILES).map(file).collect();
        let start = Instant::now();
        catalog.record(&medium, Attachment::Own, files.into_iter().map(Ok))?;
        spent += start.elapsed();
    }
    println!(
        "{:.0} rows a second, one transaction a medium",
        (MEDIA * FILES) as f64 / spent.as_secs_f64()
    );

    let by_digest = |query: &mut Query, file: CatalogFile| query.digest = file.sha256;
    let by_name = |query: &mut Query, file: CatalogFile| {
        query.name = file.path.rsplit('/').next().map(str::to_owned)
    };
    let by_part = |query: &mut Query, file: CatalogFile| query.text = Some(file.path);
    for (what, times, fill) in [
        ("digest", 100, by_digest as fn(&mut _, _)),
        ("name", 100, by_name),
        ("part of a path", 2, by_part),
    ] {
        let mut slowest = 0.0_f64;
        for number in (0..MEDIA * FILES).step_by((MEDIA * FILES / times) as usize) {
            let (mut query, mut hits, start) = (Query::default(), 0, Instant::now());
            fill(&mut query, file(number));
            Catalog::open(&path)?.find(&query, |_| {
                hits += 1;
                unspool::Result::<()>::Ok(())
            })?;
            assert_eq!(hits, 1);
            slowest = slowest.max(start.elapsed().as_secs_f64());
        }
        println!(
            "{:.1} ms for the slowest of {times} look-ups by {what}, with opening the catalog",
            slowest * 1e3
        );
    }
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or("unknown");
    println!(
        "{} of memory at the peak, {} MB on disk",
        peak.trim(),
        path.metadata()?.len() / 1_000_000
    );
    Ok(())
}
