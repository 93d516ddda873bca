-- The gateways' own state: queues, message numbers and files.
CREATE TABLE shelf (
    owner   TEXT NOT NULL,
    name    BLOB NOT NULL,
    changed BIGINT NOT NULL,
    version BIGINT NOT NULL,
    value   BLOB, -- NULL once it has been deleted
    PRIMARY KEY (owner, name)
);
CREATE INDEX shelf_present ON shelf (owner, name) WHERE value IS NOT NULL;
CREATE INDEX shelf_deleted ON shelf (changed) WHERE value IS NULL;
