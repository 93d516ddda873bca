CREATE TABLE site (run BIGINT NOT NULL);
INSERT INTO site (run) VALUES (0);

CREATE TABLE users (
    name          TEXT PRIMARY KEY,
    password_hash TEXT NOT NULL,
    profile       TEXT NOT NULL
);

CREATE TABLE logins (
    token_hash TEXT PRIMARY KEY,
    user_name  TEXT NOT NULL REFERENCES users (name) ON DELETE CASCADE,
    desk       BIGINT NOT NULL,
    token_name BLOB NOT NULL, -- empty for a person's login
    address    TEXT NOT NULL,
    started    BIGINT NOT NULL,
    expires    BIGINT NOT NULL
);

-- The directory is read whole at start, so each entry is one JSON document.
CREATE TABLE directory (
    kind  TEXT NOT NULL,
    key   BIGINT NOT NULL,
    entry TEXT NOT NULL,
    PRIMARY KEY (kind, key)
);

-- What the core keeps: messages, incidents, patches and so on. It takes back those that last.
CREATE TABLE journal (
    kind    TEXT NOT NULL,
    key     BIGINT NOT NULL,
    lasts   BOOLEAN NOT NULL,
    changed BIGINT NOT NULL,
    entry   TEXT NOT NULL,
    version BIGINT NOT NULL, -- the run and its batch
    PRIMARY KEY (kind, key)
);
CREATE INDEX journal_lasting ON journal (kind, key) WHERE lasts;
