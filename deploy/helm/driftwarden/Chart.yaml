apiVersion: v2
name: driftwarden
description: Monitoring and drift detection for ML models in production
type: application
version: 0.1.0
appVersion: "0.1.0"
