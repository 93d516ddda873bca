-- +goose Up
-- The gateways' own state: queues, message numbers and files.
CREATE TABLE shelf (
    owner TEXT NOT NULL,
    name  TEXT NOT NULL,
    value BLOB NOT NULL,
    PRIMARY KEY (owner, name)
);
