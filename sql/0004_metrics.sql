-- Custom metrics posted by offline jobs. The sorting key is a value's identity, so a resend
-- collapses into the original and a correction replaces it.
CREATE TABLE IF NOT EXISTS posted_metrics (
  model LowCardinality(String),
  name LowCardinality(String),
  ts DateTime64(3, 'UTC') CODEC(Delta, ZSTD(1)),
  value Float64,
  received_at DateTime('UTC') DEFAULT now()
)
ENGINE = ReplacingMergeTree
ORDER BY (model, name, ts)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;
