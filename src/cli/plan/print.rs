//! A plan, for people.

use std::io::{self, Write};

use unspool::Time;
use unspool::plan::{Obstacle, Plan};
use unspool_core::text::counted;
use unspool_core::units;

use crate::cli::console::printable;
use crate::cli::table::Table;

/// How many media are listed, unless all are asked for.
const SHOWN: usize = 50;

pub(super) fn plan(plan: &Plan, is_verbose: bool, out: &mut impl Write) -> io::Result<()> {
    let shown = if is_verbose { usize::MAX } else { SHOWN };
    let minute =
        |time: Time| time.to_string().replace('T', " ").chars().take(16).collect::<String>();
    let mut table =
        Table::new(["#RANK", "MEDIUM", "TYPE", "#RISK", "NEXT", "DRIVE", "START", "#TAKES", "WHY"]);
    for (rank, step) in (1..).zip(&plan.media).take(shown) {
        let [drive, start, takes] = match &step.slot {
            Some(slot) => [
                slot.drive.clone(),
                minute(slot.start),
                units::format_seconds((slot.end.unix_seconds() - slot.start.unix_seconds()) as f64),
            ],
            None => ["-", step.left_out.map_or("-", |_| "left out"), "-"].map(str::to_owned),
        };
        let (kind, risk) =
            (step.medium_type.as_deref().unwrap_or("-"), format!("{:.1}", step.risk));
        table.add([
            &rank,
            &step.id,
            &kind,
            &risk,
            &step.action,
            &drive,
            &start,
            &takes,
            &step.reasons.join(". "),
        ]);
    }
    table.print(out)?;
    if plan.media.len() > shown {
        writeln!(out, "{} more; --verbose shows them", plan.media.len() - shown)?;
    }
    if plan.media.is_empty() {
        return writeln!(
            out,
            "Nothing needs migrating: {} safe.",
            counted(plan.safe, "medium is", "media are")
        );
    }
    let count = counted(plan.media.len() as u64, "medium", "media");
    writeln!(
        out,
        "\nTo migrate: {count}, with about {}. Safe already: {}.",
        units::format_bytes(plan.bytes as f64),
        plan.safe
    )?;
    plan.finish
        .iter()
        .try_for_each(|finish| writeln!(out, "The drives are done at {}.", minute(*finish)))?;
    for (obstacle, heading) in [
        (Obstacle::NoDrive, "No drive on site reads"),
        (Obstacle::UnknownType, "The type is not known of"),
        (Obstacle::Deadline, "The deadline leaves out"),
    ] {
        let mut ids: Vec<_> = plan
            .media
            .iter()
            .filter(|step| step.left_out == Some(obstacle))
            .map(|step| step.id.clone())
            .collect();
        let more = ids.drain(ids.len().min(shown)..).count();
        ids.extend((more > 0).then(|| format!("and {more} more")));
        if !ids.is_empty() {
            writeln!(out, "{heading}: {}", printable(&ids.join(", ")))?;
        }
    }

    let mut drives = Table::new(["DRIVE NEEDED", "FOR", "#MEDIA"]);
    plan.missing_drives
        .iter()
        .for_each(|drive| drives.add([&drive.drive_type, &drive.reads.join(", "), &drive.media]));
    if !plan.missing_drives.is_empty() {
        writeln!(out)?;
        drives.print(out)?;
    }
    let mut targets = Table::new(["TARGET", "#MEDIA NOW", "#LATER MIGRATIONS", "#COST", "OVER"]);
    for target in &plan.targets {
        let cost = target
            .cost
            .as_ref()
            .map_or("no price".to_owned(), |cost| format!("{:.0} {}", cost.total, cost.currency));
        targets.add([
            &target.medium_type,
            &target.count,
            &target.later_migrations,
            &cost,
            &format!("{} years", target.horizon),
        ]);
    }
    writeln!(out)?;
    targets.print(out)?;
    writeln!(out)?;
    plan.notes.iter().try_for_each(|note| writeln!(out, "{}.", printable(note)))
}
