//! ISO 9660 (ECMA-119), with Joliet and Rock Ridge.

mod directory;
mod layout;
mod read;
mod rock_ridge;
mod sessions;
mod zisofs;

use std::sync::Arc;

use read::{NameSpace, Tree};
use sessions::Session;
pub(super) use sessions::place_lone_session;

use super::{Disc, SECTOR};
use crate::source::Stream;
use crate::{ReadOptions, Report, View};

/// Whether any of the first descriptors is there: the primary one may be the damaged one.
pub(super) fn probe(head: &mut Stream<'_>) -> bool {
    (layout::FIRST_DESCRIPTOR..layout::FIRST_DESCRIPTOR + 4).any(|sector| {
        head.peek_at((sector * SECTOR) as usize + 1, 5) == Some(layout::STANDARD_IDENTIFIER)
    })
}

/// A view for each name space of each session: the newest session first, and in it the richest.
pub(super) fn views(
    disc: &Arc<Disc>,
    options: &ReadOptions,
    report: &Report,
) -> Vec<Box<dyn View>> {
    let sessions = sessions::find(disc, report);
    let mut views: Vec<Box<dyn View>> = Vec::new();
    for (index, session) in sessions.iter().enumerate().rev() {
        let number = (sessions.len() > 1).then_some(index + 1);
        for (space, descriptor) in name_spaces(disc, session) {
            views.push(Box::new(Tree::new(disc, session, number, space, descriptor, options)));
        }
    }
    views
}

fn name_spaces<'s>(
    disc: &Disc,
    session: &'s Session,
) -> Vec<(NameSpace, &'s layout::VolumeDescriptor)> {
    let mut spaces = Vec::new();
    for descriptor in &session.volumes {
        if descriptor.is_primary() {
            let skip = rock_ridge::detect(disc, descriptor);
            spaces.extend(skip.map(|skip| (NameSpace::RockRidge { skip }, descriptor)));
            spaces.push((NameSpace::Primary, descriptor));
        } else if descriptor.is_joliet() {
            spaces.push((NameSpace::Joliet, descriptor));
        } else {
            spaces.push((NameSpace::Supplementary, descriptor));
        }
    }
    spaces.sort_by_key(|(space, _)| *space);
    spaces.dedup_by_key(|(space, _)| *space);
    spaces
}
