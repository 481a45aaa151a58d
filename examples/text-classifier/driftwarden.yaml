models:
  price-band:
    baseline: data/reference.parquet
    window: 7d
    time_zone: Europe/London
    columns: { timestamp: ordered_at, prediction: prediction, score: score, label: cheap }
