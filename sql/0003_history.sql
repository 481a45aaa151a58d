-- The few findings of each window that trends and daily cycles are read from, as JSON. They are in
-- `findings` too, but among a hundred times as many rows.
CREATE TABLE IF NOT EXISTS history (
  model LowCardinality(String),
  seconds UInt32,
  window_end DateTime('UTC') CODEC(Delta, ZSTD(1)),
  body String CODEC(ZSTD(1)),
  stored_at DateTime('UTC') DEFAULT now()
)
ENGINE = ReplacingMergeTree
ORDER BY (model, seconds, window_end)
TTL stored_at + INTERVAL 35 DAY
SETTINGS index_granularity = 64;
