//! Reads every file of a medium, in one forward pass.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut entries = unspool::open("testdata/shelf/reports.iso.xz")?.entries();
    while let Some(mut reader) = entries.next_entry()? {
        let bytes = std::io::copy(&mut reader, &mut std::io::sink())?;
        // The condition is final only after the data.
        let entry = reader.finish()?;
        println!("{}: read {bytes} bytes, {}", entry.path, entry.condition);
    }
    assert!(!entries.finish()?.condition.is_loss());
    Ok(())
}
