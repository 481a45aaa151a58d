-- What pods send. The sorting key is an event's identity, so a resend collapses into the original.
-- Rows expire by when they were received, so that a backfill of old events is not dropped at once.
-- TTLs that can be configured are set by src/store/retention.ts.
CREATE TABLE IF NOT EXISTS predictions (
  model LowCardinality(String),
  version LowCardinality(String),
  id String,
  ts DateTime64(3, 'UTC') CODEC(Delta, ZSTD(1)),
  -- A feature is in one of the two maps; a null one is in `numbers`.
  numbers Map(LowCardinality(String), Nullable(Float64)),
  texts Map(LowCardinality(String), String),
  attributes Map(LowCardinality(String), String),
  prediction String,
  score Nullable(Float64),
  scores Map(LowCardinality(String), Float64),
  latency_ms Nullable(Float64),
  error String,
  metrics Map(LowCardinality(String), Float64),
  shadow Bool,
  embeddings Map(LowCardinality(String), Array(Float32)),
  attributions Map(LowCardinality(String), Float64),
  received_at DateTime('UTC') DEFAULT now()
)
ENGINE = ReplacingMergeTree
-- By month: an insert syncs a part for each partition it touches, and a backfill can span years.
PARTITION BY toYYYYMM(ts)
ORDER BY (model, ts, version, id)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- How many predictions have been written to each second, repeats included. A stored summary is
-- good for as long as the sum over its span has not moved.
CREATE TABLE IF NOT EXISTS arrivals (
  model LowCardinality(String),
  version LowCardinality(String),
  second DateTime('UTC') CODEC(Delta, ZSTD(1)),
  writes UInt64,
  received_at SimpleAggregateFunction(max, DateTime('UTC')) DEFAULT now()
)
ENGINE = SummingMergeTree
ORDER BY (model, second, version)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

CREATE TABLE IF NOT EXISTS labels (
  model LowCardinality(String),
  id String,
  label String,
  metrics Map(LowCardinality(String), Float64),
  -- The latest label wins. A replayed one keeps its time, so it cannot undo a correction.
  labelled_at DateTime64(3, 'UTC'),
  received_at DateTime('UTC') DEFAULT now()
)
ENGINE = ReplacingMergeTree(labelled_at)
ORDER BY (model, id)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

CREATE TABLE IF NOT EXISTS dead_letters (
  id String,
  kind LowCardinality(String),
  -- Which converter reads the payload.
  format LowCardinality(String),
  -- Empty when the event names none that can be read.
  model String,
  version String,
  reason String,
  origin String,
  -- The event's bytes, in base64.
  payload String CODEC(ZSTD(1)),
  -- When the event was produced, which it takes as its timestamp if it has none.
  produced_at DateTime64(3, 'UTC'),
  replayed UInt8,
  received_at DateTime('UTC') DEFAULT now()
)
ENGINE = ReplacingMergeTree(replayed)
ORDER BY id
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- KServe logs a call's request and response apart; they meet here. A further row marks a pair as
-- 'paired' or 'abandoned'.
CREATE TABLE IF NOT EXISTS kserve_halves (
  pair String,
  part LowCardinality(String),
  id String,
  model String,
  version String,
  origin String,
  -- In base64.
  body String CODEC(ZSTD(1)),
  sent_at DateTime64(3, 'UTC'),
  stored_at DateTime64(3, 'UTC')
)
ENGINE = MergeTree
PARTITION BY toDate(stored_at)
ORDER BY pair
TTL toDateTime(stored_at) + INTERVAL 7 DAY
SETTINGS index_granularity = 256, fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;
