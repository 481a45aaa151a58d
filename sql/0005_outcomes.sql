-- Like `arrivals`, but counts the labels written for each second's predictions. A stored summary of
-- outcomes is good for as long as neither sum has moved.
CREATE TABLE IF NOT EXISTS label_arrivals (
  model LowCardinality(String),
  version LowCardinality(String),
  second DateTime('UTC') CODEC(Delta, ZSTD(1)),
  writes UInt64,
  received_at SimpleAggregateFunction(max, DateTime('UTC')) DEFAULT now()
)
ENGINE = SummingMergeTree
ORDER BY (model, second, version)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- Which of a model's labels are counted in `label_arrivals`: all received before `since`, and those of
-- each later second whose checksum is in `seen`. An older row only causes more to be counted again.
CREATE TABLE IF NOT EXISTS label_sweeps (
  model String,
  since UInt32,
  seen Array(String)
)
ENGINE = ReplacingMergeTree(since)
ORDER BY model;

ALTER TABLE labels ADD INDEX IF NOT EXISTS by_arrival received_at TYPE minmax GRANULARITY 1;
