# See docs/how-to/run-on-kubernetes.md.
image:
  # Build it from the Dockerfile, and push it to a registry that your cluster can read.
  repository: driftwarden
  # Default: the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

# The configuration file. The chart sets server.host and storage.path, and adds two tokens.
config: {}
# Small text files to put beside it, by name, such as a certificate or a plugin.
files: {}

# Variables for the configuration's ${NAME}. These are kept in a Secret of the chart's.
secrets: {}
# Or name Secrets of your own, whose keys all become variables.
existingSecrets: []
# Further entries for the container's env.
env: []

tokens:
  # A Secret with the keys `admin` and `metrics`. Without one the chart makes them up, once.
  existingSecret: ""

# The embedded store's volume. There is none with config.storage.url.
persistence:
  size: 20Gi
  # Default: the cluster's.
  storageClass: ""
  existingClaim: ""

# A Deployment for each role, in place of one pod. It needs config.storage.url.
split:
  enabled: false
  ingest: { replicas: 2, resources: {} }
  api: { replicas: 2, resources: {} }
  # More than one needs config.kafka.
  evaluate: { replicas: 1, resources: {} }

# For every pod, unless its role has its own.
resources:
  requests: { cpu: 500m, memory: 1Gi }
  limits: { memory: 4Gi }

# How long a start may take. The first reads every baseline.
startupSeconds: 600
# Room in /tmp, where uploads and imports are read.
scratchSize: 10Gi

service:
  type: ClusterIP
  port: 8484
  annotations: {}

serviceAccount:
  create: true
  # Default: the release's.
  name: ""
  annotations: {}

rbac:
  # Roles for exactly the objects that config.models.*.responder.kubernetes names.
  create: true

# These two need the Prometheus Operator.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}
  # For a service with config.server.tls.
  tlsConfig: {}
prometheusRule:
  enabled: false
  labels: {}

# ConfigMaps for Grafana's sidecar.
dashboards:
  enabled: false
  labels: { grafana_dashboard: "1" }

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: { type: RuntimeDefault }
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }

podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}
extraVolumes: []
extraVolumeMounts: []
