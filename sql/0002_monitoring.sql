-- Every registration is kept; a version's latest is the one in force. '' stands for all versions.
CREATE TABLE IF NOT EXISTS baselines (
  model String,
  version String,
  registered_at DateTime64(3, 'UTC'),
  -- Names its rows in `baseline_rows`.
  content String,
  origin LowCardinality(String),
  source String,
  rows UInt64,
  sha256 String,
  header Array(String),
  -- JSON: column roles given with the file, which win over the configured ones.
  roles String
)
ENGINE = ReplacingMergeTree
ORDER BY (model, version, registered_at)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- The values themselves, so that changed roles or a newer release can profile a baseline afresh.
CREATE TABLE IF NOT EXISTS baseline_rows (
  content LowCardinality(String),
  position UInt64 CODEC(Delta, ZSTD(1)),
  cells Array(String) CODEC(ZSTD(1))
)
ENGINE = ReplacingMergeTree
ORDER BY (content, position)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- A cache of what was derived from `baseline_rows`.
CREATE TABLE IF NOT EXISTS profiles (
  key String,
  body String CODEC(ZSTD(1)),
  stored_at DateTime('UTC') DEFAULT now()
)
ENGINE = ReplacingMergeTree
ORDER BY key
TTL stored_at + INTERVAL 90 DAY
SETTINGS index_granularity = 1;

-- Mergeable counts for an aligned block of time, under the plan that `plan` is a digest of.
CREATE TABLE IF NOT EXISTS summaries (
  model LowCardinality(String),
  version LowCardinality(String),
  plan LowCardinality(String),
  seconds UInt32,
  start DateTime('UTC'),
  stamp UInt64,
  body String CODEC(ZSTD(1)),
  stored_at DateTime('UTC') DEFAULT now()
)
ENGINE = ReplacingMergeTree(stamp)
PARTITION BY seconds < 3600
ORDER BY (model, version, plan, seconds, start)
SETTINGS index_granularity = 4;

CREATE TABLE IF NOT EXISTS findings (
  model LowCardinality(String),
  window_start DateTime('UTC'),
  window_end DateTime('UTC'),
  version LowCardinality(String),
  detector LowCardinality(String),
  subject LowCardinality(String),
  status LowCardinality(String),
  rows UInt64,
  reason String CODEC(ZSTD(1)),
  metrics Map(LowCardinality(String), Nullable(Float64)),
  -- JSON: whatever else the finding holds.
  details String CODEC(ZSTD(1)),
  stored_at DateTime('UTC') DEFAULT now()
)
ENGINE = ReplacingMergeTree
PARTITION BY toYYYYMM(window_end)
ORDER BY (model, window_end, version, detector, subject)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;

-- Alerts, deliveries and the like, as JSON. They share a table so that all that one evaluation
-- decides is one atomic insert. A change appends a row with a higher revision.
CREATE TABLE IF NOT EXISTS state (
  kind LowCardinality(String),
  model LowCardinality(String),
  id String,
  revision UInt64,
  created_at DateTime64(3, 'UTC'),
  -- Whether the record can still change.
  open Bool,
  body String CODEC(ZSTD(1)),
  changed_at DateTime('UTC') DEFAULT now()
)
ENGINE = ReplacingMergeTree(revision)
ORDER BY (kind, model, id)
-- Old parts are merged, so that no open revision is left to show when a closed one expires.
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1,
  min_age_to_force_merge_seconds = 3600;

-- The TTL that each table was last given from `storage.retention`.
CREATE TABLE IF NOT EXISTS retention (
  name String,
  rule String
)
ENGINE = ReplacingMergeTree
ORDER BY name
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;
