//! Bounds on what a medium can make Unspool allocate or do. `docs/limits.md` explains them.

/// The longest tape record. SIMH's length word holds no more.
pub const MAX_RECORD_BYTES: usize = 0xFF_FFFF;

/// How far a reader looks ahead to judge framing: the longest record and its neighbours.
pub const MAX_LOOKAHEAD_BYTES: usize = 20 << 20;

/// The most metadata that one entry may carry: a long name, pax records, a sparse map.
pub const MAX_METADATA_BYTES: usize = 16 << 20;

/// The largest UDF directory or virtual allocation table, which are read whole.
pub const MAX_DIRECTORY_BYTES: u64 = 256 << 20;

/// How many generations of a write-once disc are read.
pub const MAX_GENERATIONS: usize = 4096;

/// The deepest nesting of folders, and of elements in XML.
pub const MAX_DEPTH: usize = 1024;

/// The most zeros that the holes of one sparse file may stand for.
pub const MAX_HOLE_BYTES: u64 = 1 << 40;

/// The largest disc image that is decompressed to a temporary file.
pub const MAX_SPOOL_BYTES: u64 = 256 << 30;

/// The most memory that an xz stream may ask for. `xz -9` needs 65 MiB.
pub const MAX_XZ_MEMORY_KIB: u32 = 1 << 20;

/// The largest sidecar or YAML file.
pub const MAX_TEXT_BYTES: u64 = 64 << 20;

/// The largest site file, table of technology, profile or configuration.
pub const MAX_SETTINGS_BYTES: u64 = 1 << 20;

/// The largest manifest of a volume that `refresh` wrote, which is that of about five million files.
pub const MAX_MANIFEST_BYTES: u64 = 1 << 30;

/// The longest line of a raster, with all its bands, and the most ancillary data of one.
pub const MAX_RASTER_LINE_BYTES: u64 = 64 << 20;

/// How many findings of one code a summary keeps. An observer still sees them all.
pub const MAX_FINDINGS_PER_CODE: usize = 10_000;

/// How many damaged ranges an entry keeps apart. Later damage widens the last one.
pub const MAX_DAMAGE_RANGES: usize = 65_536;
