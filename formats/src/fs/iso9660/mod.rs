//! ISO 9660 (ECMA-119) and High Sierra before it, with Joliet, Rock Ridge, CD-ROM XA and El Torito.

mod directory;
mod el_torito;
mod extensions;
mod high_sierra;
mod layout;
mod names;
mod read;
mod rock_ridge;
mod sessions;
mod tree;
mod write;
mod zisofs;

use std::sync::Arc;

use sessions::Session;
use tree::{NameSpace, Tree};
pub(crate) use write::Plan;

use crate::block::Slice;
use crate::fs::format::{Candidate, Rank};
use unspool_core::DISC_SECTOR_BYTES as SECTOR;
use unspool_core::source::Stream;
use unspool_core::{ReadOptions, Report};

pub(super) static FILE_SYSTEM: super::format::FileSystem = super::format::FileSystem {
    probe: |head| probe(head).then_some(unspool_core::detect::Evidence::InnerSignature),
    views,
    displacement: sessions::displacement,
};

/// Whether any of the first descriptors is there: the primary one may be the damaged one.
pub(super) fn probe(head: &mut Stream<'_>) -> bool {
    (layout::FIRST_DESCRIPTOR..layout::FIRST_DESCRIPTOR + 4).any(|sector| {
        head.peek_at((sector * SECTOR) as usize, 16).and_then(sessions::descriptor_type).is_some()
    })
}

/// A view for each name space of each session.
pub(super) fn views(disc: &Slice, options: &ReadOptions, report: &Report) -> Vec<Candidate> {
    let mut views = Vec::new();
    for session in sessions::find(disc, report) {
        let start = session.true_start();
        let trees: Vec<_> = name_spaces(&session)
            .into_iter()
            .map(|(space, volume)| Tree::new(&session, space, volume, options))
            .collect();
        if let (Some(catalog), Some(tree)) = (session.boot_catalog, trees.last()) {
            views.push(Candidate {
                session: start,
                rank: Rank::Boot,
                view: Box::new(el_torito::BootImages::new(tree.clone(), catalog)),
            });
        }
        views.extend(trees.into_iter().map(|tree| Candidate {
            session: start,
            rank: tree.space.rank(),
            view: Box::new(tree),
        }));
    }
    views
}

fn name_spaces(session: &Session) -> Vec<(NameSpace, &layout::VolumeDescriptor)> {
    let mut spaces = Vec::new();
    for descriptor in &session.volumes {
        if session.is_high_sierra {
            spaces.push((NameSpace::HighSierra, descriptor));
        } else if descriptor.is_primary() {
            let skip = rock_ridge::detect(&session.disc, descriptor);
            spaces.extend(skip.map(|skip| (NameSpace::RockRidge { skip }, descriptor)));
            spaces.push((NameSpace::Primary, descriptor));
        } else if descriptor.is_joliet() {
            spaces.push((NameSpace::Joliet, descriptor));
        } else {
            spaces.push((NameSpace::Supplementary, descriptor));
        }
    }
    spaces.sort_by_key(|(space, _)| space.rank());
    spaces.dedup_by_key(|(space, _)| *space);
    spaces
}
