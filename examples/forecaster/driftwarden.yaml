models:
  births:
    baseline: data/reference.parquet
    window: 7d
    columns:
      timestamp: made_at
      series: state
      target_time: target_day
      horizon: horizon
      prediction: forecast
      score: q_*
      label: births
