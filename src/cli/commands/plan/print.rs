//! Prints a plan for people: the schedule, what it leaves out, and what has to be bought.

use std::io::{self, Write};

use unspool::Time;
use unspool::plan::{Obstacle, Plan, Step};

use crate::cli::format::{counted, human_bytes, human_seconds, or_dash, write_line};
use crate::cli::table::Column::{Left, Right};
use crate::cli::table::Table;

/// Prints a plan. No list names more than `max_media` media.
pub fn print_plan(plan: &Plan, max_media: usize, out: &mut impl Write) -> io::Result<()> {
    if plan.media.is_empty() {
        let safe = counted(plan.safe, "medium is", "media are");
        return writeln!(out, "Nothing needs migrating: {safe} safe.");
    }

    print_schedule(&plan.media, max_media, out)?;
    writeln!(out)?;
    print_totals(plan, out)?;
    print_left_out(&plan.media, max_media, out)?;
    print_missing_drives(plan, out)?;
    writeln!(out)?;
    print_targets(plan, out)?;
    writeln!(out)?;
    for note in &plan.notes {
        write_line(out, &format!("{note}."))?;
    }
    Ok(())
}

/// Prints a line for each medium, in the order of their ranks.
fn print_schedule(steps: &[Step], max_media: usize, out: &mut impl Write) -> io::Result<()> {
    let mut table = Table::new([
        Right("RANK"),
        Left("MEDIUM"),
        Left("TYPE"),
        Right("RISK"),
        Left("NEXT"),
        Left("DRIVE"),
        Left("START"),
        Right("TAKES"),
        Left("WHY"),
    ]);
    for (index, step) in steps.iter().take(max_media).enumerate() {
        let slot = step.slot.as_ref();
        let start = match slot {
            Some(slot) => to_the_minute(slot.start),
            None if step.left_out.is_some() => "left out".to_owned(),
            None => "-".to_owned(),
        };
        let duration = slot.map(|slot| time_between(slot.start, slot.end));
        table.add_row([
            &(index + 1),
            &step.id,
            &or_dash(step.medium_type.as_ref()),
            &format!("{:.1}", step.risk),
            &step.action,
            &or_dash(slot.map(|slot| &slot.drive)),
            &start,
            &or_dash(duration),
            &step.reasons.join(". "),
        ]);
    }
    table.print(out)?;

    if steps.len() > max_media {
        writeln!(out, "{} more; --verbose shows them", steps.len() - max_media)?;
    }
    Ok(())
}

/// Prints how much there is to migrate, and when the work ends.
fn print_totals(plan: &Plan, out: &mut impl Write) -> io::Result<()> {
    let media = counted(plan.media.len() as u64, "medium", "media");
    let size = human_bytes(plan.bytes as f64);
    writeln!(out, "To migrate: {media}, with about {size}. Safe already: {}.", plan.safe)?;
    if let Some(finish) = plan.finish {
        writeln!(out, "The drives are done at {}.", to_the_minute(finish))?;
    }
    Ok(())
}

/// Prints a line for each obstacle, with the media that it keeps out of the schedule.
fn print_left_out(steps: &[Step], max_media: usize, out: &mut impl Write) -> io::Result<()> {
    for (obstacle, heading) in [
        (Obstacle::NoDrive, "No drive on site reads"),
        (Obstacle::UnknownType, "The type is not known of"),
        (Obstacle::Deadline, "The deadline leaves out"),
    ] {
        let ids: Vec<&str> = steps
            .iter()
            .filter(|step| step.left_out == Some(obstacle))
            .map(|step| step.id.as_str())
            .collect();
        if ids.is_empty() {
            continue;
        }

        let list = if ids.len() > max_media {
            format!("{}, and {} more", ids[..max_media].join(", "), ids.len() - max_media)
        } else {
            ids.join(", ")
        };
        write_line(out, &format!("{heading}: {list}"))?;
    }
    Ok(())
}

/// Prints the types of drive that the site would need to read all its media.
fn print_missing_drives(plan: &Plan, out: &mut impl Write) -> io::Result<()> {
    if plan.missing_drives.is_empty() {
        return Ok(());
    }

    let mut table = Table::new([Left("DRIVE NEEDED"), Left("FOR"), Right("MEDIA")]);
    for drive in &plan.missing_drives {
        table.add_row([&drive.drive_type, &drive.reads.join(", "), &drive.media]);
    }
    writeln!(out)?;
    table.print(out)
}

/// Prints the types of medium that the data could move to, and what each would cost.
fn print_targets(plan: &Plan, out: &mut impl Write) -> io::Result<()> {
    let mut table = Table::new([
        Left("TARGET"),
        Right("MEDIA NOW"),
        Right("LATER MIGRATIONS"),
        Right("COST"),
        Left("OVER"),
    ]);
    for target in &plan.targets {
        let cost = match &target.cost {
            Some(cost) => format!("{:.0} {}", cost.total, cost.currency),
            None => "no price".to_owned(),
        };
        table.add_row([
            &target.medium_type,
            &target.count,
            &target.later_migrations,
            &cost,
            &format!("{} years", target.horizon),
        ]);
    }
    table.print(out)
}

/// Returns a time without its seconds and its zone, such as `2027-01-04 09:30`.
fn to_the_minute(time: Time) -> String {
    const LENGTH: usize = "YYYY-MM-DD hh:mm".len();
    time.to_string().replace('T', " ").chars().take(LENGTH).collect()
}

/// Returns the length of a slot, for people.
fn time_between(start: Time, end: Time) -> String {
    human_seconds((end.unix_seconds() - start.unix_seconds()) as f64)
}
