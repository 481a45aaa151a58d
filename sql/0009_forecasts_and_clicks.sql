-- A forecast is of one series at one time, and its actual is joined on the two.
ALTER TABLE predictions ADD COLUMN IF NOT EXISTS series String;
ALTER TABLE predictions ADD COLUMN IF NOT EXISTS target_time Nullable(DateTime64(3, 'UTC'));
ALTER TABLE predictions ADD COLUMN IF NOT EXISTS horizon Nullable(Float64);
-- How many rows this one stands for.
ALTER TABLE predictions ADD COLUMN IF NOT EXISTS weight Float64 DEFAULT 1;
-- Of the OpenTelemetry trace that it was a part of.
ALTER TABLE predictions ADD COLUMN IF NOT EXISTS trace_id String CODEC(ZSTD(1));

-- Clicks add up, where a label replaces the one before it. `item` tells them apart, and is empty for a label.
ALTER TABLE labels ADD COLUMN IF NOT EXISTS item String, MODIFY ORDER BY (model, id, item);
