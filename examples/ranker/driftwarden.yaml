models:
  basket:
    baseline: data/reference.jsonl
    window: 7d
    time_zone: Europe/London
    columns: { id: order, timestamp: ordered_at, prediction: shown, label: bought }
