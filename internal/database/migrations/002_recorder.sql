-- Each row is a link of a hash chain, once it has a sequence number. The key orders records by their
-- start, and is negative once a later revision or expiry has taken the record out of searches.
CREATE TABLE records (
    key      INTEGER PRIMARY KEY,
    id       TEXT NOT NULL,
    node     TEXT NOT NULL,
    epoch    BIGINT NOT NULL,
    sequence BIGINT NOT NULL,
    sealed   BIGINT NOT NULL,
    previous TEXT NOT NULL, -- the id before it in the chain, so that a removed one can be named
    link     TEXT NOT NULL,
    document TEXT,          -- NULL once it has expired,
    digest   TEXT           -- and then this is the document's hash
);
CREATE UNIQUE INDEX records_by_id ON records (id) WHERE key > 0;
CREATE INDEX records_in_chain ON records (node, epoch, sequence);

CREATE TABLE record_heads (
    node  TEXT NOT NULL,
    epoch BIGINT NOT NULL,
    head  TEXT NOT NULL,
    PRIMARY KEY (node, epoch)
);

-- The search index: a row for each thing that a record is found by.
CREATE TABLE record_terms (
    term   BIGINT NOT NULL,
    key    BIGINT NOT NULL,
    mask   BIGINT NOT NULL,
    sketch BIGINT NOT NULL,
    ended  BIGINT NOT NULL,
    PRIMARY KEY (term, key)
) WITHOUT ROWID;

CREATE TABLE record_texts (
    key    INTEGER PRIMARY KEY,
    mask   BIGINT NOT NULL,
    sketch BIGINT NOT NULL,
    text   TEXT NOT NULL
);

CREATE TABLE record_names (name TEXT PRIMARY KEY) WITHOUT ROWID;

CREATE TABLE holds (
    id        TEXT PRIMARY KEY,
    reason    BLOB NOT NULL,
    user_name TEXT NOT NULL,
    placed    BIGINT NOT NULL
);

-- How far each file of a line's own recorder has been taken. A row outlives its records.
CREATE TABLE ingested_files (
    line     INTEGER NOT NULL,
    name     BLOB NOT NULL,   -- as the file system has it, which may not be UTF-8
    start    BIGINT NOT NULL,
    folder   BLOB NOT NULL,   -- within the line's
    size     BIGINT NOT NULL, -- -1 until its last part is in
    modified BIGINT NOT NULL,
    record   TEXT NOT NULL,   -- the id of its first part
    parts    INTEGER NOT NULL,
    samples  BIGINT NOT NULL, -- taken so far, at 8 kHz,
    digest   BLOB NOT NULL,   -- and the SHA-256 of their bytes in the file
    PRIMARY KEY (line, name, start, folder)
) WITHOUT ROWID;
