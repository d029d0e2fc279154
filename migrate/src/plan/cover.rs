//! The fewest drives that read a set of types.

use std::collections::BTreeSet;

use super::technology::{DriveType, MediumId, Technology};

/// A smallest set of drives that reads all of `wanted` that any drive does. Of equal sets, it has the
/// drives that come later in the table, which are newer.
pub(super) fn fewest_drives<'t>(
    table: &'t Technology,
    wanted: &BTreeSet<MediumId>,
) -> Vec<&'t DriveType> {
    let mut left: Vec<_> =
        wanted.iter().copied().filter(|&id| table.readers(id).next().is_some()).collect();
    let mut chosen = Vec::new();
    // Families share no drives, so each is a small search of its own.
    while let Some(first) = left.pop() {
        let mut family = vec![first];
        let mut index = 0;
        while let Some(&member) = family.get(index) {
            family.extend(left.extract_if(.., |other| {
                table.readers(member).any(|drive| drive.reads.contains(other))
            }));
            index += 1;
        }
        chosen.extend(
            (1..=family.len()).find_map(|most| search(table, &family, most)).into_iter().flatten(),
        );
    }
    chosen.sort_by_key(|drive| drive.reads.iter().min());
    chosen
}

/// At most `most` drives that read all of `left`.
fn search<'t>(table: &'t Technology, left: &[MediumId], most: usize) -> Option<Vec<&'t DriveType>> {
    let Some(&hardest) = left.iter().min_by_key(|&&id| table.readers(id).count()) else {
        return Some(Vec::new());
    };
    let most = most.checked_sub(1)?;
    table.readers(hardest).rev().find_map(|drive| {
        let rest: Vec<_> = left.iter().copied().filter(|id| !drive.reads.contains(id)).collect();
        search(table, &rest, most).map(|others| [others, vec![drive]].concat())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_set_of_lto_drives_is_smaller() {
        let table = Technology::built_in().unwrap();
        let types = ["1", "2", "3", "4", "5", "6", "7", "M8", "8", "9"]
            .map(|name| table.medium(&format!("LTO-{name}")).unwrap().id);
        let mask = |drive: &DriveType| {
            (0..types.len())
                .filter(|&bit| drive.reads.contains(&types[bit]))
                .fold(0, |mask, bit| mask | 1 << bit)
        };
        let masks: Vec<usize> = table.drives()[..9].iter().map(mask).collect();
        let read_by = |drives: usize| {
            (0..9).filter(|bit| drives >> bit & 1 == 1).fold(0, |read, bit| read | masks[bit])
        };
        let sets: Vec<_> = (0..1_usize << 9)
            .map(|drives| (drives.count_ones() as usize, read_by(drives)))
            .collect();
        for wanted in 0..1 << types.len() {
            let found = fewest_drives(
                &table,
                &(0..types.len())
                    .filter(|bit| wanted >> bit & 1 == 1)
                    .map(|bit| types[bit])
                    .collect(),
            );
            assert_eq!(found.iter().fold(0, |read, drive| read | mask(drive)) & wanted, wanted);
            assert_eq!(
                Some(found.len()),
                sets.iter().filter(|set| set.1 & wanted == wanted).map(|set| set.0).min()
            );
        }
    }
}
