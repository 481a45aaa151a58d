-- Labels received from this second on have yet to be counted for the model's older predictions; 0 if none have.
ALTER TABLE label_sweeps ADD COLUMN IF NOT EXISTS older_since UInt32;
