//! `unspool raster info` describes a raster.

use std::io::{self, Write};

use unspool::raster::{PoolInfo, RasterInfo};

use super::source::SourceArgs;
use crate::cli::context::Context;
use crate::cli::exit::ExitStatus;
use crate::cli::format::write_field;

/// Describe a raster: its bands, lines, pixels and discs
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unspool raster info scene.idam")]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
}

pub fn run(args: Args, context: &mut Context) -> anyhow::Result<ExitStatus> {
    let raster = args.source.open(context)?;
    context.console.clear_progress();

    let info = raster.info();
    if context.json {
        context.print_json(info)?;
    } else {
        print_info(info, &mut context.out)?;
    }
    Ok(ExitStatus::of_findings(&info.findings))
}

/// Prints the shape of a raster, its notes and its findings.
fn print_info(info: &RasterInfo, out: &mut impl Write) -> io::Result<()> {
    let shape = &info.shape;
    write_field(out, "Format", info.format)?;
    write_field(out, "Label", &info.label)?;
    write_field(out, "Bands", format!("{}: {}", shape.bands.len(), shape.band_list()))?;
    write_field(out, "Lines", format!("{}: {}", shape.lines.count, shape.lines))?;
    write_field(out, "Pixels", format!("{}: {}", shape.pixels.count, shape.pixels))?;
    write_field(out, "Samples", shape.sample)?;

    let ancillary =
        format!("{} bytes, and {} for each line", info.ancillary_bytes, info.line_ancillary_bytes);
    write_field(out, "Ancillary", ancillary)?;

    if let Some(pool) = &info.pool {
        print_pool(pool, out)?;
    }
    for (key, value) in &info.notes {
        write_field(out, "Note", format!("{key}: {value}"))?;
    }
    for finding in &info.findings {
        write_field(out, "Finding", finding)?;
    }
    Ok(())
}

/// Prints how a GigaView pool spreads its raster over the discs.
fn print_pool(pool: &PoolInfo, out: &mut impl Write) -> io::Result<()> {
    write_field(out, "Pool", &pool.id)?;

    let parity = if pool.parity { ", and one of parity" } else { "" };
    let discs = format!("{} with a row offset of {}{parity}", pool.discs, pool.row_offset);
    write_field(out, "Discs", discs)?;

    let [pixels, lines, bands] = pool.extent;
    let coding = if pool.run_length { ", coded by their runs" } else { "" };
    write_field(out, "Extents", format!("{pixels} by {lines} by {bands}{coding}"))
}
