//! Finds the fewest drives that together read a given set of medium types.
//!
//! This is the *set cover* problem. It is slow to solve exactly in general, but the types fall into
//! small families, such as LTO and DDS, that share no drives. Each family is solved by itself: the
//! search tries to cover the family with one drive, then with two, and so on, so the first answer
//! is a smallest one.

use std::collections::BTreeSet;

use super::technology::{DriveType, MediumId, Technology};

/// Returns a smallest set of drives that reads the `wanted` types, apart from those types that no
/// known drive reads.
///
/// Where there is a choice, drives that come later in the table are preferred, as they are newer.
pub(super) fn fewest_drives<'t>(
    table: &'t Technology,
    wanted: &BTreeSet<MediumId>,
) -> Vec<&'t DriveType> {
    let is_readable = |id: &MediumId| table.readers(*id).next().is_some();
    let mut remaining: Vec<_> = wanted.iter().copied().filter(is_readable).collect();

    let mut chosen = Vec::new();
    while let Some(first) = remaining.pop() {
        let family = take_family(table, first, &mut remaining);
        for max_drives in 1..=family.len() {
            if let Some(drives) = find_cover(table, &family, max_drives) {
                chosen.extend(drives);
                break;
            }
        }
    }

    // The drives are listed in the order that their media have in the table.
    chosen.sort_by_key(|drive| drive.reads.iter().min());
    chosen
}

/// Returns the family of `first`, and removes its other members from `remaining`.
///
/// A type belongs to the family if some drive reads both that type and a member of the family.
fn take_family(
    table: &Technology,
    first: MediumId,
    remaining: &mut Vec<MediumId>,
) -> Vec<MediumId> {
    let mut family = vec![first];
    let mut next_to_visit = 0;
    while let Some(&member) = family.get(next_to_visit) {
        let shares_a_drive =
            |other: &mut MediumId| table.readers(member).any(|drive| drive.reads.contains(other));
        family.extend(remaining.extract_if(.., shares_a_drive));
        next_to_visit += 1;
    }
    family
}

/// Returns at most `max_drives` drives that read all of `types`, or `None` if that takes more.
fn find_cover<'t>(
    table: &'t Technology,
    types: &[MediumId],
    max_drives: usize,
) -> Option<Vec<&'t DriveType>> {
    // Every type needs one of its readers. The type with the fewest leaves the fewest to try.
    let Some(&rarest) = types.iter().min_by_key(|&&id| table.readers(id).count()) else {
        return Some(Vec::new());
    };
    if max_drives == 0 {
        return None;
    }

    for drive in table.readers(rarest).rev() {
        let rest: Vec<_> = types.iter().copied().filter(|id| !drive.reads.contains(id)).collect();
        if let Some(mut drives) = find_cover(table, &rest, max_drives - 1) {
            drives.push(drive);
            return Some(drives);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns every subset of `items`.
    fn subsets<T: Copy>(items: &[T]) -> Vec<Vec<T>> {
        let mut subsets = vec![Vec::new()];
        for &item in items {
            for mut subset in subsets.clone() {
                subset.push(item);
                subsets.push(subset);
            }
        }
        subsets
    }

    /// Returns whether each of `types` is read by one of `drives`.
    fn covers(drives: &[&DriveType], types: &[MediumId]) -> bool {
        types.iter().all(|id| drives.iter().any(|drive| drive.reads.contains(id)))
    }

    #[test]
    fn no_set_of_lto_drives_is_smaller() {
        let table = Technology::built_in().unwrap();
        let lto_types = ["1", "2", "3", "4", "5", "6", "7", "M8", "8", "9"]
            .map(|generation| table.medium(&format!("LTO-{generation}")).unwrap().id);
        let lto_drives: Vec<_> = table.drives()[..9].iter().collect();
        let drive_sets = subsets(&lto_drives);

        for wanted in subsets(&lto_types) {
            let found = fewest_drives(&table, &wanted.iter().copied().collect());
            assert!(covers(&found, &wanted));

            let covering_sets = drive_sets.iter().filter(|drives| covers(drives, &wanted));
            assert_eq!(Some(found.len()), covering_sets.map(Vec::len).min());
        }
    }
}
