//! Says what a medium is, and what is on it.

fn main() -> unspool::Result<()> {
    let medium = unspool::open("testdata/shelf/payroll.aws")?;
    println!("{} tape, labelled {:?}", medium.container(), medium.view().label);
    let summary = medium.list(|entry| {
        println!("{} {} {}", entry.condition, entry.size, entry.path);
        unspool::Result::<()>::Ok(())
    })?;
    summary.findings.iter().for_each(|finding| println!("{finding}"));
    Ok(())
}
