-- Times are ISO 8601 text, as recorded. Digests are SHA-256.

CREATE TABLE media (
    key         INTEGER PRIMARY KEY,
    id          TEXT NOT NULL UNIQUE,
    label       TEXT,
    kind        TEXT NOT NULL,
    container   TEXT NOT NULL,
    format      TEXT NOT NULL,
    fingerprint BLOB NOT NULL,
    files       INTEGER NOT NULL,
    bytes       INTEGER NOT NULL,
    condition   TEXT NOT NULL,
    added       TEXT NOT NULL
) STRICT;

-- The files that a medium's image came as.
CREATE TABLE sources (
    medium INTEGER NOT NULL REFERENCES media,
    name   TEXT NOT NULL,
    bytes  INTEGER NOT NULL,
    sha256 BLOB NOT NULL,
    PRIMARY KEY (medium, name)
) STRICT;

-- Packages.
CREATE TABLE copies (
    location TEXT PRIMARY KEY,
    medium   INTEGER NOT NULL REFERENCES media,
    verified TEXT NOT NULL
) STRICT;
CREATE INDEX copies_by_medium ON copies (medium);

CREATE TABLE files (
    medium    INTEGER NOT NULL REFERENCES media,
    view      TEXT NOT NULL,
    path      TEXT NOT NULL,
    kind      TEXT NOT NULL,
    size      INTEGER NOT NULL,
    sha256    BLOB,
    modified  TEXT,
    condition TEXT NOT NULL,
    stored    TEXT
) STRICT;
CREATE INDEX files_by_medium ON files (medium);
CREATE INDEX files_by_digest ON files (sha256) WHERE sha256 IS NOT NULL;

-- A medium may have readings before it has been migrated, so they go by its id.
-- The summary and the samples are JSON. The digest tells a log that is imported again.
CREATE TABLE readings (
    number  INTEGER PRIMARY KEY AUTOINCREMENT,
    medium  TEXT NOT NULL,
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
