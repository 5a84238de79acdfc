-- The most chunks that a job can come to with its later rounds. `chunks` grows toward it.
ALTER TABLE valuations ADD COLUMN most_chunks BIGINT NOT NULL DEFAULT 0;
