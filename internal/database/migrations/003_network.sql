-- Network elements, and the places of the built-in ones, each as the JSON of the API's Element.
CREATE TABLE elements (
    id    TEXT PRIMARY KEY,
    entry TEXT NOT NULL
);

-- The running clock, by which records and the journal age. It has one row.
CREATE TABLE running_clock (
    id      INTEGER PRIMARY KEY,
    reading BIGINT NOT NULL
);
ALTER TABLE records ADD COLUMN running_time BIGINT;
