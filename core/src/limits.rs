//! Bounds on what a damaged or hostile medium can make Unspool allocate or do.
//!
//! A length that was read from a medium is checked against one of these before it sizes anything.
//! `docs/limits.md` explains them to users.

/// The length of the longest tape record. The length word of a SIMH image can state no more.
pub const MAX_RECORD_BYTES: usize = 0xFF_FFFF;

/// How far a reader looks ahead to judge the framing of a tape image. This is enough for the
/// longest record and its neighbours.
pub const MAX_LOOKAHEAD_BYTES: usize = 20 << 20;

/// The most metadata that one entry may carry, such as a long name, pax records or a sparse map.
pub const MAX_METADATA_BYTES: usize = 16 << 20;

/// The size of the largest UDF directory or virtual allocation table. Both are read into memory.
pub const MAX_DIRECTORY_BYTES: u64 = 256 << 20;

/// The most generations of a write-once disc that are read.
pub const MAX_GENERATIONS: usize = 4096;

/// The deepest nesting of folders, of elements in XML, and of brackets in YAML.
pub const MAX_DEPTH: usize = 1024;

/// The most zeros that the holes of one sparse file may stand for.
pub const MAX_HOLE_BYTES: u64 = 1 << 40;

/// The size of the largest disc image that is decompressed to a temporary file.
pub const MAX_SPOOL_BYTES: u64 = 256 << 30;

/// The most memory, in KiB, that an xz stream may ask for. The output of `xz -9` needs 65 MiB.
pub const MAX_XZ_MEMORY_KIB: u32 = 1 << 20;

/// The size of the largest sidecar, YAML file or other text file that is read into memory.
pub const MAX_TEXT_BYTES: u64 = 64 << 20;

/// The size of the largest file of settings: a site file, a table of technology, a profile or a
/// configuration.
pub const MAX_SETTINGS_BYTES: u64 = 1 << 20;

/// The size of the largest manifest on a volume that `refresh` wrote. This is enough for about
/// five million files.
pub const MAX_MANIFEST_BYTES: u64 = 1 << 30;

/// The size of the longest line of a raster, with all its bands. It also limits the ancillary data.
pub const MAX_RASTER_LINE_BYTES: u64 = 64 << 20;

/// The most findings of one code that a summary keeps. An observer is still told of them all.
pub const MAX_FINDINGS_PER_CODE: usize = 10_000;

/// The most separate damaged ranges that an entry keeps. Further damage widens the last range.
pub const MAX_DAMAGE_RANGES: usize = 65_536;
