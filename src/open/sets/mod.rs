//! Finding which volumes belong to one set, and in what order.
//!
//! Every pair of volumes is rated for how well one follows the other (see `candidate`). The pairs
//! are then joined into chains, best first (see `chains`). Each chain is one medium.

mod candidate;
mod chains;

use unspool_core::{ReadOptions, Result, UnmarkedStart, text};

use self::candidate::Candidate;
use self::chains::build_chains;
use super::identify::Identified;

/// Sorts `sources` into media, and returns the volumes of each medium in order.
///
/// This fails only if the work is cancelled.
pub(crate) fn group(
    sources: Vec<Identified>,
    options: &ReadOptions,
) -> Result<Vec<Vec<Identified>>> {
    // All the tapes that a manifest describes are one medium.
    if options.manifest.is_some() && !sources.is_empty() {
        return Ok(vec![sources]);
    }
    let candidates = make_candidates(sources, options)?;
    let chains = build_chains(&candidates);
    options.observer.check_cancelled()?;
    Ok(chains.iter().map(|chain| sources_at(chain, &candidates)).collect())
}

/// Puts `sources` that are known to be one set in order.
///
/// This fails only if the work is cancelled.
pub(crate) fn put_in_order(
    sources: Vec<Identified>,
    options: &ReadOptions,
) -> Result<Vec<Identified>> {
    if sources.len() < 2 || options.manifest.is_some() {
        return Ok(sources);
    }
    let mut candidates = make_candidates(sources, options)?;
    if candidates.iter().all(|candidate| candidate.rank().is_some()) {
        candidates.sort_by_key(Candidate::rank);
        return Ok(candidates.into_iter().map(|candidate| candidate.source).collect());
    }

    // There are several chains if volumes are missing between them.
    let mut chains = build_chains(&candidates);
    chains.sort_by_cached_key(|chain| chain_order(chain, &candidates));
    options.observer.check_cancelled()?;
    Ok(sources_at(&chains.concat(), &candidates))
}

/// Returns the key by which the chains of one set are sorted. A chain that ends properly is the
/// last, and one that starts within a file is not the first. Otherwise the file names decide.
fn chain_order(chain: &[usize], candidates: &[Candidate<'_>]) -> Option<impl Ord + use<>> {
    let first = &candidates[chain[0]];
    let last = &candidates[chain[chain.len() - 1]];
    let link = first.link.as_ref()?;
    let starts_within_file = link.starts_at.is_some()
        || matches!(link.unmarked_start, Some(UnmarkedStart::MidStream(_)));
    let ends_properly = last.split_at_end().is_none();
    Some((ends_properly, starts_within_file, text::natural_key(&first.source.path)))
}

fn make_candidates(sources: Vec<Identified>, options: &ReadOptions) -> Result<Vec<Candidate<'_>>> {
    let mut candidates = Vec::new();
    for source in sources {
        options.observer.check_cancelled()?;
        candidates.push(Candidate::new(source, options));
    }
    Ok(candidates)
}

fn sources_at(indexes: &[usize], candidates: &[Candidate<'_>]) -> Vec<Identified> {
    indexes.iter().map(|&index| candidates[index].source.clone()).collect()
}
