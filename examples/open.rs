//! Says what a medium is, and what is on it.

fn main() -> unspool::Result<()> {
    let medium = unspool::open("testdata/shelf/payroll.aws")?;
    println!("{} tape, labelled {:?}", medium.container(), medium.view().label);

    let summary = medium.list(|entry| -> unspool::Result<()> {
        println!("{} {} {}", entry.condition, entry.size, entry.path);
        Ok(())
    })?;

    // Damage is not an error. It is reported as findings.
    for finding in &summary.findings {
        println!("{finding}");
    }
    Ok(())
}
