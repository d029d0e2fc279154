//! Labelled tapes, LTFS volumes and save sets that have lost or gained records.
