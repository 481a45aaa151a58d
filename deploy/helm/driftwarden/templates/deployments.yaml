{{- $name := include "driftwarden.name" . }}
{{- $config := include "driftwarden.config" . | fromYaml }}
{{- $embedded := not $config.storage.url }}
{{- $tokens := include "driftwarden.tokenSecret" . }}
{{- $movesTraffic := include "driftwarden.targets" . | fromYaml }}
{{- $scheme := ternary "HTTPS" "HTTP" (hasKey $config.server "tls") }}
{{- $roles := dict "all" (dict "replicas" 1) }}
{{- if .Values.split.enabled }}
{{- $roles = pick .Values.split "ingest" "api" "evaluate" }}
{{- if $embedded }}
{{- fail "split.enabled needs config.storage.url: only one process can open the embedded store." }}
{{- end }}
{{- if and (gt (int .Values.split.evaluate.replicas) 1) (not $config.kafka) }}
{{- fail "More than one evaluator needs config.kafka, through which they share the models." }}
{{- end }}
{{- end }}
{{- range $role, $own := $roles }}
{{- $evaluates := has $role (list "all" "evaluate") }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $name }}{{ if ne $role "all" }}-{{ $role }}{{ end }}
  labels: {{- include "driftwarden.labels" $ | nindent 4 }}
spec:
  replicas: {{ int $own.replicas }}
  {{- /* Two at once would share one store's files, or both evaluate every model. */}}
  strategy:
    {{- if and $evaluates (or $embedded (not $config.kafka)) }}
    type: Recreate
    {{- else }}
    type: RollingUpdate
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
    {{- end }}
  selector:
    matchLabels:
      {{- include "driftwarden.selector" $ | nindent 6 }}
      app.kubernetes.io/component: {{ $role }}
  template:
    metadata:
      labels:
        {{- include "driftwarden.labels" $ | nindent 8 }}
        app.kubernetes.io/component: {{ $role }}
        {{- with $.Values.podLabels }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      annotations:
        {{- /* The service reloads the rest of its configuration by itself. */}}
        checksum/restart: {{ list $config.storage $config.kafka $config.server.tls (omit ($config.tracing | default dict) "link") $.Values.secrets $.Values.files | toJson | sha256sum | quote }}
        {{- with $.Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      serviceAccountName: {{ include "driftwarden.serviceAccount" $ }}
      automountServiceAccountToken: {{ and $evaluates (not (empty $movesTraffic)) }}
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      securityContext: {{- toYaml $.Values.podSecurityContext | nindent 8 }}
      {{- with $.Values.image.pullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - name: {{ . | quote }}
        {{- end }}
      {{- end }}
      {{- range $key, $value := pick $.Values "nodeSelector" "tolerations" "affinity" }}
      {{- if $value }}
      {{ $key }}: {{- toYaml $value | nindent 8 }}
      {{- end }}
      {{- end }}
      containers:
        - name: driftwarden
          image: {{ printf "%s:%s" $.Values.image.repository (toString ($.Values.image.tag | default $.Chart.AppVersion)) | quote }}
          imagePullPolicy: {{ $.Values.image.pullPolicy }}
          args: [serve, --config, /etc/driftwarden/driftwarden.yaml, --role, {{ $role }}]
          securityContext: {{- toYaml $.Values.securityContext | nindent 12 }}
          resources: {{- toYaml ($own.resources | default $.Values.resources) | nindent 12 }}
          ports:
            - { name: http, containerPort: {{ int $config.server.port }} }
          env:
            - { name: HOME, value: /tmp }
            {{- if $tokens }}
            - name: DRIFTWARDEN_TOKEN
              valueFrom: { secretKeyRef: { name: {{ $tokens | quote }}, key: admin } }
            - name: DRIFTWARDEN_METRICS_TOKEN
              valueFrom: { secretKeyRef: { name: {{ $tokens | quote }}, key: metrics } }
            {{- end }}
            {{- with $.Values.env }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          {{- with concat $.Values.existingSecrets (ternary list (list $name) (empty $.Values.secrets)) }}
          envFrom:
            {{- range . }}
            - secretRef: { name: {{ . | quote }} }
            {{- end }}
          {{- end }}
          startupProbe:
            httpGet: { path: /healthz, port: http, scheme: {{ $scheme }} }
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: {{ max 1 (div (int $.Values.startupSeconds) 5) }}
          livenessProbe:
            httpGet: { path: /healthz, port: http, scheme: {{ $scheme }} }
            periodSeconds: 10
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http, scheme: {{ $scheme }} }
            periodSeconds: 5
            timeoutSeconds: 5
          lifecycle:
            {{- /* A Service goes on sending requests for a moment after a pod is told to stop. */}}
            preStop: { exec: { command: [sleep, "5"] } }
          volumeMounts:
            - { name: config, mountPath: /etc/driftwarden, readOnly: true }
            - { name: scratch, mountPath: /tmp }
            {{- if $embedded }}
            - { name: data, mountPath: /data }
            {{- end }}
            {{- with $.Values.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        - name: config
          configMap: { name: {{ $name }} }
        - name: scratch
          emptyDir: { sizeLimit: {{ $.Values.scratchSize | quote }} }
        {{- if $embedded }}
        - name: data
          persistentVolumeClaim: { claimName: {{ $.Values.persistence.existingClaim | default $name | quote }} }
        {{- end }}
        {{- with $.Values.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
{{- end }}
