models:
  loans:
    columns: { prediction: prediction, score: score, label: label }
    # Seconds stand in for the minutes and hours of real use.
    schedule: "*/2 * * * * *"
    window: 4s
    delay: 1s
    catch_up: 0
    warm_up: 32s
    alert: { for: 2s, resolve_after: 2s }
    serving: { traffic: { enabled: false } }
    responder:
      mode: auto
      # The training window and one window more, whose rows are too new to be offered.
      # So the new model learns only from the changed world.
      retrain_after: 10s
      training_window: 6s
      retrain: { type: webhook, url: "http://127.0.0.1:${PIPELINE_PORT}/retrain" }
      mlflow: { url: "${MLFLOW_TRACKING_URI}" }
    canary:
      steps:
        - { weight: 0.25, duration: 2s, min_rows: 200 }
        - { weight: 0.5, duration: 2s, min_rows: 200 }
      margins: { errors: 0.05 }
