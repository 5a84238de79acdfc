-- A pruned job has only its row here and its result. A kept one is never pruned.
ALTER TABLE valuations ADD COLUMN pruned_at BIGINT;
ALTER TABLE valuations ADD COLUMN kept_label TEXT;
-- 0 until its rows in `needs` are written. Nothing shared is pruned while any job lacks them.
ALTER TABLE valuations ADD COLUMN needs_listed BIGINT NOT NULL DEFAULT 0;
CREATE INDEX valuations_unlisted ON valuations (id) WHERE needs_listed = 0;

-- The uploads that each job names, and the owners of the pages that it may share with other jobs.
CREATE TABLE needs (
    owner TEXT NOT NULL,
    valuation TEXT NOT NULL,
    PRIMARY KEY (owner, valuation)
);
CREATE INDEX needs_by_valuation ON needs (valuation);

ALTER TABLE uploads ADD COLUMN pruned_at BIGINT;
-- When it was last sent, if that was after it first came.
ALTER TABLE uploads ADD COLUMN posted_again_at BIGINT;
CREATE INDEX uploads_by_sha256 ON uploads (sha256);

ALTER TABLE api_keys ADD COLUMN expires_at BIGINT;

-- The row with the highest id signs. Each earlier one keeps its public key, and has an empty secret.
ALTER TABLE signing_key ADD COLUMN public_key TEXT;
ALTER TABLE signing_key ADD COLUMN retired_at BIGINT;
