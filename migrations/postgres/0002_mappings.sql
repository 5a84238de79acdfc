-- The owner of a job's contracts as they were given, where that is not its block: the job set some aside.
ALTER TABLE valuations ADD COLUMN given TEXT;
ALTER TABLE valuations ADD COLUMN set_aside BIGINT NOT NULL DEFAULT 0;

-- What is stored by name, such as a mapping. A version never changes.
CREATE TABLE versions (
    kind TEXT NOT NULL,
    name TEXT COLLATE "C" NOT NULL,
    version BIGINT NOT NULL,
    sha256 TEXT NOT NULL,
    body TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    PRIMARY KEY (kind, name, version)
);
