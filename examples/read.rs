//! Reads every file of a medium, in one forward pass.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let medium = unspool::open("testdata/shelf/reports.iso.xz")?;

    let mut entries = medium.entries();
    while let Some(mut reader) = entries.next_entry()? {
        let bytes = std::io::copy(&mut reader, &mut std::io::sink())?;
        // The condition of an entry is final only after its data has been read.
        let entry = reader.finish()?;
        println!("{}: read {bytes} bytes, {}", entry.path, entry.condition);
    }

    let summary = entries.finish()?;
    assert!(!summary.condition.is_loss());
    Ok(())
}
