-- Times are ISO 8601 text, as recorded. Digests are SHA-256.

-- A medium that is only listed has no kind, container, format or fingerprint.
-- The inventory is a JSON object of text, and `edited` is when that last changed.
CREATE TABLE media (
    key         INTEGER PRIMARY KEY,
    id          TEXT NOT NULL UNIQUE,
    label       TEXT,
    kind        TEXT,
    container   TEXT,
    format      TEXT,
    fingerprint BLOB,
    files       INTEGER NOT NULL DEFAULT 0,
    bytes       INTEGER NOT NULL DEFAULT 0,
    condition   TEXT NOT NULL DEFAULT 'unchecked',
    added       TEXT NOT NULL,
    inventory   TEXT NOT NULL DEFAULT '{}',
    barcode     TEXT AS (inventory ->> 'barcode'),
    edited      TEXT
) STRICT;
CREATE INDEX media_by_id ON media (id COLLATE NOCASE);
CREATE INDEX media_by_label ON media (label COLLATE NOCASE);
CREATE INDEX media_by_barcode ON media (barcode COLLATE NOCASE);
CREATE INDEX media_by_fingerprint ON media (fingerprint);

-- The files that a medium's image came as.
CREATE TABLE sources (
    medium INTEGER NOT NULL REFERENCES media,
    name   TEXT NOT NULL,
    bytes  INTEGER NOT NULL,
    sha256 BLOB NOT NULL,
    PRIMARY KEY (medium, name)
) STRICT;

-- Packages, and the files of images. `whole` is the first file of the image that one belongs to.
-- Paths are bytes. `stamp` sums up sizes and times, and `checked` is when a scan last read it.
CREATE TABLE copies (
    location BLOB PRIMARY KEY,
    whole    BLOB NOT NULL,
    medium   INTEGER NOT NULL REFERENCES media,
    kind     TEXT NOT NULL,
    sha256   BLOB NOT NULL,
    verified TEXT NOT NULL,
    checked  TEXT,
    stamp    TEXT,
    state    TEXT NOT NULL,
    problem  TEXT
) STRICT;
CREATE INDEX copies_by_medium ON copies (medium);

-- The volumes, which are media too, that hold a medium's package. All those of one set make one copy.
CREATE TABLE placements (
    medium INTEGER NOT NULL REFERENCES media,
    volume INTEGER NOT NULL REFERENCES media,
    volume_set TEXT NOT NULL,
    PRIMARY KEY (medium, volume)
) STRICT, WITHOUT ROWID;

-- The last plan that was saved.
CREATE TABLE plan (location BLOB NOT NULL) STRICT;

-- The folders that scans have walked.
CREATE TABLE folders (
    location  BLOB PRIMARY KEY,
    scanned   TEXT NOT NULL,
    available INTEGER NOT NULL
) STRICT;

-- `name` is the last part of the path, in lower case and without its version.
CREATE TABLE files (
    medium    INTEGER NOT NULL REFERENCES media,
    view      TEXT NOT NULL,
    path      TEXT NOT NULL,
    name      TEXT NOT NULL,
    edition   INTEGER NOT NULL,
    owner     TEXT,
    kind      TEXT NOT NULL,
    size      INTEGER NOT NULL,
    sha256    BLOB,
    modified  TEXT,
    condition TEXT NOT NULL,
    stored TEXT,
    position INTEGER
) STRICT;
CREATE INDEX files_by_medium ON files (medium);

-- In one index over all files, each new row would dirty a page of its own. These are divided into
-- shards of 8 media, so a new medium touches few pages, and a look-up seeks once in each shard.
CREATE INDEX files_by_digest ON files (medium >> 3, substr(sha256, 1, 6));
CREATE INDEX files_by_name ON files (medium >> 3, name);

-- `uid` knows an event again when catalogs are merged.
CREATE TABLE events (
    number INTEGER PRIMARY KEY,
    uid    BLOB NOT NULL UNIQUE DEFAULT (randomblob(16)),
    time   TEXT NOT NULL,
    medium TEXT,
    kind   TEXT NOT NULL,
    detail TEXT NOT NULL
) STRICT;
CREATE INDEX events_by_medium ON events (medium);
CREATE TRIGGER events_stay BEFORE DELETE ON events BEGIN SELECT raise(ABORT, 'the event log is append-only'); END;
CREATE TRIGGER events_stand BEFORE UPDATE ON events BEGIN SELECT raise(ABORT, 'the event log is append-only'); END;

-- The summary and the samples are JSON. The digest tells a log that is imported again.
CREATE TABLE readings (
    number  INTEGER PRIMARY KEY AUTOINCREMENT,
    medium  TEXT NOT NULL REFERENCES media (id),
    digest  BLOB NOT NULL,
    summary TEXT NOT NULL,
    samples TEXT NOT NULL,
    UNIQUE (medium, digest)
) STRICT;

-- What MEMRI's clients have set. The server's own values have an empty medium.
CREATE TABLE memri (
    medium TEXT NOT NULL,
    path   TEXT NOT NULL,
    value  TEXT NOT NULL,
    PRIMARY KEY (medium, path)
) STRICT;
