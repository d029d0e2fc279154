//! The SQL that decides which copies of a medium are good, and counts them.
//!
//! A copy is a package, an image or a set of volumes. An image may have several files, and a set
//! several volumes. The copy is good only if all those parts were good at their last check. A
//! listing holds no data, so it is no copy.
//!
//! Every number of good copies that Unspool shows or plans with comes from [`count_expression`].

/// A condition on a row of `media`, which holds unless the keeper has retired the medium.
pub(crate) const IS_NOT_RETIRED: &str = "inventory ->> 'state' IS NOT 'retired'";

/// Returns a condition on a row of `placements`. It holds if the row's volume is not retired, and
/// has no image that has changed or is gone.
pub(crate) fn is_volume_good() -> String {
    format!(
        "(SELECT {IS_NOT_RETIRED} FROM media AS own WHERE own.key = placements.volume)
         AND NOT EXISTS (
             SELECT 1
             FROM copies
             WHERE copies.medium = placements.volume AND copies.state != 'good'
         )"
    )
}

/// Returns an expression for the number of good copies of a row of `media`.
///
/// Its value is null if the medium has no copies at all, good or bad.
pub(crate) fn count_expression() -> String {
    let is_volume_good = is_volume_good();
    // A condition is 0 or 1, so its minimum over a group is 1 only if it holds for every part.
    format!(
        "(SELECT sum(is_good) FROM (
             SELECT min(copies.state = 'good') AS is_good
             FROM copies
             WHERE copies.medium = media.key AND copies.kind != 'listing'
             GROUP BY copies.whole

             UNION ALL

             SELECT min({is_volume_good})
             FROM placements
             WHERE placements.medium = media.key
             GROUP BY placements.volume_set
         ))"
    )
}
