//! The commands in the manual.

use crate::support::{Bench, UNSPOOL};

/// Runs the `sh` blocks of a page as one script, beside the sample media.
fn run_page(page: &str) -> Bench {
    let script: String =
        page.split("```sh\n").skip(1).filter_map(|block| block.split("```").next()).collect();
    let (bench, programs) = (Bench::new(), std::path::Path::new(UNSPOOL).parent().unwrap());
    bench.shell(&format!(
        "PATH='{}':$PATH; mkdir testdata; cp -r \"$SHELF\" testdata/shelf\n{script}",
        programs.display()
    ));
    bench
}

#[test]
fn the_guide_goes_from_an_inventory_to_new_volumes() {
    let bench = run_page(include_str!("../../docs/guide.md"));
    assert_eq!(bench.names("restored"), ["payroll", "reports", "tides"]);
    bench.run("plan --site site.yaml").exits(0).says("Nothing needs migrating: 4 media are safe");
}
