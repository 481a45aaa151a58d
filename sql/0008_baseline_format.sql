-- 0 for a baseline whose lists, text and times are categories. It keeps them so until it is registered again.
ALTER TABLE baselines ADD COLUMN IF NOT EXISTS format UInt8;
