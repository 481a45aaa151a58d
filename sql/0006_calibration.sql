-- What each model's detectors measured in the windows that it has learned from. A row holds one of
-- production's windows, or all of a baseline's. `basis` names the baseline and the settings they were
-- measured under. The rows can always be made again from the baseline and the events, while those last.
CREATE TABLE IF NOT EXISTS calibration (
  model LowCardinality(String),
  basis String,
  level LowCardinality(String),
  period_end DateTime('UTC') CODEC(Delta, ZSTD(1)),
  body String CODEC(ZSTD(1)),
  stored_at DateTime64(3, 'UTC') DEFAULT now64(3),
  expires_at DateTime('UTC')
)
ENGINE = ReplacingMergeTree(stored_at)
ORDER BY (model, basis, level, period_end)
TTL expires_at
SETTINGS index_granularity = 64;
