-- Set by crossline migrate, so that it knows its own work when it is run again.
ALTER TABLE site ADD COLUMN origin TEXT;

-- It counts changes, so that a standby reads the directory only when it must.
CREATE TABLE directory_revision (revision BIGINT NOT NULL);
INSERT INTO directory_revision (revision) VALUES (0);

-- Audio that is still on the disk of the node that recorded it.
CREATE TABLE unarchived (
    node TEXT NOT NULL,
    id   TEXT NOT NULL,
    file TEXT NOT NULL,
    PRIMARY KEY (node, id)
);

-- How far each spool of records has been taken in.
CREATE TABLE spool_marks (
    spool TEXT PRIMARY KEY,
    taken BIGINT NOT NULL
);
