//! Decayed UDF and HFS volumes, partitions, and the audit of a disc.
