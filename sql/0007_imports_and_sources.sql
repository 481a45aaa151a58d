-- The import that a row came by, so that it can be undone; '' for any other way in.
ALTER TABLE predictions ADD COLUMN IF NOT EXISTS import_id LowCardinality(String);

ALTER TABLE labels ADD COLUMN IF NOT EXISTS import_id LowCardinality(String);

-- Those of the writes that came by an import. They are history, and no sign of live traffic.
ALTER TABLE arrivals ADD COLUMN IF NOT EXISTS imported UInt64;

-- Finds the rows that came late without reading every second.
ALTER TABLE arrivals ADD INDEX IF NOT EXISTS by_arrival received_at TYPE minmax GRANULARITY 1;

-- The files of a pulled source that have been read. `file` is a digest of a path and its revision.
CREATE TABLE IF NOT EXISTS pulled_files (
  model LowCardinality(String),
  source LowCardinality(String),
  file String
)
ENGINE = ReplacingMergeTree
ORDER BY (model, source, file)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;
