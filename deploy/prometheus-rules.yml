# The monitor's own health. Trouble in a model is Driftwarden's to report; these say when it cannot.
groups:
  - name: driftwarden
    rules:
      - alert: DriftwardenDown
        expr: absent(up{job="driftwarden"} == 1)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No Driftwarden process can be scraped, so no model may be watched.
      - alert: DriftwardenProcessDown
        expr: up{job="driftwarden"} == 0 and on () (up{job="driftwarden"} == 1)
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped."
      - alert: DriftwardenStoreDown
        expr: driftwarden_store_up == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot reach its store."
      - alert: DriftwardenModelMetricsMissing
        expr: driftwarden_model_metrics_up == 0 and driftwarden_store_up == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot read the models' metrics in time. See its log."
      - alert: DriftwardenEvaluationOverdue
        expr: time() - max by (model) (driftwarden_model_next_evaluation_timestamp_seconds) > 300
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.model }} is not being evaluated."
      - alert: DriftwardenEvaluationFailing
        # A model that has never been evaluated has only the counter to show it.
        expr: |
          max by (model) (driftwarden_model_evaluation_failed) == 1
          or (
            sum by (model) (driftwarden_evaluations_total{outcome="error"}) > 0
            and on (model) driftwarden_model_info
            unless on (model) driftwarden_model_evaluation_failed
          )
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The evaluation of {{ $labels.model }} fails. The log has the cause."
      - alert: DriftwardenEvaluationOverrunning
        expr: sum by (model) (increase(driftwarden_evaluations_total{outcome="overrun"}[10m])) > 2
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.model }} falls due before its last evaluation has ended. Slow its schedule, or add evaluators."
      - alert: DriftwardenRequestsFailing
        expr: |
          sum(rate(driftwarden_http_requests_total{route=~"/v1/.*", status=~"429|5.."}[5m]))
            / sum(rate(driftwarden_http_requests_total{route=~"/v1/.*"}[5m])) > 0.05
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests fail or are told to slow down."
      - alert: DriftwardenEventsRejected
        expr: |
          sum by (kind) (rate(driftwarden_events_total{outcome="dead_lettered"}[10m]))
            / sum by (kind) (rate(driftwarden_events_total[10m])) > 0.01
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of {{ $labels.kind }}s become dead letters."
      - alert: DriftwardenDeliveryFailed
        expr: sum by (channel) (increase(driftwarden_delivery_attempts_total{outcome="failed"}[15m])) > 0
        labels: { severity: critical }
        annotations:
          summary: "A notification to {{ $labels.channel }} failed for good."
      - alert: DriftwardenDeliveriesStuck
        expr: sum by (channel) (driftwarden_deliveries_pending) > 0
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: "Notifications to {{ $labels.channel }} are not getting through."
      - alert: DriftwardenKafkaUnreachable
        expr: driftwarden_kafka_joined == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is out of the consumer group {{ $labels.group }}."
      - alert: DriftwardenKafkaLagging
        # The least lag of five minutes, so that a burst which is soon consumed does not count.
        expr: sum by (topic) (max by (topic, partition) (min_over_time(driftwarden_kafka_lag_records[5m]))) > 10000
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Ingestion is behind on {{ $labels.topic }}, so windows are judged on part of their rows."
      - alert: DriftwardenResponderPaused
        expr: max(driftwarden_responder_paused) == 1
        for: 12h
        labels: { severity: warning }
        annotations:
          summary: Automatic actions have been paused for 12 hours.
